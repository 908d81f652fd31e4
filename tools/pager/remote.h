/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The servers of one process. All of this runs in the pager's thread.
 *
 * A slot is the room for one of the pager's pages on a server. It holds
 * several of the wire's pages, of 4 KiB.
 */
#ifndef RSWAP_PAGER_REMOTE_H
#define RSWAP_PAGER_REMOTE_H

#include <sodium.h>

#include "wire/client.h"

#define LANE_DEPTH	64

struct request {
	enum rswap_op op;
	uint32_t first, count;	/* in the wire's pages */
	uint32_t sum;
	char *data;		/* is left alone until the reply */
};

/* Requests are kept until they are answered, and sent again on a new connection. */
struct lane {
	struct server *server;
	uint32_t number;
	int fd;
	uint64_t generation;
	uint64_t queued, sent, answered;
	uint64_t failing_since;
	struct request requests[LANE_DEPTH];
};

/* Two lanes, so that neither side can block in a send while the other does. */
struct server {
	struct remote *remote;
	struct rswap_address address;
	char name[RSWAP_ADDRESS_STRLEN];
	struct lane reads, writes;
	uint64_t resizes;
	uint32_t reserved;	/* slots; 0 with no session */
	uint32_t used;
	uint32_t lowest_free;	/* no slot below it is free */
	uint64_t *taken;	/* a bitmap */
};

struct cipher {
	crypto_aead_aes256gcm_state aes;
	uint8_t key[crypto_aead_aes256gcm_KEYBYTES];
	bool has_aes;
	uint64_t nonce;
};

struct remote {
	struct cipher cipher;
	uint8_t session[RSWAP_SESSION_ID_LEN];
	char name[RSWAP_CLIENT_NAME_LEN];
	uint64_t reserved;
	int guard;		/* a pipe to it; -1 until the first session */
	struct server servers[RSWAP_MAX_SERVERS];
};

/* lane.c. A server that is lost ends the process. */

/* Returns a ticket for lane_wait(). */
uint64_t lane_queue(struct lane *lane, struct request request);
void lane_send(struct lane *lane);
void lane_wait(struct lane *lane, uint64_t ticket);
void lane_drop(struct lane *lane);
/* One try to be connected, so that the server knows that this process lives. */
void lane_tend(struct lane *lane);

static inline void lane_drain(struct lane *lane)
{
	lane_wait(lane, lane->queued);
}

/* remote.c */

void remote_init(struct remote *remote);
/* Makes a parent's copy fit for the child to read from. */
void remote_inherit(struct remote *remote, uint64_t forks);
void remote_disconnect(struct remote *remote);
/* Any intent. On success @client is open. */
int server_dial(struct server *server, struct rswap_dial dial, struct rswap_client *client);
/* Tries to have @wanted slots in all. Returns false if it cannot have @needed. */
bool remote_reserve(struct remote *remote, uint64_t needed, uint64_t wanted);
/* Returns the first server that has a free slot, or NULL. */
struct server *remote_take_slot(struct remote *remote, uint32_t *slot);
void server_free_slot(struct server *server, uint32_t slot);
/* Queues @op for a whole slot, in as many frames as it takes. @sums has one for each 4 KiB. */
uint64_t server_queue(struct server *server, enum rswap_op op, uint32_t slot, char *data,
		      const uint32_t *sums);

/* guard.c */

/* Has the session on @server released when this process ends. */
bool guard_watch(struct remote *remote, const struct server *server);

/* Releases the sessions now, so that the guard finds none. */
void guard_dismiss(struct remote *remote);

/* seal.c */

void cipher_init(struct cipher *cipher);
/* Notes how to know @page again, perhaps encrypts it in place, and sums each 4 KiB. */
void page_seal(struct cipher *cipher, uint32_t page, char *data, uint32_t *sums);
bool page_unseal(const struct cipher *cipher, uint32_t page, char *data);

#endif /* RSWAP_PAGER_REMOTE_H */
