// SPDX-License-Identifier: GPL-2.0
/*
 * The keeper works towards one goal: each region has as many up-to-date homes as
 * there should be copies, on servers that are there to stay, and no others. It
 * has no memory of why that is not so, and serves repair, add and drain alike.
 */
#include <linux/sched/mm.h>

#include "plan.h"
#include "repair.h"

/* Asking every server for room is not done at each pass. */
#define RSWAP_PLAN_INTERVAL	(3 * HZ)
#define RSWAP_KEEPER_MIN_PAUSE	(HZ / 4)
#define RSWAP_KEEPER_MAX_PAUSE	(8 * HZ)

/* The servers that have a home which is not up to date, or is on its way out. */
static u64 rswap_keeper_unsettled(struct rswap_pool *pool)
{
	struct rswap_region *region;
	unsigned int home;
	u64 servers = 0;

	rswap_for_each_region(region, pool->map) {
		rswap_for_each_home(home, region->live & RSWAP_REMOTE_HOMES) {
			if (region->leaving || !(READ_ONCE(region->synced) & BIT(home)))
				servers |= BIT_ULL(region->homes[home].target->index);
		}
	}
	return servers;
}

/* Returns false if something is left for a later pass. */
static bool rswap_keeper_tend_servers(struct rswap_pool *pool)
{
	u64 unsettled = rswap_keeper_unsettled(pool);
	struct rswap_server *server;
	bool done = true;

	rswap_for_each_server(server, pool) {
		if (rswap_server_leaving(server) && bitmap_empty(server->slots, RSWAP_MAX_REGIONS))
			rswap_server_remove(pool, server);
	}
	rswap_for_each_server(server, pool) {
		if (server->role == RSWAP_ROLE_FILLING &&
		    (!(unsettled & rswap_server_bit(server)) || !rswap_server_reachable(server)))
			WRITE_ONCE(server->role, RSWAP_ROLE_MEMBER);
		done &= rswap_server_reachable(server) && server->role == RSWAP_ROLE_MEMBER;
	}
	return done;
}

/* Finds homes for the copies that are missing. Returns false if some still are. */
static bool rswap_keeper_place(struct rswap_pool *pool)
{
	struct rswap_plan *plan;
	struct rswap_region *region;
	bool wanted = false;

	rswap_for_each_region(region, pool->map) {
		/* A home that was to make way stays, if its heir is lost. */
		if (region->leaving && rswap_plan_wanted(pool, region, NULL))
			WRITE_ONCE(region->leaving, 0);
		wanted |= rswap_plan_wanted(pool, region, NULL);
	}
	if (!wanted) {
		WRITE_ONCE(pool->cramped, false);
		return true;
	}
	if (time_before64(get_jiffies_64(), pool->next_plan))
		return false;

	plan = rswap_plan_begin(pool, NULL);
	rswap_plan_survey(plan);
	rswap_plan_complete(plan);
	rswap_plan_reserve(plan);
	rswap_plan_commit(plan);

	WRITE_ONCE(pool->cramped, !!plan->unplaced);
	if (plan->unplaced)
		pool->next_plan = get_jiffies_64() + RSWAP_PLAN_INTERVAL;
	return !pool->cramped;
}

/* Returns the time until the next pass, or -1 if only a change calls for one. */
static long rswap_keeper_pass(struct rswap_pool *pool)
{
	bool done = rswap_surplus_clear(pool);

	/* Before a server is removed: that takes locks whose holders may be waiting for swap. */
	done &= rswap_keeper_place(pool);
	done &= rswap_keeper_tend_servers(pool);
	rswap_health_update(pool);

	switch (rswap_repair(pool)) {
	case RSWAP_REPAIR_MORE:
		pool->keeper_pause = 0;
		return 0;
	case RSWAP_REPAIR_STARTED:
		pool->keeper_pause = 0;
		return RSWAP_KEEPER_MIN_PAUSE;
	case RSWAP_REPAIR_STUCK:
		/* Each try reads the tables of those regions. */
		pool->keeper_pause = clamp_t(unsigned long, 2 * pool->keeper_pause,
					     RSWAP_KEEPER_MIN_PAUSE, RSWAP_KEEPER_MAX_PAUSE);
		return pool->keeper_pause;
	default:
		pool->keeper_pause = 0;
		return done ? -1 : RSWAP_KEEPER_MIN_PAUSE;
	}
}

static void rswap_keeper_work(struct work_struct *work)
{
	struct rswap_pool *pool = container_of(work, struct rswap_pool, keeper_work.work);
	unsigned int noio = memalloc_noio_save();
	long pause = -1;

	mutex_lock(&pool->mutex);
	if (!rswap_closed(pool->base) && pool->disk)
		pause = rswap_keeper_pass(pool);
	mutex_unlock(&pool->mutex);
	memalloc_noio_restore(noio);

	if (pause >= 0)
		queue_delayed_work(pool->keeper_wq, &pool->keeper_work, pause);
}

void rswap_keeper_init(struct rswap_pool *pool)
{
	INIT_DELAYED_WORK(&pool->keeper_work, rswap_keeper_work);
	pool->next_plan = get_jiffies_64();
}
