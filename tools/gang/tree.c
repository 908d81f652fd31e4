// SPDX-License-Identifier: GPL-2.0
/*
 * The cgroups of one run:
 *
 *	BASE/rswap-gang.PID/job1, job2, ...	the jobs
 *	BASE/rswap-gang.PID/scheduler		if BASE has to be emptied
 *	BASE/rswap-gang.PID/guard		unless the scheduler stays in BASE
 *
 * BASE is the scheduler's own cgroup if possible, so that its limits hold. A
 * cgroup other than the root can give its children the memory controller only
 * while it has no process. Where systemd runs, only a delegated cgroup is ours
 * to write to.
 */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "gang.h"

#define IN_SCOPE	"RSWAP_GANG_IN_SCOPE"
#define NO_EXPANSION	"--expand-environment=no"
#define LEAF		"scheduler"
#define SHELTER		"guard"
/* A scheduler that was killed lets go of its guard before it leaves its cgroup. */
#define EXIT_MS		5000

static bool alone_in(int folder)
{
	char pids[64], own[32];

	snprintf(own, sizeof(own), "%d\n", getpid());
	return !rswap_cgroup_read(folder, "cgroup.procs", pids, sizeof(pids)) && !strcmp(pids, own);
}

static bool is_delegated(int folder)
{
	char value = 0;

	return (fgetxattr(folder, "user.delegate", &value, 1) == 1 ||
		fgetxattr(folder, "trusted.delegate", &value, 1) == 1) && value == '1';
}

/* Newer releases expand "$NAME" in a command unless told not to. Older ones lack the option. */
static bool systemd_run_can_expand(void)
{
	pid_t pid = fork();
	int status;

	if (!pid) {
		int null = open("/dev/null", O_WRONLY);

		if (null >= 0 && dup2(null, STDOUT_FILENO) >= 0 && dup2(null, STDERR_FILENO) >= 0)
			execlp("systemd-run", "systemd-run", NO_EXPANSION, "--version", NULL);
		_exit(EXIT_FAILURE);
	}
	return pid > 0 && waitpid(pid, &status, 0) == pid && !status;
}

/* Returns only if it fails. */
static int enter_scope(char **argv, struct rswap_error *err)
{
	char self[PATH_MAX] = "";
	size_t argc = 0, n = 0;
	const char **words;

	while (argv[argc])
		argc++;
	words = calloc(argc + 9, sizeof(*words));
	if (words && readlink("/proc/self/exe", self, sizeof(self) - 1) > 0) {
		words[n++] = "systemd-run";
		words[n++] = geteuid() ? "--user" : "--system";
		words[n++] = "--scope";
		words[n++] = "--quiet";
		words[n++] = "--property=Delegate=yes";
		if (systemd_run_can_expand())
			words[n++] = NO_EXPANSION;
		words[n++] = "--";
		words[n++] = self;
		memcpy(words + n, argv + 1, argc * sizeof(*words));
		setenv(IN_SCOPE, "1", 1);
		execvp(words[0], (char **)words);
	}
	rswap_fail(err, errno, "cannot run systemd-run: %s; %s", strerror(errno),
		   "start rswap in a unit of its own, with Delegate=yes");
	free(words);
	return -ENOEXEC;
}

static int make_folder(int parent, const char *name)
{
	int folder = mkdirat(parent, name, 0755) ? -1 : openat(parent, name, FOLDER_FLAGS);

	return folder < 0 ? -errno : folder;
}

static int give_memory(int folder)
{
	return rswap_cgroup_write(folder, "cgroup.subtree_control", "+memory");
}

static int make_top(struct gang_tree *tree)
{
	int ret;

	tree->top = make_folder(tree->base, tree->name);
	if (tree->top < 0)
		return tree->top;

	ret = give_memory(tree->base);
	if (ret == -EBUSY && alone_in(tree->base)) {
		tree->moved = true;
		ret = mkdirat(tree->top, LEAF, 0755) ? -errno : 0;
		ret = ret ?: rswap_cgroup_write(tree->top, LEAF "/cgroup.procs", "0");
		ret = ret ?: give_memory(tree->base);
	}
	return ret ?: give_memory(tree->top);
}

static const char *job_name(size_t index, char name[32])
{
	snprintf(name, 32, "job%zu", index + 1);
	return name;
}

static int make_jobs(struct gang_tree *tree, size_t nr_jobs)
{
	char name[32];

	while (tree->nr_jobs < nr_jobs) {
		int job = make_folder(tree->top, job_name(tree->nr_jobs, name));

		if (job < 0)
			return job;
		tree->jobs[tree->nr_jobs++] = job;
	}
	return 0;
}

