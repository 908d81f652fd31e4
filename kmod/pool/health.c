// SPDX-License-Identifier: GPL-2.0
/*
 * The device's state, and the reason for it in words. The reason holds no
 * running figure, so that each change is worth a log line and a uevent.
 */
#include "base/trace.h"
#include "internal.h"
#include "mm/slots.h"
#include "mm/stall.h"

#define RSWAP_HEALTH_TICK	(HZ / 4)

const char *const rswap_state_names[] = {
	[RSWAP_STATE_OK] = "ok",
	[RSWAP_STATE_DEGRADED] = "degraded",
	[RSWAP_STATE_STALLED] = "stalled",
};

static __printf(2, 3) void rswap_reason_add(struct rswap_condition *cond, const char *fmt, ...)
{
	size_t len = *cond->reason ? strlcat(cond->reason, "; ", RSWAP_REASON_LEN) : 0;
	va_list args;

	if (len >= RSWAP_REASON_LEN)
		return;
	va_start(args, fmt);
	vsnprintf(cond->reason + len, RSWAP_REASON_LEN - len, fmt, args);
	va_end(args);
}

/* Returns its state. Sets @behind if it waits for repair, and @homeless if it takes no write. */
static enum rswap_state rswap_region_state(struct rswap_pool *pool, struct rswap_region *region,
					   bool *behind, bool *homeless)
{
	enum rswap_state state = RSWAP_STATE_OK;
	u8 reachable, good, kept;

	spin_lock_bh(&region->lock);
	reachable = rswap_region_reachable(region);
	good = reachable & region->synced;
	/* A home that writes leave out is up to date only until the next. */
	kept = good & rswap_region_writable(region);
	*homeless |= !reachable;
	if (!good && (!reachable || reachable != region->live)) {
		state = RSWAP_STATE_STALLED;
	} else if (hweight8(kept & RSWAP_REMOTE_HOMES) < pool->copies ||
		   region->live & ~good & BIT(RSWAP_SPILL_HOME)) {
		state = RSWAP_STATE_DEGRADED;
		*behind |= reachable != kept;
	}
	spin_unlock_bh(&region->lock);
	return state;
}

static void rswap_reason_add_servers(struct rswap_pool *pool, struct rswap_condition *cond)
{
	char trouble[RSWAP_TROUBLE_LEN];
	struct rswap_server *server;
	unsigned int down = 0, slow = 0;

	rswap_for_each_server(server, pool) {
		if (server->target->ops->trouble(server->target, trouble) && ++down <= 2)
			rswap_reason_add(cond, "%s %s", server->target->name, trouble);
	}
	if (down > 2)
		rswap_reason_add(cond, "%u servers are down in all", down);

	rswap_for_each_server(server, pool) {
		if (rswap_target_slow(server->target) && ++slow <= 2)
			rswap_reason_add(cond, "%s is slow", server->target->name);
	}
	if (slow > 2)
		rswap_reason_add(cond, "%u servers are slow in all", slow);

	rswap_for_each_server(server, pool) {
		if (READ_ONCE(server->target->restarted) && cond->state == RSWAP_STATE_OK)
			WRITE_ONCE(server->target->restarted, false);
		if (READ_ONCE(server->target->restarted) && rswap_server_reachable(server))
			rswap_reason_add(cond, "%s has restarted", server->target->name);
		if (rswap_server_leaving(server))
			rswap_reason_add(cond, "draining %s", server->target->name);
		if (READ_ONCE(server->role) == RSWAP_ROLE_FILLING)
			rswap_reason_add(cond, "filling %s", server->target->name);
	}
}

static void rswap_health_find(struct rswap_pool *pool, struct rswap_condition *cond)
{
	bool lost = atomic_long_read(&pool->map->pages.lost) > 0, behind = false, spoiled = false;
	struct rswap_target *spill = pool->map->spill;
	char trouble[RSWAP_TROUBLE_LEN];
	struct rswap_region *region;
	bool homeless = false;
	int cookie;

	if (rswap_closed(pool->base)) {
		cond->state = RSWAP_STATE_STALLED;
		rswap_reason_add(cond, "detached by force; all I/O fails until it is closed");
		return;
	}

	cond->state = lost ? RSWAP_STATE_DEGRADED : RSWAP_STATE_OK;
	rswap_for_each_region(region, pool->map) {
		enum rswap_state state = rswap_region_state(pool, region, &behind, &homeless);

		cond->state = max(cond->state, state);
		spoiled |= READ_ONCE(region->spoiled) &&
			   READ_ONCE(region->synced) != READ_ONCE(region->live);
	}
	WRITE_ONCE(pool->base->blocks_writes, homeless);

	cookie = srcu_read_lock(&pool->map->targets.srcu);
	rswap_reason_add_servers(pool, cond);
	srcu_read_unlock(&pool->map->targets.srcu, cookie);

	if (spill && spill->ops->trouble(spill, trouble))
		rswap_reason_add(cond, "the spill device %s %s", spill->name, trouble);
	if (lost)
		rswap_reason_add(cond, "pages are lost");
	if (spoiled)
		rswap_reason_add(cond, "some pages have no good copy to move");
	if (behind)
		rswap_reason_add(cond, "copies are being rebuilt");
	if (cond->state != RSWAP_STATE_OK && READ_ONCE(pool->cramped))
		rswap_reason_add(cond, "no other server has room");
}

