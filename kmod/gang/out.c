// SPDX-License-Identifier: GPL-2.0
/*
 * Page-out, aggressive and selective.
 */
#include <linux/cgroup.h>
#include <linux/sizes.h>
#include <linux/swap.h>

#include "memory.h"
#include "reclaim.h"
#include "totals.h"

/* Ahead of the job whose allocations it has to keep up with, as kswapd is not. */
#define RSWAP_PAGE_OUT_NICE	(-10)

/* One request to reclaim. It is what a stop waits for, and what can overshoot. */
#define RSWAP_OUT_STEP		((long)PFN_DOWN(SZ_2M))
#define RSWAP_OUT_ENDGAME	(4 * RSWAP_OUT_STEP)
#define RSWAP_OUT_SETTLE	msecs_to_jiffies(20)

/* What a job can fault in while reclaim gets going, however small the machine is. */
#define RSWAP_WMARK_HEAD_START ((long)PFN_DOWN(SZ_16M))

/* The lowest cgroup whose limit the outgoing job shares with the incoming one. */
static struct mem_cgroup *rswap_out_scope(const struct rswap_task *task)
{
	struct mem_cgroup *scope = parent_mem_cgroup(task->job->memcg);

	while (task->peer && !mem_cgroup_is_descendant(task->peer->job->memcg, scope))
		scope = parent_mem_cgroup(scope);
	return scope;
}

/* Whoever thaws the job has made a switch and not told us, or has died. */
static bool rswap_out_ended(const struct rswap_task *task)
{
	return rswap_task_stopped(task) || time_after(jiffies, task->lease_end) ||
	       (task->frozen && !rswap_job_frozen(task->job));
}

static enum rswap_gang_cause rswap_out_step(struct rswap_task *task, long wanted)
{
	enum rswap_gang_cause cause;
	unsigned long freed;

	cause = rswap_reclaim(task, clamp_t(long, wanted, SWAP_CLUSTER_MAX, RSWAP_OUT_STEP),
			      &freed);
	WRITE_ONCE(task->pages, task->pages + freed);
	atomic64_add(freed, &rswap_gang_pages[RSWAP_TASK_OUT]);
	cond_resched();
	return cause;
}

/* How much of its working set the incoming job still lacks. It shrinks as pages arrive. */
static long rswap_out_missing(const struct rswap_task *task)
{
	const struct rswap_task *in = task->peer;

	if (!in)
		return task->working_set;
	return max((long)READ_ONCE(in->target) - (long)rswap_job_usage(in->job), 0L);
}

/* A page-in that is under way goes by the watermarks alone, so then this must too. */
static long rswap_out_room(const struct rswap_task *task, struct mem_cgroup *scope)
{
	if (!rswap_task_reached(task->peer, RSWAP_TASK_DONE))
		return rswap_memory_spare(scope);
	return min(rswap_memory_free_above(WMARK_HIGH) + rswap_memory_parked(),
		   rswap_memory_below_limits(scope));
}

static long rswap_out_writing(void)
{
	return global_node_page_state(NR_WRITEBACK);
}

/* The figure is the whole machine's, so the wait ends when that stops falling. */
static void rswap_out_settle(struct rswap_task *task)
{
	unsigned long deadline = jiffies + RSWAP_OUT_SETTLE;
	long least = rswap_out_writing();

	while (least > SWAP_CLUSTER_MAX && time_before(jiffies, deadline) &&
	       !rswap_task_stopped(task)) {
		rswap_task_sleep(task, 1);
		if (rswap_out_writing() < least) {
			least = rswap_out_writing();
			deadline = jiffies + RSWAP_OUT_SETTLE;
		}
	}
}

static enum rswap_gang_cause rswap_out_aggressive(struct rswap_task *task)
{
	struct mem_cgroup *scope = rswap_out_scope(task);
	enum rswap_gang_cause cause = RSWAP_GANG_OK;

