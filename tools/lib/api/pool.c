// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Adding a server to a device, and draining one.
 */

#include <errno.h>
#include <stdio.h>

#include "internal.h"

static int explain(struct rswap_error *err, const char *verb, const char *server,
		   const struct rswap_ioc_server *arg, int code)
{
	char action[128], size[RSWAP_SIZE_STRLEN];

	snprintf(action, sizeof(action), "%s %.80s", verb, server);
	rswap_format_size(arg->detail, size);

	switch (arg->failure) {
	case RSWAP_FAIL_NONE:
		break;
	case RSWAP_FAIL_POOL_FULL:
		return rswap_fail(err, code, "cannot %s: the other servers lack room for %s; %s",
				  action, size, "add one first, with 'rswap add'");
	case RSWAP_FAIL_TOO_FEW:
		return rswap_fail(err, code, "cannot %s: %s %ju %s; %s", action,
				  "too few servers would be up for", (uintmax_t)arg->detail,
				  arg->detail == 1 ? "copy" : "copies",
				  "add one first, with 'rswap add'");
	case RSWAP_FAIL_ONLY_COPY:
		return rswap_fail(err, code, "cannot %s: it is down with the only copy of %s; %s",
				  action, size, "bring it back, or give those up with --force");
	default:
		return rswap_explain_dial(err, server, &arg->address, arg->failure, code,
					  arg->detail);
	}

	if (code == ENXIO || code == ENODEV)
		return rswap_fail_no_device(err, arg->index);
	if (code == ENOENT)
		return rswap_fail(err, code, "%.80s is not a server of rswap%u; %s", server,
				  arg->index, "'rswap show' lists them");
	if (code == EMLINK)
		return rswap_fail(err, code, "rswap%u has %d servers, the most; drain one first",
				  arg->index, RSWAP_MAX_SERVERS);
	return rswap_explain_control(err, action, code);
}

/* Tries the server's addresses until one leads somewhere. */
static int change(unsigned long request, const char *verb, struct rswap_ioc_server arg,
		  const char *server, struct rswap_error *err)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	int count, ret = rswap_check_index(arg.index, err);

	count = ret ?: rswap_resolve(server, addresses, err);
	if (count < 0)
		return count;

	arg.size = sizeof(arg);
	for (int i = 0; i < count; i++) {
		int code;

		arg.address = addresses[i];
		code = -rswap_control(request, &arg);
		if (!code)
			return (int)arg.server;
		if (!i || rswap_error_is_better(arg.failure, code))
			ret = explain(err, verb, server, &arg, code);
		if (arg.failure != RSWAP_FAIL_CONNECT && code != ENOENT)
			break;
	}
	return ret;
}

int rswap_add(unsigned int index, const char *server, struct rswap_error *err)
{
	struct rswap_ioc_server arg = { .index = index };

	return change(RSWAP_IOC_ADD, "add", arg, server, err);
}

int rswap_drain(unsigned int index, const char *server, uint32_t flags, struct rswap_error *err)
{
	struct rswap_ioc_server arg = { .index = index, .flags = flags };

	return change(RSWAP_IOC_DRAIN, "drain", arg, server, err);
}
