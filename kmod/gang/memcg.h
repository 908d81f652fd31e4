/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_MEMCG_H
#define _RSWAP_MEMCG_H

#include <linux/memcontrol.h>

/* The files of one memory cgroup, in a form that outlasts its removal. */
struct rswap_memcg_files;

/* In pages. */
struct rswap_memcg_stat {
	unsigned long swap_cached;
	unsigned long writeback;
	unsigned long scanned;	/* by reclaim, ever */
};

/* The caller holds a reference on @memcg until it has closed them. */
struct rswap_memcg_files *rswap_memcg_open(struct mem_cgroup *memcg, gfp_t gfp);
void rswap_memcg_close(struct rswap_memcg_files *files);

int rswap_memcg_reclaim(struct rswap_memcg_files *files, unsigned long pages);
struct rswap_memcg_stat rswap_memcg_stat(struct rswap_memcg_files *files);
void rswap_memcg_nodes(struct rswap_memcg_files *files, nodemask_t *nodes);

#endif /* _RSWAP_MEMCG_H */
