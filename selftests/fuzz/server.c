// SPDX-License-Identifier: GPL-2.0
/*
 * rswapd's handshakes and frames, on both engines, whose loops take turns on one thread.
 * The input directs a few peers on socket pairs, which send good messages with some
 * damage, or plain bytes.
 *
 * Whatever they do, the accounts must add up, and a bystander keeps its page.
 */
#include <assert.h>
#include <errno.h>
#include <sodium.h>
#include <string.h>
#include <unistd.h>

#include "../../userspace-server/conn.h"
#include "input.h"

#define PEERS		4
#define TOTAL_PAGES	1024
#define QUOTA_PAGES	900

static struct server server;
static int peers[PEERS];
static uint8_t bystander_page[RSWAP_PAGE_SIZE];
static struct rswap_extent first_page;
static struct pins pins;

/* Runs the server until it has nothing to do. */
static void pump(void)
{
	static uint8_t sink[1 << 16];

	for (bool busy = true; busy;) {
		busy = control_round(&server, false);
		for (unsigned int i = 0; i < server.nr_workers; i++)
			busy |= loop_round(&server.workers[i].loop, false);
		for (int i = 0; i < PEERS && !busy; i++)
			busy = recv(peers[i], sink, sizeof(sink), MSG_DONTWAIT) > 0;
	}
}

static void put(int peer, const void *data, size_t len)
{
	while (len && peers[peer] >= 0) {
		ssize_t sent = send(peers[peer], data, len, MSG_DONTWAIT | MSG_NOSIGNAL);

		if (sent < 0 && errno != EAGAIN)
			return;
		if (sent < 0) {
			pump();
			continue;
		}
		data = (const uint8_t *)data + sent;
		len -= sent;
	}
}

static void hang_up(int peer)
{
	if (peers[peer] >= 0)
		close(peers[peer]);
	peers[peer] = -1;
}

