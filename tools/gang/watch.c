// SPDX-License-Identifier: GPL-2.0
/*
 * inotify only says when to look. What is known comes from a scan, so an event that
 * is lost or comes twice does no harm.
 */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "watch.h"

/* Slurm's scope is in a slice, which may be nested, or in a container's cgroup. */
#define SLURM_ROOTS	"{,/*,/*/*,/*/*/*}/*slurmstepd*/"
#define MAX_STALE	64

struct look {
	struct watch *watch;
	bool signals;
	enum job_phase phase;
};

static void find_root(struct watch *watch)
{
	char mount[PATH_MAX], pattern[PATH_MAX + sizeof(SLURM_ROOTS)];
	glob_t found;

	if (watch->wanted) {
		snprintf(watch->path, sizeof(watch->path), "%s", watch->wanted);
	} else {
		if (!rswap_cgroup_mount(mount))
			return;
		snprintf(pattern, sizeof(pattern), "%s" SLURM_ROOTS, mount);
		if (glob(pattern, GLOB_BRACE, NULL, &found))
			return;
		snprintf(watch->path, sizeof(watch->path), "%s", found.gl_pathv[0]);
		globfree(&found);
	}
	watch->root = open(watch->path, FOLDER_FLAGS);
}

static int check_root(const struct watch *watch, struct rswap_error *err)
{
	struct statfs fs;

	if (watch->root < 0)
		return rswap_fail(err, errno, "cannot open %.200s: %s; %s", watch->path,
				  strerror(errno), "give the cgroup that holds the jobs");
	if (fstatfs(watch->root, &fs) || fs.f_type != CGROUP2_SUPER_MAGIC)
		return rswap_fail(err, EINVAL, "%.200s: %s", watch->path,
				  rswap_gang_cause_text(RSWAP_GANG_NOT_CGROUP2));
	return 0;
}

int watch_open(struct watch *watch, const char *root, struct rswap_error *err)
{
	char own[PATH_MAX];

	*watch = (struct watch){ .wanted = root, .root = -1 };
	watch->changes = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (watch->changes < 0)
		return rswap_fail(err, errno, "cannot use inotify: %s; %s", strerror(errno),
				  errno == ENOSYS ? "use a kernel with CONFIG_INOTIFY_USER" :
						    "raise fs.inotify.max_user_instances");
	if (!root)
		return rswap_cgroup_of(0, own, err);
	find_root(watch);
	return check_root(watch, err);
}

static void forget_unfound(struct watch *watch)
{
	size_t kept = 0;

	for (size_t i = 0; i < watch->count; i++) {
		if (watch->jobs[i].found)
			watch->jobs[kept++] = watch->jobs[i];
		else
			close(watch->jobs[i].fd);
	}
	watch->count = kept;
	for (size_t i = 0; i < kept; i++)
		watch->jobs[i].found = false;
}

void watch_close(struct watch *watch)
{
	forget_unfound(watch);
	if (watch->root >= 0)
		close(watch->root);
	if (watch->changes >= 0)
		close(watch->changes);
}

bool watch_has_news(struct watch *watch)
{
	char buffer[4096] __attribute__((aligned(8)));
	ssize_t len = read(watch->changes, buffer, sizeof(buffer));
	bool news = watch->blind;

	for (ssize_t at = 0; at < len;) {
		const struct inotify_event *event = (void *)(buffer + at);

		news |= !event->len || event->mask & IN_ISDIR ||
			!strcmp(event->name, "cgroup.freeze") ||
			!strcmp(event->name, "cgroup.events");
		watch->stale += !!(event->mask & IN_DELETE);
		at += sizeof(*event) + event->len;
	}
	return news;
}

/* Before a folder is read, so that no later change is missed. */
static void subscribe(struct watch *watch, int folder)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", folder);
	if (inotify_add_watch(watch->changes, path, IN_CREATE | IN_DELETE | IN_MODIFY) < 0)
		watch->blind = true;
}

/* A cgroup's watch may outlive it, and only this scan knows which are still there. */
static void drop_subscriptions(struct watch *watch)
{
	int fresh = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);

	if (fresh < 0)
		return;
	dup3(fresh, watch->changes, O_CLOEXEC);
	close(fresh);
	watch->stale = 0;
}

/* Of the cgroup's own processes, as many as the buffer holds. */
static bool all_are_stopped(int folder)
{
	char pids[1024], *end;

	rswap_cgroup_read(folder, "cgroup.procs", pids, sizeof(pids));
	for (char *line = pids; (end = strchr(line, '\n')); line = end + 1) {
		if (!gang_is_stopped(strtol(line, NULL, 10)))
			return false;
	}
	return *pids;
}

static void look_at(int parent, const char *name, void *arg)
{
	int folder = openat(parent, name, FOLDER_FLAGS);
	enum job_phase phase = JOB_RUNS;
	struct look *look = arg;

	if (folder < 0)
		return;
	subscribe(look->watch, folder);
	if (rswap_cgroup_event(folder, "populated") <= 0)
		phase = JOB_EMPTY;
	else if (gang_read_number(folder, "cgroup.freeze"))
		phase = JOB_FROZEN;
	else if (look->signals && all_are_stopped(folder))
		phase = JOB_STOPPED;
	look->phase = phase > look->phase ? phase : look->phase;
	close(folder);
}

static struct watched_job *find_job(struct watch *watch, const struct dirent *entry)
{
	struct watched_job *job = watch->jobs;

	while (job < watch->jobs + watch->count && job->id != entry->d_ino)
		job++;
	if (job < watch->jobs + watch->count)
		return job;
	if (watch->count == ARRAY_SIZE(watch->jobs)) {
		if (!watch->overflowed)
			fprintf(stderr, "rswap: the kernel alone pages the jobs beyond %d\n",
				RSWAP_GANG_MAX_JOBS);
		watch->overflowed = true;
		return NULL;
	}

	*job = (struct watched_job){ .id = entry->d_ino };
	job->fd = openat(watch->root, entry->d_name, FOLDER_FLAGS);
	if (job->fd < 0)
		return NULL;
	snprintf(job->name, sizeof(job->name), "%.63s", entry->d_name);
	rswap_make_printable(job->name);
	watch->count++;
	return job;
}

static void scan_job(struct watch *watch, struct watched_job *job, bool signals)
{
	struct look look = { .watch = watch };

	/* One that is only just back may not have been continued yet. */
	look.signals = !job->only_stopped &&
		       (job->phase == JOB_STOPPED ||
			(signals && job->phase == JOB_RUNS && job->served == JOB_RUNS));
	look_at(job->fd, ".", &look);
	gang_walk(job->fd, look_at, &look);
	job->phase = look.phase;
	job->found = true;
}

void watch_scan(struct watch *watch, bool signals)
{
	struct dirent **entries = NULL;
	int count = 0;

	if (watch->stale >= MAX_STALE)
		drop_subscriptions(watch);
	watch->blind = false;
	if (watch->root >= 0 && faccessat(watch->root, "cgroup.procs", F_OK, 0)) {
		close(watch->root);
		watch->root = -1;
	}
	if (watch->root < 0)
		find_root(watch);
	if (watch->root >= 0) {
		subscribe(watch, watch->root);
		count = scandirat(watch->root, ".", &entries, gang_is_child, NULL);
	}

	for (int i = 0; i < count; i++) {
		struct watched_job *job = find_job(watch, entries[i]);

		if (job)
			scan_job(watch, job, signals);
		free(entries[i]);
	}
	if (count >= 0) {
		free(entries);
		forget_unfound(watch);
	}
}
