// SPDX-License-Identifier: GPL-2.0
/*
 * Paging for another scheduler. It alone freezes and thaws, so the pages stream in
 * behind a job that runs already.
 *
 * The two halves of its switch come in either order, and up to seconds apart. So
 * changes are gathered for a moment, and a half that then has no partner is paired
 * with the likeliest job, and again when the partner comes.
 */

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "watch.h"

#define GATHER_S	0.3	/* for the other half */
#define PAIR_S		5.0	/* halves that are further apart are two switches */
#define FREEZE_S	8.0	/* after a stop and its grace time, if that is a suspend */
#define BUSY_POLL_S	0.1
#define IDLE_POLL_S	2.0	/* for a root that comes or goes */
#define RENEW_S		(RSWAP_GANG_DEFAULT_LEASE_MS / 2000.0)
#define SLICE_TOLERANCE	0.25

struct follower {
	const struct gang_options *options;
	struct watch watch;
	double now;
	/* These are times, and 0 for none. */
	double changed;		/* the first change that is not yet served */
	double resumed;		/* the last turn's start */
	double write_at;
	double renew_at;
	double last_slice;
	uint64_t causes_told;
};

/* Of jobs, the largest first. */
struct group {
	size_t count;
	struct watched_job *jobs[RSWAP_GANG_MAX_JOBS];
	uint64_t sizes[RSWAP_GANG_MAX_JOBS];
};

static struct watched_job *end_of(struct follower *follower)
{
	return follower->watch.jobs + follower->watch.count;
}

static bool is_away(enum job_phase phase)
{
	return phase >= JOB_STOPPED;
}

static bool leaves(const struct watched_job *job)
{
	return is_away(job->phase) && !is_away(job->served);
}

static bool arrives(const struct watched_job *job)
{
	return job->phase == JOB_RUNS && job->served != JOB_RUNS;
}

static void group_add(struct group *group, struct watched_job *job, const char *size_file)
{
	uint64_t size = gang_read_number(job->fd, size_file);
	size_t at = group->count++;

	for (; at && group->sizes[at - 1] < size; at--) {
		group->jobs[at] = group->jobs[at - 1];
		group->sizes[at] = group->sizes[at - 1];
	}
	group->jobs[at] = job;
	group->sizes[at] = size;
}

/* Either job may be NULL. Slurm goes on whatever happens here, so a failure is only told. */
static bool page(struct watched_job *out, struct watched_job *in, uint32_t flags, uint32_t lease_ms)
{
	struct rswap_ioc_gang arg = RSWAP_GANG_INIT;
	struct rswap_error err;

	arg.flags = (flags & GANG_AT_SWITCH) | RSWAP_GANG_NOWAIT;
	if (!out)
		arg.flags &= ~(RSWAP_GANG_SELECTIVE | RSWAP_GANG_AGGRESSIVE);
	arg.out_fd = out ? out->fd : -1;
	arg.in_fd = in ? in->fd : -1;
	arg.lease_ms = lease_ms;
	if (!rswap_gang_switch(&arg, &err))
		return true;
	if (arg.cause != RSWAP_GANG_GONE)
		fprintf(stderr, "rswap: %s\n", err.message);
	return false;
}

static void pair(struct follower *follower, struct watched_job *out, struct watched_job *in)
{
	if (!page(out, in, follower->options->paging, 0)) {
		/* One of them may have gone. The other must not stay as it was. */
		if (out && in) {
			pair(follower, out, NULL);
			pair(follower, NULL, in);
		}
		return;
	}
	if (out)
		out->yields = follower->options->paging & RSWAP_GANG_SELECTIVE;
	if (in) {
		in->awaited = true;
		in->replaces = out ? out->id : 0;
	} else if (out) {
		fprintf(stderr, "rswap: %s is suspended\n", out->name);
	}
}

/* Two turns of about the same length show the slice. A resume by hand shows none. */
static void begin_turn(struct follower *follower)
{
	const struct gang_options *options = follower->options;
	double length = follower->resumed ? follower->changed - follower->resumed : 0;
	double slice = (double)options->quantum_ms / 1000;

	if (!slice && fabs(length - follower->last_slice) < length * SLICE_TOLERANCE)
		slice = length;
	follower->last_slice = length;
	follower->resumed = follower->changed;
	follower->write_at = 0;
	if (slice && options->paging & GANG_BACKGROUND)
		follower->write_at = follower->changed +
				     slice * (100 - options->background_percent) / 100;
}

