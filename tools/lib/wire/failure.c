// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Words for a dial that failed, whether the module or a program made it.
 */

#include <errno.h>
#include <string.h>

#include <rswap_wire.h>

#include "internal.h"

static const char *connect_advice(int code)
{
	switch (code) {
	case ECONNREFUSED:
		return "check that rswapd runs there and listens on that address and port";
	case ETIMEDOUT:
	case EHOSTUNREACH:
	case EHOSTDOWN:
		return "check that the host is up and that no firewall blocks the port";
	case EACCES:
	case EPERM:
		return "check this machine's firewall and security policy";
	default:
		return "check the address, and this machine's network and routes";
	}
}

int rswap_explain_failure(struct rswap_error *err, const char *server, enum rswap_failure failure,
			  int code, uint64_t detail)
{
	char size[RSWAP_SIZE_STRLEN];

	switch (failure) {
	case RSWAP_FAIL_CONNECT:
		return rswap_fail(err, code, "cannot connect to %s: %s; %s",
				  server, strerror(code), connect_advice(code));
	case RSWAP_FAIL_SILENT:
		return rswap_fail(err, code, "%s took the connection but did not answer; %s",
				  server, "check that this is rswapd's port, and that it runs");
	case RSWAP_FAIL_HUNG_UP:
		return rswap_fail(err, code, "%s closed the connection during the handshake; %s",
				  server, "check that this is rswapd's port, and see its log");
	case RSWAP_FAIL_PROTOCOL:
		return rswap_fail(err, code, "%s does not speak the rswap protocol; %s",
				  server, "check the host and the port");
	case RSWAP_FAIL_VERSION:
		return rswap_fail(err, code,
				  "%s speaks protocol version %u, not %d; upgrade %s",
				  server, (unsigned int)detail, RSWAP_WIRE_VERSION,
				  detail > RSWAP_WIRE_VERSION ? "rswap here" : "the server");
	case RSWAP_FAIL_KEY_WRONG:
		return rswap_fail(err, code, "wrong key for %s; %s",
				  server, "use a copy of the key file that its rswapd was given");
	case RSWAP_FAIL_KEY_NEEDED:
		return rswap_fail(err, code, "%s needs a key; %s",
				  server, "give a copy of its key file with --key-file");
	case RSWAP_FAIL_KEY_UNUSED:
		return rswap_fail(err, code, "%s has no key, so it cannot prove who it is; %s",
				  server, "start its rswapd with the key, or leave out --key-file");
	case RSWAP_FAIL_FULL:
		return rswap_fail(err, code, "%s is too full: it has %s left to reserve; %s",
				  server, rswap_format_size(detail, size),
				  "ask for less, or give its rswapd a larger --size");
	case RSWAP_FAIL_BUSY:
		return rswap_fail(err, code, "%s has too many connections or clients; %s",
				  server, "try again later, or use another server");
	case RSWAP_FAIL_REFUSED:
		return rswap_fail(err, code, "%s refused the request with status %u; %s",
				  server, (unsigned int)detail, "see its log");
	case RSWAP_FAIL_TABLE:
		return rswap_fail(err, code, "%s; ask for %s or less",
				  "this machine has too little RAM to keep track of so many pages",
				  rswap_format_size(detail, size));
	case RSWAP_FAIL_QUOTA:
		return rswap_fail(err, code, "%s lets this machine reserve only %s more; %s",
				  server, rswap_format_size(detail, size),
				  "ask for less, or give its rswapd a larger --quota");
	case RSWAP_FAIL_DUPLICATE:
		return rswap_fail(err, code, "%s is a server of the device already, %s", server,
				  "perhaps under another address; name each server once");
	case RSWAP_FAIL_CIPHER:
		return rswap_fail(err, code, "this kernel has no AES-GCM; %s",
				  "try 'modprobe gcm', or leave out --encrypt");
	default:
		break;
	}
	return rswap_fail(err, code, "cannot use %s: %s", server, strerror(code));
}
