// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The pager's thread, and calling it.
 *
 * It has descriptors of its own, so the program can neither close nor inherit
 * them. A caller therefore wakes it by a fault, on the doorbell. That has a
 * userfaultfd of its own, which reports nothing else.
 *
 * libc does not know of it. In the child of a fork it must run before anything
 * touches the heap, and pthread_create() does. So it is cloned, onto the
 * thread-local state of a pthread that has ended.
 */

#include <fcntl.h>
#include <linux/futex.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "pager.h"

/* With room for the program's thread-local variables, which only the top of it holds. */
#define DONOR_BYTES	(256UL << 20)
#define STACK_BYTES	(256UL << 10)
#define FAULTS_AT_ONCE	16
#define TEND_MS		1000

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

struct runner {
	void *local_state;
	char *stack;
	pid_t id;		/* the kernel clears it when the thread has ended */
};

static struct {
	struct call call;
	long result;
	atomic_bool asked;
	sigset_t caller_mask;
	void (*begin)(void);
	struct runner main, porter;
	bool stopping;
} thread;

/* The child of a fork that bypassed libc has no thread to call, and goes on unpaged. */
static void go_on_alone(void)
{
	pthread_mutex_init(&lock, NULL);
	pager.running = false;
	pager.fenced = false;
	pager.trace_fd = -1;
	*pager.attended = true;
}

/* A signal handler may map memory or fork, so none runs while the lock is held. */
void pager_lock(void)
{
	sigset_t all, old;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	if (pager.attended && !*pager.attended)
		go_on_alone();
	pthread_mutex_lock(&lock);
	thread.caller_mask = old;
}

void pager_unlock(void)
{
	sigset_t old = thread.caller_mask;

	pthread_mutex_unlock(&lock);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
}

/* mlockall() may have locked it. MADV_DONTNEED_LOCKED would take Linux 5.18. */
static void clear_doorbell(void)
{
	if (sys_madvise(doorbell().start, BLOCK, MADV_DONTNEED) != -EINVAL)
		return;
	munlock(doorbell().start, BLOCK);
	sys_madvise(doorbell().start, BLOCK, MADV_DONTNEED);
}

long pager_call_locked(struct call call)
{
	if (!pager.running)
		return call.function(&call);

	thread.call = call;
	thread.asked = true;
	while (thread.asked) {
		clear_doorbell();
		touch_byte(doorbell().start);
	}
	return thread.result;
}

long pager_call(struct call call)
{
	int saved = errno;
	long ret;

	pager_lock();
	ret = pager_prepare() ?: pager_call_locked(call);
	pager_unlock();
	errno = saved;
	return ret;
}

static void answer(void)
{
	struct uffd_msg message;

	if (read(pager.doorbell_fd, &message, sizeof(message)) < 0)
		return;
	if (thread.asked) {
		if (!thread.call.only_looks) {
			child_settle(true);
			fetch_finish();
			writes_send();
		}
		changes_apply();
		thread.result = thread.call.function(&thread.call);
		thread.asked = false;
	}
	while (uffd_zero(pager.doorbell_fd, doorbell()) == -EAGAIN)
		;
}

static void serve_faults(void)
{
	for (int i = 0; i < FAULTS_AT_ONCE && faults_waiting(); i++) {
		changes_apply();
		serve_fault(faults_next());
	}
	writes_send();
}

static void tend_servers(void)
{
	for (size_t i = 0; i < pager.options.nr_servers; i++) {
		if (pager.remote->servers[i].reserved)
			lane_tend(&pager.remote->servers[i].writes);
	}
}

/* What was read in the middle of other work. */
static bool has_work(void)
{
	return faults_waiting() || (events.end && !pager.holding);
}

/* After a quiet moment it ends what it has begun. Only with sessions does it wake again. */
static void serve(void)
{
	struct pollfd watch[] = {
		{ .fd = pager.uffd, .events = POLLIN },
		{ .fd = pager.doorbell_fd, .events = POLLIN },
	};
	bool busy = true;

	while (!thread.stopping) {
		uint64_t now, tick;
		bool behind;
		int wait;

		child_settle(false);
		fork_throttle();
		changes_apply();
		frames_settle();
		now = rswap_now_ns();
		tick = bits_tick(now);
		wait = busy || pager.inherited || pager.nr_loose ? SOON_MS :
		       pager.fenced ? TEND_MS : -1;
		if (tick != UINT64_MAX && tick < now + wait * NS_PER_MS)
			wait = (int)((tick - now) / NS_PER_MS) + 1;
		behind = has_work();
		if (poll(watch, ARRAY_SIZE(watch), behind ? 0 : wait) > 0 || behind) {
			if (watch[0].revents)
				events_fetch();
			serve_faults();
			if (watch[1].revents)
				answer();
			busy = true;
		} else if (!pager.holding) {
			fetch_finish();
			writes_drain();
			trace_flush();
			tend_servers();
			busy = false;
		}
	}
}

