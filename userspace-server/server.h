/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The state of the whole server. One thread owns it, so there are no locks.
 */
#ifndef RSWAPD_SERVER_H
#define RSWAPD_SERVER_H

#include "engine.h"
#include "librswap.h"
#include "session.h"

#define MAX_CONNECTIONS		8192
#define HANDSHAKE_SECONDS	10

/*
 * One handshake may be under way for this many connections allowed. As many
 * sockets are accepted beyond the limit, to tell them that the server is busy.
 */
#define CONNECTIONS_PER_HANDSHAKE	8

/* A peer that has vanished is noticed after so long, or half the lease if that is less. */
#define DEAD_PEER_SECONDS	60

struct server {
	struct engine *engine;
	int uring_error;		/* the errno for which that is epoll, or 0 */
	bool may_poll;
	bool polls;			/* the last wait was short */

	const struct rswap_key *key;	/* or NULL */
	struct sessions sessions;
	uint64_t started_s;
	uint64_t instance;
	uint64_t lease_s;
	uint64_t round;			/* counts the waits for completions */

	STAILQ_HEAD(, session) dying;	/* see reaper.c */
	uint64_t nr_released;
	uint64_t nr_reaped;
	struct session *trimming;	/* the next whose free RAM is looked at, or NULL */

	struct conn *lister;		/* the one that is being sent @listing, or NULL */
	struct rswap_entry *listing;

	TAILQ_HEAD(, conn) conns;
	TAILQ_HEAD(, conn) strangers;	/* those not yet admitted, oldest first */
	uint32_t nr_conns;
	uint32_t nr_strangers;
	uint32_t max_conns;

	int listen_fd;
	int signal_fd;
	int timer_fd;
	struct channel events;		/* an epoll descriptor that watches those three */
	bool accept_paused;
	bool stopping;
};

static inline unsigned int dead_peer_seconds(const struct server *server)
{
	return server->lease_s / 2 < DEAD_PEER_SECONDS ? server->lease_s / 2 : DEAD_PEER_SECONDS;
}

/* reaper.c */

/* Closes every lane of @session. */
void reaper_fence(struct server *server, struct session *session);
/* Ends @session, and logs @how. It is gone once @nr_reaped has reached @nr_released. */
void reaper_release(struct server *server, struct session *session, const char *how);
/* Does a little of that work, and returns whether more is left. */
bool reaper_step(struct server *server);
/* Call once a second. */
void reaper_tick(struct server *server);

/* listener.c */

/* Returns the socket or a negative errno, and puts the real port into @address. */
int listener_open(const struct server *server, struct rswap_address *address,
		  struct rswap_error *err);
/* Takes one connection. Returns false if the server lacks the means for now. */
bool listener_accept(struct server *server);

/* loop.c */

/* Sets up @server's engine and descriptors around its @listen_fd. */
int loop_open(struct server *server, struct rswap_error *err);
/* Serves until a signal comes. Success leaves no connection behind. */
int loop_run(struct server *server, struct rswap_error *err);
void loop_close(struct server *server);

/* Seconds on the monotonic clock. */
uint64_t loop_now_s(void);

#endif /* RSWAPD_SERVER_H */
