/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_JOB_H
#define _RSWAP_JOB_H

#include <linux/kobject.h>
#include <linux/memcontrol.h>
#include <linux/mutex.h>

#include "memcg.h"
#include "order.h"
#include "task.h"

/* What the module knows of one cgroup. It lasts until that is removed. */
struct rswap_job {
	struct kobject kobj;	/* a reference from the list, and one from each task and caller */
	struct mem_cgroup *memcg;
	struct rswap_memcg_files *files;

	/* Guarded by rswap_gang_lock. Each task here holds a reference. */
	struct list_head node;
	struct rswap_task *latest[RSWAP_TASK_KINDS];
	struct rswap_task *newest;	/* one of @latest */
	bool away;		/* a call has named it as outgoing, and none as incoming since */
	bool counted;		/* so has the switch that began its turn been */

	spinlock_t queue_lock;	/* guards this group */
	struct list_head queue;	/* of tasks; the first is running */
	unsigned int queued;

	/* A job's tasks run one at a time. The running one has these, or else whoever locks. */
	struct mutex lock;
	bool busy;		/* a task is running */
	struct rswap_record record;
	struct rswap_order order;
	struct list_head huge;	/* extents that were huge pages, and are yet to be told of */
	bool left;		/* it was recorded as its turn ended, and no other has begun */
	bool recorded;		/* @record is of the present turn, or of the one that it has left */
	bool aged;		/* its accessed bits were cleared as that turn began */
	unsigned long scanned;	/* by reclaim, when that last may have cleared some too */
	unsigned long resident;	/* its usage when it left */
	unsigned long cleaned;	/* by background writing, in this turn */
	unsigned long dirty;	/* how many pages were, before that */
	unsigned int rest;	/* for so many turns, it gets no background writing */
	unsigned int last_rest;

	struct delayed_work sampler;

	/* For sysfs. They are written under @queue_lock, or are atomic. */
	u64 switches;		/* to it */
	time64_t switch_time;
	u64 switch_ns;
	atomic_long_t moved[RSWAP_TASK_KINDS];	/* since it last left, or last came */
};

/*
 * Guards the list of jobs, and which tasks they have. It is never held for paging,
 * so what is allocated under it is GFP_NOIO.
 */
extern struct mutex rswap_gang_lock;

int rswap_job_folder_init(void);
void rswap_job_folder_exit(void);

struct rswap_job *rswap_job_create(struct mem_cgroup *memcg);
void rswap_job_put(struct rswap_job *job);

void rswap_job_count(struct rswap_job *job, enum rswap_task_kind kind, long pages);

/* For the running task. */
void rswap_job_enter(struct rswap_job *job);
void rswap_job_record(struct rswap_job *job);
void rswap_job_leave(struct rswap_job *job);

static inline struct rswap_job *rswap_job_hold(struct rswap_job *job)
{
	kobject_get(&job->kobj);
	return job;
}

static inline struct cgroup *rswap_job_cgroup(const struct rswap_job *job)
{
	return job->memcg->css.cgroup;
}

static inline bool rswap_job_frozen(const struct rswap_job *job)
{
	return test_bit(CGRP_FREEZE, &rswap_job_cgroup(job)->flags);
}

static inline unsigned long rswap_job_usage(const struct rswap_job *job)
{
	return page_counter_read(&job->memcg->memory);
}

static inline unsigned long rswap_job_swap_usage(const struct rswap_job *job)
{
	return page_counter_read(&job->memcg->swap);
}

#endif /* _RSWAP_JOB_H */
