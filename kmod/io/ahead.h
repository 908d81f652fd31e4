/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The buffer in which slots wait that were fetched ahead. Any CPU may add, take or
 * drop any of them, and two meet only over slots that share a shelf. Not in hardirq.
 */
#ifndef _RSWAP_AHEAD_H
#define _RSWAP_AHEAD_H

#include "base/bounce.h"
#include "predict.h"

/* So many slots in a row are on one shelf. */
#define RSWAP_SHELF_SHIFT	4

/* Somebody who has taken entries. */
struct rswap_ahead_reader {
	struct rswap_ahead_entry *entries;	/* by rising slot */
	atomic_t awaited;		/* those that are flying, and one of its own */
};

/* It is idle, or under the lock of its slot's shelf, or else has landed and is its reader's. */
struct rswap_ahead_entry {
	struct hlist_node node;		/* on the shelf, until it is taken or dropped */
	struct rswap_ahead_reader *reader;
	struct rswap_ahead_entry *next;	/* of that reader, whose field it is */
	struct bio_vec *bvecs;		/* constant */
	unsigned long time;		/* of its making, in jiffies */
	struct rswap_hint hint;
	u32 arrived;			/* the set of the pages that are in @bvecs */
	u16 owner;			/* of the hint */
	bool flying;
	bool late;			/* it was flying when it was taken; the reader's */
};

struct rswap_shelf {
	spinlock_t lock;	/* nests in a region's and a predictor's */
	struct hlist_head rows[1 << RSWAP_SHELF_SHIFT];
};

/* Constant, but for the bits of @idle and @hand, which are atomic. */
struct rswap_ahead {
	struct rswap_shelf *shelves;
	unsigned int shelf_bits;
	struct rswap_ahead_entry *entries;
	unsigned int count;
	unsigned long *idle;
	struct rswap_bounce pages;
	atomic_t hand ____cacheline_aligned_in_smp;	/* where to look for one that is old */
};

int rswap_ahead_init(struct rswap_ahead *ahead, unsigned int count);
void rswap_ahead_destroy(struct rswap_ahead *ahead);

struct rswap_ahead_entry *rswap_ahead_get(struct rswap_ahead *ahead, unsigned int near);
void rswap_ahead_put(struct rswap_ahead *ahead, struct rswap_ahead_entry *entry);
bool rswap_ahead_add(struct rswap_ahead *ahead, struct rswap_ahead_entry *entry,
		     struct rswap_hint hint);
struct rswap_ahead_reader *rswap_ahead_land(struct rswap_ahead *ahead,
					    struct rswap_ahead_entry *entry, u32 arrived);

struct rswap_ahead_entry *rswap_ahead_take(struct rswap_ahead *ahead, u32 slot,
					   struct rswap_ahead_reader *reader);
void rswap_ahead_await_none(struct rswap_ahead *ahead, struct rswap_ahead_reader *reader);
void rswap_ahead_drop(struct rswap_ahead *ahead, u32 slot);

#endif /* _RSWAP_AHEAD_H */
