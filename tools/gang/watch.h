/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Another scheduler's jobs, as their cgroups show them. A job is any child of the
 * root, whatever its name.
 */
#ifndef RSWAP_GANG_WATCH_H
#define RSWAP_GANG_WATCH_H

#include "gang.h"

enum job_phase {
	JOB_EMPTY,
	JOB_RUNS,
	JOB_STOPPED,	/* by a signal, which Slurm sends some seconds before it freezes */
	JOB_FROZEN,	/* it, or a cgroup in it */
};

struct watched_job {
	ino_t id;
	int fd;
	char name[64];		/* printable */
	enum job_phase phase;
	bool found;

	/* The follower's. They start as zeros. */
	enum job_phase served;	/* its phase at the last switch */
	double arrived;		/* when its turn began */
	double left;		/* and when it ended */
	bool only_stopped;	/* its stop was no suspend, so signals count no more */
	bool yields;		/* "so" was started on it */
	bool awaited;		/* its page-in is yet to be reported */
	ino_t replaces;
};

struct watch {
	const char *wanted;	/* NULL: Slurm's */
	char path[PATH_MAX];
	int root;		/* -1 while there is none */
	int changes;		/* readable when a scan may be due */
	unsigned int stale;	/* cgroups removed since that was opened */
	bool blind;		/* some cgroup could not be watched */
	bool overflowed;
	size_t count;
	struct watched_job jobs[RSWAP_GANG_MAX_JOBS];
};

int watch_open(struct watch *watch, const char *root, struct rswap_error *err);
void watch_close(struct watch *watch);
/* Takes the events of @changes, and returns whether one calls for a scan. */
bool watch_has_news(struct watch *watch);
/* Signals raise no event, and cost more to see. A job is newly JOB_STOPPED only with @signals. */
void watch_scan(struct watch *watch, bool signals);

#endif /* RSWAP_GANG_WATCH_H */
