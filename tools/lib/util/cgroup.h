/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Reading and writing cgroup v2 folders, for rswap's own programs. @folder is a
 * descriptor, and a call without an @err returns a bare negative errno.
 */
#ifndef RSWAP_LIB_CGROUP_H
#define RSWAP_LIB_CGROUP_H

#include <limits.h>
#include <sys/types.h>

#include "internal.h"

int rswap_cgroup_write(int folder, const char *file, const char *text);
int rswap_cgroup_read(int folder, const char *file, char *text, size_t size);

/* Whether @key is 1 in cgroup.events: 1, 0 or an error. */
int rswap_cgroup_event(int folder, const char *key);

/* Waits until @key in cgroup.events is @value. A negative @timeout_ms is for ever. */
int rswap_cgroup_await(int folder, const char *key, bool value, int timeout_ms);

/* Where cgroup v2 is mounted, if it is. */
bool rswap_cgroup_mount(char path[PATH_MAX]);

/* The folder of a process's cgroup. Pid 0 is the caller. */
int rswap_cgroup_of(pid_t pid, char path[PATH_MAX], struct rswap_error *err);

/* The lowest memory.max or memory.high that the caller is under, or 0 if there is none. */
uint64_t rswap_cgroup_own_limit(void);

/* For messages. Never fails. */
const char *rswap_cgroup_name(int folder, char path[PATH_MAX]);

/* Whether @inner is @outer or lies below it. */
bool rswap_cgroup_holds(int outer, int inner);

#define RSWAP_GANG_SYSFS	"/sys/class/misc/" RSWAP_CONTROL_NAME "/gang"

/* gang.c: whether the loaded module was built without gang paging, and for want of what. */
bool rswap_gang_lacks(char *names, size_t size);
/* Returns @ret, the result of an ioctl on @job, and words it with its @cause. */
int rswap_gang_explain(int ret, const char *action, uint32_t cause, int job,
		       struct rswap_error *err);

#endif /* RSWAP_LIB_CGROUP_H */
