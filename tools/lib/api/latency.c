// SPDX-License-Identifier: LGPL-2.1-or-later

#include "librswap.h"

uint64_t rswap_latency_quantile(const struct rswap_latency *latency, unsigned int permille)
{
	uint64_t rank, seen = 0;

	if (permille > 1000)
		permille = 1000;

	/* count * permille / 1000, rounded up, in two parts so that nothing overflows */
	rank = latency->count / 1000 * permille + (latency->count % 1000 * permille + 999) / 1000;

	for (size_t i = 0; i < latency->nr_buckets; i++) {
		seen += latency->buckets[i].count;
		if (seen && seen >= rank)
			return latency->buckets[i].limit_us;
	}
	return 0;
}
