// SPDX-License-Identifier: GPL-2.0
/*
 * Placement: which servers get which regions. Each new home goes to the server
 * that has the smallest share of its capacity in use, so servers fill in
 * proportion, and neighbouring regions lie on different ones.
 *
 * A plan is made whole, and its room reserved, before any home is. So what does
 * not fit can be refused with nothing changed.
 */
#include <linux/module.h>

#include "plan.h"

static_assert(RSWAP_MAX_SERVERS <= BITS_PER_LONG_LONG);

/* Long enough for the next plan to go without a server that has room and does not give it. */
#define RSWAP_SHUN_TIME	(10 * HZ)

static unsigned int rswap_repair_delay_ms = 5000;
module_param_named(repair_delay_ms, rswap_repair_delay_ms, uint, 0644);
MODULE_PARM_DESC(repair_delay_ms, "How long a server is down before others get its copies");

/* The device has one, set aside at the attach: swap may be waiting for its homes. */
int rswap_plan_init(struct rswap_pool *pool)
{
	pool->plan = kvmalloc(struct_size(pool->plan, regions, pool->map->nr_regions), GFP_KERNEL);
	return pool->plan ? 0 : -ENOMEM;
}

struct rswap_plan *rswap_plan_begin(struct rswap_pool *pool, const struct rswap_server *emptied)
{
	struct rswap_plan *plan = pool->plan;
	unsigned int i;

	lockdep_assert_held(&pool->mutex);

	memset(plan, 0, struct_size(plan, regions, pool->map->nr_regions));
	plan->pool = pool;
	plan->map = pool->map;
	plan->emptied = emptied;
	for (i = 0; i < pool->map->nr_regions; i++) {
		const struct rswap_region *region = &pool->map->regions[i];

		plan->regions[i].present =
			rswap_region_targets(region, ~rswap_region_homes_on(region, NULL));
	}
	return plan;
}

/* @server may get homes. It could add @available pages to its session. */
void rswap_plan_offer(struct rswap_plan *plan, const struct rswap_server *server, u64 available)
{
	const u64 homes = bitmap_weight(server->slots, RSWAP_MAX_REGIONS);

	plan->servers |= rswap_server_bit(server);
	plan->load[server->target->index] = homes << plan->map->region_shift;
	plan->capacity[server->target->index] = READ_ONCE(server->target->granted) + available;
}

/* Asks the servers that could take homes how much room they have. */
void rswap_plan_survey(struct rswap_plan *plan)
{
	struct rswap_pool *pool = plan->pool;
	struct rswap_server *server;
	unsigned int index;
	u64 asked = 0;

	rswap_for_each_server(server, pool) {
		if (server == plan->emptied || !rswap_server_reachable(server) ||
		    rswap_server_leaving(server) ||
		    !bitmap_empty(server->dirty, RSWAP_MAX_REGIONS) ||
		    time_before64(get_jiffies_64(), server->shunned_until))
			continue;
		rswap_server_call(server, RSWAP_INTENT_QUERY, 0);
		asked |= rswap_server_bit(server);
	}

	rswap_for_each_index(index, asked) {
		struct rswap_result result;

		server = rswap_pool_server(pool, index);
		result = rswap_server_result(server, false);
		if (!result.err)
			rswap_plan_offer(plan, server, result.detail);
	}
}

/* How many new homes the region should get. */
unsigned int rswap_plan_wanted(const struct rswap_pool *pool, const struct rswap_region *region,
			       const struct rswap_server *emptied)
{
	unsigned long delay = msecs_to_jiffies(READ_ONCE(rswap_repair_delay_ms));
	unsigned int home, count = 0;

	rswap_for_each_home(home, rswap_region_staying(region)) {
		struct rswap_server *server = rswap_home_server(region, home);

		count += server != emptied &&
			 (rswap_server_reachable(server) ||
			  server->target->ops->downtime(server->target) < delay);
	}
	return pool->copies - min(count, pool->copies);
}

static unsigned int rswap_plan_free_homes(const struct rswap_plan *plan, unsigned int i)
{
	const struct rswap_plan_region *region = &plan->regions[i];

	return plan->map->nr_homes - 1 - hweight64(region->present | region->gains);
}

static u32 rswap_plan_pages(const struct rswap_plan *plan, unsigned int i)
{
	return rswap_region_pages(plan->map, &plan->map->regions[i]);
}

/* The share of its capacity that a server would have in use with @pages more, or fewer. */
static u64 rswap_plan_share(const struct rswap_plan *plan, unsigned int index, s64 pages)
{
	return div64_u64((plan->load[index] + pages) << 30, plan->capacity[index] ?: 1);
}

