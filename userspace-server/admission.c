// SPDX-License-Identifier: GPL-2.0
/*
 * The server's side of the handshake, and what each intent does.
 */
#include <sodium.h>
#include <string.h>

#include "conn.h"
#include "log.h"
#include "memory.h"

/* Moves the next message into @room. Returns 1 if it did, 0 if more must come, or -1. */
static int take_message(struct conn *conn, uint8_t *room, size_t min_len)
{
	struct rswap_preamble pre;
	size_t len;

	if (conn_buffered(conn) < sizeof(pre))
		return 0;
	memcpy(&pre, conn_input(conn), sizeof(pre));
	if (!rswap_preamble_valid(&pre, min_len))
		return -1;
	len = le16toh(pre.length);
	if (conn_buffered(conn) < len)
		return 0;

	memcpy(room, conn_input(conn), len);
	conn->input_start += len;
	return 1;
}

static enum conn_next after_message(const struct conn *conn)
{
	return conn_buffered(conn) ? NEXT_TURN : NEXT_INPUT;
}

static enum conn_next answer_hello(struct conn *conn)
{
	struct rswap_challenge *challenge = &conn->transcript.challenge;
	const struct server *server = conn->server;

	rswap_preamble_init(&challenge->pre, sizeof(*challenge));
	challenge->flags = htole32(server->key ? RSWAP_CHALLENGE_KEYED : 0);
	randombytes_buf(challenge->nonce, sizeof(challenge->nonce));
	iolist_add(&conn->out, challenge, sizeof(*challenge));

	if (le16toh(conn->transcript.hello.pre.version) < RSWAP_WIRE_VERSION) {
		challenge->status = htole32(RSWAP_STATUS_BAD_VERSION);
		return conn_reject(conn, "speaks", "too old a version of the protocol");
	}
	if (server->nr_conns > server->max_conns) {
		challenge->status = htole32(RSWAP_STATUS_BUSY);
		return conn_reject(conn, "is over", "the limit on connections");
	}
	conn->state = CONN_REQUEST;
	return after_message(conn);
}

static void send_verdict(struct conn *conn, enum rswap_status status)
{
	struct rswap_verdict *verdict = &conn->transcript.verdict;
	const struct server *server = conn->server;
	const struct sessions *all = &server->sessions;

	rswap_preamble_init(&verdict->pre, sizeof(*verdict));
	verdict->status = htole32(status);
	iolist_add(&conn->out, verdict, sizeof(*verdict));
	if (status == RSWAP_STATUS_BAD_KEY)
		return;

	verdict->sessions = htole32(all->count);
	verdict->connections = htole32(all->lanes);
	verdict->flags = htole32(memory_is_locked() ? RSWAP_VERDICT_LOCKED : 0);
	verdict->total_pages = htole64(all->total_pages);
	verdict->reserved_pages = htole64(all->reserved_pages);
	verdict->used_pages = htole64(sessions_used_pages(all));
	verdict->uptime_s = htole64(loop_now_s() - server->started_s);
	rswap_verdict_sign(&conn->transcript, server->key);
}

static enum conn_next refuse(struct conn *conn, enum rswap_status status)
{
	static const char * const reasons[] = {
		[RSWAP_STATUS_BUSY] = "a session, and there is no room for one more",
		[RSWAP_STATUS_INVALID] = "something that is out of range",
		[RSWAP_STATUS_FULL] = "more memory than is left of --size",
		[RSWAP_STATUS_NO_SESSION] = "a session that is not here",
		[RSWAP_STATUS_STALE] = "a lane that has been dialled again since",
	};

	send_verdict(conn, status);
	if (status == RSWAP_STATUS_BAD_KEY)
		return conn_reject(conn, "has", "the wrong key");
	return conn_reject(conn, "asked for", reasons[status]);
}

static enum conn_next start_serving(struct conn *conn)
{
	send_verdict(conn, RSWAP_STATUS_OK);
	conn->state = CONN_SERVING;
	return after_message(conn);
}

static void log_session(const struct conn *conn, const struct session *session, const char *verb)
{
	const struct sessions *all = &conn->server->sessions;
	char size[RSWAP_SIZE_STRLEN], total[RSWAP_SIZE_STRLEN];

	log_line("%s %s %s of %s for \"%s\"", conn->peer, verb,
		 rswap_format_size(session->store.pages * RSWAP_PAGE_SIZE, size),
		 rswap_format_size(all->total_pages * RSWAP_PAGE_SIZE, total), session->name);
}

