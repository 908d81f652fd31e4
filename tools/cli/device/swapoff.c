// SPDX-License-Identifier: GPL-2.0
/*
 * swapoff waits for each page, and takes no notice of what its pages cost others. So
 * it runs in a child, and this watches the servers and the memory meanwhile.
 *
 * Pages that do not fit are given up only while a swapoff is running, which then goes
 * on to its end. So whatever keeps one from starting is known before any page is lost.
 */

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/swap.h>
#include <sys/wait.h>
#include <unistd.h>

#include "swapoff.h"
#include "util/cgroup.h"

/* RAM fills at the speed of the link, so it is looked at more often than the rest. */
#define GLANCES		20
/* The kernel kills a swapoff first when memory runs out. The next goes on from there. */
#define MAX_TRIES	4

struct swapoff {
	unsigned int index;
	bool force;
	bool init_is_safe;	/* for as long as the present swapoff runs */
	bool given_up;
	unsigned int waited_us;	/* for the pages of PID 1 */
	struct stall stall;
	struct raised_limits raised;
	struct rswap_error *err;
};

int check_room(unsigned int index, struct rswap_error *err)
{
	char need[RSWAP_SIZE_STRLEN], have[RSWAP_SIZE_STRLEN], name[NODE_STRLEN] = "remote swap";
	struct room room;

	room_measure(index, &room);
	if (index != ALL_DEVICES)
		snprintf(name, sizeof(name), RSWAP_NAME_FORMAT, index);
	if (!room_is_enough(&room))
		return rswap_fail(err, ENOMEM, "%s stays: its %s do not fit in %s of free RAM; %s",
				  name, rswap_format_size(room.incoming, need),
				  rswap_format_size(room.available, have),
				  "end programs, empty a tmpfs, or give up the rest with --force");
	if (limits_check(&room, err))
		return rswap_fail(err, ENOMEM, "%s stays: without it %s", name, err->message);
	return 0;
}

static int call_swapoff(unsigned int index)
{
	char node[NODE_STRLEN];

	return swapoff(device_node(index, node)) ? -errno : 0;
}

/*
 * Returns the errno of @work, as a positive number; or the negative one of @watch, which
 * ends it. @glance, unless NULL, is like @watch and called more often.
 */
static int run_watched(struct swapoff *off, int (*work)(unsigned int index),
		       int (*watch)(struct swapoff *off), int (*glance)(struct swapoff *off))
{
	pid_t pid = fork();
	int status = 0;

	if (!pid) {
		/* It may outlive the command, and must not hold a pipe open then. */
		close_range(0, ~0U, 0);
		rswap_cgroup_write(AT_FDCWD, "/proc/self/oom_score_adj", "1000");
		_exit(-work(off->index));
	}
	if (pid < 0)
		return errno;

	for (unsigned int turn = 1; !waitpid(pid, &status, WNOHANG); turn++) {
		int ret = (glance ? glance(off) : 0) ?: turn % GLANCES ? 0 : watch(off);

		if (ret) {
			kill(pid, SIGKILL);
			return ret;
		}
		usleep(STALL_POLL_US / GLANCES);
	}
	return WIFEXITED(status) ? WEXITSTATUS(status) :
	       WTERMSIG(status) == SIGKILL ? ENOMEM : EINTR;
}

/* Not stays_stalled(): the pages may well be on the servers that answer. */
static int watch_patience(struct swapoff *off)
{
	if (is_stalled(off->index) <= 0)
		off->waited_us = 0;
	off->waited_us += STALL_POLL_US;
	return off->waited_us > STALL_PATIENCE_S * 1000000U ? -ETIMEDOUT : 0;
}

/* If not, a page that reclaim drops from RAM may have been the last copy. */
static bool is_whole(const struct swapoff *off)
{
	return !off->stall.servers && has_every_page(off->index);
}

static int save_init(struct swapoff *off, int (*rescue)(unsigned int index))
{
	off->waited_us = 0;
	if (!init_needs_swap() || !run_watched(off, rescue, watch_patience, NULL))
		return 0;
	return rswap_fail(off->err, EDEADLK, "rswap%u stays: %s; %s", off->index,
			  "PID 1 has pages that do not come back, and the kernel panics without it",
			  "bring the servers back, or reboot");
}

static int watch_servers(struct swapoff *off)
{
	int ret;

	if (off->given_up || !stays_stalled(off->index))
		return 0;
	if (!off->force)
		return rswap_fail(off->err, EHOSTDOWN, "rswap%u is stalled, and stays; %s",
				  off->index,
				  "bring its server back, or give up its pages with --force");
	ret = save_init(off, rescue_init) ?: give_up(off->index, &off->stall, off->err);
	off->given_up = ret > 0;
	return ret < 0 ? ret : 0;
}

static int watch_all(struct swapoff *off)
{
	int ret = watch_servers(off);
	struct room room;

	if (ret || !off->force)
		return ret ?: check_room(off->index, off->err);
	room_measure(off->index, &room);
	limits_raise(&room, &off->raised);
	return 0;
}

/* Gives the device up once RAM is nearly full, if what is left on it will not fit. */
static int glance_at_ram(struct swapoff *off)
{
	char size[RSWAP_SIZE_STRLEN];
	struct room room;

	if (off->given_up)
		return 0;
	room_measure(off->index, &room);
	if (!room.closed || room_is_enough(&room))
		return 0;
	if (!off->init_is_safe) {
		off->init_is_safe = true;
		return save_init(off, is_whole(off) ? rescue_init_for_good : rescue_init);
	}
	if (room.available > room.reserve / 2)
		return 0;

	if (abandon(off->index, off->err))
		return -off->err->code;
	off->given_up = true;
	return complain(0, "%s of rswap%u do not fit in RAM; giving them up",
			rswap_format_size(room.incoming, size), off->index);
}

/* Returns as run_watched(). */
static int try_once(struct swapoff *off)
{
	int ret = watch_all(off);
	struct room room;

	if (ret)
		return ret;
	room_measure(off->index, &room);
	if (off->force && !off->given_up && !room_is_enough(&room) &&
	    (is_whole(off) || !init_needs_swap()))
		ret = run_watched(off, rescue_programs, watch_all, NULL);
	if (ret < 0)
		return ret;

	off->init_is_safe = false;
	return run_watched(off, call_swapoff, watch_all, off->force ? glance_at_ram : NULL);
}

static const char *advice(int code)
{
	switch (code) {
	case EPERM:
	case EACCES:
		return "run as root";
	case ENOMEM:
		return "end some programs, so that its pages fit";
	case EINVAL:
		return "wait for the swapoff that is under way";
	default:
		return "mend that, and try again";
	}
}

int turn_off_swap(unsigned int index, bool force, struct rswap_error *err)
{
	struct swapoff off = { .index = index, .force = force, .err = err };
	char node[NODE_STRLEN];
	int ret, tries = 0;

	/* This must not come to need a page from the device that it watches. */
	mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);
	signal(SIGCHLD, SIG_DFL);
	do {
		ret = try_once(&off);
	} while (ret == ENOMEM && force && ++tries < MAX_TRIES);
	limits_restore(&off.raised);

	if (!ret || !rswap_is_swap("", index))
		return off.given_up;
	return ret < 0 ? ret : rswap_fail(err, ret, "cannot turn off swap on %s: %s; %s",
					  device_node(index, node), strerror(ret), advice(ret));
}
