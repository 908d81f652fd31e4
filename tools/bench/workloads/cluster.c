// SPDX-License-Identifier: GPL-2.0
/*
 * cluster SIZE MERGES: the first steps of hierarchical clustering with single
 * linkage, on a triangular matrix of distances that fills SIZE. Each step searches
 * the whole matrix for the closest pair, and then updates one row and one column.
 * The points lie on a line, so the merges must take the smallest gaps, in order.
 */
#include <err.h>
#include <math.h>
#include <stdlib.h>

#include "workload.h"

static double *cell(double *matrix, size_t a, size_t b)
{
	return a > b ? &matrix[a * (a - 1) / 2 + b] : &matrix[b * (b - 1) / 2 + a];
}

static int compare(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

/* Returns the distance of the pair, whose later point then stands for nothing. */
static double merge_closest(double *matrix, bool *merged, size_t n)
{
	double least = INFINITY;
	size_t gone = 1, kept = 0;

	for (size_t row = 1; row < n; row++) {
		const double *distances = cell(matrix, row, 0);

		for (size_t column = 0; !merged[row] && column < row; column++) {
			if (distances[column] < least && !merged[column]) {
				least = distances[column];
				gone = row;
				kept = column;
			}
		}
	}
	merged[gone] = true;
	for (size_t other = 0; other < n; other++) {
		if (other != kept && !merged[other])
			*cell(matrix, kept, other) = fmin(*cell(matrix, kept, other),
							  *cell(matrix, gone, other));
	}
	return least;
}

int main(int argc, char **argv)
{
	double *matrix, *points, *gaps;
	uint64_t merges;
	bool *merged;
	size_t n;

	if (argc != 3)
		errx(2, "usage: cluster SIZE MERGES");
	n = (size_t)sqrt((double)workload_size(argv[1]) * 2 / sizeof(double));
	merges = workload_number(argv[2], n - 1);
	matrix = workload_map(n * (n - 1) / 2 * sizeof(double));
	points = workload_map(n * sizeof(double));
	gaps = workload_map(n * sizeof(double));
	merged = workload_map(n);

	for (size_t row = 0; row < n; row++) {
		points[row] = (double)(workload_mix(row + 1) >> 24);
		gaps[row] = points[row];
		for (size_t column = 0; column < row; column++)
			*cell(matrix, row, column) = fabs(points[row] - points[column]);
	}
	qsort(gaps, n, sizeof(double), compare);
	for (size_t i = 0; i < n - 1; i++)
		gaps[i] = gaps[i + 1] - gaps[i];
	qsort(gaps, n - 1, sizeof(double), compare);

	for (uint64_t i = 0; i < merges; i++) {
		if (merge_closest(matrix, merged, n) != gaps[i])
			errx(1, "merge %llu is of the wrong pair", (unsigned long long)i);
	}
	return 0;
}
