// SPDX-License-Identifier: GPL-2.0
/*
 * From the socket to the parts. Nothing that the server sends is trusted: the
 * only reply accepted is the very one that the oldest request must get.
 *
 * Everything here runs with the socket locked, and may run in softirq.
 */
#include <linux/highmem.h>
#include <linux/sched/mm.h>
#include <net/tcp.h>

#include "base/base.h"
#include "codec/sum.h"
#include "lane.h"

static struct rswap_part *rswap_receive_part(const struct rswap_lane *lane)
{
	return list_first_entry(&lane->flight, struct rswap_part, node);
}

static bool rswap_reply_wanted(const struct rswap_lane *lane)
{
	return lane->rx.tag >= lane->rx.first_wanted;
}

static bool rswap_reply_expected(const struct rswap_lane *lane, const struct rswap_frame *reply)
{
	struct rswap_frame expected = {};

	if (lane->rx.tag == lane->tx.tag)
		return false;

	if (rswap_reply_wanted(lane)) {
		expected.op = rswap_receive_part(lane)->op | RSWAP_OP_REPLY;
		expected.pages = cpu_to_le32(rswap_receive_part(lane)->frame_pages);
	} else if (le32_to_cpu(reply->pages) <= RSWAP_FRAME_PAGES) {
		/* What was asked is forgotten, and nothing of the reply is used. */
		expected.op = (reply->pages ? RSWAP_OP_READ : RSWAP_OP_PING) | RSWAP_OP_REPLY;
		expected.pages = reply->pages;
	}
	expected.tag = cpu_to_le64(lane->rx.tag);
	expected.check = cpu_to_le32(rswap_sum((void *)&expected + sizeof(expected.check),
					       sizeof(expected) - sizeof(expected.check)));
	return !memcmp(reply, &expected, sizeof(expected));
}

/* Ends the oldest part, and returns whether its frame has another. */
static bool rswap_receive_end(struct rswap_lane *lane)
{
	struct rswap_part *part = rswap_receive_part(lane);
	bool more = !part->ends_frame;

	WRITE_ONCE(lane->failures, 0);
	if (!more)
		rswap_lane_replied(lane);
	list_del(&part->node);
	part->end(part, 0);
	return more;
}

static void rswap_receive_expect_pages(struct rswap_lane *lane)
{
	const struct rswap_part *part = rswap_receive_part(lane);

	lane->rx.pages = part->pages;
	lane->rx.walk = rswap_walk_start(part->data);
}

/* Each of the next three takes some of the @len bytes, and returns how many. */
static int rswap_receive_header(struct rswap_lane *lane, struct sk_buff *skb,
				unsigned int offset, size_t len)
{
	struct rswap_rx *rx = &lane->rx;
	const struct rswap_part *part;
	bool wanted;

	len = min(len, sizeof(rx->frame) - rx->offset);
	if (skb_copy_bits(skb, offset, (void *)&rx->frame + rx->offset, len))
		return -EFAULT;
	rx->offset += len;
	if (rx->offset < sizeof(rx->frame))
		return len;

	rx->offset = 0;
	if (!rswap_reply_expected(lane, &rx->frame))
		return -EPROTO;
	wanted = rswap_reply_wanted(lane);
	rx->tag++;
	if (rx->frame.op == (RSWAP_OP_READ | RSWAP_OP_REPLY))
		rx->left = le32_to_cpu(rx->frame.pages) * RSWAP_PAGE_SIZE;
	if (unlikely(!wanted)) {
		if (!rx->left)
			rswap_lane_replied(lane);
		return len;
	}

	part = rswap_receive_part(lane);
	rswap_lane_answered(lane, part);
	rswap_send_follow(lane);
	switch (part->op) {
	case RSWAP_OP_READ:
		rswap_count(lane->base, read_frames, 1);
		rswap_count(lane->base, read_pages, part->frame_pages);
		WRITE_ONCE(lane->read_pages, lane->read_pages + part->frame_pages);
		rswap_receive_expect_pages(lane);
		return len;
	case RSWAP_OP_WRITE:
		rswap_count(lane->base, write_frames, 1);
		rswap_count(lane->base, written_pages, part->frame_pages);
		break;
	case RSWAP_OP_FREE:
		rswap_count(lane->base, freed_pages, part->frame_pages);
		break;
	}
	while (rswap_receive_end(lane))
		;
	return len;
}

