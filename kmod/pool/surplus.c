// SPDX-License-Identifier: GPL-2.0
/*
 * Giving back what is not needed: homes beyond the copies, the pages that they
 * leave on a server, and the room. The pool is locked throughout.
 */
#include "plan.h"

/* A server whose connections have just broken may turn out to have restarted. */
static bool rswap_homes_certain(const struct rswap_region *region, u8 homes)
{
	unsigned int home;

	rswap_for_each_home(home, homes) {
		struct rswap_target *target = region->homes[home].target;

		if (!target->ops->connected(target))
			return false;
	}
	return true;
}

/* The region is locked. Clears @done if it has to be asked again soon. */
static u8 rswap_surplus_homes(struct rswap_pool *pool, struct rswap_region *region, bool *done)
{
	u8 remote = region->live & RSWAP_REMOTE_HOMES, reachable = rswap_region_reachable(region);
	u8 good = rswap_region_staying(region) & reachable & region->synced;
	unsigned int home;
	u8 surplus = 0;

	if (hweight8(good) >= pool->copies) {
		while (hweight8(good) > pool->copies)
			good &= ~BIT(__fls(good));
		if (remote == good || rswap_homes_certain(region, good))
			return remote & ~good;
		*done = false;
		return 0;
	}

	rswap_for_each_home(home, remote) {
		if (rswap_home_server(region, home)->role == RSWAP_ROLE_ABANDONED ||
		    READ_ONCE(region->homes[home].target->shut_out))
			surplus |= BIT(home);
	}

	/* A server that is away may come back, unless its place is needed for one that is here. */
	if (hweight8(remote) == pool->map->nr_homes - 1 && reachable & region->synced &&
	    remote & ~reachable && !surplus)
		surplus = BIT(__fls(remote & ~reachable));
	return surplus;
}

/* Gives up the slots of homes that are no longer live. Returns false if one is still busy. */
static bool rswap_surplus_sweep(struct rswap_pool *pool, struct rswap_region *region)
{
	u8 dropped = RSWAP_REMOTE_HOMES & ~region->live & ~rswap_region_homes_on(region, NULL);
	unsigned int home;
	bool done = true;

	rswap_for_each_home(home, dropped) {
		struct rswap_server *server = rswap_home_server(region, home);
		unsigned int slot = region->homes[home].slot;

		if (rswap_map_remove_home(pool->map, region, home)) {
			__clear_bit(slot, server->slots);
			__set_bit(slot, server->dirty);
		} else {
			done = false;
		}
	}
	return done;
}

/* Drops the homes that are not needed. Returns false if some have to wait a moment. */
static bool rswap_surplus_drop(struct rswap_pool *pool)
{
	struct rswap_region *region;
	bool done = true;

	rswap_for_each_region(region, pool->map) {
		u8 surplus;

		spin_lock_bh(&region->lock);
		surplus = rswap_surplus_homes(pool, region, &done);
		region->live &= ~surplus;
		region->scanning &= ~surplus;
		WRITE_ONCE(region->synced, region->synced & ~surplus);
		WRITE_ONCE(region->leaving, region->leaving & ~surplus);
		spin_unlock_bh(&region->lock);

		done &= rswap_surplus_sweep(pool, region);
		cond_resched();
	}
	return done;
}

struct rswap_wipe {
	struct rswap_part part;
	struct completion done;
	int err;
};

static void rswap_wipe_end(struct rswap_part *part, int err)
{
	struct rswap_wipe *wipe = container_of(part, struct rswap_wipe, part);

	wipe->err = err;
	complete(&wipe->done);
}

/* Frees a range of the server's own pages, and waits for that. */
static bool rswap_surplus_wipe(struct rswap_server *server, u64 first, u64 end)
{
	struct rswap_wipe wipe = { .part = { .op = RSWAP_OP_FREE, .end = rswap_wipe_end } };

	init_completion(&wipe.done);
	for (; first < end && !wipe.err; first += wipe.part.span) {
		wipe.part.first = first;
		wipe.part.span = min_t(u64, end - first, RSWAP_MAX_FREE_PAGES);
		if (!rswap_target_queue(server->target, &wipe.part, NULL))
			return false;
		wait_for_completion(&wipe.done);
	}
	return !wipe.err;
}

/* Frees what former homes left on the server, and shrinks the session. Returns if it could. */
static bool rswap_surplus_tidy(struct rswap_pool *pool, struct rswap_server *server)
{
	const unsigned int shift = pool->map->region_shift;
	u64 needs = rswap_server_needs(pool, server);
	unsigned int first, end;

	/* Before the resize, which would do that too, but with every channel held up. */
	for_each_set_bitrange(first, end, server->dirty, RSWAP_MAX_REGIONS) {
		if (!rswap_server_reachable(server))
			break;
		if (!rswap_surplus_wipe(server, (u64)first << shift,
					min((u64)end << shift, server->target->pages)))
			return false;
		bitmap_clear(server->dirty, first, end - first);
	}

	if (needs < server->target->pages) {
		/* Those slots come back only by a resize, which fences every channel. */
		first = DIV_ROUND_UP_ULL(needs, BIT(shift));
		bitmap_clear(server->dirty, first, RSWAP_MAX_REGIONS - first);
		WRITE_ONCE(server->target->pages, needs);
		server->oversized = true;
	}
	if (!rswap_server_reachable(server))
		return true;

	/* Not for each region that moves: every resize costs a redial. */
	if (server->oversized && !pool->repair_left) {
		rswap_server_call(server, RSWAP_INTENT_RESIZE, server->target->pages);
		server->oversized = rswap_server_result(server, false).err;
	}
	return !server->oversized;
}

/* Gives back all that is not needed. Returns false if some has to wait a moment. */
bool rswap_surplus_clear(struct rswap_pool *pool)
{
	bool done = rswap_surplus_drop(pool);
	struct rswap_server *server;

	rswap_for_each_server(server, pool) {
		if (!rswap_server_leaving(server))
			done &= rswap_surplus_tidy(pool, server);
	}
	return done;
}
