// SPDX-License-Identifier: GPL-2.0
/*
 * From a bio to a lane. The driver takes bios, not requests: merging helps only
 * neighbours, while a frame carries pages from anywhere, and the block layer's
 * timeouts are of no use to a device that would rather wait than fail.
 */
#include <linux/sched/mm.h>

#include "device.h"
#include "link.h"

/* So many pages of one plug count as a fault and its readahead. The rest is bulk. */
#define RSWAP_FAULT_PAGES	32U

static_assert(RSWAP_STRIPE_PAGES % RSWAP_CHUNK_PAGES == 0);

struct rswap_plug {
	struct blk_plug_cb cb;
	bool pinned;
	unsigned int read_pages;
	unsigned int held_pages;	/* since the last kick */
	DECLARE_BITMAP(lanes, RSWAP_MAX_LANES);		/* to kick */
};

/* A bio of at most one chunk, on its way into a ring. */
struct rswap_io {
	struct rswap_device *dev;
	struct bio *bio;
	struct rswap_lane *lane;
	u32 first;
	u32 count;
	u8 op;
	u8 retries;
	u64 start_ns;
	u32 sums[RSWAP_CHUNK_PAGES];	/* of a write */
};

static void rswap_unplug(struct blk_plug_cb *cb, bool from_schedule)
{
	struct rswap_plug *plug = container_of(cb, struct rswap_plug, cb);
	struct rswap_device *dev = cb->data;
	unsigned int index;

	for_each_set_bit(index, plug->lanes, RSWAP_MAX_LANES)
		rswap_send_kick(&dev->link->lanes[index], !from_schedule);
	kfree(plug);
	percpu_ref_put(&dev->disk->queue->q_usage_counter);
}

/* The plug can be flushed, and freed, whenever the task sleeps. */
static struct rswap_plug *rswap_plug_get(struct rswap_device *dev)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct blk_plug_cb *cb = blk_check_plugged(rswap_unplug, dev, sizeof(struct rswap_plug));
	struct rswap_plug *plug;

	memalloc_noreclaim_restore(noreclaim);
	if (!cb)
		return NULL;

	/* A plug may outlive its bios, and so the last close. This holds off del_gendisk(). */
	plug = container_of(cb, struct rswap_plug, cb);
	if (!plug->pinned) {
		percpu_ref_get(&dev->disk->queue->q_usage_counter);
		plug->pinned = true;
	}
	return plug;
}

static void rswap_io_init(struct rswap_io *io, struct rswap_device *dev, struct bio *bio, u8 op)
{
	io->dev = dev;
	io->bio = bio;
	io->first = bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT;
	io->count = bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT;
	io->op = op;
	io->retries = 0;
	io->start_ns = ktime_get_ns();
}

static void rswap_io_fail(struct rswap_io *io)
{
	rswap_count(io->dev, io_errors, 1);
	bio_io_error(io->bio);
}

static void rswap_io_zero_page(struct rswap_io *io, struct bvec_iter page)
{
	struct bvec_iter iter;
	struct bio_vec bv;

	__bio_for_each_segment(bv, io->bio, iter, page)
		memzero_bvec(&bv);
	rswap_count(io->dev, zero_pages, 1);
}

/*
 * Fills slots for the pages that need the server. Returns how many, or -EIO for
 * a read of a lost page.
 */
static int rswap_io_fill(struct rswap_io *io)
{
	struct rswap_pages *pages = &io->dev->pages;
	struct bvec_iter iter = io->bio->bi_iter;
	int slots = 0;
	u32 i;

	for (i = 0; i < io->count; i++) {
		struct rswap_slot *slot = rswap_lane_slot(io->lane, io->lane->head + slots);

		if (i)
			bio_advance_iter(io->bio, &iter, RSWAP_PAGE_SIZE);
		slot->bio = io->bio;
		slot->iter = iter;
		slot->iter.bi_size = RSWAP_PAGE_SIZE;
		slot->page = io->first + i;
		slot->op = io->op;
		slot->retries = io->retries;
		slot->last = false;
		slot->unstable = false;
		slot->queued_ns = io->start_ns;

		if (io->op == RSWAP_OP_WRITE) {
			slot->sum = io->sums[i];
			rswap_pages_set(pages, slot->page, rswap_mark_of_sum(slot->sum));
			slots++;
			continue;
		}

		slot->mark = rswap_pages_get(pages, slot->page);
		if (slot->mark == RSWAP_MARK_LOST)
			return -EIO;
		if (slot->mark == RSWAP_MARK_EMPTY)
			rswap_io_zero_page(io, slot->iter);
		else
			slots++;
	}
	return slots;
}

