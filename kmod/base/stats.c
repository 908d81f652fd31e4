// SPDX-License-Identifier: GPL-2.0
/*
 * Counters and latency histograms.
 */
#include <linux/cpumask.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/time64.h>

#include "stats.h"

/* Below 4 us a bucket is the time itself; above, the exponent and two more bits. */
static unsigned int rswap_latency_bucket(u32 us)
{
	unsigned int shift;

	if (us < 4)
		return us;
	shift = ilog2(us) - 2;
	return 4 * shift + (us >> shift);
}

/* The first time that is too long for @bucket. */
u64 rswap_latency_limit_us(unsigned int bucket)
{
	if (bucket < 4)
		return bucket + 1;
	return (u64)(bucket % 4 + 5) << (bucket / 4 - 1);
}

/* Any context. */
void rswap_latency_record(struct rswap_latency __percpu *latency, u64 ns)
{
	u64 us = div_u64(ns, NSEC_PER_USEC);

	this_cpu_add(latency->total_us, us);
	this_cpu_inc(latency->buckets[rswap_latency_bucket(min_t(u64, us, U32_MAX))]);
}

/* Adds up, over all CPUs, the counter at @offset in struct rswap_stats. */
u64 rswap_stats_total(struct rswap_stats __percpu *stats, size_t offset)
{
	u64 total = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		total += READ_ONCE(*(u64 *)((void *)per_cpu_ptr(stats, cpu) + offset));
	return total;
}
