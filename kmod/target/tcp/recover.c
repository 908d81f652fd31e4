// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping a link up: noticing silence, redialling, and living with a server
 * that has lost its pages.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/tcp.h>

#include "io/io.h"
#include "link.h"
#include "mm/slots.h"
#include "mm/stall.h"

#define RSWAP_TICK		(HZ / RSWAP_TICKS_PER_S)
#define RSWAP_PING_TICKS	RSWAP_TICKS_PER_S

/* A server is given up after so long without a byte: sooner, if there is another copy. */
#define RSWAP_SILENCE_TICKS	(5 * RSWAP_TICKS_PER_S)
#define RSWAP_SPARE_SILENCE_TICKS (3 * RSWAP_TICKS_PER_S)

/* While another lane moves pages, one may only be in a queue behind those, and gets longer. */
#define RSWAP_QUEUED_PATIENCE	4U

/* A connection that owes replies for so long is dialled anew: it may be the only one stuck. */
#define RSWAP_OWED_TICKS	RSWAP_TICKS_PER_S

#define RSWAP_MIN_BACKOFF	msecs_to_jiffies(5)
#define RSWAP_MAX_BACKOFF	HZ

/* Each fall costs the job a pause. So one that comes soon after a return doubles the hold. */
#define RSWAP_RELAPSE_TIME	(10 * HZ)
#define RSWAP_MIN_HOLD		HZ
#define RSWAP_MAX_HOLD		(32 * HZ)

static const char *const rswap_failure_texts[] = {
	[RSWAP_FAIL_NONE]	= "cannot be dialled",
	[RSWAP_FAIL_CONNECT]	= "cannot be reached",
	[RSWAP_FAIL_SILENT]	= "does not answer",
	[RSWAP_FAIL_HUNG_UP]	= "hangs up",
	[RSWAP_FAIL_PROTOCOL]	= "speaks another protocol",
	[RSWAP_FAIL_VERSION]	= "speaks another protocol version",
	[RSWAP_FAIL_KEY_WRONG]	= "has another key",
	[RSWAP_FAIL_KEY_NEEDED]	= "wants a key",
	[RSWAP_FAIL_KEY_UNUSED]	= "has no key",
	[RSWAP_FAIL_FULL]	= "is full",
	[RSWAP_FAIL_BUSY]	= "has too many clients",
	[RSWAP_FAIL_REFUSED]	= "refuses the session",
	[RSWAP_FAIL_QUOTA]	= "has too small a quota",
	[RSWAP_FAIL_DUPLICATE]	= "is also there under another address",
};

/* Whether the server is out of reach, and if so, words to follow its address. */
bool rswap_link_trouble(struct rswap_link *link, char text[RSWAP_TROUBLE_LEN])
{
	struct rswap_dial_result trouble;

	spin_lock(&link->trouble_lock);
	trouble = link->trouble;
	spin_unlock(&link->trouble_lock);

	if (trouble.err == -ESTALE)
		strscpy(text, "has restarted", RSWAP_TROUBLE_LEN);
	else if (trouble.err == -EMSGSIZE)
		strscpy(text, "is reached by small packets only (check the MTU)",
			RSWAP_TROUBLE_LEN);
	else if (trouble.failure == RSWAP_FAIL_CONNECT)
		snprintf(text, RSWAP_TROUBLE_LEN, "%s (%pe)", rswap_failure_texts[trouble.failure],
			 ERR_PTR(trouble.err));
	else
		strscpy(text, trouble.err ? rswap_failure_texts[trouble.failure] : "",
			RSWAP_TROUBLE_LEN);
	return trouble.err;
}

/* Whether the server has lost the session, and has no room for another of that size. */
bool rswap_link_shut_out(const struct rswap_link *link)
{
	enum rswap_failure failure = READ_ONCE(link->trouble.failure);

	return failure == RSWAP_FAIL_FULL || failure == RSWAP_FAIL_QUOTA ||
	       failure == RSWAP_FAIL_DUPLICATE;
}

/* In jiffies; 0 for a link that is up. */
unsigned long rswap_link_downtime(struct rswap_link *link)
{
	u64 time;

	spin_lock(&link->trouble_lock);
	time = link->down ? get_jiffies_64() - link->changed_at : 0;
	spin_unlock(&link->trouble_lock);
	return min_t(u64, time, MAX_JIFFY_OFFSET);
}

/* Takes the link out of use, or only notes a new cause. It has been silent for @ticks. */
static void rswap_link_fail(struct rswap_link *link, struct rswap_dial_result trouble,
			    unsigned int ticks)
{
	u64 now = get_jiffies_64();
	bool fell, changed;

	spin_lock(&link->trouble_lock);
	fell = !link->down;
	changed = trouble.err != link->trouble.err || trouble.failure != link->trouble.failure;
	link->trouble = trouble;
	WRITE_ONCE(link->probed, 0);
	if (fell) {
		if (link->came_back && now - link->changed_at < RSWAP_RELAPSE_TIME)
			link->hold = clamp_t(unsigned long, 2 * link->hold, RSWAP_MIN_HOLD,
					     RSWAP_MAX_HOLD);
		else
			link->hold = 0;
		link->changed_at = now;
		WRITE_ONCE(link->absent_since, now - ticks * RSWAP_TICK);
		/* Pairs with rswap_io_backdate(). */
		smp_store_release(&link->down, true);
	}
	spin_unlock(&link->trouble_lock);

	if (fell) {
		rswap_link_break(link, trouble.err);
		rswap_io_wake_all(link->dev);
	}
	if (changed)
		rswap_device_changed(link->dev);
}

