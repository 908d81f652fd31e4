// SPDX-License-Identifier: GPL-2.0
/*
 * In which order a job will want its pages back.
 *
 * While it runs, one page of each extent is sampled: its accessed bit is read and
 * cleared. That gives the time of the extent's last use, and the time from the use
 * before. A job that goes round its memory will be back after as long again.
 */
#include <linux/ktime.h>
#include <linux/list_sort.h>
#include <linux/mm.h>
#include <linux/sched/mm.h>

#include "order.h"
#include "tally.h"

#define RSWAP_MIN_INTERVAL_MS	20U
/* Sampling takes this share of one CPU at most. */
#define RSWAP_SAMPLING_SHARE	500
/* A long turn is sampled ever more seldom: after this share of its length so far. */
#define RSWAP_TURN_SHARE	256

static void rswap_extent_sample(struct rswap_extent *extent, u32 now)
{
	const unsigned int probe = rswap_extent_probe(extent);
	struct mm_struct *mm = extent->space->process.mm;

	if (!mmap_read_trylock(mm))
		return;
	if (rswap_extent_age(extent, probe, probe + 1)) {
		extent->period = extent->used_at ? now - extent->used_at : 0;
		extent->used_at = now;
	}
	mmap_read_unlock(mm);
}

/* Never waits for the job. Returns in how many jiffies the next sample is due. */
unsigned long rswap_order_sample(struct rswap_order *order, struct rswap_record *record)
{
	const bool first = !order->sampled_at;
	const u64 start = ktime_get_ns();
	struct rswap_extent *extent;
	struct rswap_space *space;

	if (first)
		order->start = jiffies - 1;
	order->sampled_at = jiffies_to_msecs(jiffies - order->start) ?: 1;

	list_for_each_entry(space, &record->spaces, node) {
		if (!mmget_not_zero(space->process.mm))
			continue;
		for (extent = space->extents; extent < rswap_space_end(space); extent++) {
			if (first)
				extent->used_at = 0;
			rswap_extent_sample(extent, order->sampled_at);
			cond_resched();
		}
		mmput_async(space->process.mm);
	}

	order->interval = max3(RSWAP_MIN_INTERVAL_MS, order->sampled_at / RSWAP_TURN_SHARE,
			       (u32)div_u64(ktime_get_ns() - start,
					    NSEC_PER_MSEC / RSWAP_SAMPLING_SHARE));
	return msecs_to_jiffies(order->interval);
}

/*
 * First come the extents that are used again and again, as they are due. Then the
 * others, as they were used last time, and at the end those of which nothing is known.
 */
static u64 rswap_extent_rank(const struct rswap_extent *extent, const struct rswap_order *order)
{
	const u64 due = (u64)extent->used_at + extent->period;

	if (!extent->used_at)
		return U64_MAX;
	if (!extent->period || due + 2ULL * order->interval < order->sampled_at)
		return BIT_ULL(62) + extent->used_at;
	return due;
}

/* Among equals, the processes take turns, so that all get going together. */
static int rswap_extent_compare(void *order, const struct list_head *a, const struct list_head *b)
{
	const struct rswap_extent *one = list_entry(a, struct rswap_extent, node);
	const struct rswap_extent *other = list_entry(b, struct rswap_extent, node);
	const u64 rank = rswap_extent_rank(one, order), rival = rswap_extent_rank(other, order);

	if (rank != rival)
		return rank > rival;
	return one - one->space->extents > other - other->space->extents;
}

/* Fills @list with the extents that were found to have missing pages, or with @all. */
void rswap_order_list(const struct rswap_order *order, struct rswap_record *record,
		      struct list_head *list, bool all)
{
	struct rswap_extent *extent;
	struct rswap_space *space;

	INIT_LIST_HEAD(list);
	list_for_each_entry(space, &record->spaces, node) {
		for (extent = space->extents; extent < rswap_space_end(space); extent++) {
			if (all || extent->missing)
				list_add_tail(&extent->node, list);
		}
		cond_resched();
	}
	list_sort((void *)order, list, rswap_extent_compare);
}
