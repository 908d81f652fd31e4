/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SLOW_H
#define _RSWAP_SLOW_H

#include <linux/types.h>

struct rswap_lane;
struct rswap_link;

enum rswap_direction { RSWAP_READS, RSWAP_WRITES, RSWAP_DIRECTIONS };

/* How long a server takes to answer a frame, in one direction. */
struct rswap_gauge {
	/* Written by any lane with no lock: a sample that is lost does no harm. */
	u32 mean_us;
	u32 worst_us;		/* since the watchdog's last tick */
	atomic64_t partners;	/* the set of links to compare it with */
	u32 strikes;		/* ticks at which it was far behind its partners */

	/* The watchdog's. */
	u32 peak_us;		/* the worst of the last seconds; read by the others */
	u32 calm;		/* ticks since the last strike */
	bool slow;		/* read by anyone */
};

void rswap_slow_init(struct rswap_link *link);
void rswap_slow_sample(struct rswap_lane *lane, u64 ns);
bool rswap_slow_keeps_up(const struct rswap_link *link, u32 best_us);
bool rswap_slow_take_trial(struct rswap_link *link);
void rswap_slow_watch_reads(struct rswap_link *link, u64 others);
bool rswap_slow_judge(struct rswap_link *link);

#endif /* _RSWAP_SLOW_H */