static void close_others(void)
{
	const int kept[] = {
		pager.uffd, pager.doorbell_fd, pager.pagemap_fd, pager.log_fd, pager.trace_fd,
		pager.parent_fd,
	};

	for (int from = 0;;) {
		int next = -1;

		for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
			next = kept[i] >= from && (next < 0 || kept[i] < next) ? kept[i] : next;
		if (next != from)
			close_range(from, next < 0 ? ~0U : next - 1U, 0);
		if (next < 0)
			return;
		from = next + 1;
	}
}

static int spawn(struct runner *runner, int (*function)(void *), int flags)
{
	flags |= CLONE_VM | CLONE_FS | CLONE_SIGHAND | CLONE_THREAD | CLONE_SETTLS |
		 CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID;
	return clone(function, runner->stack + STACK_BYTES, flags, NULL, &runner->id,
		     runner->local_state, &runner->id) < 0 ? -errno : 0;
}

static void await(struct runner *runner)
{
	for (pid_t id; (id = __atomic_load_n(&runner->id, __ATOMIC_ACQUIRE));)
		syscall(SYS_futex, &runner->id, FUTEX_WAIT, id, NULL, NULL, 0);
}

/* That of the process tells nothing once its first thread has ended. */
static int open_proc(void)
{
	pager.proc_fd = open("/proc/thread-self", O_PATH | O_CLOEXEC);
	return pager.proc_fd;
}

static int run(void *unused)
{
	int ret;

	prctl(PR_SET_NAME, THREAD_NAME);
	close_others();
	if (open_proc() < 0)
		proc_die("a thread");
	porter_reset();
	ret = spawn(&thread.porter, porter_run, CLONE_FILES);
	if (ret)
		pager_die("cannot start a thread: ", strerrordesc_np(-ret), NULL);
	thread.begin();
	serve();
	porter_dismiss();
	await(&thread.porter);
	return 0;
}

static void *donate(void *runner)
{
	((struct runner *)runner)->local_state = __builtin_thread_pointer();
	return NULL;
}

static int borrow_state(struct runner *runner)
{
	char *memory = unpaged_alloc(STACK_BYTES + DONOR_BYTES);
	pthread_attr_t attributes;
	pthread_t donor;
	int code;

	if (!memory)
		return -ENOMEM;
	runner->stack = memory;
	pthread_attr_init(&attributes);
	code = pthread_attr_setstack(&attributes, memory + STACK_BYTES, DONOR_BYTES) ?:
	       pthread_create(&donor, &attributes, donate, runner) ?: pthread_join(donor, NULL);
	pthread_attr_destroy(&attributes);
	return -code;
}

int thread_borrow_state(void)
{
	return borrow_state(&thread.main) ?: borrow_state(&thread.porter);
}

static int launch(struct rswap_error *err)
{
	int ret;

	pager.uffd = pager_open_userfaultfd(true, err);
	if (pager.uffd < 0)
		return pager.uffd;
	pager.doorbell_fd = pager_open_userfaultfd(false, err);
	if (pager.doorbell_fd < 0)
		return pager.doorbell_fd;
	if (open_proc() >= 0)
		pager.pagemap_fd = openat(pager.proc_fd, "pagemap", O_RDONLY | O_CLOEXEC);
	if (pager.pagemap_fd < 0)
		ret = rswap_fail(err, errno,
				 "cannot open /proc/self/pagemap: %s; is /proc mounted?",
				 strerrordesc_np(errno));
	else
		ret = uffd_register(pager.doorbell_fd, doorbell()) ?: changes_survey();
	if (pager.proc_fd >= 0)
		close(pager.proc_fd);
	if (pager.pagemap_fd < 0)
		return ret;
	ret = ret ?: spawn(&thread.main, run, 0);
	return ret ? rswap_fail(err, -ret, "cannot start the pager: %s", strerrordesc_np(-ret)) : 0;
}

static long nothing(const struct call *call)
{
	return 0;
}

int thread_start(void (*begin)(void), struct rswap_error *err)
{
	int fds[] = { pager.trace_fd, pager.parent_fd, -1, -1, -1, -1 }, ret;

	pager.log_fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
	pager.doorbell_fd = -1;
	pager.pagemap_fd = -1;
	thread.begin = begin;
	thread.asked = false;
	thread.stopping = false;
	ret = launch(err);

	fds[2] = pager.log_fd;
	fds[3] = pager.uffd;
	fds[4] = pager.doorbell_fd;
	fds[5] = pager.pagemap_fd;
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		if (fds[i] >= 0)
			close(fds[i]);
	}
	/* An exec that has begun would keep the porter from being made. */
	return ret ?: (int)pager_call_locked((struct call){ .function = nothing,
							    .only_looks = true });
}

static long stop(const struct call *call)
{
	trace_flush();
	guard_dismiss(pager.remote);
	thread.stopping = true;
	return 0;
}

void thread_stop(void)
{
	pager_call_locked((struct call){ .function = stop, .only_looks = true });
	await(&thread.main);
}
