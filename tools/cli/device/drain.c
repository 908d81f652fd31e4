// SPDX-License-Identifier: GPL-2.0

#include <stdio.h>

#include "cli.h"

enum { OPT_NO_WAIT, OPT_FORCE };

static int drain(const struct arguments *args)
{
	uint32_t flags = args->values[OPT_FORCE] ? RSWAP_DRAIN_FORCE : 0;
	struct rswap_server_state server;
	struct rswap_error err;
	unsigned int index;
	int ret;

	if (rswap_parse_device(args->operand, &index, &err) ||
	    rswap_check_address(args->second, &err))
		return report(EXIT_USAGE, &err);

	ret = rswap_drain(index, args->second, flags, &err);
	if (ret >= 0 && args->values[OPT_NO_WAIT])
		return EXIT_SUCCESS;
	if (ret >= 0)
		ret = follow_server(index, ret, "draining", &server, &err);
	if (ret < 0)
		return report(EXIT_FAILURE, &err);

	if (ret)
		return complain(EXIT_FAILURE, "%s was added again, so it still has pages; %s",
				server.address, "do not stop it");
	printf("rswap%u no longer uses %.80s.\n", index, args->second);
	return EXIT_SUCCESS;
}

const struct command drain_command = {
	.name = "drain",
	.summary = "Move a device's pages off a server, and leave it",
	.operand = "rswapN",
	.second = "HOST[:PORT]",
	.options = {
		[OPT_NO_WAIT] = { "no-wait", NULL, "Return while the pages are moving" },
		[OPT_FORCE] = { "force", NULL, "If it is down: give up what only it has" },
	},
	.run = drain,
};
