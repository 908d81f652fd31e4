// SPDX-License-Identifier: LGPL-2.1-or-later

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cgroup.h"

int rswap_cgroup_write(int folder, const char *file, const char *text)
{
	int fd = openat(folder, file, O_WRONLY | O_CLOEXEC);
	int ret;

	if (fd < 0)
		return -errno;
	ret = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return ret;
}

static int read_text(int fd, char *text, size_t size)
{
	ssize_t len = pread(fd, text, size - 1, 0);

	text[len < 0 ? 0 : len] = '\0';
	return len < 0 ? -errno : 0;
}

int rswap_cgroup_read(int folder, const char *file, char *text, size_t size)
{
	int fd = openat(folder, file, O_RDONLY | O_CLOEXEC);
	int ret;

	*text = '\0';
	if (fd < 0)
		return -errno;
	ret = read_text(fd, text, size);
	close(fd);
	return ret;
}

static bool event_is_set(const char *events, const char *key)
{
	const char *line = strstr(events, key);

	return line && !strncmp(line + strlen(key), " 1", 2);
}

int rswap_cgroup_event(int folder, const char *key)
{
	char events[256];

	return rswap_cgroup_read(folder, "cgroup.events", events, sizeof(events)) ?:
	       event_is_set(events, key);
}

int rswap_cgroup_await(int folder, const char *key, bool value, int timeout_ms)
{
	struct pollfd change = { .events = POLLPRI };
	char events[256];
	int ret;

	change.fd = openat(folder, "cgroup.events", O_RDONLY | O_CLOEXEC);
	if (change.fd < 0)
		return -errno;

	while (!(ret = read_text(change.fd, events, sizeof(events))) &&
	       event_is_set(events, key) != value) {
		ret = poll(&change, 1, timeout_ms);
		if (ret <= 0) {
			ret = ret ? -errno : -ETIMEDOUT;
			break;
		}
	}
	close(change.fd);
	return ret;
}

bool rswap_cgroup_mount(char path[PATH_MAX])
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	char strings[3 * PATH_MAX];
	struct mntent mount;
	bool found = false;

	while (mounts && !found && getmntent_r(mounts, &mount, strings, sizeof(strings))) {
		found = !strcmp(mount.mnt_type, "cgroup2");
		snprintf(path, PATH_MAX, "%s", mount.mnt_dir);
	}
	if (mounts)
		endmntent(mounts);
	return found;
}

int rswap_cgroup_of(pid_t pid, char path[PATH_MAX], struct rswap_error *err)
{
	char name[32], line[PATH_MAX];
	bool found = false;
	size_t len;
	FILE *file;

	snprintf(name, sizeof(name), "/proc/%d/cgroup", pid);
	file = fopen(pid ? name : "/proc/self/cgroup", "re");
	if (!file)
		return rswap_fail(err, ESRCH, "there is no process %d; has the job ended?", pid);
	while (!found && fgets(line, sizeof(line), file))
		found = !strncmp(line, "0::", 3);
	fclose(file);

	if (!found || !rswap_cgroup_mount(path))
		return rswap_fail(err, EOPNOTSUPP, "cgroup v2 is not mounted (v1 will not do); %s",
				  "boot with systemd.unified_cgroup_hierarchy=1");

	line[strcspn(line, "\n")] = '\0';
	len = strlen(path);
	if (strcmp(line, "0::/") != 0 &&
	    snprintf(path + len, PATH_MAX - len, "%s", line + 3) >= (int)(PATH_MAX - len))
		return rswap_fail(err, ENAMETOOLONG, "the cgroup's path is too long");
	return 0;
}

static uint64_t lower_limit(int folder, const char *file, uint64_t lowest)
{
	char text[32];
	uint64_t limit;

	rswap_cgroup_read(folder, file, text, sizeof(text));
	limit = strtoull(text, NULL, 10);
	return limit && (!lowest || limit < lowest) ? limit : lowest;
}

uint64_t rswap_cgroup_own_limit(void)
{
	char path[PATH_MAX], *slash;
	uint64_t lowest = 0;

	if (rswap_cgroup_of(0, path, NULL))
		return 0;
	for (; (slash = strrchr(path, '/')); *slash = '\0') {
		int folder = open(path, O_PATH | O_CLOEXEC);

		if (folder < 0)
			continue;
		lowest = lower_limit(folder, "memory.max", lowest);
		lowest = lower_limit(folder, "memory.high", lowest);
		close(folder);
	}
	return lowest;
}

const char *rswap_cgroup_name(int folder, char path[PATH_MAX])
{
	char link[32];
	ssize_t len;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", folder);
	len = readlink(link, path, PATH_MAX - 1);
	if (len < 0)
		return "the job";
	path[len] = '\0';
	return path;
}

/* By identity and not by path, since cgroups can be mounted in several places. */
bool rswap_cgroup_holds(int outer, int inner)
{
	struct stat want, at, below = { 0 };
	int folder = fcntl(inner, F_DUPFD_CLOEXEC, 0);
	bool holds = false;

	while (!holds && !fstat(outer, &want) && !fstat(folder, &at) && at.st_dev == want.st_dev &&
	       at.st_ino != below.st_ino) {
		int parent = openat(folder, "..", O_PATH | O_CLOEXEC);

		holds = at.st_ino == want.st_ino;
		below = at;
		close(folder);
		folder = parent;
	}
	if (folder >= 0)
		close(folder);
	return holds;
}
