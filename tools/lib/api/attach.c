// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Making /dev/rswapN.
 */

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "internal.h"

/* The addresses of one server, which are tried in turn. */
struct candidates {
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	int count;
	int next;
	struct rswap_error error;	/* the most telling so far */
};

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

int rswap_check_size(uint64_t bytes, struct rswap_error *err)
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

int rswap_check_timeout(uint64_t ms, struct rswap_error *err)
{
	char min[RSWAP_TIME_STRLEN], max[RSWAP_TIME_STRLEN];

	if (!ms || (ms >= RSWAP_MIN_TIMEOUT_MS && ms <= (uint64_t)RSWAP_MAX_TIMEOUT_MS))
		return 0;
	return rswap_fail(err, EINVAL, "the timeout is too %s; give %s to %s, or 0 for none",
			  ms < RSWAP_MIN_TIMEOUT_MS ? "short" : "long",
			  rswap_format_time(1000 * (uint64_t)RSWAP_MIN_TIMEOUT_MS, min),
			  rswap_format_time(1000 * (uint64_t)RSWAP_MAX_TIMEOUT_MS, max));
}

static int check_servers(const struct rswap_attach_options *options, struct rswap_error *err)
{
	int ret = 0;

	if (!options->nr_servers || options->nr_servers > RSWAP_MAX_SERVERS || !options->servers)
		return rswap_fail(err, EINVAL, "a device has 1 to %d servers; name that many",
				  RSWAP_MAX_SERVERS);
	if (options->copies > RSWAP_MAX_COPIES)
		return rswap_fail(err, EINVAL, "%u copies are too many; keep at most %d",
				  options->copies, RSWAP_MAX_COPIES);
	if (options->copies > options->nr_servers)
		return rswap_fail(err, EINVAL, "%u copies need as many servers, not %zu; %s",
				  options->copies, options->nr_servers,
				  "name more servers, or keep fewer copies");

	for (size_t i = 0; i < options->nr_servers && !ret; i++)
		ret = rswap_check_address(options->servers[i] ?: "", err);
	return ret;
}

int rswap_check_attach(const struct rswap_attach_options *options, struct rswap_error *err)
{
	int ret = check_struct_size(options, err);

	if (ret)
		return ret;
	if (options->flags & ~RSWAP_ATTACH_ENCRYPT)
		return rswap_fail(err, EINVAL, "an attach flag is unknown to librswap %s; %s",
				  rswap_version(), "upgrade it");
	if (options->streams > RSWAP_MAX_STREAMS)
		return rswap_fail(err, EINVAL, "%u streams are too many; use at most %d",
				  options->streams, RSWAP_MAX_STREAMS);

	return rswap_check_index(options->index, err) ?:
	       rswap_check_size(options->bytes, err) ?:
	       rswap_check_timeout(options->timeout_ms, err) ?:
	       check_servers(options, err);
}

int rswap_explain_dial(struct rswap_error *err, const char *server,
		       const struct rswap_address *address, enum rswap_failure failure, int code,
		       uint64_t detail)
{
	char numeric[RSWAP_ADDRESS_STRLEN], text[2 * RSWAP_ADDRESS_STRLEN];

	if (strstr(rswap_format_address(address, numeric), server))
		snprintf(text, sizeof(text), "%s", numeric);
	else
		snprintf(text, sizeof(text), "%.64s (%s)", server, numeric);
	return rswap_explain_failure(err, text, failure, code, detail);
}

/* Not if this machine cannot use the address at all, as with IPv6 turned off. */
bool rswap_error_is_better(enum rswap_failure failure, int code)
{
	return failure != RSWAP_FAIL_CONNECT ||
	       (code != ENETUNREACH && code != EADDRNOTAVAIL && code != EAFNOSUPPORT);
}

