/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Servers that are reached over TCP. This is all that is seen of this folder.
 */
#ifndef _RSWAP_TCP_H
#define _RSWAP_TCP_H

#include "target/target.h"

struct rswap_tcp;

struct rswap_tcp *rswap_tcp_create(struct rswap_base *base, struct rswap_targets *targets,
				   const struct rswap_ioc_attach *arg);
void rswap_tcp_destroy(struct rswap_tcp *tcp);
void rswap_tcp_exit(void);

struct rswap_target *rswap_tcp_create_target(struct rswap_tcp *tcp,
					     const struct rswap_address *address);
int rswap_tcp_check_address(const struct rswap_address *address);
bool rswap_tcp_has_address(struct rswap_target *target, const struct rswap_address *address);

#endif /* _RSWAP_TCP_H */
