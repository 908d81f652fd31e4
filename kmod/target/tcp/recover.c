// SPDX-License-Identifier: GPL-2.0
/*
 * Taking a link out of use, and bringing it back: redialling, probing, and living
 * with a server that has lost its pages.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "link.h"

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

bool rswap_link_trouble(struct rswap_target *target, char text[RSWAP_TROUBLE_LEN])
{
	struct rswap_link *link = rswap_link_of(target);
	struct rswap_result trouble;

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

unsigned long rswap_link_downtime(struct rswap_target *target)
{
	struct rswap_link *link = rswap_link_of(target);
	u64 time;

	spin_lock(&link->trouble_lock);
	time = rswap_link_down(link) ? get_jiffies_64() - link->changed_at : 0;
	spin_unlock(&link->trouble_lock);
	return min_t(u64, time, MAX_JIFFY_OFFSET);
}

static void rswap_link_set_trouble(struct rswap_link *link, struct rswap_result trouble)
{
	lockdep_assert_held(&link->trouble_lock);

	link->trouble = trouble;
	WRITE_ONCE(link->target.shut_out, trouble.failure == RSWAP_FAIL_FULL ||
		   trouble.failure == RSWAP_FAIL_QUOTA || trouble.failure == RSWAP_FAIL_DUPLICATE);
}

/* Takes the link out of use, or only notes a new cause. It has been silent for @ticks. */
void rswap_link_fail(struct rswap_link *link, struct rswap_result trouble, unsigned int ticks)
{
	u64 now = get_jiffies_64();
	bool fell, changed;

	spin_lock(&link->trouble_lock);
	fell = !rswap_link_down(link);
	changed = trouble.err != link->trouble.err || trouble.failure != link->trouble.failure;
	rswap_link_set_trouble(link, trouble);
	WRITE_ONCE(link->probed, 0);
	if (fell) {
		if (link->came_back && now - link->changed_at < RSWAP_RELAPSE_TIME)
			link->hold = clamp_t(unsigned long, 2 * link->hold, RSWAP_MIN_HOLD,
					     RSWAP_MAX_HOLD);
		else
			link->hold = 0;
		link->changed_at = now;
		WRITE_ONCE(link->target.absent_since, now - ticks * RSWAP_TICK);
		/* Pairs with rswap_target_absence(). */
		smp_store_release(&link->target.state, RSWAP_TARGET_DOWN);
	}
	spin_unlock(&link->trouble_lock);

	if (fell) {
		rswap_lanes_break(link, trouble.err);
		rswap_target_changed(&link->target);
	} else if (changed) {
		rswap_changed(link->target.base);
	}
}

/* For a link that has answered its probes. Returns false if it is to be held down. */
static bool rswap_link_revive(struct rswap_link *link)
{
	u64 now = get_jiffies_64();
	bool due;

	spin_lock(&link->trouble_lock);
	due = now - link->changed_at >= link->hold || READ_ONCE(link->target.base->stalled);
	if (due) {
		rswap_link_set_trouble(link, (struct rswap_result){});
		link->changed_at = now;
		link->came_back = true;
		WRITE_ONCE(link->target.state, RSWAP_TARGET_UP);
	}
	spin_unlock(&link->trouble_lock);

	if (due)
		rswap_target_changed(&link->target);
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

void rswap_link_ping(struct rswap_link *link)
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

/* The server no longer knows the session. Its homes stay, empty, in a new one. */
static void rswap_recover_restart(struct rswap_link *link)
{
	/* No home goes in its favour after this, and no answer from the old session counts. */
	rswap_link_fail(link, (struct rswap_result){ -ESTALE, RSWAP_FAIL_REFUSED }, 0);
	rswap_lanes_break(link, -ESTALE);
	link->tcp->targets->session_lost(link->tcp->targets, &link->target);

	get_random_bytes(link->session, sizeof(link->session));
	link->session_asked = false;
	WRITE_ONCE(link->session_made, false);
	atomic_long_inc(&link->restarts);
	WRITE_ONCE(link->target.restarted, true);

	rswap_wake_all(link->target.base);
	rswap_changed(link->target.base);
}

/* While it was away, the new process may have been added under another address. */
static struct rswap_result rswap_recover_identify(struct rswap_link *link)
{
	struct rswap_result result = rswap_dial(&link->control, RSWAP_INTENT_QUERY, 0);
	struct srcu_struct *srcu = &link->tcp->targets->srcu;
	int cookie = srcu_read_lock(srcu);
	struct rswap_link *other;

	rswap_for_each_peer(other, link) {
		if (!result.err && other != link && READ_ONCE(other->session_made) &&
		    READ_ONCE(other->target.instance) == link->target.instance)
			result = (struct rswap_result){ -EALREADY, RSWAP_FAIL_DUPLICATE };
	}
	srcu_read_unlock(srcu, cookie);
	rswap_socket_disconnect(&link->control);
	return result;
}

static struct rswap_result rswap_redial_lanes(struct rswap_link *link)
{
	const struct rswap_result hung_up = { -ECONNRESET, RSWAP_FAIL_HUNG_UP };
	struct rswap_result result = {};
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		if (!READ_ONCE(lane->up) && READ_ONCE(lane->failures) == RSWAP_MAX_FAILURES &&
		    !rswap_link_down(link))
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
		if (!rswap_link_down(link))
			rswap_wake_all(link->target.base);
	}
	return result;
}

static void rswap_redial_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, redial_work.work);
	const struct rswap_result too_large = { -EMSGSIZE, RSWAP_FAIL_SILENT };
	struct rswap_result result;
	unsigned int noreclaim;
	bool probe_lost;
	int probed;

	/* Pairs with rswap_link_start(). */
	if (!smp_load_acquire(&link->started) || rswap_target_closed(&link->target))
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

	if (rswap_target_closed(&link->target))
		return;

	if (result.err) {
		rswap_link_fail(link, result, 0);
		link->backoff = clamp_t(unsigned long, 2 * link->backoff, RSWAP_MIN_BACKOFF,
					RSWAP_MAX_BACKOFF);
		queue_delayed_work(link->dial_wq, &link->redial_work, link->backoff);
		return;
	}

	link->backoff = 0;
	if (!rswap_link_down(link))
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

void rswap_recover_init(struct rswap_link *link)
{
	spin_lock_init(&link->trouble_lock);
	link->probing = -1;
	link->ping = (struct rswap_part){ .op = RSWAP_OP_PING, .end = rswap_ping_end };
	INIT_DELAYED_WORK(&link->redial_work, rswap_redial_work);
}
