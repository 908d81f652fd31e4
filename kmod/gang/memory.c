// SPDX-License-Identifier: GPL-2.0
/*
 * How much memory there is. All sizes are in pages, and a shortage is negative.
 */
#include <linux/mempolicy.h>
#include <linux/mm.h>
#include <linux/swap.h>
#include <linux/vmstat.h>

#include "compat.h"
#include "memory.h"

/* The most pages that are held to wake kswapd. */
#define RSWAP_MAX_BALLAST	1024
/* Like a job's own allocation, but it neither reclaims nor draws on the reserves. */
#define RSWAP_PROBE_GFP		(__GFP_HIGHMEM | __GFP_MOVABLE | __GFP_NOMEMALLOC | __GFP_NOWARN)

static long rswap_zone_usable(struct zone *zone)
{
	long unusable = zone->lowmem_reserve[ZONE_MOVABLE] + rswap_compat_highatomic(zone);

	return max((long)zone_page_state(zone, NR_FREE_PAGES) - unusable, 0L);
}

long rswap_memory_total(const nodemask_t *nodes)
{
	long total = 0;
	int node, i;

	for_each_node_mask(node, *nodes) {
		for (i = 0; i <= ZONE_MOVABLE; i++)
			total += zone_managed_pages(&NODE_DATA(node)->node_zones[i]);
	}
	return total;
}

static long rswap_nodes_free_above(const nodemask_t *nodes, enum zone_watermarks mark, bool boosted)
{
	long total = 0;
	int node, i;

	for_each_node_mask(node, *nodes) {
		for (i = 0; i <= ZONE_MOVABLE; i++) {
			struct zone *zone = &NODE_DATA(node)->node_zones[i];
			long reserve = zone->lowmem_reserve[ZONE_MOVABLE];
			long level = zone->_watermark[mark];

			if (zone_managed_pages(zone) > reserve + level)
				total += rswap_zone_usable(zone) - level;
			if (boosted)
				total -= READ_ONCE(zone->watermark_boost);
		}
	}
	return total;
}

/*
 * What a job can allocate before every zone is down to @mark. A watermark's
 * boost is left out: it passes, and kswapd meets it from the page cache.
 */
long rswap_memory_free_above(const nodemask_t *nodes, enum zone_watermarks mark)
{
	return rswap_nodes_free_above(nodes, mark, false);
}

/* What can be allocated before direct reclaim, which does go by the boost. */
long rswap_memory_free_unforced(const nodemask_t *nodes)
{
	return rswap_nodes_free_above(nodes, WMARK_MIN, true);
}

/* The same on the nodes that mbind() confines @vma to; LONG_MAX if it does not. */
long rswap_memory_free_bound(struct vm_area_struct *vma)
{
#ifdef CONFIG_NUMA
	const struct mempolicy *policy = vma_policy(vma);

	if (policy && policy->mode == MPOL_BIND)
		return rswap_nodes_free_above(&rswap_compat_policy_nodes(policy), WMARK_MIN, true);
#endif
	return LONG_MAX;
}

/*
 * What reclaim frees goes to its CPU's own list. The lists can hold as much as the low
 * watermark and more, and no watermark counts them. An allocation takes its CPU's pages
 * first, but only while the zone is above that mark.
 */
static long rswap_zone_parked(struct zone *zone, bool hopeful)
{
	const long high = zone->_watermark[WMARK_HIGH];
	long total = 0, least = LONG_MAX;
	int cpu;

	if (!managed_zone(zone) ||
	    rswap_zone_usable(zone) < (zone->_watermark[WMARK_LOW] + high) / 2)
		return 0;
	for_each_online_cpu(cpu) {
		long count = READ_ONCE(per_cpu_ptr(zone->per_cpu_pageset, cpu)->count);

		total += count;
		least = min(least, count);
	}
	return hopeful ? max(least, min_t(long, total, high - zone->_watermark[WMARK_MIN])) : least;
}

