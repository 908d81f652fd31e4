// SPDX-License-Identifier: GPL-2.0
/*
 * What each intent does.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "conn.h"
#include "log.h"

static void log_size(const struct conn *conn, const struct session *session, const char *verb)
{
	const struct sessions *all = &conn->server->sessions;
	char size[RSWAP_SIZE_STRLEN], total[RSWAP_SIZE_STRLEN];

	log_line("%s %s %s of %s for \"%s\"", conn->peer, verb,
		 rswap_format_size(session->store.pages * RSWAP_PAGE_SIZE, size),
		 rswap_format_size(all->total_pages * RSWAP_PAGE_SIZE, total), session->name);
}

static enum conn_next finish(struct conn *conn, enum rswap_status status)
{
	if (status != RSWAP_STATUS_OK)
		return admission_refuse(conn, status);
	admission_verdict(conn, status);
	return NEXT_CLOSE;
}

/* Ends @session on behalf of @conn, which then waits until it is gone. */
static void release(struct conn *conn, struct session *session, const char *verb)
{
	char how[RSWAP_ADDRESS_STRLEN + 64];

	snprintf(how, sizeof(how), "%s %s", conn->peer, verb);
	reaper_release(conn->server, session, how);
	conn_admit(conn);
	conn->awaited = conn->server->nr_released;
	conn->state = CONN_RELEASING;
}

static enum conn_next finish_join(struct conn *conn)
{
	if (!session_is_fenced(conn->session) || conn->session->resizer)
		return NEXT_WAIT;
	return admission_serve(conn);
}

static enum conn_next join(struct conn *conn, struct session *session)
{
	const struct rswap_request *request = &conn->transcript.request;
	enum rswap_status status;
	struct conn *evicted;

	status = session_join(&conn->server->sessions, session, request, conn, &evicted);
	if (status != RSWAP_STATUS_OK)
		return admission_refuse(conn, status);

	conn_admit(conn);
	conn->session = session;
	conn->lane = le32toh(request->lane);
	conn->state = CONN_JOINING;
	if (evicted) {
		log_limited("%s replaces %s as lane %u of \"%s\"",
			    conn->peer, evicted->peer, conn->lane, session->name);
		conn_cut(evicted);
	}
	return finish_join(conn);
}

/* What an earlier boot left goes first, but only for a session that then fits. */
static enum conn_next create(struct conn *conn)
{
	const struct rswap_request *request = &conn->transcript.request;
	struct server *server = conn->server;
	struct sessions *all = &server->sessions;
	enum rswap_status status;
	struct session *session;
	bool waits = false;
	uint64_t available;

	/* The last quarter is kept for sessions that exist, so that they can dial again. */
	if (server->nr_conns > server->max_conns - server->max_conns / 4)
		return admission_refuse(conn, RSWAP_STATUS_BUSY);
	status = sessions_room(all, request, &conn->host, le64toh(request->pages), &available);
	if (status != RSWAP_STATUS_OK)
		return admission_refuse(conn, status);

	LIST_FOREACH(session, &all->list, link) {
		if (!session_is_forsaken(all, session, request, &conn->host))
			continue;
		if (!session->released)
			release(conn, session, "has come back, and gives up its earlier");
		waits = true;
	}
	if (waits) {
		conn->state = CONN_RELEASING;
		return NEXT_WAIT;
	}

	status = session_create(all, request, &conn->host, &session);
	if (status != RSWAP_STATUS_OK)
		return admission_refuse(conn, status);
	session->grace_s = rswap_request_grace(&conn->transcript);
	log_size(conn, session, "reserved");
	return join(conn, session);
}

static void end_resize(struct conn *conn)
{
	conn->resizing->resizer = NULL;
	conn->resizing = NULL;
}

static bool compacts(struct conn *conn)
{
	return !conn->resizing->released &&
	       store_compact(&conn->resizing->store, le64toh(conn->transcript.request.pages),
			     &conn->compacted_to);
}

/* The store may move, so no I/O may point into it. */
static enum conn_next finish_resize(struct conn *conn)
{
	struct session *session = conn->resizing;
	struct store *store = &session->store;
	enum rswap_status status = RSWAP_STATUS_NO_SESSION;
	unsigned int work = 0;

	if (!session_is_fenced(session))
		return NEXT_WAIT;

	while (conn->freed_to < store->pages && !session->released) {
		if (work >= TURN_WORK)
			return NEXT_TURN;
		conn->freed_to += request_free_slice(store, conn->freed_to,
						     store->pages - conn->freed_to, &work);
	}
	if (compacts(conn))
		return NEXT_TURN;

	if (!session->released)
		status = session_resize(&conn->server->sessions, session,
					le64toh(conn->transcript.request.pages));
	if (status == RSWAP_STATUS_OK)
		log_size(conn, session, "now has");
	end_resize(conn);
	return finish(conn, status);
}

