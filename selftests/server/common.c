// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "common.h"

#define DEFAULT_SEED	7927
#define PATIENCE_NS	30000000000ULL

static uint64_t random_next(void)
{
	static unsigned short state[3];
	static bool seeded;

	if (!seeded) {
		const char *text = getenv("RSWAP_SEED");
		uint64_t seed = text && *text ? strtoull(text, NULL, 0) : DEFAULT_SEED;

		print_message("# RSWAP_SEED=%" PRIu64 "\n", seed);
		memcpy(state, &seed, sizeof(state));
		seeded = true;
	}
	return (uint32_t)jrand48(state);
}

uint64_t random_below(uint64_t limit)
{
	uint64_t high = random_next();

	return (high << 32 | random_next()) % limit;
}

void random_fill(void *data, size_t len)
{
	for (size_t done = 0; done < len; done += sizeof(uint32_t)) {
		uint32_t word = random_next();

		memcpy((uint8_t *)data + done, &word,
		       len - done < sizeof(word) ? len - done : sizeof(word));
	}
}

void random_extents(struct rswap_head *head, uint32_t pages, uint32_t session_pages)
{
	uint32_t longest = random_below(2) ? 1 : pages;

	while (pages && le16toh(head->frame.extents) < RSWAP_MAX_EXTENTS) {
		uint32_t first = random_below(session_pages);
		uint32_t count = 1 + random_below(longest < pages ? longest : pages);

		if (count > session_pages - first)
			count = session_pages - first;
		rswap_head_add(head, first, count);
		pages -= count;
	}
}

bool is_filled(const void *data, size_t len, uint8_t value)
{
	const uint8_t *bytes = data;

	return bytes[0] == value && !memcmp(bytes, bytes + 1, len - 1);
}

void keep_waiting(uint64_t start_ns)
{
	if (rswap_now_ns() - start_ns > PATIENCE_NS)
		fail_msg("gave up waiting");
	usleep(2000);
}
