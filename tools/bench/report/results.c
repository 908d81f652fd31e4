// SPDX-License-Identifier: GPL-2.0
/*
 * Measurements. Each is a line "work TAB unit TAB high|low TAB subject TAB value",
 * where the third field says which is better.
 */
#include <err.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "results.h"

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

static void add_line(struct results *results, const char *line, size_t number)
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
	if (*end || !isfinite(value) || value < 0)
		errx(1, "line %zu: '%s' is not a number from 0 up", number, text);

	work = &results->works[name_index(&results->work_names, name, MAX_WORKS)];
	memcpy(work->unit, unit, sizeof(unit));
	work->high_is_better = !strcmp(better, "high");
	samples = &work->samples[name_index(&results->subjects, subject, MAX_SUBJECTS)];
	if (samples->count == MAX_RUNS)
		errx(1, "line %zu: more than %d runs", number, MAX_RUNS);
	samples->values[samples->count++] = value;
}

static int compare(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

void results_read(struct results *results, FILE *file)
{
	char line[6 * NAME_LEN];
	size_t number = 0;

	while (fgets(line, sizeof(line), file))
		add_line(results, line, ++number);
	if (!number)
		errx(1, "no measurements");

	for (size_t row = 0; row < results->work_names.count; row++) {
		for (size_t i = 0; i < results->subjects.count; i++) {
			struct samples *samples = &results->works[row].samples[i];

			qsort(samples->values, samples->count, sizeof(double), compare);
		}
	}
}

double results_median(const struct samples *samples)
{
	const double *values = samples->values;

	if (!samples->count)
		return 0;
	return (values[(samples->count - 1) / 2] + values[samples->count / 2]) / 2;
}

double results_ratio(const struct work *work, size_t subject)
{
	double ours = results_median(&work->samples[0]);
	double theirs = results_median(&work->samples[subject]);

	if (ours <= 0 || theirs <= 0)
		return 0;
	return work->high_is_better ? ours / theirs : theirs / ours;
}
