// SPDX-License-Identifier: GPL-2.0
/*
 * rswap down: swapoff and detach.
 */

#include <errno.h>

#include "swapoff.h"

enum { OPT_ALL, OPT_FORCE };

static int bring_down(unsigned int index, bool force)
{
	struct rswap_error err;
	int ret = rswap_is_swap("", index) ? turn_off_swap(index, force, &err) : 0;

	if (ret < 0)
		return report(EXIT_FAILURE, &err);

	/* One that is given up goes by itself, and one that has gone is down. */
	if (ret || is_stalled(index) == -ENXIO)
		return EXIT_SUCCESS;
	return detach_device(index, force);
}

static int down_run(const struct arguments *args)
{
	unsigned int indexes[RSWAP_MAX_DEVICES] = { };
	int count = 1, status = EXIT_SUCCESS;
	struct rswap_error err;

	if (!args->operand == !args->values[OPT_ALL])
		return complain(EXIT_USAGE, "down needs rswapN or --all; see 'rswap down --help'");
	if (args->operand && parse_instance(args->operand, indexes, &err))
		return report(EXIT_USAGE, &err);
	if (!args->operand)
		count = rswap_list(indexes, ARRAY_SIZE(indexes), &err);
	if (count < 0)
		return report(EXIT_FAILURE, &err);

	/* Or the pages of the first would move to the last, and be refused there. */
	if (count > 1 && !args->values[OPT_FORCE] && check_room(ALL_DEVICES, &err))
		return report(EXIT_FAILURE, &err);
	for (int i = 0; i < count; i++)
		status |= bring_down(indexes[i], args->values[OPT_FORCE]);
	return status;
}

const struct command down_command = {
	.name = "down",
	.summary = "Turn off swap on a device, and detach it",
	.operand = "rswapN",
	.operand_optional = true,
	.options = {
		[OPT_ALL] = { "all", NULL, "Every device" },
		[OPT_FORCE] = { "force", NULL,
				"Raise limits, and give up what cannot come back" },
	},
	.run = down_run,
};
