/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAPD_CONN_H
#define RSWAPD_CONN_H

#include "internal.h"
#include "iolist.h"
#include "server.h"
#include "wire/handshake.h"
#include "wire/wire.h"

#define CONN_INPUT_BYTES	(128UL * 1024)

/* A connection's turn ends after this much work: a unit is a page copied, or a frame. */
#define TURN_WORK		128

/* A turn is light if it is all reads, and no more than a fault with its readahead. */
#define LIGHT_WORK		40

enum conn_state {
	CONN_HELLO,		/* awaits the hello */
	CONN_REQUEST,		/* awaits the request */
	CONN_JOINING,		/* awaits the fence */
	CONN_RELEASING,		/* awaits the reaper */
	CONN_COMPACTING,	/* does what it can of a resize while the lanes still work */
	CONN_RESIZING,		/* awaits the fence, frees what is cut off, and does the rest */
	CONN_SERVING,
};

/* What a connection needs after a turn, once its output is sent. */
enum conn_next {
	NEXT_INPUT,
	NEXT_TURN,
	NEXT_WAIT,		/* another turn after each round of the control loop */
	NEXT_WORKER,
	NEXT_CLOSE,
};

/* The request being carried out. A WRITE or a FREE can take many turns. */
struct job {
	bool active;
	struct rswap_head head;

	/* FREE */
	uint32_t extent;
	uint32_t extent_done;

	/* WRITE */
	bool direct;		/* its data bypasses the input buffer */
	size_t bytes_done;
	uint32_t sum;		/* of the whole pages among those */
	uint8_t *pages[RSWAP_MAX_DATA_PAGES];
	struct pins pins;
};

struct conn {
	TAILQ_ENTRY(conn) link;
	TAILQ_ENTRY(conn) stranger_link;
	STAILQ_ENTRY(conn) waiting_link;
	struct server *server;
	struct loop *loop;	/* that has it */
	struct errand move;	/* to another */
	struct channel channel;
	enum conn_state state;
	enum conn_next next;
	bool stranger;
	atomic_bool cut;	/* it ends when its I/O in flight does */
	bool hung_up;		/* its peer has closed it */
	uint64_t opened_s;
	struct host host;
	bool local;		/* the peer is on this machine */
	char peer[RSWAP_ADDRESS_STRLEN];

	struct session *session;	/* whose lane it is or was, or NULL */
	uint32_t lane;
	struct share *share;		/* of that session, once a worker has it */
	struct ticket ticket;

	uint64_t awaited;		/* the server's @nr_reaped that it waits for */
	struct session *resizing;	/* or NULL */
	uint64_t freed_to;		/* how far it has got with that */
	uint64_t compacted_to;

	struct rswap_transcript transcript;
	struct job job;

	/* This turn's output. */
	struct iolist out;
	struct pins out_pins;
	struct rswap_frame replies[TURN_WORK];
	unsigned int nr_replies;
	bool ordered;		/* it answers an ORDERED read */
	bool light;

	/* The next receive fills @direct, in the store, and then up to @window of @input. */
	struct iolist direct;
	size_t direct_bytes;
	size_t window;

	size_t input_start;	/* the bytes not yet used */
	size_t input_end;
	uint8_t input[CONN_INPUT_BYTES];
};

static inline size_t conn_buffered(const struct conn *conn)
{
	return conn->input_end - conn->input_start;
}

static inline const uint8_t *conn_input(const struct conn *conn)
{
	return conn->input + conn->input_start;
}

/* conn.c */

/* Takes over @fd, unless it returns a negative errno. */
int conn_open(struct server *server, int fd, const struct rswap_address *peer);
/* Ends @conn, whichever loop has it. It lives until that has had its next completion. */
void conn_cut(struct conn *conn);
/* Gives a turn to each that waits. Returns whether any has ceased to. */
bool conn_resume_waiting(struct server *server);
/* Lifts the limits on handshakes from @conn. */
void conn_admit(struct conn *conn);
/* Says what the peer did, as in "sent an unknown op", and returns NEXT_CLOSE. */
enum conn_next conn_reject(const struct conn *conn, const char *verb, const char *what);

/* admission.c */

enum conn_next admission_turn(struct conn *conn);
void admission_verdict(struct conn *conn, enum rswap_status status);
enum conn_next admission_refuse(struct conn *conn, enum rswap_status status);
/* Sends the verdict, and goes on to frames. */
enum conn_next admission_serve(struct conn *conn);

/* intent.c */

/* Acts on a request that is signed and valid. */
enum conn_next intent_begin(struct conn *conn);
/* For the states that wait. */
enum conn_next intent_continue(struct conn *conn);
/* For a connection that is being freed. */
void intent_abandon(struct conn *conn);

/* request.c */

enum conn_next request_turn(struct conn *conn);
/* Frees a slice of @count pages at most, adds its cost to @work, and returns its length. */
uint64_t request_free_slice(struct store *store, uint64_t first, uint64_t count,
			    unsigned int *work);

/* payload.c */

/* Prepares for the data of the WRITE in conn->job. */
void payload_begin(struct conn *conn);
/* Takes what is buffered. Returns true if that was all, or else plans the next receive. */
bool payload_take(struct conn *conn);
/* Accounts for @len bytes that have reached the store. */
void payload_arrived(struct conn *conn, size_t len);

#endif /* RSWAPD_CONN_H */
