// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

#include "log.h"

#define WINDOW_SECONDS	10
#define WINDOW_LINES	20

static unsigned int window_age;
static atomic_ulong window_lines;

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
	unsigned long lines = atomic_exchange(&window_lines, 0);

	if (lines > WINDOW_LINES)
		log_line("left out %lu more lines about connections", lines - WINDOW_LINES);
	window_age = 0;
}

void log_tick(void)
{
	if (window_lines && ++window_age >= WINDOW_SECONDS)
		log_flush();
}
