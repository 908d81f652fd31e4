/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the workloads share. Each of these exits if it cannot do its job.
 */
#ifndef RSWAP_BENCH_WORKLOAD_H
#define RSWAP_BENCH_WORKLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WORKLOAD_PAGE	4096UL

/* A bijection whose results look random. */
static inline uint64_t workload_mix(uint64_t x)
{
	x = (x ^ x >> 31) * 0x9e3779b97f4a7c15;
	x = (x ^ x >> 29) * 0xbf58476d1ce4e5b9;
	return x ^ x >> 32;
}

/* Whole pages, from one page to 1 TiB. */
size_t workload_size(const char *text);
uint64_t workload_number(const char *text, uint64_t max);
void *workload_map(size_t bytes);
void workload_shuffle(uint32_t *items, size_t count, uint64_t *seed);
double workload_seconds(void);

#endif /* RSWAP_BENCH_WORKLOAD_H */
