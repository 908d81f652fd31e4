// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "log.h"
#include "session.h"

void sessions_init(struct sessions *all, uint64_t total_pages)
{
	*all = (struct sessions){ .total_pages = total_pages };
	LIST_INIT(&all->list);
}

void sessions_destroy(struct sessions *all)
{
	struct session *session, *next;

	for (session = LIST_FIRST(&all->list); session; session = next) {
		next = LIST_NEXT(session, link);
		session_destroy(all, session);
	}
}

uint64_t sessions_used_pages(const struct sessions *all)
{
	const struct session *session;
	uint64_t used = 0;

	LIST_FOREACH(session, &all->list, link)
		used += session->store.used;
	return used;
}

/* In constant time: the id is all that keeps holders of one key apart. */
static bool has_id(const struct session *session, const uint8_t id[RSWAP_SESSION_ID_LEN])
{
	return !session->released && !crypto_verify_16(session->id, id);
}

struct session *session_find(const struct sessions *all, const uint8_t id[RSWAP_SESSION_ID_LEN])
{
	struct session *session = LIST_FIRST(&all->list);

	while (session && !has_id(session, id))
		session = LIST_NEXT(session, link);
	return session;
}

/* The log puts names in double quotes, so a name holds none. */
static void copy_name(char *to, const char from[RSWAP_CLIENT_NAME_LEN])
{
	size_t len = strnlen(from, RSWAP_CLIENT_NAME_LEN);

	for (size_t i = 0; i < len; i++) {
		to[i] = from[i];
		if (to[i] < ' ' || to[i] > '~' || to[i] == '"')
			to[i] = '?';
	}
	to[len] = '\0';
}

enum rswap_status session_create(struct sessions *all, const struct rswap_request *request,
				 struct session **created)
{
	uint64_t pages = le64toh(request->pages);
	struct session *session;
	int ret;

	if (pages > all->total_pages - all->reserved_pages)
		return RSWAP_STATUS_FULL;
	if (all->count >= MAX_SESSIONS)
		return RSWAP_STATUS_BUSY;

	session = calloc(1, sizeof(*session));
	if (!session)
		return RSWAP_STATUS_BUSY;
	ret = store_init(&session->store, pages);
	if (ret) {
		log_limited("cannot map a session's memory: %s; %s", strerror(-ret),
			    "check vm.overcommit_memory, vm.max_map_count and 'ulimit -v'");
		free(session);
		return RSWAP_STATUS_BUSY;
	}

	memcpy(session->id, request->session, sizeof(session->id));
	copy_name(session->name, request->name);
	LIST_INSERT_HEAD(&all->list, session, link);
	all->reserved_pages += pages;
	all->count++;
	*created = session;
	return RSWAP_STATUS_OK;
}

void session_destroy(struct sessions *all, struct session *session)
{
	LIST_REMOVE(session, link);
	all->reserved_pages -= session->store.pages;
	all->count--;
	store_destroy(&session->store);
	free(session);
}

enum rswap_status session_join(struct sessions *all, struct session *session,
			       const struct rswap_request *request, struct conn *conn,
			       struct conn **evicted)
{
	uint64_t generation = le64toh(request->generation);
	uint32_t lane = le32toh(request->lane);

	*evicted = NULL;
	if (le64toh(request->pages) != session->store.pages)
		return RSWAP_STATUS_INVALID;
	if (generation <= session->lanes[lane].generation)
		return RSWAP_STATUS_STALE;

	*evicted = session_evict(all, session, lane);
	session->lanes[lane] = (struct lane){ .conn = conn, .generation = generation };
	all->lanes++;
	return RSWAP_STATUS_OK;
}

struct conn *session_evict(struct sessions *all, struct session *session, uint32_t lane)
{
	struct conn *conn = session->lanes[lane].conn;

	if (conn) {
		session->lanes[lane].conn = NULL;
		session->evicted++;
		all->lanes--;
	}
	return conn;
}

void session_leave(struct sessions *all, struct session *session, uint32_t lane, struct conn *conn)
{
	if (session->lanes[lane].conn == conn)
		session_evict(all, session, lane);
	session->evicted--;
}
