// SPDX-License-Identifier: GPL-2.0
/*
 * From a bio to an I/O. The driver takes bios, not requests: a frame carries pages
 * from anywhere, and the block layer's timeouts are of no use to a device that would
 * rather wait than fail.
 */
#include <linux/sched/mm.h>

#include "base/trace.h"
#include "mm/hold.h"
#include "mm/stall.h"
#include "prefetch.h"

/* So many pages of one plug count as a fault and its readahead. The rest is bulk. */
#define RSWAP_FAULT_PAGES	max(32U, 8 * RSWAP_SLOT_PAGES)

/* A write of so many is encrypted by a worker, so that one reclaimer can use many CPUs. */
#define RSWAP_HAND_OVER_PAGES	8

struct rswap_plug {
	struct blk_plug_cb cb;
	bool pinned;
	unsigned int read_pages;
	unsigned int held_pages;	/* since the last commit */
	struct rswap_io *run;		/* an I/O that others may yet join, or NULL */
	struct rswap_batch batch;
};

static void rswap_submit_account(struct rswap_io *io)
{
	bio_start_io_acct(io->bio);
	trace_rswap_submit(io->q->base, rswap_bio_op(io->bio), io->first, io->count);
}

static void rswap_submit_write(struct rswap_io *io, struct rswap_batch *batch, bool may_sleep)
{
	rswap_write_enter_window(io);
	if (!may_sleep || (rswap_codec_transforms(io->q->codec) &&
			   io->count >= RSWAP_HAND_OVER_PAGES && num_online_cpus() > 1))
		queue_work(io->q->base->wq, &io->waiter.work);
	else
		rswap_io_run(io, batch);
}

static void rswap_submit_run(struct rswap_io *io, struct rswap_batch *batch, bool may_sleep)
{
	rswap_gather_close(io);
	rswap_submit_account(io);
	if (io->type == &rswap_write_type) {
		rswap_submit_write(io, batch, may_sleep);
		return;
	}

	io->pending = io->pages;
	io->kind = RSWAP_READ_BULK;
	/* Its submitter may have been preempted meanwhile, which is no server's fault. */
	io->deadline = rswap_io_deadline(io->q->base, jiffies);
	if (may_sleep)
		rswap_io_run(io, batch);
	else
		queue_work(io->q->base->wq, &io->waiter.work);
}

static void rswap_unplug(struct blk_plug_cb *cb, bool from_schedule)
{
	struct rswap_plug *plug = container_of(cb, struct rswap_plug, cb);
	struct rswap_queue *q = cb->data;

	if (plug->run)
		rswap_submit_run(plug->run, &plug->batch, !from_schedule);
	rswap_batch_commit(&q->map->targets, &plug->batch, !from_schedule);
	kfree(plug);
	percpu_ref_put(q->usage);
}

/* The plug can be flushed, and freed, whenever the task sleeps. */
static struct rswap_plug *rswap_plug_get(struct rswap_queue *q)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct blk_plug_cb *cb = blk_check_plugged(rswap_unplug, q, sizeof(struct rswap_plug));
	struct rswap_plug *plug;

	memalloc_noreclaim_restore(noreclaim);
	if (!cb)
		return NULL;

	/* A plug may outlive its bios, and so the last close. This holds off del_gendisk(). */
	plug = container_of(cb, struct rswap_plug, cb);
	if (!plug->pinned) {
		percpu_ref_get(q->usage);
		plug->pinned = true;
	}
	return plug;
}

/* More is coming under a plug, but a chunk's worth has nothing to wait for. */
static void rswap_submit_commit(struct rswap_queue *q, struct rswap_batch *batch,
				unsigned int pages)
{
	struct rswap_plug *plug = rswap_plug_get(q);
	unsigned int i;

	if (!plug) {
		rswap_batch_commit(&q->map->targets, batch, true);
		return;
	}

	for (i = 0; i < batch->count; i++) {
		while (!rswap_batch_add(&plug->batch, batch->entries[i]))
			rswap_batch_commit(&q->map->targets, &plug->batch, false);
	}
	plug->held_pages += pages;
	if (plug->held_pages >= RSWAP_CHUNK_PAGES) {
		plug->held_pages = 0;
		rswap_batch_commit(&q->map->targets, &plug->batch, false);
	}
}

static bool rswap_read_is_bulk(struct rswap_queue *q, const struct bio *bio)
{
	unsigned int pages = bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT;
	struct rswap_plug *plug;

	if (bio->bi_opf & REQ_RAHEAD)
		return true;
	plug = rswap_plug_get(q);
	if (plug) {
		pages += plug->read_pages;
		plug->read_pages = min(pages, RSWAP_FAULT_PAGES);
	}
	return pages > RSWAP_FAULT_PAGES;
}

