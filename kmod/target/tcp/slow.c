// SPDX-License-Identifier: GPL-2.0
/*
 * Servers that answer, but slowly.
 *
 * No time is too long by itself. A server is only ever compared with its
 * partners, which hold the same pages and get the same requests. So a network
 * that is slow as a whole, or a client that is busy, makes no server slow.
 *
 * There are three answers, each on more evidence than the last. Reads go where
 * the mean time is short, which costs nothing; io/source.c does that. A read that
 * is late is given back for another copy, which costs a page on the wire. A server
 * that stays far behind is called slow, and if that is with writes they leave it
 * to repair, which costs a copy for the time being.
 */
#include <linux/sched/mm.h>
#include <net/sock.h>

#include "link.h"

/* A read is late after twice the time of another copy, and this: more than a time slice. */
#define RSWAP_LATE_US		(25 * USEC_PER_MSEC)

/* A strike takes so many times the partners' time, and at least the next. */
#define RSWAP_FAR_FACTOR	8
#define RSWAP_FAR_US		(40 * USEC_PER_MSEC)
/* Repair loads its servers unevenly. */
#define RSWAP_FAR_IN_REPAIR_US	(400 * USEC_PER_MSEC)
#define RSWAP_SLOW_STRIKES	4
#define RSWAP_LONG_TRIP_US	(10 * USEC_PER_MSEC)

/*
 * The calm ticks after which strikes are forgotten, and a slow server is trusted
 * again. Trials are rare, so the evidence from reads has gaps.
 */
static const struct {
	u32 forget;
	u32 trust;
} rswap_calm_ticks[RSWAP_DIRECTIONS] = {
	[RSWAP_READS] = { 10 * RSWAP_TICKS_PER_S, 10 * RSWAP_TICKS_PER_S },
	[RSWAP_WRITES] = { RSWAP_TICKS_PER_S, 5 * RSWAP_TICKS_PER_S },
};

/* How long the oldest frame without an answer has been away. */
static u32 rswap_link_waited_us(struct rswap_link *link, enum rswap_direction direction)
{
	struct rswap_lane *lane;
	u32 us = 0;

	rswap_for_each_lane(lane, link) {
		if (rswap_lane_direction(lane) == direction)
			us = max(us, rswap_lane_waited_us(lane));
	}
	return us;
}

static u32 rswap_link_expected_us(struct rswap_link *link, enum rswap_direction direction)
{
	return max(READ_ONCE(link->target.mean_us[direction]),
		   rswap_link_waited_us(link, direction));
}

/* The time that the quickest of @peers in reach would take to read, or U32_MAX. */
static u32 rswap_best_read_us(struct rswap_link *link, u64 peers)
{
	int cookie = srcu_read_lock(&link->tcp->targets->srcu);
	struct rswap_link *peer;
	u32 best = U32_MAX;

	rswap_for_each_peer(peer, link) {
		if (peers & BIT_ULL(peer->target.index) && rswap_target_reachable(&peer->target))
			best = min(best, rswap_link_expected_us(peer, RSWAP_READS));
	}
	srcu_read_unlock(&link->tcp->targets->srcu, cookie);
	return best;
}

/* The time until the lane's reads are late, or S64_MAX. The socket is locked. */
static s64 rswap_lane_time_left_us(struct rswap_lane *lane)
{
	u64 backups = lane->up ? rswap_lane_others(lane) : 0;
	u32 best = backups ? rswap_best_read_us(lane->link, backups) : U32_MAX;

	if (best == U32_MAX)
		return S64_MAX;
	return RSWAP_LATE_US + 2LL * best - rswap_lane_waited_us(lane);
}

