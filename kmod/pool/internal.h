/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_POOL_INTERNAL_H
#define _RSWAP_POOL_INTERNAL_H

#include <linux/kfifo.h>
#include <linux/mutex.h>

#include "pool.h"

#define RSWAP_QUEUED_EVENTS	16

enum rswap_role {
	RSWAP_ROLE_MEMBER,
	RSWAP_ROLE_FILLING,	/* added, and its share is on the way */
	RSWAP_ROLE_DRAINING,	/* goes when other servers have its pages */
	RSWAP_ROLE_ABANDONED,	/* goes at once */
};

/* A target as a member of the pool, under whose lock it is. @role is also read without. */
struct rswap_server {
	struct rswap_target *target;
	enum rswap_role role;
	bool oversized;		/* its session may be larger than is wanted */
	u64 shunned_until;	/* after it has refused to grow, in jiffies */
	DECLARE_BITMAP(slots, RSWAP_MAX_REGIONS);	/* those that are a region's home */
	DECLARE_BITMAP(dirty, RSWAP_MAX_REGIONS);	/* those that were, and hold pages still */
};

struct rswap_health {
	struct mutex lock;	/* guards this group; its holder never allocates */
	bool reporting;
	struct rswap_condition condition;
	DECLARE_KFIFO(events, struct rswap_condition, RSWAP_QUEUED_EVENTS);

	struct work_struct update_work;
	struct work_struct event_work;
	struct delayed_work tick_work;
};

struct rswap_pool {
	/* Constant, each from its step of the attach on. */
	struct rswap_base *base;
	struct rswap_map *map;
	struct rswap_tcp *tcp;
	struct rswap_queue *q;
	struct gendisk *disk;	/* set under @mutex; until then only the attach places homes */
	struct kobject *servers_kobj;
	unsigned int copies;

	/* Guards the servers, where the homes are, and this group. Not on the I/O path. */
	struct mutex mutex;
	struct rswap_plan *plan;
	struct workqueue_struct *keeper_wq;
	struct delayed_work keeper_work;
	unsigned long keeper_pause;
	u64 next_plan;			/* in jiffies */
	unsigned int repair_cursor;

	/* Written under @mutex. */
	bool cramped;			/* no server has room for a copy that is missing */
	unsigned long repair_done;	/* pages */
	unsigned long repair_left;

	struct rswap_health health;
};

/* The pool is locked, or else its targets' SRCU is. */
static inline struct rswap_server *rswap_pool_server(struct rswap_pool *pool, unsigned int index)
{
	struct rswap_targets *targets = &pool->map->targets;
	struct rswap_target *target = srcu_dereference_check(targets->table[index], &targets->srcu,
							     lockdep_is_held(&pool->mutex));

	return target ? target->private : NULL;
}

/* The first server from *@index on, or NULL. */
static inline struct rswap_server *rswap_next_server(struct rswap_pool *pool, unsigned int *index)
{
	struct rswap_server *server = NULL;

	while (!server && *index < RSWAP_MAX_SERVERS)
		server = rswap_pool_server(pool, (*index)++);
	return server;
}

#define rswap_for_each_server(server, pool) \
	for (unsigned int __next = 0; ((server) = rswap_next_server(pool, &__next));)

/* For a home that is in use, and is not the spill disk. */
static inline struct rswap_server *rswap_home_server(const struct rswap_region *region,
						     unsigned int home)
{
	return region->homes[home].target->private;
}

/* Its place in a set of servers. */
static inline u64 rswap_server_bit(const struct rswap_server *server)
{
	return BIT_ULL(server->target->index);
}

static inline bool rswap_server_reachable(const struct rswap_server *server)
{
	return rswap_target_reachable(server->target);
}

static inline bool rswap_server_leaving(const struct rswap_server *server)
{
	return READ_ONCE(server->role) >= RSWAP_ROLE_DRAINING;
}

static inline void rswap_server_call(struct rswap_server *server, enum rswap_intent intent,
				     u64 pages)
{
	server->target->ops->call(server->target, intent, pages);
}

static inline struct rswap_result rswap_server_result(struct rswap_server *server,
						      bool interruptible)
{
	return server->target->ops->result(server->target, interruptible);
}

/* members.c */
int rswap_members_attach(struct rswap_pool *pool, struct rswap_ioc_attach *arg);

/* keeper.c */
void rswap_keeper_init(struct rswap_pool *pool);

/* surplus.c */
bool rswap_surplus_clear(struct rswap_pool *pool);

/* health.c */
void rswap_health_init(struct rswap_pool *pool);
void rswap_health_start(struct rswap_pool *pool);

/* server.c */
struct rswap_server *rswap_server_create(struct rswap_pool *pool,
					 const struct rswap_address *address);
void rswap_server_destroy(struct rswap_server *server);
void rswap_server_enter(struct rswap_pool *pool, struct rswap_server *server, unsigned int index);
void rswap_server_remove(struct rswap_pool *pool, struct rswap_server *server);
void rswap_server_list(struct rswap_pool *pool, struct rswap_server *server);
void rswap_server_unlist(struct rswap_server *server);
u8 rswap_region_staying(const struct rswap_region *region);

#endif /* _RSWAP_POOL_INTERNAL_H */