/* Those of @servers that have room for @pages. */
static u64 rswap_plan_roomy(const struct rswap_plan *plan, u64 servers, u32 pages)
{
	unsigned int index;

	rswap_for_each_index(index, servers) {
		if (plan->load[index] + pages > plan->capacity[index])
			servers &= ~BIT_ULL(index);
	}
	return servers;
}

/* The servers that region @i could still get. */
static u64 rswap_plan_open(const struct rswap_plan *plan, unsigned int i)
{
	return plan->servers & ~plan->regions[i].present & ~plan->regions[i].gains;
}

/* Gives region @i the emptiest of @servers. */
static void rswap_plan_give(struct rswap_plan *plan, unsigned int i, u64 servers)
{
	u32 pages = rswap_plan_pages(plan, i);
	unsigned int index, best = 0;
	u64 least = U64_MAX;

	rswap_for_each_index(index, servers) {
		u64 share = rswap_plan_share(plan, index, pages);

		if (share < least) {
			least = share;
			best = index;
		}
	}
	plan->regions[i].gains |= BIT_ULL(best);
	plan->load[best] += pages;
}

/* When only the servers that region @i is on have room, an earlier region may go there instead. */
static bool rswap_plan_trade(struct rswap_plan *plan, unsigned int i)
{
	u64 roomy = rswap_plan_roomy(plan, plan->servers, BIT(plan->map->region_shift));
	unsigned int other;

	for (other = 0; roomy && other < i; other++) {
		u64 offered = plan->regions[other].gains & rswap_plan_open(plan, i);

		if (!offered || !(roomy & rswap_plan_open(plan, other)))
			continue;

		offered &= -offered;
		rswap_plan_give(plan, other, roomy & rswap_plan_open(plan, other));
		plan->regions[other].gains &= ~offered;
		plan->load[__ffs64(offered)] -= rswap_plan_pages(plan, other);
		rswap_plan_give(plan, i, offered);
		return true;
	}
	return false;
}

static bool rswap_plan_place(struct rswap_plan *plan, unsigned int i)
{
	u64 servers = rswap_plan_roomy(plan, rswap_plan_open(plan, i), rswap_plan_pages(plan, i));

	if (!rswap_plan_free_homes(plan, i))
		return false;
	if (!servers)
		return rswap_plan_open(plan, i) && rswap_plan_trade(plan, i);
	rswap_plan_give(plan, i, servers);
	return true;
}

/* Finds homes for the regions that have too few: for all, or for those of the emptied server. */
void rswap_plan_complete(struct rswap_plan *plan)
{
	struct rswap_pool *pool = plan->pool;
	unsigned int i, wanted;

	for (i = 0; i < pool->map->nr_regions; i++) {
		if (plan->emptied && !(plan->regions[i].present & rswap_server_bit(plan->emptied)))
			continue;
		wanted = rswap_plan_wanted(pool, &pool->map->regions[i], plan->emptied);
		while (wanted && rswap_plan_place(plan, i))
			wanted--;
		plan->unplaced += (u64)wanted * rswap_plan_pages(plan, i);
		cond_resched();
	}
}

/* Counts in @quota how many homes each server should give up for @to, to even the shares. */
static void rswap_plan_even(struct rswap_plan *plan, unsigned int to, u16 quota[RSWAP_MAX_SERVERS])
{
	const s64 pages = BIT(plan->map->region_shift);
	unsigned int index, fullest, homes = div64_u64(plan->load[to] + pages - 1, pages);

	while (homes++ < plan->map->nr_regions && rswap_plan_roomy(plan, BIT_ULL(to), pages)) {
		u64 most = 0;

		fullest = to;
		rswap_for_each_index(index, plan->servers & ~BIT_ULL(to)) {
			if (plan->load[index] >= pages &&
			    rswap_plan_share(plan, index, -pages) >= most) {
				most = rswap_plan_share(plan, index, -pages);
				fullest = index;
			}
		}
		if (fullest == to || most < rswap_plan_share(plan, to, pages))
			break;
		plan->load[fullest] -= pages;
		plan->load[to] += pages;
		quota[fullest]++;
	}
}

/* Moves its share to a server that was added. From the top, so that other sessions can shrink. */
void rswap_plan_fill(struct rswap_plan *plan, const struct rswap_server *server)
{
	struct rswap_pool *pool = plan->pool;
	u16 quota[RSWAP_MAX_SERVERS] = {};
	unsigned int i, home;

	if (!(plan->servers & rswap_server_bit(server)))
		return;
	rswap_plan_even(plan, server->target->index, quota);

	for (i = pool->map->nr_regions; i--;) {
		const struct rswap_region *region = &pool->map->regions[i];
		u8 giver = 0;

		if (plan->regions[i].gains || plan->regions[i].present & rswap_server_bit(server) ||
		    region->leaving || !rswap_plan_free_homes(plan, i))
			continue;
		/* The lowest index, so that one server gives up a run of slots. */
		rswap_for_each_home(home, rswap_region_staying(region)) {
			unsigned int index = region->homes[home].target->index;

			if (quota[index] && (!giver || index < region->homes[giver].target->index))
				giver = home;
		}
		if (giver) {
			quota[region->homes[giver].target->index]--;
			plan->regions[i].gains = rswap_server_bit(server);
			plan->regions[i].gives_up = BIT(giver);
		}
	}
}

