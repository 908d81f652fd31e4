// SPDX-License-Identifier: GPL-2.0
/*
 * Giving memory back. A freed slot or a discarded page is empty at once on the
 * client, and the server hears of it a moment later: frees come one by one and
 * under a spinlock, and many slots are written again before that moment is up.
 *
 * A free cannot destroy a newer write. It joins the page's write lane under the
 * same lock as writes do, and only if the page is still empty then.
 */
#include "device.h"
#include "link.h"

#define RSWAP_FREE_DELAY	HZ
#define RSWAP_FREE_FULL_DELAY	msecs_to_jiffies(10)

/* The most runs in a stripe, and room left over for a write. */
#define RSWAP_FREE_ROOM		(RSWAP_STRIPE_PAGES / 2 + RSWAP_CHUNK_PAGES)

static_assert(RSWAP_CHUNK_PAGES * RSWAP_STRIPE_PAGES <= RSWAP_MAX_FREE_PAGES);

static void rswap_free_note(struct rswap_device *dev, u32 page)
{
	set_bit(page, dev->pages.unfreed);
	/* Pairs with the test_and_clear_bit() in rswap_free_stripe(). */
	smp_mb__after_atomic();
	if (!test_bit(page >> RSWAP_STRIPE_SHIFT, dev->pages.unfreed_stripes)) {
		set_bit(page >> RSWAP_STRIPE_SHIFT, dev->pages.unfreed_stripes);
		queue_delayed_work(dev->io_wq, &dev->free_work, RSWAP_FREE_DELAY);
	}
}

/* Any context. */
void rswap_free_pages(struct rswap_device *dev, u32 first, u32 count)
{
	u32 page;

	for (page = first; page < first + count; page++) {
		if (rswap_pages_get(&dev->pages, page) != RSWAP_MARK_EMPTY &&
		    rswap_pages_set(&dev->pages, page, RSWAP_MARK_EMPTY) != RSWAP_MARK_EMPTY)
			rswap_free_note(dev, page);
	}
}

/* For a free that was queued and did not reach the server. Any context. */
void rswap_free_again(struct rswap_device *dev, u32 first, u32 count)
{
	u32 page;

	for (page = first; page < first + count; page++)
		rswap_free_note(dev, page);
}

/* Queues the stripe's frees, unless the lane is too full. */
static bool rswap_free_stripe(struct rswap_lane *lane, u32 stripe)
{
	struct rswap_pages *pages = &lane->dev->pages;
	unsigned long page = stripe << RSWAP_STRIPE_SHIFT;
	u32 end = min_t(u32, page + RSWAP_STRIPE_PAGES, pages->count);
	struct rswap_slot *run = NULL;
	u64 now = ktime_get_ns();
	u32 head;

	spin_lock(&lane->lock);
	if (rswap_link_closed(lane->link) || rswap_lane_room(lane) < RSWAP_FREE_ROOM) {
		spin_unlock(&lane->lock);
		return false;
	}

	head = lane->head;
	test_and_clear_bit(stripe, pages->unfreed_stripes);
	for_each_set_bit_from(page, pages->unfreed, end) {
		if (!test_and_clear_bit(page, pages->unfreed) ||
		    rswap_pages_get(pages, page) != RSWAP_MARK_EMPTY)
			continue;

		if (!run || run->page + run->count != page) {
			run = rswap_lane_slot(lane, head++);
			*run = (struct rswap_slot){
				.op = RSWAP_OP_FREE,
				.page = page,
				.queued_ns = now,
			};
		}
		run->count++;
	}
	rswap_lane_publish(lane, head);
	spin_unlock(&lane->lock);

	rswap_send_kick(lane, false);
	return true;
}

static void rswap_free_work(struct work_struct *work)
{
	struct rswap_device *dev = container_of(work, struct rswap_device, free_work.work);
	unsigned long stripe, delay = 0;

	for_each_set_bit(stripe, dev->pages.unfreed_stripes, rswap_pages_stripes(&dev->pages)) {
		struct rswap_lane *lane;

		lane = rswap_link_write_lane(dev->link, stripe << RSWAP_STRIPE_SHIFT);
		if (!READ_ONCE(lane->up))
			delay = RSWAP_FREE_DELAY;
		else if (!rswap_free_stripe(lane, stripe))
			delay = RSWAP_FREE_FULL_DELAY;
		if (delay)
			break;
		cond_resched();
	}

	if (delay && !rswap_link_closed(dev->link))
		mod_delayed_work(dev->io_wq, &dev->free_work, delay);
}

void rswap_free_init(struct rswap_device *dev)
{
	INIT_DELAYED_WORK(&dev->free_work, rswap_free_work);
}
