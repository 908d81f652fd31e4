// SPDX-License-Identifier: GPL-2.0
/*
 * The list of jobs. A job belongs to its cgroup and not to any caller, so
 * one program can make a switch and another the next.
 */
#include <linux/cgroup.h>

#include "jobs.h"

/* A module is not told when a cgroup is removed, so it has to look. */
#define RSWAP_REAP_INTERVAL	HZ

LIST_HEAD(rswap_jobs);

static void rswap_jobs_reap_work(struct work_struct *work);
static DECLARE_DELAYED_WORK(rswap_reaper, rswap_jobs_reap_work);

static void rswap_job_forget(struct rswap_job *job)
{
	int kind;

	lockdep_assert_held(&rswap_gang_lock);

	list_del(&job->node);
	kobject_del(&job->kobj);
	job->newest = NULL;
	for (kind = 0; kind < RSWAP_TASK_KINDS; kind++) {
		rswap_task_stop(job->latest[kind]);
		rswap_task_put(job->latest[kind]);
		job->latest[kind] = NULL;
	}
	rswap_job_put(job);
}

static void rswap_jobs_reap(void)
{
	struct rswap_job *job, *next;

	list_for_each_entry_safe(job, next, &rswap_jobs, node) {
		if (css_is_dying(&job->memcg->css))
			rswap_job_forget(job);
	}
}

static void rswap_jobs_reap_work(struct work_struct *work)
{
	mutex_lock(&rswap_gang_lock);
	rswap_jobs_reap();
	if (!list_empty(&rswap_jobs))
		schedule_delayed_work(&rswap_reaper, RSWAP_REAP_INTERVAL);
	mutex_unlock(&rswap_gang_lock);
}

static struct mem_cgroup *rswap_job_memcg(int fd, u32 *cause)
{
	struct cgroup *cgroup = cgroup_get_from_fd(fd);
	struct cgroup_subsys_state *css;
	int err = 0;

	if (IS_ERR(cgroup)) {
		*cause = PTR_ERR(cgroup) == -ENOENT ? RSWAP_GANG_GONE : RSWAP_GANG_NOT_CGROUP2;
		return ERR_CAST(cgroup);
	}

	rcu_read_lock();
	css = rcu_dereference(cgroup->subsys[memory_cgrp_id]);
	if (task_under_cgroup_hierarchy(current, cgroup)) {
		*cause = RSWAP_GANG_OWN_CGROUP;
		err = -EDEADLK;
	} else if (!css || !css_tryget_online(css)) {
		*cause = RSWAP_GANG_NO_CONTROLLER;
		err = -EOPNOTSUPP;
	}
	rcu_read_unlock();

	cgroup_put(cgroup);
	return err ? ERR_PTR(err) : mem_cgroup_from_css(css);
}

static unsigned int rswap_jobs_count(void)
{
	struct rswap_job *job;
	unsigned int count = 0;

	list_for_each_entry(job, &rswap_jobs, node)
		count++;
	return count;
}

static struct rswap_job *rswap_job_find(const struct mem_cgroup *memcg)
{
	struct rswap_job *job;

	list_for_each_entry(job, &rswap_jobs, node) {
		if (job->memcg == memcg)
			return job;
	}
	return NULL;
}

/* Finds or makes the job of a cgroup's folder. It stays listed while the lock is held. */
struct rswap_job *rswap_job_get(int fd, u32 *cause)
{
	struct mem_cgroup *memcg = rswap_job_memcg(fd, cause);
	struct rswap_job *job;

	lockdep_assert_held(&rswap_gang_lock);

	if (IS_ERR(memcg))
		return ERR_CAST(memcg);

	job = rswap_job_find(memcg);
	/* A cgroup that has lost its controller and got another has the same folder in sysfs. */
	if (!job)
		rswap_jobs_reap();
	if (!job && rswap_jobs_count() >= RSWAP_GANG_MAX_JOBS) {
		*cause = RSWAP_GANG_TOO_MANY;
		job = ERR_PTR(-EMFILE);
	} else if (!job) {
		job = rswap_job_create(memcg);
		if (job == ERR_PTR(-EOPNOTSUPP))
			*cause = RSWAP_GANG_NO_RECLAIM;
		if (!IS_ERR(job)) {
			list_add(&job->node, &rswap_jobs);
			schedule_delayed_work(&rswap_reaper, RSWAP_REAP_INTERVAL);
		}
	}
	css_put(&memcg->css);

	return IS_ERR(job) ? job : rswap_job_hold(job);
}

bool rswap_jobs_nested(const struct rswap_job *a, const struct rswap_job *b)
{
	return a && b && (cgroup_is_descendant(rswap_job_cgroup(a), rswap_job_cgroup(b)) ||
			  cgroup_is_descendant(rswap_job_cgroup(b), rswap_job_cgroup(a)));
}

/* Slurm freezes the cgroups within a job's. */
static bool rswap_job_waits(const struct rswap_job *job)
{
	return rswap_job_frozen(job) ||
	       READ_ONCE(rswap_job_cgroup(job)->freezer.nr_frozen_descendants);
}

/*
 * Of the jobs that have made way for @task's or are frozen until their next turn, returns
 * the one with the most memory, or NULL. Unless @scope is NULL, it lies within that.
 */
struct rswap_job *rswap_jobs_largest_waiting(const struct rswap_task *task,
					     struct mem_cgroup *scope)
{
	struct rswap_job *job, *largest = NULL;

	mutex_lock(&rswap_gang_lock);
	list_for_each_entry(job, &rswap_jobs, node) {
		if (job->away && !rswap_jobs_nested(job, task->job) &&
		    (rswap_job_waits(job) || (task->peer && task->peer->job == job)) &&
		    (!scope || mem_cgroup_is_descendant(job->memcg, scope)) &&
		    (!largest || rswap_job_usage(job) > rswap_job_usage(largest)))
			largest = job;
	}
	if (largest)
		rswap_job_hold(largest);
	mutex_unlock(&rswap_gang_lock);
	return largest;
}

void rswap_jobs_exit(void)
{
	struct rswap_job *job, *next;

	cancel_delayed_work_sync(&rswap_reaper);
	mutex_lock(&rswap_gang_lock);
	list_for_each_entry_safe(job, next, &rswap_jobs, node)
		rswap_job_forget(job);
	mutex_unlock(&rswap_gang_lock);
}
