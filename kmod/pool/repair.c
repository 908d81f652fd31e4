// SPDX-License-Identifier: GPL-2.0
/*
 * Finding the pages that a home lacks, and having them copied there: for repair,
 * add and drain alike.
 */
#include "repair.h"

/* The keeper has other duties, and callers may be waiting for its lock. */
#define RSWAP_REPAIR_SLICE	HZ

/*
 * The chunk's pages with data that one of @homes lacks. It needs no lock: a page
 * that a home comes to lack later takes that home out of the scan.
 */
static u64 rswap_chunk_lacking(const struct rswap_map *map, u32 chunk, u8 homes)
{
	u64 all = GENMASK_ULL(min(map->pages.count - chunk, RSWAP_CHUNK_PAGES) - 1, 0);

	return rswap_map_lacking(map, chunk, rswap_map_with_data(map, chunk, all), homes);
}

/* The homes that are worth bringing up to date. */
static u8 rswap_repair_homes(const struct rswap_region *region)
{
	return (rswap_region_staying(region) | BIT(RSWAP_SPILL_HOME)) &
	       rswap_region_reachable(region) & ~READ_ONCE(region->synced);
}

/*
 * Works for the region's homes on slow servers, or else for the others, and returns
 * whether it got anywhere. Only for the slow does it stop at @end, in mid-region.
 */
static bool rswap_repair_region(struct rswap_pool *pool, struct rswap_region *region, bool slow,
				unsigned long end)
{
	bool started = false, whole = true;
	u8 homes, sources;
	u32 chunk;

	spin_lock_bh(&region->lock);
	homes = region->copying ? 0 : rswap_repair_homes(region);
	homes &= slow ? rswap_region_lagging(region, homes) : ~rswap_region_lagging(region, homes);
	if (homes) {
		region->scanning = homes;
		region->copying = 1;
	}
	spin_unlock_bh(&region->lock);
	if (!homes)
		return false;

	rswap_for_each_chunk(chunk, pool->map, region) {
		u64 pages = rswap_chunk_lacking(pool->map, chunk, homes), beyond;
		u32 count;

		if (!pages)
			continue;
		sources = rswap_region_readable(region);
		beyond = rswap_map_beyond(pool->map, chunk, pages, sources);
		whole &= !beyond;
		pages &= ~beyond;
		if (homes & ~rswap_region_reachable(region) ||
		    (started && rswap_region_lagging(region, homes) && time_after(jiffies, end)) ||
		    (pages && !rswap_copy_start(pool->q, chunk, pages, homes))) {
			whole = false;
			break;
		}

		started |= pages;
		count = min_t(u32, hweight64(pages), region->backlog);
		region->backlog -= count;
		WRITE_ONCE(pool->repair_left, pool->repair_left - count);
		WRITE_ONCE(pool->repair_done, pool->repair_done + count);
	}

	spin_lock_bh(&region->lock);
	if (!whole)
		region->scanning = 0;
	rswap_map_put_scan(pool->map, region);
	spin_unlock_bh(&region->lock);
	return (started || whole) && !READ_ONCE(region->spoiled);
}

/* Counts the pages of regions that have newly fallen behind. Returns whether any is behind. */
static bool rswap_repair_count(struct rswap_pool *pool)
{
	unsigned long left = 0;
	struct rswap_region *region;
	bool behind = false;
	u32 chunk;

	rswap_for_each_region(region, pool->map) {
		u8 homes = rswap_repair_homes(region);

		if (!homes) {
			region->backlog = 0;
		} else if (!region->backlog && !READ_ONCE(region->copying)) {
			rswap_for_each_chunk(chunk, pool->map, region) {
				u64 pages = rswap_chunk_lacking(pool->map, chunk, homes);

				region->backlog += hweight64(pages);
			}
		}
		behind |= homes;
		left += region->backlog;
	}

	WRITE_ONCE(pool->repair_left, left);
	WRITE_ONCE(pool->base->repairing, behind);
	if (!behind)
		WRITE_ONCE(pool->repair_done, 0);
	return behind;
}

static enum rswap_repair_result rswap_repair_round(struct rswap_pool *pool, bool slow)
{
	enum rswap_repair_result result = RSWAP_REPAIR_STUCK;
	unsigned long end = jiffies + RSWAP_REPAIR_SLICE;
	unsigned int i;

	for (i = 0; i < pool->map->nr_regions; i++) {
		if (time_after(jiffies, end))
			return result == RSWAP_REPAIR_STARTED ? RSWAP_REPAIR_MORE : result;
		if (rswap_repair_region(pool, &pool->map->regions[pool->repair_cursor], slow, end))
			result = RSWAP_REPAIR_STARTED;
		pool->repair_cursor = (pool->repair_cursor + 1) % pool->map->nr_regions;
	}
	return result;
}

/* Slow servers come last, since their copies keep the bounce pages for long. */
enum rswap_repair_result rswap_repair(struct rswap_pool *pool)
{
	enum rswap_repair_result result;

	if (!rswap_repair_count(pool))
		return RSWAP_REPAIR_IDLE;
	result = rswap_repair_round(pool, false);
	return result == RSWAP_REPAIR_STUCK ? rswap_repair_round(pool, true) : result;
}

/* How many pages @server has, and no home in reach beside it. */
u64 rswap_repair_only_on(struct rswap_pool *pool, const struct rswap_server *server)
{
	struct rswap_region *region;
	u64 count = 0;
	u32 chunk;

	rswap_for_each_region(region, pool->map) {
		u8 own = rswap_region_homes_on(region, server->target);
		u8 others = rswap_region_reachable(region) & ~own;

		if (!own || others & READ_ONCE(region->synced))
			continue;
		rswap_for_each_chunk(chunk, pool->map, region) {
			u64 pages = rswap_chunk_lacking(pool->map, chunk, U8_MAX);

			pages &= ~rswap_map_lacking(pool->map, chunk, pages, own);
			count += hweight64(rswap_map_beyond(pool->map, chunk, pages, others));
		}
	}
	return count;
}

unsigned long rswap_repair_done(const struct rswap_pool *pool)
{
	return READ_ONCE(pool->repair_done);
}

unsigned long rswap_repair_left(const struct rswap_pool *pool)
{
	return READ_ONCE(pool->repair_left);
}
