// SPDX-License-Identifier: GPL-2.0
/*
 * From the ring to the socket.
 *
 * The sender holds the socket's lock while it looks at a bio, and replies are
 * handled under the same lock. So not even a reply that comes too early can end
 * a bio whose pages are still being sent. The sender never waits for the
 * network: it keeps its place and is called again.
 */
#include <linux/sched/mm.h>

#include "compat.h"
#include "device.h"
#include "lane.h"

#define RSWAP_SEND_FLAGS	(MSG_DONTWAIT | MSG_NOSIGNAL)
/* Nothing tells when an allocation that failed would succeed. */
#define RSWAP_RESUME_DELAY	msecs_to_jiffies(20)

/* Whether a later write to the same page has set its mark. */
static bool rswap_send_superseded(struct rswap_lane *lane, u32 page)
{
	u32 cursor;

	lockdep_assert_held(&lane->lock);

	for (cursor = lane->sent + 1; cursor != lane->head; cursor++) {
		const struct rswap_slot *slot = rswap_lane_slot(lane, cursor);

		if (slot->op == RSWAP_OP_WRITE && slot->page == page)
			return true;
	}
	return false;
}

static void rswap_send_bounce(struct rswap_lane *lane, struct rswap_slot *slot)
{
	char *to = lane->tx.bounce;
	struct bvec_iter iter;
	struct bio_vec bv;
	u32 sum;

	__bio_for_each_segment(bv, slot->bio, iter, slot->iter) {
		memcpy_from_bvec(to, &bv);
		to += bv.bv_len;
	}

	sum = rswap_sum(lane->tx.bounce, RSWAP_PAGE_SIZE);
	spin_lock(&lane->lock);
	if (!rswap_send_superseded(lane, slot->page))
		rswap_pages_replace(&lane->dev->pages, slot->page, rswap_mark_of_sum(slot->sum),
				    rswap_mark_of_sum(sum));
	spin_unlock(&lane->lock);
	slot->sum = sum;
}

/* Makes a frame of as many of the next @available slots as go together. */
static void rswap_send_build(struct rswap_lane *lane, u32 available)
{
	struct rswap_slot *first = rswap_lane_slot(lane, lane->sent);
	struct rswap_tx *tx = &lane->tx;
	struct rswap_frame *frame = &tx->head.frame;
	u32 extents = 0, pages = 0, sum = 0, next = 0;
	u32 slots;

	available = min(available, RSWAP_CHUNK_PAGES);
	if (unlikely(first->unstable)) {
		rswap_send_bounce(lane, first);
		available = 1;
	}

	for (slots = 0; slots < available; slots++) {
		const struct rswap_slot *slot = rswap_lane_slot(lane, lane->sent + slots);
		u32 count = slot->op == RSWAP_OP_FREE ? slot->count : 1;

		if (slot->op != first->op || slot->unstable != first->unstable)
			break;

		if (extents && slot->page == next) {
			le32_add_cpu(&tx->head.extents[extents - 1].count, count);
		} else {
			tx->head.extents[extents].first = cpu_to_le32(slot->page);
			tx->head.extents[extents++].count = cpu_to_le32(count);
		}
		next = slot->page + count;
		pages += count;
		if (slot->op == RSWAP_OP_WRITE)
			sum += slot->sum;
	}

	first->frame_slots = slots;
	first->frame_pages = pages;

	tx->slots = slots;
	tx->head_len = sizeof(*frame) + extents * sizeof(struct rswap_extent);
	tx->data_len = first->op == RSWAP_OP_WRITE ? pages * RSWAP_PAGE_SIZE : 0;
	tx->offset = 0;

	frame->op = first->op;
	frame->flags = 0;
	if (first->op == RSWAP_OP_READ && lane->kind == RSWAP_LANE_WRITE)
		frame->flags = RSWAP_FRAME_ORDERED;
	frame->extents = cpu_to_le16(extents);
	frame->pages = cpu_to_le32(pages);
	frame->data_sum = cpu_to_le32(sum);
	frame->tag = cpu_to_le64(lane->sent);
	frame->check = cpu_to_le32(rswap_sum((void *)&tx->head + sizeof(frame->check),
					     tx->head_len - sizeof(frame->check)));
}

static int rswap_send_copy(struct rswap_lane *lane, void *data, size_t len, bool more)
{
	struct msghdr msg = { .msg_flags = RSWAP_SEND_FLAGS | (more ? MSG_MORE : 0) };
	struct kvec vec = { .iov_base = data, .iov_len = len };

	iov_iter_kvec(&msg.msg_iter, ITER_SOURCE, &vec, 1, len);
	return tcp_sendmsg_locked(lane->sock->sk, &msg, len);
}

