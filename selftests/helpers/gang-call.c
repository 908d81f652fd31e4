// SPDX-License-Identifier: GPL-2.0
/*
 * One gang call of librswap, with its results as shell assignments.
 *
 *	gang-call select-out|page-out|page-in|switch FLAGS OUT IN [WORKING_SET [LEASE_MS]]
 *	gang-call bg-start|bg-stop|status FLAGS JOB
 *
 * A job is a folder, opened with no check, or "-" for none.
 */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static const struct {
	const char *name;
	int (*call)(struct rswap_ioc_gang *arg, struct rswap_error *err);
	int (*call_job)(struct rswap_ioc_gang_job *arg, struct rswap_error *err);
} calls[] = {
	{ "select-out", .call = rswap_gang_select_out },
	{ "page-out", .call = rswap_gang_page_out },
	{ "page-in", .call = rswap_gang_page_in },
	{ "switch", .call = rswap_gang_switch },
	{ "bg-start", .call_job = rswap_gang_background_start },
	{ "bg-stop", .call_job = rswap_gang_background_stop },
	{ "status", .call_job = rswap_gang_status },
};

static int open_job(const char *path)
{
	int fd = strcmp(path, "-") ? open(path, O_RDONLY) : -1;

	if (fd < 0 && strcmp(path, "-"))
		err(2, "%s", path);
	return fd;
}

static void print_result(const char *name, const struct rswap_gang_result *result)
{
	printf("%s_pages=%llu %s_skipped=%llu %s_ns=%llu %s_cause=%u %s_running=%u\n", name,
	       result->pages, name, result->skipped, name, result->time_ns, name, result->cause,
	       name, result->running);
}

static void interrupt(int number)
{
}

int main(int argc, char **argv)
{
	const struct sigaction action = { .sa_handler = interrupt };
	struct rswap_error error;
	size_t i = 0;
	int ret;

	while (argc > 3 && i < ARRAY_SIZE(calls) && strcmp(argv[1], calls[i].name))
		i++;
	if (argc < 4 || i == ARRAY_SIZE(calls) || (calls[i].call && argc < 5))
		errx(2, "wrong usage");
	sigaction(SIGTERM, &action, NULL);

	if (calls[i].call) {
		struct rswap_ioc_gang arg = RSWAP_GANG_INIT;

		arg.flags = strtoul(argv[2], NULL, 0);
		arg.out_fd = open_job(argv[3]);
		arg.in_fd = open_job(argv[4]);
		arg.working_set = argc > 5 ? strtoull(argv[5], NULL, 0) : 0;
		arg.lease_ms = argc > 6 ? strtoul(argv[6], NULL, 0) : 0;
		ret = calls[i].call(&arg, &error);
		print_result("out", &arg.out);
		print_result("in", &arg.in);
	} else {
		struct rswap_ioc_gang_job arg = RSWAP_GANG_JOB_INIT(open_job(argv[3]));

		arg.flags = strtoul(argv[2], NULL, 0);
		ret = calls[i].call_job(&arg, &error);
		print_result("out", &arg.out);
		print_result("in", &arg.in);
		print_result("bg", &arg.background);
		printf("record_pages=%llu record_runs=%llu\n", arg.recorded_pages,
		       arg.recorded_runs);
	}
	if (ret)
		errx(1, "%s", error.message);
	return 0;
}
