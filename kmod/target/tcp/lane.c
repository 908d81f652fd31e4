// SPDX-License-Identifier: GPL-2.0
/*
 * A lane's life: up, taking parts, broken, and giving them back.
 */
#include <linux/sched/mm.h>
#include <net/sock.h>

#include "link.h"

/* A task that has not waited for its last frame is taken to go on so for this many. */
#define RSWAP_STREAK_FRAMES	8
#define RSWAP_SLOW_REPLY	msecs_to_jiffies(20)
#define RSWAP_MAX_SAMPLE_US	(10 * USEC_PER_SEC)

/* Takes @part unless the lane is down. The caller then kicks the sender. Not in hardirq. */
bool rswap_lane_queue(struct rswap_lane *lane, struct rswap_part *part)
{
	bool up;

	spin_lock_bh(&lane->lock);
	up = READ_ONCE(lane->up);
	if (up) {
		list_add_tail(&part->node, &lane->queue);
		WRITE_ONCE(lane->queued_pages, lane->queued_pages + rswap_part_count(part));
		if (part->op == RSWAP_OP_WRITE)
			WRITE_ONCE(lane->burst, lane->burst + rswap_part_count(part));
		if (lane->flying_frames && lane->last_task == current)
			WRITE_ONCE(lane->streak, RSWAP_STREAK_FRAMES);
		lane->last_task = current;
	}
	spin_unlock_bh(&lane->lock);
	return up;
}

/* For the reply to the frame that starts with @first. May run in softirq. */
void rswap_lane_answered(struct rswap_lane *lane, const struct rswap_part *first)
{
	bool was_stuck = false;

	spin_lock_bh(&lane->lock);
	WRITE_ONCE(lane->flying_pages, lane->flying_pages - first->frame_pages);
	WRITE_ONCE(lane->flying_frames, lane->flying_frames - 1);
	WRITE_ONCE(lane->slow, time_is_before_jiffies(lane->waiting_since + RSWAP_SLOW_REPLY));
	WRITE_ONCE(lane->waiting_since, jiffies);
	if (lane->streak)
		WRITE_ONCE(lane->streak, lane->streak - 1);
	if (first->op == RSWAP_OP_WRITE) {
		was_stuck = rswap_lane_stuck(lane);
		WRITE_ONCE(lane->burst, 0);
	}
	spin_unlock_bh(&lane->lock);

	if (was_stuck)
		wake_up_all(&lane->base->room_wait);
}

static void rswap_lane_set_owed(struct rswap_lane *lane, bool owed)
{
	if (lane->owed != owed)
		atomic_add(owed ? 1 : -1, &lane->link->target.owing);
	WRITE_ONCE(lane->owed, owed);
}

static u32 rswap_sample_us(u64 ns)
{
	return min_t(u64, div_u64(ns, NSEC_PER_USEC), RSWAP_MAX_SAMPLE_US);
}

/* A frame has been answered in full after @us. */
static void rswap_lane_sample(struct rswap_lane *lane, u32 us)
{
	enum rswap_direction direction = rswap_lane_direction(lane);
	struct rswap_gauge *gauge = &lane->link->gauges[direction];
	u32 *mean = &lane->link->target.mean_us[direction];

	WRITE_ONCE(*mean, (3 * READ_ONCE(*mean) + us) / 4);
	if (us > READ_ONCE(gauge->worst_us))
		WRITE_ONCE(gauge->worst_us, us);
}

/* For the last byte of any reply. The socket is locked; may run in softirq. */
void rswap_lane_replied(struct rswap_lane *lane)
{
	if (lane->timed_ns && lane->rx.tag > lane->timed_tag) {
		rswap_lane_sample(lane, rswap_sample_us(ktime_get_ns() - lane->timed_ns));
		WRITE_ONCE(lane->timed_ns, 0);
	}
	if (unlikely(lane->owed) && lane->rx.tag >= lane->rx.first_wanted)
		rswap_lane_set_owed(lane, false);
}

/* At least so long has a frame been without its reply. Any context. */
u32 rswap_lane_waited_us(const struct rswap_lane *lane)
{
	u64 timed = READ_ONCE(lane->timed_ns), ns = 0;

	if (!list_empty(&lane->flight) || READ_ONCE(lane->owed)) {
		long ticks = jiffies - READ_ONCE(lane->waiting_since);

		ns = jiffies_to_nsecs(max(ticks - 1, 0L));
	}
	return rswap_sample_us(timed ? max_t(s64, ktime_get_ns() - timed, ns) : ns);
}

static bool rswap_parts_overdue(const struct list_head *parts)
{
	const struct rswap_part *part;

	list_for_each_entry(part, parts, node) {
		if (part->deadline && time_after_eq(jiffies, part->deadline))
			return true;
	}
	return false;
}

