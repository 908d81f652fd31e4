/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_MEMORY_H
#define _RSWAP_MEMORY_H

#include <linux/mmzone.h>

#include "job.h"

/* Kept clear below a cgroup's limit: charges are cached, and readahead adds some. */
#define RSWAP_LIMIT_MARGIN	512

/* The free memory that "so" keeps above the kernel's watermarks, as shares of all there is. */
#define RSWAP_WMARK_MIN_SHARE	64
#define RSWAP_WMARK_MAX_SHARE	8
/* What a page-in needs of that, in pages, if there is so much. */
#define RSWAP_WMARK_FOR_FETCH	320L

static inline bool rswap_memory_is_all(const nodemask_t *nodes)
{
	return nodes_subset(node_states[N_MEMORY], *nodes);
}

long rswap_memory_total(const nodemask_t *nodes);
long rswap_memory_free_above(const nodemask_t *nodes, enum zone_watermarks mark);
long rswap_memory_free_unforced(const nodemask_t *nodes);
long rswap_memory_free_bound(struct vm_area_struct *vma);
long rswap_memory_spare(const nodemask_t *nodes, bool hopeful);
void rswap_memory_unpark(const nodemask_t *nodes);
long rswap_memory_below_limit(struct mem_cgroup *memcg);
long rswap_memory_below_limits(struct mem_cgroup *memcg);
long rswap_memory_size(struct mem_cgroup *memcg);
void rswap_memory_await_kswapd(struct rswap_task *task, const nodemask_t *nodes);

#endif /* _RSWAP_MEMORY_H */
