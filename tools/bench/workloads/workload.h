/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the workloads share. Each of these exits if it cannot do its job.
 */
#ifndef RSWAP_BENCH_WORKLOAD_H
#define RSWAP_BENCH_WORKLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* It must be a multiple of the machine's, for those who map or protect single pages. */
#ifndef WORKLOAD_PAGE
#define WORKLOAD_PAGE		4096UL
#endif
#define WORKLOAD_MAX_STEPS	1000000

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
/* Aligned for huge pages, and with them only if asked. */
void *workload_map_pages(size_t pages, bool shared, bool huge);

/* No two pages or versions are alike, so a stale or misplaced page shows. Version 0 is zeros. */
void workload_fill_page(void *memory, uint64_t page, uint32_t version);
void workload_check_page(const void *memory, uint64_t page, uint32_t version);

/* The numbers below @count. */
uint32_t *workload_order(size_t count);
void workload_shuffle(uint32_t *items, size_t count, uint64_t *seed);
double workload_seconds(void);

#endif /* RSWAP_BENCH_WORKLOAD_H */
