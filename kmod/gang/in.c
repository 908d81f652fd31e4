// SPDX-License-Identifier: GPL-2.0
/*
 * Adaptive page-in, and the size of a job's working set.
 */
#include <linux/cgroup.h>

#include "fetch.h"
#include "memory.h"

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

	if (!target)
		target = min(rswap_job_usage(job) + missing + job->record.dropped, job->resident);
	return min_t(unsigned long, target, rswap_memory_size(job->memcg));
}

static enum rswap_gang_cause rswap_in_fetch(struct rswap_task *task)
{
	struct rswap_record *record = &task->job->record;
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	unsigned long last = ULONG_MAX;
	struct rswap_tally tally;
	int pass;

	for (pass = 0; ; pass++) {
		tally = rswap_record_tally(record);
		if (cause || !tally.missing)
			break;
		/* The job is pushing out its own pages. */
		if (pass == RSWAP_IN_PASSES || tally.missing > last / 2) {
			cause = RSWAP_GANG_NO_MEMORY;
			break;
		}
		last = tally.missing;
		cause = rswap_fetch(task, record, &task->pages);
	}

	WRITE_ONCE(task->skipped, record->pages - tally.present + record->dropped);
	return cause ?: record->dropped ? RSWAP_GANG_RECORD_FULL : RSWAP_GANG_OK;
}

static enum rswap_gang_cause rswap_page_in(struct rswap_task *task)
{
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	struct rswap_job *job = task->job;

	if (!(task->flags & RSWAP_GANG_AHEAD))
		job->away = false;
	if (rswap_task_stopped(task))
		return RSWAP_GANG_STOPPED;

	WRITE_ONCE(task->target, rswap_in_target(task, rswap_record_tally(&job->record).missing));
	rswap_task_advance(task, RSWAP_TASK_PREPARED);

	if (task->flags & RSWAP_GANG_ADAPTIVE) {
		cause = rswap_in_fetch(task);
		/* With all of it back, there is nothing more to make room for. */
		if (!cause && !task->working_set)
			WRITE_ONCE(task->target, 0);
	}
	return cgroup_is_populated(rswap_job_cgroup(job)) ? cause : RSWAP_GANG_GONE;
}

const struct rswap_task_type rswap_in_type = {
	.kind = RSWAP_TASK_IN,
	.run = rswap_page_in,
};
