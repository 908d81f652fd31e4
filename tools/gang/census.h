/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which jobs there are on this machine, for monitors. A job is one of Slurm's, a cgroup
 * that the module has been told of, or else any that has memory of its own in swap.
 */
#ifndef RSWAP_GANG_CENSUS_H
#define RSWAP_GANG_CENSUS_H

#include "gang.h"

/* Beyond these, the jobs with the least in swap are left out. */
#define CENSUS_MAX_JOBS		256
#define CENSUS_NAME_STRLEN	64

/* The switch that began its last turn. */
struct census_switch {
	uint64_t count;		/* of those to it so far */
	uint64_t time;		/* in seconds since 1970; 0 if there was none */
	uint64_t duration_us;
	uint64_t in_bytes;
	uint64_t out_bytes;	/* since it last left */
};

/* All texts are printable. */
struct census_job {
	uint64_t id;			/* its cgroup's */
	char cgroup[256];		/* from the root */
	char name[CENSUS_NAME_STRLEN];	/* Slurm's number, or else a command or the folder */
	char user[CENSUS_NAME_STRLEN];	/* empty if it has no process */
	uint64_t slurm_job;		/* 0 if it is none, or is not known */
	bool frozen;
	struct gang_usage usage;
	struct census_switch last;
};

struct census {
	size_t count;
	struct census_job jobs[CENSUS_MAX_JOBS];	/* those with the most in swap first */
};

/* With @stalled, it does nothing that could wait for a swap device or the network. */
void census_take(struct census *census, bool stalled);

/* slurm_job.c */

/* The number of the job whose cgroup is @folder, and is called @name; or 0. */
uint64_t slurm_job_number(int folder, const char *name, bool stalled);

#endif /* RSWAP_GANG_CENSUS_H */
