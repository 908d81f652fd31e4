// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "peer.h"

static uint8_t pages_buffer[RSWAP_MAX_DATA_PAGES * PAGE];

struct rswap_dial dial_for(enum rswap_intent intent, uint32_t session, uint64_t pages)
{
	struct rswap_dial dial = {
		.intent = intent,
		.generation = 1,
		.pages = pages,
		.name = "tester",
		.key = rswapd.key,
	};

	memcpy(dial.session, &session, sizeof(session));
	return dial;
}

uint32_t dial_status(const struct rswap_dial *dial)
{
	struct rswap_client client;
	struct rswap_error err;

	if (rswap_client_open(&client, rswapd.address, dial, &err) && !client.status)
		fail_msg("%s", err.message);
	rswap_client_close(&client);
	return client.status;
}

struct rswap_client peer_open(const struct rswap_dial *dial)
{
	struct rswap_client client;
	struct rswap_error err;

	if (rswap_client_open(&client, rswapd.address, dial, &err))
		fail_msg("%s", err.message);
	return client;
}

struct rswap_client peer_create(uint32_t session, uint64_t pages)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, session, pages);

	return peer_open(&dial);
}

struct rswap_client peer_join(uint32_t session, uint64_t pages, uint32_t lane, uint64_t generation)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_JOIN, session, pages);

	dial.lane = lane;
	dial.generation = generation;
	return peer_open(&dial);
}

void peer_release(uint32_t session)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_RELEASE, session, 0);

	raw_expect_end(peer_open(&dial).fd);
}

static uint32_t frame_pages(uint32_t left)
{
	return left < RSWAP_MAX_DATA_PAGES ? left : RSWAP_MAX_DATA_PAGES;
}

void peer_fill(struct rswap_client *client, uint32_t first, uint32_t count, uint8_t value)
{
	memset(pages_buffer, value, frame_pages(count) * PAGE);
	for (uint32_t done = 0; done < count; done += RSWAP_MAX_DATA_PAGES)
		assert_ok(rswap_client_write(client, first + done, frame_pages(count - done),
					     pages_buffer, NULL));
}

void peer_expect(struct rswap_client *client, uint32_t first, uint32_t count, uint8_t value)
{
	for (uint32_t done = 0; done < count; done += RSWAP_MAX_DATA_PAGES) {
		uint32_t pages = frame_pages(count - done);

		assert_ok(rswap_client_read(client, first + done, pages, pages_buffer, NULL));
		assert_true(is_filled(pages_buffer, pages * PAGE, value));
	}
}

/* Room comes in powers of two, or the sanitizer would copy the stream for each addition. */
static size_t room_for(size_t len)
{
	return len ? (size_t)2 << (63 - __builtin_clzll(len)) : 0;
}

void stream_add(struct stream *stream, const void *data, size_t len)
{
	if (room_for(stream->len + len) > room_for(stream->len)) {
		uint8_t *bytes = realloc(stream->bytes, room_for(stream->len + len));

		if (!bytes)
			abort();
		stream->bytes = bytes;
	}
	memcpy(stream->bytes + stream->len, data, len);
	stream->len += len;
}

struct rswap_frame stream_add_request(struct stream *stream, enum rswap_op op, uint8_t flags,
				      uint32_t first, uint32_t count, uint8_t value)
{
	struct rswap_head head;

	rswap_head_init(&head, op, stream->len);
	head.frame.flags = flags;
	if (op != RSWAP_OP_PING)
		rswap_head_add(&head, first, count);
	if (op == RSWAP_OP_WRITE) {
		memset(pages_buffer, value, count * PAGE);
		head.frame.data_sum = htole32(rswap_pages_sum(pages_buffer, count));
	}
	rswap_head_seal(&head);

	stream_add(stream, &head, rswap_head_len(&head.frame));
	if (op == RSWAP_OP_WRITE)
		stream_add(stream, pages_buffer, count * PAGE);
	return head.frame;
}

void stream_clear(struct stream *stream)
{
	free(stream->bytes);
	*stream = (struct stream){ };
}

uint8_t raw_host;

static int connect_from_host(const struct rswap_address *server)
{
	struct rswap_address own = { .family = AF_INET, .bytes = { 127, 0, 0, raw_host } };
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	struct sockaddr_storage storage;
	socklen_t len;

	len = rswap_address_to_sockaddr(&own, &storage);
	assert_ok(bind(fd, (struct sockaddr *)&storage, len));
	len = rswap_address_to_sockaddr(server, &storage);
	assert_ok(connect(fd, (struct sockaddr *)&storage, len));
	assert_ok(fcntl(fd, F_SETFL, O_NONBLOCK));
	return fd;
}

int raw_connect(void)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	int fd;

	assert_int_equal(rswap_resolve(rswapd.address, addresses, NULL), 1);
	fd = raw_host ? connect_from_host(addresses) :
			rswap_io_connect(addresses, rswap_io_deadline());
	assert_true(fd >= 0);
	return fd;
}

void raw_send(int fd, const void *data, size_t len)
{
	assert_ok(rswap_io_send(fd, data, len, false, rswap_io_deadline()));
}

void raw_receive(int fd, void *data, size_t len)
{
	assert_ok(rswap_io_receive(fd, data, len, rswap_io_deadline()));
}

void raw_expect_end(int fd)
{
	uint8_t byte;

	assert_int_equal(rswap_io_receive(fd, &byte, 1, rswap_io_deadline()), -ECONNRESET);
	close(fd);
}

void raw_transcript_init(struct rswap_transcript *transcript)
{
	memset(transcript, 0, sizeof(*transcript));
	rswap_preamble_init(&transcript->hello.pre, sizeof(transcript->hello));
	random_fill(transcript->hello.nonce, sizeof(transcript->hello.nonce));
	rswap_preamble_init(&transcript->request.pre, sizeof(transcript->request));
	transcript->request.intent = htole32(RSWAP_INTENT_QUERY);
}

int raw_greet(struct rswap_transcript *transcript)
{
	int fd = raw_connect();

	raw_send(fd, rswap_message_room(transcript, hello), le16toh(transcript->hello.pre.length));
	raw_receive(fd, &transcript->challenge, sizeof(transcript->challenge));
	return fd;
}

uint32_t raw_ask(int fd, struct rswap_transcript *transcript)
{
	raw_send(fd, rswap_message_room(transcript, request),
		 le16toh(transcript->request.pre.length));
	raw_receive(fd, &transcript->verdict, sizeof(transcript->verdict));
	if (le16toh(transcript->verdict.pre.length) > sizeof(transcript->verdict))
		raw_receive(fd, &transcript->machine, sizeof(transcript->machine));
	return le32toh(transcript->verdict.status);
}
