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

/* A page's checksum is one of these, or else stands for the sum of what was sent. */
#define RSWAP_CSUM_EMPTY	0U	/* reads as zeros, or as the header has it */
#define RSWAP_CSUM_LOST		1U	/* reads as an error */

/* A slot, which is what swap reads and writes, has the size of the machine's page. */
#define RSWAP_SLOT_SHIFT	(PAGE_SHIFT - RSWAP_PAGE_SHIFT)
#define RSWAP_SLOT_PAGES	((u32)BIT(RSWAP_SLOT_SHIFT))

/* The swap header is the first. */
#define RSWAP_HEADER_PAGES	RSWAP_SLOT_PAGES

struct rswap_base;

/**
 * struct rswap_pages - what the client knows of each page
 * @base: is told when no page is lost any more. Constant.
 * @count: how many the device has. Constant.
 * @csums: one for each. Set by whoever has locked the page, and emptied by anyone.
 * @states: one for each; see map/map.h. Written under the lock of the page's region.
 * @header: what was last written to the first slot. It changes as @csums does.
 * @lost: how many are lost. Atomic.
 */
struct rswap_pages {
	struct rswap_base *base;
	u32 count;
	u32 *csums;
	u8 *states;
	void *header;
	atomic_long_t lost;
};

/**
 * struct rswap_data - where the pages of an I/O are in memory, each in one piece
 * @bvecs: the memory. Constant while a part uses it, as are the next three.
 * @iter: where in @bvecs the first page is.
 * @csums: the entries of these pages in &struct rswap_pages.
 * @first: the device's number for the first page.
 * @wrong: those that came, and do not match their checksum. It belongs to the
 *	target that has the read, and otherwise to the I/O's owner.
 */
struct rswap_data {
	struct bio_vec *bvecs;
	struct bvec_iter iter;
	const u32 *csums;
	u32 first;
	u64 wrong;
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

#endif /* _RSWAP_PAGES_H */
