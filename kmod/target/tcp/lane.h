/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A lane is one TCP connection, and the parts that travel on it.
 *
 * The server answers in order, so two lists are all the bookkeeping. A frame is
 * whatever parts with one op are first in the queue when the sender comes by,
 * so batches grow with the load and a lone page leaves alone. A lane that
 * breaks gives all its parts back, and their owners decide what happens next.
 * Reads can also be taken back from a lane that stays up. It then passes over
 * their replies, as it does over those of a probe.
 */
#ifndef _RSWAP_LANE_H
#define _RSWAP_LANE_H

#include <linux/net.h>
#include <linux/workqueue.h>

#include "target/part.h"

#define RSWAP_FRAME_PAGES	RSWAP_CHUNK_PAGES	/* in a READ or a WRITE */
#define RSWAP_FRAME_EXTENTS	RSWAP_CHUNK_PAGES
#define RSWAP_MAX_BURST		(4 * RSWAP_FRAME_PAGES)
/* After so many the server counts as out of reach, although it can be dialled. */
#define RSWAP_MAX_FAILURES	7U

enum rswap_lane_kind {
	RSWAP_LANE_FAULT,	/* small reads that somebody waits for, and pings */
	RSWAP_LANE_READ,	/* bulk reads */
	RSWAP_LANE_WRITE,	/* writes and frees */
	RSWAP_LANE_AHEAD,	/* prefetch, for which a fault may come to wait */
	RSWAP_LANE_CONTROL,	/* handshakes alone; never up */
};

/* The frame being sent. */
struct rswap_tx {
	bool active;		/* inside TCP's sendmsg() */
	u32 head_len;		/* 0 between frames */
	u32 data_len;
	u32 offset;		/* how much of both has gone */
	u64 tag;		/* counts the frames that have gone in full */
	u32 probes;		/* frames of a probe that are yet to be made */
	struct {
		struct rswap_frame frame;
		struct rswap_extent extents[RSWAP_FRAME_EXTENTS];
	} head;
	struct bio_vec bvecs[RSWAP_FRAME_PAGES];
	void *copy;		/* of a write lane: room for a page, for rswap_sum_to_xxh64() */
};

/* The reply being received. It belongs to the first part in flight. */
struct rswap_rx {
	struct rswap_frame frame;
	u64 tag;
	u64 pages;		/* of that part, still to come; 0 while in the header */
	u32 offset;		/* into the header, or into the page */
	struct rswap_walk walk;
	u32 left;		/* bytes of the reply's pages that are still to come */
	u64 first_wanted;	/* replies with an earlier tag belong to no part */
};

struct rswap_lane {
	struct rswap_base *base;
	struct rswap_link *link;
	struct ubuf_info *ubuf;		/* see zerocopy.c */
	struct socket *sock;	/* the same one for all dials */
	enum rswap_lane_kind kind;
	unsigned int index;
	int node;		/* of the CPUs that use it, or NUMA_NO_NODE for all */

	/* Guards this group, which are also read without. The innermost lock. */
	spinlock_t lock;
	struct list_head queue;
	unsigned int queued_pages;
	unsigned int flying_pages;
	unsigned int flying_frames;
	unsigned int burst;	/* pages to write that came since the last reply */
	unsigned int streak;	/* not 0 while a task submits without waiting */
	unsigned long waiting_since;	/* for the next reply, in jiffies */
	bool slow;		/* the last one took long */
	const void *last_task;	/* only ever compared */

	/* Guarded by the socket's lock. All but @tx and @rx are read without. */
	bool up;
	bool owed;		/* replies to parts that were taken back are still to come */
	u64 timed_tag;		/* one frame at a time is timed */
	u64 timed_ns;		/* when that left, or 0; it stays while the lane is down */
	unsigned long read_pages;
	bool used;		/* TCP may hold pages of parts; a dial clears it without */
	unsigned int failures;	/* connections that broke since the last good reply */
	struct list_head flight;	/* parts that are being sent, or await a reply */
	struct rswap_tx tx;
	struct rswap_rx rx;

	/* The watchdog's. */
	u64 progress;
	bool moves;		/* a page or more, in the last tick */
	unsigned int quiet;	/* in parts of a tick */
	unsigned int owed_ticks;

	/* The dialler's. */
	u64 generation;
	bool lacks_crc;		/* the server wants other sums than ours; read while it is up */

	struct work_struct send_work;
	struct work_struct follow_work;
	struct delayed_work resume_work;
	struct work_struct receive_work;
	struct work_struct flush_work;

	/* The socket's own callbacks. */
	void (*data_ready)(struct sock *sk);
	void (*write_space)(struct sock *sk);
	void (*state_change)(struct sock *sk);
	void (*error_report)(struct sock *sk);
} ____cacheline_aligned_in_smp;

static inline bool rswap_lane_has_parts(const struct rswap_lane *lane)
{
	return !list_empty(&lane->queue) || !list_empty(&lane->flight);
}

static inline bool rswap_lane_busy(const struct rswap_lane *lane)
{
	return rswap_lane_has_parts(lane) || READ_ONCE(lane->owed);
}

/* Whether more writes would only pile up. A change for the better wakes the device's waiters. */
static inline bool rswap_lane_stuck(const struct rswap_lane *lane)
{
	return !READ_ONCE(lane->up) || READ_ONCE(lane->burst) >= RSWAP_MAX_BURST;
}

/* The replies before that tag belong to no part, nor does the rest of one that has begun. */
static inline void rswap_lane_pass_over(struct rswap_lane *lane, u64 first_wanted)
{
	lane->rx.first_wanted = first_wanted;
	lane->rx.pages = 0;
	if (lane->rx.left)
		lane->rx.offset = 0;
}

/* socket.c */
int rswap_socket_create(struct rswap_lane *lane);
void rswap_socket_start(struct rswap_lane *lane);
void rswap_socket_disconnect(struct rswap_lane *lane);
void rswap_socket_destroy(struct rswap_lane *lane);

/* receive.c */
void rswap_receive_init(struct rswap_lane *lane);
void rswap_receive_ready(struct rswap_lane *lane);
void rswap_receive_now(struct rswap_lane *lane);

/* send.c */
void rswap_send_init(struct rswap_lane *lane);
int rswap_send_reserve(struct rswap_lane *lane);
void rswap_send_kick(struct rswap_lane *lane, bool here);
void rswap_send_follow(struct rswap_lane *lane);
bool rswap_send_probe(struct rswap_lane *lane, struct rswap_part *ping);

/* lane.c */
void rswap_lane_init(struct rswap_lane *lane, struct rswap_link *link, unsigned int index,
		     enum rswap_lane_kind kind);
bool rswap_lane_queue(struct rswap_lane *lane, struct rswap_part *part);
void rswap_lane_answered(struct rswap_lane *lane, const struct rswap_part *first);
void rswap_lane_replied(struct rswap_lane *lane);
u32 rswap_lane_waited_us(const struct rswap_lane *lane);
bool rswap_lane_overdue(struct rswap_lane *lane);
u64 rswap_lane_others(struct rswap_lane *lane);
void rswap_lane_recall(struct rswap_lane *lane, struct list_head *parts);
void rswap_parts_give_back(struct list_head *parts, int err);
void rswap_lane_break(struct rswap_lane *lane, int err);
void rswap_lanes_break(struct rswap_link *link, int err);
void rswap_lane_flush(struct rswap_lane *lane);

#endif /* _RSWAP_LANE_H */
