/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who holds which reservation, and which connection is each of its lanes.
 * There is no I/O here: the caller closes the connections that it is handed.
 */
#ifndef RSWAPD_SESSION_H
#define RSWAPD_SESSION_H

#include <stdbool.h>
#include <sys/queue.h>

#include <rswap_wire.h>

#include "store.h"

#define MAX_SESSIONS	4096

struct conn;

struct lane {
	struct conn *conn;	/* or NULL */
	uint64_t generation;	/* the last one accepted; it outlives @conn */
};

struct session {
	LIST_ENTRY(session) link;
	struct store store;
	uint8_t id[RSWAP_SESSION_ID_LEN];	/* opens the session, so never logged */
	char name[RSWAP_CLIENT_NAME_LEN + 1];	/* printable ASCII */
	bool released;		/* no longer found, but still reserved */
	unsigned int evicted;	/* former lanes that have not left yet */
	struct lane lanes[RSWAP_MAX_LANES];
};

struct sessions {
	LIST_HEAD(, session) list;
	uint64_t total_pages;
	uint64_t reserved_pages;
	uint32_t count;
	uint32_t lanes;		/* connected, in all sessions */
};

void sessions_init(struct sessions *all, uint64_t total_pages);
void sessions_destroy(struct sessions *all);
uint64_t sessions_used_pages(const struct sessions *all);

struct session *session_find(const struct sessions *all, const uint8_t id[RSWAP_SESSION_ID_LEN]);

/* For a valid @request whose session is not found. Returns OK, FULL or BUSY. */
enum rswap_status session_create(struct sessions *all, const struct rswap_request *request,
				 struct session **created);
/* No connection may be left in @session. */
void session_destroy(struct sessions *all, struct session *session);

/*
 * Makes @conn the lane that a valid @request names. Returns OK, INVALID or STALE.
 * @evicted is the connection that it replaces, or NULL.
 */
enum rswap_status session_join(struct sessions *all, struct session *session,
			       const struct rswap_request *request, struct conn *conn,
			       struct conn **evicted);

/* Empties @lane, and returns the connection that was in it, or NULL. */
struct conn *session_evict(struct sessions *all, struct session *session, uint32_t lane);

/* For each connection that joined, evicted or not, once it has no I/O in flight. */
void session_leave(struct sessions *all, struct session *session, uint32_t lane, struct conn *conn);

/* Whether none but its present lanes can reach the store of @session. */
static inline bool session_is_fenced(const struct session *session)
{
	return !session->evicted;
}

#endif /* RSWAPD_SESSION_H */
