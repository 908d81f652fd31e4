// SPDX-License-Identifier: GPL-2.0
/*
 * The metrics of a server.
 */

#include <string.h>

#include "metrics.h"
#include "wire/client.h"

static void print_figures(const char * const *labels, const struct rswap_server_info *info)
{
	metric_single("server_size_bytes", "What it lends", labels, info->total_bytes);
	metric_single("server_reserved_bytes", "What clients have reserved", labels,
		      info->reserved_bytes);
	metric_single("server_used_bytes", "What holds data", labels, info->used_bytes);
	metric_single("server_locked", "1 if its pages cannot be swapped out", labels,
		      info->locked);
	metric_single("server_sessions", "Devices and paged programs", labels, info->sessions);
	metric_single("server_connections", "Their connections", labels, info->connections);
	metric_single("server_uptime_seconds", "Since its start", labels, info->uptime_s);
	metric_single("server_lease_seconds", "How long it keeps an absent client's pages", labels,
		      info->lease_s);
	metric_family("server_round_trip_seconds", "Of an empty request");
	metric_seconds("server_round_trip_seconds", labels, info->round_trip_ns / 1000);
}

static int by_host(const void *a, const void *b)
{
	return strcmp(((const struct rswap_client_info *)a)->host,
		      ((const struct rswap_client_info *)b)->host);
}

/* By machine, since the name of a paged program has its pid. Returns how many there are. */
static int merge_by_host(struct rswap_client_info *clients, int count)
{
	int hosts = 0;

	qsort(clients, count, sizeof(*clients), by_host);
	for (const struct rswap_client_info *client = clients; client < clients + count; client++) {
		struct rswap_client_info *host = &clients[hosts ? hosts - 1 : 0];

		if (!hosts || by_host(host, client)) {
			clients[hosts++] = *client;
			continue;
		}
		host->reserved_bytes += client->reserved_bytes;
		host->used_bytes += client->used_bytes;
		host->absent_s = client->absent_s > host->absent_s ? client->absent_s :
								     host->absent_s;
	}
	return hosts;
}

static void print_clients(const char *server, const struct rswap_client_info *hosts, int count)
{
	static const char * const families[][2] = {
		{ "server_client_reserved_bytes", "What a client machine has reserved" },
		{ "server_client_used_bytes", "What of that holds data" },
		{ "server_client_absent_seconds", "The longest absence of its sessions" },
	};

	for (size_t family = 0; family < ARRAY_SIZE(families); family++) {
		metric_family(families[family][0], families[family][1]);
		for (const struct rswap_client_info *host = hosts; host < hosts + count; host++) {
			const uint64_t values[] = {
				host->reserved_bytes, host->used_bytes, host->absent_s,
			};

			metric_sample(families[family][0],
				      LABELS("server", server, "client", host->host),
				      values[family]);
		}
	}
}

int metrics_of_server(const char *server, const struct rswap_key *key)
{
	struct rswap_client_info *clients;
	struct rswap_server_info info;
	struct rswap_error err;
	int ret = rswap_server_query(server, key, &info, &err);
	char name[512];

	snprintf(name, sizeof(name), "%s", server);
	rswap_make_printable(name);
	metric_single("server_up", "1 if it answers, and takes the key", LABELS("server", name),
		      !ret);
	if (ret)
		return report(EXIT_FAILURE, &err);
	print_figures(LABELS("server", name), &info);

	ret = rswap_server_clients(server, key, &clients, &err);
	if (ret < 0)
		return report(EXIT_FAILURE, &err);
	print_clients(name, clients, merge_by_host(clients, ret));
	free(clients);
	return EXIT_SUCCESS;
}