static int rswap_receive_page(struct rswap_lane *lane, struct sk_buff *skb,
			      unsigned int offset, size_t len)
{
	struct rswap_rx *rx = &lane->rx;
	unsigned int index = __ffs64(rx->pages);
	struct bio_vec bv = rswap_walk_to(&rx->walk, index);
	void *to;
	int err;

	len = min_t(size_t, len, RSWAP_PAGE_SIZE - rx->offset);
	to = bvec_kmap_local(&bv);
	err = skb_copy_bits(skb, offset, to + rx->offset, len);
	kunmap_local(to);
	if (err)
		return err;

	rx->left -= len;
	rx->offset += len;
	if (rx->offset < RSWAP_PAGE_SIZE)
		return len;

	flush_dcache_page(bv.bv_page);
	rswap_data_check(rswap_receive_part(lane)->data, index, bv);
	rx->offset = 0;
	rx->pages &= rx->pages - 1;
	if (!rx->pages && rswap_receive_end(lane))
		rswap_receive_expect_pages(lane);
	return len;
}

static int rswap_receive_unwanted(struct rswap_lane *lane, size_t len)
{
	len = min_t(size_t, len, lane->rx.left);
	lane->rx.left -= len;
	if (!lane->rx.left)
		rswap_lane_replied(lane);
	return len;
}

static int rswap_receive_skb(read_descriptor_t *desc, struct sk_buff *skb, unsigned int offset,
			     size_t len)
{
	struct rswap_lane *lane = desc->arg.data;
	size_t used = 0;

	while (used < len) {
		int ret;

		if (lane->rx.pages)
			ret = rswap_receive_page(lane, skb, offset + used, len - used);
		else if (lane->rx.left)
			ret = rswap_receive_unwanted(lane, len - used);
		else
			ret = rswap_receive_header(lane, skb, offset + used, len - used);

		if (ret < 0) {
			rswap_lane_break(lane, ret);
			desc->count = 0;
			return ret;
		}
		used += ret;
	}
	return used;
}

static void rswap_receive(struct rswap_lane *lane)
{
	read_descriptor_t desc = { .arg.data = lane, .count = 1 };

	if (lane->up)
		tcp_read_sock(lane->sock->sk, &desc, rswap_receive_skb);
}

/* Takes in what has arrived. This alone locks the socket itself, and may sleep. */
void rswap_receive_now(struct rswap_lane *lane)
{
	unsigned int noreclaim = memalloc_noreclaim_save();

	lock_sock(lane->sock->sk);
	rswap_receive(lane);
	release_sock(lane->sock->sk);
	memalloc_noreclaim_restore(noreclaim);
}

static void rswap_receive_work(struct work_struct *work)
{
	rswap_receive_now(container_of(work, struct rswap_lane, receive_work));
}

/*
 * Faults and acknowledgements are small and urgent, and end right in the
 * socket's callback. Bulk data is copied and summed by a worker, so that it
 * does not hold up the softirq that faults also come through.
 */
void rswap_receive_ready(struct rswap_lane *lane)
{
	if (lane->kind == RSWAP_LANE_READ || lane->kind == RSWAP_LANE_AHEAD)
		queue_work_node(lane->node, lane->base->wq, &lane->receive_work);
	else
		rswap_receive(lane);
}

void rswap_receive_init(struct rswap_lane *lane)
{
	INIT_WORK(&lane->receive_work, rswap_receive_work);
}
