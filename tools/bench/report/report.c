// SPDX-License-Identifier: GPL-2.0
/*
 * Turns measurements into a Markdown table of medians, spreads and ratios. With --ratios
 * the table has only those, and with --svg they make a chart.
 */
#include <err.h>
#include <string.h>

#include "results.h"

static void print_cell(const struct work *work, size_t subject)
{
	const struct samples *samples = &work->samples[subject];
	double ratio = results_ratio(work, subject);

	if (samples->count) {
		double median = results_median(samples);
		int decimals = (median < 100) + (median < 10) + (median < 1);

		printf(" %.*f", decimals, median);
		if (samples->count > 1)
			printf(" (%.*f to %.*f)", decimals, samples->values[0], decimals,
			       samples->values[samples->count - 1]);
	}
	if (subject && ratio > 0)
		printf(" **×%.2f**", ratio);
	printf(" |");
}

static void print_ratio(const struct work *work, size_t subject)
{
	double ratio = results_ratio(work, subject);

	if (ratio > 0)
		printf(" %.2f", ratio);
	printf(" |");
}

static void print_table(const struct results *results, bool only_ratios)
{
	printf("| work |%s", only_ratios ? "" : " unit |");
	for (size_t i = 0; i < results->subjects.count; i++)
		printf(" %s |", results->subjects.names[i]);
	printf("\n|");
	for (size_t i = 0; i < 1 + !only_ratios + results->subjects.count; i++)
		printf(" --- |");
	printf("\n");

	for (size_t row = 0; row < results->work_names.count; row++) {
		printf("| %s |", results->work_names.names[row]);
		if (!only_ratios)
			printf(" %s |", results->works[row].unit);
		for (size_t i = 0; i < results->subjects.count; i++)
			(only_ratios ? print_ratio : print_cell)(&results->works[row], i);
		printf("\n");
	}
}

int main(int argc, char **argv)
{
	static struct results results;
	bool chart = argc == 2 && !strcmp(argv[1], "--svg");
	bool only_ratios = argc == 2 && !strcmp(argv[1], "--ratios");

	if (argc > 1 && !chart && !only_ratios)
		errx(2, "usage: report [--ratios | --svg] <MEASUREMENTS");

	results_read(&results, stdin);
	if (chart)
		chart_print(&results);
	else
		print_table(&results, only_ratios);
	return 0;
}
