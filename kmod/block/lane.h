/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A lane is one TCP connection and the queue of pages that travel on it.
 *
 * The server answers in order, so the queue is a ring with three cursors:
 *
 *	done <= sent <= head
 *	  |  awaits a reply  |  awaits sending  |
 *
 * The ring is all the memory that I/O needs, and it bounds the bytes in flight.
 * A frame is whatever neighbouring slots hold the same op when the sender comes
 * by, so batches grow with the load and a lone page leaves alone. After a
 * redial, moving @sent back to @done repeats what got no reply, in order.
 */
#ifndef _RSWAP_LANE_H
#define _RSWAP_LANE_H

#include <linux/bio.h>
#include <linux/net.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "rswap_wire.h"

#define RSWAP_RING_SLOTS	1024U
/* The most slots in a frame. Bios are split so that they fit in one. */
#define RSWAP_CHUNK_PAGES	64U
/* After so many the server counts as out of reach, although it can be dialled. */
#define RSWAP_MAX_SETBACKS	7U

enum rswap_lane_kind {
	RSWAP_LANE_FAULT,	/* small reads that somebody waits for */
	RSWAP_LANE_READ,	/* bulk reads */
	RSWAP_LANE_WRITE,	/* writes, frees, and reads ordered against them */
};

/* One page of a bio, or one run of pages to free. */
struct rswap_slot {
	struct bio *bio;	/* NULL for a free */
	struct bvec_iter iter;	/* the page's place in @bio */
	u32 page;
	union {
		u32 sum;	/* write: of the content */
		u32 mark;	/* read: what to expect */
		u32 count;	/* free */
	};
	u8 op;
	u8 retries;		/* of this read, so far */
	bool last;		/* ends @bio */
	bool unstable;		/* the submitter changed the page under the write */
	u64 queued_ns;
	unsigned long queued_jiffies;	/* for the block layer's accounting */

	/* In the first slot of a frame, set by the sender. */
	u32 frame_slots;
	u32 frame_pages;
};

/* The frame being sent. It starts at the slot @sent. */
struct rswap_tx {
	bool active;		/* inside TCP's sendmsg() */
	u32 slots;		/* 0 between frames */
	u32 head_len;
	u32 data_len;
	u32 offset;		/* how much of both has gone */
	struct {
		struct rswap_frame frame;
		struct rswap_extent extents[RSWAP_CHUNK_PAGES];
	} head;
	struct bio_vec bvecs[RSWAP_CHUNK_PAGES];
	void *bounce;		/* a copy of an unstable page */
};

/* The reply being received. It belongs to the slot @done. */
struct rswap_rx {
	struct rswap_frame frame;
	u32 pages;		/* still to come; 0 while in the header */
	u32 offset;		/* into the header, or into the page */
	bool mismatch;		/* in a page of this bio; outlasts a redial */
};

struct rswap_lane {
	struct rswap_device *dev;
	struct rswap_link *link;
	struct socket *sock;	/* the same one for all dials */
	struct rswap_slot *ring;
	enum rswap_lane_kind kind;
	unsigned int index;

	spinlock_t lock;	/* guards @head and the slots beyond; not in softirq */
	u32 head;
	wait_queue_head_t room_wait;

	/* Guarded by the socket's lock. The first five are read without. */
	bool up;
	bool used;		/* TCP may hold pages of bios */
	unsigned int setbacks;	/* connections that broke since the last good reply */
	u32 sent;
	u32 done;
	struct rswap_tx tx;
	struct rswap_rx rx;
	u64 progress;		/* the watchdog's last reading, and its time */
	unsigned long progress_at;

	u64 generation;		/* the dialler's */

	struct work_struct send_work;
	struct delayed_work resume_work;
	struct work_struct receive_work;

	/* The socket's own callbacks. */
	void (*data_ready)(struct sock *sk);
	void (*write_space)(struct sock *sk);
	void (*state_change)(struct sock *sk);
	void (*error_report)(struct sock *sk);
};

static inline struct rswap_slot *rswap_lane_slot(const struct rswap_lane *lane, u32 cursor)
{
	return &lane->ring[cursor % RSWAP_RING_SLOTS];
}

static inline u32 rswap_lane_head(const struct rswap_lane *lane)
{
	/* Pairs with rswap_lane_publish(): the slots before it are filled in. */
	return smp_load_acquire(&lane->head);
}

static inline void rswap_lane_publish(struct rswap_lane *lane, u32 head)
{
	lockdep_assert_held(&lane->lock);
	/* Pairs with rswap_lane_head(). */
	smp_store_release(&lane->head, head);
}

static inline u32 rswap_lane_room(const struct rswap_lane *lane)
{
	/* Pairs with rswap_lane_finish(): the slots before it are free. */
	u32 done = smp_load_acquire(&lane->done);

	return RSWAP_RING_SLOTS - min(READ_ONCE(lane->head) - done, RSWAP_RING_SLOTS);
}

static inline u32 rswap_lane_unsent(const struct rswap_lane *lane)
{
	return rswap_lane_head(lane) - READ_ONCE(lane->sent);
}

/* lane.c */
int rswap_lane_init(struct rswap_lane *lane, struct rswap_link *link, unsigned int index,
		    enum rswap_lane_kind kind);
void rswap_lane_destroy(struct rswap_lane *lane);
void rswap_lane_start(struct rswap_lane *lane);
void rswap_lane_stop(struct rswap_lane *lane);
void rswap_lane_break(struct rswap_lane *lane, int err);
void rswap_lane_finish(struct rswap_lane *lane, u32 slots, blk_status_t status);
void rswap_lane_expire(struct rswap_lane *lane, u64 queued_before_ns);

/* send.c */
void rswap_send_init(struct rswap_lane *lane);
void rswap_send_kick(struct rswap_lane *lane, bool may_sleep);

/* receive.c */
void rswap_receive_init(struct rswap_lane *lane);
void rswap_receive_ready(struct rswap_lane *lane);

/* socket.c */
int rswap_socket_create(struct rswap_lane *lane);
void rswap_socket_destroy(struct rswap_lane *lane);
void rswap_socket_disconnect(struct rswap_lane *lane);
void rswap_socket_purge(struct rswap_lane *lane);

#endif /* _RSWAP_LANE_H */
