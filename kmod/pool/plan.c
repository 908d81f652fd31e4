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

#include "io/io.h"
#include "plan.h"

static_assert(RSWAP_MAX_SERVERS <= BITS_PER_LONG_LONG);

/* Long enough for the next plan to go without a server that has room and does not give it. */
#define RSWAP_SHUN_TIME	(10 * HZ)

static unsigned int rswap_repair_delay_ms = 5000;
module_param_named(repair_delay_ms, rswap_repair_delay_ms, uint, 0644);
MODULE_PARM_DESC(repair_delay_ms, "How long a server is down before others get its copies");

/* The device has one, set aside at the attach: swap may be waiting for its homes. */
int rswap_plan_init(struct rswap_device *dev)
{
	dev->plan = kvmalloc(struct_size(dev->plan, regions, dev->nr_regions), GFP_KERNEL);
	return dev->plan ? 0 : -ENOMEM;
}

struct rswap_plan *rswap_plan_begin(struct rswap_device *dev, const struct rswap_link *emptied)
{
	struct rswap_plan *plan = dev->plan;
	unsigned int i, home;

	lockdep_assert_held(&dev->placement_lock);

	memset(plan, 0, struct_size(plan, regions, dev->nr_regions));
	plan->dev = dev;
	plan->emptied = emptied;
	for (i = 0; i < dev->nr_regions; i++) {
		rswap_for_each_home(home, RSWAP_REMOTE_HOMES) {
			const struct rswap_link *link = dev->regions[i].homes[home].link;

			if (link)
				plan->regions[i].present |= BIT_ULL(link->index);
		}
	}
	return plan;
}

/* @link may get homes. Its server could add @available pages to the session. */
void rswap_plan_offer(struct rswap_plan *plan, const struct rswap_link *link, u64 available)
{
	plan->links |= BIT_ULL(link->index);
	plan->load[link->index] = (u64)bitmap_weight(link->slots, RSWAP_MAX_REGIONS)
				  << plan->dev->region_shift;
	plan->capacity[link->index] = READ_ONCE(link->granted) + available;
}

/* Asks the servers that could take homes how much room they have. */
void rswap_plan_survey(struct rswap_plan *plan)
{
	struct rswap_device *dev = plan->dev;
	struct rswap_link *link;
	unsigned int index;
	u64 asked = 0;

	rswap_for_each_link(link, dev) {
		if (link == plan->emptied || !rswap_link_reachable(link) ||
		    rswap_link_leaving(link) || !bitmap_empty(link->dirty, RSWAP_MAX_REGIONS) ||
		    time_before64(get_jiffies_64(), link->shunned_until))
			continue;
		rswap_link_call(link, RSWAP_INTENT_QUERY, 0);
		asked |= BIT_ULL(link->index);
	}

	rswap_for_each_index(index, asked) {
		struct rswap_dial_result result;

		link = rswap_device_link(dev, index);
		result = rswap_link_result(link, false);
		if (!result.err)
			rswap_plan_offer(plan, link, result.detail);
	}
}

/* How many new homes the region should get. */
unsigned int rswap_plan_wanted(const struct rswap_device *dev, const struct rswap_region *region,
			       const struct rswap_link *emptied)
{
	unsigned long delay = msecs_to_jiffies(READ_ONCE(rswap_repair_delay_ms));
	unsigned int home, count = 0;

	rswap_for_each_home(home, rswap_region_staying(region)) {
		struct rswap_link *link = region->homes[home].link;

		count += link != emptied &&
			 (rswap_link_reachable(link) || rswap_link_downtime(link) < delay);
	}
	return dev->copies - min(count, dev->copies);
}

static unsigned int rswap_plan_free_homes(const struct rswap_plan *plan, unsigned int i)
{
	const struct rswap_plan_region *region = &plan->regions[i];

	return rswap_nr_homes(plan->dev) - 1 - hweight64(region->present | region->gains);
}

static u32 rswap_plan_pages(const struct rswap_plan *plan, unsigned int i)
{
	return rswap_region_pages(plan->dev, &plan->dev->regions[i]);
}

