// SPDX-License-Identifier: GPL-2.0
/*
 * The servers of a device: how they join it, and how they leave.
 */
#include <linux/uaccess.h>

#include "plan.h"
#include "repair.h"
#include "target/tcp/tcp.h"

static int rswap_refuse(u32 *failure, u64 *detail, struct rswap_result result)
{
	*failure = result.failure;
	*detail = result.err ? result.detail : 0;
	return result.err;
}

static struct rswap_server *rswap_members_find(struct rswap_pool *pool,
					       const struct rswap_address *address)
{
	struct rswap_server *server;

	rswap_for_each_server(server, pool) {
		if (rswap_tcp_has_address(server->target, address))
			break;
	}
	return server;
}

/* Two addresses may lead to one server, and two copies there are one. */
static struct rswap_result rswap_members_judge(struct rswap_pool *pool,
					       struct rswap_server *server, u64 others)
{
	struct rswap_result result = rswap_server_result(server, true);
	unsigned int index;

	rswap_for_each_index(index, result.err ? 0 : others) {
		if (READ_ONCE(rswap_pool_server(pool, index)->target->instance) ==
		    server->target->instance)
			return (struct rswap_result){ -EALREADY, RSWAP_FAIL_DUPLICATE };
	}
	return result;
}

static int rswap_members_create(struct rswap_pool *pool, struct rswap_ioc_attach *arg)
{
	const struct rswap_address __user *addresses = u64_to_user_ptr(arg->servers);
	unsigned int index;

	for (index = 0; index < arg->nr_servers; index++) {
		struct rswap_address address;
		struct rswap_server *server;

		arg->failed_server = index;
		if (copy_from_user(&address, &addresses[index], sizeof(address)))
			return -EFAULT;
		server = rswap_server_create(pool, &address);
		if (IS_ERR(server))
			return PTR_ERR(server);
		rswap_server_enter(pool, server, index);
	}
	return 0;
}

static int rswap_members_plan(struct rswap_plan *plan, struct rswap_ioc_attach *arg)
{
	struct rswap_pool *pool = plan->pool;
	struct rswap_result result;
	struct rswap_server *server;

	rswap_for_each_server(server, pool)
		rswap_server_call(server, RSWAP_INTENT_QUERY, 0);
	rswap_for_each_server(server, pool) {
		arg->failed_server = server->target->index;
		result = rswap_members_judge(pool, server, plan->servers);
		if (result.err)
			return rswap_refuse(&arg->failure, &arg->detail, result);
		rswap_plan_offer(plan, server, result.detail);
	}

	/* One server is simply asked for all, and then says itself why not. */
	if (arg->nr_servers == 1)
		plan->capacity[0] = pool->map->pages.count;
	rswap_plan_complete(plan);
	if (!plan->unplaced)
		return 0;

	arg->failure = RSWAP_FAIL_POOL_FULL;
	arg->detail = rswap_plan_largest(plan) << RSWAP_PAGE_SHIFT;
	return -ENOSPC;
}

static int rswap_members_connect(struct rswap_plan *plan, struct rswap_ioc_attach *arg)
{
	struct rswap_server *server;
	int err;

	rswap_for_each_server(server, plan->pool)
		rswap_server_call(server, RSWAP_INTENT_CREATE, rswap_plan_size(plan, server));
	rswap_for_each_server(server, plan->pool) {
		arg->failed_server = server->target->index;
		err = rswap_refuse(&arg->failure, &arg->detail, rswap_server_result(server, true));
		if (err)
			return err;
	}
	arg->failed_server = 0;
	return 0;
}

/* Gives every region its homes. The pool is locked. */
int rswap_members_attach(struct rswap_pool *pool, struct rswap_ioc_attach *arg)
{
	struct rswap_plan *plan = rswap_plan_begin(pool, NULL);
	int err;

	err = rswap_members_create(pool, arg) ?: rswap_members_plan(plan, arg) ?:
	      rswap_members_connect(plan, arg);
	if (!err)
		rswap_plan_commit(plan);
	return err;
}

/* The servers that there are. */
static u64 rswap_members_present(struct rswap_pool *pool)
{
	struct rswap_server *server;
	u64 servers = 0;

	rswap_for_each_server(server, pool)
		servers |= rswap_server_bit(server);
	return servers;
}

/* Gives a new server a session of one page, and a place in the table. */
static struct rswap_result rswap_members_admit(struct rswap_pool *pool,
					       struct rswap_server *server)
{
	u64 present = rswap_members_present(pool);
	struct rswap_result result;

	if (present == GENMASK_ULL(RSWAP_MAX_SERVERS - 1, 0))
		return (struct rswap_result){ -EMLINK };

	result = rswap_members_judge(pool, server, present);
	if (!result.err && result.detail < rswap_region_pages(pool->map, pool->map->regions))
		result = (struct rswap_result){ -ENOSPC, RSWAP_FAIL_FULL,
						result.detail << RSWAP_PAGE_SHIFT };
	if (result.err)
		return result;

	rswap_server_call(server, RSWAP_INTENT_CREATE, 1);
	result = rswap_server_result(server, true);
	if (result.err)
		return result;

