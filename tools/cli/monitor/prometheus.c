// SPDX-License-Identifier: GPL-2.0
/*
 * Prometheus's text format.
 */

#include <string.h>

#include "metrics.h"

void metric_family(const char *name, const char *help)
{
	const char *last = strrchr(name, '_');
	const char *type = last && !strcmp(last, "_total") ? "counter" :
			   strstr(name, "duration") ? "histogram" : "gauge";

	printf("# HELP rswap_%s %s.\n# TYPE rswap_%s %s\n", name, help, name, type);
}

/* A sample up to its value. */
static void metric_begin(const char *name, const char * const *labels)
{
	printf("rswap_%s", name);
	for (size_t i = 0; labels && labels[i]; i += 2) {
		printf("%c%s=\"", i ? ',' : '{', labels[i]);
		for (const char *c = labels[i + 1]; *c; c++)
			printf("%s%c", strchr("\\\"\n", *c) ? "\\" : "", *c == '\n' ? 'n' : *c);
		fputs(labels[i + 2] ? "\"" : "\"}", stdout);
	}
	putchar(' ');
}

void metric_sample(const char *name, const char * const *labels, uint64_t value)
{
	metric_begin(name, labels);
	printf("%ju\n", (uintmax_t)value);
}

void metric_seconds(const char *name, const char * const *labels, uint64_t us)
{
	metric_begin(name, labels);
	printf("%ju.%06ju\n", (uintmax_t)us / 1000000, (uintmax_t)us % 1000000);
}

void metric_single(const char *name, const char *help, const char * const *labels, uint64_t value)
{
	metric_family(name, help);
	metric_sample(name, labels, value);
}
