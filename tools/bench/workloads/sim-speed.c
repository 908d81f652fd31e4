// SPDX-License-Identifier: GPL-2.0
/*
 * sim-speed FRAMES <TRACE: prints each policy's millions of references a second,
 * without the time to read the trace. That of "opt" includes its look ahead.
 */
#include <err.h>
#include <stdlib.h>
#include <unistd.h>

#include "sim.h"
#include "wire/client_io.h"

static void print_rate(const char *name, const struct trace *trace, uint64_t start)
{
	printf("%s\t%.2f\n", name, (double)trace->references * 1e3 /
	       (double)(rswap_now_ns() - start));
}

int main(int argc, char **argv)
{
	const struct sim_settings settings = SIM_DEFAULTS;
	struct rswap_error error;
	struct lru_curve curve;
	uint64_t frames, start;
	struct trace trace;

	if (argc != 2)
		errx(2, "usage: sim-speed FRAMES <TRACE");
	if (parse_count(argv[1], "FRAMES", 1, TRACE_MAX_PAGES, &frames, &error) ||
	    trace_init(&trace, &error) ||
	    trace_read(&trace, STDIN_FILENO, "the trace", &(struct read_options){ }, &error))
		errx(1, "%s", error.message);

	for (const struct policy_type * const *type = policy_types; *type; type++) {
		uint32_t *next_use = NULL;
		struct sim_result result;

		start = rswap_now_ns();
		if (((*type)->sight == POLICY_SEES_FUTURE &&
		     sim_look_ahead(&trace, &next_use, &error)) ||
		    sim_run(&trace, *type, frames, &settings, next_use, &result, &error))
			errx(1, "%s", error.message);
		print_rate((*type)->name, &trace, start);
		free(next_use);
	}

	start = rswap_now_ns();
	if (lru_curve_make(&curve, &trace, &error))
		errx(1, "%s", error.message);
	print_rate("lru at every size", &trace, start);
	lru_curve_free(&curve);
	trace_free(&trace);
	return 0;
}
