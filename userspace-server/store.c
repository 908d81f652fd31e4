// SPDX-License-Identifier: GPL-2.0
/*
 * A page is the wire's, of 4 KiB. A frame is the machine's page, which may hold up
 * to 64 of them. It takes RAM while any of those is in use.
 */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "log.h"
#include "memory.h"
#include "store.h"

#define WORD_BITS	64

/* From this many fresh frames on, one system call costs less than their faults. */
#define POPULATE_MIN_FRAMES	2

static uint64_t frame_pages(void)
{
	return getpagesize() / RSWAP_PAGE_SIZE;
}

static size_t bitmap_bytes(uint64_t pages)
{
	const uint64_t bits_in_page = 8ULL * RSWAP_PAGE_SIZE;

	return (pages + bits_in_page - 1) / bits_in_page * RSWAP_PAGE_SIZE;
}

size_t store_footprint(uint64_t pages)
{
	return pages * RSWAP_PAGE_SIZE + bitmap_bytes(pages);
}

int store_init(struct store *store, uint64_t pages)
{
	*store = (struct store){ .pages = pages, .in_use_bytes = bitmap_bytes(pages) };
	store->data = memory_map(pages * RSWAP_PAGE_SIZE);
	if (store->data)
		store->in_use = memory_map(store->in_use_bytes);
	if (!store->in_use) {
		int code = errno;

		store_destroy(store);
		return -code;
	}
	return 0;
}

int store_resize(struct store *store, uint64_t pages)
{
	uint8_t *data;

	if (bitmap_bytes(pages) > store->in_use_bytes) {
		uint64_t *in_use = memory_remap(store->in_use, store->in_use_bytes,
						bitmap_bytes(pages));

		if (!in_use)
			return -errno;
		store->in_use = in_use;
		store->in_use_bytes = bitmap_bytes(pages);
	}

	data = memory_remap(store->data, store->pages * RSWAP_PAGE_SIZE, pages * RSWAP_PAGE_SIZE);
	if (!data)
		return -errno;
	store->data = data;
	store->pages = pages;

	if (memory_remap(store->in_use, store->in_use_bytes, bitmap_bytes(pages)))
		store->in_use_bytes = bitmap_bytes(pages);
	return 0;
}

void store_destroy(struct store *store)
{
	memory_unmap(store->data, store->pages * RSWAP_PAGE_SIZE);
	memory_unmap(store->in_use, store->in_use_bytes);
}

/* Not the mapping's own zeros: looking at those would build page tables. */
const void *store_page(const struct store *store, uint64_t page)
{
	static const uint8_t zeros[RSWAP_PAGE_SIZE];

	if (store->in_use[page / WORD_BITS] >> (page % WORD_BITS) & 1)
		return store->data + page * RSWAP_PAGE_SIZE;
	return zeros;
}

/* Returns how many bits changed. Words that stay zero are not written, so take no RAM. */
static uint64_t set_bits(uint64_t *bitmap, uint64_t first, uint64_t count, bool value)
{
	uint64_t changed = 0;

	while (count) {
		uint64_t *word = &bitmap[first / WORD_BITS];
		uint64_t shift = first % WORD_BITS;
		uint64_t span = count < WORD_BITS - shift ? count : WORD_BITS - shift;
		uint64_t mask = UINT64_MAX >> (WORD_BITS - span) << shift;
		uint64_t flip = mask & (value ? ~*word : *word);

		if (flip) {
			*word ^= flip;
			changed += __builtin_popcountll(flip);
		}
		first += span;
		count -= span;
	}
	return changed;
}

uint8_t *store_claim(struct store *store, uint64_t first, uint64_t count)
{
	const uint64_t fresh = set_bits(store->in_use, first, count, true);
	const uint64_t from = first & -frame_pages();

	store->used += fresh;
	if (fresh >= POPULATE_MIN_FRAMES * frame_pages())
		memory_populate(store->data + from * RSWAP_PAGE_SIZE,
				(first + count - from) * RSWAP_PAGE_SIZE);
	return store->data + first * RSWAP_PAGE_SIZE;
}

static bool frame_in_use(const struct store *store, uint64_t first)
{
	return store->in_use[first / WORD_BITS] >> (first % WORD_BITS) &
	       UINT64_MAX >> (WORD_BITS - frame_pages());
}

uint64_t store_free(struct store *store, uint64_t first, uint64_t count)
{
	const uint64_t freed = set_bits(store->in_use, first, count, false), frame = frame_pages();
	uint64_t from = first & -frame, to = (first + count + frame - 1) & -frame;
	int ret;

	if (!freed)
		return 0;
	store->used -= freed;

	if (frame_in_use(store, from))
		from += frame;
	if (frame_in_use(store, to - frame))
		to -= frame;
	if (from >= to)
		return freed;

	/* The pages read as zeros either way, and stay within the reservation. */
	ret = memory_discard(store->data + from * RSWAP_PAGE_SIZE, (to - from) * RSWAP_PAGE_SIZE);
	if (ret)
		log_limited("cannot give freed pages back to the system: %s", strerror(-ret));
	return freed;
}
