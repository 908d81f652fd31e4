// SPDX-License-Identifier: LGPL-2.1-or-later
#include <assert.h>
#include <string.h>
#include <xxhash.h>

#include "wire.h"

static_assert(offsetof(struct rswap_head, extents) == 24, "the extents must follow the header");

/* The check of the @len bytes at @head, which start with a header. */
static __le32 head_check(const void *head, size_t len)
{
	const size_t skip = offsetof(struct rswap_frame, op);

	return htole32((uint32_t)XXH64((const uint8_t *)head + skip, len - skip, 0));
}

uint32_t rswap_pages_sum(const void *pages, uint32_t count)
{
	const uint8_t *page = pages;
	uint32_t sum = 0;

	for (; count; count--, page += RSWAP_PAGE_SIZE)
		sum += (uint32_t)XXH64(page, RSWAP_PAGE_SIZE, 0);
	return sum;
}

void rswap_head_init(struct rswap_head *head, enum rswap_op op, uint64_t tag)
{
	head->frame = (struct rswap_frame){ .op = op, .tag = htole64(tag) };
}

void rswap_head_add(struct rswap_head *head, uint32_t first, uint32_t count)
{
	uint16_t used = le16toh(head->frame.extents);

	head->extents[used].first = htole32(first);
	head->extents[used].count = htole32(count);
	head->frame.extents = htole16(used + 1);
	head->frame.pages = htole32(le32toh(head->frame.pages) + count);
}

void rswap_head_seal(struct rswap_head *head)
{
	head->frame.check = head_check(head, rswap_head_len(&head->frame));
}

const char *rswap_frame_flaw(const struct rswap_frame *frame)
{
	uint32_t max_pages = RSWAP_MAX_DATA_PAGES;
	uint16_t extents = le16toh(frame->extents);
	uint8_t known_flags = 0;

	switch (frame->op) {
	case RSWAP_OP_READ:
		known_flags = RSWAP_FRAME_ORDERED;
		break;
	case RSWAP_OP_WRITE:
		break;
	case RSWAP_OP_FREE:
		max_pages = RSWAP_MAX_FREE_PAGES;
		break;
	case RSWAP_OP_PING:
		max_pages = 0;
		break;
	default:
		return "an unknown op";
	}

	if (frame->flags & ~known_flags)
		return "an unknown flag";
	if (frame->data_sum && frame->op != RSWAP_OP_WRITE)
		return "a data sum without data";
	if (le32toh(frame->pages) > max_pages)
		return "too many pages";
	if (extents > RSWAP_MAX_EXTENTS || extents > le32toh(frame->pages))
		return "too many extents";
	if (!extents && frame->op != RSWAP_OP_PING)
		return "no extents";
	return NULL;
}

const char *rswap_head_flaw(const struct rswap_head *head, uint64_t session_pages)
{
	const char *flaw = rswap_frame_flaw(&head->frame);
	uint64_t total = 0;

	if (flaw)
		return flaw;
	if (head->frame.check != head_check(head, rswap_head_len(&head->frame)))
		return "a damaged header";

	for (unsigned int i = 0; i < le16toh(head->frame.extents); i++) {
		uint64_t first = le32toh(head->extents[i].first);
		uint64_t count = le32toh(head->extents[i].count);

		if (!count)
			return "an empty extent";
		if (first + count > session_pages)
			return "an extent past the end of the session";
		total += count;
	}
	if (total != le32toh(head->frame.pages))
		return "a page count that is not the total of its extents";
	return NULL;
}

void rswap_reply_init(struct rswap_frame *reply, const struct rswap_frame *request)
{
	*reply = (struct rswap_frame){
		.op = request->op | RSWAP_OP_REPLY,
		.pages = request->pages,
		.tag = request->tag,
	};
	reply->check = head_check(reply, sizeof(*reply));
}

const char *rswap_reply_flaw(const struct rswap_frame *reply, const struct rswap_frame *request)
{
	struct rswap_frame expected;

	rswap_reply_init(&expected, request);
	if (!memcmp(reply, &expected, sizeof(expected)))
		return NULL;
	if (reply->check != head_check(reply, sizeof(*reply)))
		return "a damaged header";
	return "a reply that does not match its request";
}