/* A buffer for direct I/O need not be. */
static bool rswap_bio_aligned(struct bio *bio)
{
	struct bvec_iter iter;
	struct bio_vec bv;

	bio_for_each_bvec(bv, bio, iter) {
		if (!IS_ALIGNED(bv.bv_offset | bv.bv_len, RSWAP_PAGE_SIZE))
			return false;
	}
	return true;
}

/* For a write that a stall holds up. Only reclaim is sure to keep a page whose write fails. */
static bool rswap_submit_refuses(struct rswap_queue *q, struct bio *bio)
{
	struct page *page;

	if (likely(!rswap_blocks_writes(q->base)) || !(bio->bi_opf & REQ_SWAP) ||
	    !(current->flags & PF_MEMALLOC))
		return false;

	/* A bio may hold a part of a huge page, which then fails whole, or many small ones. */
	page = compound_head(bio_page(bio));
	return rswap_stall_refuses(page, max_t(unsigned long, compound_nr(page),
					       bio->bi_iter.bi_size >> PAGE_SHIFT),
				   q->base->timeout_ms);
}

/* The I/Os of the reserve may all be waiting for servers, so this is asked before one is taken. */
static bool rswap_submit_refuses_early(struct rswap_queue *q, struct bio *bio)
{
	u32 page = bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT;
	struct rswap_region *region = rswap_region_of(q->map, page);
	u8 homes;

	if (bio->bi_opf & REQ_SWAP && unlikely(!READ_ONCE(q->swaps)))
		WRITE_ONCE(q->swaps, true);
	if (likely(!rswap_blocks_writes(q->base)))
		return false;

	spin_lock_bh(&region->lock);
	homes = rswap_region_reachable(region);
	spin_unlock_bh(&region->lock);
	return !homes && rswap_submit_refuses(q, bio);
}

static void rswap_submit_refuse(struct rswap_queue *q, struct bio *bio)
{
	u32 page = bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT;
	u32 count = bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT;

	trace_rswap_submit(q->base, RSWAP_OP_WRITE, page, count);
	trace_rswap_end(q->base, RSWAP_OP_WRITE, page, count, false, -EIO, 0);
	rswap_count(q->base, refused_pages, count);
	bio_io_error(bio);
}

static bool rswap_submit_admit(struct rswap_io *io, bool aligned)
{
	if (!rswap_io_over(io)) {
		int err;

		if (io->type != &rswap_write_type)
			return aligned || rswap_io_take_bounce(io, &io->q->staging);
		err = rswap_write_admit(io, aligned);
		if (!err)
			return true;
		io->refused = err == -ENOSPC && rswap_submit_refuses(io->q, io->bio);
		if (!io->refused && !rswap_io_over(io))
			return false;
	}
	io->status = BLK_STS_IOERR;
	return true;
}

/* Holds the submitter back while there is no room, as a disk's full queue would. */
static void rswap_submit_wait(struct rswap_io *io)
{
	bool aligned = rswap_bio_aligned(io->bio);
	DEFINE_WAIT(wait);

	if (rswap_submit_admit(io, aligned))
		return;

	for (;;) {
		prepare_to_wait(&io->q->base->room_wait, &wait, TASK_UNINTERRUPTIBLE);
		if (rswap_submit_admit(io, aligned))
			break;
		/* Short sleeps also tell the hung-task detector that this wait is meant. */
		io_schedule_timeout(HZ / 4);
	}
	finish_wait(&io->q->base->room_wait, &wait);
}

static void rswap_submit_read(struct rswap_io *io, struct rswap_batch *batch, bool bulk)
{
	struct rswap_queue *q = io->q;
	struct rswap_shard *planner = NULL;
	bool predictable;

	io->pending = io->pages;
	io->kind = bulk ? RSWAP_READ_BULK : RSWAP_READ_FAULT;
	rswap_read_zeros(io);
	predictable = io->kind == RSWAP_READ_FAULT && io->pending && !io->status &&
		      IS_ALIGNED(io->first | io->count, RSWAP_SLOT_PAGES);

	if (!predictable || !rswap_prefetch_take(io, &planner))
		rswap_io_run(io, batch);
	if (planner)
		rswap_prefetch_plan(q, planner, batch);
}

static struct rswap_io *rswap_submit_create(struct rswap_queue *q, struct bio *bio)
{
	const unsigned long start = jiffies;
	struct rswap_io *io;

	io = rswap_io_create(q, op_is_write(bio_op(bio)) ? &rswap_write_type : &rswap_read_type,
			     bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT,
			     bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT, GFP_NOIO);
	io->bio = bio;
	io->data.bvecs = bio->bi_io_vec;
	io->data.iter = bio->bi_iter;
	io->start_jiffies = start;
	io->start_ns = ktime_get_ns();
	io->deadline = rswap_io_deadline(q->base, start);
	return io;
}

