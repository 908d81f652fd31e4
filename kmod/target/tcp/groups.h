/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_GROUPS_H
#define _RSWAP_GROUPS_H

#include <linux/smp.h>

/* Each costs two connections to each server, which has only so many for all its clients. */
#define RSWAP_MAX_GROUPS	8U

/* The CPUs, in groups that share the lanes for faults and for prefetch. Constant. */
struct rswap_groups {
	unsigned int count;
	int nodes[RSWAP_MAX_GROUPS];
	u8 *of_cpu;
};

/* Any is right, so the caller may be moved meanwhile. */
static inline unsigned int rswap_group_here(const struct rswap_groups *groups)
{
	return groups->of_cpu[raw_smp_processor_id()];
}

int rswap_groups_init(struct rswap_groups *groups);
void rswap_groups_destroy(struct rswap_groups *groups);

#endif /* _RSWAP_GROUPS_H */
