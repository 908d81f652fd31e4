/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device's servers: which homes each region should have on them, getting there,
 * and saying how far off that is. This is all that is seen of this folder.
 */
#ifndef _RSWAP_POOL_H
#define _RSWAP_POOL_H

#include "io/queue.h"

enum rswap_state { RSWAP_STATE_OK, RSWAP_STATE_DEGRADED, RSWAP_STATE_STALLED };

/**
 * struct rswap_condition - a device's state, as users are told it; its reader's own copy
 * @state: the worst of any region.
 * @reason: in words. It may be empty.
 */
struct rswap_condition {
	enum rswap_state state;
	char reason[RSWAP_REASON_LEN];
};

struct rswap_pool;

/* pool.c, in the order of a device's life. */
struct rswap_pool *rswap_pool_create(struct rswap_map *map, const struct rswap_ioc_attach *arg);
int rswap_pool_connect(struct rswap_pool *pool, struct rswap_ioc_attach *arg);
void rswap_pool_start(struct rswap_pool *pool, struct rswap_queue *q);
void rswap_pool_publish(struct rswap_pool *pool, struct gendisk *disk);
bool rswap_pool_close(struct rswap_pool *pool);
void rswap_pool_stop(struct rswap_pool *pool);
void rswap_pool_destroy(struct rswap_pool *pool);
void rswap_pool_exit(void);

/* members.c */
int rswap_pool_add(struct rswap_pool *pool, struct rswap_ioc_server *arg);
int rswap_pool_drain(struct rswap_pool *pool, struct rswap_ioc_server *arg);

/* repair.c, in pages. */
unsigned long rswap_repair_done(const struct rswap_pool *pool);
unsigned long rswap_repair_left(const struct rswap_pool *pool);

/* health.c */
extern const char *const rswap_state_names[];
void rswap_health_read(struct rswap_pool *pool, struct rswap_condition *condition);
void rswap_health_update(struct rswap_pool *pool);
void rswap_health_stop(struct rswap_pool *pool);

#endif /* _RSWAP_POOL_H */
