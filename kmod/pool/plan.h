/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PLAN_H
#define _RSWAP_PLAN_H

#include "map/region.h"

/* New homes, chosen and not yet made. Sets of links have a bit for each index. */
struct rswap_plan {
	struct rswap_device *dev;
	const struct rswap_link *emptied;	/* its homes do not count; may be NULL */
	u64 links;				/* that may get homes */
	u64 load[RSWAP_MAX_SERVERS];		/* in pages, with the new homes */
	u64 capacity[RSWAP_MAX_SERVERS];
	u64 unplaced;				/* pages of homes that found no server */
	struct rswap_plan_region {
		u64 present;	/* the links that it has a home on */
		u64 gains;
		u8 gives_up;	/* homes, once it has the new one */
	} regions[];
};

#define rswap_for_each_index(index, set) rswap_for_each_page(index, set)

/* For all of these the placement lock is held. */
int rswap_plan_init(struct rswap_device *dev);
struct rswap_plan *rswap_plan_begin(struct rswap_device *dev, const struct rswap_link *emptied);
void rswap_plan_offer(struct rswap_plan *plan, const struct rswap_link *link, u64 available);
void rswap_plan_survey(struct rswap_plan *plan);
unsigned int rswap_plan_wanted(const struct rswap_device *dev, const struct rswap_region *region,
			       const struct rswap_link *emptied);
void rswap_plan_complete(struct rswap_plan *plan);
void rswap_plan_fill(struct rswap_plan *plan, const struct rswap_link *link);
u64 rswap_plan_largest(const struct rswap_plan *plan);
u64 rswap_plan_size(const struct rswap_plan *plan, const struct rswap_link *link);
void rswap_plan_reserve(struct rswap_plan *plan);
void rswap_plan_commit(struct rswap_plan *plan);

u64 rswap_link_needs(struct rswap_device *dev, const struct rswap_link *link);

#endif /* _RSWAP_PLAN_H */
