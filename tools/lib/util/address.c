// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * HOST[:PORT], to and from struct rswap_address.
 */

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include <rswap_wire.h>

#include "internal.h"

#define BLANKS		" \t\r\n"
#define NAME_CHARS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."

struct endpoint {
	char text[255 + sizeof(":65535")];
	char *host;			/* points into @text */
	struct rswap_address address;	/* AF_UNSPEC, and only the port, if @host is a name */
};

const char *rswap_format_address(const struct rswap_address *address,
				 char text[RSWAP_ADDRESS_STRLEN])
{
	char host[INET6_ADDRSTRLEN], scope[IF_NAMESIZE] = "";

	if (!inet_ntop(address->family, address->bytes, host, sizeof(host)))
		snprintf(host, sizeof(host), "?");

	if (address->family != AF_INET6) {
		snprintf(text, RSWAP_ADDRESS_STRLEN, "%s:%u", host, address->port);
		return text;
	}
	if (address->scope_id && !if_indextoname(address->scope_id, scope))
		snprintf(scope, sizeof(scope), "%u", address->scope_id);
	snprintf(text, RSWAP_ADDRESS_STRLEN, "[%s%s%s]:%u",
		 host, *scope ? "%" : "", scope, address->port);
	return text;
}

/* Returns the number from 1 to @max that @text is, or 0. */
static uint32_t parse_positive(const char *text, uint32_t max)
{
	uint64_t value = 0;

	for (; *text >= '0' && *text <= '9' && value <= max; text++)
		value = value * 10 + (*text - '0');
	return *text || value > max ? 0 : value;
}

/* Ends @text at its first @separator, and returns what followed, or NULL. */
static char *cut(char *text, char separator)
{
	char *at = strchr(text, separator);

	if (!at)
		return NULL;
	*at = '\0';
	return at + 1;
}

static int parse_ipv6(char *host, struct rswap_address *address, struct rswap_error *err)
{
	const char *scope = cut(host, '%');
	struct in6_addr in6;

	if (inet_pton(AF_INET6, host, &in6) != 1)
		return rswap_fail(err, EINVAL,
				  "'%.64s' is not an IPv6 address; write it like [2001:db8::1]:%d",
				  host, RSWAP_DEFAULT_PORT);

	*address = (struct rswap_address){ .family = AF_INET6 };
	memcpy(address->bytes, &in6, sizeof(in6));

	if (!IN6_IS_ADDR_LINKLOCAL(&in6)) {
		if (scope)
			return rswap_fail(err, EINVAL, "%s is not link-local; leave out '%%%.64s'",
					  host, scope);
		return 0;
	}
	if (!scope)
		return rswap_fail(err, EINVAL,
				  "%s is link-local; name its interface, like [%s%%eth0]",
				  host, host);

	address->scope_id = if_nametoindex(scope);
	if (!address->scope_id)
		address->scope_id = parse_positive(scope, INT32_MAX);
	if (!address->scope_id)
		return rswap_fail(err, EINVAL,
				  "there is no network interface '%.64s'; 'ip link' lists them",
				  scope);
	return 0;
}

static int parse_ipv4_or_name(const char *host, struct rswap_address *address,
			      struct rswap_error *err)
{
	struct in_addr in;

	*address = (struct rswap_address){ .family = AF_UNSPEC };
	if (inet_pton(AF_INET, host, address->bytes) == 1) {
		address->family = AF_INET;
		return 0;
	}

	if (host[strspn(host, NAME_CHARS)])
		return rswap_fail(err, EINVAL, "'%.64s' is not a host name; write HOST[:PORT]",
				  host);

	/* The resolver would take "7927" or "10.0.0.010", and reach an unintended host. */
	if (!host[strspn(host, "0123456789.")] || inet_aton(host, &in))
		return rswap_fail(err, EINVAL, "'%.64s' is not an IPv4 address; %s", host,
				  "write four numbers up to 255, with no leading zeros");
	return 0;
}

/* Cuts @text up in place. @port is NULL if there is none. Returns false if malformed. */
static bool split(char *text, char **host, char **port, bool *ipv6)
{
	char *rest;

	if (*text != '[') {
		*host = text;
		*ipv6 = strchr(text, ':') != strrchr(text, ':');
		*port = *ipv6 ? NULL : cut(text, ':');
		return **host;
	}

	rest = cut(text, ']');
	if (!rest || (*rest && *rest != ':'))
		return false;
	*host = text + 1;
	*ipv6 = true;
	*port = *rest ? rest + 1 : NULL;
	return true;
}

static int parse_endpoint(const char *text, struct endpoint *end, struct rswap_error *err)
{
	const char *start = text + strspn(text, BLANKS);
	size_t len = strlen(start);
	char *port_text;
	uint16_t port;
	bool ipv6;
	int ret;

	while (len && strchr(BLANKS, start[len - 1]))
		len--;
	if (len >= sizeof(end->text))
		return rswap_fail(err, EINVAL, "'%.64s...' is too long; write HOST[:PORT]", text);
	memcpy(end->text, start, len);
	end->text[len] = '\0';

	if (strchr(end->text, '/') || !split(end->text, &end->host, &port_text, &ipv6))
		return rswap_fail(err, EINVAL,
				  "'%.64s' is not an address; write HOST[:PORT] or [IPV6][:PORT]",
				  text);

	port = port_text ? parse_positive(port_text, UINT16_MAX) : RSWAP_DEFAULT_PORT;
	if (!port)
		return rswap_fail(err, EINVAL,
				  "'%.64s' is not a port; give a number from 1 to 65535",
				  port_text);

	ret = ipv6 ? parse_ipv6(end->host, &end->address, err) :
		     parse_ipv4_or_name(end->host, &end->address, err);
	end->address.port = port;
	return ret;
}

int rswap_check_address(const char *text, struct rswap_error *err)
{
	struct endpoint end;

	return parse_endpoint(text, &end, err);
}

bool rswap_is_host_name(const char *text)
{
	const char *host = text + strspn(text, BLANKS);
	size_t len = strcspn(host, ":" BLANKS);

	return *host != '[' && strchr(host, ':') == strrchr(host, ':') &&
	       strspn(host, "0123456789.") < len;
}

bool rswap_is_loopback(const struct rswap_address *address)
{
	struct in6_addr in6;

	if (address->family != AF_INET6)
		return address->bytes[0] == IN_LOOPBACKNET;
	memcpy(&in6, address->bytes, sizeof(in6));
	return IN6_IS_ADDR_LOOPBACK(&in6) ||
	       (IN6_IS_ADDR_V4MAPPED(&in6) && address->bytes[12] == IN_LOOPBACKNET);
}

int rswap_resolve(const char *text, struct rswap_address addresses[RSWAP_MAX_ADDRESSES],
		  struct rswap_error *err)
{
	struct endpoint end = { };
	int ret = parse_endpoint(text, &end, err);

	if (ret)
		return ret;
	if (end.address.family != AF_UNSPEC) {
		addresses[0] = end.address;
		return 1;
	}

	ret = rswap_lookup(end.host, addresses, err);
	for (int i = 0; i < ret; i++)
		addresses[i].port = end.address.port;
	return ret;
}
