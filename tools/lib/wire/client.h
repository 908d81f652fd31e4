/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * A small blocking client of the wire protocol. No wait is without a limit.
 *
 * Calls return 0 or a negative errno, as in librswap.h. After a call has
 * failed, the connection is good for nothing but rswap_client_close().
 */
#ifndef RSWAP_LIB_CLIENT_H
#define RSWAP_LIB_CLIENT_H

#include "handshake.h"
#include "librswap.h"
#include "wire.h"

/* For connecting, for the handshake, and for sending or receiving one frame. */
#define RSWAP_CLIENT_TIMEOUT_MS	5000

struct rswap_server_info {
	uint64_t total_bytes;
	uint64_t reserved_bytes;
	uint64_t used_bytes;
	uint64_t available_bytes;	/* to this client */
	uint64_t quota_bytes;		/* 0: none */
	uint64_t lease_s;
	uint64_t uptime_s;
	uint64_t round_trip_ns;		/* set by rswap_server_query() only */
	uint32_t sessions;
	uint32_t connections;		/* the lanes of those sessions */
	uint32_t version;		/* of the protocol */
	bool keyed;
	bool locked;
	struct rswap_address address;	/* the one that answered */
	/* With @asks_machine, of a server that tells; otherwise zeros. */
	uint8_t machine[RSWAP_MACHINE_ID_LEN];
	uint64_t limit_bytes;		/* on its own memory; 0: none */
};

/* Asks HOST[:PORT] for its figures, trying each of its addresses. @key may be NULL. */
int rswap_server_query(const char *server, const struct rswap_key *key,
		       struct rswap_server_info *info, struct rswap_error *err);

#define RSWAP_MAX_CLIENTS	65536	/* in a listing */

struct rswap_client_info {
	char name[RSWAP_CLIENT_NAME_LEN + 1];
	char host[RSWAP_ADDRESS_STRLEN];
	uint64_t reserved_bytes;
	uint64_t used_bytes;
	uint32_t connections;
	uint32_t absent_s;
};

/* Returns how many sessions the server has. The caller frees @clients. */
int rswap_server_clients(const char *server, const struct rswap_key *key,
			 struct rswap_client_info **clients, struct rswap_error *err);
/* Frees the memory of the client @name, which has vanished. */
int rswap_server_evict(const char *server, const struct rswap_key *key, const char *name,
		       struct rswap_error *err);

/* What a connection asks for. Documentation/protocol.md explains the fields. */
struct rswap_dial {
	enum rswap_intent intent;
	uint32_t lane;
	uint64_t generation;
	uint64_t pages;
	uint64_t grace_s;
	bool asks_machine;
	bool offers_crc;
	uint8_t session[RSWAP_SESSION_ID_LEN];
	uint8_t owner[RSWAP_OWNER_LEN];
	const char *name;		/* or NULL */
	const struct rswap_key *key;	/* or NULL */
};

struct rswap_client {
	int fd;				/* non-blocking; -1 when closed */
	enum rswap_failure failure;	/* why rswap_client_open() failed */
	uint32_t status;		/* the last enum rswap_status that it got */
	uint64_t next_tag;
	bool crc;			/* the server has granted that */
	struct rswap_server_info info;	/* as of the verdict */
};

/* Connects and shakes hands. A failure leaves @client closed. */
int rswap_client_open(struct rswap_client *client, const char *server,
		      const struct rswap_dial *dial, struct rswap_error *err);
/* One address of @server, after sodium_init(). With no @err it takes no lock and no memory. */
int rswap_client_open_address(struct rswap_client *client, const char *server,
			      const struct rswap_address *address, const struct rswap_dial *dial,
			      struct rswap_error *err);
void rswap_client_close(struct rswap_client *client);

/*
 * For any request, and for several in flight. rswap_client_send() fills in the
 * tag and the sums of @head; @data is the pages of a WRITE. Replies come in
 * order, and for a READ rswap_client_receive() stores the pages in @data.
 */
int rswap_client_send(struct rswap_client *client, struct rswap_head *head, const void *data,
		      struct rswap_error *err);
int rswap_client_receive(struct rswap_client *client, const struct rswap_frame *request, void *data,
			 struct rswap_error *err);

/* One extent within the limits of one frame, and its reply. */
int rswap_client_read(struct rswap_client *client, uint32_t first, uint32_t count, void *data,
		      struct rswap_error *err);
int rswap_client_write(struct rswap_client *client, uint32_t first, uint32_t count,
		       const void *data, struct rswap_error *err);
int rswap_client_free(struct rswap_client *client, uint32_t first, uint32_t count,
		      struct rswap_error *err);
int rswap_client_ping(struct rswap_client *client, struct rswap_error *err);

#endif /* RSWAP_LIB_CLIENT_H */
