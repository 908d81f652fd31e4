/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The four handshake messages and their MACs: pure functions, for clients and
 * the server. A NULL key stands for no key, whose MAC is all zeros.
 */
#ifndef RSWAP_LIB_HANDSHAKE_H
#define RSWAP_LIB_HANDSHAKE_H

#include <endian.h>

#include <rswap_wire.h>

#include "librswap.h"

/*
 * Each message as it was sent. The room behind it holds the fields of later
 * versions, which are under the MACs too.
 */
struct rswap_transcript {
	struct rswap_hello hello;
	uint8_t hello_rest[RSWAP_MAX_MESSAGE - sizeof(struct rswap_hello)];
	struct rswap_challenge challenge;
	uint8_t challenge_rest[RSWAP_MAX_MESSAGE - sizeof(struct rswap_challenge)];
	struct rswap_request request;
	struct rswap_grace grace;
	uint8_t request_rest[RSWAP_MAX_MESSAGE - sizeof(struct rswap_request) -
			     sizeof(struct rswap_grace)];
	struct rswap_verdict verdict;
	struct rswap_machine machine;
	uint8_t verdict_rest[RSWAP_MAX_MESSAGE - sizeof(struct rswap_verdict) -
			     sizeof(struct rswap_machine)];
};

/* Where the @message of @transcript starts, as the RSWAP_MAX_MESSAGE bytes that it may fill. */
#define rswap_message_room(transcript, message) \
	((uint8_t *)(transcript) + offsetof(struct rswap_transcript, message))

void rswap_preamble_init(struct rswap_preamble *pre, size_t length);
/* Whether @pre can start a message whose version 1 form has @min_length bytes. */
bool rswap_preamble_valid(const struct rswap_preamble *pre, size_t min_length);

/* Whether the intent is known, and the fields that it uses are in range. */
bool rswap_request_valid(const struct rswap_request *request);

/* The seconds of grace that the request asks for, or 0. */
uint64_t rswap_request_grace(const struct rswap_transcript *transcript);

/* For these, every message up to the one named must have a valid preamble. */
void rswap_request_sign(struct rswap_transcript *transcript, const struct rswap_key *key);
void rswap_verdict_sign(struct rswap_transcript *transcript, const struct rswap_key *key);
bool rswap_request_signed(const struct rswap_transcript *transcript, const struct rswap_key *key);
bool rswap_verdict_signed(const struct rswap_transcript *transcript, const struct rswap_key *key);

#endif /* RSWAP_LIB_HANDSHAKE_H */
