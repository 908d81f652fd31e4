// SPDX-License-Identifier: GPL-2.0
/*
 * Page-out, aggressive and selective.
 */
#include <linux/cgroup.h>
#include <linux/delay.h>
#include <linux/sizes.h>
#include <linux/swap.h>

#include "background.h"
#include "crew.h"
#include "memory.h"
#include "reclaim.h"

/* One request to reclaim. It is what a stop waits for, and what can overshoot. */
#define RSWAP_OUT_STEP		((long)PFN_DOWN(SZ_2M))
#define RSWAP_OUT_ENDGAME	(4 * RSWAP_OUT_STEP)
#define RSWAP_OUT_SETTLE	msecs_to_jiffies(20)
#define RSWAP_OUT_NAP_US	200
/* After so many steps of each worker, they are shared out anew. */
#define RSWAP_OUT_ROUND		64

/* What a job can fault in while reclaim gets going, however small the machine is. */
#define RSWAP_WMARK_HEAD_START ((long)PFN_DOWN(SZ_16M))

/**
 * struct rswap_eviction - one page-out
 * @crew: its workers
 * @task: whose it is
 * @scope: the lowest cgroup whose limit the outgoing job shares with the incoming one
 * @wanted: the nodes on which the incoming job may have memory
 * @held: those from which reclaim would take a fair share of what it takes
 * @wmark: how much "so" keeps free; 0 during "ao"
 * @neediest: in a round, the node that lacks most
 * @step: the most that a worker asks for at once
 * @margin: below this deficit, it leaves the rest to the next round
 * @usage: the outgoing job's, as far as its fall has been counted
 * @cause: any worker's
 */
struct rswap_eviction {
	struct rswap_crew crew;
	struct rswap_task *task;
	struct mem_cgroup *scope;
	nodemask_t wanted;
	nodemask_t held;
	long wmark;
	int neediest;
	long step;
	long margin;
	atomic_long_t usage;
	enum rswap_gang_cause cause;
};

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

/* How much of its working set the incoming job still lacks. It shrinks as pages arrive. */
static long rswap_out_missing(const struct rswap_task *task)
{
	const struct rswap_task *in = task->peer;

	if (!in)
		return task->working_set;
	return max((long)READ_ONCE(in->target) - (long)rswap_job_usage(in->job), 0L);
}

/* While a page-in or "so" goes by what is certain, this must too. */
static long rswap_out_free(const struct rswap_eviction *out, const nodemask_t *nodes)
{
	return rswap_memory_spare(nodes, !out->wmark &&
					 rswap_task_reached(out->task->peer, RSWAP_TASK_DONE));
}

/* The part of @need that falls to node @nid alone. */
static long rswap_out_share(const struct rswap_eviction *out, int nid, long need)
{
	const struct rswap_task *in = out->task->peer;

	if (out->wmark)
		return need / nodes_weight(out->wanted);
	return in ? min(atomic_long_read(&in->lacking[nid]), need) : 0;
}

/* How many pages must go yet, as far as node @nid can help. */
static long rswap_out_deficit(const struct rswap_eviction *out, int nid)
{
	const long need = out->wmark ?: rswap_out_missing(out->task);
	long deficit, share;
	nodemask_t node;

	if (!need || !node_isset(nid, out->held))
		return 0;
	deficit = need - min(rswap_memory_below_limits(out->scope), need);
	if (!node_isset(nid, out->wanted))
		return deficit;
	deficit = max(deficit, need - rswap_out_free(out, &out->wanted));

	share = nodes_weight(out->wanted) > 1 ? rswap_out_share(out, nid, need) : 0;
	if (share <= 0)
		return deficit;
	init_nodemask_of_node(&node, nid);
	return max(deficit, share - rswap_out_free(out, &node));
}

