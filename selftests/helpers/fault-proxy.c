// SPDX-License-Identifier: GPL-2.0
/*
 * Stands between a client and rswapd, and spoils what passes.
 *
 *	fault-proxy LISTEN SERVER FOLDER
 *
 * A test arms a fault by making a file of its name in FOLDER. The proxy removes
 * the file when the fault strikes, so each strikes once, and the test sees when.
 * Only "counterfeit", "forge", "lose-writes", "refuse", "rot" and "slow" last until
 * the test removes them. If there is a file "record", written pages are added to it.
 */
#include <err.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "internal.h"
#include "wire/wire.h"

#define LIFETIME_S	(12 * 3600)
#define SLOW_US_PER_PAGE 2000

/* A lost write travels as a ping, whose tag holds this bit, its size, and its own tag. */
#define LOST_WRITE	(1ULL << 63)
#define LOST_SIZE_SHIFT	48

#define XXH64_PRIME_1	0x9e3779b185ebca87ULL
#define XXH64_PRIME_2	0xc2b2ae3d27d4eb4fULL

struct packet {
	size_t head_len;
	size_t len;
	union {
		struct rswap_preamble pre;
		struct rswap_frame frame;
		uint8_t bytes[sizeof(struct rswap_head) + RSWAP_MAX_DATA_PAGES * RSWAP_PAGE_SIZE];
	};
};

struct pair {
	int client;
	int server;
	bool holding;	/* the client is gone, and the server is not to know */
	struct packet request;
	struct packet reply;
};

static bool strikes(const char *fault)
{
	return !unlink(fault);
}

static bool armed(const char *fault)
{
	return !access(fault, F_OK);
}

static void await(const char *fault)
{
	while (!strikes(fault))
		usleep(10000);
}

static bool get(int fd, struct packet *packet, size_t len)
{
	if (len > sizeof(packet->bytes) - packet->len ||
	    (len && recv(fd, packet->bytes + packet->len, len, MSG_WAITALL) != (ssize_t)len))
		return false;
	packet->len += len;
	return true;
}

static bool put(int fd, const void *data, size_t len)
{
	return send(fd, data, len, MSG_NOSIGNAL) == (ssize_t)len;
}

static bool get_message(int fd, struct packet *packet)
{
	packet->len = 0;
	return get(fd, packet, sizeof(packet->pre)) &&
	       get(fd, packet, le16toh(packet->pre.length) - sizeof(packet->pre));
}

static bool get_head(int fd, struct packet *packet)
{
	packet->len = 0;
	if (!get(fd, packet, sizeof(packet->frame)))
		return false;
	packet->head_len = rswap_head_len(&packet->frame);
	return get(fd, packet, packet->head_len - packet->len);
}

static bool get_data(int fd, struct packet *packet)
{
	uint8_t op = packet->frame.op;

	if (op != RSWAP_OP_WRITE && op != (RSWAP_OP_READ | RSWAP_OP_REPLY))
		return true;
	return get(fd, packet, (size_t)le32toh(packet->frame.pages) * RSWAP_PAGE_SIZE);
}

static bool relay_handshake(struct pair *pair)
{
	static const char greeting[] = "220 mail.example ESMTP\r\n";
	struct packet *packet = &pair->request;

	if (strikes("babble"))
		put(pair->client, greeting, strlen(greeting));

	for (int step = 1; step <= 4; step++) {
		int from = step % 2 ? pair->client : pair->server;

		if (!get_message(from, packet))
			return false;
		if (step == 2 && strikes("hang-up"))
			return false;
		if (step == 2 && strikes("mute"))
			continue;
		if (step == 2 && strikes("version"))
			packet->pre.version = htole16(77);
		if (step == 2 && strikes("oversize"))
			packet->pre.length = htole16(RSWAP_MAX_MESSAGE + 1);
		if (step == 4 && armed("forge")) {
			struct rswap_verdict *verdict = (struct rswap_verdict *)packet->bytes;

			verdict->status = htole32(RSWAP_STATUS_NO_SESSION);
		}
		if (!put(pair->client + pair->server - from, packet->bytes, packet->len))
			return false;
	}
	return true;
}

static void record(const struct packet *packet)
{
	size_t len = packet->len - packet->head_len;
	int fd = open("record", O_WRONLY | O_APPEND);

	if (fd < 0)
		return;
	if (write(fd, packet->bytes + packet->head_len, len) != (ssize_t)len)
		err(1, "record");
	close(fd);
}

static void lose_write(struct packet *packet)
{
	struct rswap_head head;

	rswap_head_init(&head, RSWAP_OP_PING, LOST_WRITE | le64toh(packet->frame.tag) |
			(uint64_t)le32toh(packet->frame.pages) << LOST_SIZE_SHIFT);
	rswap_head_seal(&head);
	packet->frame = head.frame;
	packet->len = sizeof(packet->frame);
}

static void acknowledge_lost_write(struct packet *packet)
{
	uint64_t tag = le64toh(packet->frame.tag) & ~LOST_WRITE;
	struct rswap_frame request = {
		.op = RSWAP_OP_WRITE,
		.pages = htole32(tag >> LOST_SIZE_SHIFT),
		.tag = htole64(tag & ((1ULL << LOST_SIZE_SHIFT) - 1)),
	};

	rswap_reply_init(&packet->frame, &request);
}

static uint64_t xxh64_second_lane(uint64_t word)
{
	uint64_t state = XXH64_PRIME_2 + word * XXH64_PRIME_2;

	return (state << 31 | state >> 33) * XXH64_PRIME_1;
}

