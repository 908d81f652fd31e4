/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_LINK_H
#define _RSWAP_LINK_H

#include <linux/completion.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/kobject.h>

#include "lane.h"
#include "pages.h"
#include "rswap_ioctl.h"

struct rswap_link_config {
	const struct rswap_address *address;
	const u8 *key;		/* or NULL */
	u64 pages;
	unsigned int streams;
};

/* How a dial ended. */
struct rswap_dial_result {
	int err;
	enum rswap_failure failure;
	u64 detail;
};

/* A session on one server, and the lanes to it. */
struct rswap_link {
	struct kobject kobj;	/* frees the link */
	struct rswap_device *dev;
	struct net *net;
	union {
		struct sockaddr sa;
		struct sockaddr_in in;
		struct sockaddr_in6 in6;
	} address;
	struct crypto_shash *mac;	/* holds the key; NULL without one */
	u64 pages;
	char client_name[RSWAP_CLIENT_NAME_LEN];

	bool started;		/* broken lanes are redialled */
	bool closed;		/* for good; requests fail */

	/* One dial runs at a time, and these are its own. */
	u8 session[RSWAP_SESSION_ID_LEN];
	bool session_asked;	/* the server may have made the session */
	bool session_made;	/* it said so */
	unsigned long backoff;
	u8 transcript[4 * RSWAP_MAX_MESSAGE];

	struct workqueue_struct *dial_wq;	/* its work waits for the network */
	struct work_struct connect_work;
	struct completion connected;
	struct rswap_dial_result connect_result;
	struct delayed_work redial_work;
	wait_queue_head_t dial_wait;
	atomic_t dial_events;

	struct delayed_work watchdog_work;

	/* While the server is out of reach: why. Otherwise @trouble.err is 0. */
	spinlock_t trouble_lock;
	struct rswap_dial_result trouble;

	atomic_long_t reconnects;
	atomic_long_t restarts;
	atomic_long_t protocol_errors;

	/* The fault lane, then @streams read lanes, then @streams write lanes. */
	unsigned int streams;
	unsigned int nr_lanes;
	struct rswap_lane lanes[];
};

#define rswap_for_each_lane(lane, link) \
	for (lane = (link)->lanes; lane < (link)->lanes + (link)->nr_lanes; lane++)

static inline struct rswap_lane *rswap_link_fault_lane(struct rswap_link *link)
{
	return &link->lanes[0];
}

static inline struct rswap_lane *rswap_link_read_lane(struct rswap_link *link, u32 page)
{
	return &link->lanes[1 + (page >> RSWAP_STRIPE_SHIFT) % link->streams];
}

/*
 * All writes and frees of a page take one lane. That alone keeps them in order,
 * and the server's fence does so across a redial.
 */
static inline struct rswap_lane *rswap_link_write_lane(struct rswap_link *link, u32 page)
{
	return rswap_link_read_lane(link, page) + link->streams;
}

static inline bool rswap_link_closed(const struct rswap_link *link)
{
	return READ_ONCE(link->closed);
}

/* link.c */
struct rswap_link *rswap_link_create(struct rswap_device *dev,
				     const struct rswap_link_config *config);
int rswap_link_connect(struct rswap_link *link, u32 *failure, u64 *detail);
void rswap_link_start(struct rswap_link *link);
bool rswap_link_close(struct rswap_link *link);
void rswap_link_destroy(struct rswap_link *link);

/* recover.c */
#define RSWAP_TROUBLE_LEN	64

void rswap_recover_init(struct rswap_link *link);
void rswap_link_lane_broke(struct rswap_lane *lane, int err);
bool rswap_link_trouble(struct rswap_link *link, char text[RSWAP_TROUBLE_LEN]);

/* dial.c */
struct rswap_dial_result rswap_dial(struct rswap_lane *lane, enum rswap_intent intent);
struct rswap_dial_result rswap_dial_lane(struct rswap_lane *lane);
void rswap_dial_wake(struct rswap_link *link);

#endif /* _RSWAP_LINK_H */
