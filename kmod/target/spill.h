/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SPILL_H
#define _RSWAP_SPILL_H

#include <linux/llist.h>

#include "block/device.h"
#include "target/tcp/lane.h"

enum rswap_spill_state { RSWAP_SPILL_UP, RSWAP_SPILL_SILENT, RSWAP_SPILL_FAILED };

/* A local block device that is a home of every region, page for page. */
struct rswap_spill {
	struct rswap_device *dev;
	struct file *file;		/* holds the exclusive claim */
	struct block_device *bdev;
	struct bio_set bios;

	unsigned int max_lag;		/* in pages */
	atomic_t lag;
	atomic_t copies;		/* of repair, that may use it */

	spinlock_t lock;		/* guards the next seven; nests in a region's */
	struct list_head queue;
	struct list_head flight;	/* only @end_work takes a part off */
	bool nudge;			/* @end_work is to tell those that it hangs */
	enum rswap_spill_state state;	/* also read without */
	unsigned int ticks;		/* in that state */
	unsigned int quiet;		/* ticks since its oldest part ended */
	unsigned int rest;		/* ticks from a failure to the next try */

	struct llist_head ended;

	struct workqueue_struct *wq;	/* its work waits for the disk */
	struct work_struct submit_work;
	struct work_struct end_work;
	struct delayed_work watchdog_work;
};

struct rswap_spill *rswap_spill_create(struct rswap_device *dev, int fd, u64 *size);
void rswap_spill_destroy(struct rswap_spill *spill);
bool rswap_spill_queue(struct rswap_spill *spill, struct rswap_part *part);
void rswap_spill_release(struct rswap_spill *spill, unsigned int pages);

static inline bool rswap_spill_reachable(const struct rswap_spill *spill)
{
	return READ_ONCE(spill->state) == RSWAP_SPILL_UP;
}

/* A disk that fails writes may still have the only copy of a page. */
static inline bool rswap_spill_readable(const struct rswap_spill *spill)
{
	return READ_ONCE(spill->state) != RSWAP_SPILL_SILENT;
}

static inline bool rswap_spill_has_room(const struct rswap_spill *spill)
{
	return atomic_read(&spill->lag) < spill->max_lag;
}

static inline void rswap_spill_claim(struct rswap_spill *spill, unsigned int pages)
{
	atomic_add(pages, &spill->lag);
}

#endif /* _RSWAP_SPILL_H */
