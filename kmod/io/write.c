// SPDX-License-Identifier: GPL-2.0
/*
 * Writing. A write is answered when every server home in reach has it, and one
 * home at least. A slow server is left out where there is another. The spill
 * device may lag: the I/O then lives on after its bio, with a copy of the data.
 */
#include "codec/crypt.h"
#include "prefetch.h"
#include "target/spill.h"

/* So many pages may wait for servers before submitters are held back. */
#define RSWAP_WRITE_WINDOW	2048U

/* Of swap's, only as many as are answered in this time, and at least the next. */
#define RSWAP_SWAP_WINDOW_TIME	msecs_to_jiffies(25)
#define RSWAP_MIN_SWAP_WINDOW	(2 * RSWAP_CHUNK_PAGES)

static struct rswap_lane *rswap_write_lane(const struct rswap_io *io, unsigned int index)
{
	const struct rswap_home *home = &io->region->homes[index];

	return rswap_link_write_lane(home->link, rswap_home_page(io->dev, home, io->first));
}

/*
 * A cgroup whose pages are all under writeback has nothing left to reclaim, and
 * gets an OOM kill within some milliseconds unless its reclaimer is asleep in
 * here. So swap's window shrinks when the servers are slow.
 */
static unsigned int rswap_write_window(const struct rswap_io *io)
{
	if (!(io->bio->bi_opf & REQ_SWAP))
		return RSWAP_WRITE_WINDOW;
	return max(READ_ONCE(io->dev->swap_window), RSWAP_MIN_SWAP_WINDOW);
}

/* For the same reason, writers are held back as soon as a server stops answering. */
static bool rswap_write_would_stick(struct rswap_io *io)
{
	struct rswap_region *region = io->region;
	unsigned int index;
	u8 homes, stuck = 0;

	spin_lock_bh(&region->lock);
	rswap_io_backdate(io, region->live);
	homes = rswap_region_writable(io->dev, region);
	rswap_for_each_home(index, homes & RSWAP_REMOTE_HOMES) {
		if (rswap_lane_stuck(rswap_write_lane(io, index)))
			stuck |= BIT(index);
	}
	spin_unlock_bh(&region->lock);

	/* With half its time gone, a write makes do with the homes that answer. */
	return stuck == homes ||
	       (stuck && (!io->deadline ||
			  (long)(io->deadline - jiffies) > (long)(jiffies - io->start_jiffies)));
}

/* Takes the room that the write needs, if there is enough. */
bool rswap_write_admit(struct rswap_io *io)
{
	struct rswap_device *dev = io->dev;
	bool spills = dev->spill && rswap_spill_reachable(dev->spill);

	if (rswap_write_would_stick(io) ||
	    atomic_read(&dev->writing_pages) >= rswap_write_window(io) ||
	    (spills && !rswap_spill_has_room(dev->spill)))
		return false;
	if (!io->bounce && (spills || dev->crypt) && !rswap_io_take_bounce(io, &dev->staging))
		return false;

	io->ahead = atomic_add_return(io->count, &dev->writing_pages);
	io->admitted_at = jiffies;
	if (spills)
		rswap_spill_claim(dev->spill, io->count);
	io->admitted = true;
	io->lags = spills;
	io->spills = spills;
	return true;
}

static void rswap_write_leave_window(struct rswap_io *io)
{
	struct rswap_device *dev = io->dev;
	unsigned long window;

	if (!io->admitted)
		return;
	io->admitted = false;

	/* All that was ahead of it has been answered in about its own time. */
	window = io->ahead * RSWAP_SWAP_WINDOW_TIME / max(jiffies - io->admitted_at, 1UL);
	WRITE_ONCE(dev->swap_window, min_t(unsigned long, window, RSWAP_WRITE_WINDOW));
	if (atomic_sub_return(io->count, &dev->writing_pages) <=
	    rswap_write_window(io) - RSWAP_CHUNK_PAGES && wq_has_sleeper(&dev->room_wait))
		wake_up_all(&dev->room_wait);
}

