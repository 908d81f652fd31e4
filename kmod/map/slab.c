// SPDX-License-Identifier: GPL-2.0
/*
 * Slabs, their homes, and which home has which page.
 */
#include "io/io.h"
#include "target/spill.h"

static_assert(RSWAP_MAX_HOMES < BITS_PER_BYTE);
static_assert(RSWAP_STRIPE_SHIFT >= RSWAP_CHUNK_SHIFT);

/* Slabs grow with the device, so that finding and placing them costs the same at any size. */
unsigned int rswap_slab_shift(u64 pages)
{
	unsigned int shift = RSWAP_STRIPE_SHIFT;

	while (pages > (u64)RSWAP_MAX_SLABS << shift)
		shift++;
	return shift;
}

int rswap_slabs_init(struct rswap_device *dev)
{
	struct rswap_slab *slab;

	dev->slab_shift = rswap_slab_shift(dev->pages.count);
	dev->nr_slabs = DIV_ROUND_UP(dev->pages.count, 1U << dev->slab_shift);
	dev->slabs = kvcalloc(dev->nr_slabs, sizeof(*dev->slabs), GFP_KERNEL);
	if (!dev->slabs)
		return -ENOMEM;

	rswap_for_each_slab(slab, dev) {
		spin_lock_init(&slab->lock);
		INIT_LIST_HEAD(&slab->yielding);
		slab->live = dev->spill ? BIT(RSWAP_SPILL_HOME) : 0;
		slab->synced = slab->live;
	}
	return 0;
}

u8 rswap_slab_reachable(const struct rswap_device *dev, const struct rswap_slab *slab)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, slab->live) {
		if (home == RSWAP_SPILL_HOME ? rswap_spill_reachable(dev->spill) :
		    rswap_link_reachable(slab->homes[home].link))
			homes |= BIT(home);
	}
	return homes;
}

u8 rswap_slab_readable(const struct rswap_device *dev, const struct rswap_slab *slab)
{
	u8 homes = rswap_slab_reachable(dev, slab);

	if (dev->spill && rswap_spill_readable(dev->spill))
		homes |= BIT(RSWAP_SPILL_HOME);
	return homes;
}

/* Those of @homes, which are live, whose servers are slow to write. */
u8 rswap_slab_lagging(const struct rswap_slab *slab, u8 homes)
{
	unsigned int home;
	u8 lagging = 0;

	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES) {
		if (unlikely(rswap_link_lags(slab->homes[home].link)))
			lagging |= BIT(home);
	}
	return lagging;
}

/* The homes that a write goes to: those in reach, but a slow server only for want of another. */
u8 rswap_slab_writable(const struct rswap_device *dev, const struct rswap_slab *slab)
{
	u8 homes = rswap_slab_reachable(dev, slab);
	u8 quick = homes & ~rswap_slab_lagging(slab, homes);

	return quick & RSWAP_REMOTE_HOMES ? quick : homes;
}

/* The set of the links of @homes, which are live. */
u64 rswap_slab_links(const struct rswap_slab *slab, u8 homes)
{
	unsigned int home;
	u64 links = 0;

	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES)
		links |= BIT_ULL(slab->homes[home].link->index);
	return links;
}

/* The homes on servers that are meant to last. */
u8 rswap_slab_staying(const struct rswap_slab *slab)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, slab->live & RSWAP_REMOTE_HOMES & ~READ_ONCE(slab->leaving)) {
		if (!rswap_link_leaving(slab->homes[home].link))
			homes |= BIT(home);
	}
	return homes;
}

/* There is at most one, and it may be one that is being dropped. NULL finds the unused. */
u8 rswap_slab_homes_on(const struct rswap_slab *slab, const struct rswap_link *link)
{
	unsigned int home;
	u8 homes = 0;

	rswap_for_each_home(home, RSWAP_REMOTE_HOMES) {
		if (slab->homes[home].link == link)
			homes |= BIT(home);
	}
	return homes;
}

void rswap_slab_note(struct rswap_device *dev, u32 first, u64 pages, u8 gained, u8 lost)
{
	u8 *states = dev->pages.states + first;
	unsigned int index;

	rswap_for_each_page(index, pages)
		WRITE_ONCE(states[index], (states[index] & ~lost) | gained);
}

/* Those of @pages that one of @homes does not have. */
u64 rswap_slab_lacking(const struct rswap_device *dev, u32 first, u64 pages, u8 homes)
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