static enum conn_next prepare_resize(struct conn *conn)
{
	if (compacts(conn))
		return NEXT_TURN;
	reaper_fence(conn->server, conn->resizing);
	conn->compacted_to = 0;
	conn->state = CONN_RESIZING;
	return finish_resize(conn);
}

static enum conn_next resize(struct conn *conn, struct session *session)
{
	const struct rswap_request *request = &conn->transcript.request;
	uint64_t pages = le64toh(request->pages);
	enum rswap_status status = session_may_resize(&conn->server->sessions, session, pages);

	if (le64toh(request->generation) <= session->resize_generation)
		status = RSWAP_STATUS_STALE;
	else if (session->resizer)
		status = RSWAP_STATUS_BUSY;
	if (status != RSWAP_STATUS_OK)
		return admission_refuse(conn, status);

	session->heard = conn->server->sessions.ticks;
	session->resize_generation = le64toh(request->generation);
	session->resizer = conn;
	conn_admit(conn);
	conn->resizing = session;
	conn->freed_to = pages;
	conn->state = CONN_COMPACTING;
	return prepare_resize(conn);
}

/* One at a time, and within the time for a handshake: that bounds the memory. */
static enum conn_next list(struct conn *conn)
{
	struct server *server = conn->server;
	const struct sessions *all = &server->sessions;
	struct rswap_entry *entry;
	struct session *session;

	entry = server->lister ? NULL : calloc(all->count + 1, sizeof(*entry));
	if (!entry)
		return admission_refuse(conn, RSWAP_STATUS_BUSY);
	server->lister = conn;
	server->listing = entry;

	LIST_FOREACH(session, &all->list, link) {
		memcpy(entry->name, session->name, sizeof(entry->name));
		memcpy(entry->address, session->host.bytes, sizeof(entry->address));
		entry->pages = htole64(session->store.pages);
		entry->used_pages = htole64(store_used(&session->store));
		entry->lanes = htole32(session->nr_lanes);
		entry->absent_s = htole32(session->nr_lanes ? 0 : all->ticks - session->alive);
		entry++;
	}
	admission_verdict(conn, RSWAP_STATUS_OK);
	if (all->count)
		iolist_add(&conn->out, server->listing, all->count * sizeof(*entry));
	return NEXT_CLOSE;
}

/* Every client has the key, so the key alone must not be enough for this. */
static enum conn_next evict(struct conn *conn)
{
	enum rswap_status status = RSWAP_STATUS_NO_SESSION;
	char name[RSWAP_CLIENT_NAME_LEN + 1];
	struct session *session;

	if (!conn->local)
		return admission_refuse(conn, RSWAP_STATUS_NOT_LOCAL);

	session_copy_name(name, conn->transcript.request.name);
	LIST_FOREACH(session, &conn->server->sessions.list, link) {
		if (session->released || strcmp(session->name, name) != 0)
			continue;
		if (session->nr_lanes)
			status = RSWAP_STATUS_IN_USE;
		else
			release(conn, session, "evicted");
	}
	return conn->state == CONN_RELEASING ? NEXT_WAIT : admission_refuse(conn, status);
}

enum conn_next intent_begin(struct conn *conn)
{
	const struct rswap_request *request = &conn->transcript.request;
	struct session *session = session_find(&conn->server->sessions, request->session);
	uint32_t intent = le32toh(request->intent);

	switch (intent) {
	case RSWAP_INTENT_QUERY:
		conn_admit(conn);
		return admission_serve(conn);
	case RSWAP_INTENT_LIST:
		return list(conn);
	case RSWAP_INTENT_EVICT:
		return evict(conn);
	case RSWAP_INTENT_CREATE:
		return session ? join(conn, session) : create(conn);
	}

	if (!session)
		return admission_refuse(conn, RSWAP_STATUS_NO_SESSION);
	if (intent == RSWAP_INTENT_JOIN)
		return join(conn, session);
	if (intent == RSWAP_INTENT_RESIZE)
		return resize(conn, session);
	release(conn, session, "released");
	return NEXT_WAIT;
}

enum conn_next intent_continue(struct conn *conn)
{
	if (conn->state == CONN_JOINING)
		return finish_join(conn);
	if (conn->state == CONN_COMPACTING)
		return prepare_resize(conn);
	if (conn->state == CONN_RESIZING)
		return finish_resize(conn);

	if (conn->server->nr_reaped < conn->awaited)
		return NEXT_WAIT;
	if (le32toh(conn->transcript.request.intent) == RSWAP_INTENT_CREATE)
		return intent_begin(conn);
	return finish(conn, RSWAP_STATUS_OK);
}

void intent_abandon(struct conn *conn)
{
	struct server *server = conn->server;

	if (conn->resizing)
		end_resize(conn);
	if (server->lister == conn) {
		free(server->listing);
		server->listing = NULL;
		server->lister = NULL;
	}
}
