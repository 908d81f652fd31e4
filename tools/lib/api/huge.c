// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Making huge again what was huge before a job was paged out. The module says where,
 * and MADV_COLLAPSE does it. That copies, so several threads share the work.
 */

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "util/cgroup.h"
#include "util/kernel_abi.h"

#define MAX_THREADS	16
/* After so many failures in a row, the kernel is taken to have no huge pages to give. */
#define MAX_FAILURES	16
/* A page that somebody else is looking at makes a try fail. */
#define MAX_TRIES	3
#define RETRY_US	1000

struct restoration {
	int job;
	atomic_uint_least64_t bytes;
	atomic_uint failures;
};

static bool collapse(const struct rswap_ioc_gang_huge *range)
{
	const struct iovec iov = { (void *)(uintptr_t)range->address, range->length };
	int process = (int)syscall(SYS_pidfd_open, range->pid, 0);
	long done = 0;

	if (process < 0)
		return false;
	for (int tries = 0; tries < MAX_TRIES; tries++) {
		done = syscall(SYS_process_madvise, process, &iov, 1, MADV_COLLAPSE, 0);
		if (done >= 0 || errno != EAGAIN)
			break;
		usleep(RETRY_US);
	}
	close(process);
	return done > 0;
}

/* Each call of the module also tells it that the range before has been seen to. */
static void restore_from(struct restoration *work, struct rswap_ioc_gang_huge *range)
{
	while (range->pid && work->failures < MAX_FAILURES) {
		if (collapse(range)) {
			work->bytes += range->length;
			work->failures = 0;
		} else {
			work->failures++;
		}
		if (rswap_control(RSWAP_IOC_GANG_NEXT_HUGE, range))
			return;
	}
}

static void *help(void *arg)
{
	struct restoration *work = arg;
	struct rswap_ioc_gang_huge range = { .size = sizeof(range), .fd = work->job };

	if (!rswap_control(RSWAP_IOC_GANG_NEXT_HUGE, &range))
		restore_from(work, &range);
	return NULL;
}

int rswap_gang_restore_huge(int job, uint64_t *bytes, struct rswap_error *err)
{
	struct rswap_ioc_gang_huge range = { .size = sizeof(range), .fd = job };
	struct restoration work = { .job = job };
	long wanted = sysconf(_SC_NPROCESSORS_ONLN) / 4, count = 0;
	pthread_t helpers[MAX_THREADS - 1];
	sigset_t all, before;
	int ret;

	ret = rswap_control(RSWAP_IOC_GANG_NEXT_HUGE, &range);
	if (!ret && range.pid) {
		sigfillset(&all);
		pthread_sigmask(SIG_SETMASK, &all, &before);
		while (count + 1 < wanted && count + 1 < MAX_THREADS &&
		       !pthread_create(&helpers[count], NULL, help, &work))
			count++;
		pthread_sigmask(SIG_SETMASK, &before, NULL);

		restore_from(&work, &range);
		while (count)
			pthread_join(helpers[--count], NULL);
	}
	if (bytes)
		*bytes = work.bytes;
	return rswap_gang_explain(ret, "restore huge pages", range.cause, job, err);
}
