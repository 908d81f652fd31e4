/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A link is the target for one server: a session there, and the lanes to it.
 *
 * Each file here calls only those that are listed below it.
 */
#ifndef _RSWAP_LINK_H
#define _RSWAP_LINK_H

#include <linux/completion.h>
#include <linux/in.h>
#include <linux/in6.h>

#include "groups.h"
#include "lane.h"
#include "target/target.h"

/* The watchdog counts its own ticks, so that a client that was paused blames no server. */
#define RSWAP_TICKS_PER_S	4U
#define RSWAP_TICK		(HZ / RSWAP_TICKS_PER_S)

/* Between two dials. */
#define RSWAP_MIN_BACKOFF	msecs_to_jiffies(5)
#define RSWAP_MAX_BACKOFF	HZ

/* What the links of one device share. Constant. */
struct rswap_tcp {
	struct rswap_base *base;
	struct rswap_targets *targets;
	struct workqueue_struct *follow_wq;	/* for work that follows a reply on its CPU */
	struct rswap_groups groups;
	unsigned int streams;		/* the lanes for bulk traffic, each way */
	bool redundant;			/* a page has more than one home */

	struct net *net;
	struct crypto_shash *mac;	/* holds the key; NULL without one */
	char client_name[RSWAP_CLIENT_NAME_LEN];
	u8 owner[RSWAP_OWNER_LEN];
};

union rswap_sockaddr {
	struct sockaddr sa;
	struct sockaddr_in in;
	struct sockaddr_in6 in6;
};

/* The evidence that a server is slow, in one direction. */
struct rswap_gauge {
	/* Written by any lane with no lock: a sample that is lost does no harm. */
	u32 worst_us;		/* since the watchdog's last tick */
	atomic64_t partners;	/* the set of targets to compare it with */
	u32 strikes;		/* ticks at which it was far behind its partners */

	/* The watchdog's. */
	u32 peak_us;		/* the worst of the last seconds; read by the others */
	u32 calm;		/* ticks since the last strike */
};

struct rswap_link {
	struct rswap_target target;	/* its kobject frees the link */
	struct rswap_tcp *tcp;
	union rswap_sockaddr address;

	bool started;		/* broken lanes are redialled */

	/* One dial runs at a time, and these are its own. */
	u8 session[RSWAP_SESSION_ID_LEN];
	bool session_asked;	/* the server may have made the session */
	bool session_made;	/* it said so; read by anyone */
	unsigned long backoff;
	u8 transcript[4 * RSWAP_MAX_MESSAGE];

	struct workqueue_struct *dial_wq;	/* its work waits for the network */
	struct delayed_work redial_work;
	wait_queue_head_t dial_wait;
	atomic_t dial_events;

	/* The caller's between calls, and @call_work's during one. */
	struct rswap_lane control;
	struct work_struct call_work;
	struct completion call_done;
	enum rswap_intent call_intent;
	u64 call_pages;
	struct rswap_result call_result;

	/* The watchdog's. */
	struct delayed_work watchdog_work;
	unsigned long queued;	/* see rswap_link_clock() */
	unsigned int broken_ticks;
	unsigned int idle_ticks;
	long seen_reconnects;

	unsigned long pinging;	/* bit 0 locks this group: @ping is on a lane */
	struct rswap_part ping;
	int probing;		/* the lane on which it ends a probe, or -1 */

	/* Guards this group, and the target's state. Not taken in softirq. */
	spinlock_t trouble_lock;
	struct rswap_result trouble;	/* why it is down */
	u64 changed_at;		/* when it last went down or came back, in jiffies */
	unsigned long hold;	/* how long it is left down, if the device can spare it */
	bool came_back;

	/* Exchanged atomically. */
	int probed;		/* lanes that have answered a probe, since it went down */
	int probe_lost;		/* one got no answer, and no dial has begun since */

	struct rswap_gauge gauges[RSWAP_DIRECTIONS];
	struct delayed_work late_work;

	atomic_long_t reconnects;
	atomic_long_t restarts;
	atomic_long_t late_reads;
	atomic_long_t protocol_errors;

	unsigned long last_fault;	/* in jiffies; written by anyone */

