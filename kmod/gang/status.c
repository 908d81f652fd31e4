// SPDX-License-Identifier: GPL-2.0
/*
 * The ioctls that concern one job: background writing, and its state.
 */
#include "gang.h"
#include "jobs.h"

enum rswap_job_request { RSWAP_JOB_LOOK, RSWAP_JOB_START, RSWAP_JOB_STOP };

static int rswap_job_start_background(struct rswap_job *job)
{
	struct rswap_task *task = job->latest[RSWAP_TASK_BACKGROUND];

	if (!rswap_task_reached(task, RSWAP_TASK_DONE) && !rswap_task_stopped(task))
		return 0;

	task = rswap_task_create(job, &rswap_background_type);
	if (IS_ERR(task))
		return PTR_ERR(task);

	/* The job is running, so it is no victim. A page-in may finish first. */
	rswap_task_stop(job->latest[RSWAP_TASK_OUT]);
	rswap_task_start(task);
	rswap_task_put(task);
	return 0;
}

static int rswap_job_serve(struct rswap_ioc_gang_job *arg, enum rswap_job_request request)
{
	struct rswap_gang_result *results[RSWAP_TASK_KINDS] = {
		[RSWAP_TASK_OUT] = &arg->out,
		[RSWAP_TASK_IN] = &arg->in,
		[RSWAP_TASK_BACKGROUND] = &arg->background,
	};
	struct rswap_task *tasks[RSWAP_TASK_KINDS];
	struct rswap_job *job;
	int kind, err = 0;

	arg->cause = RSWAP_GANG_OK;
	if (mutex_lock_interruptible(&rswap_gang_lock))
		return -EINTR;

	job = rswap_job_get(arg->fd, &arg->cause);
	if (IS_ERR(job)) {
		mutex_unlock(&rswap_gang_lock);
		return PTR_ERR(job);
	}

	if (request == RSWAP_JOB_START)
		err = rswap_job_start_background(job);
	else if (request == RSWAP_JOB_STOP)
		rswap_task_stop(job->latest[RSWAP_TASK_BACKGROUND]);
	for (kind = 0; kind < RSWAP_TASK_KINDS; kind++)
		tasks[kind] = rswap_task_get(job->latest[kind]);
	mutex_unlock(&rswap_gang_lock);

	for (kind = 0; kind < RSWAP_TASK_KINDS; kind++) {
		if (!err && (arg->flags & RSWAP_GANG_WAIT ||
			     (request == RSWAP_JOB_STOP && kind == RSWAP_TASK_BACKGROUND)))
			err = rswap_task_wait(tasks[kind], RSWAP_TASK_ANSWERED);
		if (err && request == RSWAP_JOB_START && kind == RSWAP_TASK_BACKGROUND)
			rswap_task_stop(tasks[kind]);
		rswap_task_report(tasks[kind], results[kind]);
		rswap_task_put(tasks[kind]);
	}

	arg->recorded_pages = atomic_long_read(&job->record.pages);
	arg->recorded_runs = atomic_long_read(&job->record.runs);
	rswap_job_put(job);
	return err;
}

int rswap_gang_background_start(struct rswap_ioc_gang_job *arg)
{
	return rswap_job_serve(arg, RSWAP_JOB_START);
}

int rswap_gang_background_stop(struct rswap_ioc_gang_job *arg)
{
	return rswap_job_serve(arg, RSWAP_JOB_STOP);
}

int rswap_gang_status(struct rswap_ioc_gang_job *arg)
{
	return rswap_job_serve(arg, RSWAP_JOB_LOOK);
}