static int explain(int code, const char *path, struct rswap_error *err)
{
	const char *cause = strerror(code);

	if (code == EACCES || code == EPERM || code == EROFS)
		cause = "permission denied; run as root";
	else if (code == ENOENT)
		cause = "it has no memory controller; enable that, on cgroup v2";
	else if (code == EBUSY)
		cause = "other processes are in it; start rswap in a cgroup of its own";
	return rswap_fail(err, code, "cannot make the jobs' cgroups in %.200s: %s", path, cause);
}

int gang_tree_create(struct gang_tree *tree, size_t nr_jobs, char **argv, struct rswap_error *err)
{
	bool systemd = !access("/run/systemd/system", F_OK);
	bool in_scope = getenv(IN_SCOPE);
	char path[PATH_MAX];
	int ret;

	unsetenv(IN_SCOPE);
	ret = rswap_cgroup_of(0, path, err);
	if (ret)
		return ret;

	for (bool above = false;; above = true) {
		*tree = (struct gang_tree){
			.base = open(path, FOLDER_FLAGS),
			.top = -1,
			.above = above,
		};
		if (tree->base < 0)
			return explain(errno, path, err);
		if (systemd && !in_scope && !(is_delegated(tree->base) && alone_in(tree->base))) {
			close(tree->base);
			return enter_scope(argv, err);
		}

		snprintf(tree->name, sizeof(tree->name), GANG_TREE_PREFIX "%d", getpid());
		ret = make_top(tree) ?: make_jobs(tree, nr_jobs);
		if (!ret)
			return 0;

		/* A cgroup that is shared with others cannot serve, but one above it may. */
		if (ret != -EBUSY || systemd || faccessat(tree->base, "../cgroup.procs", F_OK, 0)) {
			gang_tree_remove(tree);
			return explain(-ret, path, err);
		}
		gang_tree_remove(tree);
		*strrchr(path, '/') = '\0';
	}
}

int gang_tree_shelter(const struct gang_tree *tree, pid_t pid)
{
	return tree->above || tree->moved ? gang_shelter_enter(tree->top, SHELTER, pid) : 0;
}

int gang_is_child(const struct dirent *entry)
{
	return entry->d_type == DT_DIR && strcmp(entry->d_name, ".") != 0 &&
	       strcmp(entry->d_name, "..") != 0;
}

void gang_walk(int folder, void (*visit)(int parent, const char *name, void *arg), void *arg)
{
	struct dirent **entries;
	int count = scandirat(folder, ".", &entries, gang_is_child, NULL);

	for (int i = 0; i < count; i++) {
		const char *name = entries[i]->d_name;
		int child = openat(folder, name, FOLDER_FLAGS);

		if (child >= 0) {
			gang_walk(child, visit, arg);
			close(child);
			visit(folder, name, arg);
		}
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
}

static void remove_folder(int parent, const char *name, void *arg)
{
	unlinkat(parent, name, AT_REMOVEDIR);
}

static void return_to_base(const struct gang_tree *tree)
{
	int leaf = openat(tree->top, LEAF, FOLDER_FLAGS);

	rswap_cgroup_write(tree->top, "cgroup.subtree_control", "-memory");
	rswap_cgroup_write(tree->base, "cgroup.subtree_control", "-memory");
	rswap_cgroup_write(tree->base, "cgroup.procs", "0");
	if (leaf < 0)
		return;
	rswap_cgroup_await(leaf, "populated", false, EXIT_MS);
	close(leaf);
	unlinkat(tree->top, LEAF, AT_REMOVEDIR);
}

void gang_tree_thaw(const struct gang_tree *tree)
{
	for (size_t i = 0; i < tree->nr_jobs; i++)
		rswap_job_thaw(tree->jobs[i], NULL);
}

void gang_tree_remove(struct gang_tree *tree)
{
	char name[32];

	gang_tree_thaw(tree);
	for (size_t i = 0; i < tree->nr_jobs; i++) {
		while (rswap_cgroup_await(tree->jobs[i], "populated", false, -1) == -EINTR)
			;
		gang_walk(tree->jobs[i], remove_folder, NULL);
		close(tree->jobs[i]);
		unlinkat(tree->top, job_name(i, name), AT_REMOVEDIR);
	}

	if (tree->moved)
		return_to_base(tree);
	if (tree->top >= 0) {
		gang_shelter_leave(tree->top, SHELTER);
		close(tree->top);
		unlinkat(tree->base, tree->name, AT_REMOVEDIR);
	}
	close(tree->base);
}
