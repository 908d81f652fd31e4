// SPDX-License-Identifier: GPL-2.0
/*
 * A job that checks itself until it is told to stop.
 *
 *	grind SIZE REPORT [--read-only]
 *
 * It rewrites half of its memory, pass after pass, in random order, or only reads
 * that. The other half lies still, so only repair keeps that safe. SIGUSR1 makes
 * it check all, and SIGTERM makes it do so and end. REPORT has its passes, its
 * checks of all, and the longest time in ms that a page took since SIGUSR2.
 */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "workload.h"

#define LIFETIME_S	(12 * 3600)

static atomic_bool signals[NSIG];

static void note_signal(int signo)
{
	signals[signo] = true;
}

static bool take_signal(int signo)
{
	return signals[signo] && atomic_exchange(&signals[signo], false);
}

static void report(int fd, unsigned int passes, unsigned int checks, double longest)
{
	char line[48];
	int len = snprintf(line, sizeof(line), "%9u %9u %9.0f\n", passes, checks, longest * 1000);

	if (pwrite(fd, line, len, 0) != len)
		err(1, "pwrite");
}

int main(int argc, char **argv)
{
	const bool read_only = argc == 4 && !strcmp(argv[3], "--read-only");
	unsigned int passes = 0, checks = 0;
	uint32_t *order, *versions;
	double longest = 0, last;
	uint64_t seed = 1;
	size_t count, hot;
	void *memory;
	int fd;

	if (argc != 3 + read_only)
		errx(2, "usage: grind SIZE REPORT [--read-only]");
	count = workload_size(argv[1]) / WORKLOAD_PAGE;
	hot = (count + 1) / 2;
	fd = open(argv[2], O_WRONLY | O_CREAT, 0644);
	if (fd < 0)
		err(1, "%s", argv[2]);
	signal(SIGTERM, note_signal);
	signal(SIGUSR1, note_signal);
	signal(SIGUSR2, note_signal);
	alarm(LIFETIME_S);

	memory = workload_map_pages(count, false, false);
	versions = workload_map(count * sizeof(*versions));
	order = workload_order(hot);
	for (size_t page = count; page--;)
		workload_fill_page(memory, page, ++versions[page]);

	last = workload_seconds();
	for (size_t i = 0;; i = i + 1 < hot ? i + 1 : 0) {
		bool ends = signals[SIGTERM];
		double now;

		if (take_signal(SIGUSR1) || ends) {
			for (size_t page = 0; page < count; page++)
				workload_check_page(memory, page, versions[page]);
			report(fd, passes, ++checks, longest);
			last = workload_seconds();
		}
		if (ends)
			return 0;
		if (!i) {
			report(fd, passes++, checks, longest);
			workload_shuffle(order, hot, &seed);
		}

		if (take_signal(SIGUSR2)) {
			longest = 0;
			last = workload_seconds();
		}
		workload_check_page(memory, order[i], versions[order[i]]);
		if (!read_only)
			workload_fill_page(memory, order[i], ++versions[order[i]]);

		now = workload_seconds();
		if (now - last > longest)
			longest = now - last;
		last = now;
	}
}
