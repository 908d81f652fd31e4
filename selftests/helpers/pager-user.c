// SPDX-License-Identifier: GPL-2.0
/*
 * A user of librswap-pager.
 *
 *	pager-user SERVER			tries each call
 *	pager-user SERVER POLICY FRAMES <TRACE	makes the accesses of "rswap generate",
 *						and prints the swap-ins and swap-outs
 */
#include <err.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../tools/bench/workloads/workload.h"
#include "librswap-pager.h"

#define PAGE		WORKLOAD_PAGE
#define TRACE_PAGES	4096

static struct rswap_error error;
static struct rswap_pager *pager;

static void need(bool held, const char *what)
{
	if (!held)
		errx(1, "%s: %s", what, error.message);
}

static struct rswap_pager_stats stats(void)
{
	struct rswap_pager_stats now = { .size = sizeof(now) };

	need(!rswap_pager_stats(pager, &now, &error), "stats");
	return now;
}

static void replay(struct rswap_pager_options *options)
{
	atomic_char *memory;
	char line[80];

	need(!rswap_pager_open(options, &pager, &error), "open");
	need(!rswap_pager_alloc(pager, TRACE_PAGES * PAGE, (void **)&memory, &error), "alloc");
	/* Every page is written first, as one of zeros is never fetched. */
	while (fgets(line, sizeof(line), stdin)) {
		size_t page = strtoul(line, NULL, 10) % TRACE_PAGES;

		if (strchr(line, 'W'))
			memory[page * PAGE] = 1;
		else if (*line != '#')
			need(memory[page * PAGE] == 1, "a page");
	}
	printf("%llu %llu\n", (unsigned long long)stats().swap_ins,
	       (unsigned long long)stats().swap_outs);
}

static void try_calls(struct rswap_pager_options *options)
{
	struct rswap_pager *second;
	uint64_t before;
	void *memory;

	need(!rswap_pager_open(options, &pager, &error), "open");
	need(rswap_pager_open(options, &second, &error) == -EBUSY, "a second open");
	need(rswap_pager_alloc(pager, 1UL << 36, &memory, &error) == -ENOMEM, "too much");
	need(!rswap_pager_alloc(pager, 1000 * PAGE, &memory, &error), "alloc");

	for (size_t page = 0; page < 1000; page++)
		workload_check_page(memory, page, 0);
	need(!stats().swap_ins && !stats().swap_outs, "untouched pages stay off the network");
	for (size_t page = 0; page < 1000; page++)
		workload_fill_page(memory, page, 1);
	for (size_t page = 0; page < 3000; page++)
		workload_check_page(memory, page % 1000, 1);
	need(stats().swap_outs <= 1000 && stats().swap_ins > 2000, "clean pages go only once");
	need(stats().resident_pages <= 100, "the local size");

	need(!rswap_pager_prefetch(pager, memory, 40 * PAGE, &error), "prefetch");
	before = stats().swap_ins;
	for (size_t page = 0; page < 40; page++)
		workload_check_page(memory, page, 1);
	need(stats().swap_ins == before, "prefetched pages are here");

	need(rswap_pager_free(pager, &before, 8, &error) == -EINVAL, "freeing other memory");
	need(!rswap_pager_free(pager, memory, 1000 * PAGE, &error), "free");
	need(!stats().allocated_pages && !stats().resident_pages, "nothing is left");
	rswap_pager_close(pager);
}

int main(int argc, char **argv)
{
	struct rswap_pager_options options = {
		.size = sizeof(options),
		.servers = (const char * const *)argv + 1,
		.nr_servers = 1,
		.policy = argc == 4 ? argv[2] : "fifo",
		.local_bytes = (argc == 4 ? workload_number(argv[3], TRACE_PAGES) : 100) * PAGE,
		.page_bytes = PAGE,
		.flags = RSWAP_PAGER_NO_PREFETCH,
	};

	if (argc == 4) {
		replay(&options);
		return 0;
	}
	if (argc != 2)
		errx(2, "usage: pager-user SERVER [POLICY FRAMES]");
	try_calls(&options);
	try_calls(&options);
	return 0;
}