/* Whether a part's deadline has passed. The socket is locked. */
bool rswap_lane_overdue(struct rswap_lane *lane)
{
	bool overdue;

	spin_lock_bh(&lane->lock);
	overdue = rswap_parts_overdue(&lane->queue);
	spin_unlock_bh(&lane->lock);
	return overdue || rswap_parts_overdue(&lane->flight);
}

/* The @others of all its parts. The socket is locked. */
u64 rswap_lane_others(struct rswap_lane *lane)
{
	const struct rswap_part *part;
	u64 others = 0;

	list_for_each_entry(part, &lane->flight, node)
		others |= part->others;
	spin_lock_bh(&lane->lock);
	list_for_each_entry(part, &lane->queue, node)
		others |= part->others;
	spin_unlock_bh(&lane->lock);
	return others;
}

/* The socket is locked. */
static void rswap_lane_take_parts(struct rswap_lane *lane, struct list_head *parts)
{
	list_splice_init(&lane->flight, parts);
	spin_lock_bh(&lane->lock);
	list_splice_tail_init(&lane->queue, parts);
	WRITE_ONCE(lane->queued_pages, 0);
	WRITE_ONCE(lane->flying_pages, 0);
	WRITE_ONCE(lane->flying_frames, 0);
	WRITE_ONCE(lane->burst, 0);
	spin_unlock_bh(&lane->lock);
}

/*
 * Moves all parts to @parts, and keeps the connection. Not for a lane that
 * writes, since TCP holds those pages. The socket is locked.
 */
void rswap_lane_recall(struct rswap_lane *lane, struct list_head *parts)
{
	/* A frame that has left in part needs no more than its head to be finished. */
	rswap_lane_pass_over(lane, lane->tx.tag + !!lane->tx.head_len);
	rswap_lane_set_owed(lane, lane->rx.tag < lane->rx.first_wanted || lane->rx.left);
	rswap_lane_take_parts(lane, parts);
}

/* May sleep. */
void rswap_parts_give_back(struct list_head *parts, int err)
{
	struct rswap_part *part, *next;

	list_for_each_entry_safe(part, next, parts, node) {
		part->end(part, err);
		cond_resched();
	}
}

/* Gives up on the connection. The socket is locked; may run in softirq. */
void rswap_lane_break(struct rswap_lane *lane, int err)
{
	struct rswap_link *link = lane->link;

	if (!lane->up)
		return;
	WRITE_ONCE(lane->up, false);
	if (rswap_lane_busy(lane))
		WRITE_ONCE(lane->failures, min(lane->failures + 1, RSWAP_MAX_FAILURES));
	queue_work(lane->base->wq, &lane->flush_work);

	if (err == -EPROTO) {
		atomic_long_inc(&link->protocol_errors);
		rswap_log(warn_ratelimited, lane->base, "malformed reply from %s; redialling",
			  link->target.name);
	}

	/* Not at once, or a peer that breaks every connection would make us spin. */
	queue_delayed_work(link->dial_wq, &link->redial_work,
			   min_t(unsigned long, RSWAP_MIN_BACKOFF << lane->failures,
				 RSWAP_MAX_BACKOFF));
}

/* Breaks every lane. No socket is being made meanwhile. */
void rswap_lanes_break(struct rswap_link *link, int err)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		if (!lane->sock)
			break;
		lock_sock(lane->sock->sk);
		rswap_lane_break(lane, err);
		release_sock(lane->sock->sk);
	}
	memalloc_noreclaim_restore(noreclaim);
}

/* Ends every part of a lane that is down. */
void rswap_lane_flush(struct rswap_lane *lane)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct sock *sk = lane->sock->sk;
	LIST_HEAD(parts);

	lock_sock(sk);
	if (!lane->up) {
		/* TCP must not send the pages of parts that have ended. A dial is left alone. */
		if (READ_ONCE(lane->used))
			sk->sk_prot->disconnect(sk, 0);
		rswap_lane_set_owed(lane, false);
		rswap_lane_take_parts(lane, &parts);
	}
	release_sock(sk);
	memalloc_noreclaim_restore(noreclaim);
	rswap_parts_give_back(&parts, -ECONNRESET);
}

static void rswap_lane_flush_work(struct work_struct *work)
{
	rswap_lane_flush(container_of(work, struct rswap_lane, flush_work));
}

void rswap_lane_init(struct rswap_lane *lane, struct rswap_link *link, unsigned int index,
		     enum rswap_lane_kind kind)
{
	lane->base = link->target.base;
	lane->link = link;
	lane->index = index;
	lane->kind = kind;
	spin_lock_init(&lane->lock);
	INIT_LIST_HEAD(&lane->queue);
	INIT_LIST_HEAD(&lane->flight);
	INIT_WORK(&lane->flush_work, rswap_lane_flush_work);
}
