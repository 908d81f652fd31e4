// SPDX-License-Identifier: GPL-2.0
/*
 * Memory that is set aside for a stall. When nothing can be swapped out, this is
 * what a login and the commands that mend the network run in. Clean cache cannot
 * be counted on: a machine that swaps has little, and reclaim may try every
 * anonymous page before it takes the last of it.
 */
#include <linux/cpuset.h>
#include <linux/mempolicy.h>
#include <linux/mm.h>
#include <linux/sizes.h>

#include "compat.h"
#include "headroom.h"

/* Smaller blocks are freed to a list of the CPU, where the watermarks do not see them. */
#define RSWAP_HEADROOM_ORDER	(PAGE_ALLOC_COSTLY_ORDER + 1)

/* Guards the blocks and the counts, which are also read without. Not taken in softirq. */
static DEFINE_SPINLOCK(rswap_headroom_lock);
static unsigned long rswap_headroom_pages;
static struct {
	struct page *blocks;	/* chained by lru.next; each has its order in private */
	unsigned long pages;
	unsigned long share;	/* how many it should have; no lock */
} rswap_headroom_nodes[MAX_NUMNODES];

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

/* Whether a zone of @node could give the kernel a page and stay above @mark. */
bool rswap_node_above(int node, enum zone_watermarks mark)
{
	for (int i = 0; i <= ZONE_NORMAL; i++) {
		struct zone *zone = &NODE_DATA(node)->node_zones[i];
		unsigned long kept = zone->lowmem_reserve[ZONE_NORMAL] +
				     rswap_compat_highatomic(zone) +
				     zone_page_state(zone, NR_FREE_CMA_PAGES);

		if (zone_managed_pages(zone) &&
		    zone_page_state(zone, NR_FREE_PAGES) > wmark_pages(zone, mark) + kept)
			return true;
	}
	return false;
}

static bool rswap_node_allowed(int node)
{
#ifdef CONFIG_NUMA
	const struct mempolicy *policy = current->mempolicy;

	if (policy && policy->mode == MPOL_BIND &&
	    !node_isset(node, rswap_compat_policy_nodes(policy)))
		return false;
#endif
	return node_isset(node, cpuset_current_mems_allowed);
}

/* Whether a node that the current task may use has all its headroom, and free memory beyond. */
bool rswap_headroom_to_spare(void)
{
	int node;

	for_each_node_state(node, N_NORMAL_MEMORY) {
		if (READ_ONCE(rswap_headroom_nodes[node].pages) >=
		    READ_ONCE(rswap_headroom_nodes[node].share) &&
		    rswap_node_above(node, WMARK_HIGH) && rswap_node_allowed(node))
			return true;
	}
	return false;
}

static unsigned long rswap_node_pages(int node)
{
	unsigned long pages = 0;

	for (int i = 0; i <= ZONE_NORMAL; i++)
		pages += zone_managed_pages(&NODE_DATA(node)->node_zones[i]);
	return pages;
}

static void rswap_headroom_count(int node, long pages)
{
	lockdep_assert_held(&rswap_headroom_lock);
	WRITE_ONCE(rswap_headroom_nodes[node].pages, rswap_headroom_nodes[node].pages + pages);
	WRITE_ONCE(rswap_headroom_pages, rswap_headroom_pages + pages);
}

static bool rswap_headroom_take(int node, gfp_t gfp, unsigned int order)
{
	struct page *page = alloc_pages_node(node, gfp | __GFP_THISNODE | __GFP_NOWARN, order);

	if (!page)
		return false;
	set_page_private(page, order);
	spin_lock(&rswap_headroom_lock);
	page->lru.next = (void *)rswap_headroom_nodes[node].blocks;
	rswap_headroom_nodes[node].blocks = page;
	rswap_headroom_count(node, BIT(order));
	spin_unlock(&rswap_headroom_lock);
	return true;
}

/* Returns whether it is full. Wakes no OOM killer. May sleep. */
bool rswap_headroom_fill(bool may_reclaim)
{
	gfp_t gfp = may_reclaim ? GFP_KERNEL | __GFP_NORETRY : __GFP_NOMEMALLOC;
	u64 size = rswap_headroom_size(), all = 0, share;
	bool full = true;
	int node;

	for_each_node_state(node, N_NORMAL_MEMORY)
		all += rswap_node_pages(node);

	for_each_node_state(node, N_NORMAL_MEMORY) {
		share = DIV64_U64_ROUND_UP(size * rswap_node_pages(node), all);
		WRITE_ONCE(rswap_headroom_nodes[node].share, share);
		while (READ_ONCE(rswap_headroom_nodes[node].pages) < share &&
		       (may_reclaim || rswap_node_above(node, WMARK_LOW)) &&
		       (rswap_headroom_take(node, gfp, RSWAP_HEADROOM_ORDER) ||
			rswap_headroom_take(node, gfp, 0)))
			cond_resched();
		full &= READ_ONCE(rswap_headroom_nodes[node].pages) >= share;
	}
	return full;
}

static unsigned long rswap_headroom_free(int node, unsigned long pages)
{
	unsigned long freed = 0;

	spin_lock(&rswap_headroom_lock);
	while (freed < pages && rswap_headroom_nodes[node].blocks) {
		struct page *page = rswap_headroom_nodes[node].blocks;
		unsigned int order = page_private(page);

		rswap_headroom_nodes[node].blocks = (void *)page->lru.next;
		set_page_private(page, 0);
		__free_pages(page, order);
		freed += BIT(order);
	}
	rswap_headroom_count(node, -freed);
	spin_unlock(&rswap_headroom_lock);
	return freed;
}

/*
 * An allocation that breaks up a block raises the watermarks, to have kswapd free
 * more, and only kswapd lowers them again. While that waits for the stall, a boost
 * would swallow more than the headroom gives.
 */
static void rswap_node_end_boost(int node)
{
	unsigned long flags;

	for (int i = 0; i <= ZONE_NORMAL; i++) {
		struct zone *zone = &NODE_DATA(node)->node_zones[i];

		if (!READ_ONCE(zone->watermark_boost))
			continue;
		spin_lock_irqsave(&zone->lock, flags);
		zone->watermark_boost = 0;
		spin_unlock_irqrestore(&zone->lock, flags);
	}
}

/* Frees about so many pages, and returns how many. This and the next do not sleep. */
unsigned long rswap_headroom_release(int node, unsigned long pages)
{
	rswap_node_end_boost(node);
	return rswap_headroom_free(node, pages);
}

/* Frees about so many pages on each node where only reclaim would find one. */
void rswap_headroom_relieve(unsigned long pages)
{
	int node;

	for_each_node_state(node, N_NORMAL_MEMORY) {
		rswap_node_end_boost(node);
		if (!rswap_node_above(node, WMARK_MIN))
			rswap_headroom_free(node, pages);
	}
}

/* Nobody fills it meanwhile. */
void rswap_headroom_empty(void)
{
	int node;

	for_each_node(node) {
		while (rswap_headroom_free(node, BIT(RSWAP_HEADROOM_ORDER)))
			cond_resched();
	}
}
