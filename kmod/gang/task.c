// SPDX-License-Identifier: GPL-2.0
/*
 * Starting, stopping and waiting for tasks. Wherever a task is an argument and
 * need not exist, NULL counts as one that is done.
 */
#include <linux/sched.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/wait.h>

#include "job.h"
#include "trace.h"

static struct workqueue_struct *rswap_task_wq;

/* For every change of any task. They are few, and so are the waiters. */
static DECLARE_WAIT_QUEUE_HEAD(rswap_task_events);

struct rswap_task *rswap_task_get(struct rswap_task *task)
{
	if (task)
		kref_get(&task->ref);
	return task;
}

static void rswap_task_free(struct kref *ref)
{
	struct rswap_task *task = container_of(ref, struct rswap_task, ref);

	rswap_job_put(task->job);
	kfree(task);
}

void rswap_task_put(struct rswap_task *task)
{
	if (!IS_ERR_OR_NULL(task))
		kref_put(&task->ref, rswap_task_free);
}

bool rswap_task_reached(const struct rswap_task *task, enum rswap_task_stage stage)
{
	/* Pairs with rswap_task_advance(). */
	return !task || smp_load_acquire(&task->stage) >= stage;
}

/* A switch takes as long as its slower side. */
static void rswap_task_time_switch(const struct rswap_task *task)
{
	const struct rswap_task *in = task->type->kind == RSWAP_TASK_OUT ? task->peer : task;

	if (!in || in->type->kind != RSWAP_TASK_IN || in->flags & RSWAP_GANG_AHEAD)
		return;
	spin_lock(&in->job->queue_lock);
	WRITE_ONCE(in->job->switch_ns, max(in->job->switch_ns, task->end_ns - task->start_ns));
	spin_unlock(&in->job->queue_lock);
}

void rswap_task_advance(struct rswap_task *task, enum rswap_task_stage stage)
{
	trace_rswap_gang_task(task, stage);
	if (stage >= RSWAP_TASK_ANSWERED) {
		spin_lock(&task->lock);
		task->end_ns = task->end_ns ?: ktime_get_ns();
		spin_unlock(&task->lock);
		rswap_task_time_switch(task);
	}

	/* Pairs with rswap_task_reached(): what the task did so far can be seen. */
	smp_store_release(&task->stage, stage);
	wake_up_all(&rswap_task_events);
}

/* For callers. */
int rswap_task_wait(struct rswap_task *task, enum rswap_task_stage stage)
{
	return wait_event_interruptible(rswap_task_events, rswap_task_reached(task, stage)) ?
	       -EINTR : 0;
}

/* Waits for @other, unless @task is stopped first. */
void rswap_task_await(struct rswap_task *task, struct rswap_task *other,
		      enum rswap_task_stage stage)
{
	wait_event_idle(rswap_task_events,
			rswap_task_reached(other, stage) || rswap_task_stopped(task));
}

void rswap_task_sleep(struct rswap_task *task, unsigned long timeout)
{
	wait_event_idle_timeout(rswap_task_events, rswap_task_stopped(task), timeout);
}

/* Waits until @other has moved more than @seen pages or has ended, but for no more than a tick. */
void rswap_task_await_pages(struct rswap_task *task, struct rswap_task *other, unsigned long seen)
{
	wait_event_idle_timeout(rswap_task_events, rswap_task_pages(other) != seen ||
				rswap_task_reached(other, RSWAP_TASK_DONE) ||
				rswap_task_stopped(task), 1);
}

void rswap_task_count(struct rswap_task *task, long pages)
{
	atomic_long_add(pages, &task->pages);
	rswap_job_count(task->job, task->type->kind, pages);
	if (task->type->kind == RSWAP_TASK_OUT)
		wake_up_all(&rswap_task_events);
}

/* What a page-out or a page-in ends with. */
enum rswap_gang_cause rswap_task_outcome(struct rswap_task *task, enum rswap_gang_cause cause)
{
	return cgroup_is_populated(rswap_job_cgroup(task->job)) ? cause : RSWAP_GANG_GONE;
}

