// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Making and removing /dev/rswapN.
 */

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "internal.h"

/* udev opens a device for a moment after it appears, and after each writer closes it. */
#define BUSY_TRIES	40
#define BUSY_PAUSE_US	50000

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

static int check_index(unsigned int index, struct rswap_error *err)
{
	if (index >= RSWAP_MAX_DEVICES)
		return rswap_fail(err, EINVAL, "there can be no rswap%u; the last is rswap%d",
				  index, RSWAP_MAX_DEVICES - 1);
	return 0;
}

/* A caller that is newer than the library is served if it uses nothing new. */
static int check_struct_size(const struct rswap_attach_options *options, struct rswap_error *err)
{
	if (options->size < sizeof(*options) || options->size > RSWAP_MAX_IOCTL_SIZE)
		return rswap_fail(err, EINVAL,
				  "the attach options have a wrong size field; set it with sizeof");
	if (!sodium_is_zero((const unsigned char *)(options + 1), options->size - sizeof(*options)))
		return rswap_fail(err, E2BIG,
				  "an attach option is unknown to librswap %s; upgrade it",
				  rswap_version());
	return 0;
}

static uint64_t whole_pages(uint64_t bytes)
{
	return bytes - bytes % RSWAP_PAGE_SIZE;
}

static int check_size(uint64_t bytes, struct rswap_error *err)
{
	char given[RSWAP_SIZE_STRLEN], min[RSWAP_SIZE_STRLEN], max[RSWAP_SIZE_STRLEN];

	if (bytes >= RSWAP_MIN_DEVICE_BYTES && whole_pages(bytes) <= RSWAP_MAX_DEVICE_BYTES)
		return 0;
	return rswap_fail(err, EINVAL, "a device of %s is too %s; give a size from %s to %s",
			  rswap_format_size(bytes, given),
			  bytes < RSWAP_MIN_DEVICE_BYTES ? "small" : "large",
			  rswap_format_size(RSWAP_MIN_DEVICE_BYTES, min),
			  rswap_format_size(RSWAP_MAX_DEVICE_BYTES, max));
}

static int check_timeout(uint64_t ms, struct rswap_error *err)
{
	char min[RSWAP_TIME_STRLEN], max[RSWAP_TIME_STRLEN];

	if (!ms || (ms >= RSWAP_MIN_TIMEOUT_MS && ms <= (uint64_t)RSWAP_MAX_TIMEOUT_MS))
		return 0;
	return rswap_fail(err, EINVAL, "the timeout is too %s; give %s to %s, or 0 for none",
			  ms < RSWAP_MIN_TIMEOUT_MS ? "short" : "long",
			  rswap_format_time(1000 * (uint64_t)RSWAP_MIN_TIMEOUT_MS, min),
			  rswap_format_time(1000 * (uint64_t)RSWAP_MAX_TIMEOUT_MS, max));
}

int rswap_check_attach(const struct rswap_attach_options *options, struct rswap_error *err)
{
	int ret = check_struct_size(options, err);

	if (ret)
		return ret;
	if (options->nr_servers != 1 || !options->servers || !options->servers[0])
		return rswap_fail(err, EINVAL, "a device has one server; name exactly one");
	if (options->streams > RSWAP_MAX_STREAMS)
		return rswap_fail(err, EINVAL, "%u streams are too many; use at most %d",
				  options->streams, RSWAP_MAX_STREAMS);

	return check_index(options->index, err) ?:
	       check_size(options->bytes, err) ?:
	       check_timeout(options->timeout_ms, err) ?:
	       rswap_check_address(options->servers[0], err);
}

static int explain_attach(struct rswap_error *err, const struct rswap_ioc_attach *arg,
			  const char *server, const struct rswap_address *address, int code)
{
	char numeric[RSWAP_ADDRESS_STRLEN], text[2 * RSWAP_ADDRESS_STRLEN];

	if (arg->failure != RSWAP_FAIL_NONE) {
		if (strstr(rswap_format_address(address, numeric), server))
			snprintf(text, sizeof(text), "%s", numeric);
		else
			snprintf(text, sizeof(text), "%.64s (%s)", server, numeric);
		return rswap_explain_failure(err, text, arg->failure, code, arg->detail);
	}
	if (code == EEXIST)
		return rswap_fail(err, code,
				  "rswap%u already exists; choose another name, or detach it first",
				  arg->index);

	snprintf(text, sizeof(text), "attach " RSWAP_NAME_FORMAT, arg->index);
	return rswap_explain_control(err, text, code);
}

/* Attaches through one address of the server. Sets @no_connection if another may do better. */
static int attach_to(const struct rswap_attach_options *options,
		     const struct rswap_address *address, bool *no_connection,
		     struct rswap_error *err)
{
	struct rswap_ioc_attach arg = {
		.size = sizeof(arg),
		.index = options->index,
		.streams = options->streams,
		.bytes = whole_pages(options->bytes),
		.timeout_ms = options->timeout_ms,
		.nr_servers = 1,
		.servers = (uintptr_t)address,
	};
	int ret;

	if (options->key) {
		arg.flags |= RSWAP_ATTACH_KEYED;
		memcpy(arg.key, options->key->bytes, sizeof(arg.key));
	}
	ret = rswap_control(RSWAP_IOC_ATTACH, &arg);
	sodium_memzero(arg.key, sizeof(arg.key));

	*no_connection = ret && arg.failure == RSWAP_FAIL_CONNECT;
	return ret ? explain_attach(err, &arg, options->servers[0], address, -ret) : 0;
}

/* Errors of an address that this machine cannot use at all, as with IPv6 turned off. */
static bool is_unusable(int code)
{
	return code == ENETUNREACH || code == EADDRNOTAVAIL || code == EAFNOSUPPORT;
}

int rswap_attach(const struct rswap_attach_options *options, struct rswap_error *err)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	struct rswap_error best = { }, latest;
	bool no_connection = true;
	int count, ret;

	ret = rswap_check_attach(options, err);
	if (ret)
		return ret;
	count = rswap_resolve(options->servers[0], addresses, err);
	if (count < 0)
		return count;

	for (int i = 0; i < count && no_connection; i++) {
		if (!attach_to(options, &addresses[i], &no_connection, &latest))
			return 0;
		if (!i || !no_connection || !is_unusable(latest.code))
			best = latest;
	}
	return rswap_fail(err, best.code, "%s", best.message);
}

static int explain_detach(struct rswap_error *err, unsigned int index, int code)
{
	char action[32];

	/* With no module there is no device, and loading one would not help. */
	if (code == ENXIO || code == ENODEV)
		return rswap_fail_no_device(err, index);
	if (code == EBUSY && rswap_is_swap("", index))
		return rswap_fail(err, code,
				  "rswap%u is in use as swap; run 'swapoff /dev/rswap%u' first",
				  index, index);
	if (code == EBUSY)
		return rswap_fail(err, code, "rswap%u is in use; %s (see 'fuser -v /dev/rswap%u')",
				  index, "unmount it, or end what holds it open", index);

	snprintf(action, sizeof(action), "detach " RSWAP_NAME_FORMAT, index);
	return rswap_explain_control(err, action, code);
}

int rswap_detach(unsigned int index, uint32_t flags, uint32_t *result, struct rswap_error *err)
{
	struct rswap_ioc_detach arg = { .size = sizeof(arg), .flags = flags, .index = index };
	int ret = check_index(index, err);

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