/* Changes a page and keeps its checksum: the next word of the same lane makes up for it. */
static void counterfeit(uint8_t *page)
{
	uint64_t words[6], inverse = XXH64_PRIME_2;

	for (int i = 0; i < 5; i++)
		inverse *= 2 - XXH64_PRIME_2 * inverse;
	memcpy(words, page, sizeof(words));
	words[5] += (xxh64_second_lane(words[1]) - xxh64_second_lane(words[1] ^ 1)) * inverse;
	words[1] ^= 1;
	memcpy(page, words, sizeof(words));
}

static bool relay_request(struct pair *pair)
{
	struct packet *packet = &pair->request;
	bool is_write;

	if (!get_head(pair->client, packet) || !get_data(pair->client, packet) || armed("refuse"))
		return false;
	is_write = packet->frame.op == RSWAP_OP_WRITE;

	if (is_write)
		record(packet);
	if (is_write && armed("lose-writes")) {
		lose_write(packet);
		is_write = false;
	}
	if (is_write && strikes("request-extent"))
		packet->bytes[sizeof(packet->frame)] ^= 1;
	if (is_write && strikes("request-data"))
		packet->bytes[packet->len - 1] ^= 1;
	if (packet->frame.op == RSWAP_OP_FREE && strikes("delay-free"))
		await("go-on");
	if (is_write && strikes("delay-write"))
		await("go-on");

	if ((is_write && strikes("strand-write")) ||
	    (packet->frame.op == RSWAP_OP_FREE && strikes("strand-free"))) {
		pair->holding = true;
		shutdown(pair->client, SHUT_RDWR);
		await("go-on");
	}
	return put(pair->server, packet->bytes, packet->len) && !pair->holding;
}

static bool relay_reply(struct pair *pair)
{
	struct packet *packet = &pair->reply;
	bool has_data;

	if (!get_head(pair->server, packet) || !get_data(pair->server, packet))
		return false;
	has_data = packet->len > packet->head_len;

	if (le64toh(packet->frame.tag) & LOST_WRITE)
		acknowledge_lost_write(packet);
	if (packet->frame.op == (RSWAP_OP_PING | RSWAP_OP_REPLY))
		return put(pair->client, packet->bytes, packet->len);

	if (has_data && armed("slow"))
		usleep(le32toh(packet->frame.pages) * SLOW_US_PER_PAGE);
	if (has_data && strikes("reply-late"))
		await("go-on");
	if (has_data && armed("counterfeit"))
		counterfeit(packet->bytes + packet->head_len);
	if (strikes("reply-unasked")) {
		struct rswap_frame request = { .op = RSWAP_OP_WRITE, .tag = htole64(1ULL << 40) };
		struct rswap_frame reply;

		rswap_reply_init(&reply, &request);
		put(pair->client, &reply, sizeof(reply));
	}
	if (strikes("reply-header"))
		packet->frame.pages ^= htole32(1U << 20);
	if (has_data && (strikes("reply-data") || armed("rot")))
		packet->bytes[packet->len - 1] ^= 1;
	if (has_data && strikes("reply-short"))
		packet->len -= 100;
	if (has_data && strikes("reply-cut")) {
		put(pair->client, packet->bytes, packet->len - 100);
		return false;
	}
	if (strikes("reply-twice") && !put(pair->client, packet->bytes, packet->len))
		return false;
	return put(pair->client, packet->bytes, packet->len);
}

static void *relay_replies(void *arg)
{
	struct pair *pair = arg;

	while (relay_reply(pair))
		;
	shutdown(pair->client, SHUT_RDWR);
	return NULL;
}

static void *relay(void *arg)
{
	struct pair *pair = arg;
	pthread_t replies;

	if (relay_handshake(pair) && !pthread_create(&replies, NULL, relay_replies, pair)) {
		while (relay_request(pair))
			;
		shutdown(pair->server, SHUT_WR);
		pthread_join(replies, NULL);
		if (pair->holding)
			puts("delivered");
	}
	close(pair->client);
	close(pair->server);
	free(pair);
	return NULL;
}

static int open_socket(const char *text, bool listening)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	struct sockaddr_storage storage;
	struct sockaddr *address = (struct sockaddr *)&storage;
	struct rswap_error error;
	socklen_t len;
	int fd, on = 1;

	if (rswap_resolve(text, addresses, &error) < 0)
		errx(2, "%s", error.message);
	len = rswap_address_to_sockaddr(addresses, &storage);

	fd = socket(address->sa_family, SOCK_STREAM, 0);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (listening && (bind(fd, address, len) || listen(fd, 64)))
		err(1, "%s", text);
	/* The client finds out when the handshake fails. */
	if (!listening && connect(fd, address, len))
		warn("%s", text);
	return fd;
}

int main(int argc, char **argv)
{
	int listener;

	if (argc != 4)
		errx(2, "usage: fault-proxy LISTEN SERVER FOLDER");
	if (chdir(argv[3]))
		err(1, "%s", argv[3]);

	alarm(LIFETIME_S);
	setlinebuf(stdout);
	listener = open_socket(argv[1], true);
	puts("listening");

	for (;;) {
		struct pair *pair = calloc(1, sizeof(*pair));
		pthread_t thread;

		if (!pair)
			err(1, "calloc");
		pair->client = accept(listener, NULL, NULL);
		if (pair->client < 0)
			err(1, "accept");
		pair->server = open_socket(argv[2], false);
		if (pthread_create(&thread, NULL, relay, pair))
			errx(1, "cannot start a thread");
		pthread_detach(thread);
	}
}
