// SPDX-License-Identifier: GPL-2.0
/*
 * Which jobs swap and whether they suffer: for people, as JSON, and as metrics.
 */

#include <string.h>
#include <time.h>

#include "common/screen.h"
#include "jobs.h"
#include "metrics.h"

/* From this share of the time on, a stall is shown as trouble. */
#define SUFFERING_PERMILLE	100

struct rates {
	uint64_t faults;	/* in a second */
	uint64_t stall_permille;
};

struct census *jobs_read(const struct devices *devices)
{
	struct census *census = malloc(sizeof(*census));
	bool stalled = false;

	if (!census)
		exit(complain(EXIT_FAILURE, "out of memory; free some, and try again"));
	for (size_t i = 0; i < devices->count; i++)
		stalled |= !strcmp(devices->states[i]->state, "stalled");
	census_take(census, stalled);
	return census;
}

/* A job that was not there before has none yet. */
static struct rates rates_of(const struct census_job *job, const struct census *before,
			     double seconds)
{
	struct rates rates = { };

	for (size_t i = 0; i < before->count; i++) {
		const struct gang_usage *old = &before->jobs[i].usage, *now = &job->usage;

		if (before->jobs[i].id != job->id)
			continue;
		if (now->major_faults > old->major_faults)
			rates.faults = (uint64_t)((double)(now->major_faults - old->major_faults) /
						  seconds);
		if (now->memory_stall_us > old->memory_stall_us)
			rates.stall_permille = (uint64_t)((double)(now->memory_stall_us -
								   old->memory_stall_us) /
							  seconds / 1000);
	}
	rates.stall_permille = rates.stall_permille < 1000 ? rates.stall_permille : 1000;
	return rates;
}

static void draw_last_switch(const struct census_switch *last)
{
	char ago[RSWAP_TIME_STRLEN], took[RSWAP_TIME_STRLEN], size[RSWAP_SIZE_STRLEN];
	const uint64_t now = time(NULL);

	if (!last->time) {
		screen_put(STYLE_PLAIN, "  -\n");
		return;
	}
	screen_put(STYLE_PLAIN, "  %s%s, %s in %s\n",
		   now > last->time ? rswap_format_time((now - last->time) * 1000000, ago) : "now",
		   now > last->time ? " ago" : "", rswap_format_size(last->in_bytes, size),
		   rswap_format_time(last->duration_us, took));
}

void jobs_draw(const struct census *now, const struct census *before, double seconds)
{
	int name = (int)strlen("JOB"), user = (int)strlen("USER");
	char sizes[2][RSWAP_SIZE_STRLEN], stall[16];

	if (!now->count)
		return;
	for (size_t i = 0; i < now->count; i++) {
		int len = (int)strlen(now->jobs[i].name);

		name = len > name ? len : name;
		len = (int)strlen(now->jobs[i].user);
		user = len > user ? len : user;
	}

	screen_put(STYLE_PLAIN, "\n");
	screen_put(STYLE_BOLD, "%-*s  %-*s  STATE %11s%11s%10s%7s  LAST SWITCH\n", name, "JOB",
		   user, "USER", "RAM", "SWAP", "FAULTS/S", "STALL");
	for (const struct census_job *job = now->jobs; job < now->jobs + now->count; job++) {
		const struct rates rates = rates_of(job, before, seconds);

		screen_put(STYLE_PLAIN, "%-*s  %-*s  %-6s%11s%11s%10ju", name, job->name, user,
			   *job->user ? job->user : "-",
			   job->frozen ? "frozen" : *job->user ? "runs" : "empty",
			   rswap_format_size(job->usage.memory_bytes, sizes[0]),
			   rswap_format_size(job->usage.swap_bytes, sizes[1]),
			   (uintmax_t)rates.faults);
		snprintf(stall, sizeof(stall), "%.1f%%", (double)rates.stall_permille / 10);
		screen_put(rates.stall_permille < SUFFERING_PERMILLE ? STYLE_PLAIN : STYLE_WARNING,
			   "%7s", job->usage.has_stalls ? stall : "-");
		draw_last_switch(&job->last);
	}
}

