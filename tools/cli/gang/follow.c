// SPDX-License-Identifier: GPL-2.0

#include "cli.h"
#include "doctor/slurm_conf.h"
#include "gang.h"

enum { OPT_QUANTUM, OPT_PAGING, OPT_BG_SHARE, OPT_ROOT };

static int gang_follow_run(const struct arguments *args)
{
	struct gang_options options = {
		.root = args->values[OPT_ROOT],
		.grace = slurm_suspend_grace,
	};
	struct rswap_error err;

	if (gang_parse_turns(&options, args->values[OPT_QUANTUM], args->values[OPT_PAGING],
			     args->values[OPT_BG_SHARE], &err))
		return report(EXIT_USAGE, &err);
	if (!options.root)
		warn_about_slurm();
	if (ensure_module(&err) || gang_follow(&options, &err))
		return report(EXIT_FAILURE, &err);
	return EXIT_SUCCESS;
}

const struct command gang_follow_command = {
	.name = "gang follow",
	.summary = "Page whole jobs as Slurm suspends and resumes them",
	.options = {
		[OPT_QUANTUM] = { "quantum", "TIME", "Slurm's time slice (default: as observed)" },
		[OPT_PAGING] = { "paging", "LIST", "Some of so,ao,ai,bg (default: all), or none" },
		[OPT_BG_SHARE] = { "bg-share", "PERCENT", "The end of a turn that bg gets (10%)" },
		[OPT_ROOT] = { "root", "CGROUP", "Whose children are the jobs (default: Slurm's)" },
	},
	.run = gang_follow_run,
};
