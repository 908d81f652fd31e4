// SPDX-License-Identifier: GPL-2.0
/*
 * Background writing.
 *
 * The kernel has no call that writes an anonymous page and keeps it. So this has
 * reclaim write a little of the job, holds on to those pages meanwhile, and maps them
 * again: such a page is clean and keeps its slot, and the next page-out only has to
 * drop it. Only rswap's own devices tell which pages they write. From any other, and
 * for the few that reclaim must be let have, the pages are read back.
 *
 * Reclaim takes the oldest pages, so the dirty ones lose their accessed bits first.
 */
#include <linux/sizes.h>
#include <linux/swap.h>

#include "background.h"
#include "fetch.h"
#include "mm/hold.h"
#include "reclaim.h"
#include "tally.h"

/* A step is this share of the job, within bounds. The upper one is what a stop waits for. */
#define RSWAP_BACKGROUND_SHARE		32
#define RSWAP_BACKGROUND_MIN_STEP	((unsigned long)PFN_UP(SZ_1M))
#define RSWAP_BACKGROUND_MAX_STEP	((unsigned long)PFN_UP(SZ_16M))
/* So much may be files, which take no swap, before the slots are doubted. */
#define RSWAP_BACKGROUND_TRIAL_STEPS	8
/* And so much may be dropped and read back that had no need of a write. */
#define RSWAP_BACKGROUND_VAIN_STEPS	2
/* A search gives up after this share of the record in vain, and so many extents more. */
#define RSWAP_BACKGROUND_GLANCE		64
/* A job that has undone the work gets none for a turn, then for twice as many, up to this. */
#define RSWAP_BACKGROUND_MAX_REST	8U

struct rswap_cleaner {
	struct rswap_task *task;
	unsigned long step;
	unsigned long goal;		/* the pages that were dirty */
	unsigned long written;
	unsigned long judged;		/* @written, at the last look at what has come of it */
	struct list_head extents;	/* all; first the one that is to be looked at next */
	unsigned long count;		/* of these */
	bool cold;			/* the last search has found nothing */
	struct rswap_hold hold;
};

/* Whether the job has made nearly all that was cleaned dirty again, or as many others. */
static bool rswap_background_undone(const struct rswap_job *job, unsigned long dirty)
{
	return dirty + job->cleaned / 4 > job->dirty;
}

/* For a job that has just been recorded, at the end of its turn. */
void rswap_background_judge(struct rswap_job *job)
{
	if (!job->cleaned) {
		job->rest -= !!job->rest;
		return;
	}
	if (rswap_background_undone(job, job->record.dirty))
		job->last_rest = clamp(2 * job->last_rest, 1U, RSWAP_BACKGROUND_MAX_REST);
	else
		job->last_rest = 0;
	job->rest = job->last_rest;
	job->cleaned = 0;
}

/*
 * Looks for @pages that are missing, from where the last were found, and maps them.
 * Reclaim goes in about the order of the last page-in, so they are seldom far.
 */
static enum rswap_gang_cause rswap_cleaner_restore(struct rswap_cleaner *cleaner,
						   unsigned long pages)
{
	const unsigned long glance = pages == ULONG_MAX ? cleaner->count :
		cleaner->count / RSWAP_BACKGROUND_GLANCE + RSWAP_BACKGROUND_GLANCE;
	unsigned long found = 0, left = cleaner->count, patience;
	enum rswap_gang_cause cause;
	LIST_HEAD(lacking);

	/* Reclaim starts with cold pages, which are not in the record. */
	patience = cleaner->cold ? glance : left;

	for (; left && patience && found < pages; left--) {
		struct rswap_extent *extent = list_first_entry(&cleaner->extents, typeof(*extent),
							       node);

		if (rswap_task_stopped(cleaner->task))
			break;
		found += rswap_extent_tally(extent, RSWAP_AGE_NONE).missing;
		patience = extent->missing ? glance : patience - 1;
		list_move_tail(&extent->node, extent->missing ? &lacking : &cleaner->extents);
		cond_resched();
	}

	cleaner->cold = !found;
	cause = rswap_fetch(cleaner->task, &lacking, RSWAP_FETCH_ANYWHERE);
	/* Reclaim will go on in the last of them. */
	if (!list_empty(&lacking))
		list_move(lacking.prev, &cleaner->extents);
	list_splice_tail(&lacking, &cleaner->extents);
	return cause;
}

static enum rswap_gang_cause rswap_cleaner_step(struct rswap_cleaner *cleaner)
{
	const unsigned long step = min(cleaner->step, cleaner->goal - cleaner->written);
	const unsigned long writes = global_node_page_state(NR_VMSCAN_WRITE);
	unsigned long freed = 0, written = 0, more;
	struct rswap_task *task = cleaner->task;
	enum rswap_gang_cause out, in;

