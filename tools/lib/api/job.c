// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Naming, freezing and thawing a job. None of this needs the module.
 */

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "util/cgroup.h"

/* A task that waits for a dead disk does not freeze, but does not run either. */
#define FREEZE_MS	2000

static int check_job(int job, const char *path, struct rswap_error *err)
{
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	char own_path[PATH_MAX];
	struct statfs fs;
	int own = -1;

	if (!rswap_cgroup_of(0, own_path, NULL))
		own = open(own_path, O_PATH | O_CLOEXEC);

	if (fstatfs(job, &fs) || fs.f_type != CGROUP2_SUPER_MAGIC)
		cause = RSWAP_GANG_NOT_CGROUP2;
	else if (own >= 0 && rswap_cgroup_holds(job, own))
		cause = RSWAP_GANG_OWN_CGROUP;

	if (own >= 0)
		close(own);
	if (cause)
		return rswap_fail(err, EINVAL, "%.200s: %s", path, rswap_gang_cause_text(cause));
	return 0;
}

int rswap_job_open(const char *name, struct rswap_error *err)
{
	char path[PATH_MAX];
	int job, ret;

	if (*name && !name[strspn(name, "0123456789")]) {
		long pid = strtol(name, NULL, 10);

		if (pid < 1 || pid > INT_MAX)
			return rswap_fail(err, ESRCH, "%.64s is no pid; give a pid or a folder",
					  name);
		ret = rswap_cgroup_of((pid_t)pid, path, err);
		if (ret)
			return ret;
		name = path;
	}

	job = open(name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (job < 0)
		return rswap_fail(err, errno, "cannot open the job %.200s: %s; %s", name,
				  strerror(errno), "give a pid, or a folder in /sys/fs/cgroup");

	ret = check_job(job, name, err);
	if (ret)
		close(job);
	return ret ?: job;
}

static int set_frozen(int job, bool frozen, struct rswap_error *err)
{
	int code = -rswap_cgroup_write(job, "cgroup.freeze", frozen ? "1" : "0");
	const char *cause = strerror(code);
	char path[PATH_MAX];

	if (!code)
		return 0;
	if (code == EACCES || code == EPERM)
		cause = "permission denied; run as root";
	else if (code == ENOENT || code == ENODEV)
		cause = rswap_gang_cause_text(RSWAP_GANG_GONE);
	return rswap_fail(err, code, "cannot %s %.200s: %s", frozen ? "freeze" : "thaw",
			  rswap_cgroup_name(job, path), cause);
}

int rswap_job_freeze(int job, struct rswap_error *err)
{
	int ret = set_frozen(job, true, err);

	if (!ret)
		rswap_cgroup_await(job, "frozen", true, FREEZE_MS);
	return ret;
}

int rswap_job_thaw(int job, struct rswap_error *err)
{
	return set_frozen(job, false, err);
}
