/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The state of the whole server. The main thread owns it, and runs the control loop:
 * handshakes, sessions and the clock. It lends each lane to a worker, which touches
 * only that connection, its session's store and share, and what is atomic or constant.
 */
#ifndef RSWAPD_SERVER_H
#define RSWAPD_SERVER_H

#include "librswap.h"
#include "loop.h"
#include "options.h"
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

struct worker {
	struct loop loop;
	pthread_t thread;
	struct errand stop;
	bool stopping;
	uint8_t apart[63];	/* the next is another thread's */
};

struct server {
	struct worker workers[MAX_THREADS];
	unsigned int nr_workers;
	int uring_error;		/* the errno for which one has epoll, or 0 */
	bool may_poll;
	struct loop control;

	const struct rswap_key *key;	/* or NULL */
	struct sessions sessions;
	uint64_t started_s;
	uint64_t instance;
	uint64_t lease_s;

	STAILQ_HEAD(, session) dying;	/* see reaper.c */
	uint64_t nr_released;
	uint64_t nr_reaped;
	struct session *trimming;	/* the next whose free RAM is looked at, or NULL */
	bool has_trimmed;		/* one before that had some */

	struct conn *lister;		/* the one that is being sent @listing, or NULL */
	struct rswap_entry *listing;

	TAILQ_HEAD(, conn) conns;
	TAILQ_HEAD(, conn) strangers;	/* those not yet admitted, oldest first */
	STAILQ_HEAD(waiting, conn) waiting;	/* for a fence, a resize or the reaper */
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
/* Does a little of that work, and returns whether more can be done now. */
bool reaper_step(struct server *server);
/* Call once a second. */
void reaper_tick(struct server *server);

/* listener.c */

/* Returns the socket or a negative errno, and puts the real port into @address. */
int listener_open(const struct server *server, struct rswap_address *address,
		  struct rswap_error *err);
/* Takes one connection. Returns false if the server lacks the means for now. */
bool listener_accept(struct server *server);

/* workers.c */

/* One for each CPU that the process may use, up to @most. */
unsigned int workers_wanted(unsigned int most);
int workers_start(struct server *server, unsigned int count, struct rswap_error *err);
/* They have no connection left. */
void workers_stop(struct server *server);

/* control.c */

/* Sets up the control loop around @listen_fd, and blocks the signals for later threads. */
int control_open(struct server *server, struct rswap_error *err);
/* One round. Returns whether it did anything, or a negative errno. */
int control_round(struct server *server, bool wait);
/* Serves until a signal comes. Success leaves no connection behind. */
int control_run(struct server *server, struct rswap_error *err);
void control_close(struct server *server);

#endif /* RSWAPD_SERVER_H */
