// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Sessions and slots. A session is made when the program first has more than fits
 * locally, and grows as the program allocates.
 */

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "pager.h"

#define WORD_BITS	64
/* A session grows by at least this share of itself, since each time it must dial again. */
#define GROWTH_SHARE	8
/* The room of a program that has just ended is free a moment later. */
#define FIRST_TRIES	3
#define FIRST_PAUSE_MS	50

enum { READ_LANE, WRITE_LANE, CHILD_LANE };

static void lane_init(struct lane *lane, struct server *server, uint32_t number)
{
	lane->server = server;
	lane->number = number;
	lane->fd = -1;
	lane->generation = 0;
	lane->queued = 0;
	lane->sent = 0;
	lane->answered = 0;
	lane->failing_since = 0;
}

/* The servers' addresses and bitmaps are there already. */
void remote_init(struct remote *remote)
{
	static const char word[] = ":pid";
	char *end;

	cipher_init(&remote->cipher);
	randombytes_buf(remote->session, sizeof(remote->session));
	memset(remote->name, 0, sizeof(remote->name));
	gethostname(remote->name, sizeof(remote->name) - sizeof(word) - 20);
	end = mempcpy(remote->name + strlen(remote->name), word, strlen(word));
	put_number(end, getpid());
	remote->reserved = 0;
	remote->guard = -1;

	for (size_t i = 0; i < pager.options.nr_servers; i++) {
		struct server *server = &remote->servers[i];

		memset(server->taken, 0, (server->reserved + WORD_BITS - 1UL) / WORD_BITS * 8);
		server->remote = remote;
		server->reserved = 0;
		server->used = 0;
		server->lowest_free = 0;
		lane_init(&server->reads, server, READ_LANE);
		lane_init(&server->writes, server, WRITE_LANE);
	}
}

/* A parent waits for each child, so they can all have one lane. */
void remote_inherit(struct remote *remote, uint64_t forks)
{
	remote->guard = -1;
	for (size_t i = 0; i < pager.options.nr_servers; i++) {
		struct server *server = &remote->servers[i];

		lane_init(&server->reads, server, CHILD_LANE);
		lane_init(&server->writes, server, WRITE_LANE);
		server->reads.generation = forks << 32;
	}
}

void remote_disconnect(struct remote *remote)
{
	for (size_t i = 0; i < pager.options.nr_servers; i++) {
		lane_drop(&remote->servers[i].reads);
		lane_drop(&remote->servers[i].writes);
	}
}

int server_dial(struct server *server, struct rswap_dial dial, struct rswap_client *client)
{
	memcpy(dial.session, server->remote->session, sizeof(dial.session));
	dial.name = server->remote->name;
	dial.key = pager.keyed ? &pager.key : NULL;
	return rswap_client_open_address(client, server->name, &server->address, &dial, NULL);
}

/* For when the guard is killed too. A process that lives has dialled again by then, or given up. */
static uint64_t grace(void)
{
	uint64_t ms = pager.options.timeout_ms;

	return ms == UINT64_MAX ? 0 : ms / 1000 + 1;
}

/* Returns how many slots the server could add, if it refuses for want of room. */
static uint64_t resize(struct server *server, uint64_t slots)
{
	struct rswap_dial dial = { .pages = slots * (pager.page_size / RSWAP_PAGE_SIZE) };
	struct rswap_client client;

	if (server->reserved) {
		lane_drain(&server->reads);
		lane_drain(&server->writes);
		dial.intent = RSWAP_INTENT_RESIZE;
		dial.generation = ++server->resizes;
	} else {
		if (!guard_watch(server->remote, server))
			return 0;
		dial.intent = RSWAP_INTENT_CREATE;
		dial.lane = WRITE_LANE;
		dial.grace_s = grace();
		dial.generation = ++server->writes.generation;
	}

	if (server_dial(server, dial, &client))
		return client.failure == RSWAP_FAIL_FULL || client.failure == RSWAP_FAIL_QUOTA ?
		       client.info.available_bytes >> pager.page_shift : 0;
	if (server->reserved) {
		/* Only now that the server has closed them, so that it sees no hang-up. */
		lane_drop(&server->reads);
		lane_drop(&server->writes);
		rswap_client_close(&client);
		lane_tend(&server->writes);
	} else {
		server->writes.fd = client.fd;
	}
	server->remote->reserved += slots - server->reserved;
	server->reserved = slots;
	return 0;
}