/* For a link that has answered its probes. Returns false if it is to be held down. */
static bool rswap_link_revive(struct rswap_link *link)
{
	u64 now = get_jiffies_64();
	bool due;

	spin_lock(&link->trouble_lock);
	due = now - link->changed_at >= link->hold || rswap_health_stalled(link->dev);
	if (due) {
		link->trouble = (struct rswap_dial_result){};
		link->changed_at = now;
		link->came_back = true;
		WRITE_ONCE(link->down, false);
	}
	spin_unlock(&link->trouble_lock);

	if (due) {
		rswap_io_wake_all(link->dev);
		rswap_device_changed(link->dev);
	}
	return due;
}

static void rswap_ping_end(struct rswap_part *part, int err)
{
	struct rswap_link *link = container_of(part, struct rswap_link, ping);
	int lane = link->probing;
	bool passed = !err && lane >= 0 && cmpxchg(&link->probed, lane, lane + 1) == lane;

	WRITE_ONCE(link->probing, -1);
	clear_bit_unlock(0, &link->pinging);
	if (passed)
		mod_delayed_work(link->dial_wq, &link->redial_work, 0);
}

static void rswap_link_ping(struct rswap_link *link)
{
	struct rswap_lane *lane = rswap_link_fault_lane(link);

	if (test_and_set_bit_lock(0, &link->pinging))
		return;
	if (rswap_lane_queue(lane, &link->ping))
		rswap_send_kick(lane, false);
	else
		clear_bit_unlock(0, &link->pinging);
}

/* Each connection may take another path, so each is tried. */
static void rswap_link_probe(struct rswap_link *link, int lane)
{
	unsigned int noreclaim;

	if (test_and_set_bit_lock(0, &link->pinging))
		return;

	noreclaim = memalloc_noreclaim_save();
	WRITE_ONCE(link->probing, lane);
	if (!rswap_send_probe(&link->lanes[lane], &link->ping))
		rswap_ping_end(&link->ping, -EBUSY);
	memalloc_noreclaim_restore(noreclaim);
}

/* The lane's socket is locked; may run in softirq. */
void rswap_link_lane_broke(struct rswap_lane *lane, int err)
{
	struct rswap_link *link = lane->link;

	if (err == -EPROTO) {
		atomic_long_inc(&link->protocol_errors);
		rswap_log(warn_ratelimited, link->dev, "malformed reply from %pISpc; redialling",
			  &link->address);
	}

	/* Not at once, or a peer that breaks every connection would make us spin. */
	queue_delayed_work(link->dial_wq, &link->redial_work,
			   min_t(unsigned long, RSWAP_MIN_BACKOFF << lane->failures,
				 RSWAP_MAX_BACKOFF));
}

/* The server no longer knows the session. Its homes stay, empty, in a new one. */
static void rswap_recover_restart(struct rswap_link *link)
{
	/* No home goes in its favour after this, and no answer from the old session counts. */
	rswap_link_fail(link, (struct rswap_dial_result){ -ESTALE, RSWAP_FAIL_REFUSED }, 0);
	rswap_link_break(link, -ESTALE);
	rswap_regions_forget(link->dev, link);

	get_random_bytes(link->session, sizeof(link->session));
	link->session_asked = false;
	WRITE_ONCE(link->session_made, false);
	atomic_long_inc(&link->restarts);
	WRITE_ONCE(link->restarted, true);

	rswap_io_wake_all(link->dev);
	rswap_device_changed(link->dev);
}

/* While it was away, the new process may have been added under another address. */
static struct rswap_dial_result rswap_recover_identify(struct rswap_link *link)
{
	struct rswap_dial_result result = rswap_dial(&link->control, RSWAP_INTENT_QUERY, 0);
	struct rswap_device *dev = link->dev;
	int cookie = srcu_read_lock(&dev->srcu);
	struct rswap_link *other;

	rswap_for_each_link(other, dev) {
		if (!result.err && other != link && READ_ONCE(other->session_made) &&
		    READ_ONCE(other->instance) == link->instance)
			result = (struct rswap_dial_result){ -EALREADY, RSWAP_FAIL_DUPLICATE };
	}
	srcu_read_unlock(&dev->srcu, cookie);
	rswap_socket_disconnect(&link->control);
	return result;
}

