// SPDX-License-Identifier: GPL-2.0
/*
 * A job that checks itself: it fills its memory, and then, pass after pass,
 * checks and rewrites every word of it. With --until, it ends early once that
 * file exists. With --ordered-fill, the order holds only from the first check on.
 * With --read-only it rewrites nothing, and its time leaves the fill out.
 */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "workload.h"

enum order { ORDER_ADDRESS, ORDER_SHUFFLED, ORDER_RANDOM };

static const char *const order_names[] = { "address", "shuffled", "random" };

static void __attribute__((noreturn)) usage(void)
{
	errx(2, "usage: sweep [--passes N] [--until FILE] [--order %s] %s",
	     "address|shuffled|random", "[--ordered-fill] [--read-only] [--huge] SIZE");
}

static enum order parse_order(const char *name)
{
	for (enum order order = ORDER_ADDRESS; order <= ORDER_RANDOM; order++) {
		if (!strcmp(name, order_names[order]))
			return order;
	}
	usage();
}

static void visit(void *memory, const uint32_t *pages, size_t count, uint32_t pass, bool read_only)
{
	for (size_t i = 0; i < count; i++) {
		if (pass)
			workload_check_page(memory, pages[i], read_only ? 1 : pass);
		if (!pass || !read_only)
			workload_fill_page(memory, pages[i], pass + 1);
	}
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "passes", required_argument, NULL, 'p' },
		{ "until", required_argument, NULL, 'u' },
		{ "order", required_argument, NULL, 'o' },
		{ "ordered-fill", no_argument, NULL, 'f' },
		{ "read-only", no_argument, NULL, 'r' },
		{ "huge", no_argument, NULL, 'h' },
		{}
	};
	enum order order = ORDER_ADDRESS;
	uint64_t passes = 1, first_shuffled = 0, seed = 1;
	const char *until = NULL;
	bool huge = false, read_only = false;
	uint32_t *pages;
	size_t count;
	void *memory;
	double start;
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'p')
			passes = workload_number(optarg, WORKLOAD_MAX_STEPS);
		else if (option == 'u')
			until = optarg;
		else if (option == 'o')
			order = parse_order(optarg);
		else if (option == 'f')
			first_shuffled = 1;
		else if (option == 'r')
			read_only = true;
		else if (option == 'h')
			huge = true;
		else
			usage();
	}
	if (optind != argc - 1)
		usage();

	count = workload_size(argv[optind]) / WORKLOAD_PAGE;
	memory = workload_map_pages(count, false, huge);
	pages = workload_order(count);

	start = workload_seconds();
	for (uint64_t pass = 0; pass <= passes; pass++) {
		/* "shuffled" repeats one order; "random" never does. */
		if ((order == ORDER_RANDOM && pass >= first_shuffled) ||
		    (order == ORDER_SHUFFLED && pass == first_shuffled))
			workload_shuffle(pages, count, &seed);
		visit(memory, pages, count, pass, read_only);
		if (read_only && !pass)
			start = workload_seconds();
		if (until && !access(until, F_OK))
			break;
	}
	printf("%.3f\n", workload_seconds() - start);
	return 0;
}
