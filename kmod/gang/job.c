// SPDX-License-Identifier: GPL-2.0
/*
 * The life of one job, and its folder in sysfs.
 */
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "compat.h"
#include "job.h"
#include "totals.h"

/* A cgroup's figures may be behind by so many events for each CPU. */
#define RSWAP_STAT_LAG	128UL

DEFINE_MUTEX(rswap_gang_lock);	/* see job.h */

static struct kobject *rswap_job_folder;

#define RSWAP_JOB_ATTR(_name, _value)								\
static ssize_t _name##_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)	\
{												\
	struct rswap_job *job = container_of(kobj, struct rswap_job, kobj);			\
												\
	return sysfs_emit(buf, "%llu\n", (u64)(_value));					\
}												\
static struct kobj_attribute rswap_job_##_name = __ATTR_RO(_name)

RSWAP_JOB_ATTR(switches, READ_ONCE(job->switches));
RSWAP_JOB_ATTR(switch_time, READ_ONCE(job->switch_time));
RSWAP_JOB_ATTR(switch_ns, READ_ONCE(job->switch_ns));
RSWAP_JOB_ATTR(record_bytes, READ_ONCE(job->record.bytes));
RSWAP_JOB_ATTR(in_pages, atomic_long_read(&job->moved[RSWAP_TASK_IN]));
RSWAP_JOB_ATTR(out_pages, atomic_long_read(&job->moved[RSWAP_TASK_OUT]));

static struct attribute *rswap_job_attrs[] = {
	&rswap_job_switches.attr,
	&rswap_job_switch_time.attr,
	&rswap_job_switch_ns.attr,
	&rswap_job_record_bytes.attr,
	&rswap_job_in_pages.attr,
	&rswap_job_out_pages.attr,
	NULL
};
ATTRIBUTE_GROUPS(rswap_job);

static void rswap_job_free(struct kobject *kobj)
{
	struct rswap_job *job = container_of(kobj, struct rswap_job, kobj);

	cancel_delayed_work_sync(&job->sampler);
	rswap_record_clear(&job->record);
	rswap_memcg_close(job->files);
	css_put(&job->memcg->css);
	kfree(job);
}

static const struct kobj_type rswap_job_type = {
	.release = rswap_job_free,
	.sysfs_ops = &kobj_sysfs_ops,
	.default_groups = rswap_job_groups,
};

/* It ends by itself, and the end of each task starts it again. */
static void rswap_job_sample(struct work_struct *work)
{
	struct rswap_job *job = container_of(work, struct rswap_job, sampler.work);

	mutex_lock(&job->lock);
	if (!job->busy && !job->left && job->aged && !list_empty(&job->record.spaces) &&
	    cgroup_is_populated(rswap_job_cgroup(job)))
		queue_delayed_work(system_dfl_wq, &job->sampler,
				   rswap_order_sample(&job->order, &job->record));
	mutex_unlock(&job->lock);
}

void rswap_job_count(struct rswap_job *job, enum rswap_task_kind kind, long pages)
{
	atomic_long_add(pages, &job->moved[kind]);
	atomic64_add(pages, &rswap_gang_pages[kind]);
}

void rswap_job_enter(struct rswap_job *job)
{
	mutex_lock(&job->lock);
	job->busy = true;
	mutex_unlock(&job->lock);
}

void rswap_job_leave(struct rswap_job *job)
{
	mutex_lock(&job->lock);
	job->busy = false;
	mutex_unlock(&job->lock);
	queue_delayed_work(system_dfl_wq, &job->sampler, 1);
}

/*
 * Notes the pages that the job has used in this turn. Reclaim clears accessed bits
 * too, so if that has been at the job while it ran, all its mapped pages count.
 */
void rswap_job_record(struct rswap_job *job)
{
	if (job->aged && !job->left && rswap_memcg_stat(job->files).scanned >
				       job->scanned + RSWAP_STAT_LAG * num_online_cpus())
		job->aged = false;

	INIT_LIST_HEAD(&job->huge);
	rswap_record_update(&job->record, job->memcg, (job->recorded ? RSWAP_RECORD_KEEP : 0) |
						      (job->aged ? RSWAP_RECORD_YOUNG : 0));
	job->recorded = true;
}

/* Fails with -EOPNOTSUPP if the cgroup cannot be reclaimed from. */
struct rswap_job *rswap_job_create(struct mem_cgroup *memcg)
{
	struct rswap_memcg_files *files = rswap_memcg_open(memcg, GFP_NOIO);
	struct rswap_job *job;
	unsigned int outer;
	int err;

	if (IS_ERR(files))
		return ERR_CAST(files);

	job = kzalloc(sizeof(*job), GFP_NOIO);
	if (!job) {
		rswap_memcg_close(files);
		return ERR_PTR(-ENOMEM);
	}

	css_get(&memcg->css);
	job->memcg = memcg;
	job->files = files;
	spin_lock_init(&job->queue_lock);
	INIT_LIST_HEAD(&job->queue);
	mutex_init(&job->lock);
	rswap_record_init(&job->record);
	INIT_LIST_HEAD(&job->huge);
	INIT_DELAYED_WORK(&job->sampler, rswap_job_sample);
	rswap_compat_kobject_init(&job->kobj, &rswap_job_type);

	outer = memalloc_noio_save();
	err = kobject_add(&job->kobj, rswap_job_folder, "%llu", cgroup_id(memcg->css.cgroup));
	memalloc_noio_restore(outer);
	if (!err)
		return job;
	rswap_job_put(job);
	return ERR_PTR(err);
}

void rswap_job_put(struct rswap_job *job)
{
	if (!IS_ERR_OR_NULL(job))
		kobject_put(&job->kobj);
}

int rswap_job_folder_init(void)
{
	rswap_job_folder = kobject_create_and_add("jobs", &THIS_MODULE->mkobj.kobj);
	return rswap_job_folder ? 0 : -ENOMEM;
}

void rswap_job_folder_exit(void)
{
	kobject_put(rswap_job_folder);
}
