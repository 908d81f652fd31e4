// SPDX-License-Identifier: GPL-2.0

#include <stdio.h>
#include <string.h>

#include <rswap_wire.h>

#include "device.h"

enum { OPT_NO_WAIT };

/* The module has the key, and does not give it back. */
static void warn_with_configured_key(unsigned int index)
{
	struct device_spec spec;
	struct rswap_error err;

	warn_about_servers(index, spec_read(&spec, index, NULL, &err) ? NULL : spec.key_file);
}

static int add_server(const struct arguments *args)
{
	struct rswap_server_state server;
	char size[RSWAP_SIZE_STRLEN];
	struct rswap_error err;
	unsigned int index;
	int ret;

	if (rswap_parse_device(args->operand, &index, &err) ||
	    rswap_check_address(args->second, &err))
		return report(EXIT_USAGE, &err);

	ret = rswap_add(index, args->second, &err);
	if (ret >= 0)
		warn_with_configured_key(index);
	if (ret >= 0 && args->values[OPT_NO_WAIT])
		return EXIT_SUCCESS;
	if (ret >= 0)
		ret = follow_server(index, ret, "filling", &server, &err);
	if (ret < 0)
		return report(EXIT_FAILURE, &err);

	if (!ret || strcmp(server.role, "member") != 0)
		return complain(EXIT_FAILURE, "%.80s was drained meanwhile; add it again",
				args->second);
	if (strcmp(server.state, "up") != 0)
		return complain(EXIT_FAILURE, "%s is added, but now it %s; see 'rswap show'",
				server.address, server.reason);
	printf("%s serves %s of rswap%u.\n", server.address,
	       rswap_format_size(server.reserved_pages * RSWAP_PAGE_SIZE, size), index);
	return EXIT_SUCCESS;
}

const struct command add_command = {
	.name = "add",
	.summary = "Give a device one more server, and move its share of the pages there",
	.operand = "rswapN",
	.second = "HOST[:PORT]",
	.options = {
		[OPT_NO_WAIT] = { "no-wait", NULL, "Return while the pages are moving" },
	},
	.run = add_server,
};