	rswap_hold_begin(&cleaner->hold, step);
	do {
		out = rswap_reclaim(task, task->job, SWAP_CLUSTER_MAX, &more);
		freed += more;
		/* That figure is the whole machine's. */
		written = cleaner->hold.seen ?:
			  clamp((long)(global_node_page_state(NR_VMSCAN_WRITE) - writes), 0L,
				(long)(freed + step));
	} while (!out && max(freed, written) < step && !rswap_task_stopped(task));

	cleaner->written += written;
	in = rswap_cleaner_restore(cleaner, max(written, freed));
	rswap_hold_end(&cleaner->hold);
	/* The fetch has counted all but the cold ones, which stay out. */
	if (cleaner->written > rswap_task_pages(task))
		rswap_task_count(task, cleaner->written - rswap_task_pages(task));
	return in ?: out;
}

/* It looks after each 3/8 of the work. Sooner, a hot corner would speak for the whole job. */
static bool rswap_cleaner_is_undone(struct rswap_cleaner *cleaner)
{
	struct rswap_task *task = cleaner->task;
	struct rswap_job *job = task->job;

	if (cleaner->written <= cleaner->judged + cleaner->goal * 3 / 8)
		return false;
	cleaner->judged = cleaner->written;
	return rswap_background_undone(job, rswap_record_tally(&job->record, RSWAP_AGE_NONE,
							       &task->stop).dirty);
}

static enum rswap_gang_cause rswap_cleaner_run(struct rswap_cleaner *cleaner)
{
	const unsigned long trial = RSWAP_BACKGROUND_TRIAL_STEPS * cleaner->step;
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	struct rswap_task *task = cleaner->task;
	struct rswap_job *job = task->job;
	const unsigned long before = job->cleaned;
	unsigned long steps;

	/* Beside a job that grows, reclaim would never run out. */
	for (steps = DIV_ROUND_UP(rswap_job_usage(job), cleaner->step);
	     steps && !cause && cleaner->written < cleaner->goal; steps--) {
		if (rswap_task_stopped(task))
			return RSWAP_GANG_STOPPED;
		if (cleaner->written >= trial && rswap_job_swap_usage(job) < cleaner->written / 4)
			return RSWAP_GANG_SLOTS_DROPPED;
		if (rswap_cleaner_is_undone(cleaner))
			return RSWAP_GANG_REWRITTEN;
		/* What reclaim finds now is clean. */
		if (rswap_task_pages(task) > cleaner->written + cleaner->written / 8 +
					     RSWAP_BACKGROUND_VAIN_STEPS * cleaner->step)
			break;
		cause = rswap_cleaner_step(cleaner);
		job->cleaned = before + min(cleaner->written, cleaner->goal);
	}
	return cause == RSWAP_GANG_EXHAUSTED ? RSWAP_GANG_OK : cause;
}

static enum rswap_gang_cause rswap_write_behind(struct rswap_task *task)
{
	struct rswap_cleaner cleaner = { .task = task };
	struct rswap_job *job = task->job;
	enum rswap_gang_cause cause;
	struct list_head *node;

	if (job->rest)
		return RSWAP_GANG_REWRITTEN;
	if (rswap_task_stopped(task))
		return RSWAP_GANG_STOPPED;

	rswap_job_record(job);
	/* What is not in the record would not come back. */
	if (atomic_long_read(&job->record.dropped))
		return RSWAP_GANG_RECORD_FULL;
	if (!job->cleaned)
		job->dirty = job->record.dirty;

	cleaner.goal = job->record.dirty;
	rswap_record_tally(&job->record, RSWAP_AGE_DIRTY, &task->stop);
	cleaner.step = clamp(rswap_job_usage(job) / RSWAP_BACKGROUND_SHARE,
			     RSWAP_BACKGROUND_MIN_STEP, RSWAP_BACKGROUND_MAX_STEP);
	if (rswap_hold_init(&cleaner.hold, cleaner.step))
		return RSWAP_GANG_NO_MEMORY;
	rswap_order_list(&job->order, &job->record, &cleaner.extents, true);
	list_for_each(node, &cleaner.extents)
		cleaner.count++;

	cause = rswap_cleaner_run(&cleaner);
	if (cause)
		WRITE_ONCE(task->skipped, cleaner.goal - min(cleaner.goal, cleaner.written));
	if (cleaner.written && cause != RSWAP_GANG_STOPPED)
		rswap_cleaner_restore(&cleaner, ULONG_MAX);
	rswap_hold_destroy(&cleaner.hold);

	/* The record has what reclaim has cleared the accessed bits of. */
	job->scanned = rswap_memcg_stat(job->files).scanned;
	return cause;
}

const struct rswap_task_type rswap_background_type = {
	.kind = RSWAP_TASK_BACKGROUND,
	.nice = MAX_NICE,
	.run = rswap_write_behind,
};
