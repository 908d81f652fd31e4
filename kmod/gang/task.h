/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A task is one piece of paging for one job, done by a worker. Callers only
 * wait for tasks, so a signal frees them whatever the swap device does. While a
 * worker waits for that device, it holds no lock and no address space.
 */
#ifndef _RSWAP_TASK_H
#define _RSWAP_TASK_H

#include <linux/kref.h>
#include <linux/nodemask.h>
#include <linux/workqueue.h>

#include "rswap_ioctl.h"

enum rswap_task_kind {
	RSWAP_TASK_OUT,
	RSWAP_TASK_IN,
	RSWAP_TASK_BACKGROUND,
	RSWAP_TASK_KINDS
};

/* A task only ever moves on through these, and may leave some out. */
enum rswap_task_stage {
	RSWAP_TASK_QUEUED,
	RSWAP_TASK_RUNNING,
	RSWAP_TASK_PREPARED,	/* out: the job is recorded; in: @target is known */
	RSWAP_TASK_ANSWERED,	/* all that a caller waits for is done */
	RSWAP_TASK_DONE,
};

/* Ahead of the jobs: one whose pages are missing can only fault, or spin for a peer that does. */
#define RSWAP_PAGING_NICE	(-10)

struct rswap_task;

struct rswap_task_type {
	enum rswap_task_kind kind;
	int nice;		/* of its worker */
	/* Returns why it left something undone. */
	enum rswap_gang_cause (*run)(struct rswap_task *task);
};

struct rswap_task {
	struct work_struct work;
	struct list_head node;	/* in its job's queue */
	struct kref ref;
	const struct rswap_task_type *type;
	struct rswap_job *job;

	/* Set before it starts. It lets go of the two tasks when it is done. */
	u32 flags;			/* RSWAP_GANG_* */
	unsigned long working_set;	/* in pages; 0: estimate it */
	unsigned long lease_end;	/* in jiffies */
	bool frozen;			/* out: the job was, at the call */
	struct rswap_task *after;	/* of another job; is answered first */
	struct rswap_task *peer;	/* the other side of the switch */

	/* Out: the job that it makes room for. Only ever compared. */
	const struct rswap_job *beneficiary;

	/* Written by the worker, and read by anyone. */
	enum rswap_task_stage stage;
	unsigned long target;	/* in: the job's usage once its working set is back */
	nodemask_t served;	/* out: where it can make room; only ever a hint */
	atomic_long_t pages;
	unsigned long skipped;
	enum rswap_gang_cause cause;

	bool stop;

	spinlock_t lock;		/* guards the rest */
	struct task_struct *worker;
	u64 start_ns;
	u64 end_ns;

	atomic_long_t lacking[];	/* in: by node, the pages that it is yet to fetch */
};

int rswap_tasks_init(void);
void rswap_tasks_exit(void);

struct rswap_task *rswap_task_create(struct rswap_job *job, const struct rswap_task_type *type);
void rswap_task_start(struct rswap_task *task);
void rswap_task_stop(struct rswap_task *task);
struct rswap_task *rswap_task_get(struct rswap_task *task);
void rswap_task_put(struct rswap_task *task);

bool rswap_task_reached(const struct rswap_task *task, enum rswap_task_stage stage);
int rswap_task_wait(struct rswap_task *task, enum rswap_task_stage stage);
void rswap_task_report(struct rswap_task *task, struct rswap_gang_result *result);

/* For the worker. */
void rswap_task_advance(struct rswap_task *task, enum rswap_task_stage stage);
void rswap_task_await(struct rswap_task *task, struct rswap_task *other,
		      enum rswap_task_stage stage);
void rswap_task_await_pages(struct rswap_task *task, struct rswap_task *other, unsigned long seen);
void rswap_task_sleep(struct rswap_task *task, unsigned long timeout);
void rswap_task_count(struct rswap_task *task, long pages);
enum rswap_gang_cause rswap_task_outcome(struct rswap_task *task, enum rswap_gang_cause cause);

static inline unsigned long rswap_task_pages(const struct rswap_task *task)
{
	return max(atomic_long_read(&task->pages), 0L);
}

static inline bool rswap_task_stopped(const struct rswap_task *task)
{
	return READ_ONCE(task->stop);
}

/* out.c, in.c and background.c */
extern const struct rswap_task_type rswap_out_type, rswap_in_type, rswap_background_type;

#endif /* _RSWAP_TASK_H */