/* Asks the task to end, and does not wait. */
void rswap_task_stop(struct rswap_task *task)
{
	if (!task)
		return;

	spin_lock(&task->lock);
	WRITE_ONCE(task->stop, true);
	/* Somebody is waiting for it now. */
	if (task->worker && task_nice(task->worker) > 0)
		set_user_nice(task->worker, 0);
	spin_unlock(&task->lock);
	wake_up_all(&rswap_task_events);
}

void rswap_task_report(struct rswap_task *task, struct rswap_gang_result *result)
{
	*result = (struct rswap_gang_result){};
	if (!task)
		return;

	result->running = !rswap_task_reached(task, RSWAP_TASK_DONE);
	result->pages = rswap_task_pages(task);
	result->skipped = READ_ONCE(task->skipped);
	result->cause = READ_ONCE(task->cause);

	spin_lock(&task->lock);
	if (task->start_ns)
		result->time_ns = (task->end_ns ?: ktime_get_ns()) - task->start_ns;
	spin_unlock(&task->lock);
}

static void rswap_task_run(struct rswap_task *task)
{
	int nice = task_nice(current);

	spin_lock(&task->lock);
	task->worker = current;
	task->start_ns = ktime_get_ns();
	if (!task->stop && !(task->flags & RSWAP_GANG_AHEAD))
		set_user_nice(current, task->type->nice);
	spin_unlock(&task->lock);

	rswap_task_advance(task, RSWAP_TASK_RUNNING);
	rswap_job_enter(task->job);
	WRITE_ONCE(task->cause, task->type->run(task));
	rswap_job_leave(task->job);

	spin_lock(&task->lock);
	task->worker = NULL;
	set_user_nice(current, nice);
	spin_unlock(&task->lock);
}

static void rswap_task_work(struct work_struct *work)
{
	struct rswap_task *task = container_of(work, struct rswap_task, work);
	struct rswap_job *job = task->job;

	rswap_task_await(task, task->after, RSWAP_TASK_ANSWERED);
	rswap_task_put(task->after);

	rswap_task_run(task);

	rswap_task_advance(task, RSWAP_TASK_DONE);

	spin_lock(&job->queue_lock);
	list_del(&task->node);
	WRITE_ONCE(job->queued, job->queued - 1);
	if (job->queued)
		queue_work(rswap_task_wq,
			   &list_first_entry(&job->queue, typeof(*task), node)->work);
	spin_unlock(&job->queue_lock);

	rswap_task_put(task->peer);
	rswap_task_put(task);
}

struct rswap_task *rswap_task_create(struct rswap_job *job, const struct rswap_task_type *type)
{
	struct rswap_task *task;

	if (READ_ONCE(job->queued) >= RSWAP_GANG_MAX_QUEUED)
		return ERR_PTR(-EBUSY);
	task = kzalloc(struct_size(task, lacking, nr_node_ids), GFP_NOIO);
	if (!task)
		return ERR_PTR(-ENOMEM);

	INIT_WORK(&task->work, rswap_task_work);
	kref_init(&task->ref);
	spin_lock_init(&task->lock);
	task->type = type;
	task->job = rswap_job_hold(job);
	return task;
}

/* Runs it after the job's other tasks. To stop those is up to the caller. */
void rswap_task_start(struct rswap_task *task)
{
	struct rswap_job *job = task->job;

	lockdep_assert_held(&rswap_gang_lock);

	rswap_task_put(job->latest[task->type->kind]);
	job->latest[task->type->kind] = rswap_task_get(task);
	job->newest = task;
	trace_rswap_gang_task(task, RSWAP_TASK_QUEUED);

	spin_lock(&job->queue_lock);
	list_add_tail(&rswap_task_get(task)->node, &job->queue);
	WRITE_ONCE(job->queued, job->queued + 1);
	if (job->queued == 1)
		queue_work(rswap_task_wq, &task->work);
	spin_unlock(&job->queue_lock);
}

int rswap_tasks_init(void)
{
	/* Each job has at most one item on it. */
	rswap_task_wq = alloc_workqueue("rswap-gang", WQ_UNBOUND, WQ_MAX_ACTIVE);
	return rswap_task_wq ? 0 : -ENOMEM;
}

/* Every task has been told to stop. */
void rswap_tasks_exit(void)
{
	destroy_workqueue(rswap_task_wq);
}
