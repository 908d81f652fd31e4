// SPDX-License-Identifier: LGPL-2.1-or-later

#include <errno.h>
#include <string.h>

#include <rswap_wire.h>

#include "lending.h"

/* One page of the pager's. A device takes a MiB at a time. */
#define MIN_SHARE_BYTES		(64ULL << 10)
/* A bare number below this was most likely meant as KiB or MiB. */
#define MIN_BARE_BYTES		(64ULL << 20)
/* Page tables take a 512th. */
#define OVERHEAD_SHARE		256

int rswap_parse_share(const char *text, uint64_t *pages, struct rswap_error *err)
{
	char size[RSWAP_SIZE_STRLEN];
	uint64_t bytes;

	if (rswap_parse_size(text, &bytes, err))
		return -EINVAL;
	*pages = bytes / RSWAP_PAGE_SIZE;
	if (!*pages)
		return rswap_fail(err, EINVAL, "that is less than one page; add a unit, as in 16G");
	if (bytes < MIN_SHARE_BYTES)
		return rswap_fail(err, EINVAL, "%s is too little for any device; %s",
				  rswap_format_size(bytes, size), "add a unit, as in 16G");
	return 0;
}

int rswap_doubt_share(const char *text, struct rswap_error *doubt)
{
	bool bare = !text[strspn(text, "0123456789., \t")];
	char size[RSWAP_SIZE_STRLEN];
	uint64_t bytes;

	if (rswap_parse_size(text, &bytes, NULL) ||
	    bytes >= (bare ? MIN_BARE_BYTES : RSWAP_MIN_DEVICE_BYTES))
		return 0;
	return rswap_fail(doubt, EINVAL, "'%.64s' is only %s; give more, with a unit, as in 16G",
			  text, rswap_format_size(bytes, size));
}

int rswap_doubt_listen(const char *text, const struct rswap_address *address,
		       struct rswap_error *doubt)
{
	char found[RSWAP_ADDRESS_STRLEN];

	if (!rswap_is_loopback(address) || !rswap_is_host_name(text) ||
	    strcasestr(text, "localhost") || strcasestr(text, "loopback"))
		return 0;
	return rswap_fail(doubt, EINVAL, "%.80s is %s here, which no other machine can reach; %s",
			  text, rswap_format_address(address, found),
			  "listen on 0.0.0.0 or on a network's address, or mend /etc/hosts");
}

int rswap_doubt_limit(const char *server, uint64_t bytes, uint64_t limit,
		      struct rswap_error *doubt)
{
	char size[RSWAP_SIZE_STRLEN], most[RSWAP_SIZE_STRLEN];

	if (!limit || (bytes < limit && bytes / OVERHEAD_SHARE < limit - bytes))
		return 0;
	return rswap_fail(doubt, ENOMEM, "%.80s lends %s under a memory limit of %s, so %s; %s",
			  server, rswap_format_size(bytes, size), rswap_format_size(limit, most),
			  "it is killed or stalls as it fills",
			  "lower its size, or raise memory.max and memory.high of its cgroups");
}
