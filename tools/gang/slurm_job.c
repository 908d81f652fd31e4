// SPDX-License-Identifier: GPL-2.0
/*
 * Up to Slurm 25.11 a job's cgroup is job_NUMBER. From 26.05 it has a SLUID for a name,
 * and the number is only in the title of each step's daemon: "slurmstepd: [3385.0]".
 */

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "census.h"

#define TITLE		"slurmstepd: ["
#define TITLE_MS	1000

struct search {
	bool stalled;
	uint64_t number;
};

static uint64_t read_title(long pid)
{
	char title[64];

	gang_read_process(pid, "cmdline", title, sizeof(title));
	return strncmp(title, TITLE, strlen(TITLE)) ? 0 : strtoull(title + strlen(TITLE), NULL, 10);
}

/* A title that is in swap is waited for, whatever signal comes. So a process is left to it. */
static uint64_t read_title_in_time(long pid)
{
	struct pollfd answer = { .events = POLLIN };
	uint64_t number = 0;
	int ends[2];
	pid_t child;

	if (pipe2(ends, O_CLOEXEC))
		return 0;
	child = fork();
	if (!child) {
		if (fork())
			_exit(EXIT_SUCCESS);
		dup2(ends[1], STDIN_FILENO);
		closefrom(STDOUT_FILENO);
		number = read_title(pid);
		_exit(write(STDIN_FILENO, &number, sizeof(number)) < 0);
	}
	close(ends[1]);
	answer.fd = ends[0];
	if (poll(&answer, 1, TITLE_MS) != 1 || read(ends[0], &number, sizeof(number)) < 0)
		number = 0;
	close(ends[0]);
	if (child > 0)
		waitpid(child, NULL, 0);
	return number;
}

static bool has_pages_in_swap(long pid)
{
	char status[2048];
	uint64_t kib;

	gang_read_process(pid, "status", status, sizeof(status));
	return !gang_find_figure(status, "\nVmSwap:", &kib) || kib;
}

/* Users' processes are in "user" beside it, and could give themselves any title. */
static void search_step(int parent, const char *name, void *arg)
{
	struct search *search = arg;
	char path[NAME_MAX + 32];
	long pid;

	if (search->number || strncmp(name, "step_", strlen("step_")) != 0)
		return;
	snprintf(path, sizeof(path), "%s/slurm/cgroup.procs", name);
	pid = (long)gang_read_number(parent, path);
	if (pid && !has_pages_in_swap(pid))
		search->number = read_title(pid);
	else if (pid && !search->stalled)
		search->number = read_title_in_time(pid);
}

uint64_t slurm_job_number(int folder, const char *name, bool stalled)
{
	struct search search = { .stalled = stalled };

	if (!strncmp(name, "job_", strlen("job_")))
		return strtoull(name + strlen("job_"), NULL, 10);
	gang_walk(folder, search_step, &search);
	return search.number;
}
