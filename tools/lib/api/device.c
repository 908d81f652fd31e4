// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The names of devices.
 */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

int rswap_parse_device(const char *text, unsigned int *index, struct rswap_error *err)
{
	const char *name = strncmp(text, "/dev/", strlen("/dev/")) ? text : text + strlen("/dev/");
	unsigned long number = strtoul(name + strcspn(name, "0123456789"), NULL, 10);
	char spelling[32];

	snprintf(spelling, sizeof(spelling), RSWAP_NAME_FORMAT, (unsigned int)number);
	if (number >= RSWAP_MAX_DEVICES || strcmp(name, spelling) != 0)
		return rswap_fail(err, EINVAL,
				  "'%.64s' is not a device name; use one of rswap0 to rswap%d",
				  text, RSWAP_MAX_DEVICES - 1);
	*index = number;
	return 0;
}

int rswap_fail_no_device(struct rswap_error *err, unsigned int index)
{
	return rswap_fail(err, ENXIO, "there is no device rswap%u; 'rswap show' lists the devices",
			  index);
}

int rswap_check_index(unsigned int index, struct rswap_error *err)
{
	if (index >= RSWAP_MAX_DEVICES)
		return rswap_fail(err, EINVAL, "there can be no rswap%u; the last is rswap%d",
				  index, RSWAP_MAX_DEVICES - 1);
	return 0;
}
