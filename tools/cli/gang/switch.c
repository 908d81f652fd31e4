// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "cli.h"
#include "gang.h"

enum { OPT_OUT, OPT_IN, OPT_PAGING, OPT_WORKING_SET, OPT_NEXT, OPT_STREAM, OPT_JSON };

static int parse_options(const struct arguments *args, struct rswap_ioc_gang *arg,
			 struct rswap_error *err)
{
	const char *paging = args->values[OPT_PAGING], *size = args->values[OPT_WORKING_SET];
	uint32_t flags = GANG_AT_SWITCH;
	uint64_t working_set = 0;

	if ((paging && gang_parse_paging(paging, GANG_AT_SWITCH, &flags, err)) ||
	    (size && rswap_parse_size(size, &working_set, err)))
		return -err->code;
	if (args->values[OPT_NEXT] && !(flags & RSWAP_GANG_ADAPTIVE))
		return rswap_fail(err, EINVAL, "--next pages in, so --paging needs ai");

	arg->flags = flags | (args->values[OPT_STREAM] ? RSWAP_GANG_NOWAIT : 0);
	arg->working_set = working_set;
	return 0;
}

static bool open_job(const char *name, int *fd, struct rswap_error *err)
{
	*fd = name ? rswap_job_open(name, err) : -1;
	return !name || *fd >= 0;
}

/* The paging may not have begun yet, so the signal is repeated. */
static void interrupt_again(int number)
{
	alarm(1);
}

/* A signal cuts the paging short, but must not leave both jobs frozen. */
static void survive_signals(void)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM };
	const struct sigaction interrupt = { .sa_handler = interrupt_again };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		sigaction(numbers[i], &interrupt, NULL);
}

static struct json_object *describe(const struct rswap_gang_result *result)
{
	struct json_object *object = json_new_object();

	json_set_number(object, "pages", result->pages);
	json_set_number(object, "skipped", result->skipped);
	json_set_number(object, "time_us", result->time_ns / 1000);
	json_set_bool(object, "running", result->running);
	json_set_number(object, "cause", result->cause);
	json_set_string(object, "reason",
			result->cause ? rswap_gang_cause_text(result->cause) : "");
	return object;
}

static void print_results(const struct rswap_ioc_gang *arg, bool json)
{
	char summary[GANG_SUMMARY_STRLEN];

	if (json) {
		struct json_object *object = json_new_object();

		json_set(object, "out", describe(&arg->out));
		json_set(object, "in", describe(&arg->in));
		json_print_and_free(object);
	} else {
		printf("switched: %s\n", gang_summarize(arg, summary));
	}
}

static int gang_switch_run(const struct arguments *args)
{
	struct rswap_ioc_gang arg = RSWAP_GANG_INIT;
	struct rswap_error err;
	int ret;

	if (parse_options(args, &arg, &err))
		return report(EXIT_USAGE, &err);
	if (!open_job(args->values[OPT_OUT], &arg.out_fd, &err) ||
	    !open_job(args->values[OPT_IN], &arg.in_fd, &err) ||
	    !open_job(args->values[OPT_NEXT], &arg.next_fd, &err) ||
	    (arg.flags & GANG_AT_SWITCH && ensure_module(&err)))
		return report(EXIT_FAILURE, &err);

	survive_signals();
	ret = gang_switch_once(&arg, program_arguments, &err);
	alarm(0);
	if (ret && ret != -EINTR)
		return report(EXIT_FAILURE, &err);

	/* The job runs already. */
	if (!ret && (arg.flags & (RSWAP_GANG_ADAPTIVE | RSWAP_GANG_NOWAIT)) == RSWAP_GANG_ADAPTIVE)
		rswap_gang_restore_huge(arg.in_fd, NULL, NULL);

	print_results(&arg, args->values[OPT_JSON]);
	if (ret)
		return complain(EXIT_FAILURE,
				"a signal cut the paging short; the jobs are switched");
	gang_warn("page-out", &arg.out);
	gang_warn("page-in", &arg.in);
	return EXIT_SUCCESS;
}

const struct command gang_switch_command = {
	.name = "gang switch",
	.summary = "Freeze one job, page, and thaw another",
	.options = {
		[OPT_OUT] = { "out", "JOB", "The cgroup to freeze, or a pid in it",
			      .required = true },
		[OPT_IN] = { "in", "JOB", "The cgroup to thaw, or a pid in it", .required = true },
		[OPT_PAGING] = { "paging", "LIST", "Some of so,ao,ai (default: all), or none" },
		[OPT_WORKING_SET] = { "working-set", "SIZE",
				      "Of the incoming job (default: as in its last turn)" },
		[OPT_NEXT] = { "next", "JOB", "Fetch this job too, if memory allows" },
		[OPT_STREAM] = { "stream", NULL, "Thaw at once; the pages follow" },
		[OPT_JSON] = { "json", NULL, "Print JSON" },
	},
	.run = gang_switch_run,
};
