// SPDX-License-Identifier: GPL-2.0
/*
 * The ioctls of a switch. Each single mechanism is a switch without the others.
 */
#include <linux/cgroup.h>
#include <linux/mm.h>

#include "crew.h"
#include "fault.h"
#include "gang.h"
#include "jobs.h"
#include "totals.h"
#include "trace.h"

enum rswap_role { RSWAP_ROLE_OUT, RSWAP_ROLE_IN, RSWAP_ROLE_NEXT, RSWAP_ROLES };

struct rswap_switch {
	struct rswap_job *jobs[RSWAP_ROLES];
	struct rswap_task *tasks[RSWAP_ROLES];
};

static bool rswap_switch_valid(const struct rswap_ioc_gang *arg, u32 flags)
{
	if (flags & (RSWAP_GANG_SELECTIVE | RSWAP_GANG_AGGRESSIVE) && arg->out_fd < 0)
		return false;
	if (flags & RSWAP_GANG_AHEAD && (arg->out_fd >= 0 || arg->next_fd >= 0))
		return false;
	return (arg->out_fd >= 0 || arg->in_fd >= 0) && arg->lease_ms <= RSWAP_GANG_MAX_LEASE_MS;
}

static int rswap_switch_prepare(struct rswap_switch *sw, struct rswap_ioc_gang *arg)
{
	const int fds[RSWAP_ROLES] = { arg->out_fd, arg->in_fd, arg->next_fd };
	int role, other;

	for (role = 0; role < RSWAP_ROLES; role++) {
		if (fds[role] < 0)
			continue;

		arg->cause_fd = fds[role];
		sw->jobs[role] = rswap_job_get(fds[role], &arg->cause);
		if (IS_ERR(sw->jobs[role]))
			return PTR_ERR(sw->jobs[role]);

		for (other = 0; other < role; other++) {
			if (rswap_jobs_nested(sw->jobs[role], sw->jobs[other])) {
				arg->cause = RSWAP_GANG_NESTED;
				return -EINVAL;
			}
		}

		sw->tasks[role] = rswap_task_create(sw->jobs[role], role == RSWAP_ROLE_OUT ?
						    &rswap_out_type : &rswap_in_type);
		if (IS_ERR(sw->tasks[role]))
			return PTR_ERR(sw->tasks[role]);
	}
	arg->cause_fd = -1;
	return 0;
}

static bool rswap_task_active(const struct rswap_task *task)
{
	return !rswap_task_reached(task, RSWAP_TASK_DONE) && !rswap_task_stopped(task);
}

/* The page-out that is making room for @job, if there is one. */
static struct rswap_task *rswap_benefactor(const struct rswap_job *job)
{
	struct rswap_job *other;

	list_for_each_entry(other, &rswap_jobs, node) {
		struct rswap_task *task = other->latest[RSWAP_TASK_OUT];

		if (rswap_task_active(task) && task->beneficiary == job)
			return task;
	}
	return NULL;
}

/* Starts @task in place of whatever its job was doing. */
static void rswap_switch_replace(struct rswap_task *task)
{
	int kind;

	for (kind = 0; kind < RSWAP_TASK_KINDS; kind++)
		rswap_task_stop(task->job->latest[kind]);
	rswap_task_start(task);
}

/* A call for one mechanism keeps up those that earlier calls of the same switch began. */
static void rswap_switch_plan_out(struct rswap_task *out, struct rswap_task *in, u32 lease_ms)
{
	struct rswap_task *earlier = out->job->latest[RSWAP_TASK_OUT];
	struct rswap_task *ended;
	u32 inherited;

	/* The job's turn is over, and with it the promise of room. */
	while ((ended = rswap_benefactor(out->job)))
		rswap_task_stop(ended);

	out->peer = rswap_task_get(in);
	out->beneficiary = in ? in->job : NULL;
	out->lease_end = jiffies + msecs_to_jiffies(lease_ms ?: RSWAP_GANG_DEFAULT_LEASE_MS);

	out->frozen = rswap_job_frozen(out->job);
	if (!rswap_task_active(earlier))
		return;

	inherited = earlier->flags & ~out->flags;
	if (inherited & RSWAP_GANG_SELECTIVE) {
		out->flags |= RSWAP_GANG_SELECTIVE;
		out->lease_end = earlier->lease_end;
		out->beneficiary = out->beneficiary ?: earlier->beneficiary;
	}
	if (inherited & RSWAP_GANG_AGGRESSIVE &&
	    !rswap_task_reached(earlier, RSWAP_TASK_ANSWERED)) {
		out->flags |= RSWAP_GANG_AGGRESSIVE;
		out->working_set = out->working_set ?: earlier->working_set;
	}
}

static void rswap_switch_plan_in(struct rswap_task *in, struct rswap_task *out)
{
	struct rswap_task *earlier = in->job->latest[RSWAP_TASK_IN];

	in->peer = rswap_task_get(out ?: rswap_benefactor(in->job));
	if (rswap_task_active(earlier) && !(earlier->flags & RSWAP_GANG_AHEAD))
		in->flags |= earlier->flags & RSWAP_GANG_ADAPTIVE;
}

