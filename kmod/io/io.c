// SPDX-License-Identifier: GPL-2.0
/*
 * The life of an I/O, whatever its type.
 *
 * Its steps are taken by whoever owns it. While its parts fly nobody does, and
 * the end of the last makes its context the owner.
 */
#include <linux/wait_bit.h>

#include "io.h"
#include "target/spill.h"

/* Enough to keep the servers busy when no memory is left. */
#define RSWAP_RESERVED_IOS	256
#define RSWAP_EXPIRY_TICK	(HZ / 4)

bool rswap_batch_add(struct rswap_batch *batch, struct rswap_batch_entry entry)
{
	unsigned int i;

	for (i = 0; i < batch->count; i++) {
		if (batch->lanes[i].link == entry.link && batch->lanes[i].lane == entry.lane)
			return true;
	}
	if (batch->count == RSWAP_BATCH_SIZE)
		return false;
	batch->lanes[batch->count++] = entry;
	return true;
}

/* Empties the set. */
void rswap_batch_commit(struct rswap_device *dev, struct rswap_batch *batch, bool may_sleep)
{
	int cookie = srcu_read_lock(&dev->srcu);
	unsigned int i;

	for (i = 0; i < batch->count; i++) {
		struct rswap_link *link = rswap_device_link(dev, batch->lanes[i].link);

		if (link)
			rswap_send_kick(&link->lanes[batch->lanes[i].lane], may_sleep);
	}
	batch->count = 0;
	srcu_read_unlock(&dev->srcu, cookie);
}

static void rswap_io_unpark(struct rswap_io *io)
{
	lockdep_assert_held(&io->dev->parked_lock);
	list_del_init(&io->node);
	queue_work(io->dev->io_wq, &io->work);
}

static void rswap_io_count_waking(struct rswap_device *dev)
{
	/* Pairs with rswap_io_step(): who sees this also sees the change that caused it. */
	smp_store_release(&dev->wakings, dev->wakings + 1);
}

/* Call it after any change that a parked I/O may be waiting for. Not in hardirq. */
void rswap_io_wake_all(struct rswap_device *dev)
{
	struct rswap_io *io, *next;

	spin_lock_bh(&dev->parked_lock);
	rswap_io_count_waking(dev);
	list_for_each_entry_safe(io, next, &dev->parked, node)
		rswap_io_unpark(io);
	spin_unlock_bh(&dev->parked_lock);
	wake_up_all(&dev->room_wait);
}

static void rswap_io_wake(struct rswap_io *io)
{
	spin_lock(&io->dev->parked_lock);
	rswap_io_count_waking(io->dev);
	if (!list_empty(&io->node))
		rswap_io_unpark(io);
	spin_unlock(&io->dev->parked_lock);
}

/* Unless there has been a change since the step began. */
static void rswap_io_park(struct rswap_io *io, unsigned int wakings)
{
	struct rswap_device *dev = io->dev;

	spin_lock(&dev->parked_lock);
	list_add_tail(&io->node, &dev->parked);
	if (io->deadline)
		queue_delayed_work(dev->io_wq, &dev->expiry_work, RSWAP_EXPIRY_TICK);
	if (dev->wakings != wakings)
		rswap_io_unpark(io);
	spin_unlock(&dev->parked_lock);
}

static void rswap_io_expiry_work(struct work_struct *work)
{
	struct rswap_device *dev = container_of(work, struct rswap_device, expiry_work.work);
	struct rswap_io *io, *next;
	bool more = false;

	spin_lock_bh(&dev->parked_lock);
	list_for_each_entry_safe(io, next, &dev->parked, node) {
		if (rswap_io_over(io))
			rswap_io_unpark(io);
		else
			more |= io->deadline;
	}
	if (more)
		queue_delayed_work(dev->io_wq, &dev->expiry_work, RSWAP_EXPIRY_TICK);
	spin_unlock_bh(&dev->parked_lock);
}

/* Returns the bio, which the caller ends once the region is unlocked. */
static struct bio *rswap_io_answer(struct rswap_io *io)
{
	struct rswap_device *dev = io->dev;
	struct bio *bio = io->bio;

