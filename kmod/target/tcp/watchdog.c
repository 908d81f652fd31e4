// SPDX-License-Identifier: GPL-2.0
/*
 * Noticing silence. TCP alone would take minutes, and says nothing of a server
 * whose kernel answers while its process does not.
 */
#include <linux/sched/mm.h>
#include <linux/tcp.h>

#include "link.h"

#define RSWAP_PING_TICKS	RSWAP_TICKS_PER_S

/* A server is given up after so long without a byte: sooner, if there is another copy. */
#define RSWAP_SILENCE_TICKS	(5 * RSWAP_TICKS_PER_S)
#define RSWAP_SPARE_SILENCE_TICKS (3 * RSWAP_TICKS_PER_S)

/* While another lane moves pages, one may only be in a queue behind those, and gets longer. */
#define RSWAP_QUEUED_PATIENCE	4U

/* A connection that owes replies for so long is dialled anew: it may be the only one stuck. */
#define RSWAP_OWED_TICKS	RSWAP_TICKS_PER_S

/* Breaks a lane that is overdue or silent, and returns whether it was silent to a request. */
static bool rswap_watch_lane(struct rswap_lane *lane, unsigned int patience, bool others_move)
{
	struct sock *sk = lane->sock->sk;
	bool silent, probed, overdue;
	u64 progress;

	if (!READ_ONCE(lane->up) || !rswap_lane_busy(lane)) {
		lane->moves = false;
		lane->quiet = 0;
		lane->owed_ticks = 0;
		return false;
	}

	/* A real-time task may hold the CPU that was to send. */
	rswap_send_kick(lane, false);

	lock_sock(sk);
	progress = tcp_sk(sk)->bytes_received;
	/* On a slow link, a frame of pages takes long to leave. */
	if (lane->kind == RSWAP_LANE_WRITE)
		progress += tcp_sk(sk)->bytes_acked;
	lane->moves = progress - lane->progress >= RSWAP_PAGE_SIZE;
	if (progress == lane->progress)
		lane->quiet += others_move ? 1 : RSWAP_QUEUED_PATIENCE;
	else
		lane->quiet = 0;
	lane->progress = progress;

	lane->owed_ticks = lane->owed ? lane->owed_ticks + 1 : 0;

	silent = lane->quiet >= patience * RSWAP_QUEUED_PATIENCE;
	probed = READ_ONCE(lane->link->probing) == lane->index;
	overdue = !silent && lane->up && rswap_lane_overdue(lane);
	if (overdue && lane->kind != RSWAP_LANE_WRITE)
		atomic_long_inc(&lane->link->late_reads);
	if (silent || overdue || lane->owed_ticks > RSWAP_OWED_TICKS)
		rswap_lane_break(lane, -ETIMEDOUT);
	if (silent && probed)
		WRITE_ONCE(lane->link->probe_lost, 1);
	release_sock(sk);
	return silent && !probed;
}

static void rswap_watchdog_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, watchdog_work.work);
	const struct rswap_result silence = { -ETIMEDOUT, RSWAP_FAIL_SILENT };
	unsigned int patience = RSWAP_SILENCE_TICKS;
	unsigned int noreclaim = memalloc_noreclaim_save();
	unsigned int broken = 0;
	struct rswap_lane *lane;
	bool silent = false, moves = false;

	if (link->tcp->redundant)
		patience = RSWAP_SPARE_SILENCE_TICKS;
	rswap_for_each_lane(lane, link)
		moves |= lane->moves;
	rswap_for_each_lane(lane, link) {
		silent |= rswap_watch_lane(lane, patience, moves);
		broken += !READ_ONCE(lane->up);
	}
	if (rswap_slow_judge(link))
		rswap_target_changed(&link->target);
	memalloc_noreclaim_restore(noreclaim);

	/* A dial may take longer than a write should wait for it. */
	link->broken_ticks += moves ? 1 : RSWAP_QUEUED_PATIENCE;
	if (moves)
		WRITE_ONCE(link->queued,
			   link->queued + RSWAP_TICK - RSWAP_TICK / RSWAP_QUEUED_PATIENCE);
	if (!broken || rswap_link_down(link) ||
	    atomic_long_read(&link->reconnects) != link->seen_reconnects)
		link->broken_ticks = 0;
	link->seen_reconnects = atomic_long_read(&link->reconnects);
	if (silent || link->broken_ticks >= patience * RSWAP_QUEUED_PATIENCE)
		rswap_link_fail(link, silence, patience - 1);

	if (++link->idle_ticks >= RSWAP_PING_TICKS &&
	    !rswap_lane_busy(rswap_link_fault_lane(link))) {
		link->idle_ticks = 0;
		rswap_link_ping(link);
	}
	queue_delayed_work(link->target.base->wq, &link->watchdog_work, RSWAP_TICK);
}

void rswap_watchdog_init(struct rswap_link *link)
{
	INIT_DELAYED_WORK(&link->watchdog_work, rswap_watchdog_work);
}
