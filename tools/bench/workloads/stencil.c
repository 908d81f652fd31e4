// SPDX-License-Identifier: GPL-2.0
/*
 * stencil SIZE STEPS: heat spreading over a plate with cold edges, by Jacobi's
 * five-point method. It starts as the plate's lowest mode, which each step only
 * scales by a known factor, and so every cell can be checked at the end.
 */
#include <err.h>
#include <math.h>

#include "workload.h"

static void step(double *to, const double *from, size_t n)
{
	for (size_t row = 1; row < n - 1; row++) {
		for (size_t at = row * n + 1; at < (row + 1) * n - 1; at++)
			to[at] = (from[at - n] + from[at - 1] + from[at + 1] + from[at + n]) / 4;
	}
}

int main(int argc, char **argv)
{
	double *plates[2], *mode, scale;
	uint64_t steps;
	size_t n;

	if (argc != 3)
		errx(2, "usage: stencil SIZE STEPS");
	n = (size_t)sqrt((double)workload_size(argv[1]) / 2 / sizeof(double));
	steps = workload_number(argv[2], WORKLOAD_MAX_STEPS);

	plates[0] = workload_map(n * n * sizeof(double));
	plates[1] = workload_map(n * n * sizeof(double));
	mode = workload_map(n * sizeof(double));
	for (size_t i = 1; i < n - 1; i++)
		mode[i] = sin(M_PI * (double)i / (double)(n - 1));
	for (size_t row = 0; row < n; row++) {
		for (size_t column = 0; column < n; column++)
			plates[0][row * n + column] = mode[row] * mode[column];
	}

	for (uint64_t i = 0; i < steps; i++)
		step(plates[(i + 1) % 2], plates[i % 2], n);

	scale = pow(cos(M_PI / (double)(n - 1)), (double)steps);
	for (size_t row = 0; row < n; row++) {
		for (size_t column = 0; column < n; column++) {
			double want = scale * mode[row] * mode[column];

			if (!(fabs(plates[steps % 2][row * n + column] - want) <= want / 1e9))
				errx(1, "the cell at %zu, %zu is wrong", row, column);
		}
	}
	return 0;
}