/* Sends the frame's pages from @offset on, as far as @bvecs can describe them. */
static int rswap_send_pages(struct rswap_lane *lane, u32 offset)
{
	struct msghdr msg = { .msg_flags = RSWAP_SEND_FLAGS };
	struct rswap_tx *tx = &lane->tx;
	bool by_reference = true;
	u32 end = offset;
	unsigned int n;

	for (n = 0; n < ARRAY_SIZE(tx->bvecs) && end < tx->data_len; n++) {
		const struct rswap_slot *slot;
		struct bvec_iter iter;

		slot = rswap_lane_slot(lane, lane->sent + end / RSWAP_PAGE_SIZE);
		iter = slot->iter;
		if (end % RSWAP_PAGE_SIZE)
			bio_advance_iter(slot->bio, &iter, end % RSWAP_PAGE_SIZE);

		tx->bvecs[n] = bio_iter_iovec(slot->bio, iter);
		by_reference &= sendpage_ok(tx->bvecs[n].bv_page);
		end += tx->bvecs[n].bv_len;
	}

	if (end < tx->data_len)
		msg.msg_flags |= MSG_MORE;
	iov_iter_bvec(&msg.msg_iter, ITER_SOURCE, tx->bvecs, n, end - offset);
	if (by_reference)
		return rswap_compat_splice_locked(lane->sock->sk, &msg);
	return tcp_sendmsg_locked(lane->sock->sk, &msg, end - offset);
}

static int rswap_send_rest(struct rswap_lane *lane)
{
	struct rswap_tx *tx = &lane->tx;

	while (tx->offset < tx->head_len + tx->data_len) {
		u32 data_offset = tx->offset - tx->head_len;
		int sent;

		if (tx->offset < tx->head_len)
			sent = rswap_send_copy(lane, (void *)&tx->head + tx->offset,
					       tx->head_len - tx->offset, tx->data_len);
		else if (unlikely(rswap_lane_slot(lane, lane->sent)->unstable))
			sent = rswap_send_copy(lane, tx->bounce + data_offset,
					       tx->data_len - data_offset, false);
		else
			sent = rswap_send_pages(lane, data_offset);

		if (sent <= 0)
			return sent ?: -EAGAIN;
		tx->offset += sent;
	}

	WRITE_ONCE(lane->sent, lane->sent + tx->slots);
	tx->slots = 0;
	return 0;
}

/* Sends one frame, and returns whether another can follow at once. May sleep. */
static bool rswap_send_frame(struct rswap_lane *lane)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct sock *sk = lane->sock->sk;
	bool more = false;
	u32 unsent;
	int err;

	lock_sock(sk);
	unsent = rswap_lane_unsent(lane);
	if (lane->up && unsent) {
		if (!lane->tx.slots)
			rswap_send_build(lane, unsent);

		lane->tx.active = true;
		err = rswap_send_rest(lane);
		lane->tx.active = false;
		if (err == -EAGAIN)
			queue_delayed_work(lane->dev->io_wq, &lane->resume_work,
					   RSWAP_RESUME_DELAY);
		else if (err)
			rswap_lane_break(lane, err);
		else
			more = rswap_lane_unsent(lane);
	}
	release_sock(sk);

	memalloc_noreclaim_restore(noreclaim);
	return more;
}

static void rswap_send_work(struct work_struct *work)
{
	struct rswap_lane *lane = container_of(work, struct rswap_lane, send_work);
	unsigned int frames = RSWAP_RING_SLOTS / RSWAP_CHUNK_PAGES;

	while (rswap_send_frame(lane)) {
		/* On the rescuer, the other lanes wait for this one. */
		if (!--frames) {
			queue_work(lane->dev->io_wq, work);
			break;
		}
		cond_resched();
	}
}

static void rswap_send_resume(struct work_struct *work)
{
	rswap_send_kick(container_of(work, struct rswap_lane, resume_work.work), false);
}

/*
 * Sees to it that what is in the ring gets sent. Any context, unless @may_sleep.
 *
 * On an idle lane the caller sends, which spares a lone request the thread hop.
 * On a busy one the worker does, and the caller goes on filling the next frame.
 */
void rswap_send_kick(struct rswap_lane *lane, bool may_sleep)
{
	u32 unsent = rswap_lane_unsent(lane);

	if (!unsent)
		return;
	if (may_sleep && unsent < RSWAP_CHUNK_PAGES &&
	    READ_ONCE(lane->sent) == READ_ONCE(lane->done) && !rswap_send_frame(lane))
		return;
	queue_work(lane->dev->io_wq, &lane->send_work);
}

void rswap_send_init(struct rswap_lane *lane)
{
	INIT_WORK(&lane->send_work, rswap_send_work);
	INIT_DELAYED_WORK(&lane->resume_work, rswap_send_resume);
}
