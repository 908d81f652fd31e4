/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The tracepoints of gang paging. A job is named by its cgroup's id, which is the
 * inode number of its folder.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM rswap

#if !defined(_RSWAP_GANG_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _RSWAP_GANG_TRACE_H

#include <linux/cgroup.h>
#include <linux/tracepoint.h>

#include "job.h"

TRACE_DEFINE_ENUM(RSWAP_TASK_OUT);
TRACE_DEFINE_ENUM(RSWAP_TASK_IN);
TRACE_DEFINE_ENUM(RSWAP_TASK_BACKGROUND);

#define rswap_show_kind(value) __print_symbolic(value, \
	{ RSWAP_TASK_OUT, "out" }, \
	{ RSWAP_TASK_IN, "in" }, \
	{ RSWAP_TASK_BACKGROUND, "background" })

TRACE_DEFINE_ENUM(RSWAP_TASK_QUEUED);
TRACE_DEFINE_ENUM(RSWAP_TASK_RUNNING);
TRACE_DEFINE_ENUM(RSWAP_TASK_PREPARED);
TRACE_DEFINE_ENUM(RSWAP_TASK_ANSWERED);
TRACE_DEFINE_ENUM(RSWAP_TASK_DONE);

#define rswap_show_stage(value) __print_symbolic(value, \
	{ RSWAP_TASK_QUEUED, "queued" }, \
	{ RSWAP_TASK_RUNNING, "running" }, \
	{ RSWAP_TASK_PREPARED, "prepared" }, \
	{ RSWAP_TASK_ANSWERED, "answered" }, \
	{ RSWAP_TASK_DONE, "done" })

/* An ioctl has been accepted. A side that it does not name is 0. */
TRACE_EVENT(rswap_gang_switch,
	TP_PROTO(const struct rswap_job *out, const struct rswap_job *in, u32 flags),
	TP_ARGS(out, in, flags),
	TP_STRUCT__entry(
		__field(u64, out)
		__field(u64, in)
		__field(u32, flags)
	),
	TP_fast_assign(
		__entry->out = out ? cgroup_id(rswap_job_cgroup(out)) : 0;
		__entry->in = in ? cgroup_id(rswap_job_cgroup(in)) : 0;
		__entry->flags = flags;
	),
	TP_printk("out=%llu in=%llu flags=%#x",
		  __entry->out, __entry->in, __entry->flags)
);

/* One job's side of it has come to a new stage. */
TRACE_EVENT(rswap_gang_task,
	TP_PROTO(const struct rswap_task *task, enum rswap_task_stage stage),
	TP_ARGS(task, stage),
	TP_STRUCT__entry(
		__field(u64, job)
		__field(u64, pages)
		__field(u32, cause)
		__field(u8, kind)
		__field(u8, stage)
	),
	TP_fast_assign(
		__entry->job = cgroup_id(rswap_job_cgroup(task->job));
		__entry->pages = rswap_task_pages(task);
		__entry->cause = READ_ONCE(task->cause);
		__entry->kind = task->type->kind;
		__entry->stage = stage;
	),
	TP_printk("job=%llu %s %s pages=%llu cause=%u",
		  __entry->job, rswap_show_kind(__entry->kind), rswap_show_stage(__entry->stage),
		  __entry->pages, __entry->cause)
);

#endif /* _RSWAP_GANG_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH gang
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
