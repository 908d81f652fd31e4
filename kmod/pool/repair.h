/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_REPAIR_H
#define _RSWAP_REPAIR_H

#include "internal.h"

enum rswap_repair_result {
	RSWAP_REPAIR_IDLE,	/* nothing is to be copied to a home in reach */
	RSWAP_REPAIR_STUCK,	/* something is, and none of it could be started */
	RSWAP_REPAIR_STARTED,
	RSWAP_REPAIR_MORE,	/* its time ran out */
};

/* For these the pool is locked. */
enum rswap_repair_result rswap_repair(struct rswap_pool *pool);
u64 rswap_repair_only_on(struct rswap_pool *pool, const struct rswap_server *server);

#endif /* _RSWAP_REPAIR_H */
