// SPDX-License-Identifier: GPL-2.0
/*
 * Adaptive page-in, and the size of a job's working set.
 */
#include <linux/cgroup.h>

#include "fetch.h"
#include "memory.h"
#include "tally.h"

/* Without a page-out to make room, kswapd may take what an earlier pass found present. */
#define RSWAP_IN_PASSES		3

/*
 * Both figures are too high in their own way: the record counts a shared page
 * for each process, and the fall in usage counts page cache that is not mapped.
 */
static unsigned long rswap_in_target(const struct rswap_task *task, unsigned long missing)
{
	const struct rswap_job *job = task->job;
	unsigned long target = task->working_set;

	missing += atomic_long_read(&job->record.dropped);
	if (!target)
		target = min(rswap_job_usage(job) + missing, job->resident);
	return min_t(unsigned long, target, rswap_memory_size(job->memcg));
}

/* @tally and @extents are up to date. What does not fit on its own node goes to another. */
static enum rswap_gang_cause rswap_in_fetch(struct rswap_task *task, struct rswap_tally tally,
					    struct list_head *extents)
{
	const bool may_move = num_node_state(N_MEMORY) > 1 && !(task->flags & RSWAP_GANG_AHEAD);
	struct rswap_record *record = &task->job->record;
	const unsigned long dropped = atomic_long_read(&record->dropped);
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	unsigned int how = RSWAP_FETCH_AGE;
	int pass;

	for (pass = 1; !cause && tally.missing; pass++) {
		const unsigned long last = tally.missing;

		cause = rswap_fetch(task, extents, how);
		tally = rswap_record_tally(record, RSWAP_AGE_NONE, NULL);
		rswap_order_list(&task->job->order, record, extents, false);

		/* The job is pushing out its own pages. */
		if (!cause && tally.missing &&
		    (pass >= RSWAP_IN_PASSES || tally.missing > last / 2))
			cause = RSWAP_GANG_NO_MEMORY;
		if (cause == RSWAP_GANG_NO_MEMORY && may_move && !(how & RSWAP_FETCH_ANYWHERE)) {
			how |= RSWAP_FETCH_ANYWHERE;
			cause = RSWAP_GANG_OK;
		}
	}

	WRITE_ONCE(task->skipped, atomic_long_read(&record->pages) - tally.present + dropped);
	return cause ?: dropped ? RSWAP_GANG_RECORD_FULL : RSWAP_GANG_OK;
}

/* Returns whether the pages that the job has kept are to lose their accessed bits now. */
static bool rswap_in_begin_turn(struct rswap_task *task)
{
	struct rswap_job *job = task->job;

	if (task->flags & RSWAP_GANG_AHEAD)
		return false;
	if (job->left) {
		job->left = false;
		job->recorded = false;
		job->aged = false;
	}
	return task->flags & RSWAP_GANG_ADAPTIVE && !job->aged && !job->recorded &&
	       !list_empty(&job->record.spaces);
}

static enum rswap_gang_cause rswap_page_in(struct rswap_task *task)
{
	const bool ages = rswap_in_begin_turn(task);
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	struct rswap_job *job = task->job;
	struct rswap_tally tally;
	struct list_head extents;

	if (rswap_task_stopped(task))
		return RSWAP_GANG_STOPPED;

	INIT_LIST_HEAD(&job->huge);
	if (ages) {
		job->aged = true;
		job->scanned = rswap_memcg_stat(job->files).scanned;
	}
	tally = rswap_record_tally(&job->record, ages ? RSWAP_AGE_ALL : RSWAP_AGE_NONE, NULL);
	rswap_order_list(&job->order, &job->record, &extents, false);
	rswap_fetch_plan(task, &extents);
	WRITE_ONCE(task->target, rswap_in_target(task, tally.missing));
	rswap_task_advance(task, RSWAP_TASK_PREPARED);

	if (task->flags & RSWAP_GANG_ADAPTIVE) {
		cause = rswap_in_fetch(task, tally, &extents);
		/* With all of it back, there is nothing more to make room for. */
		if (!cause && !task->working_set)
			WRITE_ONCE(task->target, 0);
		if (!(task->flags & RSWAP_GANG_AHEAD))
			rswap_record_list_huge(&job->record, &job->huge);
	}
	/* The old order has served. */
	if (ages)
		job->order.sampled_at = 0;
	return rswap_task_outcome(task, cause);
}

const struct rswap_task_type rswap_in_type = {
	.kind = RSWAP_TASK_IN,
	.nice = RSWAP_PAGING_NICE,
	.run = rswap_page_in,
};
