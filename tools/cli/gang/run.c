// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <string.h>

#include "cli.h"
#include "summary.h"

#define SEPARATOR	":::"

enum { OPT_QUANTUM, OPT_PAGING, OPT_BG_SHARE, OPT_STREAM, OPT_TRACE, OPT_JSON };

/* Cuts @words at each separator. */
static int split_commands(char **words, struct gang_options *options, struct rswap_error *err)
{
	for (bool more = true; more; words++) {
		if (!*words || !strcmp(*words, SEPARATOR))
			return rswap_fail(err, EINVAL, "job %zu has no command; put %s between two",
					  options->nr_jobs + 1, SEPARATOR);
		if (options->nr_jobs == GANG_MAX_JOBS)
			return rswap_fail(err, E2BIG, "more than %d jobs; run fewer at a time",
					  GANG_MAX_JOBS);

		options->commands[options->nr_jobs++] = words;
		while (*words && strcmp(*words, SEPARATOR) != 0)
			words++;
		more = *words;
		*words = NULL;
	}
	return 0;
}

static int gang_run_run(const struct arguments *args)
{
	struct gang_options options = {
		.argv = program_arguments,
		.stream = args->values[OPT_STREAM],
		.trace = args->values[OPT_TRACE],
	};
	size_t size = (args->nr_words + 1) * sizeof(char *);
	char **words = malloc(size);
	struct gang_account account = { };
	struct rswap_error err;
	int status;

	if (!words)
		return complain(EXIT_FAILURE, "out of memory");
	/* The arguments themselves must stay whole, for a start in a systemd scope. */
	memcpy(words, args->words, size);

	if (gang_parse_turns(&options, args->values[OPT_QUANTUM], args->values[OPT_PAGING],
			     args->values[OPT_BG_SHARE], &err) ||
	    split_commands(words, &options, &err))
		status = report(EXIT_USAGE, &err);
	else if (options.paging & (GANG_AT_SWITCH | GANG_BACKGROUND) && ensure_module(&err))
		status = report(EXIT_FAILURE, &err);
	else
		status = gang_run(&options, &account, &err);

	if (account.ran)
		summary_print(&options, &account, args->values[OPT_JSON]);
	free(words);
	return status < 0 ? report(EXIT_FAILURE, &err) : status;
}

const struct command gang_run_command = {
	.name = "gang run",
	.summary = "Run commands in turns, each with the memory to itself",
	.words = "-- COMMAND ::: COMMAND...",
	.options = {
		[OPT_QUANTUM] = { "quantum", "TIME", "The length of a turn", .required = true },
		[OPT_PAGING] = { "paging", "LIST", "Some of so,ao,ai,bg (default: all), or none" },
		[OPT_BG_SHARE] = { "bg-share", "PERCENT", "The end of a turn that bg gets (10%)" },
		[OPT_STREAM] = { "stream", NULL, "Start each turn at once; the pages follow" },
		[OPT_TRACE] = { "trace", "FILE", "Record the paging, for 'rswap gang plot'" },
		[OPT_JSON] = { "json", NULL, "Print the summary as JSON, on standard output" },
	},
	.run = gang_run_run,
};
