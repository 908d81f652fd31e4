// SPDX-License-Identifier: GPL-2.0
/*
 * Loading the module on demand.
 */

#include <errno.h>
#include <unistd.h>

#include "cli.h"

#define NODE_TRIES	250
#define NODE_PAUSE_US	20000

bool wait_for_node(bool (*is_ready)(const char *path), const char *path)
{
	for (int tries = 0; tries < NODE_TRIES; tries++) {
		if (is_ready(path))
			return true;
		usleep(NODE_PAUSE_US);
	}
	return false;
}

static bool exists(const char *path)
{
	return !access(path, F_OK);
}

int ensure_module(struct rswap_error *err)
{
	struct program modprobe;

	if (exists("/sys/module/rswap") && exists(RSWAP_CONTROL_PATH))
		return 0;
	if (geteuid())
		return rswap_fail(err, EPERM, "the rswap module is not loaded; run as root");

	if (!program_find(&modprobe, "modprobe"))
		rswap_fail(err, ENOENT, "there is no modprobe");
	else if (!program_run(&modprobe, "rswap", NULL, err))
		return wait_for_node(exists, RSWAP_CONTROL_PATH) ? 0 :
		       rswap_fail(err, ENODEV, "the module is loaded, but %s is missing; %s",
				  RSWAP_CONTROL_PATH, "mount devtmpfs on /dev");

	return rswap_fail(err, ENODEV, "cannot load the rswap module (%s); %s", err->message,
			  "install it for this kernel, or load rswap.ko with insmod");
}
