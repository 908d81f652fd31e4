/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_LINK_H
#define _RSWAP_LINK_H

#include <linux/completion.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/kobject.h>

#include "block/device.h"
#include "lane.h"
#include "slow.h"

/* The pages of a stripe of a session share their lanes. */
#define RSWAP_STRIPE_SHIFT	8

#define RSWAP_TROUBLE_LEN	64

/* The watchdog counts its own ticks, so that a client that was paused blames no server. */
#define RSWAP_TICKS_PER_S	4U

/* How a dial ended. After a success, @detail is the pages that the server could add. */
struct rswap_dial_result {
	int err;
	enum rswap_failure failure;
	u64 detail;
};

union rswap_sockaddr {
	struct sockaddr sa;
	struct sockaddr_in in;
	struct sockaddr_in6 in6;
};

enum rswap_role {
	RSWAP_ROLE_MEMBER,
	RSWAP_ROLE_FILLING,	/* added, and its share is on the way */
	RSWAP_ROLE_DRAINING,	/* goes when other servers have its pages */
	RSWAP_ROLE_ABANDONED,	/* goes at once */
};

/* A session on one server, and the lanes to it. */
struct rswap_link {
	struct kobject kobj;	/* frees the link */
	struct rswap_device *dev;
	unsigned int index;	/* in the device's table */
	union rswap_sockaddr address;

	bool started;		/* broken lanes are redialled */
	bool closed;		/* for good */

	/* Written under the device's placement lock. */
	enum rswap_role role;
	u64 pages;		/* the session has at least so many */
	bool oversized;		/* it may have more */
	u64 shunned_until;	/* after it has refused to grow, in jiffies */
	DECLARE_BITMAP(slots, RSWAP_MAX_REGIONS);	/* those that are a region's home */
	DECLARE_BITMAP(dirty, RSWAP_MAX_REGIONS);	/* those that were, and hold pages still */

	/* One dial runs at a time, and these are its own. */
	u8 session[RSWAP_SESSION_ID_LEN];
	bool session_asked;	/* the server may have made the session */
	bool session_made;	/* it said so; this and the next two are read by anyone */
	u64 instance;		/* of the server's process */
	u64 granted;		/* the session's size, as last confirmed */
	unsigned long backoff;
	u8 transcript[4 * RSWAP_MAX_MESSAGE];

	struct workqueue_struct *dial_wq;	/* its work waits for the network */
	struct delayed_work redial_work;
	wait_queue_head_t dial_wait;
	atomic_t dial_events;

	/* See rswap_link_call(). */
	struct rswap_lane control;
	struct work_struct call_work;
	struct completion call_done;
	enum rswap_intent call_intent;
	u64 call_pages;
	struct rswap_dial_result call_result;

	struct delayed_work watchdog_work;
	unsigned long queued;	/* see rswap_link_clock() */
	unsigned int broken_ticks;
	unsigned int idle_ticks;
	long seen_reconnects;
	struct rswap_part ping;
	unsigned long pinging;	/* bit 0: @ping is on a lane; its holder sets the next */
	int probing;		/* the lane on which it ends a probe, or -1 */

	/* Guards this group, which are also read without. Not taken in softirq. */
	spinlock_t trouble_lock;
	bool down;
	struct rswap_dial_result trouble;	/* why */
	u64 changed_at;		/* when it last went down or came back, in jiffies */
	unsigned long hold;	/* how long it is left down, if the device can spare it */
	bool came_back;
	u64 absent_since;	/* it fell silent, which is before it went down; in jiffies */

	int probed;		/* lanes that have answered a probe, since it went down */
	int probe_lost;		/* one got no answer, and no dial has begun since */
	bool restarted;		/* and the device has not been "ok" since */

	/* See slow.c. */
	struct rswap_gauge gauges[RSWAP_DIRECTIONS];
	atomic_t owed_lanes;
	u64 next_trial;		/* in jiffies */
	struct delayed_work late_work;

	atomic_long_t reconnects;
	atomic_long_t restarts;
	atomic_long_t late_reads;
	atomic_long_t protocol_errors;

