// SPDX-License-Identifier: GPL-2.0
/*
 * With swap stalled, a shutdown waits for every program that needs a page. This one
 * has none in swap, and its allocations start no writes there.
 */

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "device.h"

/* A device that is given up stays for as long as it is open, but holds nothing up. */
static int watch(struct rswap_error *err)
{
	bool given_up[RSWAP_MAX_DEVICES] = { }, any_left;
	struct stall stalls[RSWAP_MAX_DEVICES] = { };
	unsigned int indexes[RSWAP_MAX_DEVICES];
	int count;

	do {
		any_left = false;
		count = rswap_list(indexes, ARRAY_SIZE(indexes), err);
		for (int i = 0; i < count; i++) {
			unsigned int index = indexes[i];

			if (!given_up[index] && stays_stalled(index)) {
				int ret = give_up(index, &stalls[index], err);

				if (ret < 0)
					report(0, err);
				given_up[index] = ret;
			}
			any_left |= !given_up[index];
		}
		usleep(STALL_POLL_US);
	} while (any_left);
	return count < 0 ? count : 0;
}

static int watchdog(const struct arguments *args)
{
	struct rswap_error err;
	sigset_t ending;
	int number;

	if (prctl(PR_SET_IO_FLUSHER, 1L, 0L, 0L, 0L) || mlockall(MCL_CURRENT | MCL_FUTURE))
		return complain(EXIT_FAILURE, "cannot keep clear of swap: %s; run as root",
				strerror(errno));
	/* Not SIGTERM: a stray one must not make a later stall lose pages. */
	sigemptyset(&ending);
	sigaddset(&ending, SIGUSR1);
	sigprocmask(SIG_BLOCK, &ending, NULL);
	signal(SIGPIPE, SIG_IGN);
	sigwait(&ending, &number);

	return watch(&err) ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;
}

const struct command watchdog_command = {
	.name = "watchdog",
	.summary = "See that a machine can shut down while its devices are stalled",
	.run = watchdog,
};
