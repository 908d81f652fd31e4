// SPDX-License-Identifier: GPL-2.0
/*
 * Giving memory back. A freed slot or a discarded page is empty at once on the
 * client, and the servers hear of it a moment later: frees come one by one and
 * under a spinlock, and many slots are written again before that moment is up.
 *
 * A free cannot destroy a newer write. It joins the page's write lanes under
 * the same lock as writes do, and only if the page is empty and unlocked then.
 */
#include "io.h"

#define RSWAP_FREE_DELAY	HZ
#define RSWAP_FREE_FULL_DELAY	msecs_to_jiffies(10)
#define RSWAP_MAX_FREES		256

static void rswap_free_note(struct rswap_device *dev, u32 page)
{
	set_bit(page, dev->pages.unfreed);
	/* Pairs with the test_and_clear_bit() in rswap_free_collect(). */
	smp_mb__after_atomic();
	if (!test_bit(page >> RSWAP_CHUNK_SHIFT, dev->pages.unfreed_chunks)) {
		set_bit(page >> RSWAP_CHUNK_SHIFT, dev->pages.unfreed_chunks);
		queue_delayed_work(dev->io_wq, &dev->free_work, RSWAP_FREE_DELAY);
	}
}

/* Any context. */
void rswap_free_pages(struct rswap_device *dev, u32 first, u32 count)
{
	u32 page;

	for (page = first; page < first + count; page++) {
		if (unlikely(page < RSWAP_HEADER_PAGES))
			memset(rswap_pages_header(&dev->pages, page), 0, RSWAP_PAGE_SIZE);
		if (rswap_pages_get(&dev->pages, page) != RSWAP_CSUM_EMPTY &&
		    rswap_pages_set(&dev->pages, page, RSWAP_CSUM_EMPTY) != RSWAP_CSUM_EMPTY)
			rswap_free_note(dev, page);
	}
}

static void rswap_free_again(struct rswap_io *io, u64 pages)
{
	unsigned int index;

	rswap_for_each_page(index, pages)
		rswap_free_note(io->dev, io->first + index);
}

/* Takes the chunk's pages that the servers can be told of now. */
static u64 rswap_free_collect(struct rswap_io *io)
{
	struct rswap_pages *pages = &io->dev->pages;
	unsigned long page = io->first;
	u64 empty = 0, unlocked;

	test_and_clear_bit(io->first >> RSWAP_CHUNK_SHIFT, pages->unfreed_chunks);
	for_each_set_bit_from(page, pages->unfreed, io->first + io->count) {
		if (test_and_clear_bit(page, pages->unfreed) &&
		    rswap_pages_get(pages, page) == RSWAP_CSUM_EMPTY)
			empty |= BIT_ULL(page - io->first);
	}

	unlocked = rswap_region_lacking(io->dev, io->first, empty, RSWAP_PAGE_LOCKED);
	rswap_free_again(io, empty & ~unlocked);
	return unlocked;
}

static enum rswap_step rswap_free_step(struct rswap_io *io, struct rswap_batch *batch)
{
	unsigned int home;
	u64 pages;

	if (!io->pages)
		return RSWAP_STEP_DONE;
	io->pages = 0;

	pages = rswap_free_collect(io);
	rswap_for_each_home(home, pages ? io->region->live & RSWAP_REMOTE_HOMES : 0) {
		io->parts[home].deadline = 0;
		io->parts[home].others = 0;
		if (!rswap_io_send(io, home, RSWAP_OP_FREE, pages, batch))
			rswap_free_again(io, pages);
	}
	return io->flying ? RSWAP_STEP_FLY : RSWAP_STEP_DONE;
}

static void rswap_free_part_ended(struct rswap_io *io, unsigned int home, int err)
{
	if (err)
		rswap_free_again(io, io->parts[home].pages);
}

static void rswap_free_done(struct rswap_io *io)
{
	atomic_dec(&io->dev->frees);
}

static const struct rswap_io_type rswap_free_type = {
	.class = RSWAP_IO_UPKEEP,
	.step = rswap_free_step,
	.part_ended = rswap_free_part_ended,
	.done = rswap_free_done,
};

/* One bit stands for all homes, so a region's frees wait until all can be told. */
static bool rswap_free_can_tell(struct rswap_device *dev, struct rswap_region *region)
{
	u8 away;

	spin_lock_bh(&region->lock);
	away = region->live & ~rswap_region_reachable(dev, region);
	spin_unlock_bh(&region->lock);
	return !(away & RSWAP_REMOTE_HOMES);
}

/* Returns false if it has to wait for earlier frees. */
static bool rswap_free_chunk(struct rswap_device *dev, u32 first, struct rswap_batch *batch)
{
	struct rswap_io *io;

	if (atomic_read(&dev->frees) >= RSWAP_MAX_FREES)
		return false;
	io = rswap_io_create(dev, &rswap_free_type, first,
			     min(dev->pages.count - first, RSWAP_CHUNK_PAGES), GFP_NOWAIT);
	if (!io)
		return false;

	atomic_inc(&dev->frees);
	rswap_io_run(io, batch);
	return true;
}

static void rswap_free_work(struct work_struct *work)
{
	struct rswap_device *dev = container_of(work, struct rswap_device, free_work.work);
	struct rswap_batch batch = {};
	unsigned long chunk, delay = 0;

	if (rswap_device_closed(dev))
		return;

	for_each_set_bit(chunk, dev->pages.unfreed_chunks, rswap_pages_chunks(&dev->pages)) {
		u32 first = chunk << RSWAP_CHUNK_SHIFT;

		if (!rswap_free_can_tell(dev, rswap_region_of(dev, first))) {
			chunk |= BIT(dev->region_shift - RSWAP_CHUNK_SHIFT) - 1;
			delay = RSWAP_FREE_DELAY;
		} else if (!rswap_free_chunk(dev, first, &batch)) {
			delay = RSWAP_FREE_FULL_DELAY;
			break;
		}
		cond_resched();
	}

	rswap_batch_commit(dev, &batch, false);
	if (delay)
		mod_delayed_work(dev->io_wq, &dev->free_work, delay);
}

void rswap_free_init(struct rswap_device *dev)
{
	INIT_DELAYED_WORK(&dev->free_work, rswap_free_work);
}
