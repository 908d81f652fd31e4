/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_RECORD_H
#define _RSWAP_RECORD_H

#include "processes.h"
#include "scan.h"

/**
 * struct rswap_extent - the recorded pages of one window that were on one node
 * @node: in the list of a fetch
 * @space: whose they are
 * @base: the window's address
 * @pages: which they are
 * @nid: the node
 * @missing: how many were not mapped when they were last counted
 * @huge: they were a huge page
 * @written: they were all dirty
 * @scattered: when they were last counted, they lay all over the swap device
 * @renewed: a fetch has made them dirty, so that says nothing of the job
 * @used_at: when the sampler last found them used, in ms from its start; 0 for never
 * @period: the time from the use before that, or 0
 */
struct rswap_extent {
	struct list_head node;
	struct rswap_space *space;
	unsigned long base;
	DECLARE_BITMAP(pages, RSWAP_WINDOW_PAGES);
	s16 nid;
	u16 missing;
	bool huge;
	bool written;
	bool scattered;
	bool renewed;
	u32 used_at;
	u32 period;
};

/* The extents of one process, in address order. */
struct rswap_space {
	struct list_head node;
	struct rswap_process process;
	struct rswap_extent *extents;
	unsigned int forks;	/* rswap_space_forks(), at the first record of the turn */
	unsigned int count;
	unsigned int capacity;
};

/* The pages that a job used in a turn. Those that it lacks later are what it has lost. */
struct rswap_record {
	struct list_head spaces;
	atomic_long_t runs;
	atomic_long_t pages;
	atomic_long_t dropped;	/* pages that did not fit */
	unsigned long dirty;	/* of those that the job had mapped */
	unsigned long bytes;	/* that it takes itself */
};

#define RSWAP_RECORD_KEEP	BIT(0)	/* what it holds is of the same turn, and stays */
#define RSWAP_RECORD_YOUNG	BIT(1)	/* accessed bits were cleared as the turn began */

static inline struct rswap_extent *rswap_space_end(const struct rswap_space *space)
{
	return space->extents + space->count;
}

/* A figure that each fork changes. */
static inline unsigned int rswap_space_forks(const struct rswap_space *space)
{
	return raw_read_seqcount(&space->process.mm->write_protect_seq);
}

/* The page by which the sampler judges them all. */
static inline unsigned int rswap_extent_probe(const struct rswap_extent *extent)
{
	return find_first_bit(extent->pages, RSWAP_WINDOW_PAGES);
}

void rswap_record_init(struct rswap_record *record);
void rswap_record_clear(struct rswap_record *record);
void rswap_record_update(struct rswap_record *record, struct mem_cgroup *memcg, unsigned int how);
void rswap_record_list_huge(struct rswap_record *record, struct list_head *list);
void rswap_record_visit(struct rswap_record *record, unsigned long pages,
			void (*visit)(struct rswap_space *space, void *arg), void *arg);

#endif /* _RSWAP_RECORD_H */
