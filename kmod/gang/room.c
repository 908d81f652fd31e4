// SPDX-License-Identifier: GPL-2.0
/*
 * Memory for a fetch. It takes only what can be had without the reserves, and without
 * direct reclaim, which could end in an OOM kill. What is lacking comes from the
 * page-out of the same switch, or else from a job that waits for its turn, or else from
 * kswapd. Until it needs that, it stays where kswapd rests, which would take the clean
 * pages that have just come.
 */
#include <linux/sizes.h>

#include "jobs.h"
#include "memory.h"
#include "reclaim.h"
#include "room.h"

/* For so long without any memory being freed, a fetch waits for some. */
#define RSWAP_ROOM_PATIENCE	HZ
/* A fetch ahead of time leaves this share of RAM free for the job that is running. */
#define RSWAP_AHEAD_RESERVE_SHARE 8
#define RSWAP_ROOM_STEP		((long)PFN_DOWN(SZ_1M))

struct rswap_shortage {
	bool limit;		/* of a cgroup */
	bool nodes;
	bool boost;		/* of a watermark, which only kswapd takes away */
	long free;
};

static bool rswap_room_helped(const struct rswap_room *room)
{
	const struct rswap_task *peer = room->task->peer;

	return !rswap_task_reached(peer, RSWAP_TASK_DONE) &&
	       (!rswap_task_reached(peer, RSWAP_TASK_ANSWERED) ||
		nodes_intersects(peer->served, room->nodes) ||
		rswap_memory_below_limits(room->task->job->memcg) < RSWAP_ROOM_STEP);
}

static long rswap_room_free(const struct rswap_room *room)
{
	if (!room->alone || rswap_room_helped(room) || room->task->flags & RSWAP_GANG_AHEAD)
		return rswap_memory_spare(&room->nodes, false);
	/* Below the low watermark, an allocation would go to another node. */
	return rswap_memory_free_above(&room->nodes,
				       rswap_memory_is_all(&room->nodes) ? WMARK_MIN : WMARK_LOW);
}

static bool rswap_room_try(struct rswap_room *room, long pages, struct rswap_shortage *lacks)
{
	const long claimed = atomic_long_add_return(pages, room->claimed);
	long wanted = claimed + room->floor;

	if (room->task->flags & RSWAP_GANG_AHEAD)
		wanted += rswap_memory_total(&room->nodes) / RSWAP_AHEAD_RESERVE_SHARE;

	lacks->free = rswap_room_free(room);
	lacks->limit = rswap_memory_below_limits(room->task->job->memcg) < claimed;
	lacks->nodes = lacks->free < wanted;
	lacks->boost = !lacks->nodes && rswap_memory_free_unforced(&room->nodes) < wanted;
	if (!lacks->limit && !lacks->nodes && !lacks->boost)
		return true;

	rswap_room_release(room, pages);
	return false;
}

/* Never waits. After true, the caller takes the @pages and then releases them. */
bool rswap_room_claim(struct rswap_room *room, long pages)
{
	struct rswap_shortage lacks;

	return rswap_room_try(room, pages, &lacks);
}

/* Returns whether a job that waits for its turn has given some. */
static bool rswap_room_borrow(struct rswap_room *room, long pages, bool limited)
{
	struct rswap_task *task = room->task;
	struct mem_cgroup *scope = limited ? task->job->memcg : NULL;
	struct rswap_job *donor;
	unsigned long freed = 0;
	nodemask_t held;

	if (task->type->kind != RSWAP_TASK_IN)
		return false;
	pages += atomic_long_read(room->claimed);
	while (scope && rswap_memory_below_limit(scope) >= pages)
		scope = parent_mem_cgroup(scope);
	donor = rswap_jobs_largest_waiting(task, scope);
	if (!donor)
		return false;

	rswap_memcg_nodes(donor->files, &held);
	rswap_memory_unpark(&room->nodes);
	if (limited || nodes_intersects(held, room->nodes))
		rswap_reclaim(task, donor, RSWAP_ROOM_STEP, &freed);
	rswap_job_count(donor, RSWAP_TASK_OUT, freed);
	rswap_job_put(donor);
	return freed;
}

/* Like rswap_room_claim(), but it waits for as long as that gets anywhere. */
enum rswap_gang_cause rswap_room_await(struct rswap_room *room, long pages)
{
	unsigned long deadline = jiffies + RSWAP_ROOM_PATIENCE;
	struct rswap_task *task = room->task;
	struct rswap_shortage lacks;
	unsigned long helped = 0;
	long most = LONG_MIN;

	while (!rswap_room_try(room, pages, &lacks)) {
		const enum rswap_gang_cause cause = lacks.limit ? RSWAP_GANG_MEMORY_LIMIT :
								  RSWAP_GANG_NO_MEMORY;
		const bool help = rswap_room_helped(room);

		if (task->flags & RSWAP_GANG_AHEAD)
			return cause;
		if (rswap_task_stopped(task))
			return RSWAP_GANG_STOPPED;
		if (!help && !room->alone && (lacks.limit || lacks.nodes)) {
			room->alone = !rswap_room_borrow(room, pages, lacks.limit);
			deadline = jiffies + RSWAP_ROOM_PATIENCE;
			continue;
		}

		if (lacks.free > most || !rswap_task_reached(task->peer, RSWAP_TASK_ANSWERED) ||
		    (help && rswap_task_pages(task->peer) != helped)) {
			most = max(most, lacks.free);
			helped = help ? rswap_task_pages(task->peer) : 0;
			deadline = jiffies + RSWAP_ROOM_PATIENCE;
		}
		if ((lacks.limit && !help && !atomic_long_read(room->claimed)) ||
		    time_after_eq(jiffies, deadline))
			return cause;
		if (help && !lacks.boost)
			rswap_task_await_pages(task, task->peer, helped);
		else
			rswap_memory_await_kswapd(task, &room->nodes);
	}
	return RSWAP_GANG_OK;
}