	io->bio = NULL;
	io->deadline = 0;
	if (!bio)
		return NULL;

	bio_end_io_acct(bio, io->start_jiffies);
	if (unlikely(io->status)) {
		/* Only then: the bio may hold the error of a part that was split off it. */
		bio->bi_status = io->status;
		if (io->refused)
			rswap_count(dev, refused_pages, io->count);
		else
			rswap_count(dev, io_errors, 1);
	} else if (io->type->class == RSWAP_IO_READ) {
		rswap_latency_record(&dev->stats->read, ktime_get_ns() - io->start_ns);
	} else {
		rswap_latency_record(&dev->stats->write, ktime_get_ns() - io->start_ns);
	}
	return bio;
}

static void rswap_io_free(struct rswap_io *io)
{
	struct rswap_device *dev = io->dev;

	if (io->bounce && rswap_bounce_give(io->bounce, io->data.bvecs, io->count)) {
		if (io->bounce == &dev->copying)
			rswap_io_wake_all(dev);
		else
			wake_up_all(&dev->room_wait);
	}
	mempool_free(io, &dev->io_pools[io->type->class]);
	if (atomic_dec_and_test(&dev->ios))
		wake_up_var(&dev->ios);
}

/* Takes a step, and unlocks the region. Returns true if the caller still owns @io, for work. */
static bool rswap_io_step(struct rswap_io *io, struct rswap_batch *batch)
	__releases(&io->region->lock)
{
	/* Pairs with rswap_io_count_waking(). */
	unsigned int wakings = smp_load_acquire(&io->dev->wakings);
	enum rswap_step step = io->type->step(io, batch);
	struct bio *bio = NULL;

	if (io->answer || step == RSWAP_STEP_DONE)
		bio = rswap_io_answer(io);

	switch (step) {
	case RSWAP_STEP_FLY:
		io->owned = false;
		break;
	case RSWAP_STEP_PARK:
		rswap_io_park(io, wakings);
		break;
	case RSWAP_STEP_WORK:
		break;
	case RSWAP_STEP_DONE:
		if (io->locked)
			rswap_region_unlock_pages(io->dev, io->region, io->first, io->locked);
		if (io->type->done)
			io->type->done(io);
		break;
	}
	spin_unlock_bh(&io->region->lock);

	if (step == RSWAP_STEP_DONE)
		rswap_io_free(io);
	if (bio)
		bio_endio(bio);
	return step == RSWAP_STEP_WORK;
}

/* Takes the I/O as far as it goes now, and gives it up. May sleep. @batch may be NULL. */
void rswap_io_run(struct rswap_io *io, struct rswap_batch *batch)
{
	for (;;) {
		spin_lock_bh(&io->region->lock);
		if (!rswap_io_step(io, batch))
			break;
		io->type->work(io);
	}
}

static void rswap_io_work(struct work_struct *work)
{
	rswap_io_run(container_of(work, struct rswap_io, work), NULL);
}

static void rswap_io_part_end(struct rswap_part *part, int err)
{
	struct rswap_io *io = container_of(part->data, struct rswap_io, data);
	unsigned int home = part - io->parts;
	struct rswap_region *region = io->region;

	spin_lock_bh(&region->lock);
	io->flying &= ~BIT(home);
	WRITE_ONCE(region->homes[home].busy, region->homes[home].busy - 1);
	io->type->part_ended(io, home, err);

	if (io->owned || io->flying & RSWAP_REMOTE_HOMES) {
		/* Only a part on the spill device can end while there is an owner. */
		if (io->owned)
			rswap_io_wake(io);
		spin_unlock_bh(&region->lock);
		return;
	}

	io->owned = true;
	if (rswap_io_step(io, NULL))
		queue_work(io->dev->io_wq, &io->work);
}

