// SPDX-License-Identifier: GPL-2.0
/*
 * Giving memory back. A freed slot or a discarded page is empty at once on the
 * client, and the servers hear of it a moment later, as frees come one by one and
 * under a spinlock. The busier the device, the shorter that moment: a server gives the
 * RAM to the next writes, which otherwise fault in more.
 *
 * A free cannot destroy a newer write. It joins the page's write channels under
 * the same lock as writes do, and only if the page is empty and unlocked then.
 */
#include <linux/vmalloc.h>

#include "io.h"

#define RSWAP_FREE_DELAY	HZ
#define RSWAP_FREE_FULL_DELAY	msecs_to_jiffies(10)
#define RSWAP_MAX_FREES		256
/* After so many pages on one CPU, there is no delay. */
#define RSWAP_FREE_BATCH	1024

static void rswap_free_note(struct rswap_queue *q, u32 page)
{
	set_bit(page, q->unfreed);
	/* Pairs with the test_and_clear_bit() in rswap_free_collect(). */
	smp_mb__after_atomic();
	if (!test_bit(page >> RSWAP_CHUNK_SHIFT, q->unfreed_chunks)) {
		set_bit(page >> RSWAP_CHUNK_SHIFT, q->unfreed_chunks);
		queue_delayed_work(q->base->wq, &q->free_work, RSWAP_FREE_DELAY);
	}
}

/* Any context. */
void rswap_free_pages(struct rswap_queue *q, u32 first, u32 count)
{
	u32 page;

	for (page = first; page < first + count; page++) {
		if (unlikely(page < RSWAP_HEADER_PAGES))
			memset(rswap_pages_header(&q->map->pages, page), 0, RSWAP_PAGE_SIZE);
		if (rswap_pages_get(&q->map->pages, page) == RSWAP_CSUM_EMPTY ||
		    rswap_pages_set(&q->map->pages, page, RSWAP_CSUM_EMPTY) == RSWAP_CSUM_EMPTY)
			continue;
		rswap_free_note(q, page);
		if (this_cpu_inc_return(*q->frees_noted) % RSWAP_FREE_BATCH == 0)
			mod_delayed_work(q->base->wq, &q->free_work, 0);
	}
}

static void rswap_free_again(struct rswap_io *io, u64 pages)
{
	unsigned int index;

	rswap_for_each_page(index, pages)
		rswap_free_note(io->q, io->first + index);
}

/* Takes the chunk's pages that the servers can be told of now. */
static u64 rswap_free_collect(struct rswap_io *io)
{
	struct rswap_queue *q = io->q;
	unsigned long page = io->first;
	u64 empty = 0, unlocked;

	test_and_clear_bit(io->first >> RSWAP_CHUNK_SHIFT, q->unfreed_chunks);
	for_each_set_bit_from(page, q->unfreed, io->first + io->count) {
		if (test_and_clear_bit(page, q->unfreed) &&
		    rswap_pages_get(&io->map->pages, page) == RSWAP_CSUM_EMPTY)
			empty |= BIT_ULL(page - io->first);
	}

	unlocked = rswap_map_lacking(io->map, io->first, empty, RSWAP_PAGE_LOCKED);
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
	atomic_dec(&io->q->frees);
}

static const struct rswap_io_type rswap_free_type = {
	.class = RSWAP_IO_UPKEEP,
	.step = rswap_free_step,
	.part_ended = rswap_free_part_ended,
	.done = rswap_free_done,
};

/* One bit stands for all homes, so a region's frees wait until all can be told. */
static bool rswap_free_can_tell(struct rswap_region *region)
{
	u8 away;

	spin_lock_bh(&region->lock);
	away = region->live & ~rswap_region_reachable(region);
	spin_unlock_bh(&region->lock);
	return !(away & RSWAP_REMOTE_HOMES);
}

/* Returns false if it has to wait for earlier frees. */
static bool rswap_free_chunk(struct rswap_queue *q, u32 first, struct rswap_batch *batch)
{
	struct rswap_io *io;

	if (atomic_read(&q->frees) >= RSWAP_MAX_FREES)
		return false;
	io = rswap_io_create(q, &rswap_free_type, first,
			     min(q->map->pages.count - first, RSWAP_CHUNK_PAGES), GFP_NOWAIT);
	if (!io)
		return false;

	atomic_inc(&q->frees);
	rswap_io_run(io, batch);
	return true;
}

static void rswap_free_work(struct work_struct *work)
{
	struct rswap_queue *q = container_of(work, struct rswap_queue, free_work.work);
	struct rswap_batch batch = {};
	unsigned long chunk, delay = 0;

	if (rswap_closed(q->base))
		return;

	for_each_set_bit(chunk, q->unfreed_chunks, rswap_pages_chunks(&q->map->pages)) {
		u32 first = chunk << RSWAP_CHUNK_SHIFT;

		if (!rswap_free_can_tell(rswap_region_of(q->map, first))) {
			chunk |= BIT(q->map->region_shift - RSWAP_CHUNK_SHIFT) - 1;
			delay = RSWAP_FREE_DELAY;
		} else if (!rswap_free_chunk(q, first, &batch)) {
			delay = RSWAP_FREE_FULL_DELAY;
			break;
		}
		cond_resched();
	}

	rswap_batch_commit(&q->map->targets, &batch, false);
	if (delay)
		mod_delayed_work(q->base->wq, &q->free_work, delay);
}

/* After a failure, too, the caller calls rswap_free_destroy(). */
int rswap_free_init(struct rswap_queue *q)
{
	const struct rswap_pages *pages = &q->map->pages;

	INIT_DELAYED_WORK(&q->free_work, rswap_free_work);
	q->unfreed = rswap_table_alloc(BITS_TO_LONGS(pages->count), sizeof(long));
	q->unfreed_chunks = rswap_table_alloc(BITS_TO_LONGS(rswap_pages_chunks(pages)),
					      sizeof(long));
	q->frees_noted = alloc_percpu(unsigned int);
	return q->unfreed && q->unfreed_chunks && q->frees_noted ? 0 : -ENOMEM;
}

void rswap_free_destroy(struct rswap_queue *q)
{
	free_percpu(q->frees_noted);
	vfree(q->unfreed);
	vfree(q->unfreed_chunks);
}