static int explain(struct rswap_error *err, const struct rswap_attach_options *options,
		   const struct rswap_ioc_attach *arg, const struct rswap_address *addresses,
		   int code)
{
	char text[32], size[RSWAP_SIZE_STRLEN];

	if (arg->failure == RSWAP_FAIL_SPILL)
		return rswap_explain_spill(err, options->spill, code, arg->detail);
	if (arg->failure == RSWAP_FAIL_POOL_FULL)
		return rswap_fail(err, code, "the servers have room for a device of %s%s; %s",
				  rswap_format_size(arg->detail, size),
				  arg->copies > 1 ? " with that many copies" : "",
				  "ask for less, or name more servers");
	if (arg->failure != RSWAP_FAIL_NONE)
		return rswap_explain_dial(err, options->servers[arg->failed_server],
					  &addresses[arg->failed_server], arg->failure, code,
					  arg->detail);
	if (code == EEXIST)
		return rswap_fail(err, code,
				  "rswap%u already exists; choose another name, or detach it first",
				  arg->index);

	snprintf(text, sizeof(text), "attach " RSWAP_NAME_FORMAT, arg->index);
	return rswap_explain_control(err, text, code);
}

/* Goes on to a server's next address for as long as one takes no connection. */
static int attach_through(const struct rswap_attach_options *options, struct rswap_ioc_attach *arg,
			  struct candidates *candidates, struct rswap_error *err)
{
	struct rswap_address addresses[RSWAP_MAX_SERVERS];
	struct candidates *failed;

	arg->servers = (uintptr_t)addresses;
	do {
		int ret;

		for (size_t i = 0; i < options->nr_servers; i++)
			addresses[i] = candidates[i].addresses[candidates[i].next];
		arg->failure = RSWAP_FAIL_NONE;
		ret = rswap_control(RSWAP_IOC_ATTACH, arg);
		if (!ret)
			return 0;

		failed = &candidates[arg->failed_server];
		if (!failed->next++ || rswap_error_is_better(arg->failure, -ret))
			explain(&failed->error, options, arg, addresses, -ret);
	} while (arg->failure == RSWAP_FAIL_CONNECT && failed->next < failed->count);

	return rswap_fail(err, failed->error.code, "%s", failed->error.message);
}

static int attach_to(const struct rswap_attach_options *options, struct candidates *candidates,
		     struct rswap_error *err)
{
	struct rswap_ioc_attach arg = {
		.size = sizeof(arg),
		.flags = options->flags,
		.index = options->index,
		.streams = options->streams,
		.bytes = whole_pages(options->bytes),
		.timeout_ms = options->timeout_ms,
		.nr_servers = options->nr_servers,
		.copies = options->copies,
	};
	int ret;

	if (options->spill) {
		arg.flags |= RSWAP_ATTACH_SPILL;
		arg.spill_fd = rswap_spill_open(options->spill, err);
		if (arg.spill_fd < 0)
			return arg.spill_fd;
	}
	if (options->key) {
		arg.flags |= RSWAP_ATTACH_KEYED;
		memcpy(arg.key, options->key->bytes, sizeof(arg.key));
	}
	rswap_owner(options->index, arg.owner);

	ret = attach_through(options, &arg, candidates, err);
	sodium_memzero(arg.key, sizeof(arg.key));
	if (options->spill)
		close(arg.spill_fd);
	return ret;
}

int rswap_attach(const struct rswap_attach_options *options, struct rswap_error *err)
{
	int ret = rswap_check_attach(options, err);
	struct candidates *candidates;

	if (ret)
		return ret;
	candidates = calloc(options->nr_servers, sizeof(*candidates));
	if (!candidates)
		return rswap_fail(err, ENOMEM, "out of memory; free some, and try again");

	for (size_t i = 0; i < options->nr_servers && ret >= 0; i++) {
		ret = rswap_resolve(options->servers[i], candidates[i].addresses, err);
		candidates[i].count = ret;
	}
	if (ret >= 0)
		ret = attach_to(options, candidates, err);
	free(candidates);
	return ret;
}