/* All or none. After a failure, the next unlock in the slab wakes those who are parked. */
bool rswap_slab_lock_pages(struct rswap_device *dev, struct rswap_slab *slab, u32 first, u64 pages)
{
	lockdep_assert_held(&slab->lock);

	if (rswap_slab_lacking(dev, first, pages, RSWAP_PAGE_LOCKED) != pages) {
		slab->contended = true;
		return false;
	}
	rswap_slab_note(dev, first, pages, RSWAP_PAGE_LOCKED, 0);
	return true;
}

/* Draws the conclusions from where an unlocked page is. Returns whether they are news. */
static bool rswap_slab_judge(struct rswap_device *dev, struct rswap_slab *slab, u32 page)
{
	u8 holders = rswap_slab_holders(dev, slab, page);
	bool news;

	if (likely(holders == slab->live && holders) || !rswap_pages_has_data(&dev->pages, page))
		return false;
	if (!holders) {
		rswap_pages_lose(&dev->pages, page);
		return true;
	}

	news = slab->synced & ~holders;
	WRITE_ONCE(slab->synced, slab->synced & holders);
	slab->scanning &= holders;
	return news;
}

void rswap_slab_unlock_pages(struct rswap_device *dev, struct rswap_slab *slab, u32 first,
			     u64 pages)
{
	unsigned int index;
	bool news = false;

	lockdep_assert_held(&slab->lock);

	rswap_slab_note(dev, first, pages, 0, RSWAP_PAGE_LOCKED);
	rswap_for_each_page(index, pages)
		news |= rswap_slab_judge(dev, slab, first + index);

	if (news)
		rswap_device_changed(dev);
	if (slab->contended) {
		slab->contended = false;
		rswap_io_wake_all(dev);
	}
}

/* Notes that the slab's home on @link has none of its pages. */
static void rswap_slab_forget(struct rswap_device *dev, struct rswap_slab *slab,
			      const struct rswap_link *link)
{
	u32 page = rswap_slab_first(dev, slab), end = page + rswap_slab_pages(dev, slab);
	u8 *states = dev->pages.states;
	u8 homes;

	do {
		u32 stop = min(page + BIT(RSWAP_STRIPE_SHIFT), (unsigned long)end);

		spin_lock_bh(&slab->lock);
		homes = rswap_slab_homes_on(slab, link);
		for (; homes && page < stop; page++) {
			if (!(states[page] & homes))
				continue;
			WRITE_ONCE(states[page], states[page] & ~homes);
			if (!(states[page] & RSWAP_PAGE_LOCKED)) {
				rswap_slab_judge(dev, slab, page);
				continue;
			}
			WRITE_ONCE(slab->synced, slab->synced & ~homes);
			slab->scanning &= ~homes;
		}
		spin_unlock_bh(&slab->lock);
		cond_resched();
	} while (homes && page < end);
}

/* For a server that has lost its session. It is out of reach, so no home goes in its favour. */
void rswap_slabs_forget(struct rswap_device *dev, const struct rswap_link *link)
{
	struct rswap_slab *slab;

	rswap_for_each_slab(slab, dev)
		rswap_slab_forget(dev, slab, link);
}

/* The slab has an unused home. */
void rswap_slab_add_home(struct rswap_device *dev, struct rswap_slab *slab,
			 struct rswap_link *link, unsigned int slot)
{
	unsigned int home = __ffs(rswap_slab_homes_on(slab, NULL));

	lockdep_assert_held(&dev->placement_lock);
	__set_bit(slot, link->slots);

	spin_lock_bh(&slab->lock);
	slab->homes[home] = (struct rswap_home){ .link = link, .slot = slot };
	slab->live |= BIT(home);
	/* Before the disk exists, nothing has been written. */
	if (!dev->disk)
		slab->synced |= BIT(home);
	spin_unlock_bh(&slab->lock);
}

/* Gives up the slots of homes that are no longer live. Returns false if one is still busy. */
bool rswap_slab_sweep(struct rswap_device *dev, struct rswap_slab *slab)
{
	u8 dropped = RSWAP_REMOTE_HOMES & ~slab->live & ~rswap_slab_homes_on(slab, NULL);
	unsigned int index;
	bool done = true;

	lockdep_assert_held(&dev->placement_lock);

	rswap_for_each_home(index, dropped) {
		struct rswap_home *home = &slab->homes[index];
		struct rswap_link *link = home->link;

		if (READ_ONCE(home->busy)) {
			done = false;
			continue;
		}

		rswap_slab_forget(dev, slab, link);
		__clear_bit(home->slot, link->slots);
		__set_bit(home->slot, link->dirty);
		spin_lock_bh(&slab->lock);
		home->link = NULL;
		spin_unlock_bh(&slab->lock);
		rswap_io_wake_all(dev);
	}
	return done;
}
