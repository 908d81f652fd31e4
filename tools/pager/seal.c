// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Knowing a page again. As for the device, the client keeps a checksum of each
 * copy, or with encryption its nonce and its tag.
 */

#include <xxhash.h>

#include "pager.h"

struct __attribute__((packed)) nonce {
	uint64_t counter;
	uint32_t page;
};

static bool encrypts(void)
{
	return pager.options.flags & RSWAP_PAGER_ENCRYPT;
}

/* libsodium has AES-GCM only where the CPU does. The other cipher has the same sizes. */
void cipher_init(struct cipher *cipher)
{
	*cipher = (struct cipher){ .has_aes = crypto_aead_aes256gcm_is_available() };
	randombytes_buf(cipher->key, sizeof(cipher->key));
	if (cipher->has_aes)
		crypto_aead_aes256gcm_beforenm(&cipher->aes, cipher->key);
}

/* The wire needs the sums of its own pages anyway, so ours is a hash of those. */
static uint64_t sum_parts(const char *data, uint32_t *sums)
{
	size_t parts = pager.page_size / RSWAP_PAGE_SIZE;

	for (size_t i = 0; i < parts; i++)
		sums[i] = rswap_pages_sum(data + i * RSWAP_PAGE_SIZE, 1);
	return XXH64(sums, parts * sizeof(*sums), 0);
}

void page_seal(struct cipher *cipher, uint32_t page, char *data, uint32_t *sums)
{
	struct nonce nonce = { ++cipher->nonce, page };
	uint8_t *bytes = (uint8_t *)data, *iv = (uint8_t *)&nonce;

	if (!encrypts()) {
		pager.pages[page].check = sum_parts(data, sums);
		return;
	}
	if (cipher->has_aes)
		crypto_aead_aes256gcm_encrypt_detached_afternm(bytes, pager.tags[page], NULL, bytes,
							       pager.page_size, NULL, 0, NULL, iv,
							       &cipher->aes);
	else
		crypto_aead_chacha20poly1305_ietf_encrypt_detached(bytes, pager.tags[page], NULL,
								   bytes, pager.page_size, NULL, 0,
								   NULL, iv, cipher->key);
	pager.pages[page].check = nonce.counter;
	sum_parts(data, sums);
}

bool page_unseal(const struct cipher *cipher, uint32_t page, char *data)
{
	struct nonce nonce = { pager.pages[page].check, page };
	uint8_t *bytes = (uint8_t *)data, *iv = (uint8_t *)&nonce;
	uint32_t sums[PAGER_MAX_PAGE_BYTES / RSWAP_PAGE_SIZE];
	size_t size = pager.page_size;

	if (!encrypts())
		return sum_parts(data, sums) == pager.pages[page].check;
	if (cipher->has_aes)
		return !crypto_aead_aes256gcm_decrypt_detached_afternm(bytes, NULL, bytes, size,
								       pager.tags[page], NULL, 0,
								       iv,
								       &cipher->aes);
	return !crypto_aead_chacha20poly1305_ietf_decrypt_detached(bytes, NULL, bytes, size,
								   pager.tags[page], NULL, 0, iv,
								   cipher->key);
}