/*
 * What can be allocated on @nodes without anybody losing a page for it. Of the CPUs'
 * lists, as much counts as each CPU has. If @hopeful, so does what only some have, as
 * far as the watermarks can make up for that.
 */
long rswap_memory_spare(const nodemask_t *nodes, bool hopeful)
{
	long total = rswap_memory_free_above(nodes, WMARK_HIGH);
	int node, i;

	for_each_node_mask(node, *nodes) {
		for (i = 0; i <= ZONE_MOVABLE; i++)
			total += rswap_zone_parked(&NODE_DATA(node)->node_zones[i], hopeful);
	}
	return total;
}

/*
 * Since Linux 6.7 a CPU's list grows with what it frees, to 1/8 of the zone, until an
 * allocation finds the zone short. While a page-in waits for room there may be none.
 */
void rswap_memory_unpark(const nodemask_t *nodes)
{
	int nid;

	for_each_node_mask(nid, *nodes) {
		struct page *page = alloc_pages_node(nid, RSWAP_PROBE_GFP | __GFP_THISNODE, 0);

		if (page)
			__free_page(page);
	}
}

static long rswap_memory_limit(const struct mem_cgroup *memcg)
{
	return min(READ_ONCE(memcg->memory.max), READ_ONCE(memcg->memory.high));
}

/* The most that @memcg could ever have. */
long rswap_memory_size(struct mem_cgroup *memcg)
{
	long size = totalram_pages();

	for (; memcg; memcg = parent_mem_cgroup(memcg))
		size = min(size, rswap_memory_limit(memcg));
	return size;
}

/* What @memcg can be charged before it has to reclaim. */
long rswap_memory_below_limit(struct mem_cgroup *memcg)
{
	return rswap_memory_limit(memcg) - (long)page_counter_read(&memcg->memory) -
	       RSWAP_LIMIT_MARGIN;
}

/* And before any cgroup above it has to. */
long rswap_memory_below_limits(struct mem_cgroup *memcg)
{
	long room = LONG_MAX;

	for (; memcg; memcg = parent_mem_cgroup(memcg))
		room = min(room, rswap_memory_below_limit(memcg));
	return room;
}

static bool rswap_some_zone_has_plenty(const nodemask_t *nodes)
{
	int node, i;

	for_each_node_mask(node, *nodes) {
		for (i = 0; i <= ZONE_MOVABLE; i++) {
			struct zone *zone = &NODE_DATA(node)->node_zones[i];

			if (rswap_zone_usable(zone) > low_wmark_pages(zone))
				return true;
		}
	}
	return false;
}

/*
 * Sleeps for a tick, with kswapd at work on @nodes. Only an allocation that finds every
 * zone short wakes it, and it rests while any one has enough, even if that is a
 * few pages in ZONE_DMA. So those are held meanwhile, down to the low watermark.
 */
void rswap_memory_await_kswapd(struct rswap_task *task, const nodemask_t *nodes)
{
	const gfp_t gfp = RSWAP_PROBE_GFP | __GFP_KSWAPD_RECLAIM |
			  (rswap_memory_is_all(nodes) ? 0 : __GFP_THISNODE);
	int i, nid = first_node(*nodes);
	struct page *page, *next;
	LIST_HEAD(ballast);
	bool plenty = true;

	for (i = 0; plenty && i < RSWAP_MAX_BALLAST; i++) {
		/* With swap full, a job might be killed for want of them. */
		plenty = rswap_some_zone_has_plenty(nodes) &&
			 get_nr_swap_pages() > RSWAP_MAX_BALLAST;
		page = alloc_pages_node(nid, gfp, 0);
		nid = next_node_in(nid, *nodes);
		if (!page)
			break;
		list_add(&page->lru, &ballast);
	}
	rswap_task_sleep(task, 1);
	list_for_each_entry_safe(page, next, &ballast, lru)
		__free_page(page);
}
