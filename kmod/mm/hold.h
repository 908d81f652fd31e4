/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_HOLD_H
#define _RSWAP_HOLD_H

#include <linux/bio.h>

/**
 * struct rswap_hold - pages that one task's reclaim has written, and is not to free
 * @node: in the list of all, from rswap_hold_begin() to rswap_hold_end()
 * @task: whose it is; only that touches the rest
 * @pages: each with a reference
 * @entries: how many there are
 * @capacity: and how many there can be; once it has seen so many, no more are held
 * @seen: all that the task has written, in the machine's pages
 * @period: after so many, reclaim is let have the few that it needs in order to end
 */
struct rswap_hold {
	struct list_head node;
	struct task_struct *task;
	struct page **pages;
	unsigned long entries;
	unsigned long capacity;
	unsigned long seen;
	unsigned long period;
};

int rswap_hold_init(struct rswap_hold *hold, unsigned long period);
void rswap_hold_destroy(struct rswap_hold *hold);
void rswap_hold_begin(struct rswap_hold *hold, unsigned long period);
void rswap_hold_end(struct rswap_hold *hold);

/* For each write to swap, in its submitter's context. It does not sleep. */
void rswap_hold_pages(struct bio *bio);

#endif /* _RSWAP_HOLD_H */
