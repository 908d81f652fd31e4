/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What does the I/O: io_uring, or epoll where the system has turned that off.
 *
 * A channel is a descriptor that awaits exactly one completion. That never comes
 * from within the call that asks for it, and once it has come the engine holds no
 * pointer to the channel or its buffers: the callback may close and free them.
 */
#ifndef RSWAPD_ENGINE_H
#define RSWAPD_ENGINE_H

#include <stdbool.h>
#include <sys/queue.h>
#include <sys/socket.h>

enum engine_op {
	ENGINE_RECEIVE,
	ENGINE_SEND,
	ENGINE_CHAINED_SEND,	/* completes only if it fails, and then in place of the receive */
	ENGINE_YIELD,		/* completes in the next round */
	ENGINE_POLL,		/* completes when the descriptor is readable */
};

/* It begins with zeros in all but the first two. */
struct channel {
	int fd;
	/* @result: the bytes moved, or a negative errno. It may start two operations. */
	void (*complete)(struct channel *channel, enum engine_op op, int result);

	/* For epoll.c. */
	TAILQ_ENTRY(channel) link;
	enum engine_op op;
	struct msghdr *msg;
	int result;
	bool has_result;
	bool watched;
	bool blocked;		/* @op waits for an event, and not on the list */
	bool drained;		/* there is nothing to receive before the next event */
	bool ended;		/* there will be no more events */
};

struct engine {
	void (*receive)(struct engine *engine, struct channel *channel, struct msghdr *msg);
	/* Returns true if it has made a chain, to which the caller must add its receive. */
	bool (*send)(struct engine *engine, struct channel *channel, struct msghdr *msg,
		     bool may_chain);
	void (*yield)(struct engine *engine, struct channel *channel);
	void (*poll)(struct engine *engine, struct channel *channel);
	/* For a channel that awaits nothing, so that another engine can take it. */
	void (*forget)(struct engine *engine, struct channel *channel);

	/* Returns whether there are completions, or a negative errno. It may wait in vain. */
	int (*collect)(struct engine *engine, bool wait);
	/* A round: calls back for those. */
	void (*dispatch)(struct engine *engine);
	void (*close)(struct engine *engine);
};

/* These return NULL with errno set. Only the calling thread may use the engine. */
struct engine *uring_open(void);
struct engine *epoll_open(void);

#endif /* RSWAPD_ENGINE_H */
