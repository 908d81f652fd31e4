// SPDX-License-Identifier: GPL-2.0
/*
 * The copy of some pages to the homes that lack them.
 *
 * A copy locks its pages, reads them in bulk and writes them, as they are: it
 * needs no key. Faults take no lock and have their own channels, and the bounce
 * pages bound what is under way, so the job hardly notices. Nor does a write wait
 * for a copy that is on its way to a server, which may be a slow one.
 */
#include "io.h"

#define RSWAP_COPY_LOCK_WAIT	HZ
#define RSWAP_COPY_PAGES_WAIT	(5 * HZ)

/* A disk that hangs keeps their bounce pages, and must leave some for the servers. */
#define RSWAP_MAX_SPILL_COPIES	2

static void rswap_copy_leave_scan(struct rswap_io *io)
{
	if (io->scans)
		rswap_map_put_scan(io->map, io->region);
	io->scans = false;
}

static enum rswap_step rswap_copy_lag(struct rswap_io *io)
{
	rswap_write_lag(io);
	if (!io->locked)
		rswap_copy_leave_scan(io);
	return RSWAP_STEP_FLY;
}

/* Whatever a copy leaves undone, the unlock of its pages finds. So it never waits for a home. */
static enum rswap_step rswap_copy_step(struct rswap_io *io, struct rswap_batch *batch)
{
	if (io->stage == RSWAP_WRITE_READY)
		return io->flying ? rswap_copy_lag(io) : RSWAP_STEP_DONE;
	if (rswap_io_over(io)) {
		io->region->scanning = 0;
		return RSWAP_STEP_DONE;
	}
	if (!io->locked) {
		if (!rswap_io_lock(io, io->pages))
			return RSWAP_STEP_PARK;
		io->deadline = 0;
		io->pages = rswap_map_lacking(io->map, io->first, io->pages, io->region->live);
		io->pending = io->pages;
	}

	rswap_read_settle(io);
	io->pages = rswap_map_with_data(io->map, io->first, io->pages);
	for (io->pending &= io->pages; io->pending; io->pending &= io->pending - 1) {
		int err = rswap_read_ask(io, batch);

		if (!err)
			return RSWAP_STEP_FLY;
		/* The page is not given up: it may be the network that spoils it. */
		if (err == -EIO)
			WRITE_ONCE(io->region->spoiled, true);
		io->pages &= ~BIT_ULL(__ffs64(io->pending));
	}

	io->stage = RSWAP_WRITE_READY;
	rswap_write_spread(io, io->copy_to | rswap_region_writable(io->region), NULL, batch);
	if (!io->flying)
		return RSWAP_STEP_DONE;
	/* A disk keeps no order. */
	if (!(io->flying & BIT(RSWAP_SPILL_HOME))) {
		list_add(&io->yield_node, &io->region->yielding);
		if (io->region->contended)
			rswap_wake_all(io->q->base);
	}
	rswap_count(io->q->base, repaired_pages, hweight64(io->pages));
	return RSWAP_STEP_FLY;
}

static void rswap_copy_part_ended(struct rswap_io *io, unsigned int home, int err)
{
	if (io->parts[home].op == RSWAP_OP_READ)
		rswap_read_part_ended(io, home, err);
	else
		rswap_write_part_ended(io, home, err);
}

static void rswap_copy_done(struct rswap_io *io)
{
	list_del(&io->yield_node);
	rswap_copy_leave_scan(io);
	if (io->uses_spill) {
		atomic_dec(&io->q->spill_copies);
		wake_up_all(&io->q->base->room_wait);
	}
}

static const struct rswap_io_type rswap_copy_type = {
	.class = RSWAP_IO_UPKEEP,
	.step = rswap_copy_step,
	.part_ended = rswap_copy_part_ended,
	.done = rswap_copy_done,
};

static bool rswap_copy_admit(struct rswap_io *io)
{
	if (io->uses_spill && atomic_read(&io->q->spill_copies) > RSWAP_MAX_SPILL_COPIES)
		return false;
	return io->bounce || rswap_io_take_bounce(io, &io->q->copying);
}

/*
 * Starts a copy of some pages of a chunk to @homes, as part of the region's scan.
 * Returns false if no bounce pages came in time. May sleep.
 */
bool rswap_copy_start(struct rswap_queue *q, u32 chunk, u64 pages, u8 homes)
{
	unsigned int skip = __ffs64(pages);
	struct rswap_io *io;
	bool ready;

	io = rswap_io_create(q, &rswap_copy_type, chunk + skip, fls64(pages) - skip, GFP_NOIO);
	io->pages = pages >> skip;
	io->kind = RSWAP_READ_BULK;
	io->scans = true;
	io->copy_to = homes;
	io->spills = homes & BIT(RSWAP_SPILL_HOME);
	if (q->map->spill) {
		u8 servers = rswap_region_reachable(io->region) & RSWAP_REMOTE_HOMES;

		io->uses_spill = io->spills || rswap_map_beyond(q->map, chunk, pages, servers);
	}
	if (io->uses_spill)
		atomic_inc(&q->spill_copies);

	wait_event_idle_timeout(q->base->room_wait, rswap_copy_admit(io), RSWAP_COPY_PAGES_WAIT);
	ready = io->bounce;
	io->deadline = (jiffies + (ready ? RSWAP_COPY_LOCK_WAIT : 0)) ?: 1;

	spin_lock_bh(&io->region->lock);
	io->region->copying++;
	spin_unlock_bh(&io->region->lock);
	rswap_io_run(io, NULL);
	return ready;
}
