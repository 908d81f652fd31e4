// SPDX-License-Identifier: GPL-2.0

#include <sodium.h>
#include <stdio.h>
#include <string.h>

#include "cli.h"
#include "wire/client.h"

enum { OPT_KEY_FILE, OPT_JSON };

static void print_json(const struct rswap_client_info *clients, int count)
{
	struct json_object *array = json_new_array();

	for (int i = 0; i < count; i++) {
		struct json_object *object = json_new_object();

		json_set_string(object, "name", clients[i].name);
		json_set_string(object, "host", clients[i].host);
		json_set_number(object, "reserved_bytes", clients[i].reserved_bytes);
		json_set_number(object, "used_bytes", clients[i].used_bytes);
		json_set_number(object, "connections", clients[i].connections);
		json_set_number(object, "absent_s", clients[i].absent_s);
		json_append(array, object);
	}
	json_print_and_free(array);
}

static void print_text(const struct rswap_client_info *clients, int count)
{
	char reserved[RSWAP_SIZE_STRLEN], used[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];

	if (!count)
		puts("No clients.");
	for (const struct rswap_client_info *client = clients; client < clients + count; client++) {
		print_styled(STYLE_BOLD, client->name);
		printf(" at %s uses %s of %s; ", client->host,
		       rswap_format_size(client->used_bytes, used),
		       rswap_format_size(client->reserved_bytes, reserved));
		if (client->connections) {
			puts("connected");
		} else {
			print_styled(STYLE_WARNING, "absent");
			printf(" for %s\n", rswap_format_time(client->absent_s * 1000000ULL, time));
		}
	}
}

static int by_name(const void *a, const void *b)
{
	return strverscmp(((const struct rswap_client_info *)a)->name,
			  ((const struct rswap_client_info *)b)->name);
}

static int list_clients(const struct arguments *args)
{
	const char *key_file = args->values[OPT_KEY_FILE];
	struct rswap_client_info *clients;
	struct rswap_error err;
	struct rswap_key key;
	int ret;

	ret = prepare_request(args->operand, key_file, &key);
	if (ret)
		return ret;
	ret = rswap_server_clients(args->operand, key_file ? &key : NULL, &clients, &err);
	sodium_memzero(&key, sizeof(key));
	if (ret < 0)
		return report(EXIT_FAILURE, &err);

	qsort(clients, ret, sizeof(*clients), by_name);
	if (args->values[OPT_JSON])
		print_json(clients, ret);
	else
		print_text(clients, ret);
	free(clients);
	return EXIT_SUCCESS;
}

const struct command clients_command = {
	.name = "clients",
	.summary = "List the devices that have memory on a server",
	.operand = "HOST[:PORT]",
	.options = {
		[OPT_KEY_FILE] = { "key-file", "FILE", "The server's key" },
		[OPT_JSON] = { "json", NULL, "Print JSON" },
	},
	.run = list_clients,
};
