// SPDX-License-Identifier: GPL-2.0

#include <sodium.h>

#include "cli.h"
#include "wire/client.h"

enum { OPT_KEY_FILE };

static int evict(const struct arguments *args)
{
	const char *key_file = args->values[OPT_KEY_FILE];
	struct rswap_error err;
	struct rswap_key key;
	int ret;

	ret = prepare_request(args->operand, key_file, &key);
	if (ret)
		return ret;
	ret = rswap_server_evict(args->operand, key_file ? &key : NULL, args->second, &err);
	sodium_memzero(&key, sizeof(key));
	return ret ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;
}

const struct command evict_command = {
	.name = "evict",
	.summary = "On a server's machine: free the memory of a client that has vanished",
	.operand = "HOST[:PORT]",
	.second = "CLIENT",
	.options = {
		[OPT_KEY_FILE] = { "key-file", "FILE", "The server's key" },
	},
	.run = evict,
};