static struct rswap_dial_result rswap_redial_lanes(struct rswap_link *link)
{
	const struct rswap_dial_result hung_up = { -ECONNRESET, RSWAP_FAIL_HUNG_UP };
	struct rswap_dial_result result = {};
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		if (!READ_ONCE(lane->up) && READ_ONCE(lane->failures) == RSWAP_MAX_FAILURES &&
		    !READ_ONCE(link->down))
			rswap_link_fail(link, hung_up, 0);
	}

	if (!link->session_made)
		result = rswap_recover_identify(link);

	rswap_for_each_lane(lane, link) {
		if (result.err || READ_ONCE(lane->up))
			continue;
		rswap_lane_flush(lane);
		result = rswap_dial_lane(lane);
		if (result.err)
			break;
		atomic_long_inc(&link->reconnects);
		if (!READ_ONCE(link->down))
			rswap_io_wake_all(link->dev);
	}
	return result;
}

static void rswap_redial_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, redial_work.work);
	const struct rswap_dial_result too_large = { -EMSGSIZE, RSWAP_FAIL_SILENT };
	struct rswap_dial_result result;
	unsigned int noreclaim;
	bool probe_lost;
	int probed;

	/* Pairs with rswap_link_start(). */
	if (!smp_load_acquire(&link->started) || rswap_link_closed(link))
		return;

	probe_lost = xchg(&link->probe_lost, 0);
	noreclaim = memalloc_noreclaim_save();
	result = rswap_redial_lanes(link);
	if (result.err == -ESTALE) {
		probe_lost = false;
		rswap_recover_restart(link);
		result = rswap_redial_lanes(link);
	}
	memalloc_noreclaim_restore(noreclaim);

	if (rswap_link_closed(link))
		return;

	if (result.err) {
		rswap_link_fail(link, result, 0);
		link->backoff = clamp_t(unsigned long, 2 * link->backoff, RSWAP_MIN_BACKOFF,
					RSWAP_MAX_BACKOFF);
		queue_delayed_work(link->dial_wq, &link->redial_work, link->backoff);
		return;
	}

	link->backoff = 0;
	if (!READ_ONCE(link->down))
		return;

	/* The handshakes before and after it were answered. */
	if (probe_lost)
		rswap_link_fail(link, too_large, 0);

	probed = READ_ONCE(link->probed);
	if (probed < link->nr_lanes)
		rswap_link_probe(link, probed);
	else if (rswap_link_revive(link))
		return;
	queue_delayed_work(link->dial_wq, &link->redial_work, RSWAP_TICK);
}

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
	const struct rswap_dial_result silence = { -ETIMEDOUT, RSWAP_FAIL_SILENT };
	struct rswap_device *dev = link->dev;
	unsigned int patience = RSWAP_SILENCE_TICKS;
	unsigned int noreclaim = memalloc_noreclaim_save();
	unsigned int broken = 0;
	struct rswap_lane *lane;
	bool silent = false, moves = false;

	if (dev->copies > 1 || dev->spill)
		patience = RSWAP_SPARE_SILENCE_TICKS;
	rswap_for_each_lane(lane, link)
		moves |= lane->moves;
	rswap_for_each_lane(lane, link) {
		silent |= rswap_watch_lane(lane, patience, moves);
		broken += !READ_ONCE(lane->up);
	}
	if (rswap_slow_judge(link)) {
		rswap_io_wake_all(dev);
		rswap_device_changed(dev);
	}
	memalloc_noreclaim_restore(noreclaim);

	/* A dial may take longer than a write should wait for it. */
	link->broken_ticks += moves ? 1 : RSWAP_QUEUED_PATIENCE;
	if (moves)
		WRITE_ONCE(link->queued,
			   link->queued + RSWAP_TICK - RSWAP_TICK / RSWAP_QUEUED_PATIENCE);
	if (!broken || READ_ONCE(link->down) ||
	    atomic_long_read(&link->reconnects) != link->seen_reconnects)
		link->broken_ticks = 0;
	link->seen_reconnects = atomic_long_read(&link->reconnects);
	if (silent || link->broken_ticks >= patience * RSWAP_QUEUED_PATIENCE)
		rswap_link_fail(link, silence, patience - 1);
	if (rswap_health_blocks_writes(dev) && READ_ONCE(dev->swaps))
		rswap_stall_goes_on(dev->timeout_ms);
	else if (READ_ONCE(dev->swaps))
		rswap_slots_suspect(atomic_long_read(&dev->pages.lost));

	if (++link->idle_ticks >= RSWAP_PING_TICKS &&
	    !rswap_lane_busy(rswap_link_fault_lane(link))) {
		link->idle_ticks = 0;
		rswap_link_ping(link);
	}
	queue_delayed_work(dev->io_wq, &link->watchdog_work, RSWAP_TICK);
}

void rswap_recover_init(struct rswap_link *link)
{
	spin_lock_init(&link->trouble_lock);
	link->probing = -1;
	link->ping = (struct rswap_part){ .op = RSWAP_OP_PING, .end = rswap_ping_end };
	INIT_DELAYED_WORK(&link->redial_work, rswap_redial_work);
	INIT_DELAYED_WORK(&link->watchdog_work, rswap_watchdog_work);
}
