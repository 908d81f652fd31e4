// SPDX-License-Identifier: GPL-2.0
/*
 * plot TITLE X-LABEL Y-LABEL: draws lines of "series TAB x TAB y" as SVG.
 */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "chart.h"

static struct series *find_series(struct line_chart *chart, const char *name)
{
	struct series *series = chart->series;

	while (series < chart->series + chart->count && strcmp(series->name, name) != 0)
		series++;
	if (series == chart->series + CHART_MAX_SERIES)
		errx(1, "more than %d series", CHART_MAX_SERIES);
	if (!series->name) {
		series->name = strdup(name);
		chart->count++;
	}
	if (!series->name || series->count == CHART_MAX_POINTS)
		errx(1, "no room for a point of %s", name);
	return series;
}

int main(int argc, char **argv)
{
	static struct line_chart chart;
	char line[256];

	if (argc != 4)
		errx(2, "usage: plot TITLE X-LABEL Y-LABEL <POINTS");
	chart.title = argv[1];
	chart.labels[0] = argv[2];
	chart.labels[1] = argv[3];

	while (fgets(line, sizeof(line), stdin)) {
		char *rest = line;
		struct series *series = find_series(&chart, strsep(&rest, "\t"));

		for (int i = 0; i < 2; i++) {
			const char *start = rest;
			double value = start ? strtod(start, &rest) : -1;

			if (rest == start || !(value >= 0 && value < 1e18))
				errx(1, "a point of %s is not two numbers from 0 up", line);
			series->points[series->count][i] = value;
		}
		series->count++;
	}
	if (!chart.count)
		errx(1, "no points");
	line_chart_print(stdout, &chart);
	return 0;
}
