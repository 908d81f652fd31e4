/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_ORDER_H
#define _RSWAP_ORDER_H

#include "record.h"

/* The times of the sampling of one turn. */
struct rswap_order {
	unsigned long start;	/* in jiffies */
	u32 sampled_at;		/* last, in ms from @start; 0: not yet */
	u32 interval;		/* in ms */
};

unsigned long rswap_order_sample(struct rswap_order *order, struct rswap_record *record);
void rswap_order_list(const struct rswap_order *order, struct rswap_record *record,
		      struct list_head *list, bool all);

#endif /* _RSWAP_ORDER_H */
