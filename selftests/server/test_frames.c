// SPDX-License-Identifier: GPL-2.0
/*
 * Good and bad frames, however they are cut up on the way.
 */
#include <poll.h>

#include "peer.h"

#define PAGES	1500

static uint8_t model[PAGES][PAGE];
static bool model_used[PAGES];

/* Adds a random request to @out, and to @in the reply that the model gives. */
static void add_random_request(struct stream *out, struct stream *in, uint32_t most_pages)
{
	enum rswap_op op = 1 + random_below(4);
	struct stream data = { };
	struct rswap_frame reply;
	struct rswap_head head;

	rswap_head_init(&head, op, random_below(UINT64_MAX));
	head.frame.flags = op == RSWAP_OP_READ ? RSWAP_FRAME_ORDERED : 0;
	if (op != RSWAP_OP_PING)
		random_extents(&head, 1 + random_below(most_pages * (op == RSWAP_OP_FREE ? 4 : 1)),
			       PAGES);
	rswap_reply_init(&reply, &head.frame);
	stream_add(in, &reply, sizeof(reply));

	for (unsigned int i = 0; i < le16toh(head.frame.extents); i++) {
		uint32_t page = le32toh(head.extents[i].first);

		for (uint32_t n = le32toh(head.extents[i].count); n; n--, page++) {
			if (op == RSWAP_OP_READ) {
				stream_add(in, model[page], PAGE);
				continue;
			}
			model_used[page] = op == RSWAP_OP_WRITE;
			memset(model[page], 0, PAGE);
			if (op == RSWAP_OP_WRITE) {
				random_fill(model[page], PAGE);
				stream_add(&data, model[page], PAGE);
			}
		}
	}

	head.frame.data_sum = htole32(rswap_pages_sum(data.bytes, data.len / PAGE));
	rswap_head_seal(&head);
	stream_add(out, &head, rswap_head_len(&head.frame));
	if (data.len)
		stream_add(out, data.bytes, data.len);
	stream_clear(&data);
}

/* A round trip on @pacer after each piece lets the server see that piece alone. */
static void converse(int fd, const struct stream *out, const struct stream *in, size_t most_bytes,
		     struct rswap_client *pacer)
{
	static uint8_t buffer[MIB];
	size_t sent = 0, received = 0;

	while (received < in->len) {
		struct pollfd watch = { fd, POLLIN | (sent < out->len ? POLLOUT : 0), 0 };
		size_t piece = 1 + random_below(most_bytes);
		ssize_t len;

		assert_int_equal(poll(&watch, 1, RSWAP_CLIENT_TIMEOUT_MS), 1);
		if (watch.revents & POLLOUT) {
			len = send(fd, out->bytes + sent,
				   piece < out->len - sent ? piece : out->len - sent, MSG_NOSIGNAL);
			assert_true(len > 0);
			sent += len;
			assert_ok(rswap_client_ping(pacer, NULL));
		}
		if (watch.revents & ~POLLOUT) {
			len = recv(fd, buffer, sizeof(buffer), 0);
			assert_in_range(len, 1, in->len - received);
			assert_ok(memcmp(buffer, in->bytes + received, len));
			received += len;
		}
	}
}

static void run_model(int requests, uint32_t most_pages, size_t most_bytes)
{
	struct rswap_client client = peer_create(1, PAGES), pacer = peer_create(2, 1);
	struct stream out = { }, in = { };
	size_t used = 0;

	memset(model, 0, sizeof(model));
	memset(model_used, 0, sizeof(model_used));
	while (requests--)
		add_random_request(&out, &in, most_pages);
	converse(client.fd, &out, &in, most_bytes, &pacer);
	stream_clear(&out);
	stream_clear(&in);

	for (uint32_t page = 0; page < PAGES; page++) {
		uint8_t data[PAGE];

		assert_ok(rswap_client_read(&client, page, 1, data, NULL));
		assert_ok(memcmp(data, model[page], PAGE));
		used += model_used[page];
	}
	assert_int_equal(daemon_info().used_bytes, used * PAGE);
}

static void small_frames_in_bulk(void **state)
{
	run_model(4000, 3, MIB);
}

