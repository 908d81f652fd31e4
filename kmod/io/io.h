/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An I/O is a read, a write, a copy or a free of pages in one chunk.
 *
 * It goes in steps. Each looks, under the region's lock, at where the pages are
 * and which homes can be reached, and then sends parts, waits or ends. No step
 * relies on what an earlier one saw. So a lost connection, a lost server and a
 * new home are all met in one way: by another step.
 */
#ifndef _RSWAP_IO_H
#define _RSWAP_IO_H

#include <linux/mempool.h>

#include "ahead.h"
#include "queue.h"

/* Each has a reserve of its own, so that none waits for memory that another holds. */
enum rswap_io_class {
	RSWAP_IO_READ,
	RSWAP_IO_WRITE,
	RSWAP_IO_AHEAD,
	RSWAP_IO_UPKEEP,
	RSWAP_IO_CLASSES
};

struct rswap_queue {
	/* Constant, or with locks of their own. */
	struct rswap_base *base;
	struct rswap_map *map;
	struct rswap_codec *codec;
	struct rswap_prefetch *prefetch;
	struct percpu_ref *usage;	/* the disk's; it holds off del_gendisk() */
	mempool_t pools[RSWAP_IO_CLASSES];
	struct rswap_bounce staging;	/* for submitters */
	struct rswap_bounce lagging;	/* the same, for writes that a hung disk may keep */
	struct rswap_bounce copying;	/* for repair, and pages that change under a write */
	unsigned int max_lag;
	struct percpu_ref ios;		/* and one until the drain */
	struct completion drained;

	/* Written by anyone. Who waits for one to fall does so on the base's @room_wait. */
	atomic_t writing_pages ____cacheline_aligned_in_smp;
	unsigned int swap_window;	/* the most of those, for a write to swap */
	atomic_t lag;			/* pages that the spill disk is yet to get */
	atomic_t spill_copies;		/* copies that may use that disk */
	bool swaps;			/* see rswap_queue_swaps() */

	/* See free.c. The bits are changed atomically. */
	unsigned int __percpu *frees_noted;
	unsigned long *unfreed;		/* pages that are empty, and the servers are yet to hear */
	unsigned long *unfreed_chunks;	/* which chunks may have such pages */
	struct delayed_work free_work;
	atomic_t frees;
};

enum rswap_step {
	RSWAP_STEP_FLY,		/* again when its parts on servers, or else all, have ended */
	RSWAP_STEP_PARK,	/* again when anything has changed */
	RSWAP_STEP_WORK,	/* again after ->work() */
	RSWAP_STEP_DONE,
};

enum rswap_write_stage {
	RSWAP_WRITE_FRESH,	/* its csums are yet to be made */
	RSWAP_WRITE_READY,
	RSWAP_WRITE_DOUBTED,	/* a server has hung up on it, perhaps for a wrong sum */
	RSWAP_WRITE_UNSTABLE,	/* indeed: it starts again, with a copy of the data */
};

struct rswap_io;

/* The region is locked for all but ->work(), which may sleep. The others may run in softirq. */
struct rswap_io_type {
	enum rswap_io_class class;
	enum rswap_step (*step)(struct rswap_io *io, struct rswap_batch *batch);
	void (*part_ended)(struct rswap_io *io, unsigned int home, int err);
	void (*work)(struct rswap_io *io);
	void (*done)(struct rswap_io *io);	/* may be NULL; the pages are unlocked */
};

/* It belongs to its owner, and while it has none is guarded by its region's lock. */
struct rswap_io {
	const struct rswap_io_type *type;
	struct rswap_queue *q;
	struct rswap_map *map;
	struct rswap_region *region;
	u32 first;
	u32 count;
	u64 pages;		/* the set that it is about; all sets start at @first */
	u64 locked;
	struct rswap_data data;
	struct rswap_bounce *bounce;	/* where @data is from, unless from the bio */
	unsigned long deadline;		/* in jiffies, or 0 */

	struct bio *bio;	/* until it is answered */
	blk_status_t status;
	bool refused;		/* it fails so that its submitter need not wait */
	bool answer;		/* a step asks for that before the I/O is done */
	u64 start_ns;
	unsigned long start_jiffies;

	bool owned;		/* by a task, a work item or the list of the parked */
	u8 flying;		/* the homes that have a part */
	struct rswap_waiter waiter;

