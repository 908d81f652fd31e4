/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A target is a place that keeps pages: a server, or the spill disk. It takes
 * parts, and knows nothing of regions, copies or bios. All keep this contract.
 *
 * Every part ends, once. It ends with 0 only if the work is done: a write can be
 * read back, and each page of a read has been through rswap_data_check() or is
 * noted as wrong. Then the target no longer uses the part's memory.
 *
 * Parts come back. When a connection breaks, a deadline passes or the target goes
 * down, its parts end with an error. It never tries one again: that is for the
 * owner, who may have a better home by then. A disk ignores deadlines, and cannot
 * give back what it has begun. It calls ->hangs() of such a write, and ends it later.
 *
 * Order. A server applies the writes and frees of one stripe in the order of
 * ->queue(). A free of a span is in order only with other such frees. Reads are
 * in order with nothing. A disk keeps no order, so it gets no frees, and the owner
 * keeps a page locked until its write there has ended or hangs.
 *
 * The fence. A write or a free that came back may still take effect, but never after
 * one that is queued later. A server sees to that in the handshake of a redial. A
 * disk takes no write until all that hung have ended.
 *
 * Lost pages. A server that finds its session gone goes down, gives all parts back,
 * and calls ->session_lost() of its table, all before it is up again.
 *
 * Changes. After a change of @state or @slow, a target calls rswap_target_changed().
 * It calls rswap_wake_all() when a channel that refused parts takes them again, and
 * wakes @room_wait when one is no longer stuck.
 *
 * No free memory. Nothing on a part's way waits for reclaim, nor does a redial.
 */
#ifndef _RSWAP_TARGET_H
#define _RSWAP_TARGET_H

#include <linux/kobject.h>
#include <linux/srcu.h>

#include "base/base.h"
#include "part.h"
#include "rswap_ioctl.h"

/* A stripe is so many pages, by the target's own numbers. */
#define RSWAP_STRIPE_SHIFT	8

#define RSWAP_TARGET_NAME_LEN	64
#define RSWAP_TROUBLE_LEN	64
#define RSWAP_BATCH_SIZE	16

/* The index of a target that is in no table. */
#define RSWAP_NO_INDEX		UINT_MAX

enum rswap_target_state {
	RSWAP_TARGET_UP,
	RSWAP_TARGET_READ_ONLY,	/* it fails writes, but may have the only copy of a page */
	RSWAP_TARGET_DOWN,
};

/* A channel is one of a target's ways for parts, such as a connection. */
enum rswap_channel_state {
	RSWAP_CHANNEL_OPEN,
	RSWAP_CHANNEL_STUCK,	/* more writes would only pile up */
	RSWAP_CHANNEL_BROKEN,	/* and what it has answered may be lost with its server */
};

enum rswap_direction { RSWAP_READS, RSWAP_WRITES, RSWAP_DIRECTIONS };

/**
 * struct rswap_result - how a handshake ended; passed by value
 * @err: 0, or a negative errno.
 * @failure: the cause, as user space is told it.
 * @detail: a figure for that cause. After a success, the pages that the server could add.
 */
struct rswap_result {
	int err;
	enum rswap_failure failure;
	u64 detail;
};

struct rswap_target;

/**
 * struct rswap_target_ops - all that is asked of a target; constant
 * @queue: takes a part and returns the number of its channel, or else returns
 *	-ENOTCONN. It never ends the part itself. May run under a region's lock.
 * @commit: starts what a channel has taken, so that parts can be batched until then.
 *	It never sleeps. With @here it may do the work itself: the caller is then a task,
 *	and holds no region's lock. NULL if the target starts them by itself.
 * @trouble: whether it is not up, and if so, words to follow its name. Not in softirq.
 * @destroy: closes and frees it. It has no part, and nobody else can find it any more.
 * @write_channel: the state of the channel that writes a page. Any context. This
 *	and the rest are only for a server, which keeps the pages in a session.
 * @connected: whether all its channels are up. Any context.
 * @downtime: for how many jiffies it has been down, or 0. Not in softirq.
 * @call: starts a handshake, so that many servers can be asked at once. CREATE makes
 *	the session and its channels. One call at a time. May sleep, as may the rest.
 * @result: waits for the latest call. After -EINTR, only @close or @destroy may follow.
 * @start: from here on it looks after itself: it notices trouble, and redials.
 * @abort: for a started target of a device that has been closed. It cuts a call short
 *	and starts to give all parts back, and may run beside any operation but @destroy.
 * @close: gives all parts back, takes no more, and starts the call that releases the
 *	session. Later calls do nothing.
 */
struct rswap_target_ops {
	int (*queue)(struct rswap_target *target, struct rswap_part *part);
	void (*commit)(struct rswap_target *target, unsigned int channel, bool here);
	bool (*trouble)(struct rswap_target *target, char text[RSWAP_TROUBLE_LEN]);
	void (*destroy)(struct rswap_target *target);

	enum rswap_channel_state (*write_channel)(struct rswap_target *target, u32 page);
	bool (*connected)(struct rswap_target *target);
	unsigned long (*downtime)(struct rswap_target *target);
	void (*call)(struct rswap_target *target, enum rswap_intent intent, u64 pages);
	struct rswap_result (*result)(struct rswap_target *target, bool interruptible);
	void (*start)(struct rswap_target *target);
	void (*abort)(struct rswap_target *target);
	void (*close)(struct rswap_target *target);
};