void rswap_write_part_ended(struct rswap_io *io, unsigned int home, int err)
{
	if (!err && io->locked)
		rswap_region_note(io->dev, io->first, io->parts[home].pages & io->locked, BIT(home),
				0);
	else if (err && !io->bounce)
		io->stage = RSWAP_WRITE_DOUBTED;
}

/*
 * Sends each of @homes in reach what it lacks, or else all pages under @sum if that
 * is given. Returns false if one has to be waited for.
 */
bool rswap_write_spread(struct rswap_io *io, u8 homes, const u32 *sum, struct rswap_batch *batch)
{
	unsigned int home;
	bool sent = true;

	homes &= rswap_region_reachable(io->dev, io->region) & ~io->flying;
	if (!io->spills)
		homes &= RSWAP_REMOTE_HOMES;

	rswap_for_each_home(home, homes) {
		u64 pages = rswap_region_lacking(io->dev, io->first, io->pages, BIT(home));
		struct rswap_part *part = &io->parts[home];

		if (!pages)
			continue;
		if (sum)
			pages = io->pages;
		part->sum = sum ? *sum : rswap_data_sum(&io->data, pages);
		part->deadline = io->deadline;
		part->others = sum ? rswap_region_links(io->region, homes & ~BIT(home)) : 0;
		sent &= rswap_io_send(io, home, RSWAP_OP_WRITE, pages, batch);
	}
	return sent;
}

/* A server that has answered and then died does not count: the data is still at hand. */
static bool rswap_write_landed(const struct rswap_io *io)
{
	u8 homes = rswap_region_reachable(io->dev, io->region);
	unsigned int index;

	rswap_for_each_home(index, homes & RSWAP_REMOTE_HOMES) {
		if (!READ_ONCE(rswap_write_lane(io, index)->up))
			homes &= ~BIT(index);
	}
	rswap_for_each_page(index, io->pages) {
		if (!(rswap_region_holders(io->dev, io->region, io->first + index) & homes))
			return false;
	}
	return true;
}

/*
 * For an I/O whose last part is a write to the spill device. If that hangs, the
 * pages are let go. The disk gets nothing more until all it has is done, so no
 * later write can be overtaken.
 */
enum rswap_step rswap_write_lag(struct rswap_io *io)
{
	if (io->locked && !rswap_spill_reachable(io->dev->spill)) {
		rswap_region_unlock_pages(io->dev, io->region, io->first, io->locked);
		io->locked = 0;
	}
	return RSWAP_STEP_FLY;
}

/* The pages are locked, and from here on no home has them. */
static enum rswap_step rswap_write_begin(struct rswap_io *io)
{
	rswap_region_note(io->dev, io->first, io->pages, 0, RSWAP_PAGE_LOCKED - 1);
	io->stage = RSWAP_WRITE_FRESH;
	return RSWAP_STEP_WORK;
}

static enum rswap_step rswap_write_step(struct rswap_io *io, struct rswap_batch *batch)
{
	bool over, waits = false, landed;

	rswap_io_backdate(io, io->region->live);
	over = rswap_io_over(io) || io->status;
	if (io->answer && !io->locked)
		return io->flying ? RSWAP_STEP_FLY : RSWAP_STEP_DONE;
	if (io->flying && !io->bounce)
		return RSWAP_STEP_FLY;

