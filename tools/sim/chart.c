// SPDX-License-Identifier: GPL-2.0
/*
 * Lines over two axes, as SVG.
 */

#include <math.h>
#include <stdlib.h>

#include "chart.h"
#include "util/svg.h"

#define WIDTH		800
#define HEIGHT		400
#define LEFT		72
#define RIGHT		630
#define TOP		40
#define BOTTOM		350
#define MOST_MARKS	24
#define LOG_RANGE	100

enum { X, Y };

/* On a logarithmic one, these are the logarithms. */
struct axis {
	bool log;
	double low, high, step;
	double from, to;	/* in pixels */
};

static struct axis fit_axis(const struct line_chart *chart, int which, double from, double to)
{
	struct axis axis = { .from = from, .to = to };
	double least = INFINITY, most = 0;

	for (size_t i = 0; i < chart->count; i++) {
		for (size_t k = 0; k < chart->series[i].count; k++) {
			least = fmin(least, chart->series[i].points[k][which]);
			most = fmax(most, chart->series[i].points[k][which]);
		}
	}

	axis.log = least > 0 && most > LOG_RANGE * least;
	if (axis.log) {
		axis.low = floor(log10(least));
		axis.high = ceil(log10(most));
		axis.step = 1;
	} else {
		most = most > 0 ? most : 1;
		axis.step = svg_round_step(most / 8);
		axis.high = ceil(most / axis.step) * axis.step;
	}
	return axis;
}

static double place(const struct axis *axis, double scaled)
{
	return axis->from + (scaled - axis->low) / (axis->high - axis->low) *
	       (axis->to - axis->from);
}

static double pixel(const struct axis *axis, double value)
{
	return place(axis, axis->log ? log10(value) : value);
}

static void draw_grid(FILE *svg, const struct axis *axis, int which)
{
	for (long i = 0; i <= lround((axis->high - axis->low) / axis->step); i++) {
		double scaled = axis->low + (double)i * axis->step, at = place(axis, scaled);
		double value = axis->log ? pow(10, scaled) : scaled;

		if (which == X) {
			svg_rule(svg, at, TOP, 0, BOTTOM - TOP, !i);
			svg_text(svg, at, BOTTOM + 16, SVG_MIDDLE, "%.9g", value);
		} else {
			svg_rule(svg, LEFT, at, RIGHT - LEFT, 0, !i);
			svg_text(svg, LEFT - 6, at + 4, SVG_END, "%.9g", value);
		}
	}
}

static int by_x(const void *a, const void *b)
{
	double x = *(const double *)a, other = *(const double *)b;

	return (x > other) - (x < other);
}

static void draw_series(FILE *svg, const struct axis *axes, struct series *series, size_t index)
{
	const char *colour = svg_colours[index % SVG_COLOURS];
	int key = TOP + 8 + 19 * (int)index;

	qsort(series->points, series->count, sizeof(*series->points), by_x);
	svg_line_begin(svg, colour, index / SVG_COLOURS);
	svg_move_to(svg, RIGHT + 16, key);
	svg_line_to(svg, RIGHT + 42, key);
	for (size_t k = 0; k < series->count; k++)
		(k ? svg_line_to : svg_move_to)(svg, pixel(&axes[X], series->points[k][X]),
						pixel(&axes[Y], series->points[k][Y]));
	svg_path_end(svg);

	for (size_t k = 0; series->count <= MOST_MARKS && k < series->count; k++)
		svg_dot(svg, pixel(&axes[X], series->points[k][X]),
			pixel(&axes[Y], series->points[k][Y]), colour);
	svg_text(svg, RIGHT + 48, key + 4, SVG_START, "%s", series->name);
}

void line_chart_print(FILE *svg, struct line_chart *chart)
{
	const struct axis axes[] = {
		[X] = fit_axis(chart, X, LEFT, RIGHT),
		[Y] = fit_axis(chart, Y, BOTTOM, TOP),
	};

	svg_begin(svg, WIDTH, HEIGHT);
	svg_text(svg, LEFT, 22, SVG_TITLE, "%s", chart->title);
	svg_text(svg, (LEFT + RIGHT) / 2.0, HEIGHT - 12, SVG_MIDDLE, "%s", chart->labels[X]);
	svg_text(svg, 15, (TOP + BOTTOM) / 2.0, SVG_UPRIGHT, "%s", chart->labels[Y]);
	draw_grid(svg, &axes[X], X);
	draw_grid(svg, &axes[Y], Y);
	for (size_t i = 0; i < chart->count; i++)
		draw_series(svg, axes, &chart->series[i], i);
	svg_end(svg);
}
