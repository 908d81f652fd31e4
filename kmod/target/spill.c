// SPDX-License-Identifier: GPL-2.0
/*
 * The spill device. It takes parts as a lane does, but cannot give one back
 * early: a disk that hangs is only left out of later I/O.
 */
#include <linux/file.h>
#include <linux/sizes.h>

#include "io/io.h"
#include "spill.h"

/* The most that waits in RAM for the disk, and the share of RAM that it may be. */
#define RSWAP_MAX_LAG		(SZ_32M >> RSWAP_PAGE_SHIFT)
#define RSWAP_LAG_SHARE		64

/* In ticks of a second. */
#define RSWAP_SPILL_SILENCE	5U
#define RSWAP_SPILL_MIN_REST	2U
#define RSWAP_SPILL_MAX_REST	256U

#define RSWAP_RESERVED_BIOS	64

/* The last bio of a part. The earlier ones are chained to it. */
struct rswap_spill_bio {
	struct rswap_spill *spill;
	struct rswap_part *part;
	struct llist_node node;
	struct bio bio;
};

static void rswap_spill_set_state(struct rswap_spill *spill, enum rswap_spill_state state)
{
	lockdep_assert_held(&spill->lock);

	WRITE_ONCE(spill->state, state);
	spill->ticks = 0;
	spill->nudge = state != RSWAP_SPILL_UP;
	queue_work(spill->dev->io_wq, &spill->end_work);
	rswap_io_wake_all(spill->dev);
	rswap_device_changed(spill->dev);
}

static bool rswap_spill_idle(const struct rswap_spill *spill)
{
	return list_empty(&spill->queue) && list_empty(&spill->flight);
}

static void rswap_spill_watchdog_work(struct work_struct *work)
{
	struct rswap_spill *spill = container_of(work, struct rswap_spill, watchdog_work.work);

	spin_lock_bh(&spill->lock);
	spill->ticks++;
	spill->quiet = rswap_spill_idle(spill) ? 0 : spill->quiet + 1;
	if (spill->state == RSWAP_SPILL_UP)
		spill->rest -= !!spill->rest;

	if (spill->state != RSWAP_SPILL_SILENT && spill->quiet > RSWAP_SPILL_SILENCE)
		rswap_spill_set_state(spill, RSWAP_SPILL_SILENT);
	else if (spill->state != RSWAP_SPILL_UP && rswap_spill_idle(spill) &&
		 (spill->state == RSWAP_SPILL_SILENT || spill->ticks > spill->rest))
		rswap_spill_set_state(spill, RSWAP_SPILL_UP);
	spin_unlock_bh(&spill->lock);

	queue_delayed_work(spill->dev->io_wq, &spill->watchdog_work, HZ);
}

static void rswap_spill_answered(struct rswap_spill *spill, struct rswap_part *part, bool failed)
{
	spin_lock_bh(&spill->lock);
	if (list_is_first(&part->node, &spill->flight))
		spill->quiet = 0;
	if (spill->state != RSWAP_SPILL_FAILED && part->op == RSWAP_OP_WRITE && failed) {
		spill->rest = clamp(2 * spill->rest, RSWAP_SPILL_MIN_REST, RSWAP_SPILL_MAX_REST);
		rswap_spill_set_state(spill, RSWAP_SPILL_FAILED);
	}
	list_del(&part->node);
	spin_unlock_bh(&spill->lock);
}

/* Gives back the parts that have not reached the disk, and tells the writes that have. */
static void rswap_spill_give_up(struct rswap_spill *spill)
{
	struct rswap_part *part, *next;
	LIST_HEAD(queue);

	spin_lock_bh(&spill->lock);
	if (spill->nudge) {
		spill->nudge = false;
		list_splice_init(&spill->queue, &queue);
		list_for_each_entry(part, &spill->flight, node) {
			spin_unlock_bh(&spill->lock);
			if (part->op == RSWAP_OP_WRITE)
				rswap_io_nudge(part);
			spin_lock_bh(&spill->lock);
		}
	}
	spin_unlock_bh(&spill->lock);

	list_for_each_entry_safe(part, next, &queue, node)
		part->end(part, -ETIMEDOUT);
}