static enum rswap_status create(struct conn *conn, struct session **session)
{
	struct server *server = conn->server;
	enum rswap_status status;

	/* The last quarter is kept for sessions that exist, so that they can dial again. */
	if (server->nr_conns > server->max_conns - server->max_conns / 4)
		return RSWAP_STATUS_BUSY;

	status = session_create(&server->sessions, &conn->transcript.request, session);
	if (status == RSWAP_STATUS_OK)
		log_session(conn, *session, "reserved");
	return status;
}

static enum conn_next finish_join(struct conn *conn)
{
	return session_is_fenced(conn->session) ? start_serving(conn) : NEXT_TURN;
}

static enum conn_next join(struct conn *conn, struct session *session)
{
	const struct rswap_request *request = &conn->transcript.request;
	enum rswap_status status;
	struct conn *evicted;

	status = session_join(&conn->server->sessions, session, request, conn, &evicted);
	if (status != RSWAP_STATUS_OK)
		return refuse(conn, status);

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

/* In slices, because unmapping many gigabytes at once would stall every other client. */
static enum conn_next finish_release(struct conn *conn)
{
	struct session *session = conn->releasing;
	struct store *store = &session->store;
	unsigned int work = 0;

	if (!session_is_fenced(session))
		return NEXT_TURN;

	while (store->used) {
		uint64_t done = conn->released_pages;

		if (work >= TURN_WORK)
			return NEXT_TURN;
		conn->released_pages += request_free_slice(store, done, store->pages - done, &work);
	}

	log_session(conn, session, "released");
	session_destroy(&conn->server->sessions, session);
	conn->releasing = NULL;
	send_verdict(conn, RSWAP_STATUS_OK);
	return NEXT_CLOSE;
}

static enum conn_next release(struct conn *conn, struct session *session)
{
	session->released = true;
	for (uint32_t lane = 0; lane < RSWAP_MAX_LANES; lane++) {
		struct conn *evicted = session_evict(&conn->server->sessions, session, lane);

		if (evicted)
			conn_cut(evicted);
	}

	conn_admit(conn);
	conn->releasing = session;
	conn->state = CONN_RELEASING;
	return finish_release(conn);
}

static enum conn_next answer_request(struct conn *conn)
{
	const struct rswap_request *request = &conn->transcript.request;
	uint32_t intent = le32toh(request->intent);
	struct session *session;

	if (!rswap_request_signed(&conn->transcript, conn->server->key))
		return refuse(conn, RSWAP_STATUS_BAD_KEY);
	if (request->pre.version != conn->transcript.challenge.pre.version ||
	    !rswap_request_valid(request))
		return refuse(conn, RSWAP_STATUS_INVALID);

	if (intent == RSWAP_INTENT_QUERY) {
		conn_admit(conn);
		return start_serving(conn);
	}

	session = session_find(&conn->server->sessions, request->session);
	if (!session && intent == RSWAP_INTENT_CREATE) {
		enum rswap_status status = create(conn, &session);

		if (status != RSWAP_STATUS_OK)
			return refuse(conn, status);
	}
	if (!session)
		return refuse(conn, RSWAP_STATUS_NO_SESSION);
	return intent == RSWAP_INTENT_RELEASE ? release(conn, session) : join(conn, session);
}

enum conn_next admission_turn(struct conn *conn)
{
	struct rswap_transcript *transcript = &conn->transcript;
	int got;

	switch (conn->state) {
	case CONN_JOINING:
		return finish_join(conn);
	case CONN_RELEASING:
		return finish_release(conn);
	case CONN_HELLO:
		got = take_message(conn, rswap_message_room(transcript, hello),
				   sizeof(transcript->hello));
		if (got > 0)
			return answer_hello(conn);
		break;
	default:
		got = take_message(conn, rswap_message_room(transcript, request),
				   sizeof(transcript->request));
		if (got > 0)
			return answer_request(conn);
	}
	return got ? conn_reject(conn, "does not speak", "the rswap protocol") : NEXT_INPUT;
}
