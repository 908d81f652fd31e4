/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who holds which reservation, and which connection is each of its lanes.
 * There is no I/O here: the caller closes the connections that it is handed.
 */
#ifndef RSWAPD_SESSION_H
#define RSWAPD_SESSION_H

#include <stdatomic.h>
#include <stdbool.h>
#include <sys/queue.h>

#include <rswap_wire.h>

#include "share.h"
#include "store.h"

#define MAX_SESSIONS	4096

/* A client that is alive pings each second. */
#define SILENT_TICKS	4

struct conn;

/* A client's machine: its IPv6 address, or its IPv4 address mapped into that. */
struct host {
	uint8_t bytes[16];
};

struct lane {
	struct conn *conn;	/* or NULL */
	uint64_t generation;	/* the last one accepted; it outlives @conn */
};

struct session {
	LIST_ENTRY(session) link;
	STAILQ_ENTRY(session) dying_link;
	struct store store;
	uint8_t id[RSWAP_SESSION_ID_LEN];	/* opens the session, so never logged */
	char name[RSWAP_CLIENT_NAME_LEN + 1];	/* printable ASCII */
	uint8_t owner[RSWAP_OWNER_LEN];
	struct host host;	/* that made it */
	uint64_t serial;	/* how many sessions were made before it */
	atomic_ullong heard;	/* the tick of its last turn */
	uint64_t alive;		/* the tick from which its lease runs */
	uint64_t grace_s;	/* 0: none */
	uint64_t left;		/* the tick at which a lane last went */
	bool hung_up;		/* and whether its client closed it */
	bool released;		/* no longer found, but still reserved */
	unsigned int evicted;	/* former lanes that have not left yet */
	struct conn *resizer;	/* or NULL */
	uint64_t resize_generation;
	unsigned int nr_lanes;
	struct lane lanes[RSWAP_MAX_LANES];
	struct share shares[RSWAP_MAX_LANES];	/* one for each worker that has a lane */
};

struct sessions {
	LIST_HEAD(, session) list;
	uint64_t total_pages;
	uint64_t quota_pages;	/* for each host; 0: none */
	uint64_t made;
	atomic_ullong ticks;	/* seconds in which the server has run, and was not stopped */
	uint64_t reserved_pages;
	uint32_t count;
	uint32_t lanes;		/* connected, in all sessions */
};

void sessions_init(struct sessions *all, uint64_t total_pages);
void sessions_destroy(struct sessions *all);
uint64_t sessions_used_pages(const struct sessions *all);

struct session *session_find(const struct sessions *all, const uint8_t id[RSWAP_SESSION_ID_LEN]);

/* Whether @session is what an earlier boot of the client that sends @request left. */
bool session_is_forsaken(const struct sessions *all, const struct session *session,
			 const struct rswap_request *request, const struct host *host);

/*
 * Whether @host may reserve @pages more: OK, FULL or QUOTA. @available gets the most
 * that it may. What is forsaken counts as free, unless @request is NULL.
 */
enum rswap_status sessions_room(const struct sessions *all, const struct rswap_request *request,
				const struct host *host, uint64_t pages, uint64_t *available);

/* For a valid @request whose session is not found. Returns OK, FULL, QUOTA or BUSY. */
enum rswap_status session_create(struct sessions *all, const struct rswap_request *request,
				 const struct host *host, struct session **created);
/* Whether it could have that size: OK, FULL or QUOTA. */
enum rswap_status session_may_resize(const struct sessions *all, const struct session *session,
				     uint64_t pages);
/* For a fenced session that has no lane at work. Returns as session_create() does. */
enum rswap_status session_resize(struct sessions *all, struct session *session, uint64_t pages);
void session_copy_name(char to[RSWAP_CLIENT_NAME_LEN + 1], const char from[RSWAP_CLIENT_NAME_LEN]);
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
