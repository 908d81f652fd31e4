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
	struct session *session;
	uint64_t used = 0;

	LIST_FOREACH(session, &all->list, link)
		used += store_used(&session->store);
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
void session_copy_name(char to[RSWAP_CLIENT_NAME_LEN + 1], const char from[RSWAP_CLIENT_NAME_LEN])
{
	size_t len = strnlen(from, RSWAP_CLIENT_NAME_LEN);

	for (size_t i = 0; i < len; i++) {
		to[i] = from[i];
		if (to[i] < ' ' || to[i] > '~' || to[i] == '"')
			to[i] = '?';
	}
	to[len] = '\0';
}

static bool is_on(const struct session *session, const struct host *host)
{
	return !memcmp(&session->host, host, sizeof(*host));
}

bool session_is_forsaken(const struct sessions *all, const struct session *session,
			 const struct rswap_request *request, const struct host *host)
{
	return is_on(session, host) && !sodium_is_zero(request->owner, RSWAP_OWNER_LEN) &&
	       !crypto_verify_16(session->owner, request->owner) &&
	       crypto_verify_16(session->id, request->session) &&
	       (!session->nr_lanes || all->ticks - session->heard >= SILENT_TICKS);
}

enum rswap_status sessions_room(const struct sessions *all, const struct rswap_request *request,
				const struct host *host, uint64_t pages, uint64_t *available)
{
	uint64_t unreserved = all->total_pages - all->reserved_pages, held = 0;
	const struct session *session;

	LIST_FOREACH(session, &all->list, link) {
		if (request && session_is_forsaken(all, session, request, host))
			unreserved += session->store.pages;
		else if (is_on(session, host))
			held += session->store.pages;
	}

	if (all->quota_pages && all->quota_pages - held < unreserved) {
		*available = all->quota_pages - held;
		return pages > *available ? RSWAP_STATUS_QUOTA : RSWAP_STATUS_OK;
	}
	*available = unreserved;
	return pages > *available ? RSWAP_STATUS_FULL : RSWAP_STATUS_OK;
}

static enum rswap_status cannot_map(int code)
{
	log_limited("cannot map a session's memory: %s; %s", strerror(code),
		    "check vm.overcommit_memory, vm.max_map_count and 'ulimit -v'");
	return RSWAP_STATUS_BUSY;
}

enum rswap_status session_may_resize(const struct sessions *all, const struct session *session,
				     uint64_t pages)
{
	uint64_t available;

	if (pages <= session->store.pages)
		return RSWAP_STATUS_OK;
	return sessions_room(all, NULL, &session->host, pages - session->store.pages, &available);
}

enum rswap_status session_resize(struct sessions *all, struct session *session, uint64_t pages)
{
	enum rswap_status status = session_may_resize(all, session, pages);
	uint64_t before = session->store.pages;
	int ret;

	if (status != RSWAP_STATUS_OK)
		return status;
	ret = store_resize(&session->store, pages);
	if (ret)
		return cannot_map(-ret);
	all->reserved_pages += pages - before;
	return RSWAP_STATUS_OK;
}

enum rswap_status session_create(struct sessions *all, const struct rswap_request *request,
				 const struct host *host, struct session **created)
{
	uint64_t pages = le64toh(request->pages), available;
	enum rswap_status status = sessions_room(all, NULL, host, pages, &available);
	struct session *session;
	int ret;

	if (status != RSWAP_STATUS_OK)
		return status;
	if (all->count >= MAX_SESSIONS)
		return RSWAP_STATUS_BUSY;

	session = calloc(1, sizeof(*session));
	if (!session)
		return RSWAP_STATUS_BUSY;
	ret = store_init(&session->store, pages);
	if (ret) {
		free(session);
		return cannot_map(-ret);
	}

	memcpy(session->id, request->session, sizeof(session->id));
	memcpy(session->owner, request->owner, sizeof(session->owner));
	session_copy_name(session->name, request->name);
	session->host = *host;
	session->serial = all->made++;
	session->alive = all->ticks;
	session->heard = all->ticks;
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
	if (le64toh(request->pages) > session->store.pages)
		return RSWAP_STATUS_INVALID;
	if (generation <= session->lanes[lane].generation)
		return RSWAP_STATUS_STALE;

	*evicted = session_evict(all, session, lane);
	session->lanes[lane] = (struct lane){ .conn = conn, .generation = generation };
	session->heard = all->ticks;
	session->nr_lanes++;
	all->lanes++;
	return RSWAP_STATUS_OK;
}

struct conn *session_evict(struct sessions *all, struct session *session, uint32_t lane)
{
	struct conn *conn = session->lanes[lane].conn;

	if (conn) {
		session->lanes[lane].conn = NULL;
		session->left = all->ticks;
		session->hung_up = false;
		session->evicted++;
		session->nr_lanes--;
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
