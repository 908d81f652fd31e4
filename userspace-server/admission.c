// SPDX-License-Identifier: GPL-2.0
/*
 * The server's side of the handshake.
 */
#include <sodium.h>
#include <string.h>

#include "conn.h"
#include "memory.h"
#include "util/cgroup.h"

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
	challenge->features = conn->transcript.hello.features &
			      htole64(RSWAP_FEATURE_GRACE | RSWAP_FEATURE_MACHINE |
				      (rswap_cpu_has_crc() ? RSWAP_FEATURE_CRC : 0));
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

void admission_verdict(struct conn *conn, enum rswap_status status)
{
	struct rswap_verdict *verdict = &conn->transcript.verdict;
	const struct server *server = conn->server;
	const struct sessions *all = &server->sessions;
	struct rswap_machine *machine = &conn->transcript.machine;
	bool tells_machine = status != RSWAP_STATUS_BAD_KEY &&
			     le64toh(conn->transcript.challenge.features) & RSWAP_FEATURE_MACHINE;
	size_t len = sizeof(*verdict) + (tells_machine ? sizeof(*machine) : 0);
	uint64_t available;

	rswap_preamble_init(&verdict->pre, len);
	verdict->status = htole32(status);
	iolist_add(&conn->out, rswap_message_room(&conn->transcript, verdict), len);
	if (status == RSWAP_STATUS_BAD_KEY)
		return;

	/* The limit may be changed while the server runs. */
	if (tells_machine) {
		rswap_machine_id(machine->id);
		machine->limit_pages = htole64(rswap_cgroup_own_limit() / RSWAP_PAGE_SIZE);
	}

	verdict->sessions = htole32(all->count);
	verdict->connections = htole32(all->lanes);
	verdict->flags = htole32(memory_is_locked() ? RSWAP_VERDICT_LOCKED : 0);
	verdict->total_pages = htole64(all->total_pages);
	verdict->reserved_pages = htole64(all->reserved_pages);
	verdict->used_pages = htole64(sessions_used_pages(all));
	verdict->uptime_s = htole64(loop_now_s() - server->started_s);
	sessions_room(all, &conn->transcript.request, &conn->host, 0, &available);
	verdict->available_pages = htole64(available);
	verdict->quota_pages = htole64(all->quota_pages);
	verdict->lease_s = htole64(server->lease_s);
	verdict->instance = htole64(server->instance);
	rswap_verdict_sign(&conn->transcript, server->key);
}

enum conn_next admission_refuse(struct conn *conn, enum rswap_status status)
{
	static const char * const reasons[] = {
		[RSWAP_STATUS_BUSY] = "a session, and there is no room for one more",
		[RSWAP_STATUS_INVALID] = "something that is out of range",
		[RSWAP_STATUS_FULL] = "more memory than is left of --size",
		[RSWAP_STATUS_NO_SESSION] = "a session that is not here",
		[RSWAP_STATUS_STALE] = "a lane that has been dialled again since",
		[RSWAP_STATUS_QUOTA] = "more memory than is left of its --quota",
		[RSWAP_STATUS_IN_USE] = "the eviction of a client that is connected",
		[RSWAP_STATUS_NOT_LOCAL] = "an eviction, which only this machine may",
	};

	admission_verdict(conn, status);
	if (status == RSWAP_STATUS_BAD_KEY)
		return conn_reject(conn, "has", "the wrong key");
	return conn_reject(conn, "asked for", reasons[status]);
}

enum conn_next admission_serve(struct conn *conn)
{
	admission_verdict(conn, RSWAP_STATUS_OK);
	conn->state = CONN_SERVING;
	return conn->session ? NEXT_WORKER : after_message(conn);
}

static enum conn_next answer_request(struct conn *conn)
{
	const struct rswap_request *request = &conn->transcript.request;

	if (!rswap_request_signed(&conn->transcript, conn->server->key))
		return admission_refuse(conn, RSWAP_STATUS_BAD_KEY);
	if (request->pre.version != conn->transcript.challenge.pre.version ||
	    !rswap_request_valid(request))
		return admission_refuse(conn, RSWAP_STATUS_INVALID);
	return intent_begin(conn);
}

enum conn_next admission_turn(struct conn *conn)
{
	struct rswap_transcript *transcript = &conn->transcript;
	int got;

	switch (conn->state) {
	case CONN_HELLO:
		got = take_message(conn, rswap_message_room(transcript, hello),
				   sizeof(transcript->hello));
		if (got > 0)
			return answer_hello(conn);
		break;
	case CONN_REQUEST:
		got = take_message(conn, rswap_message_room(transcript, request),
				   sizeof(transcript->request));
		if (got > 0)
			return answer_request(conn);
		break;
	default:
		return intent_continue(conn);
	}
	return got ? conn_reject(conn, "does not speak", "the rswap protocol") : NEXT_INPUT;
}