/* Returns the greatest deficit, and notes whose that is. */
static long rswap_out_survey(struct rswap_eviction *out)
{
	long most = 0;
	int nid;

	for_each_node_mask(nid, out->held) {
		long deficit = rswap_out_deficit(out, nid);

		if (deficit > most) {
			most = deficit;
			out->neediest = nid;
		}
	}
	return most;
}

static void rswap_out_locate(struct rswap_eviction *out)
{
	rswap_memcg_nodes(out->task->job->files, &out->held);
	nodes_and(out->task->served, out->held, out->wanted);
}

static unsigned long rswap_out_load(struct rswap_crew *crew, int nid)
{
	struct rswap_eviction *out = container_of(crew, struct rswap_eviction, crew);
	const long deficit = rswap_out_deficit(out, nid);

	return deficit > out->margin ? deficit : nid == out->neediest;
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
		usleep_range_state(RSWAP_OUT_NAP_US, 2 * RSWAP_OUT_NAP_US, TASK_IDLE);
		if (rswap_out_writing() < least) {
			least = rswap_out_writing();
			deadline = jiffies + RSWAP_OUT_SETTLE;
		}
	}
}

/* Reclaim starts with the node that it runs on. */
static void rswap_out_work(struct rswap_crew *crew, int nid)
{
	struct rswap_eviction *out = container_of(crew, struct rswap_eviction, crew);
	struct rswap_task *task = out->task;
	unsigned int steps = 0;

	do {
		enum rswap_gang_cause cause;
		unsigned long freed;
		long usage;

		/* Else it would go round and round through pages that are being written. */
		if (rswap_out_writing() > rswap_job_usage(task->job) / 4)
			rswap_out_settle(task);
		rswap_memory_unpark(&out->wanted);
		cause = rswap_reclaim(task, task->job, out->step, &freed);
		usage = rswap_job_usage(task->job);
		rswap_task_count(task, max(atomic_long_xchg(&out->usage, usage) - usage, 0L));
		if (cause)
			WRITE_ONCE(out->cause, cause);
		cond_resched();
	} while (++steps < RSWAP_OUT_ROUND && !READ_ONCE(out->cause) && !rswap_out_ended(task) &&
		 rswap_out_deficit(out, nid) > out->margin);
}

static long rswap_out_endgame(void)
{
	return RSWAP_OUT_ENDGAME + min(rswap_out_writing(), RSWAP_OUT_ENDGAME);
}

/* Takes at least one step. The workers stop early enough not to overshoot together. */
static void rswap_out_round(struct rswap_eviction *out, long deficit, long step)
{
	out->step = clamp_t(long, step, SWAP_CLUSTER_MAX, RSWAP_OUT_STEP);
	out->margin = max(rswap_out_endgame(), min(deficit / 4, RSWAP_OUT_ROUND * RSWAP_OUT_STEP));
	atomic_long_set(&out->usage, rswap_job_usage(out->task->job));
	rswap_crew_run(&out->crew);
	rswap_out_locate(out);
}

static enum rswap_gang_cause rswap_out_aggressive(struct rswap_eviction *out)
{
	struct rswap_task *task = out->task;
	long deficit;

	rswap_task_await(task, task->peer, RSWAP_TASK_PREPARED);
	while ((deficit = rswap_out_survey(out))) {
		long step = deficit;

		if (rswap_out_ended(task))
			out->cause = RSWAP_GANG_STOPPED;
		if (out->cause) {
			WRITE_ONCE(task->skipped, deficit);
			return out->cause;
		}

		/*
		 * Reclaim counts a page only when its write has ended, and meanwhile
		 * starts more. Near the end, let the writes land, and ask for less.
		 */
		if (deficit < rswap_out_endgame()) {
			rswap_out_settle(task);
			step = min(deficit, RSWAP_OUT_STEP / 2);
		}
		rswap_out_round(out, deficit, step);
	}
	out->cause = RSWAP_GANG_OK;
	return RSWAP_GANG_OK;
}

/*
 * It goes by the two jobs, which may have a small part of @size, and leaves a page-in its
 * batch. Of a job that has had no turn, nothing is known but that it will grow.
 */
