// SPDX-License-Identifier: GPL-2.0
/*
 * The life of one job.
 */
#include <linux/slab.h>

#include "job.h"

DEFINE_MUTEX(rswap_gang_lock);	/* see job.h */

/* Fails with -EOPNOTSUPP if the cgroup cannot be reclaimed from. */
struct rswap_job *rswap_job_create(struct mem_cgroup *memcg)
{
	struct rswap_memcg_files *files = rswap_memcg_open(memcg, GFP_NOIO);
	struct rswap_job *job;

	if (IS_ERR(files))
		return ERR_CAST(files);

	job = kzalloc(sizeof(*job), GFP_NOIO);
	if (!job) {
		rswap_memcg_close(files);
		return ERR_PTR(-ENOMEM);
	}

	kref_init(&job->ref);
	css_get(&memcg->css);
	job->memcg = memcg;
	job->files = files;
	spin_lock_init(&job->queue_lock);
	INIT_LIST_HEAD(&job->queue);
	rswap_record_init(&job->record);
	return job;
}

static void rswap_job_free(struct kref *ref)
{
	struct rswap_job *job = container_of(ref, struct rswap_job, ref);

	rswap_record_clear(&job->record);
	rswap_memcg_close(job->files);
	css_put(&job->memcg->css);
	kfree(job);
}

void rswap_job_put(struct rswap_job *job)
{
	if (!IS_ERR_OR_NULL(job))
		kref_put(&job->ref, rswap_job_free);
}