/* A sector that cannot be read is just a bad copy. */
static void rswap_spill_check(struct rswap_part *part, bool failed)
{
	struct rswap_walk walk = rswap_walk_start(part->data);
	unsigned int index;

	if (failed) {
		part->data->wrong = part->pages;
		return;
	}
	rswap_for_each_page(index, part->pages)
		rswap_data_check(part->data, index, rswap_walk_to(&walk, index));
}

static void rswap_spill_end_work(struct work_struct *work)
{
	struct rswap_spill *spill = container_of(work, struct rswap_spill, end_work);
	struct llist_node *ended = llist_reverse_order(llist_del_all(&spill->ended));
	struct rswap_spill_bio *last, *next;

	llist_for_each_entry_safe(last, next, ended, node) {
		struct rswap_part *part = last->part;
		bool write = part->op == RSWAP_OP_WRITE, failed = last->bio.bi_status;

		bio_put(&last->bio);
		rswap_spill_answered(spill, part, failed);
		if (!write)
			rswap_spill_check(part, failed);
		part->end(part, write && failed ? -EIO : 0);
		cond_resched();
	}
	rswap_spill_give_up(spill);
}

/* May run in hardirq. */
static void rswap_spill_end_io(struct bio *bio)
{
	struct rswap_spill_bio *last = container_of(bio, struct rswap_spill_bio, bio);
	struct rswap_spill *spill = last->spill;

	/* Once on the list, the part may end and the device go. rswap_spill_destroy() waits. */
	rcu_read_lock();
	if (llist_add(&last->node, &spill->ended))
		queue_work(spill->dev->io_wq, &spill->end_work);
	rcu_read_unlock();
}

/* One bio for each run of pages. */
static void rswap_spill_submit(struct rswap_spill *spill, struct rswap_part *part)
{
	const bool write = part->op == RSWAP_OP_WRITE;
	struct rswap_walk walk = rswap_walk_start(part->data);
	struct rswap_spill_bio *last;
	struct bio *bio = NULL;
	u64 left = part->pages;

	while (left) {
		u64 run = left & ~(left + (left & -left));
		struct bio *earlier = bio;
		unsigned int index;

		bio = rswap_compat_bio_alloc(spill->bdev, hweight64(run), write, &spill->bios);
		bio->bi_iter.bi_sector = (sector_t)(part->first + __ffs64(run))
					 << RSWAP_SECTORS_SHIFT;
		rswap_for_each_page(index, run) {
			struct bio_vec bv = rswap_walk_to(&walk, index);

			__bio_add_page(bio, bv.bv_page, bv.bv_len, bv.bv_offset);
		}
		if (earlier) {
			bio_chain(earlier, bio);
			submit_bio(earlier);
		}
		left &= ~run;
	}

	last = container_of(bio, struct rswap_spill_bio, bio);
	last->spill = spill;
	last->part = part;
	bio->bi_end_io = rswap_spill_end_io;
	submit_bio(bio);
}

static void rswap_spill_submit_work(struct work_struct *work)
{
	struct rswap_spill *spill = container_of(work, struct rswap_spill, submit_work);
	struct rswap_part *part;
	struct blk_plug plug;

	blk_start_plug(&plug);
	do {
		spin_lock_bh(&spill->lock);
		part = list_first_entry_or_null(&spill->queue, struct rswap_part, node);
		if (part)
			list_move_tail(&part->node, &spill->flight);
		spin_unlock_bh(&spill->lock);

		if (part)
			rswap_spill_submit(spill, part);
		cond_resched();
	} while (part);
	blk_finish_plug(&plug);
}

/* Takes @part unless the disk is down. Reads go first: somebody waits. Not in hardirq. */
bool rswap_spill_queue(struct rswap_spill *spill, struct rswap_part *part)
{
	bool up;

	spin_lock_bh(&spill->lock);
	up = part->op == RSWAP_OP_READ ? rswap_spill_readable(spill) : rswap_spill_reachable(spill);
	if (up) {
		if (part->op == RSWAP_OP_READ)
			list_add(&part->node, &spill->queue);
		else
			list_add_tail(&part->node, &spill->queue);
		queue_work(spill->wq, &spill->submit_work);
	}
	spin_unlock_bh(&spill->lock);
	return up;
}

