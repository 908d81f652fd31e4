// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <err.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "librswap.h"
#include "workload.h"

size_t workload_size(const char *text)
{
	struct rswap_error error;
	uint64_t bytes;

	if (rswap_parse_size(text, &bytes, &error))
		errx(2, "%s", error.message);
	if (bytes < WORKLOAD_PAGE || bytes > 1ULL << 40)
		errx(2, "the size must be from 4K to 1T");
	return bytes - bytes % WORKLOAD_PAGE;
}

uint64_t workload_number(const char *text, uint64_t max)
{
	char *end;
	uint64_t number = strtoull(text, &end, 10);

	if (!isdigit((unsigned char)*text) || *end || number > max)
		errx(2, "'%s' is not a number from 0 to %" PRIu64, text, max);
	return number;
}

void *workload_map(size_t bytes)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "cannot map %zu bytes", bytes);
	return memory;
}

void workload_shuffle(uint32_t *items, size_t count, uint64_t *seed)
{
	for (; count > 1; count--) {
		size_t other = workload_mix(++*seed) % count;
		uint32_t item = items[other];

		items[other] = items[count - 1];
		items[count - 1] = item;
	}
}

double workload_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
