/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * A server's settings that are likely to be mistakes, as rswapd and "rswap doctor" both
 * word them. Each rswap_doubt_*() returns 0 if it has none, or else fills in @doubt.
 */
#ifndef RSWAP_LIB_LENDING_H
#define RSWAP_LIB_LENDING_H

#include "internal.h"

/* A size or a quota. One that no device could have a part of is refused. */
int rswap_parse_share(const char *text, uint64_t *pages, struct rswap_error *err);
int rswap_doubt_share(const char *text, struct rswap_error *doubt);

/* @address is what @text stands for. A loopback address that is named as such is meant. */
int rswap_doubt_listen(const char *text, const struct rswap_address *address,
		       struct rswap_error *doubt);

/* @server lends @bytes under the memory limit @limit, which is 0 if it has none. */
int rswap_doubt_limit(const char *server, uint64_t bytes, uint64_t limit,
		      struct rswap_error *doubt);

#endif /* RSWAP_LIB_LENDING_H */
