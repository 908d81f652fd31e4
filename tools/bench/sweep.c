// SPDX-License-Identifier: GPL-2.0
/*
 * A job that checks itself: it fills its memory, and then, pass after pass,
 * checks and rewrites every word of it. No two pages are ever alike, so a stale
 * or misplaced one shows.
 */
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "workload.h"

#define WORDS		(WORKLOAD_PAGE / sizeof(uint64_t))
#define HUGE_PAGE	(2UL << 20)
#define MAX_PASSES	1000000

enum order { ORDER_ADDRESS, ORDER_SHUFFLED, ORDER_RANDOM };

static const char *const order_names[] = { "address", "shuffled", "random" };

struct sweep {
	uint64_t *memory;
	uint32_t *order;
	size_t pages;
};

static void __attribute__((noreturn)) usage(void)
{
	errx(2, "usage: sweep [--passes N] [--order address|shuffled|random] [--huge] SIZE");
}

static enum order parse_order(const char *name)
{
	for (enum order order = ORDER_ADDRESS; order <= ORDER_RANDOM; order++) {
		if (!strcmp(name, order_names[order]))
			return order;
	}
	usage();
}

static void sweep_map(struct sweep *sweep, size_t bytes, bool huge)
{
	char *memory = workload_map(bytes + HUGE_PAGE);

	memory += -(uintptr_t)memory % HUGE_PAGE;
	if (madvise(memory, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE) && huge)
		err(1, "cannot have huge pages");

	sweep->memory = (uint64_t *)memory;
	sweep->pages = bytes / WORKLOAD_PAGE;
	sweep->order = workload_map(sweep->pages * sizeof(*sweep->order));
	for (size_t i = 0; i < sweep->pages; i++)
		sweep->order[i] = i;
}

static void sweep_pass(const struct sweep *sweep, uint64_t pass)
{
	for (size_t i = 0; i < sweep->pages; i++) {
		uint64_t page = sweep->order[i];
		uint64_t *words = sweep->memory + page * WORDS;
		uint64_t old = workload_mix(page << 24 | pass);
		uint64_t new = workload_mix(page << 24 | (pass + 1));
		uint64_t wrong = 0;

		for (size_t w = 0; pass && w < WORDS; w++)
			wrong |= words[w] ^ (old + w);
		if (wrong)
			errx(1, "page %" PRIu64 " is wrong in pass %" PRIu64, page, pass);
		for (size_t w = 0; w < WORDS; w++)
			words[w] = new + w;
	}
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "passes", required_argument, NULL, 'p' },
		{ "order", required_argument, NULL, 'o' },
		{ "huge", no_argument, NULL, 'h' },
		{}
	};
	enum order order = ORDER_ADDRESS;
	uint64_t passes = 1, seed = 1;
	struct sweep sweep;
	bool huge = false;
	double start;
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'p')
			passes = workload_number(optarg, MAX_PASSES);
		else if (option == 'o')
			order = parse_order(optarg);
		else if (option == 'h')
			huge = true;
		else
			usage();
	}
	if (optind != argc - 1)
		usage();

	sweep_map(&sweep, workload_size(argv[optind]), huge);
	start = workload_seconds();
	for (uint64_t pass = 0; pass <= passes; pass++) {
		/* "shuffled" repeats one order; "random" never does. */
		if (order == ORDER_RANDOM || (order == ORDER_SHUFFLED && !pass))
			workload_shuffle(sweep.order, sweep.pages, &seed);
		sweep_pass(&sweep, pass);
	}
	printf("%.3f\n", workload_seconds() - start);
	return 0;
}
