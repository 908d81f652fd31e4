// SPDX-License-Identifier: GPL-2.0
/*
 * Moves the data of a WRITE into the store, and sums it there.
 *
 * Small frames are copied out of the input buffer, so that one receive brings
 * many. A large one is received in place, with only a glimpse of what follows:
 * the next frame is likely to be large too, and its data should stay in the
 * socket until its header has told where it belongs.
 */
#include <assert.h>
#include <string.h>

#include "conn.h"

#define DIRECT_MIN_PAGES	16
#define GLIMPSE_BYTES		4096

static_assert(sizeof(struct rswap_head) < GLIMPSE_BYTES, "a header must be able to arrive");
static_assert(RSWAP_MAX_DATA_PAGES + 1 <= IOLIST_MAX, "the pages and the glimpse must fit");

static bool names_a_page_twice(const struct rswap_head *head)
{
	uint64_t highest_end = 0;

	for (unsigned int i = 0; i < le16toh(head->frame.extents); i++) {
		uint64_t first = le32toh(head->extents[i].first);
		uint64_t end = first + le32toh(head->extents[i].count);

		for (unsigned int j = 0; j < i && first < highest_end; j++) {
			uint64_t other = le32toh(head->extents[j].first);

			if (other < end && first < other + le32toh(head->extents[j].count))
				return true;
		}
		if (end > highest_end)
			highest_end = end;
	}
	return false;
}

void payload_begin(struct conn *conn)
{
	struct job *job = &conn->job;

	store_claim(&conn->session->store, job->head.extents, le16toh(job->head.frame.extents),
		    &job->pins, job->pages);
	job->bytes_done = 0;
	job->sum = 0;

	/* In place, a page's second copy could cover the first before that is summed. */
	job->direct = le32toh(job->head.frame.pages) >= DIRECT_MIN_PAGES &&
		      !names_a_page_twice(&job->head);
	conn->window = job->direct ? GLIMPSE_BYTES : CONN_INPUT_BYTES;
}

void payload_arrived(struct conn *conn, size_t len)
{
	const bool crc = le64toh(conn->transcript.challenge.features) & RSWAP_FEATURE_CRC;
	struct job *job = &conn->job;
	size_t page = job->bytes_done / RSWAP_PAGE_SIZE;

	job->bytes_done += len;
	for (; page < job->bytes_done / RSWAP_PAGE_SIZE; page++)
		job->sum += (crc ? rswap_pages_crc : rswap_pages_sum)(job->pages[page], 1);
}

/* Returns where byte @offset of the data belongs, and in @room how much of its page is left. */
static uint8_t *place_of(const struct job *job, size_t offset, size_t *room)
{
	*room = RSWAP_PAGE_SIZE - offset % RSWAP_PAGE_SIZE;
	return job->pages[offset / RSWAP_PAGE_SIZE] + offset % RSWAP_PAGE_SIZE;
}

bool payload_take(struct conn *conn)
{
	struct job *job = &conn->job;
	size_t total = (size_t)le32toh(job->head.frame.pages) * RSWAP_PAGE_SIZE;
	size_t len;

	while (job->bytes_done < total && conn_buffered(conn)) {
		uint8_t *place = place_of(job, job->bytes_done, &len);

		if (len > conn_buffered(conn))
			len = conn_buffered(conn);
		memcpy(place, conn_input(conn), len);
		conn->input_start += len;
		payload_arrived(conn, len);
	}

	for (size_t offset = job->bytes_done; job->direct && offset < total; offset += len) {
		uint8_t *place = place_of(job, offset, &len);

		iolist_add(&conn->direct, place, len);
	}
	return job->bytes_done == total;
}
