// SPDX-License-Identifier: GPL-2.0
/*
 * A whole gang scheduler, on the ioctls alone.
 *
 *	example-scheduler SECONDS TURNS CGROUP CGROUP...
 *
 * The cgroups exist and hold the jobs. Each gets SECONDS in turn.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <rswap_ioctl.h>

#define MAX_JOBS 16

static void set_frozen(int job, const char *state)
{
	int fd = openat(job, "cgroup.freeze", O_WRONLY);

	if (fd < 0 || write(fd, state, 1) != 1)
		err(1, "cgroup.freeze");
	close(fd);
}

static void run_turn(int control, int job, long seconds)
{
	struct rswap_ioc_gang_job background = { .size = sizeof(background), .fd = job };

	usleep(seconds * 900000);
	if (ioctl(control, RSWAP_IOC_GANG_BG_START, &background))
		warn("background writing (cause %u)", background.cause);
	usleep(seconds * 100000);
}

static void switch_jobs(int control, int out, int in)
{
	struct rswap_ioc_gang arg = {
		.size = sizeof(arg),
		.flags = RSWAP_GANG_SELECTIVE | RSWAP_GANG_AGGRESSIVE | RSWAP_GANG_ADAPTIVE,
		.out_fd = out,
		.in_fd = in,
		.next_fd = -1,
	};

	set_frozen(out, "1");
	/* This also ends the background writing. If it fails, the jobs only page slowly. */
	if (ioctl(control, RSWAP_IOC_GANG_SWITCH, &arg))
		warn("switch (cause %u)", arg.cause);
	set_frozen(in, "0");
	printf("%llu pages out, %llu in\n", arg.out.pages, arg.in.pages);
}

int main(int argc, char **argv)
{
	int jobs[MAX_JOBS], count = argc - 3;
	long seconds, turns;
	int control;

	if (count < 2 || count > MAX_JOBS)
		errx(2, "usage: example-scheduler SECONDS TURNS CGROUP CGROUP...");
	seconds = strtol(argv[1], NULL, 10);
	turns = strtol(argv[2], NULL, 10);
	if (seconds < 1 || seconds > 3600)
		errx(2, "a turn takes 1 to 3600 seconds");

	control = open(RSWAP_CONTROL_PATH, O_RDWR);
	if (control < 0)
		err(1, RSWAP_CONTROL_PATH);
	for (int i = 0; i < count; i++) {
		jobs[i] = open(argv[3 + i], O_RDONLY | O_DIRECTORY);
		if (jobs[i] < 0)
			err(1, "%s", argv[3 + i]);
	}

	for (int i = 0; i < count; i++)
		set_frozen(jobs[i], i ? "1" : "0");
	for (long turn = 0; turn < turns; turn++) {
		run_turn(control, jobs[turn % count], seconds);
		switch_jobs(control, jobs[turn % count], jobs[(turn + 1) % count]);
	}
	for (int i = 0; i < count; i++)
		set_frozen(jobs[i], "0");
	return 0;
}
