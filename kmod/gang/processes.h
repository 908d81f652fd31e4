/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PROCESSES_H
#define _RSWAP_PROCESSES_H

#include <linux/cgroup.h>
#include <linux/nodemask.h>

#define RSWAP_MAX_PROCESSES	16384U

/* Memory is short at a switch, and a shorter record is better than an OOM kill. */
#define RSWAP_RECORD_GFP	(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

struct rswap_process {
	struct mm_struct *mm;	/* grabbed: this does not keep its memory alive */
	struct pid *pid;	/* with a reference */
};

struct rswap_process *rswap_processes_list(struct cgroup *cgroup, unsigned int *count);
void rswap_process_put(struct rswap_process *process);
void rswap_process_nodes(const struct rswap_process *process, nodemask_t *nodes);
void rswap_processes_nodes(struct cgroup *cgroup, nodemask_t *nodes);

#endif /* _RSWAP_PROCESSES_H */