	rswap_task_await(task, task->peer, RSWAP_TASK_PREPARED);
	for (;;) {
		long missing = rswap_out_missing(task);
		long deficit = missing - rswap_out_room(task, scope);

		if (!missing || deficit <= 0)
			return RSWAP_GANG_OK;
		if (rswap_out_ended(task))
			cause = RSWAP_GANG_STOPPED;
		if (cause) {
			WRITE_ONCE(task->skipped, deficit);
			return cause;
		}

		/*
		 * Reclaim counts a page only when its write has ended, and meanwhile
		 * starts more. Near the end, let the writes land, and ask for less.
		 */
		if (deficit < RSWAP_OUT_ENDGAME + min(rswap_out_writing(), RSWAP_OUT_ENDGAME)) {
			rswap_task_sleep(task, 1);
			rswap_out_settle(task);
			deficit = min(deficit, RSWAP_OUT_STEP / 2);
		}
		cause = rswap_out_step(task, deficit);
	}
}

/*
 * Keeps so much memory free, at the outgoing job's cost, that kswapd has no
 * reason to wake. Its watermark is all that stands between a burst of allocations
 * and kswapd, so it doubles each time that half of it is found gone.
 */
static enum rswap_gang_cause rswap_out_selective(struct rswap_task *task)
{
	struct mem_cgroup *scope = rswap_out_scope(task);
	const long most = rswap_memory_size(scope) / RSWAP_WMARK_MAX_SHARE;
	long wmark = rswap_memory_size(scope) / RSWAP_WMARK_MIN_SHARE;
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	bool filled = false;

	if (!(task->flags & RSWAP_GANG_AGGRESSIVE)) {
		rswap_task_await(task, task->peer, RSWAP_TASK_PREPARED);
		wmark = clamp(min(rswap_out_missing(task), RSWAP_WMARK_HEAD_START), wmark, most);
	}

	while (!cause && !rswap_out_ended(task)) {
		long spare = rswap_memory_spare(scope);

		task->frozen |= rswap_job_frozen(task->job);
		if (spare >= wmark) {
			/* A page-in takes its memory by plan, and waits when there is none. */
			filled = rswap_task_reached(task->peer, RSWAP_TASK_DONE);
			if (!rswap_task_reached(task, RSWAP_TASK_ANSWERED))
				rswap_task_advance(task, RSWAP_TASK_ANSWERED);
			rswap_task_sleep(task, 1);
			continue;
		}

		if (filled && spare < wmark / 2) {
			wmark = min(2 * wmark, most);
			filled = false;
		}
		cause = rswap_out_step(task, wmark - spare + RSWAP_OUT_STEP / 2);
	}

	/* To have given all that it has is how this promise is meant to end. */
	return cause == RSWAP_GANG_EXHAUSTED || cause == RSWAP_GANG_STOPPED ? RSWAP_GANG_OK : cause;
}

static enum rswap_gang_cause rswap_page_out(struct rswap_task *task)
{
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	struct rswap_job *job = task->job;

	/* A job that is still away may have lost pages since it was recorded. */
	if (!job->away) {
		rswap_record_clear(&job->record);
		job->resident = 0;
	}
	job->away = true;
	job->resident = max(job->resident, rswap_job_usage(job));
	rswap_record_update(&job->record, rswap_job_cgroup(job));
	rswap_task_advance(task, RSWAP_TASK_PREPARED);

	if (task->flags & RSWAP_GANG_AGGRESSIVE)
		cause = rswap_out_aggressive(task);
	if (!cause && task->flags & RSWAP_GANG_SELECTIVE)
		cause = rswap_out_selective(task);
	return cgroup_is_populated(rswap_job_cgroup(job)) ? cause : RSWAP_GANG_GONE;
}

const struct rswap_task_type rswap_out_type = {
	.kind = RSWAP_TASK_OUT,
	.nice = RSWAP_PAGE_OUT_NICE,
	.run = rswap_page_out,
};
