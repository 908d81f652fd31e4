// SPDX-License-Identifier: GPL-2.0
/*
 * Regions, their homes, and which home has which page.
 */
#include "io/io.h"
#include "target/spill.h"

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

int rswap_regions_init(struct rswap_device *dev)
{
	struct rswap_region *region;

	dev->region_shift = rswap_region_shift(dev->pages.count);
	dev->nr_regions = DIV_ROUND_UP(dev->pages.count, 1U << dev->region_shift);
	dev->regions = kvcalloc(dev->nr_regions, sizeof(*dev->regions), GFP_KERNEL);
	if (!dev->regions)
		return -ENOMEM;

	rswap_for_each_region(region, dev) {
		spin_lock_init(&region->lock);
		INIT_LIST_HEAD(&region->yielding);
		region->live = dev->spill ? BIT(RSWAP_SPILL_HOME) : 0;
		region->synced = region->live;
	}
	return 0;
}

u8 rswap_region_reachable(const struct rswap_device *dev, const struct rswap_region *region)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, region->live) {
		if (home == RSWAP_SPILL_HOME ? rswap_spill_reachable(dev->spill) :
		    rswap_link_reachable(region->homes[home].link))
			homes |= BIT(home);
	}
	return homes;
}

u8 rswap_region_readable(const struct rswap_device *dev, const struct rswap_region *region)
{
	u8 homes = rswap_region_reachable(dev, region);

	if (dev->spill && rswap_spill_readable(dev->spill))
		homes |= BIT(RSWAP_SPILL_HOME);
	return homes;
}

/* Those of @homes, which are live, whose servers are slow to write. */
u8 rswap_region_lagging(const struct rswap_region *region, u8 homes)
{
	unsigned int home;
	u8 lagging = 0;

	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES) {
		if (unlikely(rswap_link_lags(region->homes[home].link)))
			lagging |= BIT(home);
	}
	return lagging;
}

/* The homes that a write goes to: those in reach, but a slow server only for want of another. */
u8 rswap_region_writable(const struct rswap_device *dev, const struct rswap_region *region)
{
	u8 homes = rswap_region_reachable(dev, region);
	u8 quick = homes & ~rswap_region_lagging(region, homes);

	return quick & RSWAP_REMOTE_HOMES ? quick : homes;
}

/* The set of the links of @homes, which are live. */
u64 rswap_region_links(const struct rswap_region *region, u8 homes)
{
	unsigned int home;
	u64 links = 0;

	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES)
		links |= BIT_ULL(region->homes[home].link->index);
	return links;
}

/* The homes on servers that are meant to last. */
u8 rswap_region_staying(const struct rswap_region *region)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, region->live & RSWAP_REMOTE_HOMES & ~READ_ONCE(region->leaving)) {
		if (!rswap_link_leaving(region->homes[home].link))
			homes |= BIT(home);
	}
	return homes;
}

/* There is at most one, and it may be one that is being dropped. NULL finds the unused. */
u8 rswap_region_homes_on(const struct rswap_region *region, const struct rswap_link *link)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, RSWAP_REMOTE_HOMES) {
		if (region->homes[home].link == link)
			homes |= BIT(home);
	}
	return homes;
}

void rswap_region_note(struct rswap_device *dev, u32 first, u64 pages, u8 gained, u8 lost)
{
	u8 *states = dev->pages.states + first;
	unsigned int index;

	rswap_for_each_page(index, pages)
		WRITE_ONCE(states[index], (states[index] & ~lost) | gained);
}

/* Those of @pages that one of @homes does not have. */
u64 rswap_region_lacking(const struct rswap_device *dev, u32 first, u64 pages, u8 homes)
{
	unsigned int index;
	u64 lacking = 0;

	rswap_for_each_page(index, pages) {
		if (homes & ~READ_ONCE(dev->pages.states[first + index]))
			lacking |= BIT_ULL(index);
	}
	return lacking;
}

/* Those of @pages that are neither empty nor lost. It needs no lock. */
u64 rswap_with_data(const struct rswap_device *dev, u32 first, u64 pages)
{
	unsigned int index;

	rswap_for_each_page(index, pages) {
		if (!rswap_pages_has_data(&dev->pages, first + index))
			pages &= ~BIT_ULL(index);
	}
	return pages;
}

