// SPDX-License-Identifier: GPL-2.0
/*
 * The life of an I/O, whatever its type.
 *
 * Its steps are taken by whoever owns it. While its parts fly nobody does, and
 * the end of the last makes its context the owner.
 */
#include "base/trace.h"
#include "io.h"

/* Returns the bio, which the caller ends once the region is unlocked. */
static struct bio *rswap_io_answer(struct rswap_io *io)
{
	struct rswap_base *base = io->q->base;
	struct bio *bio = io->bio;
	u64 ns;

	io->bio = NULL;
	io->deadline = 0;
	if (!bio)
		return NULL;

	ns = ktime_get_ns() - io->start_ns;
	if (trace_rswap_end_enabled())
		trace_rswap_end(base, rswap_bio_op(bio), io->first, io->count,
				io->type->class == RSWAP_IO_READ && io->kind == RSWAP_READ_FAULT,
				blk_status_to_errno(io->status), ns);
	bio_end_io_acct(bio, io->start_jiffies);
	if (unlikely(io->status)) {
		/* Only then: the bio may hold the error of a part that was split off it. */
		bio->bi_status = io->status;
		if (io->refused)
			rswap_count(base, refused_pages, io->count);
		else
			rswap_count(base, io_errors, 1);
	} else if (io->type->class == RSWAP_IO_READ) {
		rswap_latency_record(&base->stats->read, ns);
	} else {
		rswap_latency_record(&base->stats->write, ns);
	}
	return bio;
}

static void rswap_io_free(struct rswap_io *io)
{
	struct rswap_queue *q = io->q;

	if (io->bounce && rswap_bounce_give(io->bounce, io->data.bvecs, io->count)) {
		if (io->bounce == &q->copying)
			rswap_wake_all(q->base);
		else
			wake_up_all(&q->base->room_wait);
	}
	mempool_free(io, &q->pools[io->type->class]);
	percpu_ref_put(&q->ios);
}

