// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * What an operator asks of a server: who its clients are, and to drop one.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"
#include "client_io.h"
#include "internal.h"

static void read_entry(struct rswap_client_info *info, const struct rswap_entry *entry)
{
	struct in6_addr address;

	memcpy(info->name, entry->name, sizeof(entry->name));
	rswap_make_printable(info->name);

	memcpy(&address, entry->address, sizeof(address));
	if (IN6_IS_ADDR_V4MAPPED(&address))
		inet_ntop(AF_INET, entry->address + 12, info->host, sizeof(info->host));
	else
		inet_ntop(AF_INET6, &address, info->host, sizeof(info->host));

	info->reserved_bytes = le64toh(entry->pages) << RSWAP_PAGE_SHIFT;
	info->used_bytes = le64toh(entry->used_pages) << RSWAP_PAGE_SHIFT;
	info->connections = le32toh(entry->lanes);
	info->absent_s = le32toh(entry->absent_s);
}

int rswap_server_clients(const char *server, const struct rswap_key *key,
			 struct rswap_client_info **clients, struct rswap_error *err)
{
	const struct rswap_dial dial = { .intent = RSWAP_INTENT_LIST, .key = key };
	struct rswap_client client;
	uint64_t deadline;
	uint32_t count;
	int ret;

	*clients = NULL;
	ret = rswap_client_open(&client, server, &dial, err);
	if (ret)
		return ret;

	count = client.info.sessions;
	if (count <= RSWAP_MAX_CLIENTS)
		*clients = calloc(count + 1, sizeof(**clients));
	ret = *clients ? 0 : count > RSWAP_MAX_CLIENTS ? -EPROTO : -ENOMEM;

	deadline = rswap_io_deadline();
	for (uint32_t i = 0; i < count && !ret; i++) {
		struct rswap_entry entry;

		ret = rswap_io_receive(client.fd, &entry, sizeof(entry), deadline);
		if (!ret)
			read_entry(&(*clients)[i], &entry);
	}
	rswap_client_close(&client);
	if (!ret)
		return (int)count;

	free(*clients);
	*clients = NULL;
	return rswap_fail(err, -ret, "cannot read the clients of %.80s: %s; see its log", server,
			  strerror(-ret));
}

int rswap_server_evict(const char *server, const struct rswap_key *key, const char *name,
		       struct rswap_error *err)
{
	const struct rswap_dial dial = { .intent = RSWAP_INTENT_EVICT, .key = key, .name = name };
	struct rswap_client client = { .status = RSWAP_STATUS_NO_SESSION };
	int ret = 0;

	if (strlen(name) <= RSWAP_CLIENT_NAME_LEN) {
		ret = rswap_client_open(&client, server, &dial, err);
		rswap_client_close(&client);
	}

	switch (client.status) {
	case RSWAP_STATUS_NO_SESSION:
		return rswap_fail(err, ENOENT, "%.80s has no client '%.96s'; %s", server, name,
				  "'rswap clients' lists them");
	case RSWAP_STATUS_IN_USE:
		return rswap_fail(err, EBUSY, "'%.96s' is connected; %s", name,
				  "drain this server there, or if it has just died, wait a minute");
	case RSWAP_STATUS_NOT_LOCAL:
		return rswap_fail(err, EPERM, "%.80s takes that only from its own machine; %s",
				  server, "run this there");
	default:
		return ret;
	}
}
