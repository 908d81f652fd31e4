// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Removing a device.
 */

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "internal.h"

/* udev opens a device for a moment after it appears, and after each writer closes it. */
#define BUSY_TRIES	40
#define BUSY_PAUSE_US	50000

static int explain_detach(struct rswap_error *err, unsigned int index, int code)
{
	char action[32];

	/* With no module there is no device, and loading one would not help. */
	if (code == ENXIO || code == ENODEV)
		return rswap_fail_no_device(err, index);
	if (code == EBUSY && rswap_is_swap("", index))
		return rswap_fail(err, code,
				  "rswap%u is in use as swap; run 'rswap down rswap%u', a safer 'swapoff /dev/rswap%u'",
				  index, index, index);
	if (code == EBUSY)
		return rswap_fail(err, code, "rswap%u is in use; %s (see 'fuser -v /dev/rswap%u')",
				  index, "unmount it, or end what holds it open", index);

	snprintf(action, sizeof(action), "detach " RSWAP_NAME_FORMAT, index);
	return rswap_explain_control(err, action, code);
}

int rswap_detach(unsigned int index, uint32_t flags, uint32_t *result, struct rswap_error *err)
{
	struct rswap_ioc_detach arg = { .size = sizeof(arg), .flags = flags, .index = index };
	int ret = rswap_check_index(index, err);

	if (ret)
		return ret;
	for (int tries = 1;; tries++) {
		ret = rswap_control(RSWAP_IOC_DETACH, &arg);
		if (ret != -EBUSY || tries == BUSY_TRIES || rswap_is_swap("", index))
			break;
		usleep(BUSY_PAUSE_US);
	}
	if (ret)
		return explain_detach(err, index, -ret);
	if (result)
		*result = arg.result;
	return 0;
}