static bool has_just_come(const struct follower *follower, const struct watched_job *job)
{
	return job->phase == JOB_RUNS &&
	       (job->awaited || (job->arrived && follower->now - job->arrived < PAIR_S));
}

/*
 * Whoever is to leave still runs. What it has is noted, before it loses any of that.
 * The call would end a job's page-in.
 */
static void record_running(struct follower *follower)
{
	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		if (job->phase == JOB_RUNS && !arrives(job) && !job->awaited)
			page(job, NULL, 0, 0);
	}
}

/* Returns whether one of @ins has been away. */
static bool form_groups(struct follower *follower, struct group *outs, struct group *ins)
{
	struct group away = { };
	bool resumes = false;

	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		if (is_away(job->phase))
			group_add(leaves(job) ? outs : &away, job, "memory.current");
		if (leaves(job))
			job->left = follower->now;
		if (arrives(job))
			job->arrived = follower->now;
		resumes |= arrives(job) && is_away(job->served);
	}
	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		if (arrives(job) || (outs->count && has_just_come(follower, job)))
			group_add(ins, job, "memory.swap.current");
	}

	if (!outs->count && resumes)
		record_running(follower);
	if (!outs->count && ins->count && away.count)
		group_add(outs, away.jobs[0], "memory.current");
	return resumes;
}

static void serve_changes(struct follower *follower)
{
	struct group outs = { }, ins = { };
	bool resumes = form_groups(follower, &outs, &ins);

	for (size_t i = 0; (outs.count || resumes) && (i < outs.count || i < ins.count); i++)
		pair(follower, i < outs.count ? outs.jobs[i] : NULL,
		     i < ins.count ? ins.jobs[i] : NULL);
	if (resumes)
		begin_turn(follower);
	if (!follower->renew_at)
		follower->renew_at = follower->now + RENEW_S;

	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		job->served = job->phase;
		job->yields &= is_away(job->phase);
	}
	follower->changed = 0;
}

/* Somebody else has stopped it, and perhaps only a part of it. */
static void doubt_stop(struct follower *follower, struct watched_job *job)
{
	job->only_stopped &= job->phase != JOB_FROZEN;
	if (job->phase != JOB_STOPPED || !is_away(job->served) ||
	    follower->now - job->left < FREEZE_S ||
	    follower->now - job->left < FREEZE_S + follower->options->grace())
		return;
	job->only_stopped = true;
	job->phase = JOB_RUNS;
	job->served = JOB_RUNS;
	job->yields = false;
	pair(follower, NULL, job);
}

static void gather_changes(struct follower *follower)
{
	bool any_leaves = false, any_arrives = false;

	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		doubt_stop(follower, job);
		any_leaves |= leaves(job);
		any_arrives |= arrives(job);
	}
	if (!follower->changed && (any_leaves || any_arrives))
		follower->changed = follower->now;
	if (follower->changed &&
	    ((any_leaves && any_arrives) || follower->now - follower->changed >= GATHER_S))
		serve_changes(follower);
}

static void start_writing(struct follower *follower)
{
	bool any_waits = false;

	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++)
		any_waits |= is_away(job->phase);
	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		struct rswap_ioc_gang_job arg = RSWAP_GANG_JOB_INIT(job->fd);

		if (any_waits && job->phase == JOB_RUNS && job->arrived >= follower->resumed)
			rswap_gang_background_start(&arg, NULL);
	}
	follower->write_at = 0;
}

/* 0 is the module's default. */
static void set_leases(struct follower *follower, uint32_t lease_ms)
{
	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		if (job->yields)
			page(job, NULL, RSWAP_GANG_SELECTIVE, lease_ms);
	}
	follower->renew_at = follower->now + RENEW_S;
}

static void report_switch(struct follower *follower, struct watched_job *in)
{
	struct rswap_ioc_gang_job status = RSWAP_GANG_JOB_INIT(in->fd);
	struct rswap_ioc_gang both = { .flags = follower->options->paging };
	const struct watched_job *out = follower->watch.jobs;
	char summary[GANG_SUMMARY_STRLEN];

	in->awaited = !rswap_gang_status(&status, NULL) && status.in.running;
	if (in->awaited)
		return;
	if (follower->options->paging & RSWAP_GANG_ADAPTIVE)
		gang_restore_behind(in->fd);
	both.in = status.in;

	while (out < end_of(follower) && out->id != in->replaces)
		out++;
	if (out == end_of(follower)) {
		fprintf(stderr, "rswap: %s resumes: %s\n", in->name,
			gang_summarize(&both, summary));
	} else {
		status.fd = out->fd;
		if (!rswap_gang_status(&status, NULL))
			both.out = status.out;
		fprintf(stderr, "rswap: switch from %s to %s: %s\n", out->name, in->name,
			gang_summarize(&both, summary));
	}
	gang_warn_once(&follower->causes_told, "page-out", &both.out);
	gang_warn_once(&follower->causes_told, "page-in", &both.in);
}

