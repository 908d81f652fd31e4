/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_BOUNCE_H
#define _RSWAP_BOUNCE_H

#include "pages.h"

/**
 * struct rswap_bounce - pages set aside for data that cannot travel in a bio's own
 * @lock: taken in softirq.
 * @taken: a bit for each page. Under @lock.
 * @bvecs: the pages. Constant.
 * @count: how many. Constant.
 * @wanted: a take has failed since the last give. Under @lock.
 */
struct rswap_bounce {
	spinlock_t lock;	/* see above */
	unsigned long *taken;
	struct bio_vec *bvecs;
	unsigned int count;
	bool wanted;
};

int rswap_bounce_init(struct rswap_bounce *bounce, unsigned int count);
void rswap_bounce_destroy(struct rswap_bounce *bounce);
struct bio_vec *rswap_bounce_take(struct rswap_bounce *bounce, unsigned int count);
bool rswap_bounce_give(struct rswap_bounce *bounce, struct bio_vec *bvecs, unsigned int count);

void rswap_copy_from_bio(void *to, struct bio *bio, struct bvec_iter *iter);
void rswap_copy_to_bio(struct bio *bio, struct bvec_iter *iter, const void *from);

#endif /* _RSWAP_BOUNCE_H */
