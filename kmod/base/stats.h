/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_STATS_H
#define _RSWAP_STATS_H

#include <linux/percpu.h>
#include <linux/types.h>

/* Four to each power of two, from 1 us to over an hour. */
#define RSWAP_LATENCY_BUCKETS	124

struct rswap_latency {
	u64 total_us;
	u64 buckets[RSWAP_LATENCY_BUCKETS];
};

/* One for each CPU, which alone writes it. rswap(8) says what each counts. All are u64. */
struct rswap_stats {
	u64 used_pages;		/* it falls too, so only the total means anything */
	u64 read_pages;
	u64 written_pages;
	u64 zero_pages;
	u64 freed_pages;
	u64 read_frames;
	u64 write_frames;
	u64 repaired_pages;
	u64 prefetched_pages;
	u64 prefetch_hits;
	u64 checksum_errors;
	u64 io_errors;
	u64 refused_pages;
	struct rswap_latency read;
	struct rswap_latency write;
};

#define rswap_count(base, counter, n)	this_cpu_add((base)->stats->counter, n)

void rswap_latency_record(struct rswap_latency __percpu *latency, u64 ns);
u64 rswap_latency_limit_us(unsigned int bucket);
u64 rswap_stats_total(struct rswap_stats __percpu *stats, size_t offset);

#endif /* _RSWAP_STATS_H */
