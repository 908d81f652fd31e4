/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_RECLAIMER_H
#define _RSWAP_RECLAIMER_H

#include <linux/sched.h>

/* A process that has reclaimed in this stall. Sizes are in the machine's pages. */
struct rswap_reclaimer {
	pid_t tgid;		/* 0: unused */
	bool waits;		/* its last write was not refused */
	u64 start_time;		/* tells it from a later one with that number */
	unsigned long seen_at;	/* in jiffies */
	unsigned long first_size;
	unsigned long size;
	unsigned long swapped;	/* includes pages whose write was refused */
	unsigned long drawn;	/* from the headroom */

	/* Pages of one full cgroup that it was refused, for all that is known in one fault. */
	unsigned long refused;
	const void *memcg;	/* only ever compared */
	pid_t thread;
	unsigned long faults;	/* of that */
};

/* Its user keeps the calls apart. Only the first two sleep. */
struct rswap_reclaimers {
	struct rswap_reclaimer *entries;
	unsigned int bits;	/* of a set's number */
};

int rswap_reclaimers_init(struct rswap_reclaimers *all);
void rswap_reclaimers_destroy(struct rswap_reclaimers *all);
void rswap_reclaimers_clear(struct rswap_reclaimers *all);
struct rswap_reclaimer *rswap_reclaimer_current(struct rswap_reclaimers *all);
bool rswap_reclaimer_grows(const struct rswap_reclaimer *entry);
bool rswap_reclaimer_is_job(const struct rswap_reclaimer *entry);
bool rswap_reclaimer_at_limit(struct rswap_reclaimer *entry, struct page *page,
			      unsigned long pages);
struct task_struct *rswap_reclaimers_largest_grower(const struct rswap_reclaimers *all);

#endif /* _RSWAP_RECLAIMER_H */
