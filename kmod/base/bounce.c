// SPDX-License-Identifier: GPL-2.0
/*
 * Bounce pages. An I/O gets all that it needs or none, so two never wait for
 * each other with half.
 */
#include <linux/highmem.h>
#include <linux/slab.h>

#include "bounce.h"

/* After a failure, too, the caller calls rswap_bounce_destroy(). */
int rswap_bounce_init(struct rswap_bounce *bounce, unsigned int count)
{
	struct page *page = NULL;

	spin_lock_init(&bounce->lock);
	bounce->taken = bitmap_zalloc(count, GFP_KERNEL);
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
	bitmap_free(bounce->taken);
}

/* Returns NULL if there are not so many now. Not in hardirq. */
struct bio_vec *rswap_bounce_take(struct rswap_bounce *bounce, unsigned int count)
{
	unsigned long first;
	bool found;

	spin_lock_bh(&bounce->lock);
	first = bitmap_find_next_zero_area(bounce->taken, bounce->count, 0, count, 0);
	found = first < bounce->count;
	if (found)
		bitmap_set(bounce->taken, first, count);
	else
		bounce->wanted = true;
	spin_unlock_bh(&bounce->lock);
	return found ? &bounce->bvecs[first] : NULL;
}

/* Returns whether somebody may be waiting for pages. Not in hardirq. */
bool rswap_bounce_give(struct rswap_bounce *bounce, struct bio_vec *bvecs, unsigned int count)
{
	bool wanted;

	spin_lock_bh(&bounce->lock);
	bitmap_clear(bounce->taken, bvecs - bounce->bvecs, count);
	wanted = bounce->wanted;
	bounce->wanted = false;
	spin_unlock_bh(&bounce->lock);
	return wanted;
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
