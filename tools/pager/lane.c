// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * One connection to a server, made again whenever it fails.
 */

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "pager.h"

#define REDIAL_MS	100

static struct request *request_at(struct lane *lane, uint64_t index)
{
	return &lane->requests[index % LANE_DEPTH];
}

static size_t data_size(const struct request *request, enum rswap_op op)
{
	return request->op == op ? (size_t)request->count * RSWAP_PAGE_SIZE : 0;
}

void lane_drop(struct lane *lane)
{
	if (lane->fd >= 0)
		close(lane->fd);
	lane->fd = -1;
	lane->sent = lane->answered;
}

static int join(struct lane *lane)
{
	struct rswap_client client;
	int ret = server_dial(lane->server, (struct rswap_dial){
		.intent = RSWAP_INTENT_JOIN,
		.lane = lane->number,
		.generation = ++lane->generation,
		.pages = 1,
	}, &client);

	lane->fd = client.fd;
	if (ret && client.status == RSWAP_STATUS_NO_SESSION)
		pager_die(lane->server->name,
			  " has lost this program's pages, so it cannot go on; ",
			  "was rswapd restarted?", NULL);
	return ret;
}

/* The time counts from the first failure since the last reply. */
static void fail(struct lane *lane, int ret)
{
	uint64_t now = rswap_now_ns();

	lane_drop(lane);
	if (!lane->failing_since) {
		lane->failing_since = now;
		pager.stats.reconnects++;
		return;
	}
	if ((now - lane->failing_since) / NS_PER_MS >= pager.options.timeout_ms)
		pager_die("lost ", lane->server->name, " for longer than the timeout (",
			  strerrordesc_np(-ret), "), so this program cannot go on", NULL);
	poll(NULL, 0, REDIAL_MS);
}

static void make_head(struct lane *lane, uint64_t index, struct rswap_head *head)
{
	const struct request *request = request_at(lane, index);

	rswap_head_init(head, request->op, index);
	rswap_head_add(head, request->first, request->count);
	head->frame.data_sum = htole32(request->sum);
	rswap_head_seal(head);
}

static int send_next(struct lane *lane)
{
	const struct request *request = request_at(lane, lane->sent);
	size_t size = data_size(request, RSWAP_OP_WRITE);
	bool more = lane->sent + 1 < lane->queued;
	uint64_t deadline = rswap_io_deadline();
	struct rswap_head head;

	make_head(lane, lane->sent, &head);
	return rswap_io_send(lane->fd, &head, rswap_head_len(&head.frame), size || more,
			     deadline) ?:
	       rswap_io_send(lane->fd, request->data, size, more, deadline);
}

void lane_send(struct lane *lane)
{
	while (lane->sent < lane->queued) {
		int ret = (lane->fd < 0 ? join(lane) : 0) ?: send_next(lane);

		if (ret)
			fail(lane, ret);
		else
			lane->sent++;
	}
}

static int receive_next(struct lane *lane)
{
	const struct request *request = request_at(lane, lane->answered);
	uint64_t deadline = rswap_io_deadline();
	struct rswap_frame reply;
	struct rswap_head head;

	make_head(lane, lane->answered, &head);
	return rswap_io_receive(lane->fd, &reply, sizeof(reply), deadline) ?:
	       rswap_reply_flaw(&reply, &head.frame) ? -EPROTO :
	       rswap_io_receive(lane->fd, request->data, data_size(request, RSWAP_OP_READ),
				deadline);
}

void lane_wait(struct lane *lane, uint64_t ticket)
{
	while (lane->answered < ticket) {
		int ret;

		lane_send(lane);
		ret = receive_next(lane);
		if (ret) {
			fail(lane, ret);
			continue;
		}
		lane->answered++;
		lane->failing_since = 0;
	}
}

static bool continues(const struct request *last, const struct request *next)
{
	if (last->op != next->op || last->first + last->count != next->first)
		return false;
	if (next->op == RSWAP_OP_FREE)
		return last->count + next->count <= RSWAP_MAX_FREE_PAGES;
	return last->count + next->count <= RSWAP_MAX_DATA_PAGES &&
	       last->data + (size_t)last->count * RSWAP_PAGE_SIZE == next->data;
}

uint64_t lane_queue(struct lane *lane, struct request request)
{
	struct request *last = request_at(lane, lane->queued - 1);

	if (lane->sent < lane->queued && continues(last, &request)) {
		last->count += request.count;
		last->sum += request.sum;
		return lane->queued;
	}
	if (lane->queued - lane->answered == LANE_DEPTH)
		lane_wait(lane, lane->answered + 1);
	*request_at(lane, lane->queued) = request;
	return ++lane->queued;
}

void lane_tend(struct lane *lane)
{
	struct pollfd watch = { .fd = lane->fd, .events = POLLRDHUP };

	if (lane->fd >= 0 && poll(&watch, 1, 0) > 0) {
		lane_drop(lane);
		pager.stats.reconnects++;
	}
	if (lane->fd < 0)
		join(lane);
}