	/* Reading. */
	enum rswap_read_kind kind;
	struct rswap_ahead_reader prefetched;
	bool out_of_turn;	/* prefetch knows the order of its task, and this is not in it */
	bool decoded;		/* @arrived has been through ->work() */
	u8 source;		/* the home that was asked last */
	u8 doubted;		/* the home to ask next, so that a wrong copy is found and mended */
	u8 suspects;		/* homes that have sent wrong data */
	u32 asked_csums;	/* the total of the csums of what it was asked for */
	u8 struck_page;
	u8 strikes[RSWAP_MAX_HOMES];	/* wrong answers, with that page first in @pending */
	u64 pending;
	u64 arrived;
	u64 failed;
	u64 spoiled;		/* pages that came wrong */

	/* Writing. */
	bool admitted;		/* it counts in the queue's @writing_pages */
	u32 ahead;		/* what that came to with it */
	unsigned long admitted_at;	/* in jiffies */
	struct list_head yield_node;	/* a copy: in the region's @yielding */
	bool lags;		/* it counts in the queue's @lag */
	bool spills;		/* it may write to the spill disk */
	bool uses_spill;	/* a copy: it counts in the queue's @spill_copies */
	u8 copy_to;		/* a copy: the homes that it is made for */
	bool scans;		/* a copy: it counts in the region's @copying */
	enum rswap_write_stage stage;
	u32 sum;

	struct rswap_part parts[];	/* by home */
};

static inline unsigned long rswap_io_deadline(const struct rswap_base *base, unsigned long start)
{
	return base->timeout_ms ? (start + msecs_to_jiffies(base->timeout_ms)) ?: 1 : 0;
}

static inline u8 rswap_bio_op(const struct bio *bio)
{
	return op_is_write(bio_op(bio)) ? RSWAP_OP_WRITE : RSWAP_OP_READ;
}

static inline bool rswap_io_over(const struct rswap_io *io)
{
	return rswap_expired(io->q->base, io->deadline);
}

/* Each file calls only those that are listed below it. */

/* free.c */
int rswap_free_init(struct rswap_queue *q);
void rswap_free_destroy(struct rswap_queue *q);

/* write.c */
extern const struct rswap_io_type rswap_write_type;
void rswap_write_part_ended(struct rswap_io *io, unsigned int home, int err);
bool rswap_write_spread(struct rswap_io *io, u8 homes, const u32 *sum, struct rswap_batch *batch);
enum rswap_step rswap_write_lag(struct rswap_io *io);
int rswap_write_admit(struct rswap_io *io, bool aligned);
void rswap_write_enter_window(struct rswap_io *io);

/* read.c */
extern const struct rswap_io_type rswap_read_type;
void rswap_read_zeros(struct rswap_io *io);

/* gather.c */
bool rswap_gather_suits(struct bio *bio);
bool rswap_gather(struct rswap_io *io, struct bio *bio);
bool rswap_gather_full(const struct rswap_io *io);
void rswap_gather_close(struct rswap_io *io);
bool rswap_gathered(const struct rswap_io *io);
void rswap_gather_spare(struct rswap_io *io);

/* prefetch.c has a header of its own, and so has each of ahead.c, predict.c and trail.c. */

/* source.c */
u8 rswap_read_holders(const struct rswap_io *io);
int rswap_read_ask(struct rswap_io *io, struct rswap_batch *batch);
void rswap_read_part_ended(struct rswap_io *io, unsigned int home, int err);
void rswap_read_settle(struct rswap_io *io);

/* io.c */
struct rswap_io *rswap_io_create(struct rswap_queue *q, const struct rswap_io_type *type,
				 u32 first, u32 count, gfp_t gfp);
bool rswap_io_take_bounce(struct rswap_io *io, struct rswap_bounce *bounce);
void rswap_io_run(struct rswap_io *io, struct rswap_batch *batch);

/* And for steps. */
bool rswap_io_lock(struct rswap_io *io, u64 pages);
bool rswap_io_seize(struct rswap_io *io);
void rswap_io_backdate(struct rswap_io *io, u8 homes);
bool rswap_io_send(struct rswap_io *io, unsigned int home, u8 op, u64 pages,
		   struct rswap_batch *batch);

#endif /* _RSWAP_IO_H */
