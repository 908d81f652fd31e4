// SPDX-License-Identifier: GPL-2.0
/*
 * paged SCENE SIZE: an ordinary program, to be run in much less than SIZE. Each
 * scene checks all that it reads.
 */
#include <dlfcn.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../../tools/bench/workloads/workload.h"

#define PAGE		WORKLOAD_PAGE
#define THREADS		4
#define RW		(PROT_READ | PROT_WRITE)
#define ANONYMOUS	(MAP_PRIVATE | MAP_ANONYMOUS)
/* Since Linux 6.13. */
#define GUARD_INSTALL	102
#define GUARD_REMOVE	103

static size_t pages;
static char *memory;

static void need(bool held, const char *what)
{
	if (!held)
		err(1, "%s", what);
}

static void fill(char *base, size_t first, size_t end, uint32_t version)
{
	for (size_t page = first; page < end; page++)
		workload_fill_page(base, page, version);
}

static void check(const char *base, size_t first, size_t end, uint32_t version)
{
	for (size_t page = first; page < end; page++)
		workload_check_page(base, page, version);
}

static void await(pid_t child)
{
	int status;

	need(child > 0 && waitpid(child, &status, 0) == child && !status, "the child");
}

/* Neighbouring blocks belong to different threads, so all of them write in each page. */
static void *rewrite_share(void *number)
{
	for (uint32_t version = 1; version < 4; version++) {
		for (size_t page = (size_t)number; page < pages; page += THREADS) {
			workload_check_page(memory, page, version);
			workload_fill_page(memory, page, version + 1);
		}
	}
	return NULL;
}

static void start_threads(pthread_t *threads)
{
	for (size_t i = 0; i < THREADS; i++)
		need(!pthread_create(&threads[i], NULL, rewrite_share, (void *)i), "a thread");
}