	if (!over) {
		if (!io->locked)
			return rswap_io_seize(io) ? rswap_write_begin(io) : RSWAP_STEP_PARK;
		if (io->stage == RSWAP_WRITE_UNSTABLE)
			return rswap_io_take_bounce(io, &io->dev->copying) ? rswap_write_begin(io) :
									     RSWAP_STEP_PARK;
		if (io->stage != RSWAP_WRITE_READY)
			return RSWAP_STEP_WORK;

		/* The spill device was down at the start, and is the last resort now. */
		io->spills |= !(rswap_region_reachable(io->dev, io->region) & RSWAP_REMOTE_HOMES);
		/* A bio's pages can change, so their sum is the one that made the csums. */
		waits = !rswap_write_spread(io, rswap_region_writable(io->dev, io->region), &io->sum,
					    batch);
		if (io->flying & RSWAP_REMOTE_HOMES)
			return RSWAP_STEP_FLY;
	}

	landed = io->locked && rswap_write_landed(io);
	if (!over && (waits || !landed)) {
		/* No more are admitted to this region, and the others need the room. */
		if (!rswap_region_reachable(io->dev, io->region))
			rswap_write_leave_window(io);
		return RSWAP_STEP_PARK;
	}

	if (io->flying && !io->bounce)
		return RSWAP_STEP_FLY;

	if (!landed)
		io->status = BLK_STS_IOERR;
	io->answer = true;
	rswap_write_leave_window(io);
	return io->flying ? rswap_write_lag(io) : RSWAP_STEP_DONE;
}

static void rswap_write_keep_header(struct rswap_io *io, unsigned int index)
{
	struct bvec_iter iter = io->bio->bi_iter;

	bio_advance_iter(io->bio, &iter, index * RSWAP_PAGE_SIZE);
	rswap_copy_from_bio(rswap_pages_header(&io->dev->pages, io->first + index), io->bio, &iter);
}

/* Makes the pages that are sent, and their csums. */
static void rswap_write_prepare(struct rswap_io *io)
{
	struct rswap_walk walk = rswap_walk_start(&io->data);
	struct bvec_iter iter = io->bio->bi_iter;
	struct rswap_device *dev = io->dev;
	unsigned int index;

	io->sum = 0;
	for (index = 0; index < io->count; index++) {
		struct bio_vec bv = rswap_walk_to(&walk, index);
		u32 sum;

		rswap_prefetch_written(dev, io->first + index);
		if (unlikely(io->first + index < RSWAP_HEADER_PAGES))
			rswap_write_keep_header(io, index);
		if (dev->crypt) {
			if (rswap_crypt_seal(dev->crypt, io->first + index, bv, io->bio, &iter)) {
				io->status = BLK_STS_IOERR;
				return;
			}
		} else if (io->bounce) {
			rswap_copy_from_bio(bvec_virt(&bv), io->bio, &iter);
		}

		sum = rswap_sum_page(bv);
		io->sum += sum;
		rswap_pages_set(&dev->pages, io->first + index, rswap_csum_of(sum));
	}
}

/*
 * Nothing stops a user of O_DIRECT from changing a page while it is written.
 * The server then finds the wrong sum and hangs up, and would do so for ever.
 */
static bool rswap_write_stable(const struct rswap_io *io)
{
	struct rswap_walk walk = rswap_walk_start(&io->data);
	unsigned int index;
	u32 sum = 0;

	for (index = 0; index < io->count; index++)
		sum += rswap_sum_page(rswap_walk_to(&walk, index));
	return sum == io->sum;
}

static void rswap_write_work(struct rswap_io *io)
{
	if (io->stage == RSWAP_WRITE_DOUBTED && !rswap_write_stable(io)) {
		io->stage = RSWAP_WRITE_UNSTABLE;
		return;
	}
	if (io->stage == RSWAP_WRITE_FRESH)
		rswap_write_prepare(io);
	io->stage = RSWAP_WRITE_READY;
}

static void rswap_write_done(struct rswap_io *io)
{
	if (io->lags)
		rswap_spill_release(io->dev->spill, io->count);
}

const struct rswap_io_type rswap_write_type = {
	.class = RSWAP_IO_WRITE,
	.step = rswap_write_step,
	.part_ended = rswap_write_part_ended,
	.work = rswap_write_work,
	.done = rswap_write_done,
};
