// SPDX-License-Identifier: GPL-2.0
/*
 * Output for people.
 */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"

#define LABEL_WIDTH	13

int complain(int status, const char *fmt, ...)
{
	char line[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(line, sizeof(line), fmt, args);
	va_end(args);
	rswap_make_printable(line);
	fprintf(stderr, "rswap: %s\n", line);
	return status;
}

int report(int status, const struct rswap_error *err)
{
	return complain(status, "%s", err->message);
}

static bool use_colour(void)
{
	const char *no_color = getenv("NO_COLOR"), *term = getenv("TERM");

	if ((no_color && *no_color) || (term && !strcmp(term, "dumb")))
		return false;
	return isatty(STDOUT_FILENO);
}

void print_styled(enum style style, const char *text)
{
	static const char * const codes[] = {
		[STYLE_BOLD] = "1",
		[STYLE_GOOD] = "32",
		[STYLE_WARNING] = "1;33",
		[STYLE_BAD] = "1;31",
	};

	if (style != STYLE_PLAIN && use_colour())
		printf("\033[%sm%s\033[0m", codes[style], text);
	else
		fputs(text, stdout);
}

void print_label(const char *label)
{
	printf("  %-*s", LABEL_WIDTH, label);
}

void print_field(const char *label, const char *fmt, ...)
{
	va_list args;

	print_label(label);
	va_start(args, fmt);
	vprintf(fmt, args);
	va_end(args);
	putchar('\n');
}
