// SPDX-License-Identifier: GPL-2.0
/*
 * The device's state, and the reason for it in words. The reason holds no
 * running figure, so that each change is worth a log line and a uevent.
 */
#include "map/region.h"
#include "target/spill.h"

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
static enum rswap_state rswap_region_state(struct rswap_device *dev, struct rswap_region *region,
					 bool *behind, bool *homeless)
{
	enum rswap_state state = RSWAP_STATE_OK;
	u8 reachable, good, kept;

	spin_lock_bh(&region->lock);
	reachable = rswap_region_reachable(dev, region);
	good = reachable & region->synced;
	/* A home that writes leave out is up to date only until the next. */
	kept = good & rswap_region_writable(dev, region);
	*homeless |= !reachable;
	if (!good && (!reachable || reachable != region->live)) {
		state = RSWAP_STATE_STALLED;
	} else if (hweight8(kept & RSWAP_REMOTE_HOMES) < dev->copies ||
		   region->live & ~good & BIT(RSWAP_SPILL_HOME)) {
		state = RSWAP_STATE_DEGRADED;
		*behind |= reachable != kept;
	}
	spin_unlock_bh(&region->lock);
	return state;
}

static void rswap_reason_add_links(struct rswap_device *dev, struct rswap_condition *cond)
{
	char trouble[RSWAP_TROUBLE_LEN];
	struct rswap_link *link;
	unsigned int down = 0, slow = 0;

	rswap_for_each_link(link, dev) {
		if (rswap_link_trouble(link, trouble) && ++down <= 2)
			rswap_reason_add(cond, "%pISpc %s", &link->address, trouble);
	}
	if (down > 2)
		rswap_reason_add(cond, "%u servers are down in all", down);

	rswap_for_each_link(link, dev) {
		if (rswap_link_slow(link) && rswap_link_reachable(link) && ++slow <= 2)
			rswap_reason_add(cond, "%pISpc is slow", &link->address);
	}
	if (slow > 2)
		rswap_reason_add(cond, "%u servers are slow in all", slow);

	rswap_for_each_link(link, dev) {
		if (READ_ONCE(link->restarted) && cond->state == RSWAP_STATE_OK)
			WRITE_ONCE(link->restarted, false);
		if (READ_ONCE(link->restarted) && rswap_link_reachable(link))
			rswap_reason_add(cond, "%pISpc has restarted", &link->address);
		if (rswap_link_leaving(link))
			rswap_reason_add(cond, "draining %pISpc", &link->address);
		if (READ_ONCE(link->role) == RSWAP_ROLE_FILLING)
			rswap_reason_add(cond, "filling %pISpc", &link->address);
	}
}

static void rswap_health_find(struct rswap_device *dev, struct rswap_condition *cond)
{
	bool lost = atomic_long_read(&dev->pages.lost) > 0, behind = false, spoiled = false;
	enum rswap_spill_state spill = dev->spill ? READ_ONCE(dev->spill->state) : RSWAP_SPILL_UP;
	struct rswap_region *region;
	bool homeless = false;
	int cookie;

	if (rswap_device_closed(dev)) {
		cond->state = RSWAP_STATE_STALLED;
		rswap_reason_add(cond, "detached by force; all I/O fails until it is closed");
		return;
	}

	cond->state = lost ? RSWAP_STATE_DEGRADED : RSWAP_STATE_OK;
	rswap_for_each_region(region, dev) {
		cond->state = max(cond->state, rswap_region_state(dev, region, &behind, &homeless));
		spoiled |= READ_ONCE(region->spoiled) &&
			   READ_ONCE(region->synced) != READ_ONCE(region->live);
	}
	WRITE_ONCE(dev->health.blocks_writes, homeless);

	cookie = srcu_read_lock(&dev->srcu);
	rswap_reason_add_links(dev, cond);
	srcu_read_unlock(&dev->srcu, cookie);

	if (spill != RSWAP_SPILL_UP)
		rswap_reason_add(cond, "the spill device %pg %s", dev->spill->bdev,
				 spill == RSWAP_SPILL_SILENT ? "does not answer" : "fails writes");
	if (lost)
		rswap_reason_add(cond, "pages are lost");
	if (spoiled)
		rswap_reason_add(cond, "some pages have no good copy to move");
	if (behind)
		rswap_reason_add(cond, "copies are being rebuilt");
	if (cond->state != RSWAP_STATE_OK && READ_ONCE(dev->cramped))
		rswap_reason_add(cond, "no other server has room");
}

