/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PART_H
#define _RSWAP_PART_H

#include "base/pages.h"

/* Who waits for a read. A target keeps each kind from queueing behind the others, if it can. */
enum rswap_read_kind {
	RSWAP_READ_FAULT,	/* a task, for a few pages */
	RSWAP_READ_BULK,
	RSWAP_READ_AHEAD,	/* nobody yet */
};

/**
 * struct rswap_part - what one target is asked to do
 * @end: is called once. It may run in softirq, and may free the part.
 * @hangs: for a write that the target, no longer up, cannot give back. It may be called
 *	any number of times before @end, and never beside it. Only a disk needs it.
 * @data: the memory of a read or a write.
 * @pages: a set that starts at @first. If it is empty, @span says how many.
 * @deadline: in jiffies, or 0: when it is to be given back.
 * @others: the set of targets that could serve this read too, or that get this write.
 * @first: the target's number for the first page of @data.
 * @sum: of a write: the total of its pages' sums.
 * @span: of a free that has no @pages.
 * @op: an enum rswap_op.
 * @kind: of a read: an enum rswap_read_kind.
 * @ends_frame: the target's own.
 * @frame_pages: the target's own.
 * @node: the target's own.
 *
 * No lock guards a part. It is its maker's until ->queue() has taken it, and then
 * the target's until @end is called. The target changes only its own fields.
 */
struct rswap_part {
	void (*end)(struct rswap_part *part, int err);
	void (*hangs)(struct rswap_part *part);
	struct rswap_data *data;
	u64 pages;
	unsigned long deadline;
	u64 others;
	u32 first;
	union {
		u32 sum;
		u32 span;
	};
	u8 op;
	u8 kind;

	bool ends_frame;
	u32 frame_pages;
	struct list_head node;
};

static inline u32 rswap_part_count(const struct rswap_part *part)
{
	return part->pages ? hweight64(part->pages) : part->span;
}

#endif /* _RSWAP_PART_H */
