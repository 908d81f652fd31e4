// SPDX-License-Identifier: GPL-2.0
/*
 * Traces as SVG: a panel for each, on the same scales. Page-in goes up from the
 * axis and page-out down, under a strip that shows which job runs.
 */

#include <math.h>

#include "gang.h"
#include "util/text.h"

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

#define IN_COLOUR	"#0072b2"
#define OUT_COLOUR	"#d55e00"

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
			fprintf(chart->svg,
				"<rect x='%.1f' y='%d' width='%.1f' height='14' fill='%s'/>\n", x,
				STRIP, width, first->job % 2 ? "#d0d0d0" : "#ececec");
		if (first->job && width >= 10)
			fprintf(chart->svg,
				"<text x='%.1f' y='%d' text-anchor='middle'>%u</text>\n",
				x + width / 2, STRIP + 11, first->job);
		first = at;
	}
}

static void draw_rates(const struct chart *chart, const struct gang_samples *trace,
		       enum direction direction)
{
	double scale = (direction == IN ? -REACH : REACH) / chart->top_rate;
	double rates[BINS];

	bin_rates(chart, trace, direction, rates);
	fprintf(chart->svg, "<path fill='%s' d='M%d %d", direction == IN ? IN_COLOUR : OUT_COLOUR,
		LEFT, AXIS);
	for (int bin = 0; bin < BINS; bin++)
		fprintf(chart->svg, "V%.1fh%d", AXIS + rates[bin] * scale, BIN_WIDTH);
	fprintf(chart->svg, "V%dz'/>\n", AXIS);
}

static void draw_axes(const struct chart *chart)
{
	double step = rswap_round_step(chart->seconds / 10);

	for (int side = -1; side <= 1; side++) {
		int y = AXIS + side * REACH;

		fprintf(chart->svg, "<path stroke='%s' d='M%d %dH%d'/>\n", side ? "#ddd" : "#666",
			LEFT, y, RIGHT);
		fprintf(chart->svg, "<text x='%d' y='%d' text-anchor='end'>%g</text>\n", LEFT - 6,
			y + 4, side ? chart->top_rate : 0);
	}
	for (int tick = 0; tick * step <= chart->seconds; tick++)
		fprintf(chart->svg, "<text x='%.1f' y='%d' text-anchor='middle'>%g s</text>\n",
			x_of(chart, tick * step), AXIS + REACH + 16, tick * step);
	fprintf(chart->svg, "<text x='%d' y='%d' text-anchor='end'>job</text>\n", LEFT - 6,
		STRIP + 11);
}

static void draw_panel(const struct chart *chart, const struct gang_samples *trace, size_t index)
{
	const struct gang_sample *last = last_of(trace);

	fprintf(chart->svg, "<g transform='translate(0 %zu)'>\n", HEAD + index * PANEL);
	fprintf(chart->svg, "<text x='%d' y='16' font-size='14' font-weight='bold'>", LEFT);
	rswap_put_xml(chart->svg, trace->title);
	fprintf(chart->svg, "</text>\n<text x='%d' y='16' text-anchor='end'>", RIGHT);
	fprintf(chart->svg, "%.1f s, %.0f MiB in, %.0f MiB out</text>\n", last->seconds,
		(double)last->kib_in / 1024, (double)last->kib_out / 1024);
	draw_turns(chart, trace);
	draw_rates(chart, trace, IN);
	draw_rates(chart, trace, OUT);
	draw_axes(chart);
	fputs("</g>\n", chart->svg);
}

static void draw_key(FILE *svg, int x, const char *colour, const char *label)
{
	fprintf(svg, "<rect x='%d' y='10' width='12' height='12' fill='%s'/>\n", x, colour);
	fprintf(svg, "<text x='%d' y='20'>%s</text>\n", x + 18, label);
}

void gang_plot(FILE *svg, const struct gang_samples *traces, size_t count)
{
	struct chart chart = { .svg = svg, .seconds = 0.001, .top_rate = 1 };
	size_t height = HEAD + count * PANEL;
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
	step = rswap_round_step(chart.top_rate / 10);
	chart.top_rate = ceil(chart.top_rate / step) * step;

	fprintf(svg, "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%zu'", WIDTH,
		height);
	fprintf(svg, " viewBox='0 0 %d %zu' font-family='sans-serif' font-size='11' fill='#222'>\n",
		WIDTH, height);
	fputs("<rect width='100%' height='100%' fill='white'/>\n", svg);
	draw_key(svg, LEFT, IN_COLOUR, "page-in, MiB/s");
	draw_key(svg, LEFT + 130, OUT_COLOUR, "page-out, MiB/s");
	for (size_t i = 0; i < count; i++)
		draw_panel(&chart, &traces[i], i);
	fputs("</svg>\n", svg);
}
