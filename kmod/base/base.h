/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What all layers of one device share, and the two ways up through them: an event
 * for pool/, and a wake-up for the I/Os that wait.
 */
#ifndef _RSWAP_BASE_H
#define _RSWAP_BASE_H

#include <linux/blkdev.h>
#include <linux/workqueue.h>

#include "stats.h"

/* Of the words that explain a device's state. */
#define RSWAP_REASON_LEN	240

/**
 * struct rswap_base - the part of a device that every layer may use
 * @name: such as "rswap0". Constant.
 * @index: the number in that. Constant.
 * @timeout_ms: after which an I/O fails, or 0 to wait for ever. Constant.
 * @stats: the counters. Each CPU writes its own.
 * @wq: for work that reclaim waits for. It may be left with only its rescuer, so
 *	no item waits for the network, or for another item. Constant.
 * @on_change: see rswap_changed(). Set before the first I/O or dial.
 * @listener: its argument. Set with it.
 * @closed: for good; all I/O fails. Set once by pool/, and read with no lock.
 * @stalled: some pages are out of reach. Written by pool/, and read with no lock.
 * @blocks_writes: a region has no home in reach. As @stalled.
 * @repairing: a home is being brought up to date. As @stalled.
 * @room_wait: for submitters that are held back. It has a lock of its own.
 * @parked_lock: nests in a region's lock, and is taken in softirq.
 * @parked: the waiters. Under @parked_lock.
 * @wakings: counts the wake-ups. Written under @parked_lock.
 * @expiry_work: wakes the waiters whose time is up. Queued under @parked_lock.
 */
struct rswap_base {
	char name[DISK_NAME_LEN];
	unsigned int index;
	unsigned int timeout_ms;
	struct rswap_stats __percpu *stats;
	struct workqueue_struct *wq;
	void (*on_change)(void *listener);
	void *listener;

	bool closed;
	bool stalled;
	bool blocks_writes;
	bool repairing;

	wait_queue_head_t room_wait;
	spinlock_t parked_lock;	/* see above */
	struct list_head parked;
	unsigned int wakings;
	struct delayed_work expiry_work;
};

/**
 * struct rswap_waiter - work that is put off until something changes
 * @node: in the list of the parked, or empty. Under the base's @parked_lock.
 * @deadline: in jiffies, or 0. Under the same.
 * @work: is queued at the wake-up. Constant.
 */
struct rswap_waiter {
	struct list_head node;
	unsigned long deadline;
	struct work_struct work;
};

#define rswap_log(level, base, fmt, ...) \
	pr_##level("%s: " fmt "\n", (base)->name, ##__VA_ARGS__)

static inline bool rswap_closed(const struct rswap_base *base)
{
	return READ_ONCE(base->closed);
}

/* A device that is closed fails them at once. */
static inline bool rswap_blocks_writes(const struct rswap_base *base)
{
	return READ_ONCE(base->blocks_writes) && !rswap_closed(base);
}

/* Whether to give up on what has @deadline, which is 0 for none. */
static inline bool rswap_expired(const struct rswap_base *base, unsigned long deadline)
{
	return rswap_closed(base) || (deadline && time_after_eq(jiffies, deadline));
}

/* Tells pool/ that the device's state, or what there is to repair, may differ. Any context. */
static inline void rswap_changed(struct rswap_base *base)
{
	if (!rswap_closed(base))
		base->on_change(base->listener);
}

/* For rswap_park(). Call it before looking at what is to be waited for. */
static inline unsigned int rswap_wakings(const struct rswap_base *base)
{
	/* Pairs with rswap_count_waking(). */
	return smp_load_acquire(&base->wakings);
}

int rswap_base_init(struct rswap_base *base, unsigned int index, unsigned int timeout_ms);
void rswap_base_destroy(struct rswap_base *base);

/* For these two, softirqs are off. */
void rswap_park(struct rswap_base *base, struct rswap_waiter *waiter, unsigned long deadline,
		unsigned int wakings);
void rswap_wake(struct rswap_base *base, struct rswap_waiter *waiter);

void rswap_wake_all(struct rswap_base *base);

#endif /* _RSWAP_BASE_H */
