/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_JOB_H
#define _RSWAP_JOB_H

#include <linux/kref.h>
#include <linux/memcontrol.h>
#include <linux/mutex.h>

#include "memcg.h"
#include "record.h"
#include "task.h"

/* What the module knows of one cgroup. It lasts until that is removed. */
struct rswap_job {
	struct kref ref;	/* one from the list, one from each task and caller */
	struct mem_cgroup *memcg;
	struct rswap_memcg_files *files;

	/* Guarded by rswap_gang_lock. Each task here holds a reference. */
	struct list_head node;
	struct rswap_task *latest[RSWAP_TASK_KINDS];
	struct rswap_task *newest;	/* one of @latest */

	spinlock_t queue_lock;	/* guards this group */
	struct list_head queue;	/* of tasks; the first is running */
	unsigned int queued;

	/* These belong to the running task. A job's tasks run one at a time. */
	struct rswap_record record;
	unsigned long resident;	/* its usage when it was recorded */
	bool away;		/* recorded, and not yet back for a turn */
};

/*
 * Guards the list of jobs, and which tasks they have. It is never held for paging,
 * so what is allocated under it is GFP_NOIO.
 */
extern struct mutex rswap_gang_lock;

struct rswap_job *rswap_job_create(struct mem_cgroup *memcg);
void rswap_job_put(struct rswap_job *job);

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
