// SPDX-License-Identifier: GPL-2.0
/*
 * The one place where a page is encoded, and the one where it is decoded.
 */
#include "base/bounce.h"
#include "codec.h"
#include "crypt.h"

/*
 * Puts the page at @iter into @to as it is to be stored, moves @iter past it, and
 * gives its @sum. @bio is NULL if @to is the page itself, which a codec that
 * transforms does not allow. The caller has locked the page. May sleep.
 */
int rswap_encode(struct rswap_codec *codec, u32 page, struct bio_vec to, struct bio *bio,
		 struct bvec_iter *iter, u32 *sum)
{
	if (codec->crypt) {
		int err = rswap_crypt_seal(codec->crypt, page, to, bio, iter);

		if (err)
			return err;
	} else if (bio) {
		rswap_copy_from_bio(bvec_virt(&to), bio, iter);
	}
	*sum = rswap_sum_page(to);
	return 0;
}

/*
 * Puts the content of @from, which has passed rswap_data_check(), into @bio. Only
 * a success changes the bio, and moves @iter past the page. May sleep.
 */
int rswap_decode(struct rswap_codec *codec, u32 page, struct bio_vec from, struct bio *bio,
		 struct bvec_iter *iter)
{
	if (codec->crypt)
		return rswap_crypt_open(codec->crypt, page, from, bio, iter);
	rswap_copy_to_bio(bio, iter, bvec_virt(&from));
	return 0;
}

/* What a codec keeps for each page of the device. */
size_t rswap_codec_page_bytes(bool encrypt)
{
	return encrypt ? sizeof(struct rswap_seal) : 0;
}

/* Fails with -ENOENT if the kernel lacks the cipher. */
int rswap_codec_init(struct rswap_codec *codec, u32 pages, bool encrypt)
{
	struct rswap_crypt *crypt = encrypt ? rswap_crypt_create(pages) : NULL;

	codec->crypt = IS_ERR(crypt) ? NULL : crypt;
	return PTR_ERR_OR_ZERO(crypt);
}

void rswap_codec_destroy(struct rswap_codec *codec)
{
	rswap_crypt_destroy(codec->crypt);
}
