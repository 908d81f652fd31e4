// SPDX-License-Identifier: LGPL-2.1-or-later
#include <assert.h>
#include <sodium.h>
#include <string.h>

#include "handshake.h"

#define MAC_START	sizeof(struct rswap_preamble)
#define MAC_END		(MAC_START + RSWAP_MAC_LEN)

/* The messages that have a MAC, by their place in the transcript. */
enum { REQUEST = 2, VERDICT = 3 };

static_assert(sizeof(struct rswap_transcript) == (size_t)4 * RSWAP_MAX_MESSAGE, "no padding");
static_assert(offsetof(struct rswap_request, mac) == MAC_START, "the MAC follows the preamble");
static_assert(offsetof(struct rswap_verdict, mac) == MAC_START, "the MAC follows the preamble");
static_assert(crypto_auth_hmacsha256_BYTES == RSWAP_MAC_LEN, "the MAC is not cut short");

void rswap_preamble_init(struct rswap_preamble *pre, size_t length)
{
	pre->magic = htole32(RSWAP_WIRE_MAGIC);
	pre->version = htole16(RSWAP_WIRE_VERSION);
	pre->length = htole16(length);
}

bool rswap_preamble_valid(const struct rswap_preamble *pre, size_t min_length)
{
	size_t length = le16toh(pre->length);

	return le32toh(pre->magic) == RSWAP_WIRE_MAGIC &&
	       length >= min_length && length <= RSWAP_MAX_MESSAGE;
}

bool rswap_request_valid(const struct rswap_request *request)
{
	switch (le32toh(request->intent)) {
	case RSWAP_INTENT_QUERY:
	case RSWAP_INTENT_RELEASE:
	case RSWAP_INTENT_LIST:
	case RSWAP_INTENT_EVICT:
		return true;
	case RSWAP_INTENT_CREATE:
	case RSWAP_INTENT_JOIN:
	case RSWAP_INTENT_RESIZE:
		return le32toh(request->lane) < RSWAP_MAX_LANES && request->generation &&
		       request->pages && le64toh(request->pages) <= RSWAP_MAX_SESSION_PAGES;
	default:
		return false;
	}
}

uint64_t rswap_request_grace(const struct rswap_transcript *transcript)
{
	if (!(le64toh(transcript->challenge.features) & RSWAP_FEATURE_GRACE) ||
	    le16toh(transcript->request.pre.length) <
	    sizeof(transcript->request) + sizeof(transcript->grace))
		return 0;
	return le64toh(transcript->grace.seconds);
}

static size_t message_length(const uint8_t *message)
{
	return le16toh(((const struct rswap_preamble *)message)->length);
}

static void transcript_mac(const struct rswap_transcript *transcript, int last,
			   const struct rswap_key *key, uint8_t mac[RSWAP_MAC_LEN])
{
	static const uint8_t blank[RSWAP_MAC_LEN];
	const uint8_t *message = (const uint8_t *)transcript;
	crypto_auth_hmacsha256_state state;

	if (!key) {
		memset(mac, 0, RSWAP_MAC_LEN);
		return;
	}

	crypto_auth_hmacsha256_init(&state, key->bytes, sizeof(key->bytes));
	for (int i = 0; i < last; i++, message += RSWAP_MAX_MESSAGE)
		crypto_auth_hmacsha256_update(&state, message, message_length(message));
	crypto_auth_hmacsha256_update(&state, message, MAC_START);
	crypto_auth_hmacsha256_update(&state, blank, sizeof(blank));
	crypto_auth_hmacsha256_update(&state, message + MAC_END, message_length(message) - MAC_END);
	crypto_auth_hmacsha256_final(&state, mac);
	sodium_memzero(&state, sizeof(state));
}

void rswap_request_sign(struct rswap_transcript *transcript, const struct rswap_key *key)
{
	transcript_mac(transcript, REQUEST, key, transcript->request.mac);
}

void rswap_verdict_sign(struct rswap_transcript *transcript, const struct rswap_key *key)
{
	transcript_mac(transcript, VERDICT, key, transcript->verdict.mac);
}

bool rswap_request_signed(const struct rswap_transcript *transcript, const struct rswap_key *key)
{
	uint8_t mac[RSWAP_MAC_LEN];

	transcript_mac(transcript, REQUEST, key, mac);
	return !crypto_verify_32(mac, transcript->request.mac);
}

bool rswap_verdict_signed(const struct rswap_transcript *transcript, const struct rswap_key *key)
{
	uint8_t mac[RSWAP_MAC_LEN];

	transcript_mac(transcript, VERDICT, key, mac);
	return !crypto_verify_32(mac, transcript->verdict.mac);
}