/**
 * struct rswap_target - what a target shows of itself
 * @ops: its operations. Constant.
 * @base: its device's. Constant.
 * @index: in its table, or RSWAP_NO_INDEX. Set by its owner before it is listed there.
 * @private: its owner's. Set before it is listed.
 * @state: a server stays up through a redial that succeeds. Written by the target.
 * @closed: for good. Set by ->close().
 * @slow: by direction: it is far behind the targets with the same pages. Written by
 *	the target.
 * @mean_us: by direction: how long an answer takes. Written by any of its channels;
 *	a sample that is lost does no harm.
 * @owing: its channels that owe replies to reads which were given back. Atomic.
 * @next_trial: see rswap_target_take_trial(); in jiffies. Written by anyone.
 * @absent_since: when it fell silent, in jiffies. Written before @state is released as down.
 * @shut_out: it has lost the session, and cannot have another. Written by the target.
 * @restarted: it has lost a session. Set by the target, and cleared by its owner.
 * @instance: tells the server's process from all others. Written in a handshake.
 * @pages: the size that its session is to have, also if that is made anew. Written
 *	by a call, and lowered by its owner between calls.
 * @granted: the size that the server last confirmed. Written in a handshake.
 * @kobj: a server's folder in sysfs, with the target's own files. Its owner adds and
 *	deletes it, and may put more in.
 * @name: for people: an address, or a disk's name. Constant.
 *
 * All are read with no lock, and so may be out of date at once.
 */
struct rswap_target {
	const struct rswap_target_ops *ops;
	struct rswap_base *base;
	unsigned int index;
	void *private;

	enum rswap_target_state state;
	bool closed;
	bool slow[RSWAP_DIRECTIONS];
	u32 mean_us[RSWAP_DIRECTIONS];
	atomic_t owing;
	u64 next_trial;
	u64 absent_since;

	bool shut_out;
	bool restarted;
	u64 instance;
	u64 pages;
	u64 granted;

	struct kobject kobj;
	char name[RSWAP_TARGET_NAME_LEN];
};

/**
 * struct rswap_targets - a device's servers; a set of them has a bit for each index
 * @table: changed by pool/ under its lock, and read under that or under @srcu.
 * @srcu: a target is closed only a grace period after it has left @table, unless
 *	the whole device is closed.
 * @session_lost: is told that a target has none of its pages any more. May sleep. Constant.
 */
struct rswap_targets {
	struct rswap_target __rcu *table[RSWAP_MAX_SERVERS];
	struct srcu_struct srcu;
	void (*session_lost)(struct rswap_targets *targets, const struct rswap_target *target);
};

/**
 * struct rswap_batch_entry - a channel; passed by value
 * @target: an index, and no pointer, since a block plug may outlive a target.
 * @channel: what ->queue() returned.
 */
struct rswap_batch_entry {
	u8 target;
	u8 channel;
};

/**
 * struct rswap_batch - channels that have taken parts, and are yet to be committed
 * @count: how many.
 * @entries: no two are the same.
 *
 * It belongs to one task.
 */
struct rswap_batch {
	unsigned int count;
	struct rswap_batch_entry entries[RSWAP_BATCH_SIZE];
};

static inline bool rswap_target_closed(const struct rswap_target *target)
{
	return READ_ONCE(target->closed) || rswap_closed(target->base);
}

/* Whether it is meant to get reads and writes. */
static inline bool rswap_target_reachable(const struct rswap_target *target)
{
	return READ_ONCE(target->state) == RSWAP_TARGET_UP && !rswap_target_closed(target);
}

static inline bool rswap_target_readable(const struct rswap_target *target)
{
	return READ_ONCE(target->state) != RSWAP_TARGET_DOWN && !rswap_target_closed(target);
}

/* Whether writes leave it to repair, where they have another home. */
static inline bool rswap_target_lags(const struct rswap_target *target)
{
	return READ_ONCE(target->slow[RSWAP_WRITES]);
}

static inline bool rswap_target_slow(const struct rswap_target *target)
{
	return (READ_ONCE(target->slow[RSWAP_READS]) || rswap_target_lags(target)) &&
	       rswap_target_reachable(target);
}

static inline u32 rswap_target_read_us(const struct rswap_target *target)
{
	return READ_ONCE(target->mean_us[RSWAP_READS]);
}

void rswap_target_init(struct rswap_target *target, const struct rswap_target_ops *ops,
		       struct rswap_base *base);
bool rswap_target_queue(struct rswap_target *target, struct rswap_part *part,
			struct rswap_batch *batch);
void rswap_target_changed(struct rswap_target *target);
u64 rswap_target_absence(const struct rswap_target *target, u64 now);
bool rswap_target_take_trial(struct rswap_target *target);
void rswap_target_put_off_trial(struct rswap_target *target);

bool rswap_batch_add(struct rswap_batch *batch, struct rswap_batch_entry entry);
void rswap_batch_commit(struct rswap_targets *targets, struct rswap_batch *batch, bool here);

#endif /* _RSWAP_TARGET_H */
