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
#ifndef _RSWAP_REGION_H
#define _RSWAP_REGION_H

#include "target/tcp/link.h"

/* The first home is the spill device's. Two beyond the copies leave room for moves. */
#define RSWAP_SPILL_HOME	0
#define RSWAP_SPARE_HOMES	2
#define RSWAP_MAX_HOMES		(1 + RSWAP_MAX_COPIES + RSWAP_SPARE_HOMES)
#define RSWAP_REMOTE_HOMES	((u8)GENMASK(RSWAP_MAX_HOMES - 1, 1))
#define RSWAP_PAGE_LOCKED	((u8)BIT(RSWAP_MAX_HOMES))

#define rswap_for_each_home(index, set) \
	for (unsigned int __homes = (set); __homes && ((index) = __ffs(__homes), true); \
	     __homes &= __homes - 1)

struct rswap_home {
	struct rswap_link *link;	/* NULL if unused, and for the spill device */
	u32 busy;			/* parts that are on their way */
	u16 slot;
};

/* Each set has a bit for each home. */
struct rswap_region {
	/* Guards this group, the homes, and the pages' states. Taken in softirq. */
	spinlock_t lock;
	u8 live;	/* in use; a home with a link that is not is being dropped */
	u8 synced;	/* have every page with data, or will when its write ends */
	u8 scanning;	/* will be synced when @copying is 0, unless they miss a page */
	bool contended;	/* a parked I/O waits for a page to be unlocked */
	bool spoiled;	/* repair has met a page with no good copy */
	u32 copying;
	struct list_head yielding;	/* copies whose locks a write may take */

	/* Written under the placement lock, as are the links and slots and @live. */
	u8 leaving;	/* make way for a server that was added */
	u32 backlog;	/* pages to copy, when they were last counted */

	struct rswap_home homes[RSWAP_MAX_HOMES];
};

static inline struct rswap_region *rswap_region_of(const struct rswap_device *dev, u32 page)
{
	return &dev->regions[page >> dev->region_shift];
}

static inline u32 rswap_region_first(const struct rswap_device *dev, const struct rswap_region *region)
{
	return (u32)(region - dev->regions) << dev->region_shift;
}

/* The last region may be short. */
static inline u32 rswap_region_pages(const struct rswap_device *dev, const struct rswap_region *region)
{
	return min(dev->pages.count - rswap_region_first(dev, region), 1U << dev->region_shift);
}

static inline unsigned int rswap_nr_homes(const struct rswap_device *dev)
{
	return 1 + dev->copies + RSWAP_SPARE_HOMES;
}

#define rswap_for_each_region(region, dev) \
	for (region = (dev)->regions; region < (dev)->regions + (dev)->nr_regions; region++)

/* May sleep. */
#define rswap_for_each_chunk(chunk, dev, region)						\
	for (chunk = rswap_region_first(dev, region);					\
	     chunk < rswap_region_first(dev, region) + rswap_region_pages(dev, region);		\
	     chunk += RSWAP_CHUNK_PAGES, cond_resched())

/* The number that the server of @home has for @page. */
static inline u32 rswap_home_page(const struct rswap_device *dev, const struct rswap_home *home,
				  u32 page)
{
	return (u32)home->slot << dev->region_shift | (page & (BIT(dev->region_shift) - 1));
}

/* The homes that have @page. */
static inline u8 rswap_region_holders(const struct rswap_device *dev, const struct rswap_region *region,
				    u32 page)
{
	return READ_ONCE(dev->pages.states[page]) & region->live;
}

unsigned int rswap_region_shift(u64 pages);
int rswap_regions_init(struct rswap_device *dev);
void rswap_regions_forget(struct rswap_device *dev, const struct rswap_link *link);

/* For these the region is locked, or else the placement lock is held. */
u8 rswap_region_reachable(const struct rswap_device *dev, const struct rswap_region *region);
u8 rswap_region_readable(const struct rswap_device *dev, const struct rswap_region *region);
u8 rswap_region_lagging(const struct rswap_region *region, u8 homes);
u8 rswap_region_writable(const struct rswap_device *dev, const struct rswap_region *region);
u64 rswap_region_links(const struct rswap_region *region, u8 homes);
u8 rswap_region_staying(const struct rswap_region *region);
u8 rswap_region_homes_on(const struct rswap_region *region, const struct rswap_link *link);

/* For these the region is locked. Pages are given as a set that starts at @first. */
bool rswap_region_lock_pages(struct rswap_device *dev, struct rswap_region *region, u32 first, u64 pages);
void rswap_region_unlock_pages(struct rswap_device *dev, struct rswap_region *region, u32 first,
			     u64 pages);
void rswap_region_note(struct rswap_device *dev, u32 first, u64 pages, u8 gained, u8 lost);
u64 rswap_region_lacking(const struct rswap_device *dev, u32 first, u64 pages, u8 homes);
u64 rswap_with_data(const struct rswap_device *dev, u32 first, u64 pages);

/* For these the placement lock is held. */
void rswap_region_add_home(struct rswap_device *dev, struct rswap_region *region,
			 struct rswap_link *link, unsigned int slot);
bool rswap_region_sweep(struct rswap_device *dev, struct rswap_region *region);

#endif /* _RSWAP_REGION_H */
