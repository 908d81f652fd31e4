// SPDX-License-Identifier: GPL-2.0
/*
 * Background writing.
 *
 * The kernel has no call that writes an anonymous page and keeps it. So this
 * reclaims a little of the job and fetches it straight back: such a page is
 * clean and keeps its slot, and the next page-out only has to drop it. Reclaim
 * takes the oldest pages, and those that come back are the youngest, so the
 * steps go round the job's memory. After one round the work ends by itself.
 */
#include <linux/sizes.h>

#include "fetch.h"
#include "reclaim.h"

/* A step scans the job's page tables, so there are few, and each is a small share. */
#define RSWAP_BACKGROUND_STEPS		64
#define RSWAP_BACKGROUND_MIN_STEP	PFN_DOWN(SZ_1M)
/* So much may be files, which take no swap, before the slots are doubted. */
#define RSWAP_BACKGROUND_TRIAL_STEPS	8

static enum rswap_gang_cause rswap_background_step(struct rswap_task *task, unsigned long pages)
{
	enum rswap_gang_cause out, in;
	struct rswap_record record;
	unsigned long freed;

	rswap_record_init(&record);
	rswap_record_update(&record, rswap_job_cgroup(task->job));
	/* What is not in the record would not come back. */
	out = record.dropped ? RSWAP_GANG_RECORD_FULL : rswap_reclaim(task, pages, &freed);
	in = rswap_fetch(task, &record, &task->pages);
	rswap_record_clear(&record);
	return in ?: out;
}

static enum rswap_gang_cause rswap_write_behind(struct rswap_task *task)
{
	const unsigned long size = rswap_job_usage(task->job);
	const unsigned long step = max(size / RSWAP_BACKGROUND_STEPS, RSWAP_BACKGROUND_MIN_STEP);
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	unsigned long steps;

	for (steps = 0; !cause && max(steps * step, task->pages) < size; steps++) {
		if (rswap_task_stopped(task))
			cause = RSWAP_GANG_STOPPED;
		else if (task->pages >= RSWAP_BACKGROUND_TRIAL_STEPS * step &&
			 rswap_job_swap_usage(task->job) < task->pages / 4)
			cause = RSWAP_GANG_SLOTS_DROPPED;
		else
			cause = rswap_background_step(task, step);
	}

	if (cause)
		WRITE_ONCE(task->skipped, size - min(size, task->pages));
	return cause;
}

const struct rswap_task_type rswap_background_type = {
	.kind = RSWAP_TASK_BACKGROUND,
	.nice = MAX_NICE,
	.run = rswap_write_behind,
};
