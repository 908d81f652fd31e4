// SPDX-License-Identifier: GPL-2.0
/*
 * Copying pages to the homes that lack them, for repair, add and drain alike.
 *
 * A copy locks its pages, reads them on a bulk lane and writes them, as they
 * are: it needs no key. Faults take no lock and have their own lanes, and the
 * bounce pages bound what is under way, so the job hardly notices. Nor does a write
 * wait for a copy that is on its way to a server, which may be a slow one.
 */
#include "io/io.h"
#include "repair.h"
#include "target/spill.h"

/* The keeper has other duties, and callers may be waiting for its lock. */
#define RSWAP_REPAIR_SLICE	HZ
#define RSWAP_COPY_LOCK_WAIT	HZ
#define RSWAP_COPY_PAGES_WAIT	(5 * HZ)

/* A disk that hangs keeps their bounce pages, and must leave some for the servers. */
#define RSWAP_MAX_SPILL_COPIES	2

/* Drops a reference to the region's scan. The region is locked. */
static void rswap_scan_put(struct rswap_device *dev, struct rswap_region *region)
{
	if (--region->copying || !region->scanning)
		return;
	WRITE_ONCE(region->synced, region->synced | region->scanning);
	region->scanning = 0;
	WRITE_ONCE(region->spoiled, false);
	rswap_device_changed(dev);
}

static void rswap_copy_leave_scan(struct rswap_io *io)
{
	if (io->scans)
		rswap_scan_put(io->dev, io->region);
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
	struct rswap_device *dev = io->dev;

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
		io->pages = rswap_region_lacking(dev, io->first, io->pages, io->region->live);
		io->pending = io->pages;
	}

	rswap_read_settle(io);
	io->pages = rswap_with_data(dev, io->first, io->pages);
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
	rswap_write_spread(io, io->targets | rswap_region_writable(dev, io->region), NULL, batch);
	if (!io->flying)
		return RSWAP_STEP_DONE;
	/* A disk keeps no order. */
	if (!(io->flying & BIT(RSWAP_SPILL_HOME))) {
		list_add(&io->yield_node, &io->region->yielding);
		if (io->region->contended)
			rswap_io_wake_all(dev);
	}
	rswap_count(dev, repaired_pages, hweight64(io->pages));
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
		atomic_dec(&io->dev->spill->copies);
		wake_up_all(&io->dev->room_wait);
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
	if (io->uses_spill && atomic_read(&io->dev->spill->copies) > RSWAP_MAX_SPILL_COPIES)
		return false;
	return io->bounce || rswap_io_take_bounce(io, &io->dev->copying);
}

/* Those of @pages that none of @homes has, and that are not being written. */
static u64 rswap_chunk_beyond(const struct rswap_device *dev, u32 chunk, u64 pages, u8 homes)
{
	unsigned int index;

	rswap_for_each_page(index, pages) {
		if (READ_ONCE(dev->pages.states[chunk + index]) & (homes | RSWAP_PAGE_LOCKED))
			pages &= ~BIT_ULL(index);
	}
	return pages;
}

/* Starts a copy of some pages of a chunk. Returns false if no bounce pages came in time. */
static bool rswap_copy_start(struct rswap_device *dev, u32 chunk, u64 pages, u8 targets)
{
	unsigned int skip = __ffs64(pages);
	struct rswap_io *io;
	bool ready;

	io = rswap_io_create(dev, &rswap_copy_type, chunk + skip, fls64(pages) - skip, GFP_NOIO);
	io->pages = pages >> skip;
	io->lane = RSWAP_LANE_READ;
	io->scans = true;
	io->targets = targets;
	io->spills = targets & BIT(RSWAP_SPILL_HOME);
	if (dev->spill) {
		u8 servers = rswap_region_reachable(dev, io->region) & RSWAP_REMOTE_HOMES;

		io->uses_spill = io->spills || rswap_chunk_beyond(dev, chunk, pages, servers);
	}
	if (io->uses_spill)
		atomic_inc(&dev->spill->copies);

	wait_event_idle_timeout(dev->room_wait, rswap_copy_admit(io), RSWAP_COPY_PAGES_WAIT);
	ready = io->bounce;
	io->deadline = (jiffies + (ready ? RSWAP_COPY_LOCK_WAIT : 0)) ?: 1;

	spin_lock_bh(&io->region->lock);
	io->region->copying++;
	spin_unlock_bh(&io->region->lock);
	rswap_io_run(io, NULL);
	return ready;
}

/*
 * The chunk's pages with data that one of @homes lacks. It needs no lock: a page
 * that a home comes to lack later takes that home out of the scan.
 */
static u64 rswap_chunk_lacking(const struct rswap_device *dev, u32 chunk, u8 homes)
{
	u64 all = GENMASK_ULL(min(dev->pages.count - chunk, RSWAP_CHUNK_PAGES) - 1, 0);

	return rswap_region_lacking(dev, chunk, rswap_with_data(dev, chunk, all), homes);
}

