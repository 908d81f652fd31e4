// SPDX-License-Identifier: GPL-2.0
/*
 * Lines over two axes, as SVG.
 */

#include <math.h>
#include <stdlib.h>

#include "chart.h"
#include "util/text.h"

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

static const char * const colours[] = {
	"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222",
};

static const char * const dashes[] = { "none", "7 3", "2 3" };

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
		axis.step = rswap_round_step(most / 8);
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

static void draw_text(FILE *svg, double x, double y, const char *style, const char *text)
{
	fprintf(svg, "<text x='%.0f' y='%.0f' %s>", x, y, style);
	rswap_put_xml(svg, text);
	fputs("</text>\n", svg);
}

static void draw_grid(FILE *svg, const struct axis *axis, int which)
{
	for (long i = 0; i <= lround((axis->high - axis->low) / axis->step); i++) {
		double scaled = axis->low + (double)i * axis->step, at = place(axis, scaled);
		char label[32];

		snprintf(label, sizeof(label), "%.9g", axis->log ? pow(10, scaled) : scaled);
		fprintf(svg, "<path stroke='%s' ", i ? "#e4e4e4" : "#666");
		if (which == X) {
			fprintf(svg, "d='M%.1f %dV%d'/>\n", at, TOP, BOTTOM);
			draw_text(svg, at, BOTTOM + 16, "text-anchor='middle'", label);
		} else {
			fprintf(svg, "d='M%d %.1fH%d'/>\n", LEFT, at, RIGHT);
			draw_text(svg, LEFT - 6, at + 4, "text-anchor='end'", label);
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
	const char *colour = colours[index % ARRAY_SIZE(colours)];
	int key = TOP + 8 + 19 * (int)index;

	qsort(series->points, series->count, sizeof(*series->points), by_x);
	fprintf(svg, "<path fill='none' stroke='%s' stroke-width='1.6' stroke-dasharray='%s'",
		colour, dashes[index / ARRAY_SIZE(colours)]);
	fprintf(svg, " d='M%d %dh26", RIGHT + 16, key);
	for (size_t k = 0; k < series->count; k++)
		fprintf(svg, "%c%.1f %.1f", k ? 'L' : 'M', pixel(&axes[X], series->points[k][X]),
			pixel(&axes[Y], series->points[k][Y]));
	fputs("'/>\n", svg);

	for (size_t k = 0; series->count <= MOST_MARKS && k < series->count; k++)
		fprintf(svg, "<circle cx='%.1f' cy='%.1f' r='2.2' fill='%s'/>\n",
			pixel(&axes[X], series->points[k][X]),
			pixel(&axes[Y], series->points[k][Y]), colour);
	draw_text(svg, RIGHT + 48, key + 4, "font-size='12'", series->name);
}

void line_chart_print(FILE *svg, struct line_chart *chart)
{
	const struct axis axes[] = {
		[X] = fit_axis(chart, X, LEFT, RIGHT),
		[Y] = fit_axis(chart, Y, BOTTOM, TOP),
	};

	fprintf(svg, "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d'", WIDTH,
		HEIGHT);
	fprintf(svg, " viewBox='0 0 %d %d' font-family='sans-serif' font-size='11' fill='#222'>\n",
		WIDTH, HEIGHT);
	fputs("<rect width='100%' height='100%' fill='white'/>\n", svg);
	draw_text(svg, LEFT, 22, "font-size='14' font-weight='bold'", chart->title);
	draw_text(svg, (LEFT + RIGHT) / 2.0, HEIGHT - 12, "text-anchor='middle'", chart->labels[X]);
	draw_text(svg, -(TOP + BOTTOM) / 2.0, 15, "text-anchor='middle' transform='rotate(-90)'",
		  chart->labels[Y]);
	draw_grid(svg, &axes[X], X);
	draw_grid(svg, &axes[Y], Y);
	for (size_t i = 0; i < chart->count; i++)
		draw_series(svg, axes, &chart->series[i], i);
	fputs("</svg>\n", svg);
}
