// SPDX-License-Identifier: GPL-2.0
/*
 * Reclaim frees no page that somebody has a reference to, and writes none either. So a
 * task that wants pages written and kept has the reference taken here, between the two.
 */
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/swap.h>

#include "hold.h"

/* Reclaim goes on writing until it has come upon the pages that it can free. */
#define RSWAP_HOLD_SLACK	4096

static DEFINE_SPINLOCK(rswap_holds_lock);	/* guards the list */
static LIST_HEAD(rswap_holds);

int rswap_hold_init(struct rswap_hold *hold, unsigned long period)
{
	*hold = (struct rswap_hold){ .task = current, .capacity = period + RSWAP_HOLD_SLACK };
	hold->pages = kvmalloc_array(hold->capacity, sizeof(*hold->pages),
				     GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
	return hold->pages ? 0 : -ENOMEM;
}

void rswap_hold_destroy(struct rswap_hold *hold)
{
	kvfree(hold->pages);
}

/* @period is no more than it was made for. */
void rswap_hold_begin(struct rswap_hold *hold, unsigned long period)
{
	hold->period = period;
	hold->seen = 0;
	spin_lock(&rswap_holds_lock);
	list_add(&hold->node, &rswap_holds);
	spin_unlock(&rswap_holds_lock);
}

void rswap_hold_end(struct rswap_hold *hold)
{
	spin_lock(&rswap_holds_lock);
	list_del(&hold->node);
	spin_unlock(&rswap_holds_lock);
	while (hold->entries)
		put_page(hold->pages[--hold->entries]);
}

static struct rswap_hold *rswap_hold_of_current(void)
{
	struct rswap_hold *hold, *own = NULL;

	if (likely(list_empty(&rswap_holds)) || !(current->flags & PF_WQ_WORKER))
		return NULL;

	spin_lock(&rswap_holds_lock);
	list_for_each_entry(hold, &rswap_holds, node) {
		if (hold->task == current)
			own = hold;
	}
	spin_unlock(&rswap_holds_lock);
	return own;
}

void rswap_hold_pages(struct bio *bio)
{
	struct rswap_hold *hold = rswap_hold_of_current();
	struct bvec_iter iter;
	struct bio_vec bv;

	if (!hold)
		return;

	bio_for_each_segment(bv, bio, iter) {
		const unsigned long pages = compound_nr(bv.bv_page);

		if (PageTail(bv.bv_page) || bv.bv_offset)
			continue;
		if (hold->seen % (hold->period + SWAP_CLUSTER_MAX) + pages <= hold->period &&
		    hold->seen < hold->capacity) {
			get_page(bv.bv_page);
			hold->pages[hold->entries++] = bv.bv_page;
		}
		hold->seen += pages;
	}
}