static void rswap_health_tell(struct rswap_device *dev)
{
	struct rswap_health *health = &dev->health;
	const struct rswap_condition *cond = &health->condition;

	if (cond->state == RSWAP_STATE_OK)
		rswap_log(info, dev, "ok%s%s", *cond->reason ? ": " : "", cond->reason);
	else
		rswap_log(warn, dev, "%s: %s", rswap_state_names[cond->state], cond->reason);

	/* A uevent takes memory, which may have to wait for this very device. */
	if (kfifo_is_full(&health->events))
		kfifo_skip(&health->events);
	kfifo_in(&health->events, cond, 1);
	queue_work(system_dfl_wq, &health->event_work);
}

/* Looks at the device as it is now, and tells of a change. May sleep. */
void rswap_health_read(struct rswap_device *dev, struct rswap_condition *cond)
{
	struct rswap_health *health = &dev->health;

	memset(cond, 0, sizeof(*cond));
	mutex_lock(&health->lock);
	if (health->reporting) {
		rswap_health_find(dev, cond);
		if (cond->state != health->condition.state ||
		    strcmp(cond->reason, health->condition.reason)) {
			WRITE_ONCE(health->condition.state, cond->state);
			strscpy(health->condition.reason, cond->reason, RSWAP_REASON_LEN);
			rswap_health_tell(dev);
		}
	}
	mutex_unlock(&health->lock);
}

void rswap_health_update(struct rswap_device *dev)
{
	struct rswap_condition cond;

	rswap_health_read(dev, &cond);
}

bool rswap_health_stalled(const struct rswap_device *dev)
{
	return READ_ONCE(dev->health.condition.state) == RSWAP_STATE_STALLED;
}

/* A device that is closed fails them at once. */
bool rswap_health_blocks_writes(const struct rswap_device *dev)
{
	return READ_ONCE(dev->health.blocks_writes) && !rswap_device_closed(dev);
}

static void rswap_health_update_work(struct work_struct *work)
{
	rswap_health_update(container_of(work, struct rswap_device, health.update_work));
}

static void rswap_health_event_work(struct work_struct *work)
{
	struct rswap_device *dev = container_of(work, struct rswap_device, health.event_work);
	char state[32], reason[RSWAP_REASON_LEN + 16];
	char *words[3] = { state, reason };
	struct rswap_condition cond;
	bool more;

	for (;;) {
		mutex_lock(&dev->health.lock);
		more = kfifo_out(&dev->health.events, &cond, 1);
		mutex_unlock(&dev->health.lock);
		if (!more)
			break;

		snprintf(state, sizeof(state), "RSWAP_STATE=%s", rswap_state_names[cond.state]);
		snprintf(reason, sizeof(reason), "RSWAP_REASON=%s", cond.reason);
		kobject_uevent_env(&disk_to_dev(dev->disk)->kobj, KOBJ_CHANGE, words);
	}
}

void rswap_health_init(struct rswap_device *dev)
{
	mutex_init(&dev->health.lock);
	INIT_KFIFO(dev->health.events);
	INIT_WORK(&dev->health.update_work, rswap_health_update_work);
	INIT_WORK(&dev->health.event_work, rswap_health_event_work);
}

static void rswap_health_set_reporting(struct rswap_device *dev, bool reporting)
{
	mutex_lock(&dev->health.lock);
	dev->health.reporting = reporting;
	mutex_unlock(&dev->health.lock);
}

void rswap_health_start(struct rswap_device *dev)
{
	rswap_health_set_reporting(dev, true);
}

void rswap_health_stop(struct rswap_device *dev)
{
	rswap_health_set_reporting(dev, false);
	flush_work(&dev->health.event_work);
}
