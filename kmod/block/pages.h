/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PAGES_H
#define _RSWAP_PAGES_H

#include <linux/atomic.h>
#include <linux/bio.h>

#include "rswap_wire.h"

#define RSWAP_SECTORS_SHIFT	(RSWAP_PAGE_SHIFT - SECTOR_SHIFT)

/* The pages of a stripe share their lanes. */
#define RSWAP_STRIPE_SHIFT	8
#define RSWAP_STRIPE_PAGES	((u32)BIT(RSWAP_STRIPE_SHIFT))

/* A page's mark is one of these, or else stands for the sum of its content. */
#define RSWAP_MARK_EMPTY	0U	/* reads as zeros */
#define RSWAP_MARK_LOST		1U	/* reads as an error */

/* What the client knows of each page, in 33 bits. */
struct rswap_pages {
	u32 count;
	/*
	 * A sum is stored under the lock of the page's write lane, so that the
	 * last one stored belongs to the last write that the server gets.
	 * Emptying a page takes no lock.
	 */
	u32 *marks;
	unsigned long *unfreed;		/* emptied, and the server is yet to hear */
	unsigned long *unfreed_stripes;	/* which stripes may have such pages */
	atomic_long_t used;		/* pages that are not empty */
	atomic_long_t lost;
};

static inline u32 rswap_mark_of_sum(u32 sum)
{
	return sum > RSWAP_MARK_LOST ? sum : ~sum;
}

static inline u32 rswap_pages_get(const struct rswap_pages *pages, u32 page)
{
	return READ_ONCE(pages->marks[page]);
}

static inline u32 rswap_pages_stripes(const struct rswap_pages *pages)
{
	return DIV_ROUND_UP(pages->count, RSWAP_STRIPE_PAGES);
}

u64 rswap_pages_limit(void);
int rswap_pages_init(struct rswap_pages *pages, u32 count);
void rswap_pages_destroy(struct rswap_pages *pages);

u32 rswap_pages_set(struct rswap_pages *pages, u32 page, u32 mark);
void rswap_pages_replace(struct rswap_pages *pages, u32 page, u32 old, u32 mark);

u32 rswap_sum(const void *data, size_t len);
u32 rswap_sum_page(struct bio *bio, struct bvec_iter iter);

#endif /* _RSWAP_PAGES_H */
