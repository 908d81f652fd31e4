// SPDX-License-Identifier: GPL-2.0

#include "cli.h"
#include "gang.h"

static int gang_plot_run(const struct arguments *args)
{
	struct gang_samples traces[GANG_MAX_PLOTS] = { { .count = 0 } };
	struct rswap_error err;
	int ret = 0;

	if (args->nr_words > GANG_MAX_PLOTS)
		return complain(EXIT_USAGE, "one picture takes at most %d traces; give fewer",
				GANG_MAX_PLOTS);

	for (size_t i = 0; !ret && i < args->nr_words; i++)
		ret = gang_samples_read(&traces[i], args->words[i], &err);
	if (!ret)
		gang_plot(stdout, traces, args->nr_words);

	for (size_t i = 0; i < args->nr_words; i++)
		free(traces[i].samples);
	return ret ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;
}

const struct command gang_plot_command = {
	.name = "gang plot",
	.summary = "Draw traces of 'gang run' as SVG, on standard output",
	.words = "TRACE...",
	.run = gang_plot_run,
};
