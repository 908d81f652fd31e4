/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Making and judging frames: pure functions, for clients and the server.
 *
 * A function named *_flaw() returns NULL for good input, and otherwise a
 * constant phrase that names the broken rule.
 */
#ifndef RSWAP_LIB_WIRE_H
#define RSWAP_LIB_WIRE_H

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <rswap_wire.h>

/* A request up to its data, laid out as on the wire. */
struct rswap_head {
	struct rswap_frame frame;
	struct rswap_extent extents[RSWAP_MAX_EXTENTS];
};

/* How much of a struct rswap_head is sent. */
static inline size_t rswap_head_len(const struct rswap_frame *frame)
{
	return sizeof(*frame) + le16toh(frame->extents) * sizeof(struct rswap_extent);
}

/* The data_sum of @count pages that lie side by side. */
uint32_t rswap_pages_sum(const void *pages, uint32_t count);
/* The same with RSWAP_FEATURE_CRC, for which this CPU must have the instruction. */
uint32_t rswap_pages_crc(const void *pages, uint32_t count);
bool rswap_cpu_has_crc(void);

void rswap_head_init(struct rswap_head *head, enum rswap_op op, uint64_t tag);
/* Appends an extent. There must be room for it. */
void rswap_head_add(struct rswap_head *head, uint32_t first, uint32_t count);
/* Sets the check, so it comes after every other change. */
void rswap_head_seal(struct rswap_head *head);

/* What the header alone shows. If it passes, rswap_head_len() fits a struct rswap_head. */
const char *rswap_frame_flaw(const struct rswap_frame *frame);
/* Every rule for a request but the data_sum, in a session of @session_pages. */
const char *rswap_head_flaw(const struct rswap_head *head, uint64_t session_pages);

void rswap_reply_init(struct rswap_frame *reply, const struct rswap_frame *request);
const char *rswap_reply_flaw(const struct rswap_frame *reply, const struct rswap_frame *request);

#endif /* RSWAP_LIB_WIRE_H */
