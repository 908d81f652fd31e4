// SPDX-License-Identifier: GPL-2.0
/*
 * Memory that is set aside for a stall. When nothing can be swapped out, this is
 * what a login and the commands that mend the network run in. Clean cache cannot
 * be counted on: a machine that swaps has little, and reclaim may try every
 * anonymous page before it takes the last of it.
 */
#include <linux/mm.h>
#include <linux/sizes.h>

#include "headroom.h"

/* Smaller blocks are freed to a list of the CPU, where the watermarks do not see them. */
#define RSWAP_HEADROOM_ORDER	(PAGE_ALLOC_COSTLY_ORDER + 1)

static DEFINE_SPINLOCK(rswap_headroom_lock);	/* guards the next two; not taken in softirq */
static LIST_HEAD(rswap_headroom_blocks);	/* each has its order in page->private */
static unsigned long rswap_headroom_pages;	/* also read without */

/* Enough for a login, and a few pages for each thread that a machine of this size runs. */
unsigned long rswap_headroom_size(void)
{
	unsigned long ram = totalram_pages();

	return min(ram / 32, (SZ_32M >> PAGE_SHIFT) + ram / 512);
}

unsigned long rswap_headroom_left(void)
{
	return READ_ONCE(rswap_headroom_pages);
}

/* Returns whether it is full. May reclaim, but wakes no OOM killer. */
bool rswap_headroom_fill(void)
{
	unsigned int order = RSWAP_HEADROOM_ORDER;

	while (rswap_headroom_left() < rswap_headroom_size()) {
		struct page *page = alloc_pages(GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN, order);

		if (!page && !order)
			return false;
		if (!page) {
			order = 0;
			continue;
		}

		set_page_private(page, order);
		spin_lock(&rswap_headroom_lock);
		list_add_tail(&page->lru, &rswap_headroom_blocks);
		WRITE_ONCE(rswap_headroom_pages, rswap_headroom_pages + BIT(order));
		spin_unlock(&rswap_headroom_lock);
		cond_resched();
	}
	return true;
}

/* Frees about so many pages, and returns how many. Does not sleep. */
unsigned long rswap_headroom_release(unsigned long pages)
{
	unsigned long freed = 0;

	spin_lock(&rswap_headroom_lock);
	while (freed < pages && !list_empty(&rswap_headroom_blocks)) {
		struct page *page = list_first_entry(&rswap_headroom_blocks, struct page, lru);
		unsigned int order = page_private(page);

		list_del(&page->lru);
		set_page_private(page, 0);
		__free_pages(page, order);
		freed += BIT(order);
	}
	WRITE_ONCE(rswap_headroom_pages, rswap_headroom_pages - freed);
	spin_unlock(&rswap_headroom_lock);
	return freed;
}
