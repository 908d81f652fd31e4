// SPDX-License-Identifier: GPL-2.0
/*
 * cg SIZE STEPS: conjugate gradients on a sparse, symmetric, positive definite
 * matrix, which fills most of SIZE and is only read. The right-hand side is made
 * from a known solution, which the result is checked against.
 */
#include <err.h>
#include <math.h>

#include "workload.h"

#define PAIRS		32
#define ROW		(2 * PAIRS)	/* entries beside the diagonal */
#define VECTORS		4
/* The entries of a row add up to less than 1, so the condition number is below 3. */
#define DIAGONAL	2.0
#define ROUNDING	0.000000000001
#define RATE		0.27		/* of convergence, at worst, that this gives */

struct matrix {
	size_t n;
	uint32_t *columns;
	double *values;
};

/* Row i is tied to the rows at the same random distances before and after it. */
static void build(struct matrix *a)
{
	for (size_t row = 0; row < a->n; row++) {
		for (size_t k = 0; k < ROW; k++) {
			size_t distance = 1 + workload_mix(k / 2 + 1) % (a->n - 1);
			size_t column = (k % 2 ? row + distance : row + a->n - distance) % a->n;

			a->columns[row * ROW + k] = column;
			a->values[row * ROW + k] = (double)((row ^ column) % 1024) / -1024 / ROW;
		}
	}
}

static void multiply(const struct matrix *a, const double *x, double *y)
{
	for (size_t row = 0; row < a->n; row++) {
		double sum = DIAGONAL * x[row];

		for (size_t at = row * ROW; at < (row + 1) * ROW; at++)
			sum += a->values[at] * x[a->columns[at]];
		y[row] = sum;
	}
}

static double dot(const double *x, const double *y, size_t n)
{
	double sum = 0;

	for (size_t i = 0; i < n; i++)
		sum += x[i] * y[i];
	return sum;
}

static double solution(size_t row)
{
	return 1 + (double)(workload_mix(row) % 1024) / 1024;
}

int main(int argc, char **argv)
{
	double *x, *r, *p, *q, rho, error = 0;
	struct matrix a;
	uint64_t steps;

	if (argc != 3)
		errx(2, "usage: cg SIZE STEPS");
	a.n = workload_size(argv[1]) /
	      (ROW * (sizeof(*a.columns) + sizeof(*a.values)) + VECTORS * sizeof(double));
	steps = workload_number(argv[2], WORKLOAD_MAX_STEPS);

	a.columns = workload_map(a.n * ROW * sizeof(*a.columns));
	a.values = workload_map(a.n * ROW * sizeof(*a.values));
	x = workload_map(VECTORS * a.n * sizeof(double));
	r = x + a.n;
	p = r + a.n;
	q = p + a.n;

	build(&a);
	for (size_t i = 0; i < a.n; i++)
		q[i] = solution(i);
	multiply(&a, q, r);
	rho = dot(r, r, a.n);

	for (uint64_t step = 0; step < steps && rho > 0; step++) {
		double last = step ? rho : INFINITY, alpha;

		rho = dot(r, r, a.n);
		for (size_t i = 0; i < a.n; i++)
			p[i] = r[i] + rho / last * p[i];
		multiply(&a, p, q);
		alpha = rho > 0 ? rho / dot(p, q, a.n) : 0;
		for (size_t i = 0; i < a.n; i++) {
			x[i] += alpha * p[i];
			r[i] -= alpha * q[i];
		}
	}

	for (size_t i = 0; i < a.n; i++)
		error += (x[i] - solution(i)) * (x[i] - solution(i));
	error = sqrt(error / (double)a.n);
	if (!(error <= 8 * pow(RATE, (double)steps) + ROUNDING))
		errx(1, "the solution is off by %g", error);
	return 0;
}