static void large_frames_in_bulk(void **state)
{
	run_model(300, RSWAP_MAX_DATA_PAGES, 4 * MIB);
}

static void frames_cut_anywhere(void **state)
{
	run_model(300, 40, 3 * PAGE);
}

static void frames_in_crumbs(void **state)
{
	run_model(40, 2, 24);
}

static void handshake_byte_by_byte(void **state)
{
	struct rswap_client pacer = peer_create(1, 1), client = { .fd = raw_connect() };
	struct rswap_transcript transcript;
	struct stream out = { };
	struct rswap_frame ping;

	raw_transcript_init(&transcript);
	for (size_t i = 0; i < sizeof(transcript.hello); i++) {
		raw_send(client.fd, rswap_message_room(&transcript, hello) + i, 1);
		assert_ok(rswap_client_ping(&pacer, NULL));
	}
	raw_receive(client.fd, &transcript.challenge, sizeof(transcript.challenge));

	/* The request's last byte comes together with the first frame. */
	rswap_request_sign(&transcript, rswapd.key);
	stream_add(&out, &transcript.request, sizeof(transcript.request));
	ping = stream_add_request(&out, RSWAP_OP_PING, 0, 0, 0, 0);
	for (size_t i = 0; i < sizeof(transcript.request); i++) {
		raw_send(client.fd, out.bytes + i,
			 i + 1 < sizeof(transcript.request) ? 1 : out.len - i);
		assert_ok(rswap_client_ping(&pacer, NULL));
	}
	stream_clear(&out);
	raw_receive(client.fd, &transcript.verdict, sizeof(transcript.verdict));
	assert_int_equal(le32toh(transcript.verdict.status), RSWAP_STATUS_OK);
	assert_ok(rswap_client_receive(&client, &ping, NULL, NULL));
}

static const struct malformed {
	uint8_t op, flags;
	uint16_t extents;
	uint32_t pages, data_sum, first, count, check_error;
} malformed[] = {
	{ .op = 0 },
	{ .op = RSWAP_OP_PING + 1 },
	{ .op = RSWAP_OP_PING | RSWAP_OP_REPLY },
	{ .op = RSWAP_OP_PING, .flags = RSWAP_FRAME_ORDERED },
	{ .op = RSWAP_OP_PING, .pages = 1 },
	{ .op = RSWAP_OP_PING, .extents = 1, .pages = 1, .count = 1 },
	{ .op = RSWAP_OP_PING, .check_error = 1 },
	{ .op = RSWAP_OP_READ },
	{ .op = RSWAP_OP_READ, .flags = 2, .extents = 1, .pages = 1, .count = 1 },
	{ .op = RSWAP_OP_READ, .data_sum = 1, .extents = 1, .pages = 1, .count = 1 },
	{ .op = RSWAP_OP_READ, .extents = 1, .pages = 257, .count = 257 },
	{ .op = RSWAP_OP_READ, .extents = 1, .pages = 1, .first = PAGES, .count = 1 },
	{ .op = RSWAP_OP_READ, .extents = 1, .pages = 1, .count = 1000 },
	{ .op = RSWAP_OP_WRITE, .flags = 1, .extents = 1, .pages = 1, .count = 1 },
	{ .op = RSWAP_OP_WRITE, .extents = 1, .pages = 1, .count = 1, .check_error = 1 },
	{ .op = RSWAP_OP_WRITE, .extents = 1, .pages = 257, .count = 257 },
	{ .op = RSWAP_OP_WRITE, .extents = 1, .pages = 2, .first = PAGES - 1, .count = 2 },
	{ .op = RSWAP_OP_WRITE, .extents = 1, .pages = 2, .first = UINT32_MAX, .count = 2 },
	{ .op = RSWAP_OP_FREE, .extents = 1, .pages = 2, .count = 1 },
	{ .op = RSWAP_OP_FREE, .extents = 2, .pages = 2, .count = 2 },
	{ .op = RSWAP_OP_FREE, .extents = 1, .pages = 1, .count = 1, .check_error = 1 },
	{ .op = RSWAP_OP_FREE, .extents = 1, .pages = 65537, .count = 65537 },
	{ .op = RSWAP_OP_FREE, .extents = 257, .pages = 257, .count = 1 },
	{ .op = RSWAP_OP_FREE, .extents = UINT16_MAX, .pages = UINT16_MAX, .count = 1 },
};