/* The share of its capacity that a link would have in use with @pages more, or fewer. */
static u64 rswap_plan_share(const struct rswap_plan *plan, unsigned int index, s64 pages)
{
	return div64_u64((plan->load[index] + pages) << 30, plan->capacity[index] ?: 1);
}

/* Those of @links that have room for @pages. */
static u64 rswap_plan_roomy(const struct rswap_plan *plan, u64 links, u32 pages)
{
	unsigned int index;

	rswap_for_each_index(index, links) {
		if (plan->load[index] + pages > plan->capacity[index])
			links &= ~BIT_ULL(index);
	}
	return links;
}

/* The links that region @i could still get. */
static u64 rswap_plan_open(const struct rswap_plan *plan, unsigned int i)
{
	return plan->links & ~plan->regions[i].present & ~plan->regions[i].gains;
}

/* Gives region @i the emptiest of @links. */
static void rswap_plan_give(struct rswap_plan *plan, unsigned int i, u64 links)
{
	u32 pages = rswap_plan_pages(plan, i);
	unsigned int index, best = 0;
	u64 least = U64_MAX;

	rswap_for_each_index(index, links) {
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
	u64 roomy = rswap_plan_roomy(plan, plan->links, BIT(plan->dev->region_shift));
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
	u64 links = rswap_plan_roomy(plan, rswap_plan_open(plan, i), rswap_plan_pages(plan, i));

	if (!rswap_plan_free_homes(plan, i))
		return false;
	if (!links)
		return rswap_plan_open(plan, i) && rswap_plan_trade(plan, i);
	rswap_plan_give(plan, i, links);
	return true;
}

/* Finds homes for the regions that have too few: for all, or for those of the emptied link. */
void rswap_plan_complete(struct rswap_plan *plan)
{
	struct rswap_device *dev = plan->dev;
	unsigned int i, wanted;

	for (i = 0; i < dev->nr_regions; i++) {
		if (plan->emptied && !(plan->regions[i].present & BIT_ULL(plan->emptied->index)))
			continue;
		wanted = rswap_plan_wanted(dev, &dev->regions[i], plan->emptied);
		while (wanted && rswap_plan_place(plan, i))
			wanted--;
		plan->unplaced += (u64)wanted * rswap_plan_pages(plan, i);
		cond_resched();
	}
}

/* Counts in @quota how many homes each link should give up for @to, to even the shares. */
static void rswap_plan_even(struct rswap_plan *plan, unsigned int to, u16 quota[RSWAP_MAX_SERVERS])
{
	const s64 pages = BIT(plan->dev->region_shift);
	unsigned int index, fullest, homes = div64_u64(plan->load[to] + pages - 1, pages);

	for (; homes < plan->dev->nr_regions && rswap_plan_roomy(plan, BIT_ULL(to), pages); homes++) {
		u64 most = 0;

		fullest = to;
		rswap_for_each_index(index, plan->links & ~BIT_ULL(to)) {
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

/* Moves its share to a link that was added. From the top, so that other sessions can shrink. */
void rswap_plan_fill(struct rswap_plan *plan, const struct rswap_link *link)
{
	struct rswap_device *dev = plan->dev;
	u16 quota[RSWAP_MAX_SERVERS] = {};
	unsigned int i, home;

	if (!(plan->links & BIT_ULL(link->index)))
		return;
	rswap_plan_even(plan, link->index, quota);

	for (i = dev->nr_regions; i--;) {
		const struct rswap_region *region = &dev->regions[i];
		u8 giver = 0;

		if (plan->regions[i].gains || plan->regions[i].present & BIT_ULL(link->index) ||
		    region->leaving || !rswap_plan_free_homes(plan, i))
			continue;
		/* The lowest index, so that one link gives up a run of slots. */
		rswap_for_each_home(home, rswap_region_staying(region)) {
			unsigned int index = region->homes[home].link->index;

			if (quota[index] && (!giver || index < region->homes[giver].link->index))
				giver = home;
		}
		if (giver) {
			quota[region->homes[giver].link->index]--;
			plan->regions[i].gains = BIT_ULL(link->index);
			plan->regions[i].gives_up = BIT(giver);
		}
	}
}

/* Whether a device of @pages fits on servers that have nothing of it yet. */
static bool rswap_plan_fits(const struct rswap_plan *plan, u64 pages)
{
	u64 total = 0, region_pages = BIT_ULL(rswap_region_shift(pages));
	unsigned int index;

	rswap_for_each_index(index, plan->links)
		total += min(pages, round_down(plan->capacity[index], region_pages));
	return total >= pages * plan->dev->copies;
}

/* For an attach that does not fit: a size in pages that would. */
u64 rswap_plan_largest(const struct rswap_plan *plan)
{
	u64 fits = 0, too_large = plan->dev->pages.count;

	while (too_large - fits > 1) {
		u64 pages = (fits + too_large) / 2;

		if (rswap_plan_fits(plan, pages))
			fits = pages;
		else
			too_large = pages;
	}
	return round_down(fits, BIT_ULL(rswap_region_shift(fits)));
}

static u64 rswap_slot_end(const struct rswap_device *dev, const struct rswap_region *region,
			  unsigned int slot)
{
	return ((u64)slot << dev->region_shift) + rswap_region_pages(dev, region);
}

/* The least size of session that holds the link's homes. */
u64 rswap_link_needs(struct rswap_device *dev, const struct rswap_link *link)
{
	const struct rswap_region *last = &dev->regions[dev->nr_regions - 1];
	unsigned int top = find_last_bit(link->slots, RSWAP_MAX_REGIONS);
	u8 home = rswap_region_homes_on(last, link);

	if (top == RSWAP_MAX_REGIONS)
		return 1;
	return rswap_slot_end(dev, home && last->homes[__ffs(home)].slot == top ? last : dev->regions,
			      top);
}

/* The same with its new homes, which take the lowest free slots. */
u64 rswap_plan_size(const struct rswap_plan *plan, const struct rswap_link *link)
{
	struct rswap_device *dev = plan->dev;
	u64 pages = rswap_link_needs(dev, link);
	unsigned int i, slot = 0;

	for (i = 0; i < dev->nr_regions; i++) {
		if (!(plan->regions[i].gains & BIT_ULL(link->index)))
			continue;
		slot = find_next_zero_bit(link->slots, RSWAP_MAX_REGIONS, slot);
		pages = max(pages, rswap_slot_end(dev, &dev->regions[i], slot++));
	}
	return pages;
}

/* Enlarges the sessions. A link where that fails gets no home. */
void rswap_plan_reserve(struct rswap_plan *plan)
{
	struct rswap_device *dev = plan->dev;
	u64 asked = 0, failed = 0;
	unsigned int index, i;

	rswap_for_each_index(index, plan->links) {
		struct rswap_link *link = rswap_device_link(dev, index);
		u64 pages = rswap_plan_size(plan, link);

		if (pages > link->pages) {
			rswap_link_call(link, RSWAP_INTENT_RESIZE, pages);
			asked |= BIT_ULL(index);
		}
	}

	rswap_for_each_index(index, asked) {
		struct rswap_link *link = rswap_device_link(dev, index);

		link->oversized = rswap_link_result(link, false).err;
		if (link->oversized) {
			link->shunned_until = get_jiffies_64() + RSWAP_SHUN_TIME;
			failed |= BIT_ULL(index);
		}
	}

	for (i = 0; failed && i < dev->nr_regions; i++) {
		u64 lost = plan->regions[i].gains & failed;

		plan->unplaced += hweight64(lost) * (u64)rswap_plan_pages(plan, i);
		plan->regions[i].gains &= ~lost;
	}
}

void rswap_plan_commit(struct rswap_plan *plan)
{
	struct rswap_device *dev = plan->dev;
	unsigned int i, index;

	for (i = 0; i < dev->nr_regions; i++) {
		struct rswap_region *region = &dev->regions[i];

		rswap_for_each_index(index, plan->regions[i].gains) {
			struct rswap_link *link = rswap_device_link(dev, index);

			rswap_region_add_home(dev, region, link,
					    find_first_zero_bit(link->slots, RSWAP_MAX_REGIONS));
			WRITE_ONCE(region->leaving, region->leaving | plan->regions[i].gives_up);
		}
		cond_resched();
	}
	rswap_io_wake_all(dev);
}
