// SPDX-License-Identifier: GPL-2.0
/*
 * Carries out a connection's frames in order, and gathers their replies.
 */
#include <assert.h>
#include <string.h>

#include "conn.h"

/* Pages freed at one go, and how many of them cost as much as copying one. */
#define FREE_SLICE_PAGES	512
#define FREED_PAGES_PER_WORK	64

/* Each piece of output is a unit of work, and a turn's last frame may be the largest. */
static_assert(TURN_WORK + 1 + RSWAP_MAX_DATA_PAGES <= IOLIST_MAX, "a turn's output must fit");
static_assert(TURN_WORK + RSWAP_MAX_DATA_PAGES < STORE_MAX_PINS, "and so must its pins");

enum step {
	STEP_DONE,
	STEP_NEEDS_INPUT,
	STEP_NEEDS_TURN,
	STEP_REJECTED,
};

static enum step reject(const struct conn *conn, const char *flaw)
{
	conn_reject(conn, "sent", flaw);
	return STEP_REJECTED;
}

static void add_reply(struct conn *conn)
{
	struct rswap_frame *reply = &conn->replies[conn->nr_replies++];

	rswap_reply_init(reply, &conn->job.head.frame);
	iolist_add(&conn->out, reply, sizeof(*reply));
}

/* Makes the next frame the connection's job. Nothing of it is believed before this. */
static enum step begin_job(struct conn *conn)
{
	struct job *job = &conn->job;
	struct rswap_frame *frame = &job->head.frame;
	const char *flaw;
	size_t len;

	if (conn_buffered(conn) < sizeof(*frame))
		return STEP_NEEDS_INPUT;
	memcpy(frame, conn_input(conn), sizeof(*frame));
	flaw = rswap_frame_flaw(frame);
	if (flaw)
		return reject(conn, flaw);
	if (!conn->session && frame->op != RSWAP_OP_PING)
		return reject(conn, "a request for pages without a session");

	len = rswap_head_len(frame);
	if (conn_buffered(conn) < len)
		return STEP_NEEDS_INPUT;
	memcpy(&job->head, conn_input(conn), len);
	flaw = rswap_head_flaw(&job->head, conn->session ? conn->session->store.pages : 0);
	if (flaw)
		return reject(conn, flaw);

	/* The answer to an ORDERED read points into the store until it has been sent. */
	if (conn->ordered && frame->op == RSWAP_OP_WRITE)
		return STEP_NEEDS_TURN;

	conn->light &= frame->op == RSWAP_OP_READ || frame->op == RSWAP_OP_PING;
	conn->input_start += len;
	job->active = true;
	job->extent = 0;
	job->extent_done = 0;
	if (frame->op == RSWAP_OP_WRITE)
		payload_begin(conn);
	return STEP_DONE;
}

static enum step do_read(struct conn *conn, unsigned int *work)
{
	const struct rswap_head *head = &conn->job.head;
	const uint8_t *pages[RSWAP_MAX_DATA_PAGES];

	add_reply(conn);
	store_find(&conn->session->store, head->extents, le16toh(head->frame.extents),
		   &conn->out_pins, pages);
	for (uint32_t i = 0; i < le32toh(head->frame.pages); i++)
		iolist_add(&conn->out, pages[i], RSWAP_PAGE_SIZE);
	conn->ordered |= head->frame.flags & RSWAP_FRAME_ORDERED;
	*work += le32toh(head->frame.pages);
	return STEP_DONE;
}

static enum step do_write(struct conn *conn, unsigned int *work)
{
	struct job *job = &conn->job;

	if (!payload_take(conn))
		return STEP_NEEDS_INPUT;
	if (job->sum != le32toh(job->head.frame.data_sum))
		return reject(conn, "damaged pages");

	store_unpin(&conn->session->store, &job->pins);
	add_reply(conn);
	*work += le32toh(job->head.frame.pages);
	return STEP_DONE;
}

uint64_t request_free_slice(struct store *store, uint64_t first, uint64_t count,
			    unsigned int *work)
{
	if (count > FREE_SLICE_PAGES)
		count = FREE_SLICE_PAGES;
	store_free(store, first, count);
	*work += 1 + count / FREED_PAGES_PER_WORK;
	return count;
}

static enum step do_free(struct conn *conn, unsigned int *work)
{
	struct job *job = &conn->job;

	while (job->extent < le16toh(job->head.frame.extents)) {
		const struct rswap_extent *extent = &job->head.extents[job->extent];
		uint64_t first = (uint64_t)le32toh(extent->first) + job->extent_done;
		uint64_t left = le32toh(extent->count) - job->extent_done;

		if (*work >= TURN_WORK)
			return STEP_NEEDS_TURN;
		job->extent_done += request_free_slice(&conn->session->store, first, left, work);
		if (job->extent_done == le32toh(extent->count)) {
			job->extent++;
			job->extent_done = 0;
		}
	}
	add_reply(conn);
	return STEP_DONE;
}

static enum step continue_job(struct conn *conn, unsigned int *work)
{
	switch (conn->job.head.frame.op) {
	case RSWAP_OP_READ:
		return do_read(conn, work);
	case RSWAP_OP_WRITE:
		return do_write(conn, work);
	case RSWAP_OP_FREE:
		return do_free(conn, work);
	default:
		add_reply(conn);
		return STEP_DONE;
	}
}

enum conn_next request_turn(struct conn *conn)
{
	conn->light = !conn->job.active && conn_buffered(conn);
	for (unsigned int work = 0; work < TURN_WORK; work++) {
		enum step step = conn->job.active ? STEP_DONE : begin_job(conn);

		if (step == STEP_DONE)
			step = continue_job(conn, &work);
		conn->light &= work <= LIGHT_WORK;

		switch (step) {
		case STEP_NEEDS_INPUT:
			return NEXT_INPUT;
		case STEP_NEEDS_TURN:
			return NEXT_TURN;
		case STEP_REJECTED:
			return NEXT_CLOSE;
		case STEP_DONE:
			conn->job.active = false;
		}
	}
	return conn_buffered(conn) ? NEXT_TURN : NEXT_INPUT;
}
