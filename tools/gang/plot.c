// SPDX-License-Identifier: GPL-2.0
/*
 * Traces as SVG: a panel for each, on the same scales. Page-in goes up from the
 * axis and page-out down, under a strip that shows which job runs.
 */

#include <math.h>

#include "gang.h"
#include "util/svg.h"

#define WIDTH		900
#define LEFT		60
#define BINS		410
#define BIN_WIDTH	2
#define RIGHT		(LEFT + BINS * BIN_WIDTH)
#define HEAD		34	/* the legend */
#define PANEL		220
#define STRIP		24	/* from the top of a panel, as is the next */
#define AXIS		118
#define REACH		72	/* of the highest rate, from the axis */

enum direction { IN, OUT };

struct chart {
	FILE *svg;
	double seconds;
	double top_rate;	/* in MiB/s */
};

static const struct gang_sample *last_of(const struct gang_samples *trace)
{
	return &trace->samples[trace->count - 1];
}

/* The MiB moved by @seconds. Calls with the same @at must come in the order of time. */
static double moved_by(const struct gang_samples *trace, enum direction direction, double seconds,
		       size_t *at)
{
	const struct gang_sample *a, *b;
	double from, to, share = 1;

	while (*at + 2 < trace->count && trace->samples[*at + 1].seconds < seconds)
		++*at;
	a = &trace->samples[*at];
	b = a + 1;
	from = (double)(direction == IN ? a->kib_in : a->kib_out);
	to = (double)(direction == IN ? b->kib_in : b->kib_out);
	if (b->seconds > a->seconds)
		share = fmin(fmax((seconds - a->seconds) / (b->seconds - a->seconds), 0), 1);
	return (from + (to - from) * share) / 1024;
}

static void bin_rates(const struct chart *chart, const struct gang_samples *trace,
		      enum direction direction, double rates[BINS])
{
	double span = chart->seconds / BINS;
	size_t at = 0;
	double before = moved_by(trace, direction, 0, &at);

	for (int bin = 0; bin < BINS; bin++) {
		double after = moved_by(trace, direction, (bin + 1) * span, &at);

		rates[bin] = (after - before) / span;
		before = after;
	}
}

static double x_of(const struct chart *chart, double seconds)
{
	return LEFT + seconds / chart->seconds * (RIGHT - LEFT);
}

static void draw_turns(const struct chart *chart, const struct gang_samples *trace)
{
	const struct gang_sample *first = trace->samples;

	for (const struct gang_sample *at = first; at <= last_of(trace); at++) {
		double x = x_of(chart, first->seconds), width = x_of(chart, at->seconds) - x;

		if (at->job == first->job && at != last_of(trace))
			continue;
		if (first->job && width >= 0.1)
			svg_box(chart->svg, x, STRIP, width, 14,
				first->job % 2 ? "#d0d0d0" : "#ececec");
		if (first->job && width >= 10)
			svg_text(chart->svg, x + width / 2, STRIP + 11, SVG_MIDDLE, "%u",
				 first->job);
		first = at;
	}
}

static void draw_rates(const struct chart *chart, const struct gang_samples *trace,
		       enum direction direction)
{
	double scale = (direction == IN ? -REACH : REACH) / chart->top_rate;
	double rates[BINS];

	bin_rates(chart, trace, direction, rates);
	svg_area_begin(chart->svg, svg_colours[direction]);
	svg_move_to(chart->svg, LEFT, AXIS);
	for (int bin = 0; bin < BINS; bin++)
		svg_step_to(chart->svg, AXIS + rates[bin] * scale, BIN_WIDTH);
	svg_line_to(chart->svg, RIGHT, AXIS);
	svg_path_end(chart->svg);
}

static void draw_axes(const struct chart *chart)
{
	double step = svg_round_step(chart->seconds / 10);

	for (int side = -1; side <= 1; side++) {
		int y = AXIS + side * REACH;

		svg_rule(chart->svg, LEFT, y, RIGHT - LEFT, 0, !side);
		svg_text(chart->svg, LEFT - 6, y + 4, SVG_END, "%g", side ? chart->top_rate : 0);
	}
	for (int tick = 0; tick * step <= chart->seconds; tick++)
		svg_text(chart->svg, x_of(chart, tick * step), AXIS + REACH + 16, SVG_MIDDLE,
			 "%g s", tick * step);
	svg_text(chart->svg, LEFT - 6, STRIP + 11, SVG_END, "job");
}

static void draw_panel(const struct chart *chart, const struct gang_samples *trace, size_t index)
{
	const struct gang_sample *last = last_of(trace);

	svg_group_begin(chart->svg, HEAD + (double)index * PANEL);
	svg_text(chart->svg, LEFT, 16, SVG_TITLE, "%s", trace->title);
	svg_text(chart->svg, RIGHT, 16, SVG_END, "%.1f s, %.0f MiB in, %.0f MiB out", last->seconds,
		 (double)last->kib_in / 1024, (double)last->kib_out / 1024);
	draw_turns(chart, trace);
	draw_rates(chart, trace, IN);
	draw_rates(chart, trace, OUT);
	draw_axes(chart);
	svg_group_end(chart->svg);
}

static void draw_key(FILE *svg, int x, enum direction direction)
{
	svg_box(svg, x, 10, 12, 12, svg_colours[direction]);
	svg_text(svg, x + 18, 20, SVG_START, "page-%s, MiB/s", direction == IN ? "in" : "out");
}

void gang_plot(FILE *svg, const struct gang_samples *traces, size_t count)
{
	struct chart chart = { .svg = svg, .seconds = 0.001, .top_rate = 1 };
	double rates[BINS], step;

	for (size_t i = 0; i < count; i++)
		chart.seconds = fmax(chart.seconds, last_of(&traces[i])->seconds);
	for (size_t i = 0; i < 2 * count; i++) {
		bin_rates(&chart, &traces[i / 2], i % 2 ? OUT : IN, rates);
		for (int bin = 0; bin < BINS; bin++)
			chart.top_rate = fmax(chart.top_rate, rates[bin]);
	}
	/* A rate that is round but for rounding errors is the top itself. */
	chart.top_rate *= 0.999;
	step = svg_round_step(chart.top_rate / 10);
	chart.top_rate = ceil(chart.top_rate / step) * step;

	svg_begin(svg, WIDTH, HEAD + (double)count * PANEL);
	draw_key(svg, LEFT, IN);
	draw_key(svg, LEFT + 130, OUT);
	for (size_t i = 0; i < count; i++)
		draw_panel(&chart, &traces[i], i);
	svg_end(svg);
}
