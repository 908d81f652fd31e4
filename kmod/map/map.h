/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The device is cut into regions, and each region has homes: slots in the sessions
 * of different servers, and the spill device.
 *
 * A page's state has a bit for each home that holds its present content. A
 * write clears them all, and only that home's answer sets one. So a home that
 * missed a write is never asked for the page, and repair knows what to copy.
 * The last bit locks the page for one I/O. Plain reads go without it.
 */
#ifndef _RSWAP_MAP_H
#define _RSWAP_MAP_H

#include "target/target.h"

#define RSWAP_MAX_REGIONS	4096U

/* The first home is the spill device's. Two beyond the copies leave room for moves. */
#define RSWAP_SPILL_HOME	0
#define RSWAP_SPARE_HOMES	2
#define RSWAP_MAX_HOMES		(1 + RSWAP_MAX_COPIES + RSWAP_SPARE_HOMES)
#define RSWAP_REMOTE_HOMES	((u8)GENMASK(RSWAP_MAX_HOMES - 1, 1))
#define RSWAP_PAGE_LOCKED	((u8)BIT(RSWAP_MAX_HOMES))

#define rswap_for_each_home(index, set) \
	for (unsigned int __homes = (set); __homes && ((index) = __ffs(__homes), true); \
	     __homes &= __homes - 1)

/**
 * struct rswap_home - one place of a region
 * @target: NULL if it is unused. Written under both the region's lock and the pool's.
 * @busy: parts that are on their way there. Written under the region's lock.
 * @slot: where in the server's session the region lies. As @target.
 */
struct rswap_home {
	struct rswap_target *target;
	u32 busy;
	u16 slot;
};

/**
 * struct rswap_region - a range of the device; each set has a bit for each home
 * @lock: guards the states of its pages too, and its I/Os. Taken in softirq.
 * @live: those in use. One with a target that is not is being dropped. Written under
 *	both @lock and the pool's lock.
 * @synced: have every page with data, or will when its write ends. Written under @lock.
 * @scanning: will be synced when @copying is 0, unless they miss a page. Under @lock.
 * @contended: a parked I/O waits for a page to be unlocked. Under @lock.
 * @spoiled: repair has met a page with no good copy. Written under @lock.
 * @copying: references to the scan: repair's own, and one for each copy. As @spoiled.
 * @yielding: copies whose page locks a write may take. Under @lock.
 * @leaving: make way for a server that was added. Written under the pool's lock.
 * @backlog: pages to copy, when they were last counted. Under the pool's lock.
 * @homes: see there.
 */
struct rswap_region {
	spinlock_t lock;	/* see above */
	u8 live;
	u8 synced;
	u8 scanning;
	bool contended;
	bool spoiled;
	u32 copying;
	struct list_head yielding;
	u8 leaving;
	u32 backlog;
	struct rswap_home homes[RSWAP_MAX_HOMES];
};

/**
 * struct rswap_map - where each page of a device is
 * @base: the device's. Constant.
 * @regions: see there. Constant.
 * @nr_regions: how many. Constant.
 * @region_shift: the log of a region's pages. Constant.
 * @nr_homes: the most that a region has. Constant.
 * @spill: the spill disk, or NULL. Constant.
 * @pages: see there. Its tables are made last, but before the first I/O.
 * @targets: the servers; see there.
 */
struct rswap_map {
	struct rswap_base *base;
	struct rswap_region *regions;
	unsigned int nr_regions;
	unsigned int region_shift;
	unsigned int nr_homes;
	struct rswap_target *spill;
	struct rswap_pages pages;
	struct rswap_targets targets;
};

static inline struct rswap_region *rswap_region_of(const struct rswap_map *map, u32 page)
{
	return &map->regions[page >> map->region_shift];
}

static inline u32 rswap_region_first(const struct rswap_map *map, const struct rswap_region *region)
{
	return (u32)(region - map->regions) << map->region_shift;
}

/* The last region may be short. */
static inline u32 rswap_region_pages(const struct rswap_map *map, const struct rswap_region *region)
{
	return min(map->pages.count - rswap_region_first(map, region), 1U << map->region_shift);
}

#define rswap_for_each_region(region, map) \
	for (region = (map)->regions; region < (map)->regions + (map)->nr_regions; region++)

/* May sleep. */
#define rswap_for_each_chunk(chunk, map, region)					\
	for (chunk = rswap_region_first(map, region);					\
	     chunk < rswap_region_first(map, region) + rswap_region_pages(map, region);	\
	     chunk += RSWAP_CHUNK_PAGES, cond_resched())

/* The number that the target of @home has for @page. */
static inline u32 rswap_home_page(const struct rswap_map *map, const struct rswap_home *home,
				  u32 page)
{
	return (u32)home->slot << map->region_shift | (page & (BIT(map->region_shift) - 1));
}

/* The homes that have @page. */
static inline u8 rswap_map_holders(const struct rswap_map *map, const struct rswap_region *region,
				   u32 page)
{
	return READ_ONCE(map->pages.states[page]) & region->live;
}

unsigned int rswap_region_shift(u64 pages);
struct rswap_map *rswap_map_create(struct rswap_base *base, u32 pages, unsigned int copies,
				   struct rswap_target *spill);
void rswap_map_destroy(struct rswap_map *map);

/* For these the region is locked, or else the pool. */
u8 rswap_region_reachable(const struct rswap_region *region);
u8 rswap_region_readable(const struct rswap_region *region);
u8 rswap_region_lagging(const struct rswap_region *region, u8 homes);
u8 rswap_region_writable(const struct rswap_region *region);
u64 rswap_region_targets(const struct rswap_region *region, u8 homes);
u8 rswap_region_homes_on(const struct rswap_region *region, const struct rswap_target *target);

/* Pages are given as a set that starts at @first. These only look, and need no lock. */
u64 rswap_map_with_data(const struct rswap_map *map, u32 first, u64 pages);
u64 rswap_map_lacking(const struct rswap_map *map, u32 first, u64 pages, u8 homes);
u64 rswap_map_beyond(const struct rswap_map *map, u32 first, u64 pages, u8 homes);

/* For these the region is locked. */
bool rswap_map_lock(struct rswap_map *map, struct rswap_region *region, u32 first, u64 pages);
void rswap_map_unlock(struct rswap_map *map, struct rswap_region *region, u32 first, u64 pages);
void rswap_map_note(struct rswap_map *map, u32 first, u64 pages, u8 gained, u8 lost);
void rswap_map_put_scan(struct rswap_map *map, struct rswap_region *region);

/* For these the pool is locked. */
void rswap_map_add_home(struct rswap_region *region, struct rswap_target *target,
			unsigned int slot, bool synced);
bool rswap_map_remove_home(struct rswap_map *map, struct rswap_region *region, unsigned int home);

#endif /* _RSWAP_MAP_H */
