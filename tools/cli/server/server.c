// SPDX-License-Identifier: GPL-2.0

#include <sodium.h>
#include <stdio.h>

#include "cli.h"
#include "wire/client.h"

enum { OPT_KEY_FILE, OPT_JSON };

static void print_json(const struct rswap_server_info *info)
{
	struct json_object *object = json_new_object();
	char address[RSWAP_ADDRESS_STRLEN];

	json_set_string(object, "address", rswap_format_address(&info->address, address));
	json_set_number(object, "protocol_version", info->version);
	json_set_bool(object, "authenticated", info->keyed);
	json_set_bool(object, "locked", info->locked);
	json_set_number(object, "total_bytes", info->total_bytes);
	json_set_number(object, "reserved_bytes", info->reserved_bytes);
	json_set_number(object, "available_bytes", info->available_bytes);
	json_set_number(object, "used_bytes", info->used_bytes);
	json_set_number(object, "quota_bytes", info->quota_bytes);
	json_set_number(object, "lease_s", info->lease_s);
	json_set_number(object, "sessions", info->sessions);
	json_set_number(object, "connections", info->connections);
	json_set_number(object, "uptime_s", info->uptime_s);
	json_set_number(object, "round_trip_us", info->round_trip_ns / 1000);
	json_print_and_free(object);
}

static void print_text(const struct rswap_server_info *info)
{
	char address[RSWAP_ADDRESS_STRLEN], size[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];

	print_styled(STYLE_BOLD, rswap_format_address(&info->address, address));
	fputs(": ", stdout);
	print_styled(STYLE_GOOD, "up");
	printf(" for %s\n", rswap_format_time(info->uptime_s * 1000000, time));

	print_field("size", "%s, %s", rswap_format_size(info->total_bytes, size),
		    info->locked ? "locked in RAM" : "not locked: the server may swap it out");
	print_field("reserved", "%s by %u device%s", rswap_format_size(info->reserved_bytes, size),
		    info->sessions, info->sessions == 1 ? "" : "s");
	print_field("available", "%s", rswap_format_size(info->available_bytes, size));
	print_field("used", "%s", rswap_format_size(info->used_bytes, size));
	if (info->quota_bytes)
		print_field("quota", "%s for each client machine",
			    rswap_format_size(info->quota_bytes, size));
	print_field("lease", "%s", rswap_format_time(info->lease_s * 1000000, time));
	print_field("connections", "%u", info->connections);
	print_field("round trip", "%s", rswap_format_time(info->round_trip_ns / 1000, time));
	print_field("protocol", "version %u, %s", info->version,
		    info->keyed ? "authenticated" : "no key: open to anyone who can reach it");
}

int prepare_request(const char *server, const char *key_file, struct rswap_key *key)
{
	struct rswap_error err;

	if (rswap_check_address(server, &err))
		return report(EXIT_USAGE, &err);
	if (key_file && rswap_key_load(key_file, key, &err))
		return report(EXIT_FAILURE, &err);
	return EXIT_SUCCESS;
}

static int server(const struct arguments *args)
{
	const char *key_file = args->values[OPT_KEY_FILE];
	struct rswap_server_info info;
	struct rswap_error err;
	struct rswap_key key;
	int ret;

	ret = prepare_request(args->operand, key_file, &key);
	if (ret)
		return ret;

	ret = rswap_server_query(args->operand, key_file ? &key : NULL, &info, &err);
	sodium_memzero(&key, sizeof(key));
	if (ret)
		return report(EXIT_FAILURE, &err);

	if (args->values[OPT_JSON])
		print_json(&info);
	else
		print_text(&info);
	return EXIT_SUCCESS;
}

const struct command server_command = {
	.name = "server",
	.summary = "Ask a server how full it is, and test the key and the link",
	.operand = "HOST[:PORT]",
	.options = {
		[OPT_KEY_FILE] = { "key-file", "FILE", "The server's key" },
		[OPT_JSON] = { "json", NULL, "Print JSON" },
	},
	.run = server,
};
