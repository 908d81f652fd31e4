// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "signals.h"

static const int passed_on[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2 };

/* A key at the terminal has reached the scheduler's process group already. */
enum audience { NOBODY, OTHER_GROUPS, EVERYBODY };

struct delivery {
	int number;
	enum audience audience;
};

static atomic_int pending[NSIG];	/* by signal: its audience */
static sigset_t caught, first_mask;

static void note_signal(int number, siginfo_t *info, void *context)
{
	if (info->si_code != SI_KERNEL || number == SIGHUP)
		pending[number] = EVERYBODY;
	else if (pending[number] == NOBODY)
		pending[number] = OTHER_GROUPS;
}

void signals_catch(void)
{
	const struct sigaction note = { .sa_sigaction = note_signal, .sa_flags = SA_SIGINFO };
	struct sigaction before;
	sigset_t blocked;

	sigemptyset(&caught);
	for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++) {
		/* As under nohup, what is ignored stays so, for the jobs too. */
		if (!sigaction(passed_on[i], NULL, &before) && before.sa_handler != SIG_IGN)
			sigaddset(&caught, passed_on[i]);
	}

	/* Losing the reader of stderr must not end the scheduler. */
	blocked = caught;
	sigaddset(&blocked, SIGPIPE);
	sigprocmask(SIG_BLOCK, &blocked, &first_mask);

	signal(SIGCHLD, SIG_DFL);
	for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++) {
		if (sigismember(&caught, passed_on[i]))
			sigaction(passed_on[i], &note, NULL);
	}
}

void signals_restore(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++) {
		if (sigismember(&caught, passed_on[i]))
			signal(passed_on[i], SIG_DFL);
	}
	sigprocmask(SIG_SETMASK, &first_mask, NULL);
}

void signals_allow(bool allowed)
{
	sigprocmask(allowed ? SIG_UNBLOCK : SIG_BLOCK, &caught, NULL);
}

void signals_poll(struct pollfd *fds, size_t count, double seconds)
{
	struct timespec timeout = { .tv_sec = (time_t)seconds };
	sigset_t mask = first_mask;

	timeout.tv_nsec = (long)((seconds - (double)timeout.tv_sec) * 1e9);
	sigaddset(&mask, SIGPIPE);
	ppoll(fds, count, &timeout, &mask);
}

static void signal_cgroup(int parent, const char *name, void *arg)
{
	const struct delivery *delivery = arg;
	char path[PATH_MAX], line[32];
	FILE *pids;
	int fd;

	snprintf(path, sizeof(path), "%s/cgroup.procs", name);
	fd = openat(parent, path, O_RDONLY | O_CLOEXEC);
	pids = fd < 0 ? NULL : fdopen(fd, "r");

	while (pids && fgets(line, sizeof(line), pids)) {
		pid_t pid = (pid_t)strtol(line, NULL, 10);

		if (pid > 0 && (delivery->audience == EVERYBODY || getpgid(pid) != getpgrp()))
			kill(pid, delivery->number);
	}
	if (pids)
		fclose(pids);
	else if (fd >= 0)
		close(fd);
}

void signals_pass_on(const struct gang_tree *tree)
{
	for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++) {
		struct delivery delivery = { .number = passed_on[i] };

		delivery.audience = atomic_exchange(&pending[delivery.number], NOBODY);
		for (size_t job = 0; delivery.audience != NOBODY && job < tree->nr_jobs; job++) {
			gang_walk(tree->jobs[job], signal_cgroup, &delivery);
			signal_cgroup(tree->jobs[job], ".", &delivery);
		}
	}
}