/* Fetching early is worth nothing that the job is busy with. */
static void rswap_switch_start_ahead(struct rswap_task *task, struct rswap_task *after)
{
	task->flags = RSWAP_GANG_ADAPTIVE | RSWAP_GANG_AHEAD;
	if (rswap_task_active(task->job->newest)) {
		task->cause = RSWAP_GANG_STOPPED;
		rswap_task_advance(task, RSWAP_TASK_DONE);
		return;
	}
	task->after = rswap_task_get(after);
	rswap_task_start(task);
}

/* However many calls make up a switch, it is counted once. */
static void rswap_switch_count(struct rswap_job *out, struct rswap_job *in)
{
	if (out && !out->away) {
		out->away = true;
		out->counted = false;
		atomic_long_set(&out->moved[RSWAP_TASK_OUT], 0);
	}
	if (!in)
		return;

	spin_lock(&in->queue_lock);
	if (in->away || !in->switch_time) {
		WRITE_ONCE(in->switch_time, ktime_get_real_seconds());
		WRITE_ONCE(in->switch_ns, 0);
		atomic_long_set(&in->moved[RSWAP_TASK_IN], 0);
	}
	if (out && !in->counted) {
		in->counted = true;
		WRITE_ONCE(in->switches, in->switches + 1);
		atomic64_inc(&rswap_gang_switches);
	}
	spin_unlock(&in->queue_lock);
	in->away = false;
}

static void rswap_switch_start(struct rswap_switch *sw, const struct rswap_ioc_gang *arg, u32 flags)
{
	struct rswap_task *out = sw->tasks[RSWAP_ROLE_OUT], *in = sw->tasks[RSWAP_ROLE_IN];

	trace_rswap_gang_switch(sw->jobs[RSWAP_ROLE_OUT], sw->jobs[RSWAP_ROLE_IN], flags);
	if (flags & RSWAP_GANG_AHEAD) {
		rswap_switch_start_ahead(in, NULL);
		return;
	}

	rswap_switch_count(sw->jobs[RSWAP_ROLE_OUT], sw->jobs[RSWAP_ROLE_IN]);
	if (out) {
		out->flags = flags;
		out->working_set = PFN_UP(arg->working_set);
		rswap_switch_plan_out(out, in, arg->lease_ms);
	}
	if (in) {
		in->flags = flags;
		in->working_set = out ? out->working_set : PFN_UP(arg->working_set);
		rswap_switch_plan_in(in, out);
		rswap_switch_replace(in);
	}
	if (out)
		rswap_switch_replace(out);
	if (sw->tasks[RSWAP_ROLE_NEXT])
		rswap_switch_start_ahead(sw->tasks[RSWAP_ROLE_NEXT], in);
}

static int rswap_switch_wait(struct rswap_switch *sw, u32 flags)
{
	struct rswap_task *out = sw->tasks[RSWAP_ROLE_OUT], *in = sw->tasks[RSWAP_ROLE_IN];
	int role, err;

	/* Even with NOWAIT, the record must be made before the next job takes the pages. */
	if (flags & RSWAP_GANG_NOWAIT)
		err = rswap_task_wait(out, RSWAP_TASK_PREPARED);
	else
		err = rswap_task_wait(out, RSWAP_TASK_ANSWERED) ?:
		      rswap_task_wait(in, RSWAP_TASK_ANSWERED);

	for (role = 0; err && role < RSWAP_ROLES; role++)
		rswap_task_stop(sw->tasks[role]);
	return err;
}

int rswap_gang_switch(struct rswap_ioc_gang *arg, u32 flags)
{
	struct rswap_switch sw = {};
	int role, err;

	arg->cause = RSWAP_GANG_OK;
	arg->cause_fd = -1;
	rswap_task_report(NULL, &arg->out);
	rswap_task_report(NULL, &arg->in);

	if (!rswap_switch_valid(arg, flags))
		return -EINVAL;
	if (arg->working_set >> PAGE_SHIFT > totalram_pages()) {
		arg->cause = RSWAP_GANG_TOO_LARGE;
		return -ERANGE;
	}

	if (mutex_lock_interruptible(&rswap_gang_lock))
		return -EINTR;
	err = rswap_switch_prepare(&sw, arg);
	if (!err)
		rswap_switch_start(&sw, arg, flags);
	mutex_unlock(&rswap_gang_lock);

	if (!err) {
		err = rswap_switch_wait(&sw, flags);
		rswap_task_report(sw.tasks[RSWAP_ROLE_OUT], &arg->out);
		rswap_task_report(sw.tasks[RSWAP_ROLE_IN], &arg->in);
	}

	for (role = 0; role < RSWAP_ROLES; role++) {
		rswap_task_put(sw.tasks[role]);
		rswap_job_put(sw.jobs[role]);
	}
	return err;
}

int rswap_gang_init(void)
{
	int err = rswap_faults_init();

	if (err)
		return err;
	err = rswap_crews_init();
	if (err)
		goto no_crews;
	err = rswap_job_folder_init();
	if (err)
		goto no_folder;
	err = rswap_tasks_init();
	if (!err)
		return 0;

	rswap_job_folder_exit();
no_folder:
	rswap_crews_exit();
no_crews:
	rswap_faults_exit();
	return err;
}

void rswap_gang_exit(void)
{
	rswap_jobs_exit();
	rswap_tasks_exit();
	rswap_job_folder_exit();
	rswap_crews_exit();
	rswap_faults_exit();
}