/* An allocation that is refused must not keep what others could use. */
static bool has_room(struct remote *remote, uint64_t needed)
{
	const struct rswap_dial query = { .intent = RSWAP_INTENT_QUERY };
	uint64_t room = remote->reserved;

	for (size_t i = 0; i < pager.options.nr_servers && room < needed; i++) {
		struct rswap_client client;

		if (server_dial(&remote->servers[i], query, &client))
			continue;
		room += client.info.available_bytes >> pager.page_shift;
		rswap_client_close(&client);
	}
	return room >= needed;
}

bool remote_reserve(struct remote *remote, uint64_t needed, uint64_t wanted)
{
	if (remote->reserved >= wanted)
		return true;
	for (int tries = 1; !has_room(remote, needed); tries++) {
		if (remote->reserved || tries == FIRST_TRIES)
			return false;
		poll(NULL, 0, FIRST_PAUSE_MS);
	}

	if (!pager.holding)
		fence_forks(true);
	wanted += wanted / GROWTH_SHARE;
	wanted = wanted < pager.nr_pages ? wanted : pager.nr_pages;
	for (size_t i = 0; i < pager.options.nr_servers && remote->reserved < wanted; i++) {
		struct server *server = &remote->servers[i];
		uint64_t more = wanted - remote->reserved;
		uint64_t room = resize(server, server->reserved + more);

		if (room && room < more)
			resize(server, server->reserved + room);
	}
	return remote->reserved >= needed;
}

/* The lowest, so that pages which leave together lie together. */
struct server *remote_take_slot(struct remote *remote, uint32_t *slot)
{
	for (size_t i = 0; i < pager.options.nr_servers; i++) {
		struct server *server = &remote->servers[i];
		uint32_t word = server->lowest_free / WORD_BITS;

		if (server->used == server->reserved)
			continue;
		while (server->taken[word] == UINT64_MAX)
			word++;
		*slot = word * WORD_BITS + __builtin_ctzll(~server->taken[word]);
		server->taken[word] |= 1ULL << (*slot % WORD_BITS);
		server->lowest_free = *slot + 1;
		server->used++;
		return server;
	}
	return NULL;
}

void server_free_slot(struct server *server, uint32_t slot)
{
	server->taken[slot / WORD_BITS] &= ~(1ULL << (slot % WORD_BITS));
	server->used--;
	if (slot < server->lowest_free)
		server->lowest_free = slot;
	server_queue(server, RSWAP_OP_FREE, slot, NULL, NULL);
}

uint64_t server_queue(struct server *server, enum rswap_op op, uint32_t slot, char *data,
		      const uint32_t *sums)
{
	struct lane *lane = op == RSWAP_OP_READ ? &server->reads : &server->writes;
	uint32_t parts = pager.page_size / RSWAP_PAGE_SIZE;
	uint32_t step = parts < RSWAP_MAX_DATA_PAGES ? parts : RSWAP_MAX_DATA_PAGES;
	uint64_t ticket = 0;

	for (uint32_t done = 0; done < parts; done += step) {
		struct request request = { op, slot * parts + done, step, 0, NULL };

		if (data)
			request.data = data + (size_t)done * RSWAP_PAGE_SIZE;
		for (uint32_t i = 0; sums && i < step; i++)
			request.sum += sums[done + i];
		ticket = lane_queue(lane, request);
	}
	return ticket;
}