void rswap_spill_release(struct rswap_spill *spill, unsigned int pages)
{
	if (atomic_sub_return(pages, &spill->lag) + RSWAP_CHUNK_PAGES <= spill->max_lag &&
	    wq_has_sleeper(&spill->dev->room_wait))
		wake_up_all(&spill->dev->room_wait);
}

/* Opens the caller's device once more, as its only holder. */
static struct file *rswap_spill_claim_file(int fd)
{
	struct file *given = fget(fd), *file;

	if (!given)
		return ERR_PTR(-EBADF);
	if (!S_ISBLK(file_inode(given)->i_mode))
		file = ERR_PTR(-ENOTBLK);
	else if (!(given->f_mode & FMODE_READ) || !(given->f_mode & FMODE_WRITE))
		file = ERR_PTR(-EBADF);
	else
		file = dentry_open(&given->f_path, O_RDWR | O_EXCL | O_LARGEFILE, current_cred());
	fput(given);
	return file;
}

static int rswap_spill_inspect(struct rswap_spill *spill, u64 *size)
{
	struct block_device *bdev = spill->bdev;
	int err;

	*size = i_size_read(spill->file->f_mapping->host);
	if (bdev_read_only(bdev))
		return -EROFS;
	if (bdev_logical_block_size(bdev) > RSWAP_PAGE_SIZE || bdev_is_zoned(bdev))
		return -EOPNOTSUPP;
	if (*size >> RSWAP_PAGE_SHIFT < spill->dev->pages.count)
		return -ENOSPC;

	/* What others left in its cache must not land on our pages later. */
	err = sync_blockdev(bdev);
	invalidate_bdev(bdev);
	return err;
}

/* @size gets the device's, in bytes. */
struct rswap_spill *rswap_spill_create(struct rswap_device *dev, int fd, u64 *size)
{
	struct rswap_spill *spill;
	struct file *file;
	int err;

	file = rswap_spill_claim_file(fd);
	if (IS_ERR(file))
		return ERR_CAST(file);
	spill = kzalloc(sizeof(*spill), GFP_KERNEL);
	if (!spill) {
		fput(file);
		return ERR_PTR(-ENOMEM);
	}

	spill->dev = dev;
	spill->file = file;
	spill->bdev = I_BDEV(file->f_mapping->host);
	spill->max_lag = clamp_t(u64, (u64)totalram_pages() / RSWAP_LAG_SHARE << RSWAP_SLOT_SHIFT,
				 2 * RSWAP_CHUNK_PAGES, RSWAP_MAX_LAG);
	spin_lock_init(&spill->lock);
	INIT_LIST_HEAD(&spill->queue);
	INIT_LIST_HEAD(&spill->flight);
	INIT_WORK(&spill->submit_work, rswap_spill_submit_work);
	INIT_WORK(&spill->end_work, rswap_spill_end_work);
	INIT_DELAYED_WORK(&spill->watchdog_work, rswap_spill_watchdog_work);

	err = rswap_spill_inspect(spill, size);
	if (!err)
		err = bioset_init(&spill->bios, RSWAP_RESERVED_BIOS,
				  offsetof(struct rswap_spill_bio, bio), BIOSET_NEED_BVECS);
	if (!err) {
		spill->wq = alloc_ordered_workqueue("%s-spill", WQ_MEM_RECLAIM | WQ_HIGHPRI,
						    dev->name);
		err = spill->wq ? 0 : -ENOMEM;
	}
	if (err) {
		rswap_spill_destroy(spill);
		return ERR_PTR(err);
	}

	queue_delayed_work(dev->io_wq, &spill->watchdog_work, HZ);
	return spill;
}

/* No part is left. */
void rswap_spill_destroy(struct rswap_spill *spill)
{
	if (!spill)
		return;

	cancel_delayed_work_sync(&spill->watchdog_work);
	if (spill->wq)
		destroy_workqueue(spill->wq);
	synchronize_rcu();
	cancel_work_sync(&spill->end_work);
	bioset_exit(&spill->bios);
	fput(spill->file);
	kfree(spill);
}
