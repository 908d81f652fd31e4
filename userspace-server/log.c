// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>

#include "log.h"

#define WINDOW_SECONDS	10
#define WINDOW_LINES	20

static unsigned int window_age;
static unsigned long window_lines;

static __printf(1, 0) void log_args(const char *fmt, va_list args)
{
	char text[768];

	vsnprintf(text, sizeof(text), fmt, args);
	rswap_make_printable(text);
	fprintf(stderr, "rswapd: %s\n", text);
}

void log_line(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	log_args(fmt, args);
	va_end(args);
}

void log_limited(const char *fmt, ...)
{
	va_list args;

	if (++window_lines > WINDOW_LINES)
		return;
	va_start(args, fmt);
	log_args(fmt, args);
	va_end(args);
}

void log_flush(void)
{
	if (window_lines > WINDOW_LINES)
		log_line("left out %lu more lines about connections", window_lines - WINDOW_LINES);
	window_lines = 0;
	window_age = 0;
}

void log_tick(void)
{
	if (window_lines && ++window_age >= WINDOW_SECONDS)
		log_flush();
}
