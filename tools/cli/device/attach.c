// SPDX-License-Identifier: GPL-2.0

#include <errno.h>

#include "device.h"

static int parse_options(const struct arguments *args, struct device_spec *spec,
			 struct rswap_error *err)
{
	unsigned int index;
	int ret = rswap_parse_device(args->operand, &index, err);

	if (ret)
		return ret;
	spec_init(spec, index);
	for (enum device_key key = 0; key < DEVICE_KEYS && !ret; key++) {
		const char *value = args->values[key];

		if (value && key != DEVICE_SERVER)
			ret = spec_set(spec, key, *value ? value : "yes", err);
	}
	for (size_t i = 0; i < args->nr_repeated && !ret; i++)
		ret = spec_set(spec, DEVICE_SERVER, args->repeated[i], err);
	if (!ret && args->values[DEVICE_PRIORITY] && !spec->swapon)
		return rswap_fail(err, EINVAL, "--priority is that of swap; add --swapon");
	return ret ?: rswap_check_attach(&spec->options, err);
}

static int attach(const struct arguments *args)
{
	struct rswap_error err;
	struct device_spec spec;

	if (parse_options(args, &spec, &err))
		return report(EXIT_USAGE, &err);
	return spec_apply(&spec, &err) ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;
}

const struct command attach_command = {
	.name = "attach",
	.summary = "Make a block device whose pages live in the RAM of servers",
	.operand = "rswapN",
	.options = {
		[DEVICE_SIZE] = { "size", "SIZE", "The device's size, like 512M or 1.5G",
				  .required = true },
		[DEVICE_SERVER] = { "server", "HOST[:PORT]",
				    "Where an rswapd listens; once for each",
				    .required = true, .repeats = true },
		[DEVICE_KEY_FILE] = { "key-file", "FILE", "The servers' key" },
		[DEVICE_COPIES] = { "copies", "N",
				    "Keep each page on so many servers (default: 1)" },
		[DEVICE_SPILL] = { "spill", "DEVICE", "Keep one more copy on this local disk" },
		[DEVICE_ENCRYPT] = { "encrypt", NULL, "Let no server see what the pages hold" },
		[DEVICE_TIMEOUT] = { "timeout", "TIME",
				     "Fail I/O that has waited this long (default: never)" },
		[DEVICE_STREAMS] = { "streams", "N", "Connections for bulk traffic, each way" },
		[DEVICE_SWAPON] = { "swapon", NULL, "Also run mkswap and swapon on the device" },
		[DEVICE_PRIORITY] = { "priority", "N", "Of that swap; the highest is used first" },
	},
	.run = attach,
};
