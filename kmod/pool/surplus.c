// SPDX-License-Identifier: GPL-2.0
/*
 * Giving back what is not needed: homes beyond the copies, the pages that they
 * leave on a server, and the room. The placement lock is held throughout.
 */
#include "io/io.h"
#include "plan.h"

/* A server whose connections have just broken may turn out to have restarted. */
static bool rswap_homes_certain(const struct rswap_region *region, u8 homes)
{
	struct rswap_lane *lane;
	unsigned int home;

	rswap_for_each_home(home, homes) {
		rswap_for_each_lane(lane, region->homes[home].link) {
			if (!READ_ONCE(lane->up))
				return false;
		}
	}
	return true;
}

/* The region is locked. Clears @done if it has to be asked again soon. */
static u8 rswap_surplus_homes(struct rswap_device *dev, struct rswap_region *region, bool *done)
{
	u8 remote = region->live & RSWAP_REMOTE_HOMES, reachable = rswap_region_reachable(dev, region);
	u8 good = rswap_region_staying(region) & reachable & region->synced;
	unsigned int home;
	u8 surplus = 0;

	if (hweight8(good) >= dev->copies) {
		while (hweight8(good) > dev->copies)
			good &= ~BIT(__fls(good));
		if (remote == good || rswap_homes_certain(region, good))
			return remote & ~good;
		*done = false;
		return 0;
	}

	rswap_for_each_home(home, remote) {
		if (region->homes[home].link->role == RSWAP_ROLE_ABANDONED ||
		    rswap_link_shut_out(region->homes[home].link))
			surplus |= BIT(home);
	}

	/* A server that is away may come back, unless its place is needed for one that is here. */
	if (hweight8(remote) == rswap_nr_homes(dev) - 1 && reachable & region->synced &&
	    remote & ~reachable && !surplus)
		surplus = BIT(__fls(remote & ~reachable));
	return surplus;
}

/* Drops the homes that are not needed. Returns false if some have to wait a moment. */
static bool rswap_surplus_drop(struct rswap_device *dev)
{
	struct rswap_region *region;
	bool done = true;

	rswap_for_each_region(region, dev) {
		u8 surplus;

		spin_lock_bh(&region->lock);
		surplus = rswap_surplus_homes(dev, region, &done);
		region->live &= ~surplus;
		region->scanning &= ~surplus;
		WRITE_ONCE(region->synced, region->synced & ~surplus);
		WRITE_ONCE(region->leaving, region->leaving & ~surplus);
		spin_unlock_bh(&region->lock);

		done &= rswap_region_sweep(dev, region);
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

/* Always on one lane: a try that got no answer is fenced off before the next gets one. */
static bool rswap_surplus_wipe(struct rswap_link *link, u64 first, u64 end)
{
	struct rswap_lane *lane = rswap_link_write_lane(link, 0);
	struct rswap_wipe wipe = { .part = { .op = RSWAP_OP_FREE, .end = rswap_wipe_end } };

	init_completion(&wipe.done);
	for (; first < end && !wipe.err; first += wipe.part.span) {
		wipe.part.first = first;
		wipe.part.span = min_t(u64, end - first, RSWAP_MAX_FREE_PAGES);
		if (!rswap_lane_queue(lane, &wipe.part))
			return false;
		rswap_send_kick(lane, true);
		wait_for_completion(&wipe.done);
	}
	return !wipe.err;
}

/* Frees what former homes left on the server, and shrinks the session. Returns if it could. */
static bool rswap_surplus_tidy(struct rswap_device *dev, struct rswap_link *link)
{
	u64 needs = rswap_link_needs(dev, link);
	unsigned int first, end;

	/* Before the resize, which would do that too, but with every lane held up. */
	for_each_set_bitrange(first, end, link->dirty, RSWAP_MAX_REGIONS) {
		if (!rswap_link_reachable(link))
			break;
		if (!rswap_surplus_wipe(link, (u64)first << dev->region_shift,
					min((u64)end << dev->region_shift, link->pages)))
			return false;
		bitmap_clear(link->dirty, first, end - first);
	}

	if (needs < link->pages) {
		/* Those slots come back only by a resize, which fences every lane. */
		first = DIV_ROUND_UP_ULL(needs, BIT(dev->region_shift));
		bitmap_clear(link->dirty, first, RSWAP_MAX_REGIONS - first);
		WRITE_ONCE(link->pages, needs);
		link->oversized = true;
	}
	if (!rswap_link_reachable(link))
		return true;

	/* Not for each region that moves: every resize costs a redial. */
	if (link->oversized && !dev->repair_left) {
		rswap_link_call(link, RSWAP_INTENT_RESIZE, link->pages);
		link->oversized = rswap_link_result(link, false).err;
	}
	return !link->oversized;
}

/* Gives back all that is not needed. Returns false if some has to wait a moment. */
bool rswap_surplus_clear(struct rswap_device *dev)
{
	bool done = rswap_surplus_drop(dev);
	struct rswap_link *link;

	rswap_for_each_link(link, dev) {
		if (!rswap_link_leaving(link))
			done &= rswap_surplus_tidy(dev, link);
	}
	return done;
}