/* Gives the I/O a step while its write, @part, is at the spill device. */
void rswap_io_nudge(struct rswap_part *part)
{
	struct rswap_io *io = container_of(part->data, struct rswap_io, data);

	spin_lock_bh(&io->region->lock);
	if (!io->owned && !(io->flying & RSWAP_REMOTE_HOMES)) {
		io->owned = true;
		queue_work(io->dev->io_wq, &io->work);
	}
	spin_unlock_bh(&io->region->lock);
}

static struct rswap_lane *rswap_io_lane(const struct rswap_io *io, struct rswap_link *link,
					const struct rswap_part *part)
{
	if (part->op != RSWAP_OP_READ)
		return rswap_link_write_lane(link, part->first);
	if (io->lane == RSWAP_LANE_READ)
		return rswap_link_read_lane(link, part->first);
	return io->lane == RSWAP_LANE_AHEAD ? rswap_link_ahead_lane(link) :
					      rswap_link_fault_lane(link);
}

/*
 * Sends a part to a live home that has none, unless its lane is down. The caller
 * has set the part's deadline and its @others, and for a write its sum.
 */
bool rswap_io_send(struct rswap_io *io, unsigned int index, u8 op, u64 pages,
		   struct rswap_batch *batch)
{
	struct rswap_home *home = &io->region->homes[index];
	struct rswap_part *part = &io->parts[index];
	struct rswap_device *dev = io->dev;
	struct rswap_lane *lane;

	lockdep_assert_held(&io->region->lock);

	part->end = rswap_io_part_end;
	part->data = &io->data;
	part->pages = pages;
	part->op = op;

	if (index == RSWAP_SPILL_HOME) {
		part->first = io->first;
		if (!rswap_spill_queue(dev->spill, part))
			return false;
	} else {
		part->first = rswap_home_page(dev, home, io->first);
		lane = rswap_io_lane(io, home->link, part);
		if (!rswap_lane_queue(lane, part))
			return false;
		if (lane->kind == RSWAP_LANE_FAULT)
			rswap_link_note_fault(home->link);
		if (!batch ||
		    !rswap_batch_add(batch, (struct rswap_batch_entry){ home->link->index, lane->index }))
			rswap_send_kick(lane, false);
	}

	io->flying |= BIT(index);
	WRITE_ONCE(home->busy, home->busy + 1);
	return true;
}

/* They stay locked until the I/O is done. */
bool rswap_io_lock(struct rswap_io *io, u64 pages)
{
	if (!rswap_region_lock_pages(io->dev, io->region, io->first, pages))
		return false;
	io->locked = pages;
	return true;
}

/* Those of @copy's locked pages that @io is about, as a set of @copy's. */
static u64 rswap_io_overlap(const struct rswap_io *copy, const struct rswap_io *io)
{
	if ((copy->first ^ io->first) >> RSWAP_CHUNK_SHIFT)
		return 0;
	return copy->locked & io->pages << io->first % RSWAP_CHUNK_PAGES >>
	       copy->first % RSWAP_CHUNK_PAGES;
}

/*
 * Locks all pages for a write, if need be by taking them from copies that only
 * wait for their answers. The write follows those on the same lanes, and a copy
 * notes its answer only for the pages that it still has.
 */
bool rswap_io_seize(struct rswap_io *io)
{
	struct rswap_region *region = io->region;
	struct rswap_io *copy;
	unsigned int ready;

	if (likely(list_empty(&region->yielding)))
		return rswap_io_lock(io, io->pages);

	ready = hweight64(rswap_region_lacking(io->dev, io->first, io->pages, RSWAP_PAGE_LOCKED));
	list_for_each_entry(copy, &region->yielding, yield_node)
		ready += hweight64(rswap_io_overlap(copy, io));
	if (ready == io->count) {
		list_for_each_entry(copy, &region->yielding, yield_node)
			copy->locked &= ~rswap_io_overlap(copy, io);
		rswap_region_note(io->dev, io->first, io->pages, 0, RSWAP_PAGE_LOCKED);
	}
	return rswap_io_lock(io, io->pages);
}

/*
 * A timeout counts from the start of the stall, or each of a reclaimer's writes
 * would wait as long again. @homes are those that could serve the I/O.
 */
