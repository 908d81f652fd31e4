// SPDX-License-Identifier: GPL-2.0
/*
 * A pool's life, from the attach to the detach.
 */
#include <linux/slab.h>

#include "plan.h"
#include "target/tcp/tcp.h"

static void rswap_pool_changed(void *listener)
{
	struct rswap_pool *pool = listener;

	queue_work(pool->base->wq, &pool->health.update_work);
	mod_delayed_work(pool->keeper_wq, &pool->keeper_work, 0);
}

/* It has no server yet. */
struct rswap_pool *rswap_pool_create(struct rswap_map *map, const struct rswap_ioc_attach *arg)
{
	struct rswap_tcp *tcp = rswap_tcp_create(map->base, &map->targets, arg);
	struct rswap_pool *pool;

	if (IS_ERR(tcp))
		return ERR_CAST(tcp);
	pool = kvzalloc(sizeof(*pool), GFP_KERNEL);
	if (!pool) {
		rswap_tcp_destroy(tcp);
		return ERR_PTR(-ENOMEM);
	}

	pool->base = map->base;
	pool->map = map;
	pool->tcp = tcp;
	pool->copies = arg->copies ?: 1;
	mutex_init(&pool->mutex);
	rswap_keeper_init(pool);
	rswap_health_init(pool);

	pool->keeper_wq = alloc_ordered_workqueue("%s-keep", WQ_MEM_RECLAIM, pool->base->name);
	if (!pool->keeper_wq || rswap_plan_init(pool)) {
		rswap_pool_destroy(pool);
		return ERR_PTR(-ENOMEM);
	}
	pool->base->listener = pool;
	pool->base->on_change = rswap_pool_changed;
	return pool;
}

/* Makes a session on each server, and gives every region its homes. */
int rswap_pool_connect(struct rswap_pool *pool, struct rswap_ioc_attach *arg)
{
	int err;

	mutex_lock(&pool->mutex);
	err = rswap_members_attach(pool, arg);
	mutex_unlock(&pool->mutex);
	return err;
}

/* The map has its tables now, so the servers may be redialled, and may take I/O. */
void rswap_pool_start(struct rswap_pool *pool, struct rswap_queue *q)
{
	struct rswap_server *server;

	mutex_lock(&pool->mutex);
	pool->q = q;
	rswap_for_each_server(server, pool)
		server->target->ops->start(server->target);
	mutex_unlock(&pool->mutex);
}

/* From here on it repairs, and tells of its servers and its state. */
void rswap_pool_publish(struct rswap_pool *pool, struct gendisk *disk)
{
	struct rswap_server *server;

	mutex_lock(&pool->mutex);
	pool->disk = disk;
	pool->servers_kobj = kobject_create_and_add("servers", &disk_to_dev(disk)->kobj);
	rswap_for_each_server(server, pool)
		rswap_server_list(pool, server);
	rswap_health_start(pool);
	mutex_unlock(&pool->mutex);
}

/*
 * Fails all I/O, present and future, and gives the reservations back. Returns
 * false if a server may still hold one. Later calls do nothing.
 */
bool rswap_pool_close(struct rswap_pool *pool)
{
	struct srcu_struct *srcu = &pool->map->targets.srcu;
	struct rswap_server *server;
	bool released = true;

	if (pool->base->closed)
		return true;

	/* First without the lock, whose holder may be waiting for a server. */
	WRITE_ONCE(pool->base->closed, true);
	if (pool->disk) {
		int cookie = srcu_read_lock(srcu);

		rswap_for_each_server(server, pool)
			server->target->ops->abort(server->target);
		srcu_read_unlock(srcu, cookie);
		rswap_wake_all(pool->base);
	}

	mutex_lock(&pool->mutex);
	rswap_for_each_server(server, pool)
		server->target->ops->close(server->target);
	rswap_for_each_server(server, pool) {
		int err = rswap_server_result(server, false).err;

		released &= !err || err == -ESTALE;
	}
	mutex_unlock(&pool->mutex);
	return released;
}

/* Closes it, if need be. After this it uses neither the disk nor the queue. */
void rswap_pool_stop(struct rswap_pool *pool)
{
	struct rswap_server *server;

	rswap_health_stop(pool);
	rswap_pool_close(pool);

	/* A pass of the keeper that begins after this finds the device closed. */
	mutex_lock(&pool->mutex);
	rswap_for_each_server(server, pool)
		rswap_server_unlist(server);
	mutex_unlock(&pool->mutex);
	kobject_put(pool->servers_kobj);
}

/* It has been stopped, or never had a server. No I/O and no other target is left. */
void rswap_pool_destroy(struct rswap_pool *pool)
{
	struct rswap_server *server;

	mutex_lock(&pool->mutex);
	rswap_for_each_server(server, pool) {
		RCU_INIT_POINTER(pool->map->targets.table[server->target->index], NULL);
		rswap_server_destroy(server);
	}
	mutex_unlock(&pool->mutex);

	/* An event may have been on its way when the device was closed. */
	flush_workqueue(pool->base->wq);
	cancel_delayed_work_sync(&pool->keeper_work);

	if (pool->keeper_wq)
		destroy_workqueue(pool->keeper_wq);
	rswap_tcp_destroy(pool->tcp);
	kvfree(pool->plan);
	kvfree(pool);
}

/* At the module's end. */
void rswap_pool_exit(void)
{
	rswap_tcp_exit();
}
