/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PLAN_H
#define _RSWAP_PLAN_H

#include "internal.h"

/* New homes, chosen and not yet made. Sets of servers have a bit for each index. */
struct rswap_plan {
	struct rswap_pool *pool;
	struct rswap_map *map;
	const struct rswap_server *emptied;	/* its homes do not count; may be NULL */
	u64 servers;				/* that may get homes */
	u64 load[RSWAP_MAX_SERVERS];		/* in pages, with the new homes */
	u64 capacity[RSWAP_MAX_SERVERS];
	u64 unplaced;				/* pages of homes that found no server */
	struct rswap_plan_region {
		u64 present;	/* the servers that it has a home on */
		u64 gains;
		u8 gives_up;	/* homes, once it has the new one */
	} regions[];
};

#define rswap_for_each_index(index, set) rswap_for_each_page(index, set)

/* For all of these the pool is locked. */
int rswap_plan_init(struct rswap_pool *pool);
struct rswap_plan *rswap_plan_begin(struct rswap_pool *pool, const struct rswap_server *emptied);
void rswap_plan_offer(struct rswap_plan *plan, const struct rswap_server *server, u64 available);
void rswap_plan_survey(struct rswap_plan *plan);
unsigned int rswap_plan_wanted(const struct rswap_pool *pool, const struct rswap_region *region,
			       const struct rswap_server *emptied);
void rswap_plan_complete(struct rswap_plan *plan);
void rswap_plan_fill(struct rswap_plan *plan, const struct rswap_server *server);
u64 rswap_plan_largest(const struct rswap_plan *plan);
u64 rswap_plan_size(const struct rswap_plan *plan, const struct rswap_server *server);
void rswap_plan_reserve(struct rswap_plan *plan);
void rswap_plan_commit(struct rswap_plan *plan);

u64 rswap_server_needs(struct rswap_pool *pool, const struct rswap_server *server);

#endif /* _RSWAP_PLAN_H */