void rswap_io_backdate(struct rswap_io *io, u8 homes)
{
	u64 now, age = U64_MAX;
	unsigned int home;

	if (likely(!io->deadline) || !(homes & RSWAP_REMOTE_HOMES))
		return;
	if (homes & (io->type->class == RSWAP_IO_READ ? rswap_region_readable(io->dev, io->region) :
							rswap_region_reachable(io->dev, io->region)))
		return;

	now = get_jiffies_64();
	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES) {
		const struct rswap_link *link = io->region->homes[home].link;

		/* Pairs with rswap_link_fail(). */
		age = smp_load_acquire(&link->down) ?
		      min(age, now - min(now, READ_ONCE(link->absent_since))) : 0;
	}
	age = min_t(u64, age, msecs_to_jiffies(io->dev->timeout_ms));
	if (time_before(rswap_io_deadline(io->dev, now - age), io->deadline))
		io->deadline = rswap_io_deadline(io->dev, now - age);
}

/* Makes pages of @bounce the I/O's data, if there are enough. */
bool rswap_io_take_bounce(struct rswap_io *io, struct rswap_bounce *bounce)
{
	struct bio_vec *bvecs = rswap_bounce_take(bounce, io->count);

	if (!bvecs)
		return false;
	io->bounce = bounce;
	io->data.bvecs = bvecs;
	io->data.iter = (struct bvec_iter){ .bi_size = io->count * RSWAP_PAGE_SIZE };
	return true;
}

/* The caller owns it, and must run it. It fails only if @gfp does not let it wait. */
struct rswap_io *rswap_io_create(struct rswap_device *dev, const struct rswap_io_type *type,
				 u32 first, u32 count, gfp_t gfp)
{
	struct rswap_io *io = mempool_alloc(&dev->io_pools[type->class], gfp);

	if (!io)
		return NULL;

	*io = (struct rswap_io){
		.type = type,
		.dev = dev,
		.region = rswap_region_of(dev, first),
		.first = first,
		.count = count,
		.pages = GENMASK_ULL(count - 1, 0),
		.data.csums = dev->pages.csums + first,
		.owned = true,
	};
	INIT_LIST_HEAD(&io->node);
	INIT_LIST_HEAD(&io->yield_node);
	INIT_WORK(&io->work, rswap_io_work);
	atomic_inc(&dev->ios);
	return io;
}

/* After a failure, too, the caller calls rswap_io_destroy(). */
int rswap_io_init(struct rswap_device *dev)
{
	size_t size = sizeof(struct rswap_io) + rswap_nr_homes(dev) * sizeof(struct rswap_part);
	int class, err = 0;

	init_waitqueue_head(&dev->room_wait);
	spin_lock_init(&dev->parked_lock);
	INIT_LIST_HEAD(&dev->parked);
	INIT_DELAYED_WORK(&dev->expiry_work, rswap_io_expiry_work);
	atomic_set(&dev->ios, 1);

	for (class = 0; !err && class < RSWAP_IO_CLASSES; class++)
		err = mempool_init_kmalloc_pool(&dev->io_pools[class], RSWAP_RESERVED_IOS, size);
	return err;
}

/* Writes that lag must not use up the reserve, as they may do so for ever. */
int rswap_io_reserve_lag(struct rswap_device *dev, unsigned int ios)
{
	mempool_t *pool = &dev->io_pools[RSWAP_IO_WRITE];

	if (mempool_resize(pool, RSWAP_RESERVED_IOS + ios) || pool->curr_nr < pool->min_nr)
		return -ENOMEM;
	return 0;
}

/* The device is closed, and makes no more. A write to the spill device outlives its bio. */
void rswap_io_drain(struct rswap_device *dev)
{
	atomic_dec(&dev->ios);
	wait_var_event(&dev->ios, !atomic_read(&dev->ios));
	cancel_delayed_work_sync(&dev->expiry_work);
}

void rswap_io_destroy(struct rswap_device *dev)
{
	int class;

	for (class = 0; class < RSWAP_IO_CLASSES; class++)
		mempool_exit(&dev->io_pools[class]);
}