static void send_malformed(int fd, const struct malformed *bad)
{
	struct rswap_head head = {
		.frame = { .op = bad->op, .flags = bad->flags, .extents = htole16(bad->extents),
			   .pages = htole32(bad->pages), .data_sum = htole32(bad->data_sum) },
		.extents[0] = { htole32(bad->first), htole32(bad->count) },
	};
	bool fits = bad->extents <= RSWAP_MAX_EXTENTS;

	if (fits)
		rswap_head_seal(&head);
	head.frame.check ^= bad->check_error;
	raw_send(fd, &head, fits ? rswap_head_len(&head.frame) : sizeof(head.frame));
}

static void malformed_frame_costs_only_its_connection(void **state)
{
	struct rswap_client sibling = peer_create(1, PAGES), other = peer_create(2, PAGES);

	peer_fill(&sibling, 0, PAGES, 1);
	peer_fill(&other, 0, PAGES, 2);
	for (size_t i = 0; i < ARRAY_SIZE(malformed); i++) {
		int fd = peer_join(1, PAGES, 1, i + 1).fd;

		send_malformed(fd, &malformed[i]);
		raw_expect_end(fd);
	}
	peer_expect(&sibling, 0, PAGES, 1);
	peer_expect(&other, 0, PAGES, 2);
}

static void damaged_write_gets_no_reply_and_harms_no_other_page(void **state)
{
	struct rswap_client sibling = peer_create(1, PAGES);

	peer_fill(&sibling, 0, PAGES, 1);
	for (uint32_t count = 1; count <= RSWAP_MAX_DATA_PAGES; count *= 4) {
		struct rswap_client client = peer_join(1, PAGES, 1, count);
		struct stream out = { };
		struct rswap_frame ping = stream_add_request(&out, RSWAP_OP_PING, 0, 0, 0, 0);

		stream_add_request(&out, RSWAP_OP_WRITE, 0, 10, count, 2);
		out.bytes[out.len - 1 - random_below(count * PAGE)] ^= 1;
		raw_send(client.fd, out.bytes, out.len);
		stream_clear(&out);

		assert_ok(rswap_client_receive(&client, &ping, NULL, NULL));
		raw_expect_end(client.fd);
		peer_expect(&sibling, 0, 10, 1);
		peer_expect(&sibling, 10 + count, PAGES - 10 - count, 1);
	}
}

static void each_connection_has_the_sum_that_it_asked_for(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 1, PAGES);
	uint8_t page[PAGE] = { };

	for (int offers = 0; offers <= rswap_cpu_has_crc(); offers++, dial.generation++) {
		struct rswap_client client;

		dial.offers_crc = offers;
		client = peer_open(&dial);
		assert_int_equal(client.crc, offers);
		assert_ok(rswap_client_write(&client, 0, 1, page, NULL));

		client.crc = !offers && rswap_cpu_has_crc();
		if (client.crc != offers)
			assert_int_equal(rswap_client_write(&client, 0, 1, page, NULL),
					 -ECONNRESET);
	}
}

static void query_connection_may_only_ping(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_QUERY, 1, 10);
	struct rswap_client owner = peer_create(1, 10), client = peer_open(&dial);

	peer_fill(&owner, 0, 1, 1);
	assert_ok(rswap_client_ping(&client, NULL));
	assert_int_equal(rswap_client_free(&client, 0, 1, NULL), -ECONNRESET);
	peer_expect(&owner, 0, 1, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		daemon_test(small_frames_in_bulk),
		daemon_test(large_frames_in_bulk),
		daemon_test(frames_cut_anywhere),
		daemon_test(frames_in_crumbs),
		daemon_test(handshake_byte_by_byte),
		daemon_test(malformed_frame_costs_only_its_connection),
		daemon_test(damaged_write_gets_no_reply_and_harms_no_other_page),
		daemon_test(each_connection_has_the_sum_that_it_asked_for),
		daemon_test(query_connection_may_only_ping),
	};

	return cmocka_run_group_tests_name("frames", tests, NULL, NULL);
}
