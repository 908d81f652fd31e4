// SPDX-License-Identifier: GPL-2.0
/*
 * Encryption: AES-256-GCM, under a key that is made at the attach and exists
 * only inside the cipher. The nonce is a serial number, which is new for each
 * page that is sealed, and the page's number. The client keeps the serial and
 * the tag, so a page opens only as the latest content of its own place.
 *
 * The cipher works in a buffer of its own. So plaintext is never in a page that
 * TCP might still hold, and a job never sees bytes that have not passed the tag.
 */
#include <crypto/aead.h>
#include <crypto/aes.h>
#include <crypto/gcm.h>
#include <linux/highmem.h>
#include <linux/random.h>
#include <linux/scatterlist.h>
#include <linux/sched/mm.h>
#include <linux/vmalloc.h>

#include "base/bounce.h"
#include "crypt.h"

struct rswap_nonce {
	__le64 serial;
	__le32 page;
} __packed;

static_assert(sizeof(struct rswap_nonce) == GCM_AES_IV_SIZE);

/* All that it takes to work on one page. Each CPU has one. */
struct rswap_crypt_ctx {
	struct mutex lock;	/* guards the rest */
	u64 serial;		/* the last; modulo nr_cpu_ids, it is the CPU's number */
	struct aead_request *request;
	struct crypto_wait wait;
	struct scatterlist sg;
	struct rswap_nonce nonce;
	u8 text[RSWAP_PAGE_SIZE + RSWAP_TAG_LEN] ____cacheline_aligned;
};

struct rswap_crypt {
	struct crypto_aead *cipher;
	struct rswap_seal *seals;	/* written by whoever has locked the page */
	struct rswap_crypt_ctx *contexts[];
};

/*
 * Preemption is off until the unlock, or else a task that has run out of its quota would
 * keep the context from the others. Only a cipher that is asynchronous sleeps with it.
 */
static struct rswap_crypt_ctx *rswap_crypt_lock(struct rswap_crypt *crypt)
{
	for (;;) {
		struct rswap_crypt_ctx *ctx = crypt->contexts[get_cpu()];

		if (mutex_trylock(&ctx->lock))
			return ctx;
		put_cpu();
		mutex_lock(&ctx->lock);
		mutex_unlock(&ctx->lock);
	}
}

static void rswap_crypt_unlock(struct rswap_crypt_ctx *ctx)
{
	mutex_unlock(&ctx->lock);
	put_cpu();
}

static int rswap_crypt_run(struct rswap_crypt_ctx *ctx, u32 page, u64 serial, bool seal)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct aead_request *request = ctx->request;
	int err;

	ctx->nonce = (struct rswap_nonce){ cpu_to_le64(serial), cpu_to_le32(page) };
	aead_request_set_callback(request, CRYPTO_TFM_REQ_MAY_BACKLOG, crypto_req_done,
				  &ctx->wait);
	aead_request_set_ad(request, 0);
	aead_request_set_crypt(request, &ctx->sg, &ctx->sg,
			       RSWAP_PAGE_SIZE + (seal ? 0 : RSWAP_TAG_LEN), (u8 *)&ctx->nonce);
	err = seal ? crypto_aead_encrypt(request) : crypto_aead_decrypt(request);
	if (err == -EINPROGRESS || err == -EBUSY) {
		preempt_enable();
		err = crypto_wait_req(err, &ctx->wait);
		preempt_disable();
	}
	memalloc_noreclaim_restore(noreclaim);
	return err;
}

int rswap_crypt_seal(struct rswap_crypt *crypt, u32 page, struct bio_vec to, struct bio *bio,
		     struct bvec_iter *iter)
{
	struct rswap_crypt_ctx *ctx = rswap_crypt_lock(crypt);
	struct rswap_seal *seal = &crypt->seals[page];
	int err;