/* All or none. After a failure, the next unlock in the region wakes those who are parked. */
bool rswap_region_lock_pages(struct rswap_device *dev, struct rswap_region *region, u32 first, u64 pages)
{
	lockdep_assert_held(&region->lock);

	if (rswap_region_lacking(dev, first, pages, RSWAP_PAGE_LOCKED) != pages) {
		region->contended = true;
		return false;
	}
	rswap_region_note(dev, first, pages, RSWAP_PAGE_LOCKED, 0);
	return true;
}

/* Draws the conclusions from where an unlocked page is. Returns whether they are news. */
static bool rswap_region_judge(struct rswap_device *dev, struct rswap_region *region, u32 page)
{
	u8 holders = rswap_region_holders(dev, region, page);
	bool news;

	if (likely(holders == region->live && holders) || !rswap_pages_has_data(&dev->pages, page))
		return false;
	if (!holders) {
		rswap_pages_lose(&dev->pages, page);
		return true;
	}

	news = region->synced & ~holders;
	WRITE_ONCE(region->synced, region->synced & holders);
	region->scanning &= holders;
	return news;
}

void rswap_region_unlock_pages(struct rswap_device *dev, struct rswap_region *region, u32 first,
			     u64 pages)
{
	unsigned int index;
	bool news = false;

	lockdep_assert_held(&region->lock);

	rswap_region_note(dev, first, pages, 0, RSWAP_PAGE_LOCKED);
	rswap_for_each_page(index, pages)
		news |= rswap_region_judge(dev, region, first + index);

	if (news)
		rswap_device_changed(dev);
	if (region->contended) {
		region->contended = false;
		rswap_io_wake_all(dev);
	}
}

/* Notes that the region's home on @link has none of its pages. */
static void rswap_region_forget(struct rswap_device *dev, struct rswap_region *region,
			      const struct rswap_link *link)
{
	u32 page = rswap_region_first(dev, region), end = page + rswap_region_pages(dev, region);
	u8 *states = dev->pages.states;
	u8 homes;

	do {
		u32 stop = min(page + BIT(RSWAP_STRIPE_SHIFT), (unsigned long)end);

		spin_lock_bh(&region->lock);
		homes = rswap_region_homes_on(region, link);
		for (; homes && page < stop; page++) {
			if (!(states[page] & homes))
				continue;
			WRITE_ONCE(states[page], states[page] & ~homes);
			if (!(states[page] & RSWAP_PAGE_LOCKED)) {
				rswap_region_judge(dev, region, page);
				continue;
			}
			WRITE_ONCE(region->synced, region->synced & ~homes);
			region->scanning &= ~homes;
		}
		spin_unlock_bh(&region->lock);
		cond_resched();
	} while (homes && page < end);
}

/* For a server that has lost its session. It is out of reach, so no home goes in its favour. */
void rswap_regions_forget(struct rswap_device *dev, const struct rswap_link *link)
{
	struct rswap_region *region;

	rswap_for_each_region(region, dev)
		rswap_region_forget(dev, region, link);
}

/* The region has an unused home. */
void rswap_region_add_home(struct rswap_device *dev, struct rswap_region *region,
			 struct rswap_link *link, unsigned int slot)
{
	unsigned int home = __ffs(rswap_region_homes_on(region, NULL));

	lockdep_assert_held(&dev->placement_lock);
	__set_bit(slot, link->slots);

	spin_lock_bh(&region->lock);
	region->homes[home] = (struct rswap_home){ .link = link, .slot = slot };
	region->live |= BIT(home);
	/* Before the disk exists, nothing has been written. */
	if (!dev->disk)
		region->synced |= BIT(home);
	spin_unlock_bh(&region->lock);
}

/* Gives up the slots of homes that are no longer live. Returns false if one is still busy. */
bool rswap_region_sweep(struct rswap_device *dev, struct rswap_region *region)
{
	u8 dropped = RSWAP_REMOTE_HOMES & ~region->live & ~rswap_region_homes_on(region, NULL);
	unsigned int index;
	bool done = true;

	lockdep_assert_held(&dev->placement_lock);

	rswap_for_each_home(index, dropped) {
		struct rswap_home *home = &region->homes[index];
		struct rswap_link *link = home->link;

		if (READ_ONCE(home->busy)) {
			done = false;
			continue;
		}

		rswap_region_forget(dev, region, link);
		__clear_bit(home->slot, link->slots);
		__set_bit(home->slot, link->dirty);
		spin_lock_bh(&region->lock);
		home->link = NULL;
		spin_unlock_bh(&region->lock);
		rswap_io_wake_all(dev);
	}
	return done;
}
