// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <err.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "librswap.h"
#include "workload.h"

#define WORDS		(WORKLOAD_PAGE / sizeof(uint64_t))
#define HUGE_PAGE	(2UL << 20)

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

static void *map(size_t bytes, int sharing)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
			    sharing | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "cannot have %zu bytes", bytes);
	return memory;
}

void *workload_map(size_t bytes)
{
	return map(bytes, MAP_PRIVATE);
}

void *workload_map_pages(size_t pages, bool shared, bool huge)
{
	size_t bytes = pages * WORKLOAD_PAGE;
	char *memory = map(bytes + HUGE_PAGE, shared ? MAP_SHARED : MAP_PRIVATE);

	memory += -(uintptr_t)memory % HUGE_PAGE;
	if (madvise(memory, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE) && huge)
		err(1, "cannot have huge pages");
	return memory;
}

void workload_fill_page(void *memory, uint64_t page, uint32_t version)
{
	uint64_t *words = (uint64_t *)memory + page * WORDS;
	uint64_t first = workload_mix(page << 32 | version);

	for (size_t i = 0; i < WORDS; i++)
		words[i] = first + i;
}

void workload_check_page(const void *memory, uint64_t page, uint32_t version)
{
	const uint64_t *words = (const uint64_t *)memory + page * WORDS;
	uint64_t want = version ? workload_mix(page << 32 | version) : 0;
	uint64_t wrong = 0;

	for (size_t i = 0; i < WORDS; i++, want += version > 0)
		wrong |= words[i] ^ want;
	if (wrong)
		errx(1, "page %" PRIu64 " is not its version %" PRIu32, page, version);
}

uint32_t *workload_order(size_t count)
{
	uint32_t *items = workload_map(count * sizeof(*items));

	for (size_t i = 0; i < count; i++)
		items[i] = i;
	return items;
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