/* Takes the lane's reads back if they are late. Returns the time until it is to be asked again. */
static s64 rswap_slow_watch_lane(struct rswap_lane *lane)
{
	struct rswap_link *link = lane->link;
	u32 *mean = &link->target.mean_us[RSWAP_READS];
	u32 waited = rswap_lane_waited_us(lane);
	LIST_HEAD(parts);
	s64 left;

	if (!rswap_lane_has_parts(lane))
		return S64_MAX;
	if (waited < RSWAP_LATE_US)
		return RSWAP_LATE_US - waited;

	/* On a busy client, the replies may be here already. */
	rswap_receive_now(lane);

	lock_sock(lane->sock->sk);
	left = rswap_lane_time_left_us(lane);
	if (left <= 0) {
		WRITE_ONCE(*mean, max(READ_ONCE(*mean), waited));
		rswap_target_put_off_trial(&link->target);
		atomic_long_inc(&link->late_reads);
		rswap_lane_recall(lane, &parts);
	}
	release_sock(lane->sock->sk);

	rswap_parts_give_back(&parts, -ETIMEDOUT);
	/* The other copy may get quicker. */
	return left == S64_MAX ? left : clamp_t(s64, left, 1, RSWAP_LATE_US);
}

static void rswap_slow_late_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, late_work.work);
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct rswap_lane *lane;
	s64 left = S64_MAX;

	rswap_for_each_lane(lane, link) {
		if (rswap_lane_direction(lane) == RSWAP_READS)
			left = min(left, rswap_slow_watch_lane(lane));
	}
	memalloc_noreclaim_restore(noreclaim);
	if (left != S64_MAX)
		queue_delayed_work(link->target.base->wq, &link->late_work, usecs_to_jiffies(left));
}

/* After a read has been queued that @others, a set of targets, could serve too. Any context. */
void rswap_slow_watch_reads(struct rswap_link *link, u64 others)
{
	atomic64_t *partners = &link->gauges[RSWAP_READS].partners;

	if (others & ~atomic64_read(partners))
		atomic64_or(others, partners);
	/* Every CPU would write to the work. Pairs with the barrier before it runs. */
	smp_mb();
	if (!delayed_work_pending(&link->late_work))
		queue_delayed_work(link->target.base->wq, &link->late_work,
				   usecs_to_jiffies(RSWAP_LATE_US));
}

static bool rswap_far_quicker(struct rswap_link *link, enum rswap_direction direction, u32 us)
{
	/* A queue that all share fills and drains, and reads meet it by chance. */
	if (direction == RSWAP_READS && max(READ_ONCE(link->gauges[RSWAP_READS].peak_us),
					    READ_ONCE(link->gauges[RSWAP_WRITES].peak_us)) > us / 2)
		return false;
	return rswap_link_expected_us(link, direction) < us / RSWAP_FAR_FACTOR;
}

/*
 * On a long path, a write takes as many round trips as TCP's window has it, and packets
 * that are lost or reordered leave one connection with a fraction of the next one's.
 */
static bool rswap_share_long_path(struct rswap_link *link, struct rswap_link *other)
{
	u32 us = rswap_target_read_us(&other->target);

	return us >= RSWAP_LONG_TRIP_US && rswap_link_expected_us(link, RSWAP_READS) < 2 * us;
}

/* Whether at least half of the partners take a fraction of @us. Under SRCU. */
static bool rswap_slow_strikes(struct rswap_link *link, enum rswap_direction direction, u32 us)
{
	u64 partners = atomic64_read(&link->gauges[direction].partners), quicker = 0;
	struct rswap_link *other;
	unsigned int count = 0;

	rswap_for_each_peer(other, link) {
		if (!(partners & BIT_ULL(other->target.index)) ||
		    !rswap_target_reachable(&other->target))
			continue;
		count++;
		if (rswap_far_quicker(other, direction, us) && !rswap_share_long_path(link, other))
			quicker |= BIT_ULL(other->target.index);
	}
	if (!quicker || 2 * hweight64(quicker) < count)
		return false;

	/* Servers that are behind in turns show a client that stutters. */
	rswap_for_each_peer(other, link) {
		if (quicker & BIT_ULL(other->target.index))
			WRITE_ONCE(other->gauges[direction].strikes, 0);
	}
	return true;
}