static long rswap_out_first_wmark(const struct rswap_task *task, long size)
{
	const long incoming = task->peer ? READ_ONCE(task->peer->job->resident) : 0;
	const long share = size / RSWAP_WMARK_MIN_SHARE + 1;

	if (!incoming)
		return share;
	return min(max((long)(task->job->resident + incoming) / RSWAP_WMARK_MIN_SHARE,
		       RSWAP_WMARK_FOR_FETCH), share);
}

/*
 * Keeps so much memory free, at the outgoing job's cost, that kswapd has no
 * reason to wake. Its watermark is all that stands between a burst of allocations
 * and kswapd, so it doubles each time that half of it is found gone.
 */
static enum rswap_gang_cause rswap_out_selective(struct rswap_eviction *out)
{
	const long size = min(rswap_memory_size(out->scope), rswap_memory_total(&out->wanted));
	const long most = size / RSWAP_WMARK_MAX_SHARE + 1;
	struct rswap_task *task = out->task;
	const long least = rswap_out_first_wmark(task, size);
	bool filled = false;

	out->wmark = least;
	if (!(task->flags & RSWAP_GANG_AGGRESSIVE)) {
		rswap_task_await(task, task->peer, RSWAP_TASK_PREPARED);
		out->wmark = clamp(min(rswap_out_missing(task), RSWAP_WMARK_HEAD_START),
				   least, most);
	}

	while (!out->cause && !rswap_out_ended(task)) {
		long deficit = rswap_out_survey(out);

		task->frozen |= rswap_job_frozen(task->job);
		if (!deficit) {
			/* A page-in takes its memory by plan, and waits when there is none. */
			filled = rswap_task_reached(task->peer, RSWAP_TASK_DONE);
			if (!rswap_task_reached(task, RSWAP_TASK_ANSWERED))
				rswap_task_advance(task, RSWAP_TASK_ANSWERED);
			rswap_task_sleep(task, 1);
			continue;
		}

		if (filled && deficit > out->wmark / 2) {
			out->wmark = min(2 * out->wmark, most);
			filled = false;
		}
		rswap_out_round(out, deficit, deficit + min(out->wmark, RSWAP_OUT_STEP) / 2);
	}

	/* To have given all that it has is how this promise is meant to end. */
	if (out->cause == RSWAP_GANG_EXHAUSTED || out->cause == RSWAP_GANG_STOPPED)
		return RSWAP_GANG_OK;
	return out->cause;
}

static enum rswap_gang_cause rswap_page_out(struct rswap_task *task)
{
	struct rswap_eviction out = {
		.crew = { RSWAP_CREW_OUT, rswap_out_load, rswap_out_work },
		.task = task,
		.scope = rswap_out_scope(task),
		.wanted = node_states[N_MEMORY],
	};
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	struct rswap_job *job = task->job;

	/* A job that has left already may have lost pages since. */
	WRITE_ONCE(job->resident, max(job->left ? job->resident : 0, rswap_job_usage(job)));
	rswap_job_record(job);
	if (!job->left)
		rswap_background_judge(job);
	job->left = true;

	if (task->peer && num_node_state(N_MEMORY) > 1)
		rswap_processes_nodes(rswap_job_cgroup(task->peer->job), &out.wanted);
	rswap_out_locate(&out);
	rswap_task_advance(task, RSWAP_TASK_PREPARED);

	if (task->flags & RSWAP_GANG_AGGRESSIVE)
		cause = rswap_out_aggressive(&out);
	if (!cause && task->flags & RSWAP_GANG_SELECTIVE)
		cause = rswap_out_selective(&out);
	return rswap_task_outcome(task, cause);
}

const struct rswap_task_type rswap_out_type = {
	.kind = RSWAP_TASK_OUT,
	.nice = RSWAP_PAGING_NICE,
	.run = rswap_page_out,
};
