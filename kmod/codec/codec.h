/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A page's form away from home. Targets store and check that form, and repair
 * copies it as it is, so only a write and a read come here.
 */
#ifndef _RSWAP_CODEC_H
#define _RSWAP_CODEC_H

#include "sum.h"

/**
 * struct rswap_codec - how a device encodes its pages
 * @crypt: the cipher and its tables, or NULL. Constant.
 */
struct rswap_codec {
	struct rswap_crypt *crypt;
};

/* If so, a page cannot be sent from the bio's own memory, nor be used as it arrives. */
static inline bool rswap_codec_transforms(const struct rswap_codec *codec)
{
	return codec->crypt;
}

size_t rswap_codec_page_bytes(bool encrypt);
int rswap_codec_init(struct rswap_codec *codec, u32 pages, bool encrypt);
void rswap_codec_destroy(struct rswap_codec *codec);

int rswap_encode(struct rswap_codec *codec, u32 page, struct bio_vec to, struct bio *bio,
		 struct bvec_iter *iter, u32 *sum);
int rswap_decode(struct rswap_codec *codec, u32 page, struct bio_vec from, struct bio *bio,
		 struct bvec_iter *iter);

#endif /* _RSWAP_CODEC_H */
