// SPDX-License-Identifier: GPL-2.0
/*
 * Round robin on one node. A job has ended when its cgroup is empty.
 */

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "signals.h"

#define NO_JOB	((size_t)-1)

struct scheduler {
	const struct gang_options *options;
	struct gang_account *account;
	struct gang_tree tree;
	struct gang_guard guard;
	struct gang_trace *trace;
	pid_t pids[GANG_MAX_JOBS];	/* of the commands; 0 if not started */
	uint64_t fetched[GANG_MAX_JOBS];	/* pages, by page-in */
	double start;
	uint64_t causes_told;		/* by enum rswap_gang_cause */
};

static void __attribute__((noreturn)) become_job(const struct scheduler *scheduler, size_t job,
						 int gate)
{
	char **command = scheduler->options->commands[job];
	struct rswap_error err;
	char byte;

	close(scheduler->guard.lifeline);
	signals_restore();
	if (write(gate, "", 1) != 1 || read(gate, &byte, 1) != 1)
		_exit(EXIT_FAILURE);

	execvp(command[0], command);
	rswap_fail(&err, errno, "cannot run '%.200s': %s", command[0], strerror(errno));
	fprintf(stderr, "rswap: %s\n", err.message);
	_exit(err.code == ENOENT ? 127 : 126);
}

/*
 * The command waits at a gate until it is in its cgroup, which is frozen. It says
 * when it is there, or it might freeze while it still holds the guard's lifeline.
 */
static int start_job(struct scheduler *scheduler, size_t job, struct rswap_error *err)
{
	int folder = scheduler->tree.jobs[job];
	int gate[2], ret;
	char pid[16];

	ret = rswap_job_freeze(folder, err);
	if (ret)
		return ret;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, gate))
		return rswap_fail(err, errno, "cannot make a socket: %s", strerror(errno));

	scheduler->pids[job] = fork();
	if (!scheduler->pids[job]) {
		close(gate[1]);
		become_job(scheduler, job, gate[0]);
	}

	ret = scheduler->pids[job] < 0 ? -errno : 0;
	close(gate[0]);
	if (!ret && read(gate[1], pid, 1) != 1)
		ret = -ECHILD;

	snprintf(pid, sizeof(pid), "%d", scheduler->pids[job]);
	ret = ret ?: rswap_cgroup_write(folder, "cgroup.procs", pid);
	if (!ret && write(gate[1], "", 1) != 1)
		ret = -errno;
	close(gate[1]);
	return ret ? rswap_fail(err, -ret, "cannot start job %zu: %s", job + 1, strerror(-ret)) : 0;
}

static bool is_alive(const struct scheduler *scheduler, size_t job)
{
	return job != NO_JOB && rswap_cgroup_event(scheduler->tree.jobs[job], "populated") > 0;
}

/* The next job after @job that has not ended; in the end that is @job itself. */
static size_t job_after(const struct scheduler *scheduler, size_t job)
{
	for (size_t i = 1; i <= scheduler->tree.nr_jobs; i++) {
		size_t next = (job + i) % scheduler->tree.nr_jobs;

		if (is_alive(scheduler, next))
			return next;
	}
	return NO_JOB;
}

/* Lets @job run until @deadline, and returns whether it is still there. */
static bool run_until(const struct scheduler *scheduler, size_t job, double deadline)
{
	struct pollfd change = { .events = POLLPRI };
	char events[256];
	bool alive;

	change.fd = openat(scheduler->tree.jobs[job], "cgroup.events", O_RDONLY | O_CLOEXEC);
	for (;;) {
		double left = deadline - gang_seconds();

		/* Only a change after this read wakes the poll. */
		if (pread(change.fd, events, sizeof(events), 0) < 0)
			left = left < 1 ? left : 1;
		signals_pass_on(&scheduler->tree);
		alive = is_alive(scheduler, job);
		if (!alive || left <= 0)
			break;
		signals_poll(&change, 1, left);
	}
	if (change.fd >= 0)
		close(change.fd);
	return alive;
}

