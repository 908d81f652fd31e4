// SPDX-License-Identifier: GPL-2.0
/*
 * Regions, their homes, and which home has which page.
 */
#include <linux/slab.h>

#include "map.h"

static_assert(RSWAP_MAX_HOMES < BITS_PER_BYTE);
static_assert(RSWAP_STRIPE_SHIFT >= RSWAP_CHUNK_SHIFT);

/* Regions grow with the device, so that finding and placing them costs the same at any size. */
unsigned int rswap_region_shift(u64 pages)
{
	unsigned int shift = RSWAP_STRIPE_SHIFT;

	while (pages > (u64)RSWAP_MAX_REGIONS << shift)
		shift++;
	return shift;
}

u8 rswap_region_reachable(const struct rswap_region *region)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, region->live) {
		if (rswap_target_reachable(region->homes[home].target))
			homes |= BIT(home);
	}
	return homes;
}

u8 rswap_region_readable(const struct rswap_region *region)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, region->live) {
		if (rswap_target_readable(region->homes[home].target))
			homes |= BIT(home);
	}
	return homes;
}

/* Those of @homes, which are live, whose servers are slow to write. */
u8 rswap_region_lagging(const struct rswap_region *region, u8 homes)
{
	unsigned int home;
	u8 lagging = 0;

	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES) {
		if (unlikely(rswap_target_lags(region->homes[home].target)))
			lagging |= BIT(home);
	}
	return lagging;
}

/* The homes that a write goes to: those in reach, but a slow server only for want of another. */
u8 rswap_region_writable(const struct rswap_region *region)
{
	u8 homes = rswap_region_reachable(region);
	u8 quick = homes & ~rswap_region_lagging(region, homes);

	return quick & RSWAP_REMOTE_HOMES ? quick : homes;
}

/* The set of the servers of @homes, none of which is unused. */
u64 rswap_region_targets(const struct rswap_region *region, u8 homes)
{
	unsigned int home;
	u64 targets = 0;

	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES)
		targets |= BIT_ULL(region->homes[home].target->index);
	return targets;
}

/* There is at most one, and it may be one that is being dropped. NULL finds the unused. */
u8 rswap_region_homes_on(const struct rswap_region *region, const struct rswap_target *target)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, RSWAP_REMOTE_HOMES) {
		if (region->homes[home].target == target)
			homes |= BIT(home);
	}
	return homes;
}

void rswap_map_note(struct rswap_map *map, u32 first, u64 pages, u8 gained, u8 lost)
{
	u8 *states = map->pages.states + first;
	unsigned int index;

	rswap_for_each_page(index, pages)
		WRITE_ONCE(states[index], (states[index] & ~lost) | gained);
}

/* Those of @pages that one of @homes does not have. */
u64 rswap_map_lacking(const struct rswap_map *map, u32 first, u64 pages, u8 homes)
{
	unsigned int index;
	u64 lacking = 0;

	rswap_for_each_page(index, pages) {
		if (homes & ~READ_ONCE(map->pages.states[first + index]))
			lacking |= BIT_ULL(index);
	}
	return lacking;
}

/* Those of @pages that are neither empty nor lost. */
u64 rswap_map_with_data(const struct rswap_map *map, u32 first, u64 pages)
{
	unsigned int index;

	rswap_for_each_page(index, pages) {
		if (!rswap_pages_has_data(&map->pages, first + index))
			pages &= ~BIT_ULL(index);
	}
	return pages;
}

/* Those of @pages that none of @homes has, and that are not being written. */
u64 rswap_map_beyond(const struct rswap_map *map, u32 first, u64 pages, u8 homes)
{
	unsigned int index;

	rswap_for_each_page(index, pages) {
		if (READ_ONCE(map->pages.states[first + index]) & (homes | RSWAP_PAGE_LOCKED))
			pages &= ~BIT_ULL(index);
	}
	return pages;
}

/* All or none. After a failure, the next unlock in the region wakes those who are parked. */
bool rswap_map_lock(struct rswap_map *map, struct rswap_region *region, u32 first, u64 pages)
{
	lockdep_assert_held(&region->lock);

	if (rswap_map_lacking(map, first, pages, RSWAP_PAGE_LOCKED) != pages) {
		region->contended = true;
		return false;
	}
	rswap_map_note(map, first, pages, RSWAP_PAGE_LOCKED, 0);
	return true;
}

/* Draws the conclusions from where an unlocked page is. Returns whether they are news. */
static bool rswap_region_judge(struct rswap_map *map, struct rswap_region *region, u32 page)
{
	u8 holders = rswap_map_holders(map, region, page);
	bool news;

	if (likely(holders == region->live && holders) || !rswap_pages_has_data(&map->pages, page))
		return false;
	if (!holders) {
		rswap_pages_lose(&map->pages, page);
		return true;
	}

	news = region->synced & ~holders;
	WRITE_ONCE(region->synced, region->synced & holders);
	region->scanning &= holders;
	return news;
}