/* Every bio asks for the same room, so that small ones cannot starve large ones. */
static bool rswap_lane_admits(const struct rswap_lane *lane)
{
	return rswap_lane_room(lane) >= RSWAP_CHUNK_PAGES || rswap_link_closed(lane->link);
}

/* Queues or ends the bio, unless the lane is full. Does not sleep. */
static bool rswap_io_try_queue(struct rswap_io *io)
{
	struct rswap_lane *lane = io->lane;
	int slots;

	spin_lock(&lane->lock);
	if (!rswap_lane_admits(lane)) {
		spin_unlock(&lane->lock);
		return false;
	}

	slots = rswap_link_closed(lane->link) ? -EIO : rswap_io_fill(io);
	if (slots > 0) {
		struct rswap_slot *last = rswap_lane_slot(lane, lane->head + slots - 1);

		last->last = true;
		last->queued_jiffies = bio_start_io_acct(io->bio);
		rswap_lane_publish(lane, lane->head + slots);
	}
	spin_unlock(&lane->lock);

	if (slots < 0)
		rswap_io_fail(io);
	else if (!slots)
		bio_endio(io->bio);
	return true;
}

/* A full lane holds the submitter back, as a disk's full queue would. */
static bool rswap_io_wait(struct rswap_io *io)
{
	u64 timeout = io->dev->timeout_ns;
	DEFINE_WAIT(wait);

	if (timeout && ktime_get_ns() - io->start_ns > timeout)
		return false;

	/* Short sleeps also tell the hung-task detector that this wait is meant. */
	prepare_to_wait(&io->lane->room_wait, &wait, TASK_UNINTERRUPTIBLE);
	if (!rswap_lane_admits(io->lane))
		io_schedule_timeout(HZ / 4);
	finish_wait(&io->lane->room_wait, &wait);
	return true;
}

static struct rswap_lane *rswap_io_read_lane(struct rswap_io *io)
{
	struct rswap_plug *plug = rswap_plug_get(io->dev);
	unsigned int pages = io->count;

	if (plug) {
		pages += plug->read_pages;
		plug->read_pages = min(pages, RSWAP_FAULT_PAGES);
	}
	if (pages > RSWAP_FAULT_PAGES || io->bio->bi_opf & REQ_RAHEAD)
		return rswap_link_read_lane(io->dev->link, io->first);
	return rswap_link_fault_lane(io->dev->link);
}

static void rswap_io_sum(struct rswap_io *io)
{
	struct bvec_iter iter = io->bio->bi_iter;
	u32 i;

	for (i = 0; i < io->count; i++) {
		io->sums[i] = rswap_sum_page(io->bio, iter);
		bio_advance_iter(io->bio, &iter, RSWAP_PAGE_SIZE);
	}
}

static void rswap_submit_chunk(struct rswap_device *dev, struct bio *bio)
{
	struct rswap_plug *plug;
	struct rswap_io io;

	rswap_io_init(&io, dev, bio, bio_op(bio) == REQ_OP_WRITE ? RSWAP_OP_WRITE : RSWAP_OP_READ);
	if (io.op == RSWAP_OP_WRITE) {
		rswap_io_sum(&io);
		io.lane = rswap_link_write_lane(dev->link, io.first);
	} else {
		io.lane = rswap_io_read_lane(&io);
	}

	while (!rswap_io_try_queue(&io)) {
		if (!rswap_io_wait(&io)) {
			rswap_io_fail(&io);
			return;
		}
	}

	/* More is coming under a plug, but a frame's worth has nothing to wait for. */
	plug = rswap_plug_get(dev);
	if (plug) {
		__set_bit(io.lane->index, plug->lanes);
		plug->held_pages += io.count;
		if (plug->held_pages < RSWAP_CHUNK_PAGES)
			return;
		plug->held_pages = 0;
	}
	rswap_send_kick(io.lane, !plug);
}

