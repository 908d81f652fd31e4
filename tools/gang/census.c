// SPDX-License-Identifier: GPL-2.0

#include <dirent.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "census.h"

#define MODULE_JOBS	"/sys/module/rswap/jobs"
#define MAX_DEPTH	16

struct walk {
	struct census *census;
	bool stalled;
	char path[PATH_MAX];
};

/* What the cgroups of a job show, together. */
struct inhabitants {
	long pid;
	uid_t uid;
	bool frozen;
};

static bool read_last_switch(uint64_t id, struct census_switch *last)
{
	const uint64_t page = sysconf(_SC_PAGESIZE);
	char path[64];
	int folder;

	snprintf(path, sizeof(path), MODULE_JOBS "/%ju", (uintmax_t)id);
	folder = open(path, O_PATH | O_CLOEXEC);
	if (folder < 0)
		return false;
	last->count = gang_read_number(folder, "switches");
	last->time = gang_read_number(folder, "switch_time");
	last->duration_us = gang_read_number(folder, "switch_ns") / 1000;
	last->in_bytes = gang_read_number(folder, "in_pages") * page;
	last->out_bytes = gang_read_number(folder, "out_pages") * page;
	close(folder);
	return true;
}

/* A user's process is preferred, as Slurm's daemons are root's. */
static void meet_inhabitants(int parent, const char *name, void *arg)
{
	struct inhabitants *found = arg;
	char path[NAME_MAX + 32], status[1024];
	uint64_t uid;
	long pid;

	snprintf(path, sizeof(path), "%s/cgroup.freeze", name);
	found->frozen |= !!gang_read_number(parent, path);

	snprintf(path, sizeof(path), "%s/cgroup.procs", name);
	pid = found->uid ? 0 : (long)gang_read_number(parent, path);
	if (pid && !gang_read_process(pid, "status", status, sizeof(status)) &&
	    gang_find_figure(status, "\nUid:", &uid)) {
		found->pid = pid;
		found->uid = uid;
	}
}

static void identify(struct census_job *job, int folder, bool slurms, bool stalled)
{
	const char *name = strrchr(job->cgroup, '/') + 1;
	struct inhabitants found = { };
	const struct passwd *user;

	meet_inhabitants(folder, ".", &found);
	gang_walk(folder, meet_inhabitants, &found);
	job->frozen = found.frozen;

	user = found.pid && !stalled ? getpwuid(found.uid) : NULL;
	if (user)
		snprintf(job->user, sizeof(job->user), "%s", user->pw_name);
	else if (found.pid)
		snprintf(job->user, sizeof(job->user), "%u", found.uid);

	job->slurm_job = slurms ? slurm_job_number(folder, name, stalled) : 0;
	if (job->slurm_job)
		snprintf(job->name, sizeof(job->name), "%ju", (uintmax_t)job->slurm_job);
	else if (!strstr(job->cgroup, "/" GANG_TREE_PREFIX) ||
		 gang_read_process(found.pid, "comm", job->name, sizeof(job->name)))
		snprintf(job->name, sizeof(job->name), "%.63s", name);
	job->name[strcspn(job->name, "\n")] = '\0';

	rswap_make_printable(job->cgroup);
	rswap_make_printable(job->name);
	rswap_make_printable(job->user);
}

static void enrol(struct walk *walk, int folder, struct census_job *job, bool slurms)
{
	struct census *census = walk->census;
	size_t at = census->count;

	gang_usage_read(folder, &job->usage);
	while (at && census->jobs[at - 1].usage.swap_bytes < job->usage.swap_bytes)
		at--;
	if (at == CENSUS_MAX_JOBS)
		return;

	snprintf(job->cgroup, sizeof(job->cgroup), "%.255s", walk->path);
	identify(job, folder, slurms, walk->stalled);
	census->count += census->count < CENSUS_MAX_JOBS;
	memmove(census->jobs + at + 1, census->jobs + at, (census->count - 1 - at) * sizeof(*job));
	census->jobs[at] = *job;
}

/* Only then do its children count their memory apart. */
static bool shares_out_memory(int folder)
{
	char controllers[256];

	rswap_cgroup_read(folder, "cgroup.subtree_control", controllers, sizeof(controllers));
	return strstr(controllers, "memory");
}

static void survey(struct walk *walk, int folder, int depth, bool slurms);

static void survey_children(struct walk *walk, int folder, int depth)
{
	const size_t len = strlen(walk->path);
	const bool slurms = len && strstr(strrchr(walk->path, '/'), "slurmstepd");
	struct dirent **entries = NULL;
	int count = scandirat(folder, ".", &entries, gang_is_child, alphasort);

	for (int i = 0; i < count; i++) {
		const char *name = entries[i]->d_name;
		int child = openat(folder, name, FOLDER_FLAGS);

		snprintf(walk->path + len, sizeof(walk->path) - len, "/%s", name);
		if (child >= 0) {
			/* That is where Slurm keeps daemons that have no job yet. */
			survey(walk, child, depth + 1, slurms && strcmp(name, "system") != 0);
			close(child);
		}
		free(entries[i]);
	}
	walk->path[len] = '\0';
	free(entries);
}

static void survey(struct walk *walk, int folder, int depth, bool slurms)
{
	struct census_job job = { };
	struct stat st;

	if (fstat(folder, &st))
		return;
	job.id = st.st_ino;
	if (read_last_switch(job.id, &job.last) || slurms)
		enrol(walk, folder, &job, slurms);
	else if (depth < MAX_DEPTH &&
		 (shares_out_memory(folder) || strstr(walk->path, "slurmstepd")))
		survey_children(walk, folder, depth);
	else if (gang_read_number(folder, "memory.swap.current"))
		enrol(walk, folder, &job, false);
}

void census_take(struct census *census, bool stalled)
{
	struct walk walk = { .census = census, .stalled = stalled };
	char mount[PATH_MAX];
	int root = rswap_cgroup_mount(mount) ? open(mount, FOLDER_FLAGS) : -1;

	census->count = 0;
	if (root < 0)
		return;
	survey_children(&walk, root, 0);
	close(root);
}