static void rswap_health_tell(struct rswap_pool *pool)
{
	struct rswap_health *health = &pool->health;
	const struct rswap_condition *cond = &health->condition;

	trace_rswap_state(pool->base, rswap_state_names[cond->state], cond->reason);
	if (cond->state == RSWAP_STATE_OK)
		rswap_log(info, pool->base, "ok%s%s", *cond->reason ? ": " : "", cond->reason);
	else
		rswap_log(warn, pool->base, "%s: %s", rswap_state_names[cond->state], cond->reason);

	/* A uevent takes memory, which may have to wait for this very device. */
	if (kfifo_is_full(&health->events))
		kfifo_skip(&health->events);
	kfifo_in(&health->events, cond, 1);
	queue_work(system_dfl_wq, &health->event_work);
}

/* Looks at the device as it is now, and tells of a change. May sleep. */
void rswap_health_read(struct rswap_pool *pool, struct rswap_condition *cond)
{
	struct rswap_health *health = &pool->health;

	memset(cond, 0, sizeof(*cond));
	mutex_lock(&health->lock);
	if (health->reporting) {
		rswap_health_find(pool, cond);
		if (cond->state != health->condition.state ||
		    strcmp(cond->reason, health->condition.reason)) {
			health->condition = *cond;
			WRITE_ONCE(pool->base->stalled, cond->state == RSWAP_STATE_STALLED);
			rswap_health_tell(pool);
		}
	}
	mutex_unlock(&health->lock);
}

void rswap_health_update(struct rswap_pool *pool)
{
	struct rswap_condition cond;

	rswap_health_read(pool, &cond);
}

static void rswap_health_update_work(struct work_struct *work)
{
	rswap_health_update(container_of(work, struct rswap_pool, health.update_work));
}

static void rswap_health_event_work(struct work_struct *work)
{
	struct rswap_pool *pool = container_of(work, struct rswap_pool, health.event_work);
	char state[32], reason[RSWAP_REASON_LEN + 16];
	char *words[3] = { state, reason };
	struct rswap_condition cond;
	bool more;

	for (;;) {
		mutex_lock(&pool->health.lock);
		more = kfifo_out(&pool->health.events, &cond, 1);
		mutex_unlock(&pool->health.lock);
		if (!more)
			break;

		snprintf(state, sizeof(state), "RSWAP_STATE=%s", rswap_state_names[cond.state]);
		snprintf(reason, sizeof(reason), "RSWAP_REASON=%s", cond.reason);
		kobject_uevent_env(&disk_to_dev(pool->disk)->kobj, KOBJ_CHANGE, words);
	}
}

/* Keeps mm/ informed, for as long as the device is open to I/O. */
static void rswap_health_tick_work(struct work_struct *work)
{
	struct rswap_pool *pool = container_of(work, struct rswap_pool, health.tick_work.work);

	if (rswap_closed(pool->base))
		return;
	if (rswap_queue_swaps(pool->q) && rswap_blocks_writes(pool->base))
		rswap_stall_goes_on(pool->base->timeout_ms);
	else if (rswap_queue_swaps(pool->q))
		rswap_slots_suspect(atomic_long_read(&pool->map->pages.lost));
	queue_delayed_work(pool->base->wq, &pool->health.tick_work, RSWAP_HEALTH_TICK);
}

void rswap_health_init(struct rswap_pool *pool)
{
	mutex_init(&pool->health.lock);
	INIT_KFIFO(pool->health.events);
	INIT_WORK(&pool->health.update_work, rswap_health_update_work);
	INIT_WORK(&pool->health.event_work, rswap_health_event_work);
	INIT_DELAYED_WORK(&pool->health.tick_work, rswap_health_tick_work);
}

static void rswap_health_set_reporting(struct rswap_pool *pool, bool reporting)
{
	mutex_lock(&pool->health.lock);
	pool->health.reporting = reporting;
	mutex_unlock(&pool->health.lock);
}

void rswap_health_start(struct rswap_pool *pool)
{
	rswap_health_set_reporting(pool, true);
	queue_delayed_work(pool->base->wq, &pool->health.tick_work, RSWAP_HEALTH_TICK);
}

void rswap_health_stop(struct rswap_pool *pool)
{
	rswap_health_set_reporting(pool, false);
	cancel_delayed_work_sync(&pool->health.tick_work);
	flush_work(&pool->health.event_work);
}
