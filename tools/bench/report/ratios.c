// SPDX-License-Identifier: GPL-2.0
/*
 * The ratios as SVG: a bar for each work and peer, on a logarithmic scale. It
 * points to the right where the first subject is better.
 */
#include <math.h>

#include "results.h"
#include "util/text.h"

#define WIDTH		900
#define LABELS		330
#define ONE		530	/* where the ratio 1 is */
#define OCTAVE		75
#define LEAST_OCTAVE	(-2)
#define MOST_OCTAVE	4
#define HEAD		52
#define BAR		14
#define GAP		8

static const char *const colours[MAX_SUBJECTS] = {
	"", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555",
};

static void print_text(double x, double y, const char *anchor, const char *text)
{
	printf("<text x='%.0f' y='%.0f' text-anchor='%s'>", x, y, anchor);
	rswap_put_xml(stdout, text);
	printf("</text>\n");
}

static void print_box(double x, double y, double width, const char *colour)
{
	printf("<rect x='%.1f' y='%.0f' width='%.1f' height='%d' fill='%s'/>\n", x, y, width,
	       BAR - 2, colour);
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
	char text[2 * NAME_LEN];

	printf("<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' %s>\n", WIDTH,
	       height, "font-family='sans-serif' font-size='12' fill='#222'");
	printf("<rect width='%d' height='%d' fill='white'/>\n", WIDTH, height);

	snprintf(text, sizeof(text), "How many times as good %s is as", results->subjects.names[0]);
	print_text(LABELS, 20, "end", text);
	for (size_t i = 1; i < results->subjects.count; i++) {
		double x = LABELS + 20 + 130 * ((double)i - 1);

		print_box(x, 10, BAR, colours[i]);
		print_text(x + BAR + 5, 20, "start", results->subjects.names[i]);
	}

	for (int octave = LEAST_OCTAVE; octave <= MOST_OCTAVE; octave++) {
		printf("<path d='M%d %dV%d' stroke='%s'/>\n", ONE + octave * OCTAVE, HEAD - 4,
		       height, octave ? "#ddd" : "#222");
		snprintf(text, sizeof(text), "%g", exp2(octave));
		print_text(ONE + octave * OCTAVE, HEAD - 9, "middle", text);
	}
}

static void print_bar(double ratio, int y, const char *colour)
{
	double length = fmin(fmax(log2(ratio), LEAST_OCTAVE), MOST_OCTAVE) * OCTAVE;
	char text[32];

	print_box(ONE + fmin(length, 0), y, fabs(length), colour);
	snprintf(text, sizeof(text), "%.2f", ratio);
	print_text(ONE + length + (length < 0 ? -4 : 4), y + BAR - 4, length < 0 ? "end" : "start",
		   text);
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
		print_text(LABELS, y + 3 + bars_of(results, row) * BAR / 2.0, "end",
			   results->work_names.names[row]);
		for (size_t i = 1; i < results->subjects.count; i++) {
			double ratio = results_ratio(&results->works[row], i);

			if (ratio > 0) {
				print_bar(ratio, y, colours[i]);
				y += BAR;
			}
		}
		y += GAP;
	}
	printf("</svg>\n");
}