	/*
	 * The first group's fault lane, the streams to read, as many to write, the other
	 * fault lanes, and those for prefetch. A server gives neighbours different threads.
	 */
	unsigned int nr_lanes;
	struct rswap_lane lanes[];
};

#define rswap_for_each_lane(lane, link) \
	for (lane = (link)->lanes; lane < (link)->lanes + (link)->nr_lanes; lane++)

/* The links that are listed beside @link, and that itself. Under the table's SRCU. */
#define rswap_for_each_peer(peer, link) \
	for (unsigned int __next = 0; ((peer) = rswap_next_peer(link, &__next));)

static inline struct rswap_link *rswap_link_of(struct rswap_target *target)
{
	return container_of(target, struct rswap_link, target);
}

static inline struct rswap_link *rswap_next_peer(const struct rswap_link *link, unsigned int *index)
{
	struct rswap_targets *targets = link->tcp->targets;

	while (*index < RSWAP_MAX_SERVERS) {
		struct rswap_target *target;

		target = srcu_dereference(targets->table[(*index)++], &targets->srcu);
		if (target && target->ops == link->target.ops)
			return rswap_link_of(target);
	}
	return NULL;
}

/* The one that carries pings. */
static inline struct rswap_lane *rswap_link_fault_lane(struct rswap_link *link)
{
	return &link->lanes[0];
}

static inline struct rswap_lane *rswap_link_group_lane(struct rswap_link *link, unsigned int group,
						       bool ahead)
{
	const unsigned int rank = group + (ahead ? link->tcp->groups.count : 0);

	return &link->lanes[rank ? 2 * link->tcp->streams + rank : 0];
}

static inline bool rswap_link_down(const struct rswap_link *link)
{
	return READ_ONCE(link->target.state) == RSWAP_TARGET_DOWN;
}

/* Jiffies that run slow while a lane moves pages, as a handshake may be in a queue behind those. */
static inline unsigned long rswap_link_clock(const struct rswap_link *link)
{
	return jiffies - READ_ONCE(link->queued);
}

static inline enum rswap_direction rswap_lane_direction(const struct rswap_lane *lane)
{
	return lane->kind == RSWAP_LANE_WRITE ? RSWAP_WRITES : RSWAP_READS;
}

/* Makes a dial that is waiting look again. Any context. */
static inline void rswap_dial_wake(struct rswap_link *link)
{
	atomic_inc_return_release(&link->dial_events);
	wake_up(&link->dial_wait);
}

/* tcp.c has the target's operations. */

/* link.c */
struct rswap_link *rswap_link_create(struct rswap_tcp *tcp, const struct rswap_target_ops *ops,
				     const union rswap_sockaddr *address);
void rswap_link_call(struct rswap_target *target, enum rswap_intent intent, u64 pages);
struct rswap_result rswap_link_result(struct rswap_target *target, bool interruptible);
void rswap_link_start(struct rswap_target *target);
void rswap_link_abort(struct rswap_target *target);
void rswap_link_close(struct rswap_target *target);
void rswap_link_destroy(struct rswap_target *target);

/* sysfs.c */
extern const struct attribute_group *rswap_link_groups[];

/* watchdog.c */
void rswap_watchdog_init(struct rswap_link *link);

/* recover.c */
void rswap_recover_init(struct rswap_link *link);
void rswap_link_fail(struct rswap_link *link, struct rswap_result trouble, unsigned int ticks);
void rswap_link_ping(struct rswap_link *link);
bool rswap_link_trouble(struct rswap_target *target, char text[RSWAP_TROUBLE_LEN]);
unsigned long rswap_link_downtime(struct rswap_target *target);

/* slow.c */
void rswap_slow_init(struct rswap_link *link);
void rswap_slow_watch_reads(struct rswap_link *link, u64 others);
bool rswap_slow_judge(struct rswap_link *link);

/* dial.c */
struct rswap_result rswap_dial(struct rswap_lane *lane, enum rswap_intent intent, u64 pages);
struct rswap_result rswap_dial_lane(struct rswap_lane *lane);

/* Those of lane.h follow. */

#endif /* _RSWAP_LINK_H */