/* Whether a device of @pages fits on servers that have nothing of it yet. */
static bool rswap_plan_fits(const struct rswap_plan *plan, u64 pages)
{
	u64 total = 0, region_pages = BIT_ULL(rswap_region_shift(pages));
	unsigned int index;

	rswap_for_each_index(index, plan->servers)
		total += min(pages, round_down(plan->capacity[index], region_pages));
	return total >= pages * plan->pool->copies;
}

/* For an attach that does not fit: a size in pages that would. */
u64 rswap_plan_largest(const struct rswap_plan *plan)
{
	u64 fits = 0, too_large = plan->map->pages.count;

	while (too_large - fits > 1) {
		u64 pages = (fits + too_large) / 2;

		if (rswap_plan_fits(plan, pages))
			fits = pages;
		else
			too_large = pages;
	}
	return round_down(fits, BIT_ULL(rswap_region_shift(fits)));
}

static u64 rswap_slot_end(const struct rswap_pool *pool, const struct rswap_region *region,
			  unsigned int slot)
{
	return ((u64)slot << pool->map->region_shift) + rswap_region_pages(pool->map, region);
}

/* The least size of session that holds the server's homes. */
u64 rswap_server_needs(struct rswap_pool *pool, const struct rswap_server *server)
{
	const struct rswap_region *last = &pool->map->regions[pool->map->nr_regions - 1];
	unsigned int top = find_last_bit(server->slots, RSWAP_MAX_REGIONS);
	u8 home = rswap_region_homes_on(last, server->target);

	if (top == RSWAP_MAX_REGIONS)
		return 1;
	if (home && last->homes[__ffs(home)].slot == top)
		return rswap_slot_end(pool, last, top);
	return rswap_slot_end(pool, pool->map->regions, top);
}

/* The same with its new homes, which take the lowest free slots. */
u64 rswap_plan_size(const struct rswap_plan *plan, const struct rswap_server *server)
{
	struct rswap_pool *pool = plan->pool;
	u64 pages = rswap_server_needs(pool, server);
	unsigned int i, slot = 0;

	for (i = 0; i < pool->map->nr_regions; i++) {
		if (!(plan->regions[i].gains & rswap_server_bit(server)))
			continue;
		slot = find_next_zero_bit(server->slots, RSWAP_MAX_REGIONS, slot);
		pages = max(pages, rswap_slot_end(pool, &pool->map->regions[i], slot++));
	}
	return pages;
}

/* Enlarges the sessions. A server where that fails gets no home. */
void rswap_plan_reserve(struct rswap_plan *plan)
{
	struct rswap_pool *pool = plan->pool;
	u64 asked = 0, failed = 0;
	unsigned int index, i;

	rswap_for_each_index(index, plan->servers) {
		struct rswap_server *server = rswap_pool_server(pool, index);
		u64 pages = rswap_plan_size(plan, server);

		if (pages > server->target->pages) {
			rswap_server_call(server, RSWAP_INTENT_RESIZE, pages);
			asked |= BIT_ULL(index);
		}
	}

	rswap_for_each_index(index, asked) {
		struct rswap_server *server = rswap_pool_server(pool, index);

		server->oversized = rswap_server_result(server, false).err;
		if (server->oversized) {
			server->shunned_until = get_jiffies_64() + RSWAP_SHUN_TIME;
			failed |= BIT_ULL(index);
		}
	}

	for (i = 0; failed && i < pool->map->nr_regions; i++) {
		u64 lost = plan->regions[i].gains & failed;

		plan->unplaced += hweight64(lost) * (u64)rswap_plan_pages(plan, i);
		plan->regions[i].gains &= ~lost;
	}
}

void rswap_plan_commit(struct rswap_plan *plan)
{
	struct rswap_pool *pool = plan->pool;
	unsigned int i, index;

	for (i = 0; i < pool->map->nr_regions; i++) {
		struct rswap_region *region = &pool->map->regions[i];

		rswap_for_each_index(index, plan->regions[i].gains) {
			struct rswap_server *server = rswap_pool_server(pool, index);
			unsigned int slot = find_first_zero_bit(server->slots, RSWAP_MAX_REGIONS);

			__set_bit(slot, server->slots);
			rswap_map_add_home(region, server->target, slot, !pool->disk);
			WRITE_ONCE(region->leaving, region->leaving | plan->regions[i].gives_up);
		}
		cond_resched();
	}
	rswap_wake_all(pool->base);
}
