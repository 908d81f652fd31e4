/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_RECORD_H
#define _RSWAP_RECORD_H

#include <linux/list.h>

struct cgroup;

struct rswap_run {
	unsigned long start;
	unsigned long end;
};

/* The runs of one process, in address order. */
struct rswap_space {
	struct list_head node;
	struct mm_struct *mm;	/* grabbed: this does not keep its memory alive */
	struct rswap_run *runs;
	unsigned int count;
	unsigned int capacity;
};

/* The pages that a job had mapped. Those that it lacks later are what it lost. */
struct rswap_record {
	struct list_head spaces;
	unsigned long runs;
	unsigned long pages;
	unsigned long dropped;	/* pages that did not fit */
};

void rswap_record_init(struct rswap_record *record);
void rswap_record_clear(struct rswap_record *record);
void rswap_record_update(struct rswap_record *record, struct cgroup *cgroup);

#endif /* _RSWAP_RECORD_H */
