// SPDX-License-Identifier: GPL-2.0
/*
 * Turns measurements into a Markdown table of medians, spreads and ratios.
 *
 * Each line of input is "work TAB unit TAB high|low TAB subject TAB value",
 * where the third field says which is better. The first subject is the one that
 * the others are compared with.
 */
#include <err.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_WORKS	64
#define MAX_SUBJECTS	8
#define MAX_RUNS	100
#define NAME_LEN	96

struct samples {
	size_t count;
	double values[MAX_RUNS];
};

struct work {
	char unit[NAME_LEN];
	bool high_is_better;
	struct samples samples[MAX_SUBJECTS];
};

struct names {
	size_t count;
	char names[MAX_WORKS][NAME_LEN];
};

static struct names work_names, subjects;
static struct work works[MAX_WORKS];

static size_t name_index(struct names *names, const char *name, size_t max)
{
	size_t i;

	for (i = 0; i < names->count; i++) {
		if (!strcmp(names->names[i], name))
			return i;
	}
	if (i == max)
		errx(1, "'%s' is one more than the %zu that fit", name, max);
	snprintf(names->names[i], NAME_LEN, "%s", name);
	return names->count++;
}

static void add_line(const char *line, size_t number)
{
	char name[NAME_LEN], unit[NAME_LEN], better[NAME_LEN], subject[NAME_LEN], text[NAME_LEN];
	struct samples *samples;
	struct work *work;
	double value;
	char *end;

	if (sscanf(line, "%95[^\t]\t%95[^\t]\t%95[^\t]\t%95[^\t]\t%95s", name, unit, better,
		   subject, text) != 5)
		errx(1, "line %zu does not have five fields", number);
	value = strtod(text, &end);
	if (*end || !isfinite(value) || value <= 0)
		errx(1, "line %zu: '%s' is not a positive number", number, text);

	work = &works[name_index(&work_names, name, MAX_WORKS)];
	memcpy(work->unit, unit, sizeof(unit));
	work->high_is_better = !strcmp(better, "high");
	samples = &work->samples[name_index(&subjects, subject, MAX_SUBJECTS)];
	if (samples->count == MAX_RUNS)
		errx(1, "line %zu: more than %d runs", number, MAX_RUNS);
	samples->values[samples->count++] = value;
}

static int compare(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

/* Of samples that are sorted. */
static double median(const struct samples *samples)
{
	const double *values = samples->values;

	return (values[(samples->count - 1) / 2] + values[samples->count / 2]) / 2;
}

static void print_samples(struct samples *samples)
{
	int decimals;

	if (!samples->count) {
		printf(" |");
		return;
	}
	qsort(samples->values, samples->count, sizeof(double), compare);
	decimals = (median(samples) < 100) + (median(samples) < 10);
	printf(" %.*f (%.*f to %.*f) |", decimals, median(samples), decimals, samples->values[0],
	       decimals, samples->values[samples->count - 1]);
}

static void print_work(const char *name, struct work *work)
{
	printf("| %s | %s |", name, work->unit);
	for (size_t i = 0; i < subjects.count; i++)
		print_samples(&work->samples[i]);

	for (size_t i = 1; i < subjects.count; i++) {
		double ratio;

		if (!work->samples[0].count || !work->samples[i].count) {
			printf(" |");
			continue;
		}
		ratio = median(&work->samples[0]) / median(&work->samples[i]);
		printf(" %.2f |", work->high_is_better ? ratio : 1 / ratio);
	}
	printf("\n");
}

int main(void)
{
	char line[6 * NAME_LEN];
	size_t number = 0;

	while (fgets(line, sizeof(line), stdin))
		add_line(line, ++number);
	if (!number)
		errx(1, "no measurements");

	printf("| work | unit |");
	for (size_t i = 0; i < subjects.count; i++)
		printf(" %s |", subjects.names[i]);
	for (size_t i = 1; i < subjects.count; i++)
		printf(" times as fast as %s |", subjects.names[i]);
	printf("\n|");
	for (size_t i = 0; i < 2 * subjects.count + 1; i++)
		printf(" --- |");
	printf("\n");

	for (size_t i = 0; i < work_names.count; i++)
		print_work(work_names.names[i], &works[i]);
	return 0;
}
