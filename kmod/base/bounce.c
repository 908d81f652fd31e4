// SPDX-License-Identifier: GPL-2.0
/*
 * Bounce pages. An I/O gets all that it needs or none, so two never wait for
 * each other with half. Its pages have their bits in one word, so no lock is needed.
 */
#include <linux/highmem.h>
#include <linux/slab.h>

#include "bounce.h"

#define RSWAP_WORD_PAGES	64U

static_assert(RSWAP_CHUNK_PAGES <= RSWAP_WORD_PAGES);

static unsigned int rswap_bounce_words(unsigned int count)
{
	return DIV_ROUND_UP(count, RSWAP_WORD_PAGES);
}

/* After a failure, too, the caller calls rswap_bounce_destroy(). */
int rswap_bounce_init(struct rswap_bounce *bounce, unsigned int count)
{
	struct page *page = NULL;

	count = round_up(count, RSWAP_WORD_PAGES);
	bounce->taken = kcalloc(rswap_bounce_words(count), sizeof(*bounce->taken), GFP_KERNEL);
	bounce->bvecs = kvcalloc(count, sizeof(*bounce->bvecs), GFP_KERNEL);
	if (!bounce->taken || !bounce->bvecs)
		return -ENOMEM;

	for (; bounce->count < count; bounce->count++) {
		unsigned int offset = offset_in_page(bounce->count * RSWAP_PAGE_SIZE);

		/* Zeroed: what a frame carries is never some other owner's old data. */
		if (!offset)
			page = alloc_page(GFP_KERNEL | __GFP_ZERO);
		if (!page)
			return -ENOMEM;
		bounce->bvecs[bounce->count] = (struct bio_vec){
			.bv_page = page,
			.bv_len = RSWAP_PAGE_SIZE,
			.bv_offset = offset,
		};
	}
	return 0;
}

void rswap_bounce_destroy(struct rswap_bounce *bounce)
{
	unsigned int i;

	for (i = 0; i < bounce->count; i++) {
		if (!bounce->bvecs[i].bv_offset)
			put_page(bounce->bvecs[i].bv_page);
	}
	kvfree(bounce->bvecs);
	kfree(bounce->taken);
}

static u64 rswap_bounce_bits(unsigned int first, unsigned int count)
{
	return GENMASK_ULL(count - 1, 0) << first % RSWAP_WORD_PAGES;
}

static bool rswap_bounce_take_at(struct rswap_bounce *bounce, unsigned int first,
				 unsigned int count)
{
	atomic64_t *word = &bounce->taken[first / RSWAP_WORD_PAGES];
	const u64 bits = rswap_bounce_bits(first, count);
	s64 old = atomic64_read(word);

	do {
		if (old & bits)
			return false;
	} while (!atomic64_try_cmpxchg(word, &old, old | bits));
	return true;
}

/* The bits of @free at which @count in a row begin. */
static u64 rswap_bounce_fits(u64 free, unsigned int count)
{
	unsigned int length, step;

	for (length = 1; length < count; length += step) {
		step = min(length, count - length);
		free &= free >> step;
	}
	return free;
}

/* CPUs begin at different words, but leave the upper half whole for large I/Os if they can. */
static struct bio_vec *rswap_bounce_search(struct rswap_bounce *bounce, unsigned int count)
{
	const unsigned int words = rswap_bounce_words(bounce->count);
	unsigned int left, word = raw_smp_processor_id() % DIV_ROUND_UP(words, 2);
	u64 fits;

	for (left = words; left; left--, word = (word + 1) % words) {
		while ((fits = rswap_bounce_fits(~atomic64_read(&bounce->taken[word]), count))) {
			unsigned int first = word * RSWAP_WORD_PAGES + __ffs64(fits);

			if (rswap_bounce_take_at(bounce, first, count))
				return &bounce->bvecs[first];
		}
	}
	return NULL;
}

/* Returns NULL if there are not so many now. This and the next two work in any context. */
struct bio_vec *rswap_bounce_take(struct rswap_bounce *bounce, unsigned int count)
{
	struct bio_vec *bvecs = rswap_bounce_search(bounce, count);

	if (bvecs)
		return bvecs;
	/* Either a give sees this, or the second search sees that give. */
	xchg(&bounce->wanted, 1);
	return rswap_bounce_search(bounce, count);
}

/* Takes @count more from @end on, where those of a take end, if it can. */
bool rswap_bounce_extend(struct rswap_bounce *bounce, struct bio_vec *end, unsigned int count)
{
	const unsigned int first = end - bounce->bvecs;

	return (first - 1) % RSWAP_WORD_PAGES + count < RSWAP_WORD_PAGES &&
	       rswap_bounce_take_at(bounce, first, count);
}

/* Returns whether somebody may be waiting for pages. */
bool rswap_bounce_give(struct rswap_bounce *bounce, struct bio_vec *bvecs, unsigned int count)
{
	const unsigned int first = bvecs - bounce->bvecs;

	atomic64_fetch_andnot(rswap_bounce_bits(first, count),
			      &bounce->taken[first / RSWAP_WORD_PAGES]);
	return READ_ONCE(bounce->wanted) && xchg(&bounce->wanted, 0);
}

/* Each of these two copies one page, which may lie in pieces, and moves @iter past it. */
void rswap_copy_from_bio(void *to, struct bio *bio, struct bvec_iter *iter)
{
	const void *end = to + RSWAP_PAGE_SIZE;

	while (to < end) {
		struct bio_vec bv = bio_iter_iovec(bio, *iter);

		bv.bv_len = min_t(unsigned int, bv.bv_len, end - to);
		memcpy_from_bvec(to, &bv);
		bio_advance_iter(bio, iter, bv.bv_len);
		to += bv.bv_len;
	}
}

void rswap_copy_to_bio(struct bio *bio, struct bvec_iter *iter, const void *from)
{
	const void *end = from + RSWAP_PAGE_SIZE;

	while (from < end) {
		struct bio_vec bv = bio_iter_iovec(bio, *iter);

		bv.bv_len = min_t(unsigned int, bv.bv_len, end - from);
		memcpy_to_bvec(&bv, from);
		bio_advance_iter(bio, iter, bv.bv_len);
		from += bv.bv_len;
	}
}