static void dial(struct input *input, int peer)
{
	struct rswap_address address = { .family = AF_INET, .bytes = { 192, 0, 2, peer / 2 } };
	struct rswap_request request = { };
	struct rswap_hello hello = { };
	struct conn *conn;
	int ends[2];

	hang_up(peer);
	assert(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	assert(!conn_open(&server, ends[0], &address));
	TAILQ_FOREACH(conn, &server.strangers, stranger_link)
		conn->local = !conn->host.bytes[15];
	peers[peer] = ends[1];

	rswap_preamble_init(&hello.pre, sizeof(hello));
	take_damage(input, &hello, sizeof(hello));
	put(peer, &hello, sizeof(hello));

	rswap_preamble_init(&request.pre, sizeof(request));
	request.intent = htole32(1 + take_byte(input) % RSWAP_INTENT_EVICT);
	request.lane = htole32(take_byte(input) % 4);
	request.generation = htole64(1 + take_byte(input));
	request.pages = htole64(1 + 2 * take_byte(input));
	request.session[0] = take_byte(input) % 4;
	request.owner[0] = take_byte(input) % 3;
	take_damage(input, &request, sizeof(request));
	put(peer, &request, sizeof(request));
}

static void send_frame(struct input *input, int peer)
{
	static uint8_t pages[RSWAP_MAX_DATA_PAGES * RSWAP_PAGE_SIZE];
	uint8_t shape = take_byte(input);
	struct rswap_head head;
	uint32_t count;
	size_t len;

	rswap_head_init(&head, 1 + shape % 4, 0);
	head.frame.flags = shape >> 7;
	for (int extents = shape / 4 % 4; extents; extents--) {
		uint32_t first = take_byte(input);

		rswap_head_add(&head, first, take_byte(input) % 32);
	}
	count = head.frame.op == RSWAP_OP_WRITE ? le32toh(head.frame.pages) : 0;
	head.frame.data_sum = htole32(count * rswap_pages_sum(pages, 1));
	len = rswap_head_len(&head.frame);

	rswap_head_seal(&head);
	take_damage(input, &head, len);
	if (shape & 0x40 && rswap_head_len(&head.frame) <= len)
		rswap_head_seal(&head);
	put(peer, &head, len);
	put(peer, pages, (size_t)count * RSWAP_PAGE_SIZE / (shape & 0x20 ? 3 : 1));
}

static void act(struct input *input)
{
	uint8_t choice = take_byte(input);
	int peer = choice % PEERS;
	size_t len;

	switch (choice / PEERS % 8) {
	case 0:
	case 1:
		dial(input, peer);
		break;
	case 2:
		len = take_byte(input);
		len = len < input->len ? len : input->len;
		put(peer, input->bytes, len);
		*input = (struct input){ input->bytes + len, input->len - len };
		break;
	case 3:
		hang_up(peer);
		break;
	case 4:
		reaper_tick(&server);
		break;
	default:
		send_frame(input, peer);
	}
	if (choice & 0x80)
		pump();
}

static void check_accounts(void)
{
	uint64_t reserved = 0, count = 0, lanes = 0;
	const struct session *session;

	LIST_FOREACH(session, &server.sessions.list, link) {
		assert(session->store.used <= session->store.pages);
		assert(session->store.pages <= QUOTA_PAGES);
		reserved += session->store.pages;
		lanes += session->nr_lanes;
		count++;
	}
	assert(reserved == server.sessions.reserved_pages && reserved <= TOTAL_PAGES);
	assert(count == server.sessions.count && lanes == server.sessions.lanes);
}

static void start_server(void)
{
	assert(sodium_init() >= 0 && !loop_open(&server.control, epoll_open(), false));
	assert(!loop_open(&server.workers[0].loop, epoll_open(), false));
	assert(!loop_open(&server.workers[1].loop, uring_open() ?: epoll_open(), false));
	server.nr_workers = 2;
	server.max_conns = MAX_CONNECTIONS;
	server.lease_s = 4;
	first_page.count = htole32(1);
	TAILQ_INIT(&server.conns);
	TAILQ_INIT(&server.strangers);
	STAILQ_INIT(&server.waiting);
	STAILQ_INIT(&server.dying);
	memset(bystander_page, 0xb5, sizeof(bystander_page));
	memset(peers, -1, sizeof(peers));
}

/* It has the peers' name, one of their owners and one of their hosts, and is connected. */
static struct session *add_bystander(void)
{
	struct rswap_request request = { .pages = htole64(1), .owner[0] = 1 };
	struct host host = { { [10] = 0xff, [11] = 0xff, 192, 0, 2, 0 } };
	struct session *session;
	uint8_t *place;

	sessions_init(&server.sessions, TOTAL_PAGES);
	server.sessions.quota_pages = QUOTA_PAGES;
	memset(request.session, 0xb5, sizeof(request.session));
	assert(!session_create(&server.sessions, &request, &host, &session));
	store_claim(&session->store, &first_page, 1, &pins, &place);
	memcpy(place, bystander_page, RSWAP_PAGE_SIZE);
	store_unpin(&session->store, &pins);
	session->nr_lanes = 1;
	server.sessions.lanes = 1;
	return session;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t len)
{
	struct input input = { bytes, len };
	struct session *bystander;
	const uint8_t *place;

	if (!server.max_conns)
		start_server();
	bystander = add_bystander();

	for (int actions = 0; input.len && actions < 100; actions++) {
		bystander->heard = server.sessions.ticks;
		act(&input);
		check_accounts();
	}
	for (int peer = 0; peer < PEERS; peer++)
		hang_up(peer);
	bystander->heard = server.sessions.ticks;
	pump();

	assert(!server.nr_conns && !server.lister && server.sessions.lanes == 1);
	assert(!bystander->released);
	store_find(&bystander->store, &first_page, 1, &pins, &place);
	assert(!memcmp(place, bystander_page, RSWAP_PAGE_SIZE));
	store_unpin(&bystander->store, &pins);
	server.trimming = NULL;
	sessions_destroy(&server.sessions);
	return 0;
}