	unsigned long last_fault;	/* in jiffies */

	/* The fault lane, the device's streams to read, as many to write, and one for prefetch. */
	unsigned int nr_lanes;
	struct rswap_lane lanes[];
};

#define rswap_for_each_lane(lane, link) \
	for (lane = (link)->lanes; lane < (link)->lanes + (link)->nr_lanes; lane++)

static inline void rswap_link_note_fault(struct rswap_link *link)
{
	unsigned long now = jiffies;

	if (READ_ONCE(link->last_fault) != now)
		WRITE_ONCE(link->last_fault, now);
}

static inline struct rswap_lane *rswap_link_fault_lane(struct rswap_link *link)
{
	return &link->lanes[0];
}

static inline struct rswap_lane *rswap_link_ahead_lane(struct rswap_link *link)
{
	return &link->lanes[link->nr_lanes - 1];
}

/* @page is the server's number, here and below. */
static inline struct rswap_lane *rswap_link_read_lane(struct rswap_link *link, u32 page)
{
	return &link->lanes[1 + (page >> RSWAP_STRIPE_SHIFT) % link->dev->streams];
}

/*
 * All writes and frees of a page take one lane. That alone keeps them in order,
 * and the server's fence does so across a redial.
 */
static inline struct rswap_lane *rswap_link_write_lane(struct rswap_link *link, u32 page)
{
	return rswap_link_read_lane(link, page) + link->dev->streams;
}

/* Jiffies that run slow while a lane moves pages, as a handshake may be in a queue behind those. */
static inline unsigned long rswap_link_clock(const struct rswap_link *link)
{
	return jiffies - READ_ONCE(link->queued);
}

static inline bool rswap_link_closed(const struct rswap_link *link)
{
	return READ_ONCE(link->closed) || rswap_device_closed(link->dev);
}

/* A link stays reachable through a redial that succeeds. */
static inline bool rswap_link_reachable(const struct rswap_link *link)
{
	return !READ_ONCE(link->down) && !rswap_link_closed(link);
}

static inline bool rswap_link_leaving(const struct rswap_link *link)
{
	return READ_ONCE(link->role) >= RSWAP_ROLE_DRAINING;
}

/* Whether writes leave it to repair, where they have another home. */
static inline bool rswap_link_lags(const struct rswap_link *link)
{
	return READ_ONCE(link->gauges[RSWAP_WRITES].slow);
}

static inline bool rswap_link_slow(const struct rswap_link *link)
{
	return READ_ONCE(link->gauges[RSWAP_READS].slow) || rswap_link_lags(link);
}

static inline u32 rswap_link_read_us(const struct rswap_link *link)
{
	return READ_ONCE(link->gauges[RSWAP_READS].mean_us);
}

/* link.c */
int rswap_sockaddr_set(union rswap_sockaddr *to, const struct rswap_address *address);
struct rswap_link *rswap_link_create(struct rswap_device *dev, const struct rswap_address *address);
void rswap_link_call(struct rswap_link *link, enum rswap_intent intent, u64 pages);
struct rswap_dial_result rswap_link_result(struct rswap_link *link, bool interruptible);
void rswap_link_start(struct rswap_link *link);
void rswap_link_break(struct rswap_link *link, int err);
void rswap_link_close(struct rswap_link *link);
void rswap_link_destroy(struct rswap_link *link);

/* recover.c */
void rswap_recover_init(struct rswap_link *link);
void rswap_link_lane_broke(struct rswap_lane *lane, int err);
bool rswap_link_trouble(struct rswap_link *link, char text[RSWAP_TROUBLE_LEN]);
bool rswap_link_shut_out(const struct rswap_link *link);
unsigned long rswap_link_downtime(struct rswap_link *link);

/* dial.c */
struct rswap_dial_result rswap_dial(struct rswap_lane *lane, enum rswap_intent intent, u64 pages);
struct rswap_dial_result rswap_dial_lane(struct rswap_lane *lane);
void rswap_dial_wake(struct rswap_link *link);

#endif /* _RSWAP_LINK_H */
