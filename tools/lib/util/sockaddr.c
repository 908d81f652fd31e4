// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * struct rswap_address, to and from the form that sockets take.
 */

#include <netinet/in.h>
#include <string.h>

#include "internal.h"

socklen_t rswap_address_to_sockaddr(const struct rswap_address *address,
				    struct sockaddr_storage *storage)
{
	struct sockaddr_in6 in6 = {
		.sin6_family = AF_INET6,
		.sin6_port = htons(address->port),
		.sin6_scope_id = address->scope_id,
	};
	struct sockaddr_in in = { .sin_family = AF_INET, .sin_port = htons(address->port) };

	memset(storage, 0, sizeof(*storage));
	if (address->family == AF_INET6) {
		memcpy(&in6.sin6_addr, address->bytes, sizeof(in6.sin6_addr));
		memcpy(storage, &in6, sizeof(in6));
		return sizeof(in6);
	}
	memcpy(&in.sin_addr, address->bytes, sizeof(in.sin_addr));
	memcpy(storage, &in, sizeof(in));
	return sizeof(in);
}

void rswap_address_from_sockaddr(struct rswap_address *address, const struct sockaddr *sa)
{
	struct sockaddr_in6 in6;
	struct sockaddr_in in;

	*address = (struct rswap_address){ .family = sa->sa_family };
	if (sa->sa_family == AF_INET6) {
		memcpy(&in6, sa, sizeof(in6));
		address->port = ntohs(in6.sin6_port);
		address->scope_id = in6.sin6_scope_id;
		memcpy(address->bytes, &in6.sin6_addr, sizeof(in6.sin6_addr));
	} else if (sa->sa_family == AF_INET) {
		memcpy(&in, sa, sizeof(in));
		address->port = ntohs(in.sin_port);
		memcpy(address->bytes, &in.sin_addr, sizeof(in.sin_addr));
	}
}
