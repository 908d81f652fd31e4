// SPDX-License-Identifier: GPL-2.0
/*
 * Making a device, and turning on swap.
 */

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "device.h"

struct swap_tools {
	struct program mkswap;
	struct program swapon;
};

const char *device_node(unsigned int index, char node[NODE_STRLEN])
{
	snprintf(node, NODE_STRLEN, "/dev/" RSWAP_NAME_FORMAT, index);
	return node;
}

static int find_tools(struct swap_tools *tools, struct rswap_error *err)
{
	if (program_find(&tools->mkswap, "mkswap") && program_find(&tools->swapon, "swapon"))
		return 0;
	return rswap_fail(err, ENOENT, "--swapon needs mkswap and swapon; install util-linux");
}

/* A stale node could stand for some other disk by now, and mkswap would ruin that. */
static bool is_own_node(const char *path)
{
	char link[64], target[PATH_MAX] = "";
	struct stat st;

	if (stat(path, &st) || !S_ISBLK(st.st_mode))
		return false;
	snprintf(link, sizeof(link), "/sys/dev/block/%u:%u", major(st.st_rdev), minor(st.st_rdev));
	return readlink(link, target, sizeof(target) - 1) > 0 &&
	       !strcmp(basename(target), basename(path));
}

static int make_device(struct rswap_attach_options options, const char *key_file,
		       struct rswap_error *err)
{
	struct rswap_key key;
	int ret;

	if (key_file) {
		ret = rswap_key_load(key_file, &key, err);
		if (ret)
			return ret;
		options.key = &key;
	}
	ret = rswap_attach(&options, err);
	if (ret == -ENODEV)
		ret = ensure_module(err) ?: rswap_attach(&options, err);
	sodium_memzero(&key, sizeof(key));
	return ret;
}

int turn_on_swap(const struct device_spec *spec, bool format, struct rswap_error *err)
{
	char node[NODE_STRLEN], priority[32];
	struct swap_tools tools;

	if (!wait_for_node(is_own_node, device_node(spec->options.index, node)))
		return rswap_fail(err, ENODEV, "%s is missing or stale, so mount devtmpfs on /dev",
				  node);
	snprintf(priority, sizeof(priority), "--priority=%d", spec->priority);
	return find_tools(&tools, err) ?:
	       (format ? program_run(&tools.mkswap, node, NULL, err) : 0) ?:
	       program_run(&tools.swapon, node, spec->priority < 0 ? NULL : priority, err);
}

static int undo(unsigned int index, struct rswap_error *err)
{
	struct rswap_error second;

	if (rswap_detach(index, 0, NULL, &second))
		return rswap_fail(err, err->code, "cannot turn on swap (%s), nor detach again: %s",
				  err->message, second.message);
	return rswap_fail(err, err->code, "cannot turn on swap (%s); rswap%u is detached again: %s",
			  err->message, index, "mend the cause, or leave out --swapon");
}

int spec_apply(const struct device_spec *spec, struct rswap_error *err)
{
	struct swap_tools tools;
	int ret = (spec->swapon ? find_tools(&tools, err) : 0) ?:
		  make_device(spec->options, spec->key_file, err);

	if (ret)
		return ret;
	if (spec->swapon && turn_on_swap(spec, true, err))
		return undo(spec->options.index, err);
	raise_memory_reserve();
	warn_about_servers(spec->options.index, spec->key_file);
	return 0;
}
