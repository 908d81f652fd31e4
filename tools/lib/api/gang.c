// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The gang ioctls, and words for what they report.
 */

#include <fcntl.h>
#include <string.h>

#include "util/cgroup.h"

static const char * const cause_texts[] = {
	[RSWAP_GANG_OK] = "done",
	[RSWAP_GANG_NOT_CGROUP2] = "it is not a cgroup v2 folder, and v1 will not do; give one",
	[RSWAP_GANG_NO_CONTROLLER] =
		"it has no memory controller; write +memory to its parent's cgroup.subtree_control",
	[RSWAP_GANG_OWN_CGROUP] =
		"it is the caller's own cgroup, or holds that; give the job a cgroup of its own",
	[RSWAP_GANG_NESTED] =
		"two jobs are the same cgroup, or one is inside the other; give each its own",
	[RSWAP_GANG_TOO_LARGE] = "the working set is larger than RAM; give a smaller one",
	[RSWAP_GANG_TOO_MANY] = "the module knows too many jobs; remove the cgroups of ended ones",
	[RSWAP_GANG_GONE] = "the job has gone",
	[RSWAP_GANG_STOPPED] = "it was stopped by a signal or by a later call",
	[RSWAP_GANG_NO_SWAP] = "there is no swap, or swap is full; add some",
	[RSWAP_GANG_WRITE_ERROR] = "writes to swap fail, or do not end; see to the swap device",
	[RSWAP_GANG_SWAP_LIMIT] = "memory.swap.max allows the job no more swap; raise it",
	[RSWAP_GANG_EXHAUSTED] =
		"the job has nothing more that can go; the rest is locked or protected",
	[RSWAP_GANG_NO_MEMORY] = "the working set does not fit in the RAM that can be freed",
	[RSWAP_GANG_MEMORY_LIMIT] = "the job is at memory.max or memory.high; raise that",
	[RSWAP_GANG_RECORD_FULL] = "the job's record is full; raise the module's max_runs",
	[RSWAP_GANG_READ_ERROR] = "some pages could not be read; see the kernel's log",
	[RSWAP_GANG_SLOTS_DROPPED] =
		"swap is over half full, so written pages lose their slots; add swap",
	[RSWAP_GANG_NOT_BUILT] = "this kernel lacks what gang paging needs; swap works without",
	[RSWAP_GANG_NO_RECLAIM] =
		"this kernel lacks memory.reclaim, which gang paging needs; swap works without",
	[RSWAP_GANG_REWRITTEN] = "the job rewrites its memory, so writing it early gains nothing",
};

const char *rswap_gang_cause_text(uint32_t cause)
{
	return cause < ARRAY_SIZE(cause_texts) ? cause_texts[cause] : "a cause of a later release";
}

bool rswap_gang_lacks(char *names, size_t size)
{
	if (rswap_cgroup_read(AT_FDCWD, RSWAP_GANG_SYSFS "/lacks", names, size))
		return false;
	names[strcspn(names, "\n")] = '\0';
	return true;
}

int rswap_gang_explain(int ret, const char *action, uint32_t cause, int job,
		       struct rswap_error *err)
{
	char path[PATH_MAX];

	if (!ret)
		return 0;
	if (!cause)
		return rswap_explain_control(err, action, -ret);
	if (cause == RSWAP_GANG_NOT_BUILT && rswap_gang_lacks(path, sizeof(path)))
		return rswap_fail(err, -ret, "cannot %s: %s %.200s; %s", action,
				  "the module has no gang paging, as this kernel lacks", path,
				  "swap works without");
	return rswap_fail(err, -ret, "cannot %s: %.200s%s%s", action,
			  job < 0 ? "" : rswap_cgroup_name(job, path), job < 0 ? "" : ": ",
			  rswap_gang_cause_text(cause));
}

static int call(unsigned long request, const char *action, struct rswap_ioc_gang *arg,
		struct rswap_error *err)
{
	int ret;

	arg->cause = RSWAP_GANG_OK;
	ret = rswap_control(request, arg);
	return rswap_gang_explain(ret, action, arg->cause, arg->cause_fd, err);
}

static int call_job(unsigned long request, const char *action, struct rswap_ioc_gang_job *arg,
		    struct rswap_error *err)
{
	int ret;

	arg->cause = RSWAP_GANG_OK;
	ret = rswap_control(request, arg);
	return rswap_gang_explain(ret, action, arg->cause, arg->fd, err);
}

int rswap_gang_switch(struct rswap_ioc_gang *arg, struct rswap_error *err)
{
	return call(RSWAP_IOC_GANG_SWITCH, "switch", arg, err);
}

int rswap_gang_select_out(struct rswap_ioc_gang *arg, struct rswap_error *err)
{
	return call(RSWAP_IOC_GANG_SELECT_OUT, "start selective page-out", arg, err);
}

int rswap_gang_page_out(struct rswap_ioc_gang *arg, struct rswap_error *err)
{
	return call(RSWAP_IOC_GANG_PAGE_OUT, "page out", arg, err);
}

int rswap_gang_page_in(struct rswap_ioc_gang *arg, struct rswap_error *err)
{
	return call(RSWAP_IOC_GANG_PAGE_IN, "page in", arg, err);
}

int rswap_gang_background_start(struct rswap_ioc_gang_job *arg, struct rswap_error *err)
{
	return call_job(RSWAP_IOC_GANG_BG_START, "start background writing", arg, err);
}

int rswap_gang_background_stop(struct rswap_ioc_gang_job *arg, struct rswap_error *err)
{
	return call_job(RSWAP_IOC_GANG_BG_STOP, "stop background writing", arg, err);
}

int rswap_gang_status(struct rswap_ioc_gang_job *arg, struct rswap_error *err)
{
	return call_job(RSWAP_IOC_GANG_STATUS, "page the job", arg, err);
}