/* The homes that are worth bringing up to date. */
static u8 rswap_repair_targets(const struct rswap_device *dev, const struct rswap_region *region)
{
	return (rswap_region_staying(region) | BIT(RSWAP_SPILL_HOME)) &
	       rswap_region_reachable(dev, region) & ~READ_ONCE(region->synced);
}

/*
 * Works for the region's homes on slow servers, or else for the others, and returns
 * whether it got anywhere. Only for the slow does it stop at @end, in mid-region.
 */
static bool rswap_repair_region(struct rswap_device *dev, struct rswap_region *region, bool slow,
			      unsigned long end)
{
	bool started = false, whole = true;
	u8 targets, sources;
	u32 chunk;

	spin_lock_bh(&region->lock);
	targets = region->copying ? 0 : rswap_repair_targets(dev, region);
	targets &= slow ? rswap_region_lagging(region, targets) : ~rswap_region_lagging(region, targets);
	if (targets) {
		region->scanning = targets;
		region->copying = 1;
	}
	spin_unlock_bh(&region->lock);
	if (!targets)
		return false;

	rswap_for_each_chunk(chunk, dev, region) {
		u64 pages = rswap_chunk_lacking(dev, chunk, targets), beyond;
		u32 count;

		if (!pages)
			continue;
		sources = rswap_region_readable(dev, region);
		beyond = rswap_chunk_beyond(dev, chunk, pages, sources);
		whole &= !beyond;
		pages &= ~beyond;
		if (targets & ~rswap_region_reachable(dev, region) ||
		    (started && rswap_region_lagging(region, targets) && time_after(jiffies, end)) ||
		    (pages && !rswap_copy_start(dev, chunk, pages, targets))) {
			whole = false;
			break;
		}

		started |= pages;
		count = min_t(u32, hweight64(pages), region->backlog);
		region->backlog -= count;
		WRITE_ONCE(dev->repair_left, dev->repair_left - count);
		WRITE_ONCE(dev->repair_done, dev->repair_done + count);
	}

	spin_lock_bh(&region->lock);
	if (!whole)
		region->scanning = 0;
	rswap_scan_put(dev, region);
	spin_unlock_bh(&region->lock);
	return (started || whole) && !READ_ONCE(region->spoiled);
}

/* Counts the pages of regions that have newly fallen behind. Returns whether any is behind. */
static bool rswap_repair_count(struct rswap_device *dev)
{
	unsigned long left = 0;
	struct rswap_region *region;
	bool behind = false;
	u32 chunk;

	rswap_for_each_region(region, dev) {
		u8 targets = rswap_repair_targets(dev, region);

		if (!targets) {
			region->backlog = 0;
		} else if (!region->backlog && !READ_ONCE(region->copying)) {
			rswap_for_each_chunk(chunk, dev, region) {
				u64 pages = rswap_chunk_lacking(dev, chunk, targets);

				region->backlog += hweight64(pages);
			}
		}
		behind |= targets;
		left += region->backlog;
	}

	WRITE_ONCE(dev->repair_left, left);
	WRITE_ONCE(dev->repairing, behind);
	if (!behind)
		WRITE_ONCE(dev->repair_done, 0);
	return behind;
}

static enum rswap_repair_result rswap_repair_round(struct rswap_device *dev, bool slow)
{
	enum rswap_repair_result result = RSWAP_REPAIR_STUCK;
	unsigned long end = jiffies + RSWAP_REPAIR_SLICE;
	unsigned int i;

	for (i = 0; i < dev->nr_regions; i++) {
		if (time_after(jiffies, end))
			return result == RSWAP_REPAIR_STARTED ? RSWAP_REPAIR_MORE : result;
		if (rswap_repair_region(dev, &dev->regions[dev->repair_cursor], slow, end))
			result = RSWAP_REPAIR_STARTED;
		dev->repair_cursor = (dev->repair_cursor + 1) % dev->nr_regions;
	}
	return result;
}

/* Slow servers come last, since their copies keep the bounce pages for long. */
enum rswap_repair_result rswap_repair(struct rswap_device *dev)
{
	enum rswap_repair_result result;

	if (!rswap_repair_count(dev))
		return RSWAP_REPAIR_IDLE;
	result = rswap_repair_round(dev, false);
	return result == RSWAP_REPAIR_STUCK ? rswap_repair_round(dev, true) : result;
}

/* How many pages @link has, and no home in reach beside it. */
u64 rswap_repair_only_on(struct rswap_device *dev, const struct rswap_link *link)
{
	struct rswap_region *region;
	u64 count = 0;
	u32 chunk;

	rswap_for_each_region(region, dev) {
		u8 own = rswap_region_homes_on(region, link);
		u8 others = rswap_region_reachable(dev, region) & ~own;

		if (!own || others & READ_ONCE(region->synced))
			continue;
		rswap_for_each_chunk(chunk, dev, region) {
			u64 pages = rswap_chunk_lacking(dev, chunk, U8_MAX);

			pages &= ~rswap_region_lacking(dev, chunk, pages, own);
			count += hweight64(rswap_chunk_beyond(dev, chunk, pages, others));
		}
	}
	return count;
}