/* Takes a step, and unlocks the region. Returns true if the caller still owns @io, for work. */
static bool rswap_io_step(struct rswap_io *io, struct rswap_batch *batch)
	__releases(&io->region->lock)
{
	unsigned int wakings = rswap_wakings(io->q->base);
	enum rswap_step step = io->type->step(io, batch);
	struct bio *bio = NULL;

	if (io->answer || step == RSWAP_STEP_DONE)
		bio = rswap_io_answer(io);

	switch (step) {
	case RSWAP_STEP_FLY:
		io->owned = false;
		break;
	case RSWAP_STEP_PARK:
		rswap_park(io->q->base, &io->waiter, io->deadline, wakings);
		break;
	case RSWAP_STEP_WORK:
		break;
	case RSWAP_STEP_DONE:
		if (io->locked)
			rswap_map_unlock(io->map, io->region, io->first, io->locked);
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
	rswap_io_run(container_of(work, struct rswap_io, waiter.work), NULL);
}

static void rswap_io_part_end(struct rswap_part *part, int err)
{
	struct rswap_io *io = container_of(part->data, struct rswap_io, data);
	unsigned int home = part - io->parts;
	struct rswap_region *region = io->region;

	spin_lock_bh(&region->lock);
	if (trace_rswap_reply_enabled())
		trace_rswap_reply(io->q->base, part->op, io->first, rswap_part_count(part),
				  region->homes[home].target->index, err);
	io->flying &= ~BIT(home);
	WRITE_ONCE(region->homes[home].busy, region->homes[home].busy - 1);
	io->type->part_ended(io, home, err);

	if (io->owned || io->flying & RSWAP_REMOTE_HOMES) {
		/* Only a part on the spill disk can end while there is an owner. */
		if (io->owned)
			rswap_wake(io->q->base, &io->waiter);
		spin_unlock_bh(&region->lock);
		return;
	}

	io->owned = true;
	if (rswap_io_step(io, NULL))
		queue_work(io->q->base->wq, &io->waiter.work);
}

/* Gives the I/O a step while its write, @part, is at the spill disk. */
static void rswap_io_part_hangs(struct rswap_part *part)
{
	struct rswap_io *io = container_of(part->data, struct rswap_io, data);

	spin_lock_bh(&io->region->lock);
	if (!io->owned && !(io->flying & RSWAP_REMOTE_HOMES)) {
		io->owned = true;
		queue_work(io->q->base->wq, &io->waiter.work);
	}
	spin_unlock_bh(&io->region->lock);
}

/*
 * Sends a part to a live home that has none, unless its target refuses. The caller
 * has set the part's deadline and its @others, and for a write its sum.
 */
bool rswap_io_send(struct rswap_io *io, unsigned int index, u8 op, u64 pages,
		   struct rswap_batch *batch)
{
	struct rswap_home *home = &io->region->homes[index];
	struct rswap_part *part = &io->parts[index];

	lockdep_assert_held(&io->region->lock);

	part->end = rswap_io_part_end;
	part->hangs = rswap_io_part_hangs;
	part->data = &io->data;
	part->pages = pages;
	part->first = rswap_home_page(io->map, home, io->first);
	part->op = op;
	part->kind = io->kind;
	if (!rswap_target_queue(home->target, part, batch))
		return false;

	io->flying |= BIT(index);
	WRITE_ONCE(home->busy, home->busy + 1);
	return true;
}

/* They stay locked until the I/O is done. */
bool rswap_io_lock(struct rswap_io *io, u64 pages)
{
	if (!rswap_map_lock(io->map, io->region, io->first, pages))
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
 * wait for their answers. The write follows those on the same channels, and a copy
 * notes its answer only for the pages that it still has.
 */
bool rswap_io_seize(struct rswap_io *io)
{
	struct rswap_region *region = io->region;
	struct rswap_io *copy;
	unsigned int ready;

	if (likely(list_empty(&region->yielding)))
		return rswap_io_lock(io, io->pages);

	ready = hweight64(rswap_map_lacking(io->map, io->first, io->pages, RSWAP_PAGE_LOCKED));
	list_for_each_entry(copy, &region->yielding, yield_node)
		ready += hweight64(rswap_io_overlap(copy, io));
	if (ready == io->count) {
		list_for_each_entry(copy, &region->yielding, yield_node)
			copy->locked &= ~rswap_io_overlap(copy, io);
		rswap_map_note(io->map, io->first, io->pages, 0, RSWAP_PAGE_LOCKED);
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
	if (homes & (io->type->class == RSWAP_IO_READ ? rswap_region_readable(io->region) :
							rswap_region_reachable(io->region)))
		return;

	now = get_jiffies_64();
	rswap_for_each_home(home, homes & RSWAP_REMOTE_HOMES)
		age = min(age, rswap_target_absence(io->region->homes[home].target, now));
	age = min_t(u64, age, msecs_to_jiffies(io->q->base->timeout_ms));
	if (time_before(rswap_io_deadline(io->q->base, now - age), io->deadline))
		io->deadline = rswap_io_deadline(io->q->base, now - age);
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
struct rswap_io *rswap_io_create(struct rswap_queue *q, const struct rswap_io_type *type,
				 u32 first, u32 count, gfp_t gfp)
{
	struct rswap_io *io = mempool_alloc(&q->pools[type->class], gfp);

	if (!io)
		return NULL;

	*io = (struct rswap_io){
		.type = type,
		.q = q,
		.map = q->map,
		.region = rswap_region_of(q->map, first),
		.first = first,
		.count = count,
		.pages = GENMASK_ULL(count - 1, 0),
		.data.csums = q->map->pages.csums + first,
		.data.first = first,
		.owned = true,
	};
	INIT_LIST_HEAD(&io->waiter.node);
	INIT_LIST_HEAD(&io->yield_node);
	INIT_WORK(&io->waiter.work, rswap_io_work);
	percpu_ref_get(&q->ios);
	return io;
}
