// SPDX-License-Identifier: GPL-2.0
/*
 * rswap's protocol for the load loop. As in the module, the requests that wait
 * together share a frame. "unbatched" gives each its own.
 */
#include <err.h>
#include <string.h>
#include <sys/random.h>

#include "load.h"
#include "wire/client.h"

struct lane {
	struct rswap_client client;
	/* Rings. Requests go from @sent to @queued, and then from @answered to @sent. */
	struct request *requests[LOAD_MAX_DEPTH];
	struct rswap_frame frames[LOAD_MAX_DEPTH];	/* at the place of their first request */
	size_t answered, sent, queued;
};

static char pages[LOAD_MAX_DEPTH][WORKLOAD_PAGE];

static void lane_open(struct client *client, const char *server)
{
	struct rswap_dial dial = {
		.intent = RSWAP_INTENT_CREATE,
		.generation = 1,
		.pages = client->pages,
		.name = "load",
		.offers_crc = rswap_cpu_has_crc(),
	};
	struct lane *lane = workload_map(sizeof(*lane));
	struct rswap_error error;

	if (getrandom(dial.session, sizeof(dial.session), 0) < 0)
		err(1, "getrandom");
	if (rswap_client_open(&lane->client, server, &dial, &error))
		errx(1, "%s", error.message);
	client->own = lane;
	client->fd = lane->client.fd;
}

static void lane_submit(struct request *request)
{
	struct lane *lane = request->client->own;

	lane->requests[lane->queued++ % LOAD_MAX_DEPTH] = request;
}

static void send_frames(struct lane *lane, size_t most)
{
	while (lane->sent < lane->queued) {
		size_t place = lane->sent % LOAD_MAX_DEPTH;
		bool write = lane->requests[place]->write;
		struct rswap_error error;
		struct rswap_head head;

		rswap_head_init(&head, write ? RSWAP_OP_WRITE : RSWAP_OP_READ, 0);
		for (size_t i = 0; i < most && lane->sent < lane->queued; i++) {
			struct request *request = lane->requests[lane->sent++ % LOAD_MAX_DEPTH];

			rswap_head_add(&head, request->page, 1);
			if (write)
				memcpy(pages[i], request->data, WORKLOAD_PAGE);
		}
		if (rswap_client_send(&lane->client, &head, pages, &error))
			errx(1, "%s", error.message);
		lane->frames[place] = head.frame;
	}
}

static bool lane_flush(struct client *client)
{
	send_frames(client->own, LOAD_MAX_DEPTH);
	return false;
}

static bool lane_flush_unbatched(struct client *client)
{
	send_frames(client->own, 1);
	return false;
}

/* Takes one reply. */
static void lane_ready(struct client *client, bool readable)
{
	struct lane *lane = client->own;
	struct rswap_frame frame = lane->frames[lane->answered % LOAD_MAX_DEPTH];
	struct rswap_error error;

	if (rswap_client_receive(&lane->client, &frame, pages, &error))
		errx(1, "%s", error.message);
	for (size_t i = 0; i < le32toh(frame.pages); i++) {
		struct request *request = lane->requests[lane->answered++ % LOAD_MAX_DEPTH];

		if (!request->write)
			memcpy(request->data, pages[i], WORKLOAD_PAGE);
		load_done(request);
	}
}

const struct driver rswap_driver = { "rswap", lane_open, lane_submit, lane_flush, lane_ready };
const struct driver unbatched_driver = {
	"unbatched", lane_open, lane_submit, lane_flush_unbatched, lane_ready
};
