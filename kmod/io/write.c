// SPDX-License-Identifier: GPL-2.0
/*
 * Writing. A write is answered when every server home in reach has it, and one
 * home at least. A slow server is left out where there is another. The spill
 * disk may lag: the I/O then lives on after its bio, with a copy of the data.
 */
#include "prefetch.h"

/* So many pages may wait for servers before submitters are held back. */
#define RSWAP_WRITE_WINDOW	2048U

/* Of swap's, only as many as are answered in this time, and at least the next. */
#define RSWAP_SWAP_WINDOW_TIME	msecs_to_jiffies(25)
#define RSWAP_MIN_SWAP_WINDOW	(2 * RSWAP_CHUNK_PAGES)

static enum rswap_channel_state rswap_write_channel(const struct rswap_io *io, unsigned int index)
{
	const struct rswap_home *home = &io->region->homes[index];

	return home->target->ops->write_channel(home->target,
						rswap_home_page(io->map, home, io->first));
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
	return max(READ_ONCE(io->q->swap_window), RSWAP_MIN_SWAP_WINDOW);
}

/* For the same reason, writers are held back as soon as a server stops answering. */
static int rswap_write_check_homes(struct rswap_io *io)
{
	struct rswap_region *region = io->region;
	unsigned int index;
	u8 homes, stuck = 0;

	spin_lock_bh(&region->lock);
	rswap_io_backdate(io, region->live);
	homes = rswap_region_writable(region);
	rswap_for_each_home(index, homes & RSWAP_REMOTE_HOMES) {
		if (rswap_write_channel(io, index) != RSWAP_CHANNEL_OPEN)
			stuck |= BIT(index);
	}
	spin_unlock_bh(&region->lock);

	if (stuck == homes)
		return homes ? -EBUSY : -ENOSPC;

	/* With half its time gone, a write makes do with the homes that answer. */
	if (stuck && (!io->deadline ||
		      (long)(io->deadline - jiffies) > (long)(jiffies - io->start_jiffies)))
		return -EBUSY;
	return 0;
}

/*
 * Finds room for the write, and bounce pages unless @aligned will do. Returns -EBUSY
 * if that will come as targets answer or are given up, and -ENOSPC if it may not come
 * before a stall ends.
 */
int rswap_write_admit(struct rswap_io *io, bool aligned)
{
	struct rswap_queue *q = io->q;
	bool spills = io->map->spill && rswap_target_reachable(io->map->spill);
	int err = rswap_write_check_homes(io);

	if (err)
		return err;
	if (atomic_read(&q->writing_pages) >= rswap_write_window(io) ||
	    (spills && atomic_read(&q->lag) >= q->max_lag))
		return -EBUSY;
	/* Those in the window will give theirs back, but a write that has left it may not. */
	if ((!aligned || spills || rswap_codec_transforms(q->codec)) &&
	    !rswap_io_take_bounce(io, spills ? &q->lagging : &q->staging))
		return atomic_read(&q->writing_pages) ? -EBUSY : -ENOSPC;

	io->admitted = true;
	io->lags = spills;
	io->spills = spills;
	io->admitted_at = jiffies;
	return 0;
}

/*
 * Takes that room, just before the first step. A write may have waited in a plug since,
 * with its task preempted. That keeps no room from others, nor counts for its timeout.
 */
void rswap_write_enter_window(struct rswap_io *io)
{
	if (!io->admitted)
		return;
	if (io->deadline)
		io->deadline = (io->deadline + (jiffies - io->admitted_at)) ?: 1;
	io->admitted_at = jiffies;
	io->ahead = atomic_add_return(io->count, &io->q->writing_pages);
	if (io->lags)
		atomic_add(io->count, &io->q->lag);
}

static void rswap_write_leave_window(struct rswap_io *io)
{
	struct rswap_queue *q = io->q;
	unsigned long window;

	if (!io->admitted)
		return;
	io->admitted = false;

	/* All that was ahead of it has been answered in about its own time. */
	window = io->ahead * RSWAP_SWAP_WINDOW_TIME / max(jiffies - io->admitted_at, 1UL);
	WRITE_ONCE(q->swap_window, min_t(unsigned long, window, RSWAP_WRITE_WINDOW));
	if (atomic_sub_return(io->count, &q->writing_pages) <=
	    rswap_write_window(io) - RSWAP_CHUNK_PAGES && wq_has_sleeper(&q->base->room_wait))
		wake_up_all(&q->base->room_wait);
}

void rswap_write_part_ended(struct rswap_io *io, unsigned int home, int err)
{
	if (!err && io->locked)
		rswap_map_note(io->map, io->first, io->parts[home].pages & io->locked,
			       BIT(home), 0);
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

	homes &= rswap_region_reachable(io->region) & ~io->flying;
	if (!io->spills)
		homes &= RSWAP_REMOTE_HOMES;

	rswap_for_each_home(home, homes) {
		u64 pages = rswap_map_lacking(io->map, io->first, io->pages, BIT(home));
		struct rswap_part *part = &io->parts[home];

		if (!pages)
			continue;
		if (sum)
			pages = io->pages;
		part->sum = sum ? *sum : rswap_data_sum(&io->data, pages);
		part->deadline = io->deadline;
		part->others = sum ? rswap_region_targets(io->region, homes & ~BIT(home)) : 0;
		sent &= rswap_io_send(io, home, RSWAP_OP_WRITE, pages, batch);
	}
	return sent;
}