	server->role = RSWAP_ROLE_FILLING;
	rswap_server_enter(pool, server, __ffs64(~present));
	server->target->ops->start(server->target);
	rswap_server_list(pool, server);
	return result;
}

/* Missing copies go to @server first, and then homes from the others. */
static void rswap_members_fill(struct rswap_pool *pool, struct rswap_server *server)
{
	struct rswap_plan *plan;

	/* If this calls a drain off, the homes that were made for that go first. */
	WRITE_ONCE(server->role, RSWAP_ROLE_FILLING);
	rswap_surplus_clear(pool);

	plan = rswap_plan_begin(pool, NULL);
	rswap_plan_survey(plan);
	rswap_plan_complete(plan);
	rswap_plan_fill(plan, server);
	rswap_plan_reserve(plan);
	rswap_plan_commit(plan);

	WRITE_ONCE(pool->cramped, !!plan->unplaced);
	rswap_health_update(pool);
	rswap_changed(pool->base);
}

static int rswap_members_lock(struct rswap_pool *pool)
{
	if (mutex_lock_interruptible(&pool->mutex))
		return -EINTR;
	if (!rswap_closed(pool->base))
		return 0;
	mutex_unlock(&pool->mutex);
	return -ENXIO;
}

/* To add a server that is being drained calls that off. */
int rswap_pool_add(struct rswap_pool *pool, struct rswap_ioc_server *arg)
{
	struct rswap_server *server = rswap_server_create(pool, &arg->address), *known;
	struct rswap_result result = {};

	if (IS_ERR(server))
		return PTR_ERR(server);

	/* Not under the lock: a server that does not answer must not hold up repair. */
	rswap_server_call(server, RSWAP_INTENT_QUERY, 0);
	if (rswap_server_result(server, true).err == -EINTR)
		result.err = -EINTR;
	else
		result.err = rswap_members_lock(pool);
	if (result.err)
		goto out;

	known = rswap_members_find(pool, &arg->address);
	if (known && known->role != RSWAP_ROLE_DRAINING) {
		result = (struct rswap_result){ -EALREADY, RSWAP_FAIL_DUPLICATE };
	} else if (!known) {
		result = rswap_members_admit(pool, server);
		if (!result.err)
			swap(known, server);
	}
	if (!result.err) {
		arg->server = known->target->index;
		rswap_members_fill(pool, known);
	}
	mutex_unlock(&pool->mutex);
out:
	if (server)
		rswap_server_destroy(server);
	return rswap_refuse(&arg->failure, &arg->detail, result);
}

/* Makes new homes for all that @server has, or else none. */
static struct rswap_result rswap_members_rehouse(struct rswap_pool *pool,
						 struct rswap_server *server)
{
	struct rswap_result result = {};
	struct rswap_plan *plan = rswap_plan_begin(pool, server);

	rswap_plan_survey(plan);
	rswap_plan_complete(plan);
	if (!plan->unplaced)
		rswap_plan_reserve(plan);
	if (plan->unplaced)
		result = (struct rswap_result){ -ENOSPC, RSWAP_FAIL_POOL_FULL,
						plan->unplaced << RSWAP_PAGE_SHIFT };
	else
		rswap_plan_commit(plan);
	return result;
}

static struct rswap_result rswap_members_dismiss(struct rswap_pool *pool,
						 struct rswap_server *server, bool force)
{
	unsigned int staying = 0, usable = 0;
	struct rswap_result result;
	struct rswap_server *other;
	u64 pages;

	rswap_for_each_server(other, pool) {
		if (other == server || rswap_server_leaving(other))
			continue;
		staying++;
		usable += rswap_server_reachable(other);
	}

	if (force && staying && !rswap_server_reachable(server)) {
		WRITE_ONCE(server->role, RSWAP_ROLE_ABANDONED);
		return (struct rswap_result){};
	}
	if (!staying || (usable < pool->copies && !bitmap_empty(server->slots, RSWAP_MAX_REGIONS)))
		return (struct rswap_result){ -ENOSPC, RSWAP_FAIL_TOO_FEW, pool->copies };

	pages = rswap_server_reachable(server) ? 0 : rswap_repair_only_on(pool, server);
	if (pages)
		return (struct rswap_result){ -EHOSTDOWN, RSWAP_FAIL_ONLY_COPY,
					      pages << RSWAP_PAGE_SHIFT };

	result = rswap_members_rehouse(pool, server);
	if (!result.err && !rswap_server_leaving(server))
		WRITE_ONCE(server->role, RSWAP_ROLE_DRAINING);
	return result;
}

int rswap_pool_drain(struct rswap_pool *pool, struct rswap_ioc_server *arg)
{
	struct rswap_result result = { -ENOENT };
	struct rswap_server *server;
	int err;

	err = rswap_tcp_check_address(&arg->address) ?: rswap_members_lock(pool);
	if (err)
		return err;

	server = rswap_members_find(pool, &arg->address);
	if (server) {
		arg->server = server->target->index;
		result = rswap_members_dismiss(pool, server, arg->flags & RSWAP_DRAIN_FORCE);
	}
	rswap_health_update(pool);
	rswap_changed(pool->base);
	mutex_unlock(&pool->mutex);
	return rswap_refuse(&arg->failure, &arg->detail, result);
}
