// SPDX-License-Identifier: GPL-2.0
/*
 * Quantiles of latency histograms.
 */

#include "unit.h"

static void known_histograms(void **state)
{
	struct rswap_bucket buckets[] = { { 8, 0 }, { 16, 50 }, { 64, 49 }, { 4096, 1 } };
	struct rswap_latency latency = { .count = 100, .nr_buckets = 4, .buckets = buckets };

	assert_int_equal(rswap_latency_quantile(&latency, 0), 16);
	assert_int_equal(rswap_latency_quantile(&latency, 500), 16);
	assert_int_equal(rswap_latency_quantile(&latency, 501), 64);
	assert_int_equal(rswap_latency_quantile(&latency, 990), 64);
	assert_int_equal(rswap_latency_quantile(&latency, 991), 4096);
	assert_int_equal(rswap_latency_quantile(&latency, 5000), 4096);
	assert_int_equal(rswap_latency_quantile(&(struct rswap_latency){ }, 500), 0);
}

/* Enough requests are below the answer, and too few below the limit before it. */
static void the_quantile_is_the_lowest_limit_that_holds(void **state)
{
	for (int round = 0; round < PROPERTY_ROUNDS; round++) {
		struct rswap_bucket buckets[16];
		struct rswap_latency latency = { .buckets = buckets };
		unsigned int permille = 1 + random_below(1000);
		__uint128_t below = 0, needed;
		uint64_t limit;

		latency.nr_buckets = 1 + random_below(ARRAY_SIZE(buckets));
		for (size_t i = 0; i < latency.nr_buckets; i++) {
			buckets[i].limit_us = i + 1;
			buckets[i].count = 1 + (round & 1 ? random_below(5) : random_u64() / 17);
			latency.count += buckets[i].count;
		}
		needed = (__uint128_t)latency.count * permille;

		limit = rswap_latency_quantile(&latency, permille);
		assert_in_range(limit, 1, latency.nr_buckets);
		for (size_t i = 0; i < latency.nr_buckets; i++) {
			below += buckets[i].count;
			assert_int_equal(below * 1000 >= needed, buckets[i].limit_us >= limit);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(known_histograms),
		property_test(the_quantile_is_the_lowest_limit_that_holds),
	};

	return cmocka_run_group_tests_name("latency", tests, NULL, NULL) != 0;
}