/* A server that has answered and then died does not count: the data is still at hand. */
static bool rswap_write_landed(const struct rswap_io *io)
{
	u8 homes = rswap_region_reachable(io->region);
	unsigned int index;

	rswap_for_each_home(index, homes & RSWAP_REMOTE_HOMES) {
		if (rswap_write_channel(io, index) == RSWAP_CHANNEL_BROKEN)
			homes &= ~BIT(index);
	}
	rswap_for_each_page(index, io->pages) {
		if (!(rswap_map_holders(io->map, io->region, io->first + index) & homes))
			return false;
	}
	return true;
}

/*
 * For an I/O whose last part is a write to the spill disk. If that hangs, the
 * pages are let go. The disk gets nothing more until all it has is done, so no
 * later write can be overtaken.
 */
enum rswap_step rswap_write_lag(struct rswap_io *io)
{
	if (io->locked && !rswap_target_reachable(io->map->spill)) {
		rswap_map_unlock(io->map, io->region, io->first, io->locked);
		io->locked = 0;
	}
	return RSWAP_STEP_FLY;
}

/* The pages are locked, and from here on no home has them. */
static enum rswap_step rswap_write_begin(struct rswap_io *io)
{
	rswap_map_note(io->map, io->first, io->pages, 0, RSWAP_PAGE_LOCKED - 1);
	io->stage = RSWAP_WRITE_FRESH;
	return RSWAP_STEP_WORK;
}

/* A write that may wait for as long as a stall or a hung disk lasts makes room for others. */
static enum rswap_step rswap_write_wait(struct rswap_io *io, enum rswap_step step)
{
	const struct rswap_target *spill = io->map->spill;

	if (!rswap_region_reachable(io->region) || (spill && !rswap_target_reachable(spill)))
		rswap_write_leave_window(io);
	return step;
}

static enum rswap_step rswap_write_step(struct rswap_io *io, struct rswap_batch *batch)
{
	bool over, waits = false, landed;

	rswap_io_backdate(io, io->region->live);
	over = rswap_io_over(io) || io->status;
	if (io->answer && !io->locked)
		return io->flying ? RSWAP_STEP_FLY : RSWAP_STEP_DONE;
	if (io->flying && !io->bounce)
		return rswap_write_wait(io, RSWAP_STEP_FLY);

	if (!over) {
		if (!io->locked || io->stage == RSWAP_WRITE_UNSTABLE) {
			if (io->locked ? rswap_io_take_bounce(io, &io->q->copying) :
					 rswap_io_seize(io))
				return rswap_write_begin(io);
			return rswap_write_wait(io, RSWAP_STEP_PARK);
		}
		if (io->stage != RSWAP_WRITE_READY)
			return RSWAP_STEP_WORK;

		/* The spill disk was down at the start, and is the last resort now. */
		io->spills |= !(rswap_region_reachable(io->region) & RSWAP_REMOTE_HOMES);
		/* A bio's pages can change, so their sum is the one that made the csums. */
		waits = !rswap_write_spread(io, rswap_region_writable(io->region), &io->sum,
					    batch);
		if (io->flying & RSWAP_REMOTE_HOMES)
			return RSWAP_STEP_FLY;
	}

	landed = io->locked && rswap_write_landed(io);
	if (!over && (waits || !landed))
		return rswap_write_wait(io, RSWAP_STEP_PARK);

	if (io->flying && !io->bounce)
		return rswap_write_wait(io, RSWAP_STEP_FLY);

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
	rswap_copy_from_bio(rswap_pages_header(&io->map->pages, io->first + index), io->bio, &iter);
}

/* Makes the pages that are sent, and their csums. */
static void rswap_write_prepare(struct rswap_io *io)
{
	struct rswap_walk walk = rswap_walk_start(&io->data);
	struct bvec_iter iter = io->bio->bi_iter;
	unsigned int index;

	rswap_prefetch_written(io);
	io->sum = 0;
	for (index = 0; index < io->count; index++) {
		struct bio_vec bv = rswap_walk_to(&walk, index);
		u32 sum;

		if (unlikely(io->first + index < RSWAP_HEADER_PAGES))
			rswap_write_keep_header(io, index);
		if (rswap_encode(io->q->codec, io->first + index, bv, io->bounce ? io->bio : NULL,
				 &iter, &sum)) {
			io->status = BLK_STS_IOERR;
			return;
		}
		io->sum += sum;
		rswap_pages_set(&io->map->pages, io->first + index, rswap_csum_of(sum));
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
	struct rswap_queue *q = io->q;

	if (io->lags && atomic_sub_return(io->count, &q->lag) + RSWAP_CHUNK_PAGES <= q->max_lag &&
	    wq_has_sleeper(&q->base->room_wait))
		wake_up_all(&q->base->room_wait);
}

const struct rswap_io_type rswap_write_type = {
	.class = RSWAP_IO_WRITE,
	.step = rswap_write_step,
	.part_ended = rswap_write_part_ended,
	.work = rswap_write_work,
	.done = rswap_write_done,
};