static void rswap_submit_chunk(struct rswap_queue *q, struct bio *bio, bool bulk)
{
	struct rswap_io *io = rswap_submit_create(q, bio);
	const unsigned int pages = io->count;
	struct rswap_batch batch;

	rswap_submit_account(io);
	rswap_submit_wait(io);
	batch.count = 0;
	if (io->type == &rswap_write_type)
		rswap_submit_write(io, &batch, true);
	else
		rswap_submit_read(io, &batch, bulk);
	if (batch.count)
		rswap_submit_commit(q, &batch, pages);
}

/* @io is in no plug. */
static void rswap_submit_run_now(struct rswap_io *io)
{
	const unsigned int pages = io->count;
	struct rswap_queue *q = io->q;
	struct rswap_batch batch;

	batch.count = 0;
	rswap_submit_run(io, &batch, true);
	if (batch.count)
		rswap_submit_commit(q, &batch, pages);
}

/* Leaves a write or a bulk read in the plug, in a run. Returns false if it is not fit. */
static bool rswap_submit_gather(struct rswap_queue *q, struct bio *bio)
{
	struct rswap_plug *plug;
	struct rswap_io *io;

	if (!rswap_gather_suits(bio) || (op_is_write(bio_op(bio)) && rswap_blocks_writes(q->base)))
		return false;
	plug = rswap_plug_get(q);
	if (!plug)
		return false;

	io = plug->run;
	plug->run = NULL;
	if (!io || !rswap_gather(io, bio)) {
		if (io)
			rswap_submit_run_now(io);
		io = rswap_submit_create(q, bio);
		rswap_submit_wait(io);
		plug = io->status ? NULL : rswap_plug_get(q);
	}

	if (plug && !rswap_gather_full(io))
		plug->run = io;
	else
		rswap_submit_run_now(io);
	return true;
}

/* Returns the part of @bio in its first chunk, and sends the rest round again. */
static struct bio *rswap_split(struct bio *bio)
{
	const unsigned int chunk = RSWAP_CHUNK_PAGES << RSWAP_SECTORS_SHIFT;
	unsigned int sectors = chunk - (bio->bi_iter.bi_sector & (chunk - 1));
	struct bio *front;

	if (bio_sectors(bio) <= sectors)
		return bio;

	front = bio_split(bio, sectors, GFP_NOIO,
			  rswap_compat_split_set(rswap_compat_bio_disk(bio)));
	if (IS_ERR_OR_NULL(front)) {
		bio_io_error(bio);
		return NULL;
	}
	bio_chain(front, bio);
	submit_bio_noacct(bio);
	return front;
}

/* A fault's read goes at once, and by itself. */
static void rswap_submit_data(struct rswap_queue *q, struct bio *bio)
{
	bool bulk;

	bio = rswap_split(bio);
	if (!bio)
		return;
	if (op_is_write(bio_op(bio)) && bio->bi_opf & REQ_SWAP)
		rswap_hold_pages(bio);
	bulk = op_is_write(bio_op(bio)) || rswap_read_is_bulk(q, bio);
	if (!bulk || !rswap_submit_gather(q, bio))
		rswap_submit_chunk(q, bio, bulk);
}

static void rswap_submit_discard(struct rswap_queue *q, struct bio *bio)
{
	u32 page = bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT;
	u32 end = page + (bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT);
	unsigned long start = bio_start_io_acct(bio);

	for (; page < end; page += RSWAP_CHUNK_PAGES) {
		rswap_free_pages(q, page, min(end - page, RSWAP_CHUNK_PAGES));
		cond_resched();
	}
	bio_end_io_acct(bio, start);
	bio_endio(bio);
}

/* May sleep, and may be called in reclaim. */
void rswap_submit_bio(struct rswap_queue *q, struct bio *bio)
{
	if (!IS_ALIGNED(bio->bi_iter.bi_sector << SECTOR_SHIFT | bio->bi_iter.bi_size,
			RSWAP_PAGE_SIZE)) {
		bio_io_error(bio);
		return;
	}
	/* The rest of a bio whose front has failed need not wait, unless it can be salvaged. */
	if (!bio->bi_iter.bi_size ||
	    (bio->bi_status && (bio_op(bio) != REQ_OP_READ || !rswap_compat_is_swap(bio)))) {
		bio_endio(bio);
		return;
	}

	switch (bio_op(bio)) {
	case REQ_OP_WRITE:
		if (rswap_submit_refuses_early(q, bio)) {
			rswap_submit_refuse(q, bio);
			break;
		}
		rswap_submit_data(q, bio);
		break;
	case REQ_OP_READ:
		rswap_submit_data(q, bio);
		break;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		rswap_submit_discard(q, bio);
		break;
	default:
		bio->bi_status = BLK_STS_NOTSUPP;
		bio_endio(bio);
	}
}
