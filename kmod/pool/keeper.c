// SPDX-License-Identifier: GPL-2.0
/*
 * The keeper works towards one goal: each region has as many up-to-date homes as
 * there should be copies, on servers that are there to stay, and no others. It
 * has no memory of why that is not so, and serves repair, add and drain alike.
 */
#include <linux/sched/mm.h>

#include "io/io.h"
#include "plan.h"
#include "repair.h"

/* Asking every server for room is not done at each pass. */
#define RSWAP_PLAN_INTERVAL	(3 * HZ)
#define RSWAP_KEEPER_MIN_PAUSE	(HZ / 4)
#define RSWAP_KEEPER_MAX_PAUSE	(8 * HZ)

/* Any context. */
void rswap_device_changed(struct rswap_device *dev)
{
	if (rswap_device_closed(dev))
		return;
	queue_work(dev->io_wq, &dev->health.update_work);
	mod_delayed_work(dev->keeper_wq, &dev->keeper_work, 0);
}

/* The links that have a home which is not up to date, or is on its way out. */
static u64 rswap_keeper_unsettled(struct rswap_device *dev)
{
	struct rswap_region *region;
	unsigned int home;
	u64 links = 0;

	rswap_for_each_region(region, dev) {
		rswap_for_each_home(home, region->live & RSWAP_REMOTE_HOMES) {
			if (region->leaving || !(READ_ONCE(region->synced) & BIT(home)))
				links |= BIT_ULL(region->homes[home].link->index);
		}
	}
	return links;
}

/* Returns false if something is left for a later pass. */
static bool rswap_keeper_tend_links(struct rswap_device *dev)
{
	u64 unsettled = rswap_keeper_unsettled(dev);
	struct rswap_link *link;
	bool done = true;

	rswap_for_each_link(link, dev) {
		if (rswap_link_leaving(link) && bitmap_empty(link->slots, RSWAP_MAX_REGIONS))
			rswap_servers_remove(dev, link);
	}
	rswap_for_each_link(link, dev) {
		if (link->role == RSWAP_ROLE_FILLING &&
		    (!(unsettled & BIT_ULL(link->index)) || !rswap_link_reachable(link)))
			WRITE_ONCE(link->role, RSWAP_ROLE_MEMBER);
		done &= rswap_link_reachable(link) && link->role == RSWAP_ROLE_MEMBER;
	}
	return done;
}

/* Finds homes for the copies that are missing. Returns false if some still are. */
static bool rswap_keeper_place(struct rswap_device *dev)
{
	struct rswap_plan *plan;
	struct rswap_region *region;
	bool wanted = false;

	rswap_for_each_region(region, dev) {
		/* A home that was to make way stays, if its heir is lost. */
		if (region->leaving && rswap_plan_wanted(dev, region, NULL))
			WRITE_ONCE(region->leaving, 0);
		wanted |= rswap_plan_wanted(dev, region, NULL);
	}
	if (!wanted) {
		WRITE_ONCE(dev->cramped, false);
		return true;
	}
	if (time_before64(get_jiffies_64(), dev->next_plan))
		return false;

	plan = rswap_plan_begin(dev, NULL);
	rswap_plan_survey(plan);
	rswap_plan_complete(plan);
	rswap_plan_reserve(plan);
	rswap_plan_commit(plan);

	WRITE_ONCE(dev->cramped, !!plan->unplaced);
	if (plan->unplaced)
		dev->next_plan = get_jiffies_64() + RSWAP_PLAN_INTERVAL;
	return !dev->cramped;
}

/* Returns the time until the next pass, or -1 if only a change calls for one. */
static long rswap_keeper_pass(struct rswap_device *dev)
{
	bool done = rswap_surplus_clear(dev);

	/* Before a link is removed: that takes locks whose holders may be waiting for swap. */
	done &= rswap_keeper_place(dev);
	done &= rswap_keeper_tend_links(dev);
	rswap_health_update(dev);

	switch (rswap_repair(dev)) {
	case RSWAP_REPAIR_MORE:
		dev->keeper_pause = 0;
		return 0;
	case RSWAP_REPAIR_STARTED:
		dev->keeper_pause = 0;
		return RSWAP_KEEPER_MIN_PAUSE;
	case RSWAP_REPAIR_STUCK:
		/* Each try reads the tables of those regions. */
		dev->keeper_pause = clamp_t(unsigned long, 2 * dev->keeper_pause,
					    RSWAP_KEEPER_MIN_PAUSE, RSWAP_KEEPER_MAX_PAUSE);
		return dev->keeper_pause;
	default:
		dev->keeper_pause = 0;
		return done ? -1 : RSWAP_KEEPER_MIN_PAUSE;
	}
}

static void rswap_keeper_work(struct work_struct *work)
{
	struct rswap_device *dev = container_of(work, struct rswap_device, keeper_work.work);
	unsigned int noio = memalloc_noio_save();
	long pause = -1;

	mutex_lock(&dev->placement_lock);
	if (!rswap_device_closed(dev) && dev->disk)
		pause = rswap_keeper_pass(dev);
	mutex_unlock(&dev->placement_lock);
	memalloc_noio_restore(noio);

	if (pause >= 0)
		queue_delayed_work(dev->keeper_wq, &dev->keeper_work, pause);
}

static void rswap_keeper_none_lost(struct rswap_pages *pages)
{
	rswap_device_changed(container_of(pages, struct rswap_device, pages));
}

void rswap_keeper_init(struct rswap_device *dev)
{
	dev->pages.none_lost = rswap_keeper_none_lost;
	mutex_init(&dev->placement_lock);
	INIT_DELAYED_WORK(&dev->keeper_work, rswap_keeper_work);
	dev->next_plan = get_jiffies_64();
}
