// SPDX-License-Identifier: GPL-2.0
/*
 * What a run has cost its jobs.
 */

#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "summary.h"

#define NAME_STRLEN	64
/* A quantum should be so many times as long as a switch. */
#define QUANTUM_SWITCHES 10
/* No fault takes more CPU time than this for a page, with the reclaim that it leads to. */
#define PAGE_WORK_US	200

static const char *name_of(const struct gang_options *options, size_t job, char name[NAME_STRLEN])
{
	const char *command = options->commands[job][0], *slash = strrchr(command, '/');

	snprintf(name, NAME_STRLEN, "%s", slash && slash[1] ? slash + 1 : command);
	rswap_make_printable(name);
	return name;
}

/*
 * An estimate. The kernel counts the wait for a page as a stall for memory only if the
 * page had been busy, and else as one for I/O. Over a fast network most of a fault is no
 * wait but work, which only shows as the job's share of time in the kernel. That has its
 * system calls too, so it counts for no more than the pages that it faulted in can take.
 */
static uint64_t fault_us(const struct gang_job_account *job)
{
	const struct gang_usage *usage = &job->usage;
	uint64_t waited = usage->memory_stall_us, worked = 0;

	if (usage->pages_in && usage->io_stall_us > waited)
		waited = usage->io_stall_us;
	if (waited >= job->running_us)
		return job->running_us;

	if (usage->cpu_us) {
		const uint64_t most = job->faulted_pages * PAGE_WORK_US;

		worked = (uint64_t)((double)(job->running_us - waited) / (double)usage->cpu_us *
				    (double)(usage->system_us < most ? usage->system_us : most));
	}
	return waited + worked;
}

/* What a switch has cost on average, with the faults of the turn that it began. */
static uint64_t switch_cost_us(const struct gang_options *options,
			       const struct gang_account *account)
{
	uint64_t total = 0;

	for (size_t i = 0; i < options->nr_jobs; i++) {
		const struct gang_job_account *job = &account->jobs[i];

		total += job->switch_us;
		/* Without these, a job pays for its switch as it runs. */
		if (job->usage.pages_in &&
		    (options->stream || !(options->paging & RSWAP_GANG_ADAPTIVE)))
			total += fault_us(job);
	}
	return account->switches ? total / account->switches : 0;
}

/* In whole seconds; 0 if the quantum is long enough. */
static uint64_t advised_quantum_ms(const struct gang_options *options, uint64_t cost_us)
{
	const uint64_t ms = cost_us * QUANTUM_SWITCHES / 1000;

	return ms > options->quantum_ms ? (ms + 999) / 1000 * 1000 : 0;
}

static struct json_object *describe(const struct gang_job_account *job, const char *name)
{
	struct json_object *object = json_new_object();

	json_set_string(object, "name", name);
	json_set_number(object, "status", job->status);
	json_set_number(object, "turns", job->turns);
	json_set_number(object, "running_us", job->running_us);
	json_set_number(object, "switch_us", job->switch_us);
	json_set_number(object, "fault_us", fault_us(job));
	json_set_number(object, "pages_in", job->usage.pages_in);
	json_set_number(object, "pages_out", job->usage.pages_out);
	return object;
}

static void print_json(const struct gang_options *options, const struct gang_account *account,
		       uint64_t advised)
{
	struct json_object *object = json_new_object(), *jobs = json_new_array();
	char text[GANG_PAGING_STRLEN], name[NAME_STRLEN];

	json_set_string(object, "paging", gang_format_paging(options->paging, text));
	json_set_number(object, "quantum_ms", options->quantum_ms);
	json_set_optional(object, "advised_quantum_ms", advised, advised);
	json_set_number(object, "time_us", account->time_us);
	json_set_number(object, "switches", account->switches);
	for (size_t i = 0; i < options->nr_jobs; i++)
		json_append(jobs, describe(&account->jobs[i], name_of(options, i, name)));
	json_set(object, "jobs", jobs);
	json_print_and_free(object);
}

static void print_table(const struct gang_options *options, const struct gang_account *account)
{
	char name[NAME_STRLEN], times[3][RSWAP_TIME_STRLEN], sizes[2][RSWAP_SIZE_STRLEN];
	const uint64_t page = sysconf(_SC_PAGESIZE);
	int width = (int)strlen("COMMAND");

	for (size_t i = 0; i < options->nr_jobs; i++) {
		int len = (int)strlen(name_of(options, i, name));

		width = len > width ? len : width;
	}
	fprintf(stderr, "rswap: %s in all, with %ju %s\n",
		rswap_format_time(account->time_us, *times), (uintmax_t)account->switches,
		account->switches == 1 ? "switch" : "switches");
	fprintf(stderr, "JOB  %-*s%10s%10s%10s%11s%11s  STATUS\n", width, "COMMAND", "RUNNING",
		"SWITCHES", "FAULTS", "PAGED IN", "PAGED OUT");
	for (size_t i = 0; i < options->nr_jobs; i++) {
		const struct gang_job_account *job = &account->jobs[i];

		fprintf(stderr, "%3zu  %-*s%10s%10s%10s%11s%11s%8d\n", i + 1, width,
			name_of(options, i, name), rswap_format_time(job->running_us, times[0]),
			rswap_format_time(job->switch_us, times[1]),
			rswap_format_time(fault_us(job), times[2]),
			rswap_format_size(job->usage.pages_in * page, sizes[0]),
			rswap_format_size(job->usage.pages_out * page, sizes[1]), job->status);
	}
}

void summary_print(const struct gang_options *options, const struct gang_account *account,
		   bool json)
{
	const uint64_t cost = switch_cost_us(options, account);
	const uint64_t advised = advised_quantum_ms(options, cost);
	char time[RSWAP_TIME_STRLEN];

	if (json)
		print_json(options, account, advised);
	else
		print_table(options, account);
	if (advised)
		fprintf(stderr, "rswap: a switch cost %s, or %ju%% of the quantum; %s %ju%s\n",
			rswap_format_time(cost, time), (uintmax_t)(cost / 10 / options->quantum_ms),
			"make it longer, with --quantum", (uintmax_t)advised / 1000, "s");
}
