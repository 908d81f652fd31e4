// SPDX-License-Identifier: GPL-2.0

#include <stdarg.h>
#include <unistd.h>

#include "trace.h"
#include "wire/client_io.h"

#define FIRST_NS	500000000
#define EVERY_NS	100000000

static char stage[64];
static uint64_t due;	/* 0: not on a terminal */
static bool shown;

void progress_stage(const char *fmt, ...)
{
	va_list args;

	if (!*stage && isatty(STDERR_FILENO))
		due = rswap_now_ns() + FIRST_NS;
	va_start(args, fmt);
	vsnprintf(stage, sizeof(stage), fmt, args);
	va_end(args);
}

void progress_show(uint64_t done, uint64_t total)
{
	if (!due || rswap_now_ns() < due)
		return;
	due = rswap_now_ns() + EVERY_NS;
	shown = true;
	if (total)
		fprintf(stderr, "\r%s: %u%%\033[K", stage, (unsigned int)(done * 100 / total));
	else
		fprintf(stderr, "\r%s: %.1f million references\033[K", stage, (double)done / 1e6);
}

void progress_end(void)
{
	if (shown)
		fputs("\r\033[K", stderr);
	shown = false;
}
