/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PAGES_H
#define _RSWAP_PAGES_H

#include <linux/atomic.h>
#include <linux/bio.h>

#include "compat.h"
#include "rswap_wire.h"

#define RSWAP_SECTORS_SHIFT	(RSWAP_PAGE_SHIFT - SECTOR_SHIFT)

/* No I/O crosses the border of a chunk, so a u64 can name any set of its pages. */
#define RSWAP_CHUNK_SHIFT	6
#define RSWAP_CHUNK_PAGES	((u32)BIT(RSWAP_CHUNK_SHIFT))

#define rswap_for_each_page(index, set) \
	for (u64 __left = (set); __left && ((index) = __ffs64(__left), true); __left &= __left - 1)

/* A page's csum is one of these, or else stands for the sum of what was sent. */
#define RSWAP_CSUM_EMPTY	0U	/* reads as zeros, or as the header has it */
#define RSWAP_CSUM_LOST		1U	/* reads as an error */

/* A slot, which is what swap reads and writes, has the size of the machine's page. */
#define RSWAP_SLOT_SHIFT	(PAGE_SHIFT - RSWAP_PAGE_SHIFT)
#define RSWAP_SLOT_PAGES	((u32)BIT(RSWAP_SLOT_SHIFT))

/* The swap header is the first. */
#define RSWAP_HEADER_PAGES	RSWAP_SLOT_PAGES

/* What the client knows of each page, in 41 bits. */
struct rswap_pages {
	u32 count;
	u32 *csums;	/* set by whoever has locked the page; emptied by anyone */
	u8 *states;	/* see region.h */
	unsigned long *unfreed;		/* emptied, and the servers are yet to hear */
	unsigned long *unfreed_chunks;	/* which chunks may have such pages */
	void *header;	/* what was last written there; changes as the csums do */
	atomic_long_t used;		/* pages that are not empty */
	atomic_long_t lost;
	void (*none_lost)(struct rswap_pages *pages);	/* any more; any context */
};

/* Where the pages of an I/O are in memory. Each lies in one piece. */
struct rswap_data {
	struct bio_vec *bvecs;
	struct bvec_iter iter;
	const u32 *csums;	/* of these pages */
	u64 wrong;		/* those that came, and do not match their csum */
};

/* A place in a struct rswap_data, which only moves forward. */
struct rswap_walk {
	const struct bio_vec *bvecs;
	struct bvec_iter iter;
	unsigned int index;
};

static inline struct rswap_walk rswap_walk_start(const struct rswap_data *data)
{
	return (struct rswap_walk){ .bvecs = data->bvecs, .iter = data->iter };
}

static inline struct bio_vec rswap_walk_to(struct rswap_walk *walk, unsigned int index)
{
	struct bio_vec bv;

	bvec_iter_advance(walk->bvecs, &walk->iter, (index - walk->index) * RSWAP_PAGE_SIZE);
	walk->index = index;
	bv = bvec_iter_bvec(walk->bvecs, walk->iter);
	bv.bv_len = RSWAP_PAGE_SIZE;
	return bv;
}

static inline u32 rswap_csum_of(u32 sum)
{
	return sum > RSWAP_CSUM_LOST ? sum : ~sum;
}

static inline u32 rswap_pages_get(const struct rswap_pages *pages, u32 page)
{
	return READ_ONCE(pages->csums[page]);
}

static inline bool rswap_pages_has_data(const struct rswap_pages *pages, u32 page)
{
	return rswap_pages_get(pages, page) > RSWAP_CSUM_LOST;
}

static inline void *rswap_pages_header(const struct rswap_pages *pages, u32 page)
{
	return pages->header + page * RSWAP_PAGE_SIZE;
}

static inline u32 rswap_pages_chunks(const struct rswap_pages *pages)
{
	return DIV_ROUND_UP(pages->count, RSWAP_CHUNK_PAGES);
}

u64 rswap_pages_limit(size_t extra_bytes);
void *rswap_table_alloc(size_t count, size_t size);
int rswap_pages_init(struct rswap_pages *pages);
void rswap_pages_destroy(struct rswap_pages *pages);

u32 rswap_pages_set(struct rswap_pages *pages, u32 page, u32 csum);
const void *rswap_pages_empty_content(const struct rswap_pages *pages, u32 page);
void rswap_pages_lose(struct rswap_pages *pages, u32 page);

u32 rswap_sum(const void *data, size_t len);
u32 rswap_sum_page(struct bio_vec bv);
void rswap_data_check(struct rswap_data *data, unsigned int index, struct bio_vec bv);
u32 rswap_data_sum(const struct rswap_data *data, u64 pages);

#endif /* _RSWAP_PAGES_H */