	rswap_copy_from_bio(ctx->text, bio, iter);
	ctx->serial += nr_cpu_ids;
	seal->serial = ctx->serial;
	err = rswap_crypt_run(ctx, page, seal->serial, true);
	if (!err) {
		memcpy_to_bvec(&to, ctx->text);
		memcpy(seal->tag, ctx->text + RSWAP_PAGE_SIZE, RSWAP_TAG_LEN);
	}
	rswap_crypt_unlock(ctx);
	return err;
}

int rswap_crypt_open(struct rswap_crypt *crypt, u32 page, struct bio_vec from, struct bio *bio,
		     struct bvec_iter *iter)
{
	struct rswap_crypt_ctx *ctx = rswap_crypt_lock(crypt);
	/* A write that races with this changes the seal, and so only makes it fail. */
	struct rswap_seal seal = data_race(crypt->seals[page]);
	int err;

	memcpy_from_bvec(ctx->text, &from);
	memcpy(ctx->text + RSWAP_PAGE_SIZE, seal.tag, RSWAP_TAG_LEN);
	err = rswap_crypt_run(ctx, page, seal.serial, false);
	if (!err)
		rswap_copy_to_bio(bio, iter, ctx->text);
	rswap_crypt_unlock(ctx);
	return err;
}

static int rswap_crypt_add_ctx(struct rswap_crypt *crypt, unsigned int cpu)
{
	struct rswap_crypt_ctx *ctx = kzalloc_node(sizeof(*ctx), GFP_KERNEL, cpu_to_node(cpu));

	if (!ctx)
		return -ENOMEM;
	crypt->contexts[cpu] = ctx;

	mutex_init(&ctx->lock);
	ctx->serial = cpu;
	crypto_init_wait(&ctx->wait);
	sg_init_one(&ctx->sg, ctx->text, sizeof(ctx->text));
	ctx->request = aead_request_alloc(crypt->cipher, GFP_KERNEL);
	return ctx->request ? 0 : -ENOMEM;
}

static int rswap_crypt_make_key(struct rswap_crypt *crypt)
{
	u8 key[AES_KEYSIZE_256];
	int err;

	if (get_random_bytes_wait(key, sizeof(key)))
		return -EINTR;
	err = crypto_aead_setkey(crypt->cipher, key, sizeof(key));
	memzero_explicit(key, sizeof(key));
	return err ?: crypto_aead_setauthsize(crypt->cipher, RSWAP_TAG_LEN);
}

/* Fails with -ENOENT if the kernel lacks the cipher. */
struct rswap_crypt *rswap_crypt_create(u32 pages)
{
	struct rswap_crypt *crypt = kzalloc(struct_size(crypt, contexts, nr_cpu_ids), GFP_KERNEL);
	unsigned int cpu;
	int err;

	if (!crypt)
		return ERR_PTR(-ENOMEM);

	crypt->cipher = crypto_alloc_aead("gcm(aes)", 0, CRYPTO_ALG_ALLOCATES_MEMORY);
	if (IS_ERR(crypt->cipher)) {
		err = PTR_ERR(crypt->cipher);
		kfree(crypt);
		return ERR_PTR(err);
	}

	crypt->seals = rswap_table_alloc(pages, sizeof(*crypt->seals));
	err = crypt->seals ? rswap_crypt_make_key(crypt) : -ENOMEM;
	for_each_possible_cpu(cpu)
		err = err ?: rswap_crypt_add_ctx(crypt, cpu);
	if (!err)
		return crypt;

	rswap_crypt_destroy(crypt);
	return ERR_PTR(err);
}

void rswap_crypt_destroy(struct rswap_crypt *crypt)
{
	unsigned int cpu;

	if (!crypt)
		return;
	for_each_possible_cpu(cpu) {
		if (crypt->contexts[cpu])
			aead_request_free(crypt->contexts[cpu]->request);
		kfree_sensitive(crypt->contexts[cpu]);
	}
	vfree(crypt->seals);
	crypto_free_aead(crypt->cipher);
	kfree(crypt);
}
