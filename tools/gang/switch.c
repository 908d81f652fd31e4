// SPDX-License-Identifier: GPL-2.0
/*
 * One switch, and the words for it.
 */

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "gang.h"

#define BACKGROUND_PERCENT	10

static const struct {
	const char *name;
	uint32_t flag;
} mechanisms[] = {
	{ "so", RSWAP_GANG_SELECTIVE },
	{ "ao", RSWAP_GANG_AGGRESSIVE },
	{ "ai", RSWAP_GANG_ADAPTIVE },
	{ "bg", GANG_BACKGROUND },
};

const char *gang_format_paging(uint32_t paging, char text[GANG_PAGING_STRLEN])
{
	int len = 0;

	for (size_t i = 0; i < ARRAY_SIZE(mechanisms); i++) {
		if (paging & mechanisms[i].flag)
			len += snprintf(text + len, GANG_PAGING_STRLEN - len, "%s%s",
					len ? "," : "", mechanisms[i].name);
	}
	return len ? text : "none";
}

static uint32_t find_mechanism(const char *word, size_t len)
{
	for (size_t i = 0; i < ARRAY_SIZE(mechanisms); i++) {
		if (len == strlen(mechanisms[i].name) &&
		    !strncasecmp(word, mechanisms[i].name, len))
			return mechanisms[i].flag;
	}
	return 0;
}

int gang_parse_paging(const char *text, uint32_t allowed, uint32_t *paging, struct rswap_error *err)
{
	const char *word = text + strspn(text, ", ");
	char names[GANG_PAGING_STRLEN];

	*paging = 0;
	if (!strcasecmp(text, "none"))
		return 0;

	do {
		size_t len = strcspn(word, ", ");
		uint32_t flag = find_mechanism(word, len) & allowed;

		if (!flag)
			return rswap_fail(err, EINVAL, "'%.64s' is no paging list; give %s or none",
					  text, gang_format_paging(allowed, names));
		*paging |= flag;
		word += len + strspn(word + len, ", ");
	} while (*word);
	return 0;
}

static int parse_share(const char *text, unsigned int *percent, struct rswap_error *err)
{
	char *end;
	long number = strtol(text, &end, 10);

	if ((*end && strcmp(end, "%") != 0) || number < 1 || number > 100)
		return rswap_fail(err, EINVAL, "'%.64s' is not a share; give 1%% to 100%%", text);
	*percent = number;
	return 0;
}

int gang_parse_turns(struct gang_options *options, const char *quantum, const char *paging,
		     const char *share, struct rswap_error *err)
{
	options->paging = GANG_AT_SWITCH | GANG_BACKGROUND;
	options->background_percent = BACKGROUND_PERCENT;
	if ((quantum && rswap_parse_time(quantum, &options->quantum_ms, err)) ||
	    (paging && gang_parse_paging(paging, options->paging, &options->paging, err)) ||
	    (share && parse_share(share, &options->background_percent, err)))
		return -err->code;
	if (quantum && (options->quantum_ms < GANG_MIN_QUANTUM_MS ||
			options->quantum_ms > GANG_MAX_QUANTUM_MS))
		return rswap_fail(err, ERANGE, "the quantum must be from 100 ms to 12 h");
	return 0;
}

/* All that can be known before anything is frozen. */
static int check_jobs(const struct rswap_ioc_gang *arg, struct rswap_error *err)
{
	const int jobs[] = { arg->out_fd, arg->in_fd };

	if (arg->out_fd >= 0 && (rswap_cgroup_holds(arg->out_fd, arg->in_fd) ||
				 rswap_cgroup_holds(arg->in_fd, arg->out_fd)))
		return rswap_fail(err, EINVAL, "cannot switch: %s",
				  rswap_gang_cause_text(RSWAP_GANG_NESTED));

	for (size_t i = 0; arg->flags & GANG_AT_SWITCH && i < ARRAY_SIZE(jobs); i++) {
		struct rswap_ioc_gang_job status = RSWAP_GANG_JOB_INIT(jobs[i]);
		int ret = jobs[i] < 0 ? 0 : rswap_gang_status(&status, err);

		if (ret)
			return ret;
	}
	return 0;
}

