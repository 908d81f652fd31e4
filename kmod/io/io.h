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

#include "map/region.h"

#define RSWAP_BATCH_SIZE		16

/* A set of lanes whose senders are due. It names them, as a plug may outlive a link. */
struct rswap_batch {
	unsigned int count;
	struct rswap_batch_entry {
		u8 link;
		u8 lane;
	} lanes[RSWAP_BATCH_SIZE];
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

struct rswap_io {
	const struct rswap_io_type *type;
	struct rswap_device *dev;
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
	struct list_head node;	/* while it is parked */
	struct work_struct work;

	/* Reading. */
	enum rswap_lane_kind lane;
	struct rswap_prefetch_entry *prefetched;	/* that it fetches, or the first that it has taken */
	u8 awaited;		/* how many of those are flying; under the prefetch lock */
	bool opened;		/* @arrived has been through ->work() */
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
	bool admitted;		/* it counts in the device's @writing_pages */
	u32 ahead;		/* what that came to with it */
	unsigned long admitted_at;	/* in jiffies */
	struct list_head yield_node;	/* a copy: in the region's @yielding */
	bool lags;		/* it counts in the spill device's @lag */
	bool spills;		/* it may write to that device */
	bool uses_spill;		/* a copy: it counts in that device's @copies */
	u8 targets;		/* a copy: the homes that it is made for */
	bool scans;		/* a copy: it counts in the region's @copying */
	enum rswap_write_stage stage;
	u32 sum;

	struct rswap_part parts[];	/* by home */
};

static inline unsigned long rswap_io_deadline(const struct rswap_device *dev, unsigned long start)
{
	return dev->timeout_ms ? (start + msecs_to_jiffies(dev->timeout_ms)) ?: 1 : 0;
}

static inline bool rswap_io_over(const struct rswap_io *io)
{
	return rswap_device_closed(io->dev) ||
	       (io->deadline && time_after_eq(jiffies, io->deadline));
}

/* io.c */
int rswap_io_init(struct rswap_device *dev);
int rswap_io_reserve_lag(struct rswap_device *dev, unsigned int ios);
void rswap_io_destroy(struct rswap_device *dev);
void rswap_io_drain(struct rswap_device *dev);
struct rswap_io *rswap_io_create(struct rswap_device *dev, const struct rswap_io_type *type,
				 u32 first, u32 count, gfp_t gfp);
bool rswap_io_take_bounce(struct rswap_io *io, struct rswap_bounce *bounce);
void rswap_io_run(struct rswap_io *io, struct rswap_batch *batch);
void rswap_io_nudge(struct rswap_part *part);
void rswap_io_wake_all(struct rswap_device *dev);

/* For steps. */
bool rswap_io_lock(struct rswap_io *io, u64 pages);
bool rswap_io_seize(struct rswap_io *io);
void rswap_io_backdate(struct rswap_io *io, u8 homes);
bool rswap_io_send(struct rswap_io *io, unsigned int home, u8 op, u64 pages,
		   struct rswap_batch *batch);

bool rswap_batch_add(struct rswap_batch *batch, struct rswap_batch_entry entry);
void rswap_batch_commit(struct rswap_device *dev, struct rswap_batch *batch, bool may_sleep);

/* read.c */
extern const struct rswap_io_type rswap_read_type;
void rswap_read_part_ended(struct rswap_io *io, unsigned int home, int err);
void rswap_read_settle(struct rswap_io *io);
int rswap_read_ask(struct rswap_io *io, struct rswap_batch *batch);
void rswap_read_zeros(struct rswap_io *io);

/* write.c */
extern const struct rswap_io_type rswap_write_type;
void rswap_write_part_ended(struct rswap_io *io, unsigned int home, int err);
bool rswap_write_spread(struct rswap_io *io, u8 homes, const u32 *sum, struct rswap_batch *batch);
enum rswap_step rswap_write_lag(struct rswap_io *io);
bool rswap_write_admit(struct rswap_io *io);

#endif /* _RSWAP_IO_H */
