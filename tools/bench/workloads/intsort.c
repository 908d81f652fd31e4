// SPDX-License-Identifier: GPL-2.0
/*
 * intsort SIZE ROUNDS: sorts random 32-bit keys, held in words, by radix.
 * The result must be in order, and have the same sum of hashes as the input.
 */
#include <err.h>

#include "workload.h"

#define DIGIT_BITS	8
#define KEY_BITS	32
#define BUCKETS		(1U << DIGIT_BITS)

static void distribute(uint64_t *to, const uint64_t *from, size_t count, unsigned int shift)
{
	size_t places[BUCKETS + 1] = { 0 };

	for (size_t i = 0; i < count; i++)
		places[(from[i] >> shift) % BUCKETS + 1]++;
	for (size_t bucket = 1; bucket < BUCKETS; bucket++)
		places[bucket] += places[bucket - 1];
	for (size_t i = 0; i < count; i++)
		to[places[(from[i] >> shift) % BUCKETS]++] = from[i];
}

int main(int argc, char **argv)
{
	uint64_t *keys, *spare, rounds, seed = 0;
	size_t count;

	if (argc != 3)
		errx(2, "usage: intsort SIZE ROUNDS");
	count = workload_size(argv[1]) / 2 / sizeof(*keys);
	rounds = workload_number(argv[2], WORKLOAD_MAX_STEPS);
	keys = workload_map(count * sizeof(*keys));
	spare = workload_map(count * sizeof(*keys));

	while (rounds--) {
		uint64_t sum = 0;

		for (size_t i = 0; i < count; i++) {
			keys[i] = workload_mix(++seed) >> (64 - KEY_BITS);
			sum += workload_mix(keys[i]);
		}
		for (unsigned int shift = 0; shift < KEY_BITS; shift += 2 * DIGIT_BITS) {
			distribute(spare, keys, count, shift);
			distribute(keys, spare, count, shift + DIGIT_BITS);
		}
		for (size_t i = 0; i < count; i++) {
			if (i && keys[i - 1] > keys[i])
				errx(1, "key %zu is out of order", i);
			sum -= workload_mix(keys[i]);
		}
		if (sum)
			errx(1, "the keys have changed");
	}
	return 0;
}
