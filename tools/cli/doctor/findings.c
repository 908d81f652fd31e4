// SPDX-License-Identifier: GPL-2.0
/*
 * The doctor's report: a line for each finding, and their count.
 */

#include <stdarg.h>
#include <stdio.h>

#include "doctor.h"

static unsigned int findings[BROKEN + 1];

void diagnose(enum verdict verdict, const char *topic, const char *fmt, ...)
{
	static const char * const words[] = { "ok  ", "warn", "FAIL" };
	static const enum style styles[] = { STYLE_GOOD, STYLE_WARNING, STYLE_BAD };
	char text[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	rswap_make_printable(text);

	print_styled(styles[verdict], words[verdict]);
	printf("  %-8s  %s\n", topic, text);
	fflush(stdout);
	findings[verdict]++;
}

int sum_up_findings(void)
{
	printf("\n%u ok, %u to look at, %u to mend.\n", findings[FINE], findings[DOUBTFUL],
	       findings[BROKEN]);
	return findings[BROKEN] ? EXIT_FAILURE : EXIT_SUCCESS;
}
