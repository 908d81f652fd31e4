// SPDX-License-Identifier: GPL-2.0
/*
 * One switch, by a process that may not live to its end. The jobs are somebody
 * else's, so the guard only has to see that one of them runs.
 */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "gang.h"

struct oneshot {
	int out;
	int in;
	int parent;	/* of @in */
	char shelter[32];
};

/* Before the freeze there is nothing to mend, and after it the switch is made. */
static bool finish_switch(void *arg)
{
	const struct oneshot *oneshot = arg;

	if (!gang_read_number(oneshot->out, "cgroup.freeze") &&
	    !faccessat(oneshot->out, "cgroup.freeze", F_OK, 0))
		return false;
	if (rswap_job_thaw(oneshot->in, NULL))
		rswap_job_thaw(oneshot->out, NULL);
	return true;
}

static void clear_away(void *arg)
{
	const struct oneshot *oneshot = arg;

	if (gang_shelter_leave(oneshot->parent, oneshot->shelter))
		return;
	/* In a container, a job may be the only cgroup that takes a process. */
	if (!gang_read_number(oneshot->in, "cgroup.freeze"))
		rswap_cgroup_write(oneshot->in, "cgroup.procs", "0");
	else if (!gang_read_number(oneshot->out, "cgroup.freeze"))
		rswap_cgroup_write(oneshot->out, "cgroup.procs", "0");
	gang_shelter_leave(oneshot->parent, oneshot->shelter);
}

/*
 * Takes the guard out of reach of a kill of the caller's cgroup. The root cannot be
 * killed. Where that is closed, a cgroup beside the incoming job dies only with it.
 */
static int shelter_guard(const struct oneshot *oneshot, pid_t guard)
{
	char root[PATH_MAX], own[PATH_MAX], procs[PATH_MAX + 16], pid[16];

	if (rswap_cgroup_mount(root)) {
		if (!rswap_cgroup_of(0, own, NULL) && !strcmp(own, root))
			return 0;
		snprintf(procs, sizeof(procs), "%s/cgroup.procs", root);
		snprintf(pid, sizeof(pid), "%d", guard);
		if (!rswap_cgroup_write(AT_FDCWD, procs, pid))
			return 0;
	}
	return gang_shelter_enter(oneshot->parent, oneshot->shelter, guard);
}

int gang_switch_once(struct rswap_ioc_gang *arg, char **argv, struct rswap_error *err)
{
	struct oneshot oneshot = { .out = arg->out_fd, .in = arg->in_fd };
	const struct gang_duty duty = {
		.rescue = finish_switch,
		.clear_away = clear_away,
		.when_stopped = true,
		.arg = &oneshot,
	};
	struct gang_guard guard;
	int ret, exposed;

	oneshot.parent = openat(oneshot.in, "..", O_PATH | O_CLOEXEC);
	snprintf(oneshot.shelter, sizeof(oneshot.shelter), "rswap-guard.%d", getpid());

	ret = gang_guard_start(&guard, &duty, argv, err);
	if (!ret) {
		exposed = shelter_guard(&oneshot, guard.pid);
		ret = gang_switch(arg, err);
		gang_guard_dismiss(&guard);
		unlinkat(oneshot.parent, oneshot.shelter, AT_REMOVEDIR);
		if (exposed && !ret)
			fprintf(stderr, "rswap: no cgroup takes the guard (%s), so %s\n",
				strerror(-exposed),
				"a kill of this one could leave both jobs frozen; run as root");
	}
	if (oneshot.parent >= 0)
		close(oneshot.parent);
	return ret;
}
