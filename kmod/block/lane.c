// SPDX-License-Identifier: GPL-2.0
/*
 * A lane's life, and the end of each request on it.
 */
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <net/sock.h>

#include "device.h"
#include "link.h"

/* After a failure, too, the caller calls rswap_lane_destroy(). */
int rswap_lane_init(struct rswap_lane *lane, struct rswap_link *link, unsigned int index,
		    enum rswap_lane_kind kind)
{
	lane->dev = link->dev;
	lane->link = link;
	lane->index = index;
	lane->kind = kind;
	spin_lock_init(&lane->lock);
	init_waitqueue_head(&lane->room_wait);
	rswap_send_init(lane);
	rswap_receive_init(lane);

	lane->ring = kvcalloc(RSWAP_RING_SLOTS, sizeof(*lane->ring), GFP_KERNEL);
	if (!lane->ring)
		return -ENOMEM;

	if (kind == RSWAP_LANE_WRITE) {
		lane->tx.bounce = kmalloc(RSWAP_PAGE_SIZE, GFP_KERNEL);
		if (!lane->tx.bounce)
			return -ENOMEM;
	}
	return 0;
}

/* The lane is down for good, and nobody is left to kick it. */
void rswap_lane_destroy(struct rswap_lane *lane)
{
	cancel_delayed_work_sync(&lane->resume_work);
	cancel_work_sync(&lane->send_work);
	cancel_work_sync(&lane->receive_work);
	rswap_socket_destroy(lane);
	kfree(lane->tx.bounce);
	kvfree(lane->ring);
}

static void rswap_lane_end_bio(struct rswap_lane *lane, const struct rswap_slot *slot, u64 now)
{
	struct rswap_device *dev = lane->dev;
	struct bio *bio = slot->bio;

	bio_end_io_acct(bio, slot->queued_jiffies);

	if (unlikely(lane->rx.mismatch)) {
		lane->rx.mismatch = false;
		if (!bio->bi_status && slot->retries < RSWAP_READ_RETRIES) {
			rswap_submit_retry(dev, bio, slot->retries);
			return;
		}
		rswap_log(err_ratelimited, dev, "wrong data from the server near page %u",
			  slot->page);
		bio->bi_status = BLK_STS_IOERR;
	}

	if (unlikely(bio->bi_status))
		rswap_count(dev, io_errors, 1);
	else if (slot->op == RSWAP_OP_READ)
		rswap_latency_record(&dev->stats->read, now - slot->queued_ns);
	else
		rswap_latency_record(&dev->stats->write, now - slot->queued_ns);
	bio_endio(bio);
}

/* Ends the oldest @slots. The socket is locked; may run in softirq. */
void rswap_lane_finish(struct rswap_lane *lane, u32 slots, blk_status_t status)
{
	u32 done = lane->done;
	u64 now = 0;

	for (; slots; slots--, done++) {
		const struct rswap_slot *slot = rswap_lane_slot(lane, done);

		if (!slot->bio) {
			if (status)
				rswap_free_again(lane->dev, slot->page, slot->count);
			continue;
		}
		if (status)
			slot->bio->bi_status = status;
		if (slot->last) {
			now = now ?: ktime_get_ns();
			rswap_lane_end_bio(lane, slot, now);
		}
	}

	if (!status)
		WRITE_ONCE(lane->setbacks, 0);

	/* Pairs with rswap_lane_room(). */
	smp_store_release(&lane->done, done);
	if (wq_has_sleeper(&lane->room_wait) && rswap_lane_room(lane) >= RSWAP_CHUNK_PAGES)
		wake_up_all(&lane->room_wait);
}

/* Gives up on the connection. The socket is locked; may run in softirq. */
void rswap_lane_break(struct rswap_lane *lane, int err)
{
	if (!lane->up)
		return;
	WRITE_ONCE(lane->up, false);
	if (lane->done != rswap_lane_head(lane))
		WRITE_ONCE(lane->setbacks, min(lane->setbacks + 1, RSWAP_MAX_SETBACKS));
	rswap_link_lane_broke(lane, err);
}

/* Fails the requests that have waited too long. The socket is locked. */
void rswap_lane_expire(struct rswap_lane *lane, u64 queued_before_ns)
{
	u32 head = rswap_lane_head(lane);
	u32 slots = 0;

	while (lane->done + slots != head &&
	       rswap_lane_slot(lane, lane->done + slots)->queued_ns < queued_before_ns)
		slots++;
	if (!slots)
		return;

	/* Their replies may yet come, and their writes must be fenced off. */
	rswap_lane_break(lane, -ETIMEDOUT);
	rswap_socket_purge(lane);
	rswap_lane_finish(lane, slots, BLK_STS_IOERR);
	WRITE_ONCE(lane->sent, lane->done);
}

/*
 * Nothing stops a user of O_DIRECT from changing a page while it is written.
 * The server then finds the wrong sum and hangs up, and would do so for ever.
 */
static void rswap_lane_find_unstable(struct rswap_lane *lane)
{
	u32 head = rswap_lane_head(lane);
	u32 cursor;

	for (cursor = lane->done; cursor != head; cursor++) {
		struct rswap_slot *slot = rswap_lane_slot(lane, cursor);

		if (slot->op == RSWAP_OP_WRITE &&
		    slot->sum != rswap_sum_page(slot->bio, slot->iter))
			slot->unstable = true;
	}
}

/* Takes a connection into use after its handshake. */
void rswap_lane_start(struct rswap_lane *lane)
{
	struct sock *sk = lane->sock->sk;

	lock_sock(sk);
	rswap_lane_find_unstable(lane);
	WRITE_ONCE(lane->sent, lane->done);
	lane->tx.slots = 0;
	lane->rx.pages = 0;
	lane->rx.offset = 0;
	lane->progress_at = jiffies;
	lane->used = true;
	WRITE_ONCE(lane->up, true);

	/* Until now the callbacks only woke the dialler. */
	if (sk->sk_state != TCP_ESTABLISHED)
		rswap_lane_break(lane, -ECONNRESET);
	else
		rswap_receive_ready(lane);
	release_sock(sk);

	rswap_send_kick(lane, false);
}

/* Fails every request. The link is closed, so no more can come. */
void rswap_lane_stop(struct rswap_lane *lane)
{
	unsigned int noreclaim;

	if (!lane->sock)
		return;

	/* Whoever saw the link open has now published their slots. */
	spin_lock(&lane->lock);
	spin_unlock(&lane->lock);

	noreclaim = memalloc_noreclaim_save();
	lock_sock(lane->sock->sk);
	WRITE_ONCE(lane->up, false);
	rswap_lane_expire(lane, U64_MAX);
	release_sock(lane->sock->sk);
	memalloc_noreclaim_restore(noreclaim);
}
