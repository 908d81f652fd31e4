// SPDX-License-Identifier: GPL-2.0
/*
 * Integrity. The client keeps a checksum of each page that it wrote, and
 * believes no answer that does not match, so a corrupt, stale or misplaced page
 * is caught whoever caused it.
 *
 * The sum is XXH64 because it is fast on every CPU with plain integer
 * instructions, in softirq too.
 */
#include <linux/highmem.h>
#include <linux/mm.h>
#include <linux/vmalloc.h>
#include <linux/xxhash.h>

#include "pages.h"

/* The most pages whose marks fit in a quarter of RAM. */
u64 rswap_pages_limit(void)
{
	return min_t(u64, (u64)totalram_pages() * PAGE_SIZE, ULONG_MAX) / 4 / sizeof(u32);
}

static void *rswap_pages_alloc(size_t count, size_t size)
{
	/* A size that the user chose must not wake the OOM killer. */
	return __vmalloc(array_size(count, size),
			 GFP_KERNEL | __GFP_ZERO | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
}

/* After a failure, too, the caller calls rswap_pages_destroy(). */
int rswap_pages_init(struct rswap_pages *pages, u32 count)
{
	pages->count = count;
	pages->marks = rswap_pages_alloc(count, sizeof(*pages->marks));
	pages->unfreed = rswap_pages_alloc(BITS_TO_LONGS(count), sizeof(long));
	pages->unfreed_stripes = rswap_pages_alloc(BITS_TO_LONGS(rswap_pages_stripes(pages)),
						   sizeof(long));

	return pages->marks && pages->unfreed && pages->unfreed_stripes ? 0 : -ENOMEM;
}

void rswap_pages_destroy(struct rswap_pages *pages)
{
	vfree(pages->marks);
	vfree(pages->unfreed);
	vfree(pages->unfreed_stripes);
}

static void rswap_pages_account(struct rswap_pages *pages, u32 old, u32 mark)
{
	int used = (mark != RSWAP_MARK_EMPTY) - (old != RSWAP_MARK_EMPTY);
	int lost = (mark == RSWAP_MARK_LOST) - (old == RSWAP_MARK_LOST);

	if (used)
		atomic_long_add(used, &pages->used);
	if (lost)
		atomic_long_add(lost, &pages->lost);
}

/* Returns the old mark. Any context. */
u32 rswap_pages_set(struct rswap_pages *pages, u32 page, u32 mark)
{
	u32 old = xchg(&pages->marks[page], mark);

	rswap_pages_account(pages, old, mark);
	return old;
}

/* Sets the mark only if it still is @old. Any context. */
void rswap_pages_replace(struct rswap_pages *pages, u32 page, u32 old, u32 mark)
{
	if (cmpxchg(&pages->marks[page], old, mark) == old)
		rswap_pages_account(pages, old, mark);
}

u32 rswap_sum(const void *data, size_t len)
{
	return lower_32_bits(xxh64(data, len, 0));
}

/* A direct I/O buffer need not be aligned, so a page may come in pieces. */
static noinline u32 rswap_sum_pieces(struct bio *bio, struct bvec_iter start)
{
	struct xxh64_state state;
	struct bvec_iter iter;
	struct bio_vec bv;

	xxh64_reset(&state, 0);
	__bio_for_each_segment(bv, bio, iter, start) {
		void *data = bvec_kmap_local(&bv);

		xxh64_update(&state, data, bv.bv_len);
		kunmap_local(data);
	}
	return lower_32_bits(xxh64_digest(&state));
}

/* The sum of the page that starts at @iter. Any context. */
u32 rswap_sum_page(struct bio *bio, struct bvec_iter iter)
{
	struct bio_vec bv;
	void *data;
	u32 sum;

	iter.bi_size = RSWAP_PAGE_SIZE;
	bv = bio_iter_iovec(bio, iter);
	if (unlikely(bv.bv_len < RSWAP_PAGE_SIZE))
		return rswap_sum_pieces(bio, iter);

	data = bvec_kmap_local(&bv);
	sum = rswap_sum(data, RSWAP_PAGE_SIZE);
	kunmap_local(data);
	return sum;
}
