/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * librswap: manage rswap devices and talk to rswap servers.
 *
 * A call that can fail returns 0 or a negative errno, and describes the failure
 * in @err unless that is NULL. The library never prints and never exits.
 */
#ifndef LIBRSWAP_H
#define LIBRSWAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <rswap_ioctl.h>

#ifdef __cplusplus
extern "C" {
#endif

struct rswap_error {
	int code;		/* the positive errno */
	char message[508];	/* one printable line: the cause, the way out */
};

struct rswap_key {
	uint8_t bytes[32];
};

const char *rswap_version(void);

/* What people type */

#define RSWAP_MAX_ADDRESSES	8	/* of one host name */
#define RSWAP_ADDRESS_STRLEN	80

int rswap_parse_size(const char *text, uint64_t *bytes, struct rswap_error *err);
int rswap_parse_time(const char *text, uint64_t *ms, struct rswap_error *err);

/* Looks up HOST[:PORT]. Returns how many addresses it stored, at least one. */
int rswap_resolve(const char *text, struct rswap_address addresses[RSWAP_MAX_ADDRESSES],
		  struct rswap_error *err);
const char *rswap_format_address(const struct rswap_address *address,
				 char text[RSWAP_ADDRESS_STRLEN]);

int rswap_key_load(const char *path, struct rswap_key *key, struct rswap_error *err);

#ifdef __cplusplus
}
#endif

#endif /* LIBRSWAP_H */
