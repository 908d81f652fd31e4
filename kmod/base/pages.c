// SPDX-License-Identifier: GPL-2.0
/*
 * The table of pages: which are empty, which are lost, and the checksums of the rest.
 */
#include <linux/mm.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "base.h"
#include "pages.h"

/* A checksum, a state, and a byte that covers the bitmaps and the predictor's index. */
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

/* Its @base and @count are set. After a failure, too, the caller calls rswap_pages_destroy(). */
int rswap_pages_init(struct rswap_pages *pages)
{
	pages->csums = rswap_table_alloc(pages->count, sizeof(*pages->csums));
	pages->states = rswap_table_alloc(pages->count, sizeof(*pages->states));
	pages->header = kzalloc(PAGE_SIZE, GFP_KERNEL);
	return pages->csums && pages->states && pages->header ? 0 : -ENOMEM;
}

void rswap_pages_destroy(struct rswap_pages *pages)
{
	vfree(pages->csums);
	vfree(pages->states);
	kfree_sensitive(pages->header);
}

static void rswap_pages_account(struct rswap_pages *pages, u32 old, u32 csum)
{
	int used = (csum != RSWAP_CSUM_EMPTY) - (old != RSWAP_CSUM_EMPTY);
	int lost = (csum == RSWAP_CSUM_LOST) - (old == RSWAP_CSUM_LOST);

	rswap_count(pages->base, used_pages, used);
	if (lost && !atomic_long_add_return(lost, &pages->lost))
		rswap_changed(pages->base);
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
