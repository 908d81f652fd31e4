/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_CRYPT_H
#define _RSWAP_CRYPT_H

#include "base/pages.h"

#define RSWAP_TAG_LEN	16

/* What the client keeps of each encrypted page. */
struct rswap_seal {
	u64 serial;
	u8 tag[RSWAP_TAG_LEN];
};

struct rswap_crypt;

struct rswap_crypt *rswap_crypt_create(u32 pages);
void rswap_crypt_destroy(struct rswap_crypt *crypt);

/* These may sleep. A success moves @iter past the page. */
int rswap_crypt_seal(struct rswap_crypt *crypt, u32 page, struct bio_vec to, struct bio *bio,
		     struct bvec_iter *iter);
int rswap_crypt_open(struct rswap_crypt *crypt, u32 page, struct bio_vec from, struct bio *bio,
		     struct bvec_iter *iter);

#endif /* _RSWAP_CRYPT_H */
