/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_JOBS_H
#define _RSWAP_JOBS_H

#include "job.h"

/* Guarded by rswap_gang_lock. */
extern struct list_head rswap_jobs;

struct rswap_job *rswap_job_get(int fd, u32 *cause);
bool rswap_jobs_nested(const struct rswap_job *a, const struct rswap_job *b);
struct rswap_job *rswap_jobs_largest_waiting(const struct rswap_task *task,
					     struct mem_cgroup *scope);
void rswap_jobs_exit(void);

#endif /* _RSWAP_JOBS_H */