static struct json_object *describe_switch(const struct census_switch *last)
{
	struct json_object *object = json_new_object();

	json_set_number(object, "time", last->time);
	json_set_number(object, "time_us", last->duration_us);
	json_set_number(object, "in_bytes", last->in_bytes);
	json_set_number(object, "out_bytes", last->out_bytes);
	return object;
}

struct json_object *jobs_describe(const struct census *now, const struct census *before,
				  double seconds)
{
	struct json_object *jobs = json_new_array();

	for (const struct census_job *job = now->jobs; job < now->jobs + now->count; job++) {
		const struct rates rates = rates_of(job, before, seconds);
		struct json_object *object = json_new_object();

		json_set_string(object, "name", job->name);
		json_set_string(object, "user", job->user);
		json_set_string(object, "cgroup", job->cgroup);
		json_set_optional(object, "slurm_job", job->slurm_job, job->slurm_job);
		json_set_bool(object, "frozen", job->frozen);
		json_set_number(object, "memory_bytes", job->usage.memory_bytes);
		json_set_number(object, "swap_bytes", job->usage.swap_bytes);
		json_set_number(object, "major_faults", job->usage.major_faults);
		json_set_number(object, "major_faults_per_second", rates.faults);
		json_set_optional(object, "stall_us", job->usage.has_stalls,
				  job->usage.memory_stall_us);
		json_set_optional(object, "stall_permille", job->usage.has_stalls,
				  rates.stall_permille);
		json_set_number(object, "switches", job->last.count);
		json_set(object, "last_switch",
			 job->last.time ? describe_switch(&job->last) : NULL);
		json_append(jobs, object);
	}
	return jobs;
}

enum figure_needs { NEEDS_NOTHING, NEEDS_STALLS, NEEDS_SWITCH };

#define JOB(field)	.offset = offsetof(struct census_job, field)

static const struct {
	const char *name;
	const char *help;
	size_t offset;
	bool in_us;
	enum figure_needs needs;
} figures[] = {
	{ "job_memory_bytes", "In RAM", JOB(usage.memory_bytes) },
	{ "job_swap_bytes", "Swap in use", JOB(usage.swap_bytes) },
	{ "job_major_faults_total", "Faults that had to read", JOB(usage.major_faults) },
	{ "job_memory_stall_seconds_total", "Time in which some task waited for memory",
	  JOB(usage.memory_stall_us), true, NEEDS_STALLS },
	{ "job_switches_total", "Gang switches to it", JOB(last.count), false, NEEDS_SWITCH },
	{ "job_last_switch_timestamp_seconds", "When its last turn began", JOB(last.time), false,
	  NEEDS_SWITCH },
	{ "job_last_switch_seconds", "How long the paging took then", JOB(last.duration_us), true,
	  NEEDS_SWITCH },
	{ "job_last_switch_in_bytes", "Paged in then", JOB(last.in_bytes), false, NEEDS_SWITCH },
};

void jobs_print_metrics(const struct census *census)
{
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
		typeof(metric_sample) *print = figures[i].in_us ? metric_seconds : metric_sample;

		metric_family(figures[i].name, figures[i].help);
		for (size_t k = 0; k < census->count; k++) {
			const struct census_job *job = &census->jobs[k];
			uint64_t value = *(const uint64_t *)((const char *)job + figures[i].offset);
			char id[24];

			if ((figures[i].needs == NEEDS_STALLS && !job->usage.has_stalls) ||
			    (figures[i].needs == NEEDS_SWITCH && !job->last.time))
				continue;
			/* Two jobs may have one name. */
			snprintf(id, sizeof(id), "%ju", (uintmax_t)job->id);
			print(figures[i].name,
			      LABELS("name", job->name, "user", job->user, "cgroup_id", id), value);
		}
	}
}
