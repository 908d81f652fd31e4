// SPDX-License-Identifier: GPL-2.0
/*
 * The ratios as SVG: a bar for each work and peer, on a logarithmic scale. It
 * points to the right where the first subject is better.
 */
#include <math.h>

#include "results.h"
#include "util/svg.h"

#define WIDTH		900
#define LABELS		330
#define ONE		530	/* where the ratio 1 is */
#define OCTAVE		75
#define LEAST_OCTAVE	(-2)
#define MOST_OCTAVE	4
#define HEAD		52
#define BAR		14
#define GAP		8

/* The first subject is the one that is compared, and needs none. */
static const char *colour_of(size_t subject)
{
	return svg_colours[(subject - 1) % SVG_COLOURS];
}

static int bars_of(const struct results *results, size_t row)
{
	int bars = 0;

	for (size_t i = 1; i < results->subjects.count; i++)
		bars += results_ratio(&results->works[row], i) > 0;
	return bars;
}

static void print_frame(const struct results *results, int height)
{
	svg_begin(stdout, WIDTH, height);
	svg_text(stdout, LABELS, 20, SVG_END, "How many times as good %s is as",
		 results->subjects.names[0]);
	for (size_t i = 1; i < results->subjects.count; i++) {
		double x = LABELS + 20 + 130 * ((double)i - 1);

		svg_box(stdout, x, 10, BAR, BAR - 2, colour_of(i));
		svg_text(stdout, x + BAR + 5, 20, SVG_START, "%s", results->subjects.names[i]);
	}

	for (int octave = LEAST_OCTAVE; octave <= MOST_OCTAVE; octave++) {
		svg_rule(stdout, ONE + octave * OCTAVE, HEAD - 4, 0, height - (HEAD - 4), !octave);
		svg_text(stdout, ONE + octave * OCTAVE, HEAD - 9, SVG_MIDDLE, "%g", exp2(octave));
	}
}

static void print_bar(double ratio, int y, const char *colour)
{
	double length = fmin(fmax(log2(ratio), LEAST_OCTAVE), MOST_OCTAVE) * OCTAVE;

	svg_box(stdout, ONE + fmin(length, 0), y, fabs(length), BAR - 2, colour);
	svg_text(stdout, ONE + length + (length < 0 ? -4 : 4), y + BAR - 4,
		 length < 0 ? SVG_END : SVG_START, "%.2f", ratio);
}

void chart_print(const struct results *results)
{
	int y = HEAD;

	for (size_t row = 0; row < results->work_names.count; row++)
		y += bars_of(results, row) ? bars_of(results, row) * BAR + GAP : 0;
	print_frame(results, y);

	y = HEAD;
	for (size_t row = 0; row < results->work_names.count; row++) {
		if (!bars_of(results, row))
			continue;
		svg_text(stdout, LABELS, y + 3 + bars_of(results, row) * BAR / 2.0, SVG_END, "%s",
			 results->work_names.names[row]);
		for (size_t i = 1; i < results->subjects.count; i++) {
			double ratio = results_ratio(&results->works[row], i);

			if (ratio > 0) {
				print_bar(ratio, y, colour_of(i));
				y += BAR;
			}
		}
		y += GAP;
	}
	svg_end(stdout);
}
