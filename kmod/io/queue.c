// SPDX-License-Identifier: GPL-2.0
/*
 * All that a device's I/Os need is set aside here, since they cannot wait for memory.
 */
#include <linux/sizes.h>

#include "prefetch.h"

/* Enough to keep the servers busy when no memory is left. */
#define RSWAP_RESERVED_IOS	256

/* Bounce pages: what repair has under way, and what a codec has. */
#define RSWAP_COPYING_PAGES	(4 * RSWAP_CHUNK_PAGES)
#define RSWAP_ENCODED_PAGES	(clamp(num_online_cpus(), 16U, 64U) * RSWAP_CHUNK_PAGES)

/* The most that waits in RAM for the spill disk, and the share of RAM that it may be. */
#define RSWAP_MAX_LAG		(SZ_32M >> RSWAP_PAGE_SHIFT)
#define RSWAP_LAG_SHARE		64

static int rswap_queue_reserve(struct rswap_queue *q)
{
	size_t size = sizeof(struct rswap_io) + q->map->nr_homes * sizeof(struct rswap_part);
	u32 staging = rswap_codec_transforms(q->codec) ? RSWAP_ENCODED_PAGES : RSWAP_CHUNK_PAGES;
	int class, err = 0;

	if (q->map->spill) {
		u64 share = (u64)totalram_pages() / RSWAP_LAG_SHARE << RSWAP_SLOT_SHIFT;

		q->max_lag = clamp_t(u64, share, 2 * RSWAP_CHUNK_PAGES, RSWAP_MAX_LAG);
		err = rswap_bounce_init(&q->lagging, q->max_lag + RSWAP_CHUNK_PAGES);
	}

	for (class = 0; !err && class < RSWAP_IO_CLASSES; class++) {
		/* Writes that lag must not use up the reserve, as they may do so for ever. */
		u32 count = RSWAP_RESERVED_IOS + (class == RSWAP_IO_WRITE ? q->max_lag : 0);
		size_t extra = class == RSWAP_IO_AHEAD ? rswap_prefetch_io_bytes() : 0;

		err = mempool_init_kmalloc_pool(&q->pools[class], count, size + extra);
	}
	return err ?: rswap_bounce_init(&q->staging, staging) ?:
	       rswap_bounce_init(&q->copying, RSWAP_COPYING_PAGES);
}

static void rswap_queue_drained(struct percpu_ref *ios)
{
	complete(&container_of(ios, struct rswap_queue, ios)->drained);
}

/* Returns NULL for want of memory. */
struct rswap_queue *rswap_queue_create(struct rswap_map *map, struct rswap_codec *codec)
{
	struct rswap_queue *q = kzalloc(sizeof(*q), GFP_KERNEL);

	if (!q)
		return NULL;

	q->base = map->base;
	q->map = map;
	q->codec = codec;
	init_completion(&q->drained);
	if (!percpu_ref_init(&q->ios, rswap_queue_drained, 0, GFP_KERNEL) && !rswap_free_init(q) &&
	    !rswap_prefetch_init(q) && !rswap_queue_reserve(q))
		return q;

	rswap_queue_destroy(q);
	return NULL;
}

/* Before its first bio. */
void rswap_queue_set_disk(struct rswap_queue *q, struct gendisk *disk)
{
	q->usage = &disk->queue->q_usage_counter;
}

/* The device is closed, and gets no more bios or copies. A write to the disk outlives its bio. */
void rswap_queue_drain(struct rswap_queue *q)
{
	/* From here on it starts no I/O, though an I/O may still queue it. */
	cancel_delayed_work_sync(&q->free_work);
	percpu_ref_kill(&q->ios);
	wait_for_completion(&q->drained);
	cancel_delayed_work_sync(&q->free_work);
}

/* It has been drained, or never had an I/O. */
void rswap_queue_destroy(struct rswap_queue *q)
{
	int class;

	for (class = 0; class < RSWAP_IO_CLASSES; class++)
		mempool_exit(&q->pools[class]);
	rswap_bounce_destroy(&q->staging);
	rswap_bounce_destroy(&q->lagging);
	rswap_bounce_destroy(&q->copying);
	rswap_prefetch_destroy(q->prefetch);
	rswap_free_destroy(q);
	percpu_ref_exit(&q->ios);
	kfree(q);
}

/* The pages that wait in RAM for the spill disk. */
int rswap_queue_spill_lag(const struct rswap_queue *q)
{
	return atomic_read(&q->lag);
}

/* Whether reclaim has written to the device since rswap_queue_unused(). */
bool rswap_queue_swaps(const struct rswap_queue *q)
{
	return READ_ONCE(q->swaps);
}

/* Nobody has the device open. */
void rswap_queue_unused(struct rswap_queue *q)
{
	WRITE_ONCE(q->swaps, false);
}