/* Returns the part of @bio in its first chunk, and sends the rest round again. */
static struct bio *rswap_split(struct rswap_device *dev, struct bio *bio)
{
	const unsigned int chunk = RSWAP_CHUNK_PAGES << RSWAP_SECTORS_SHIFT;
	unsigned int sectors = chunk - (bio->bi_iter.bi_sector & (chunk - 1));
	struct bio *front;

	if (bio_sectors(bio) <= sectors)
		return bio;

	front = bio_split(bio, sectors, GFP_NOIO, &dev->disk->bio_split);
	if (IS_ERR_OR_NULL(front)) {
		bio_io_error(bio);
		return NULL;
	}
	bio_chain(front, bio);
	submit_bio_noacct(bio);
	return front;
}

static void rswap_submit_discard(struct rswap_device *dev, struct bio *bio)
{
	u32 page = bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT;
	u32 end = page + (bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT);
	unsigned long start = bio_start_io_acct(bio);

	for (; page < end; page += RSWAP_STRIPE_PAGES) {
		rswap_free_pages(dev, page, min(end - page, RSWAP_STRIPE_PAGES));
		cond_resched();
	}
	bio_end_io_acct(bio, start);
	bio_endio(bio);
}

/* May sleep, and may be called in reclaim. */
void rswap_submit_bio(struct bio *bio)
{
	struct rswap_device *dev = bio->bi_bdev->bd_disk->private_data;

	if (!IS_ALIGNED(bio->bi_iter.bi_sector << SECTOR_SHIFT | bio->bi_iter.bi_size,
			RSWAP_PAGE_SIZE)) {
		bio_io_error(bio);
		return;
	}

	switch (bio_op(bio)) {
	case REQ_OP_READ:
	case REQ_OP_WRITE:
		bio = rswap_split(dev, bio);
		if (bio)
			rswap_submit_chunk(dev, bio);
		break;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		rswap_submit_discard(dev, bio);
		break;
	default:
		bio->bi_status = BLK_STS_NOTSUPP;
		bio_endio(bio);
	}
}

/*
 * Repeats a read whose checksum was wrong. The cause may be a flipped bit, or a
 * write to the same page that the read raced with. On the page's write lane the
 * second cannot happen again. Any context but hardirq.
 */
void rswap_submit_retry(struct rswap_device *dev, struct bio *bio, unsigned int retries)
{
	spin_lock_bh(&dev->retry_lock);
	bio_list_add(&dev->retries[retries], bio);
	spin_unlock_bh(&dev->retry_lock);
	queue_delayed_work(dev->io_wq, &dev->retry_work, 1);
}

static void rswap_retry_work(struct work_struct *work)
{
	struct rswap_device *dev = container_of(work, struct rswap_device, retry_work.work);
	unsigned int retries;

	for (retries = 0; retries < RSWAP_READ_RETRIES; retries++) {
		struct bio_list bios;
		struct rswap_io io;
		struct bio *bio;

		spin_lock_bh(&dev->retry_lock);
		bios = dev->retries[retries];
		bio_list_init(&dev->retries[retries]);
		spin_unlock_bh(&dev->retry_lock);

		while ((bio = bio_list_pop(&bios))) {
			rswap_io_init(&io, dev, bio, RSWAP_OP_READ);
			io.retries = retries + 1;
			io.lane = rswap_link_write_lane(dev->link, io.first);
			if (rswap_io_try_queue(&io))
				rswap_send_kick(io.lane, false);
			else
				rswap_submit_retry(dev, bio, retries);
		}
	}
}

void rswap_submit_init(struct rswap_device *dev)
{
	spin_lock_init(&dev->retry_lock);
	INIT_DELAYED_WORK(&dev->retry_work, rswap_retry_work);
}