int gang_switch(struct rswap_ioc_gang *arg, struct rswap_error *err)
{
	int ret = check_jobs(arg, err);
	int paged = 0;

	if (!ret && arg->out_fd >= 0)
		ret = rswap_job_freeze(arg->out_fd, err);
	if (ret)
		return ret == -EINTR ? -EAGAIN : ret;

	if (arg->flags & GANG_AT_SWITCH)
		paged = rswap_gang_switch(arg, err);
	ret = paged && paged != -EINTR ? paged : rswap_job_thaw(arg->in_fd, err);
	if (ret && arg->out_fd >= 0)
		rswap_job_thaw(arg->out_fd, NULL);
	return ret ?: paged;
}

const char *gang_summarize(const struct rswap_ioc_gang *arg, char text[GANG_SUMMARY_STRLEN])
{
	const double mib = (double)sysconf(_SC_PAGESIZE) / (1 << 20);

	if (!(arg->flags & GANG_AT_SWITCH))
		return "no paging";
	if (arg->flags & RSWAP_GANG_NOWAIT)
		return "paging goes on behind the job";

	snprintf(text, GANG_SUMMARY_STRLEN, "%.0f MiB out (%.2f s), %.0f MiB in (%.2f s)",
		 (double)arg->out.pages * mib, (double)arg->out.time_ns / 1e9,
		 (double)arg->in.pages * mib, (double)arg->in.time_ns / 1e9);
	return text;
}

static void *restore_huge(void *arg)
{
	struct rswap_ioc_gang_job status = RSWAP_GANG_JOB_INIT((int)(intptr_t)arg);

	status.flags = RSWAP_GANG_WAIT;
	if (!rswap_gang_status(&status, NULL))
		rswap_gang_restore_huge(status.fd, NULL, NULL);
	close(status.fd);
	return NULL;
}

void gang_restore_behind(int job)
{
	int own = fcntl(job, F_DUPFD_CLOEXEC, 0);
	sigset_t all, before;
	pthread_t thread;

	if (own < 0)
		return;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	if (pthread_create(&thread, NULL, restore_huge, (void *)(intptr_t)own))
		close(own);
	else
		pthread_detach(thread);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* A job that has no process, and has left nothing behind, is no obstacle. */
void gang_warn(const char *work, const struct rswap_gang_result *result)
{
	if (result->cause && result->skipped)
		fprintf(stderr, "rswap: %s skipped %llu pages: %s\n", work, result->skipped,
			rswap_gang_cause_text(result->cause));
	else if (result->cause && result->cause != RSWAP_GANG_GONE)
		fprintf(stderr, "rswap: %s ended early: %s\n", work,
			rswap_gang_cause_text(result->cause));
}

void gang_warn_once(uint64_t *told, const char *work, const struct rswap_gang_result *result)
{
	uint64_t bit = 1ULL << (result->cause % 64);

	if (result->cause == RSWAP_GANG_STOPPED || result->cause == RSWAP_GANG_GONE ||
	    result->cause == RSWAP_GANG_REWRITTEN || *told & bit)
		return;
	*told |= bit;
	gang_warn(work, result);
}

int gang_read_process(long pid, const char *file, char *text, size_t size)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/%ld/%s", pid, file);
	return rswap_cgroup_read(AT_FDCWD, path, text, size);
}

bool gang_is_stopped(long pid)
{
	char text[128], *name_end;

	gang_read_process(pid, "stat", text, sizeof(text));
	name_end = strrchr(text, ')');
	return name_end && !strncmp(name_end, ") T", 3);
}

double gang_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
