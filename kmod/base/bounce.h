/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_BOUNCE_H
#define _RSWAP_BOUNCE_H

#include "pages.h"

/**
 * struct rswap_bounce - pages set aside for data that cannot travel in a bio's own
 * @taken: a bit for each page. Changed atomically.
 * @bvecs: the pages. Constant.
 * @count: how many. Constant.
 * @wanted: a take has failed since the last give. Exchanged atomically.
 */
struct rswap_bounce {
	atomic64_t *taken;
	struct bio_vec *bvecs;
	unsigned int count;
	int wanted;
};

int rswap_bounce_init(struct rswap_bounce *bounce, unsigned int count);
void rswap_bounce_destroy(struct rswap_bounce *bounce);
struct bio_vec *rswap_bounce_take(struct rswap_bounce *bounce, unsigned int count);
bool rswap_bounce_extend(struct rswap_bounce *bounce, struct bio_vec *end, unsigned int count);
bool rswap_bounce_give(struct rswap_bounce *bounce, struct bio_vec *bvecs, unsigned int count);

void rswap_copy_from_bio(void *to, struct bio *bio, struct bvec_iter *iter);
void rswap_copy_to_bio(struct bio *bio, struct bvec_iter *iter, const void *from);

#endif /* _RSWAP_BOUNCE_H */
