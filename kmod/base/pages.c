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
#include <linux/swap.h>
#include <linux/vmalloc.h>
#include <linux/xxhash.h>

#include "pages.h"

/* A csum, a state, and a byte that covers the bitmaps and the predictor's index. */
#define RSWAP_TABLE_BYTES	(sizeof(u32) + 2 * sizeof(u8))

/* The most pages whose tables fit in a quarter of RAM, with @extra_bytes for each. */
u64 rswap_pages_limit(size_t extra_bytes)
{
	return div_u64(min_t(u64, (u64)totalram_pages() * PAGE_SIZE, ULONG_MAX) / 4,
		       RSWAP_TABLE_BYTES + extra_bytes);
}

/* Zeroed; for vfree(). A size that the user chose must not wake the OOM killer. */
void *rswap_table_alloc(size_t count, size_t size)
{
	return __vmalloc(array_size(count, size),
			 GFP_KERNEL | __GFP_ZERO | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
}

/* @pages->count is set. After a failure, too, the caller calls rswap_pages_destroy(). */
int rswap_pages_init(struct rswap_pages *pages)
{
	pages->csums = rswap_table_alloc(pages->count, sizeof(*pages->csums));
	pages->states = rswap_table_alloc(pages->count, sizeof(*pages->states));
	pages->unfreed = rswap_table_alloc(BITS_TO_LONGS(pages->count), sizeof(long));
	pages->unfreed_chunks = rswap_table_alloc(BITS_TO_LONGS(rswap_pages_chunks(pages)),
						  sizeof(long));
	pages->header = kzalloc(PAGE_SIZE, GFP_KERNEL);

	if (!pages->csums || !pages->states || !pages->unfreed || !pages->unfreed_chunks ||
	    !pages->header)
		return -ENOMEM;
	return 0;
}

void rswap_pages_destroy(struct rswap_pages *pages)
{
	vfree(pages->csums);
	vfree(pages->states);
	vfree(pages->unfreed);
	vfree(pages->unfreed_chunks);
	kfree_sensitive(pages->header);
}

static void rswap_pages_account(struct rswap_pages *pages, u32 old, u32 csum)
{
	int used = (csum != RSWAP_CSUM_EMPTY) - (old != RSWAP_CSUM_EMPTY);
	int lost = (csum == RSWAP_CSUM_LOST) - (old == RSWAP_CSUM_LOST);

	if (used)
		atomic_long_add(used, &pages->used);
	if (lost && !atomic_long_add_return(lost, &pages->lost))
		pages->none_lost(pages);
}

/* Returns the old csum. Any context. */
u32 rswap_pages_set(struct rswap_pages *pages, u32 page, u32 csum)
{
	u32 old = xchg(&pages->csums[page], csum);

	rswap_pages_account(pages, old, csum);
	return old;
}

const void *rswap_pages_empty_content(const struct rswap_pages *pages, u32 page)
{
	return page < RSWAP_HEADER_PAGES ? rswap_pages_header(pages, page) :
					   page_address(ZERO_PAGE(0));
}

static bool rswap_pages_hold_swap(const struct rswap_pages *pages)
{
	const union swap_header *header = pages->header;

	return !memcmp(header->magic.magic, "SWAPSPACE2", sizeof(header->magic.magic));
}

/*
 * Unless it is empty, or is emptied meanwhile. Nobody would ever free or rewrite a
 * swap header, so that is not lost, but lives on in the client alone. Any context.
 */
void rswap_pages_lose(struct rswap_pages *pages, u32 page)
{
	bool kept = page < RSWAP_HEADER_PAGES && rswap_pages_hold_swap(pages);
	u32 old = rswap_pages_get(pages, page), csum = kept ? RSWAP_CSUM_EMPTY : RSWAP_CSUM_LOST;

	if (old != RSWAP_CSUM_EMPTY && cmpxchg(&pages->csums[page], old, csum) == old)
		rswap_pages_account(pages, old, csum);
}

u32 rswap_sum(const void *data, size_t len)
{
	return lower_32_bits(xxh64(data, len, 0));
}

/* Any context. */
u32 rswap_sum_page(struct bio_vec bv)
{
	void *data = bvec_kmap_local(&bv);
	u32 sum = rswap_sum(data, RSWAP_PAGE_SIZE);

	kunmap_local(data);
	return sum;
}

/* Judges page @index of @data, which has just arrived in @bv. Any context. */
void rswap_data_check(struct rswap_data *data, unsigned int index, struct bio_vec bv)
{
	if (unlikely(rswap_csum_of(rswap_sum_page(bv)) != READ_ONCE(data->csums[index])))
		data->wrong |= BIT_ULL(index);
}

/* The total of the sums of @pages, which have passed rswap_data_check(). Any context. */
u32 rswap_data_sum(const struct rswap_data *data, u64 pages)
{
	struct rswap_walk walk = rswap_walk_start(data);
	unsigned int index;
	u32 total = 0;

	rswap_for_each_page(index, pages) {
		u32 csum = READ_ONCE(data->csums[index]);

		/* The two highest csums stand for two sums each. */
		if (csum <= RSWAP_CSUM_LOST || csum >= ~RSWAP_CSUM_LOST)
			csum = rswap_sum_page(rswap_walk_to(&walk, index));
		total += csum;
	}
	return total;
}
