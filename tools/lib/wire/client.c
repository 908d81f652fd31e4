// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Requests and replies on an open connection.
 */
#include <errno.h>
#include <string.h>

#include "client.h"
#include "client_io.h"
#include "internal.h"

/* The best of a few, because the first finds both sides cold. */
#define QUERY_PINGS	3

static int fail_io(const struct rswap_client *client, int ret, struct rswap_error *err)
{
	char address[RSWAP_ADDRESS_STRLEN];

	return rswap_fail(err, -ret, "lost the connection to %s: %s; %s",
			  rswap_format_address(&client->info.address, address), strerror(-ret),
			  "check the network, and see the server's log");
}

static size_t data_len(const struct rswap_frame *request, enum rswap_op op)
{
	return request->op == op ? (size_t)le32toh(request->pages) * RSWAP_PAGE_SIZE : 0;
}

int rswap_client_send(struct rswap_client *client, struct rswap_head *head, const void *data,
		      struct rswap_error *err)
{
	size_t len = data_len(&head->frame, RSWAP_OP_WRITE);
	uint64_t deadline = rswap_io_deadline();
	int ret;

	head->frame.tag = htole64(client->next_tag++);
	head->frame.data_sum = htole32(client->crc ? rswap_pages_crc(data, len / RSWAP_PAGE_SIZE) :
						     rswap_pages_sum(data, len / RSWAP_PAGE_SIZE));
	rswap_head_seal(head);

	ret = rswap_io_send(client->fd, head, rswap_head_len(&head->frame), len, deadline);
	if (!ret)
		ret = rswap_io_send(client->fd, data, len, false, deadline);
	return ret ? fail_io(client, ret, err) : 0;
}

int rswap_client_receive(struct rswap_client *client, const struct rswap_frame *request, void *data,
			 struct rswap_error *err)
{
	uint64_t deadline = rswap_io_deadline();
	char address[RSWAP_ADDRESS_STRLEN];
	struct rswap_frame reply;
	const char *flaw;
	int ret;

	ret = rswap_io_receive(client->fd, &reply, sizeof(reply), deadline);
	if (ret)
		return fail_io(client, ret, err);
	flaw = rswap_reply_flaw(&reply, request);
	if (flaw)
		return rswap_fail(err, EPROTO, "%s sent %s; check the network",
				  rswap_format_address(&client->info.address, address), flaw);

	ret = rswap_io_receive(client->fd, data, data_len(request, RSWAP_OP_READ), deadline);
	return ret ? fail_io(client, ret, err) : 0;
}

static int call(struct rswap_client *client, enum rswap_op op, uint32_t first, uint32_t count,
		const void *out, void *in, struct rswap_error *err)
{
	struct rswap_head head;
	const char *flaw;
	int ret;

	rswap_head_init(&head, op, 0);
	if (op != RSWAP_OP_PING)
		rswap_head_add(&head, first, count);
	flaw = rswap_frame_flaw(&head.frame);
	if (flaw)
		return rswap_fail(err, EINVAL, "cannot send a request with %s", flaw);

	ret = rswap_client_send(client, &head, out, err);
	return ret ? ret : rswap_client_receive(client, &head.frame, in, err);
}

int rswap_client_read(struct rswap_client *client, uint32_t first, uint32_t count, void *data,
		      struct rswap_error *err)
{
	return call(client, RSWAP_OP_READ, first, count, NULL, data, err);
}

int rswap_client_write(struct rswap_client *client, uint32_t first, uint32_t count,
		       const void *data, struct rswap_error *err)
{
	return call(client, RSWAP_OP_WRITE, first, count, data, NULL, err);
}

int rswap_client_free(struct rswap_client *client, uint32_t first, uint32_t count,
		      struct rswap_error *err)
{
	return call(client, RSWAP_OP_FREE, first, count, NULL, NULL, err);
}

int rswap_client_ping(struct rswap_client *client, struct rswap_error *err)
{
	return call(client, RSWAP_OP_PING, 0, 0, NULL, NULL, err);
}

int rswap_server_query(const char *server, const struct rswap_key *key,
		       struct rswap_server_info *info, struct rswap_error *err)
{
	const struct rswap_dial dial = {
		.intent = RSWAP_INTENT_QUERY, .asks_machine = true, .key = key,
	};
	struct rswap_client client;
	int ret;

	ret = rswap_client_open(&client, server, &dial, err);
	if (ret)
		return ret;

	client.info.round_trip_ns = UINT64_MAX;
	for (int i = 0; i < QUERY_PINGS && !ret; i++) {
		uint64_t start = rswap_now_ns(), took;

		ret = rswap_client_ping(&client, err);
		took = rswap_now_ns() - start;
		if (took < client.info.round_trip_ns)
			client.info.round_trip_ns = took;
	}
	rswap_client_close(&client);
	if (!ret)
		*info = client.info;
	return ret;
}
