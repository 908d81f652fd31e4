// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Reference bits. Nothing but a missing page tells of a read, also one by a system
 * call. So to clear a page's bit is to park it in a shadow of the region, and the
 * fault that brings it back sets the bit.
 */

#include "pager.h"

/* However short the tick, the bits take at most one part in so many of the time. */
#define TICK_COST_SHARE	4

static struct {
	uint32_t *wanted;	/* the pages that are marked to_park */
	uint32_t count;
	uint64_t due;
	uint64_t cost;		/* of all bits, at the last tick */
} bits;

static enum policy_sight sight(void)
{
	return pager.policy->type->sight;
}

bool bits_init(void)
{
	bits = (typeof(bits)){ };
	if (sight() == POLICY_SEES_FAULTS)
		return true;
	bits.wanted = unpaged_alloc(pager.nr_pages * sizeof(*bits.wanted));
	pager.shadow = unpaged_alloc(PAGER_REGION_BYTES);
	return bits.wanted && pager.shadow;
}

void shadow_drop(uint32_t page)
{
	sys_madvise(shadow_of(page), pager.page_size, MADV_DONTNEED_LOCKED);
}

void bits_want(void *unused, uint32_t page)
{
	if (!pager.pages[page].to_park)
		bits.wanted[bits.count++] = page;
	pager.pages[page].to_park = true;
}

static void park(uint32_t page)
{
	const struct policy *policy = pager.policy;
	int ret;

	if (pager.pages[page].state != PAGE_RESIDENT || !policy_has(policy, page))
		return;
	if (sight() == POLICY_SEES_BITS && policy->bits[policy->frame_of[page]] & POLICY_REFERENCED)
		return;

	sys_madvise(shadow_of(page), pager.page_size, MADV_POPULATE_WRITE);
	ret = take_away(page, 1, &(char *){ shadow_of(page) });
	if (!ret) {
		pager.pages[page].state = PAGE_PARKED;
		pager.stats.bits_cleared++;
		return;
	}
	shadow_drop(page);
	if (ret != -EAGAIN)
		pin(page);
}

/* While all that the program has fits, no bit is worth its price. */
static void park_all_but(uint32_t first, uint32_t count)
{
	uint64_t start = rswap_now_ns();
	uint32_t kept = 0;

	if (pager.holding || !pager.fenced)
		return;
	for (uint32_t i = 0; i < bits.count; i++) {
		uint32_t page = bits.wanted[i];

		if (page - first < count) {
			bits.wanted[kept++] = page;
			continue;
		}
		pager.pages[page].to_park = false;
		park(page);
	}
	bits.count = kept;
	pager.stats.clearing_ns += rswap_now_ns() - start;
}

void bits_apply(uint32_t first, uint32_t count)
{
	if (sight() == POLICY_SEES_BITS && bits.count)
		park_all_but(first, count);
}

void unpark(uint32_t page, bool write)
{
	struct page *entry = &pager.pages[page];
	uint64_t start = rswap_now_ns();

	entry->dirty |= write;
	uffd_fill(page_range(page, 1), shadow_of(page), !entry->dirty);
	entry->state = PAGE_RESIDENT;
	shadow_drop(page);
	frames_touch(page, write);
	if (sight() == POLICY_SEES_COUNTS || pager.holding)
		bits_want(NULL, page);
	pager.stats.bits_set++;
	pager.stats.setting_ns += rswap_now_ns() - start;
}

uint64_t bits_tick(uint64_t now)
{
	uint64_t cost, pause = pager.options.tick_ms * NS_PER_MS;

	if (pager.holding || !pager.fenced ||
	    (sight() != POLICY_SEES_COUNTS && !pager.policy->type->tick))
		return UINT64_MAX;
	if (now < bits.due)
		return bits.due;

	policy_tick(pager.policy);
	park_all_but(0, 0);
	cost = pager.stats.clearing_ns + pager.stats.setting_ns - bits.cost;
	bits.cost += cost;
	if (pause < (TICK_COST_SHARE - 1) * cost)
		pause = (TICK_COST_SHARE - 1) * cost;
	bits.due = rswap_now_ns() + pause;
	return bits.due;
}