static void join_threads(pthread_t *threads)
{
	for (size_t i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	check(memory, 0, pages, 4);
}

static void threads(void)
{
	pthread_t all[THREADS];

	start_threads(all);
	join_threads(all);
}

static void system_calls(void)
{
	FILE *file = tmpfile();
	ssize_t size = pages * PAGE;
	char *aligned = workload_map(size);

	need(file && write(fileno(file), memory, size) == size, "write");
	fill(memory, 0, pages, 2);
	check(memory, 0, pages, 2);
	need(pread(fileno(file), memory, size, 0) == size, "read");
	check(memory, 0, pages, 1);

	/* A disk writes past the page tables. */
	fill(aligned, 0, pages, 2);
	need(!fsync(fileno(file)) && !fcntl(fileno(file), F_SETFL, O_DIRECT), "direct I/O");
	need(!(fcntl(fileno(file), F_GETFL) & O_DIRECT), "the flag is taken off");
	need(pread(fileno(file), aligned, size, 0) == size, "a direct read");
	check(aligned, 0, pages, 1);
}

static void small_objects(void)
{
	struct node {
		struct node *next;
		uint64_t value;
	} *list = NULL;
	size_t count = pages * PAGE / 64;

	memory = realloc(memory, 2 * pages * PAGE);
	need(memory, "realloc");
	check(memory, 0, pages, 1);
	free(memory);

	for (size_t i = 0; i < count; i++) {
		struct node *node = malloc(64);

		need(node, "malloc");
		*node = (struct node){ list, workload_mix(i) };
		list = node;
	}
	for (struct node *next; list; list = next) {
		need(list->value == workload_mix(--count), "a node");
		next = list->next;
		free(list);
	}
}

static void push_all_out(void)
{
	check(memory, 0, pages, 1);
	check(memory, 0, pages, 1);
}

/* The ranges start and end inside the pager's pages. */
static void mappings(void)
{
	char *map = mmap(NULL, 400 * PAGE, RW, ANONYMOUS, -1, 0), *grown;
	FILE *file = tmpfile();

	need(map != MAP_FAILED && file, "mmap");
	fill(map, 0, 400, 2);
	push_all_out();
	need(!madvise(map + 3 * PAGE, 50 * PAGE, MADV_DONTNEED), "madvise");
	need(!munmap(map + 70 * PAGE, 21 * PAGE), "munmap");
	need(mmap(map + 80 * PAGE, 20 * PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED,
	     "fix");
	need(!mprotect(map + 105 * PAGE, 20 * PAGE, PROT_NONE), "mprotect");
	need(!ftruncate(fileno(file), PAGE), "a file");
	need(mmap(map + 130 * PAGE, PAGE, RW, MAP_PRIVATE | MAP_FIXED, fileno(file), 0) !=
	     MAP_FAILED,
	     "mapping the file");
	need(!mlock(map + 150 * PAGE, PAGE), "mlock");
	fill(map, 130, 131, 3);
	check(map, 104, 105, 2);
	push_all_out();

	need(!mprotect(map + 105 * PAGE, 20 * PAGE, RW), "mprotect");
	check(map, 0, 3, 2);
	check(map, 3, 53, 0);
	check(map, 53, 70, 2);
	check(map, 80, 100, 0);
	check(map, 100, 130, 2);
	check(map, 130, 131, 3);
	check(map, 131, 400, 2);

	grown = mremap(map + 201 * PAGE, 100 * PAGE, 900 * PAGE, MREMAP_MAYMOVE);
	need(grown != MAP_FAILED, "mremap");
	push_all_out();
	check(grown - 201 * PAGE, 201, 301, 2);
	check(grown, 100, 900, 0);
	need(mremap(grown, 900 * PAGE, 7 * PAGE, 0) == grown, "shrinking");
	need(mremap(grown, 7 * PAGE, 7 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, map) == map,
	     "moving");
	push_all_out();
	check(map - 201 * PAGE, 201, 208, 2);
	check(map, 7, 53, 0);
}

static char *map_filled(size_t count)
{
	char *map = mmap(NULL, count * PAGE, RW, ANONYMOUS, -1, 0);

	need(map != MAP_FAILED, "mmap");
	fill(map, 0, count, 2);
	return map;
}

/* Past the preload, on pages that are away. */
static void raw_calls(void)
{
	char *map = map_filled(600), *other = map_filled(200), *moved;
	pid_t child;

	push_all_out();
	need(!syscall(SYS_madvise, map + 3 * PAGE, 50 * PAGE, MADV_DONTNEED), "madvise");
	check(map, 0, 3, 2);
	check(map, 3, 53, 0);
	need(syscall(SYS_mmap, map + 70 * PAGE, 30 * PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0L) > 0,
	     "mmap");
	fill(map, 90, 100, 3);

	/* Nothing tells of the growth. */
	need(!syscall(SYS_munmap, map + 500 * PAGE, 100 * PAGE), "munmap");
	need(syscall(SYS_mremap, map + 400 * PAGE, 100 * PAGE, 150 * PAGE, 0) > 0, "growing");
	moved = (char *)syscall(SYS_mremap, map + 201 * PAGE, 99 * PAGE, 200 * PAGE,
				MREMAP_MAYMOVE);
	need(moved != MAP_FAILED, "moving");
	need(!syscall(SYS_madvise, map + 310 * PAGE, 40 * PAGE, MADV_WIPEONFORK), "wiping");
	push_all_out();

	/* Some kernels report this as a move of all 60. */
	need(syscall(SYS_mremap, other, 60 * PAGE, 20 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED,
		     other + 100 * PAGE) > 0, "moving and shrinking");
	check(other + 100 * PAGE, 0, 20, 2);
	check(other, 120, 200, 2);

	child = fork();
	check(map, 53, 70, 2);
	check(map, 70, 90, 0);
	check(map, 90, 100, 3);
	check(map, 100, 201, 2);
	check(moved - 201 * PAGE, 201, 300, 2);
	check(moved, 99, 200, 0);
	check(map, 300, 310, 2);
	check(map, 310, 350, child ? 2 : 0);
	check(map, 350, 500, 2);
	check(map, 500, 550, 0);
	if (child)
		await(child);
}

/* Past the preloaded library, as a program's own assembly is. */
static long (*libc_syscall)(long number, ...);

/* The kernel reports neither a segment that replaces memory, nor a guard. */
static void unreported(void)
{
	int segment = shmget(IPC_PRIVATE, 40 * PAGE, 0600);
	char *map = map_filled(200);
	bool guarded;

	push_all_out();
	check(map, 100, 120, 2);
	need(shmat(segment, map + 5 * PAGE, SHM_REMAP) == map + 5 * PAGE, "shmat");
	need(libc_syscall(SYS_shmat, segment, map + 90 * PAGE, SHM_REMAP) > 0, "an unseen shmat");
	need(!shmctl(segment, IPC_RMID, NULL), "shmctl");
	fill(map, 5, 45, 3);
	guarded = !madvise(map + 150 * PAGE, 20 * PAGE, GUARD_INSTALL);
	push_all_out();
	check(map + 85 * PAGE, 5, 45, 3);

	need(!shmdt(map + 5 * PAGE) && !munmap(map + 90 * PAGE, 40 * PAGE), "detaching");
	need(mremap(map, 5 * PAGE, 45 * PAGE, 0) == map, "mremap");
	need(mmap(map + 90 * PAGE, 40 * PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED,
	     "fix");
	need(!guarded || !madvise(map + 150 * PAGE, 20 * PAGE, GUARD_REMOVE), "the guard");
	check(map, 0, 5, 2);
	check(map, 5, 45, 0);
	check(map, 45, 90, 2);
	check(map, 90, 130, 0);
	check(map, 130, 150, 2);
	check(map, 150, 170, guarded ? 0 : 2);
}

static void unreported_by_number(void)
{
	int segment = shmget(IPC_PRIVATE, 64 * PAGE, 0600);
	char *map = map_filled(200);
	bool guarded;

	push_all_out();
	need(syscall(SYS_shmat, segment, map + 16 * PAGE, SHM_REMAP) > 0, "shmat");
	need(!shmctl(segment, IPC_RMID, NULL) && !shmdt(map + 16 * PAGE), "detaching");
	need(syscall(SYS_mremap, map, 16 * PAGE, 80 * PAGE, 0) > 0, "mremap");
	guarded = !syscall(SYS_madvise, map + 150 * PAGE, 20 * PAGE, GUARD_INSTALL);
	need(!guarded || !madvise(map + 150 * PAGE, 20 * PAGE, GUARD_REMOVE), "the guard");
	check(map, 0, 16, 2);
	check(map, 16, 80, 0);
	check(map, 80, 150, 2);
	check(map, 150, 170, guarded ? 0 : 2);
}

/* A child must not take the new mapping for the paged one that was there. */
static void unseen_replacement(void)
{
	int segment = shmget(IPC_PRIVATE, 64 * PAGE, 0600);
	char *map = map_filled(200);
	pid_t child;

	push_all_out();
	need(libc_syscall(SYS_shmat, segment, map + 16 * PAGE, SHM_REMAP) > 0, "shmat");
	need(!shmctl(segment, IPC_RMID, NULL) && !shmdt(map + 16 * PAGE), "detaching");
	need(libc_syscall(SYS_mmap, map + 16 * PAGE, 64 * PAGE, RW, ANONYMOUS | MAP_FIXED, -1L,
			  0L) > 0, "mmap");
	child = fork();
	check(map, 0, 16, 2);
	check(map, 16, 80, 0);
	check(map, 80, 200, 2);
	if (child)
		await(child);
}

/* Each is refused, or has its effect. Memory that is not paged takes them as ever. */
static void unseen_advice(void)
{
	char *map = map_filled(200), *plain = mmap(NULL, PAGE, RW, ANONYMOUS | MAP_STACK, -1, 0);
	struct iovec second = { map + 64 * PAGE, 32 * PAGE };
	long self = syscall(SYS_pidfd_open, getpid(), 0);
	bool first_guarded, second_guarded;

	push_all_out();
	first_guarded = !libc_syscall(SYS_madvise, map, 32 * PAGE, GUARD_INSTALL);
	second_guarded = libc_syscall(SYS_process_madvise, self, &second, 1, GUARD_INSTALL, 0) > 0;
	madvise(map, 200 * PAGE, GUARD_REMOVE);
	check(map, 0, 32, first_guarded ? 0 : 2);
	check(map, 32, 64, 2);
	check(map, 64, 96, second_guarded ? 0 : 2);
	need(libc_syscall(SYS_madvise, map, PAGE, MADV_DOFORK) && errno == EINVAL, "a refusal");
	need(!madvise(map, PAGE, MADV_DOFORK), "the same through libc");
	need(!libc_syscall(SYS_madvise, plain, PAGE, MADV_DOFORK), "the same on other memory");
}

static atomic_int playing;

static void *discard_often(void *advice)
{
	char *map = map_filled(pages / 8);

	for (uint32_t version = 3; version < 35; version++) {
		for (size_t page = 0; page + 8 <= pages / 8; page += 8) {
			check(map, page, page + 8, version - 1);
			need(!syscall(SYS_madvise, map + page * PAGE, 8 * PAGE, advice), "madvise");
			if ((long)advice == MADV_DONTNEED)
				check(map, page, page + 8, 0);
			fill(map, page, page + 8, version);
		}
	}
	playing--;
	return NULL;
}

/* Half of the threads get each argument. Pages are evicted all the while. */
static void beside_evictions(void *(*play)(void *), long one, long other)
{
	pthread_t all[THREADS];

	playing = THREADS;
	for (size_t i = 0; i < THREADS; i++)
		need(!pthread_create(&all[i], NULL, play, (void *)(i % 2 ? one : other)),
		     "a thread");
	for (size_t page = 0; playing; page = (page + 37) % pages)
		check(memory, page, page + 1, 1);
	for (size_t i = 0; i < THREADS; i++)
		pthread_join(all[i], NULL);
}

/* The kernel reports both alike, and before it acts. */
static void discards(void)
{
	beside_evictions(discard_often, MADV_FREE, MADV_DONTNEED);
}

/* Each target is replaced at about the age at which it is evicted. */
static void *replace_often(void *paged)
{
	for (uint32_t round = 0; round < 300; round++) {
		char *target = map_filled(16);
		char *source = paged ? map_filled(16) :
			       (char *)syscall(SYS_mmap, NULL, 16 * PAGE, RW, ANONYMOUS, -1, 0L);

		for (size_t i = workload_mix(round) % 8; i; i--)
			check(memory, (round + i) * 16 % pages, (round + i) * 16 % pages + 1, 1);
		fill(source, 0, 16, 3);
		need(syscall(SYS_mremap, source, 16 * PAGE, 16 * PAGE,
			     MREMAP_MAYMOVE | MREMAP_FIXED, target) > 0, "mremap");
		check(target, 0, 16, 3);
		need(!munmap(target, 16 * PAGE), "munmap");
	}
	playing--;
	return NULL;
}

static void replacements(void)
{
	beside_evictions(replace_often, true, false);
}

/* MPI_Init() has UCX rewrite the memory calls into system calls of its own. */
static void mpi(void)
{
	void *library = dlopen(getenv("MPI_LIBRARY") ?: "libmpich.so.12", RTLD_NOW | RTLD_GLOBAL);
	int (*init)(int *argc, char ***argv) = library ? dlsym(library, "MPI_Init") : NULL;
	int (*finalize)(void) = library ? dlsym(library, "MPI_Finalize") : NULL;

	need(init && finalize && !init(NULL, NULL), "MPI_Init");
	check(memory, 0, pages, 1);
	free(memory);
	memory = calloc(pages, PAGE);
	need(memory, "calloc");
	check(memory, 0, pages, 0);
	need(!finalize(), "MPI_Finalize");
}

/* Dirty blocks that cannot be read, and that the kernel has swapped out. */
static void hidden(void)
{
	char *map = map_filled(64);
	unsigned char present[64];
	size_t swapped = 0;

	need(!mprotect(map, 64 * PAGE, PROT_NONE), "mprotect");
	need(!madvise(map, 64 * PAGE, MADV_PAGEOUT) && !mincore(map, 64 * PAGE, present),
	     "madvise");
	/* The kernel passes over those that another CPU has yet to put on its lists. */
	for (size_t i = 0; i < 64; i++)
		swapped += !(present[i] & 1);
	need(swapped >= 16, "swapping out");
	push_all_out();
	need(!mprotect(map, 64 * PAGE, PROT_READ), "mprotect");
	check(map, 0, 64, 2);
}

/* A pinned page is left with blocks that belong to nobody, and a locked one is discarded. */
static void leftovers(void)
{
	char *map = mmap(NULL, 64 * PAGE, RW, ANONYMOUS, -1, 0);

	need(map != MAP_FAILED && !munmap(map + 2 * PAGE, 14 * PAGE), "mmap");
	fill(map, 0, 2, 2);
	need(!madvise(map, 2 * PAGE, MADV_DONTFORK) && !munmap(map, 2 * PAGE), "pinning");
	need(mmap(map + 4 * PAGE, PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED, "mmap");
	fill(map, 4, 5, 3);
	fill(map, 16, 64, 2);
	push_all_out();
	check(map, 4, 5, 3);

	check(map, 16, 64, 2);
	need(!mlock(map + 17 * PAGE, PAGE), "mlock");
	madvise(map + 16 * PAGE, 48 * PAGE, MADV_DONTNEED);
	fill(map, 16, 64, 4);
	push_all_out();
	check(map, 16, 64, 4);
}

/* Each generation changes its memory while the next still has to read the old. */
static void forks(void)
{
	FILE *stream = fopen("/dev/null", "we");
	pid_t child = 0;
	uint32_t version;

	need(stream, "a stream");
	for (version = 1; version < 3 && !child; version++) {
		check(memory, 0, pages, version);
		child = fork();
		check(memory, 0, pages / 8, version);
		fill(memory, 0, pages / 2, child ? 9 : version + 1);
		check(memory, pages / 2, pages, version);
		fill(memory, pages / 2, pages, child ? 9 : version + 1);
		need(!fflush(NULL), "the streams");
	}
	check(memory, 0, pages, child ? 9 : version);
	if (child)
		await(child);
}

/* Whatever version a block had at the fork, its first word must be one of them. */
static void forks_beside_threads(void)
{
	pthread_t all[THREADS];

	start_threads(all);
	for (int i = 0; i < 6; i++) {
		pid_t child = fork();

		for (size_t page = 0; !child && i % 2 && page < pages; page++) {
			uint64_t word = *(uint64_t *)(memory + page * PAGE);
			bool known = false;

			for (uint32_t version = 1; version < 5; version++)
				known |= word == workload_mix(page << 32 | version);
			need(known, "a block in the child");
		}
		if (!child)
			_exit(execlp("true", "true", NULL));
		await(child);
	}
	join_threads(all);
}

/* It must not see zeros. */
static void raw_fork(void)
{
	long child;
	int status;

	need(!syscall(SYS_madvise, memory - (uintptr_t)memory % PAGE, pages * PAGE, MADV_DOFORK),
	     "madvise");
	child = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
	if (!child) {
		check(memory, 0, pages, 1);
		_exit(0);
	}
	need(waitpid(child, &status, 0) == child && WIFSIGNALED(status), "the child's end");
}

static int check_all(void *unused)
{
	check(memory, 0, pages, 1);
	_exit(0);
}

static void *fork_often(void *unused)
{
	for (int i = 0; i < 300; i++) {
		pid_t child = fork();

		if (!child)
			_exit(0);
		await(child);
	}
	playing = 0;
	return NULL;
}

/* Not even while another thread is in fork(). */
static void raw_forks_beside_forks(void)
{
	static char stack[1 << 16];
	pthread_t thread;

	playing = 1;
	setrlimit(RLIMIT_CORE, &(struct rlimit){ });
	need(!pthread_create(&thread, NULL, fork_often, NULL), "a thread");
	for (int way = 0; playing; way = (way + 1) % 3) {
		long child = way == 0 ? syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0) :
			     way == 1 ? _Fork() :
			     clone(check_all, stack + sizeof(stack), SIGCHLD, NULL);
		int status;

		if (!child)
			check_all(NULL);
		need(waitpid(child, &status, 0) == child && WIFSIGNALED(status) &&
		     WTERMSIG(status) == SIGSEGV, "the child's end");
	}
	pthread_join(thread, NULL);
}

/* It has no pager to call. */
static void raw_fork_maps(void)
{
	long child = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);

	if (!child) {
		alarm(20);
		check(map_filled(10), 0, 10, 2);
		_exit(0);
	}
	await(child);
}

static atomic_size_t alarms, violations;

static void on_alarm(int number)
{
	workload_check_page(memory, workload_mix(++alarms) % pages, 1);
}

static void on_violation(int number, siginfo_t *info, void *context)
{
	violations++;
	mprotect((char *)info->si_addr - (uintptr_t)info->si_addr % PAGE, PAGE, RW);
}

static void signals(void)
{
	struct sigaction action = { .sa_sigaction = on_violation, .sa_flags = SA_SIGINFO };
	struct itimerval timer = { { 0, 10000 }, { 0, 10000 } };
	char *map = mmap(NULL, 40 * PAGE, PROT_NONE, ANONYMOUS, -1, 0);

	sigaction(SIGSEGV, &action, NULL);
	signal(SIGALRM, on_alarm);
	setitimer(ITIMER_REAL, &timer, NULL);
	fill(map, 0, 40, 2);
	while (alarms < 20)
		push_all_out();
	check(map, 0, 40, 2);
	need(violations == 40, "the count of violations");
}

static void descriptors(void)
{
	need(!close_range(3, ~0U, 0), "close_range");
	push_all_out();
	need(wait(NULL) < 0 && errno == ECHILD, "a child that it never made");
	need(dup(STDIN_FILENO) == 3, "the lowest descriptor");
}

/* Prints how many MiB it could have. */
static void exhaustion(void)
{
	const size_t step = (1 << 20) / PAGE;
	size_t count = 0;
	char *maps[1024];

	while ((maps[count] = mmap(NULL, 1 << 20, RW, ANONYMOUS, -1, 0)) != MAP_FAILED) {
		fill(maps[count], 0, step, count + 1);
		need(++count < 1024, "no end to the memory");
	}
	need(errno == ENOMEM && !malloc(64 << 20) && errno == ENOMEM, "ENOMEM");
	for (size_t i = 0; i < 2 * count; i++) {
		check(maps[i % count], 0, step, i % count + 1);
		fill(maps[i % count], 0, i % 2, i % count + 1);
	}
	push_all_out();
	need(!munmap(maps[0], 1 << 20) && mmap(NULL, 1 << 20, RW, ANONYMOUS, -1, 0) != MAP_FAILED,
	     "memory after a free");
	printf("%zu\n", count);
}

/* Says when its memory is out, and reads it again at the end of its input. */
static void waiting(void)
{
	push_all_out();
	puts("ready");
	fflush(stdout);
	while (getchar() != EOF)
		;
	push_all_out();
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*play)(void);
	} scenes[] = {
		{ "threads", threads }, { "system-calls", system_calls },
		{ "small-objects", small_objects }, { "mappings", mappings }, { "forks", forks },
		{ "forks-beside-threads", forks_beside_threads }, { "raw-fork", raw_fork },
		{ "leftovers", leftovers }, { "signals", signals },
		{ "descriptors", descriptors }, { "raw-calls", raw_calls }, { "mpi", mpi },
		{ "discards", discards }, { "hidden", hidden }, { "raw-fork-maps", raw_fork_maps },
		{ "unreported", unreported }, { "replacements", replacements },
		{ "unreported-by-number", unreported_by_number },
		{ "unseen-replacement", unseen_replacement }, { "unseen-advice", unseen_advice },
		{ "raw-forks-beside-forks", raw_forks_beside_forks },
		{ "exhaustion", exhaustion }, { "waiting", waiting }, { "reading", push_all_out },
	};

	libc_syscall = dlsym(dlopen("libc.so.6", RTLD_NOW), "syscall");
	for (size_t i = 0; argc == 3 && i < sizeof(scenes) / sizeof(*scenes); i++) {
		if (strcmp(argv[1], scenes[i].name) != 0)
			continue;
		pages = workload_size(argv[2]) / PAGE;
		memory = malloc(pages * PAGE);
		need(memory, "malloc");
		fill(memory, 0, pages, 1);
		scenes[i].play();
		return 0;
	}
	errx(2, "usage: paged SCENE SIZE");
}
