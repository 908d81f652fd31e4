// SPDX-License-Identifier: GPL-2.0

#include "swapoff.h"

enum { OPT_FORCE };

int detach_device(unsigned int index, bool force)
{
	struct rswap_error err;
	uint32_t result;

	if (rswap_detach(index, force ? RSWAP_DETACH_FORCE : 0, &result, &err))
		return report(EXIT_FAILURE, &err);

	if (result & RSWAP_DETACHED_LATER) {
		if (rswap_is_swap("", index))
			complain(0, "note: rswap%u now fails all I/O; %s", index,
				 "it goes away after a swapoff, as by 'rswap down --force'");
		else
			complain(0, "note: rswap%u now fails all I/O; %s",
				 index, "it goes away when its last user closes it");
	}
	if (result & RSWAP_DETACHED_UNTOLD)
		complain(0, "note: a server was out of reach, and may hold %s rswap%u is %s",
			 "the reservation until", index, "attached again, or its lease runs out");
	return EXIT_SUCCESS;
}

static int detach(const struct arguments *args)
{
	bool force = args->values[OPT_FORCE];
	struct rswap_error err;
	unsigned int index;

	if (rswap_parse_device(args->operand, &index, &err))
		return report(EXIT_USAGE, &err);

	/* Only a swapoff makes sure that PID 1 needs none of the pages. */
	if (force && rswap_is_swap("", index) && any_server_answers(index) && init_needs_swap()) {
		int ret = turn_off_swap(index, true, &err);

		if (ret)
			return ret < 0 ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;
		complain(0, "note: PID 1 had pages in swap, so rswap%u got a swapoff", index);
	}
	return detach_device(index, force);
}

const struct command detach_command = {
	.name = "detach",
	.summary = "Remove a device, and give its memory back to the servers",
	.operand = "rswapN",
	.options = {
		[OPT_FORCE] = { "force", NULL, "Even if it is in use; its pages are lost" },
	},
	.run = detach,
};