static void run_quantum(struct scheduler *scheduler, size_t job)
{
	const struct gang_options *options = scheduler->options;
	struct rswap_ioc_gang_job background = RSWAP_GANG_JOB_INIT(scheduler->tree.jobs[job]);
	double quantum = (double)options->quantum_ms / 1000;
	double end = gang_seconds() + quantum;
	bool writing = false;

	if (options->paging & GANG_BACKGROUND &&
	    run_until(scheduler, job, end - quantum * options->background_percent / 100) &&
	    job_after(scheduler, job) != job)
		writing = !rswap_gang_background_start(&background, NULL);

	run_until(scheduler, job, end);

	signals_allow(true);
	if (writing && !rswap_gang_background_stop(&background, NULL))
		gang_warn_once(&scheduler->causes_told, "background writing",
			       &background.background);
	signals_allow(false);
}

/* As its turn ends. With --stream, the switch itself could not tell. */
static void count_fetched(struct scheduler *scheduler, size_t job)
{
	struct rswap_ioc_gang_job status = RSWAP_GANG_JOB_INIT(scheduler->tree.jobs[job]);

	if (scheduler->options->paging & RSWAP_GANG_ADAPTIVE && !rswap_gang_status(&status, NULL))
		scheduler->fetched[job] += status.in.pages;
}

static void switch_jobs(struct scheduler *scheduler, size_t out, size_t in)
{
	const struct gang_options *options = scheduler->options;
	struct rswap_ioc_gang arg = RSWAP_GANG_INIT;
	char summary[GANG_SUMMARY_STRLEN];
	size_t next = job_after(scheduler, in);
	struct rswap_error err;
	int ret;

	arg.flags =
		(options->paging & ~GANG_BACKGROUND) | (options->stream ? RSWAP_GANG_NOWAIT : 0);
	arg.in_fd = scheduler->tree.jobs[in];
	arg.lease_ms = options->quantum_ms + RSWAP_GANG_DEFAULT_LEASE_MS;
	if (is_alive(scheduler, out))
		arg.out_fd = scheduler->tree.jobs[out];
	else
		arg.flags &= ~(RSWAP_GANG_SELECTIVE | RSWAP_GANG_AGGRESSIVE);
	if (arg.flags & RSWAP_GANG_ADAPTIVE && next != NO_JOB && next != in && next != out)
		arg.next_fd = scheduler->tree.jobs[next];

	gang_trace_job(scheduler->trace, 0);
	signals_allow(true);
	ret = gang_switch(&arg, &err);
	signals_allow(false);

	/* Without the module the jobs still take turns, only more slowly. */
	if (ret && ret != -EINTR) {
		fprintf(stderr, "rswap: %s\n", err.message);
		arg.flags = 0;
		gang_switch(&arg, NULL);
	}
	gang_trace_job(scheduler->trace, in + 1);
	if (arg.flags & RSWAP_GANG_ADAPTIVE && out != NO_JOB)
		gang_restore_behind(arg.in_fd);

	if (out == NO_JOB)
		return;
	fprintf(stderr, "rswap: %.1f s: switch from job %zu%s to job %zu: %s\n",
		gang_seconds() - scheduler->start, out + 1, arg.out_fd < 0 ? " (ended)" : "",
		in + 1, gang_summarize(&arg, summary));
	gang_warn_once(&scheduler->causes_told, "page-out", &arg.out);
	gang_warn_once(&scheduler->causes_told, "page-in", &arg.in);
}

/* The microseconds since @mark, which becomes now. */
static uint64_t lap(double *mark)
{
	const double start = *mark;

	*mark = gang_seconds();
	return (uint64_t)((*mark - start) * 1e6);
}