/* A follower that was killed may have left "so" on a job that has since been resumed. */
static void adopt_running(struct follower *follower)
{
	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		if (job->phase != JOB_RUNS)
			continue;
		job->served = JOB_RUNS;
		page(NULL, job, 0, 0);
	}
}

static bool expects_signals(const struct follower *follower)
{
	return follower->changed ||
	       (follower->resumed && follower->now - follower->resumed < PAIR_S);
}

static void scan(struct follower *follower)
{
	struct watch *watch = &follower->watch;
	bool had_root = watch->root >= 0;

	watch_scan(watch, expects_signals(follower));
	if (had_root ? watch->root >= 0 : watch->root < 0)
		return;
	rswap_make_printable(watch->path);
	fprintf(stderr, had_root ? "rswap: %s has gone; waiting for it\n" :
				   "rswap: following the jobs in %s\n", watch->path);
}

/* Returns how long there is nothing to do. */
static double step(struct follower *follower)
{
	bool busy;

	gather_changes(follower);
	if (follower->write_at && follower->now >= follower->write_at)
		start_writing(follower);
	if (follower->renew_at && follower->now >= follower->renew_at)
		set_leases(follower, 0);

	busy = expects_signals(follower);
	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++) {
		if (job->awaited)
			report_switch(follower, job);
		busy |= job->awaited;
	}
	return fmin(busy ? BUSY_POLL_S : IDLE_POLL_S,
		    follower->write_at ? follower->write_at - follower->now : INFINITY);
}

static bool needs_scan(struct follower *follower)
{
	bool needed = watch_has_news(&follower->watch) || expects_signals(follower) ||
		      !follower->watch.count;

	for (struct watched_job *job = follower->watch.jobs; job < end_of(follower); job++)
		needed |= job->phase == JOB_STOPPED;
	return needed;
}

static void follow(struct follower *follower, int signals)
{
	struct pollfd fds[] = {
		{ .fd = signals, .events = POLLIN },
		{ .fd = follower->watch.changes, .events = POLLIN },
	};

	/* Best effort: it has to act just when memory is shortest. */
	mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);

	watch_scan(&follower->watch, false);
	rswap_make_printable(follower->watch.path);
	if (follower->watch.root < 0)
		fputs("rswap: waiting for slurmd to make its cgroup\n", stderr);
	else
		fprintf(stderr, "rswap: following the jobs in %s\n", follower->watch.path);
	adopt_running(follower);

	while (!fds[0].revents) {
		follower->now = gang_seconds();
		if (needs_scan(follower))
			scan(follower);
		poll(fds, ARRAY_SIZE(fds), (int)(step(follower) * 1000) + 1);
	}
	/* Nobody would end it when the job is resumed. */
	set_leases(follower, 1);
}

/* A call that names no job does nothing, but tells whether one that does would be let in. */
static int check_module(struct rswap_error *err)
{
	struct rswap_ioc_gang arg = RSWAP_GANG_INIT;
	int ret = rswap_gang_switch(&arg, err);

	return ret == -EINVAL ? 0 : ret;
}

int gang_follow(const struct gang_options *options, struct rswap_error *err)
{
	struct follower follower = { .options = options };
	int ret, signals;
	sigset_t ending;

	sigemptyset(&ending);
	sigaddset(&ending, SIGHUP);
	sigaddset(&ending, SIGINT);
	sigaddset(&ending, SIGTERM);
	sigprocmask(SIG_BLOCK, &ending, NULL);
	signal(SIGPIPE, SIG_IGN);
	signals = signalfd(-1, &ending, SFD_CLOEXEC);
	if (signals < 0)
		return rswap_fail(err, errno, "cannot watch for signals: %s", strerror(errno));

	ret = watch_open(&follower.watch, options->root, err) ?: check_module(err);
	if (!ret)
		follow(&follower, signals);
	watch_close(&follower.watch);
	close(signals);
	return ret;
}