/* Returns whether the verdict is new. */
static bool rswap_slow_judge_gauge(struct rswap_link *link, enum rswap_direction direction)
{
	struct rswap_gauge *gauge = &link->gauges[direction];
	u32 waited = rswap_link_waited_us(link, direction);
	u32 worst = max(xchg(&gauge->worst_us, 0), waited);
	u32 expected = max(READ_ONCE(link->target.mean_us[direction]), waited);
	bool slow = link->target.slow[direction];
	bool strict = slow || !READ_ONCE(link->target.base->repairing);

	WRITE_ONCE(gauge->peak_us, max(worst, gauge->peak_us - gauge->peak_us / 16));
	if (!rswap_target_reachable(&link->target)) {
		WRITE_ONCE(gauge->peak_us, 0);
		WRITE_ONCE(link->target.mean_us[direction], 0);
		WRITE_ONCE(gauge->strikes, 0);
		slow = false;
	} else if (worst >= (strict ? RSWAP_FAR_US : RSWAP_FAR_IN_REPAIR_US) &&
		   rswap_slow_strikes(link, direction, min(worst, expected))) {
		u32 strikes = min_t(u32, READ_ONCE(gauge->strikes) + 1, RSWAP_SLOW_STRIKES);

		WRITE_ONCE(gauge->strikes, strikes);
		gauge->calm = 0;
		slow |= strikes == RSWAP_SLOW_STRIKES;
	} else if (++gauge->calm >= (slow ? rswap_calm_ticks[direction].trust :
					    rswap_calm_ticks[direction].forget)) {
		WRITE_ONCE(gauge->strikes, 0);
		slow = false;
	}

	if (slow == link->target.slow[direction])
		return false;
	WRITE_ONCE(link->target.slow[direction], slow);
	return true;
}

/* The writes that wait for it get another step, which goes without it. */
static void rswap_slow_drop_writes(struct rswap_link *link)
{
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		if (lane->kind != RSWAP_LANE_WRITE || !rswap_lane_has_parts(lane))
			continue;
		lock_sock(lane->sock->sk);
		rswap_lane_break(lane, -ETIMEDOUT);
		release_sock(lane->sock->sk);
	}
}

/*
 * A server that has had no write lately has a time from another day. So writes are
 * compared only with the servers that got the very ones which are under way.
 */
static void rswap_slow_find_partners(struct rswap_link *link)
{
	struct rswap_gauge *reads = &link->gauges[RSWAP_READS];
	struct rswap_lane *lane;
	u64 partners = 0;
	bool idle = true;

	rswap_for_each_lane(lane, link) {
		idle &= READ_ONCE(lane->up) && !rswap_lane_busy(lane);
		if (lane->kind != RSWAP_LANE_WRITE || !rswap_lane_has_parts(lane))
			continue;
		lock_sock(lane->sock->sk);
		partners |= rswap_lane_others(lane);
		release_sock(lane->sock->sk);
	}
	/* One that lags gets only repair's, and one with a broken lane has given them back. */
	if (partners || (idle && !rswap_target_lags(&link->target)))
		atomic64_set(&link->gauges[RSWAP_WRITES].partners, partners);
	if (idle && !link->target.slow[RSWAP_READS] && !READ_ONCE(reads->strikes) &&
	    !READ_ONCE(reads->worst_us))
		atomic64_set(&reads->partners, 0);
}

/* At each tick of the watchdog. Returns whether the server has become slow, or ceased to be. */
bool rswap_slow_judge(struct rswap_link *link)
{
	struct srcu_struct *srcu = &link->tcp->targets->srcu;
	bool reads, writes;
	int cookie;

	rswap_slow_find_partners(link);
	cookie = srcu_read_lock(srcu);
	reads = rswap_slow_judge_gauge(link, RSWAP_READS);
	writes = rswap_slow_judge_gauge(link, RSWAP_WRITES);
	srcu_read_unlock(srcu, cookie);

	if (writes && rswap_target_lags(&link->target))
		rswap_slow_drop_writes(link);
	return reads || writes;
}

void rswap_slow_init(struct rswap_link *link)
{
	INIT_DELAYED_WORK(&link->late_work, rswap_slow_late_work);
}