static void schedule(struct scheduler *scheduler)
{
	struct gang_account *account = scheduler->account;
	size_t running = NO_JOB, next;
	double mark;

	/* Best effort: it has to make a switch just when memory is shortest. */
	mlockall(MCL_CURRENT | MCL_ONFAULT);

	scheduler->start = gang_seconds();
	mark = scheduler->start;
	while ((next = job_after(scheduler, running)) != NO_JOB) {
		struct gang_job_account *job = &account->jobs[next];

		if (next != running) {
			switch_jobs(scheduler, running, next);
			account->switches += running != NO_JOB;
			job->switch_us += running != NO_JOB ? lap(&mark) : 0;
			job->turns++;
		}
		running = next;
		run_quantum(scheduler, running);
		if (job_after(scheduler, running) != running)
			count_fetched(scheduler, running);
		job->running_us += lap(&mark);
	}

	account->ran = true;
	account->time_us = (uint64_t)((mark - scheduler->start) * 1e6);
	for (size_t i = 0; i < scheduler->tree.nr_jobs; i++) {
		struct gang_job_account *job = &account->jobs[i];

		gang_usage_read(scheduler->tree.jobs[i], &job->usage);
		if (job->usage.pages_in > scheduler->fetched[i])
			job->faulted_pages = job->usage.pages_in - scheduler->fetched[i];
	}
}

static int collect_statuses(const struct scheduler *scheduler)
{
	bool interrupted = false;
	int first = 0;

	for (size_t job = 0; job < scheduler->tree.nr_jobs; job++) {
		const pid_t pid = scheduler->pids[job];
		int status = 0;

		if (pid > 0 && waitpid(pid, &status, interrupted ? WNOHANG : 0) != pid) {
			interrupted = true;
			status = EXIT_FAILURE;
		} else {
			status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
		}
		scheduler->account->jobs[job].status = status;
		first = first ?: status;
	}
	return first;
}

/* No command has run a single instruction of its own unless this succeeds. */
static int start_jobs(struct scheduler *scheduler, struct rswap_error *err)
{
	const struct gang_options *options = scheduler->options;
	struct rswap_ioc_gang_job status = RSWAP_GANG_JOB_INIT(scheduler->tree.jobs[0]);
	int ret = 0;

	if (options->paging & (GANG_AT_SWITCH | GANG_BACKGROUND))
		ret = rswap_gang_status(&status, err);
	for (size_t job = 0; !ret && job < options->nr_jobs; job++)
		ret = start_job(scheduler, job, err);
	if (!ret && options->trace)
		ret = gang_trace_start(&scheduler->trace, options->trace, options->paging, err);

	for (size_t job = 0; ret && job < options->nr_jobs; job++) {
		if (scheduler->pids[job] > 0)
			kill(scheduler->pids[job], SIGKILL);
	}
	return ret;
}

static bool thaw_tree(void *tree)
{
	gang_tree_thaw(tree);
	return true;
}

static void remove_tree(void *tree)
{
	gang_tree_remove(tree);
}

static int start_guard(struct scheduler *scheduler, struct rswap_error *err)
{
	const struct gang_duty duty = {
		.rescue = thaw_tree,
		.clear_away = remove_tree,
		.arg = &scheduler->tree,
	};
	int ret = gang_guard_start(&scheduler->guard, &duty, scheduler->options->argv, err);

	if (ret)
		return ret;
	ret = gang_tree_shelter(&scheduler->tree, scheduler->guard.pid);
	if (!ret)
		return 0;
	gang_guard_dismiss(&scheduler->guard);
	return rswap_fail(err, -ret, "cannot give the guard a cgroup: %s", strerror(-ret));
}

int gang_run(const struct gang_options *options, struct gang_account *account,
	     struct rswap_error *err)
{
	struct scheduler scheduler = { .options = options, .account = account };
	int ret, status;

	ret = gang_tree_create(&scheduler.tree, options->nr_jobs, options->argv, err);
	if (ret)
		return ret;

	signals_catch();
	ret = start_guard(&scheduler, err);
	if (ret) {
		gang_tree_remove(&scheduler.tree);
		return ret;
	}

	ret = start_jobs(&scheduler, err);
	if (!ret)
		schedule(&scheduler);

	/* A command may have left its cgroup. A signal now ends only this wait. */
	gang_tree_thaw(&scheduler.tree);
	signals_allow(true);
	status = collect_statuses(&scheduler);
	signals_allow(false);

	gang_guard_dismiss(&scheduler.guard);
	gang_tree_remove(&scheduler.tree);

	ret = ret ?: gang_trace_end(scheduler.trace, err);
	if (!ret || !status || !scheduler.trace)
		return ret ?: status;
	fprintf(stderr, "rswap: %s\n", err->message);
	return status;
}
