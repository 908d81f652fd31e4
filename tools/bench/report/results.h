/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_BENCH_RESULTS_H
#define RSWAP_BENCH_RESULTS_H

#include <stdbool.h>
#include <stdio.h>

#define MAX_WORKS	64
#define MAX_SUBJECTS	8
#define MAX_RUNS	100
#define NAME_LEN	96

struct samples {
	size_t count;
	double values[MAX_RUNS];	/* sorted */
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

/* The first subject is the one that the others are compared with. */
struct results {
	struct names work_names;
	struct names subjects;
	struct work works[MAX_WORKS];
};

/* Exits on a line that it cannot read. */
void results_read(struct results *results, FILE *file);
double results_median(const struct samples *samples);
/* How many times as good the first subject is as @subject, or 0 if that cannot be said. */
double results_ratio(const struct work *work, size_t subject);

void chart_print(const struct results *results);

#endif /* RSWAP_BENCH_RESULTS_H */
