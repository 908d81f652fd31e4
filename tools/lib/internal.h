/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * What rswap's own programs share. They link the library's objects; the shared
 * library exports none of this.
 */
#ifndef RSWAP_INTERNAL_H
#define RSWAP_INTERNAL_H

#include <sys/socket.h>

#include "librswap.h"

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#endif

#ifndef __printf
#define __printf(fmt, first)	__attribute__((__format__(__printf__, fmt, first)))
#endif

/* error.c */

/*
 * Fills in @err, unless it is NULL, and returns -@code. The message comes out as
 * one printable line whatever the arguments hold, and they may point into @err.
 * Quote what a user typed with a precision, so that it cannot crowd out the rest.
 */
int rswap_fail(struct rswap_error *err, int code, const char *fmt, ...) __printf(3, 4);

/* Replaces control characters, and bytes that are not UTF-8, with '?'. */
void rswap_make_printable(char *text);

/* Words a failed dial of @server. @code is a positive errno; returns -@code. */
int rswap_explain_failure(struct rswap_error *err, const char *server, enum rswap_failure failure,
			  int code, uint64_t detail);

/* units.c */

#define RSWAP_SIZE_STRLEN	24
#define RSWAP_TIME_STRLEN	32

/* "512 B", "1.5 GiB": rounded down to two decimals, so the amount shown always fits. */
const char *rswap_format_size(uint64_t bytes, char text[RSWAP_SIZE_STRLEN]);

/* "250 us", "1.5 s", "3 h 20 min" */
const char *rswap_format_time(uint64_t us, char text[RSWAP_TIME_STRLEN]);

/* address.c */

socklen_t rswap_address_to_sockaddr(const struct rswap_address *address,
				    struct sockaddr_storage *storage);
void rswap_address_from_sockaddr(struct rswap_address *address, const struct sockaddr *sa);

/* lookup.c */

#define RSWAP_LOOKUP_SECONDS	4

/* Returns how many addresses of @host it stored, at least one, all with port 0. */
int rswap_lookup(const char *host, struct rswap_address addresses[RSWAP_MAX_ADDRESSES],
		 struct rswap_error *err);

#endif /* RSWAP_INTERNAL_H */