void rswap_map_unlock(struct rswap_map *map, struct rswap_region *region, u32 first, u64 pages)
{
	unsigned int index;
	bool news = false;

	lockdep_assert_held(&region->lock);

	rswap_map_note(map, first, pages, 0, RSWAP_PAGE_LOCKED);
	rswap_for_each_page(index, pages)
		news |= rswap_region_judge(map, region, first + index);

	if (news)
		rswap_changed(map->base);
	if (region->contended) {
		region->contended = false;
		rswap_wake_all(map->base);
	}
}

/* Drops a reference to the region's scan. */
void rswap_map_put_scan(struct rswap_map *map, struct rswap_region *region)
{
	if (--region->copying || !region->scanning)
		return;
	WRITE_ONCE(region->synced, region->synced | region->scanning);
	region->scanning = 0;
	WRITE_ONCE(region->spoiled, false);
	rswap_changed(map->base);
}

/* Notes that the region's home on @target has none of its pages. */
static void rswap_region_forget(struct rswap_map *map, struct rswap_region *region,
				const struct rswap_target *target)
{
	u32 page = rswap_region_first(map, region), end = page + rswap_region_pages(map, region);
	u8 *states = map->pages.states;
	u8 homes;

	do {
		u32 stop = min(page + BIT(RSWAP_STRIPE_SHIFT), (unsigned long)end);

		spin_lock_bh(&region->lock);
		homes = rswap_region_homes_on(region, target);
		for (; homes && page < stop; page++) {
			if (!(states[page] & homes))
				continue;
			WRITE_ONCE(states[page], states[page] & ~homes);
			if (!(states[page] & RSWAP_PAGE_LOCKED)) {
				rswap_region_judge(map, region, page);
				continue;
			}
			WRITE_ONCE(region->synced, region->synced & ~homes);
			region->scanning &= ~homes;
		}
		spin_unlock_bh(&region->lock);
		cond_resched();
	} while (homes && page < end);
}

/* The server is out of reach, so no home goes in its favour. */
static void rswap_map_session_lost(struct rswap_targets *targets, const struct rswap_target *target)
{
	struct rswap_map *map = container_of(targets, struct rswap_map, targets);
	struct rswap_region *region;

	rswap_for_each_region(region, map)
		rswap_region_forget(map, region, target);
}

/* The region has an unused home. The new one is @synced only if nothing was ever written. */
void rswap_map_add_home(struct rswap_region *region, struct rswap_target *target,
			unsigned int slot, bool synced)
{
	unsigned int home = __ffs(rswap_region_homes_on(region, NULL));

	spin_lock_bh(&region->lock);
	region->homes[home] = (struct rswap_home){ .target = target, .slot = slot };
	region->live |= BIT(home);
	if (synced)
		region->synced |= BIT(home);
	spin_unlock_bh(&region->lock);
}

/* Makes a home that is no longer live an unused one. Returns false if it is still busy. */
bool rswap_map_remove_home(struct rswap_map *map, struct rswap_region *region, unsigned int home)
{
	if (READ_ONCE(region->homes[home].busy))
		return false;

	rswap_region_forget(map, region, region->homes[home].target);
	spin_lock_bh(&region->lock);
	region->homes[home].target = NULL;
	spin_unlock_bh(&region->lock);
	rswap_wake_all(map->base);
	return true;
}

/* Its regions have no home but @spill, which may be NULL. Returns NULL for want of memory. */
struct rswap_map *rswap_map_create(struct rswap_base *base, u32 pages, unsigned int copies,
				   struct rswap_target *spill)
{
	struct rswap_map *map = kzalloc(sizeof(*map), GFP_KERNEL);
	struct rswap_region *region;

	if (!map || init_srcu_struct(&map->targets.srcu)) {
		kfree(map);
		return NULL;
	}

	map->base = base;
	map->spill = spill;
	map->pages.base = base;
	map->pages.count = pages;
	map->targets.session_lost = rswap_map_session_lost;
	map->nr_homes = 1 + copies + RSWAP_SPARE_HOMES;
	map->region_shift = rswap_region_shift(pages);
	map->nr_regions = DIV_ROUND_UP(pages, 1U << map->region_shift);
	map->regions = kvcalloc(map->nr_regions, sizeof(*map->regions), GFP_KERNEL);
	if (!map->regions) {
		rswap_map_destroy(map);
		return NULL;
	}

	rswap_for_each_region(region, map) {
		spin_lock_init(&region->lock);
		INIT_LIST_HEAD(&region->yielding);
		/* In this slot, the disk's numbers are the device's. */
		region->homes[RSWAP_SPILL_HOME].slot = region - map->regions;
		region->homes[RSWAP_SPILL_HOME].target = spill;
		region->live = spill ? BIT(RSWAP_SPILL_HOME) : 0;
		region->synced = region->live;
	}
	return map;
}

void rswap_map_destroy(struct rswap_map *map)
{
	rswap_pages_destroy(&map->pages);
	kvfree(map->regions);
	cleanup_srcu_struct(&map->targets.srcu);
	kfree(map);
}
