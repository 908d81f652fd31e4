// SPDX-License-Identifier: GPL-2.0
/*
 * The spill disk: a local block device that holds the device page for page. It
 * cannot give a part back early, so a disk that hangs is only left out of later I/O.
 */
#include <linux/file.h>
#include <linux/llist.h>

#include "base/trace.h"
#include "codec/sum.h"
#include "spill.h"

/* In ticks of a second. */
#define RSWAP_SPILL_SILENCE	5U
#define RSWAP_SPILL_MIN_REST	2U
#define RSWAP_SPILL_MAX_REST	256U

#define RSWAP_RESERVED_BIOS	64

struct rswap_spill {
	struct rswap_target target;	/* its state is written under @lock */
	struct file *file;		/* holds the exclusive claim */
	struct block_device *bdev;
	struct bio_set bios;

	spinlock_t lock;		/* guards this group; nests in a region's */
	struct list_head queue;
	struct list_head flight;	/* only @end_work takes a part off */
	bool gives_up;			/* @end_work is to tell those that they hang */
	unsigned int ticks;		/* in its present state */
	unsigned int quiet;		/* ticks since its oldest part ended */
	unsigned int rest;		/* ticks from a failure to the next try */

	struct llist_head ended;

	struct workqueue_struct *wq;	/* its work waits for the disk */
	struct work_struct submit_work;
	struct work_struct end_work;
	struct delayed_work watchdog_work;
};

/* The last bio of a part. The earlier ones are chained to it. */
struct rswap_spill_bio {
	struct rswap_spill *spill;
	struct rswap_part *part;
	struct llist_node node;
	struct bio bio;
};

static void rswap_spill_set_state(struct rswap_spill *spill, enum rswap_target_state state)
{
	lockdep_assert_held(&spill->lock);

	WRITE_ONCE(spill->target.state, state);
	spill->ticks = 0;
	spill->gives_up = state != RSWAP_TARGET_UP;
	queue_work(spill->target.base->wq, &spill->end_work);
	rswap_target_changed(&spill->target);
}

static bool rswap_spill_idle(const struct rswap_spill *spill)
{
	return list_empty(&spill->queue) && list_empty(&spill->flight);
}

static void rswap_spill_watchdog_work(struct work_struct *work)
{
	struct rswap_spill *spill = container_of(work, struct rswap_spill, watchdog_work.work);
	enum rswap_target_state state;

	spin_lock_bh(&spill->lock);
	state = spill->target.state;
	spill->ticks++;
	spill->quiet = rswap_spill_idle(spill) ? 0 : spill->quiet + 1;
	if (state == RSWAP_TARGET_UP)
		spill->rest -= !!spill->rest;

	if (state != RSWAP_TARGET_DOWN && spill->quiet > RSWAP_SPILL_SILENCE)
		rswap_spill_set_state(spill, RSWAP_TARGET_DOWN);
	else if (state != RSWAP_TARGET_UP && rswap_spill_idle(spill) &&
		 (state == RSWAP_TARGET_DOWN || spill->ticks > spill->rest))
		rswap_spill_set_state(spill, RSWAP_TARGET_UP);
	spin_unlock_bh(&spill->lock);

	queue_delayed_work(spill->target.base->wq, &spill->watchdog_work, HZ);
}

static void rswap_spill_answered(struct rswap_spill *spill, struct rswap_part *part, bool failed)
{
	spin_lock_bh(&spill->lock);
	if (list_is_first(&part->node, &spill->flight))
		spill->quiet = 0;
	if (spill->target.state != RSWAP_TARGET_READ_ONLY && part->op == RSWAP_OP_WRITE && failed) {
		spill->rest = clamp(2 * spill->rest, RSWAP_SPILL_MIN_REST, RSWAP_SPILL_MAX_REST);
		rswap_spill_set_state(spill, RSWAP_TARGET_READ_ONLY);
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
	if (spill->gives_up) {
		spill->gives_up = false;
		list_splice_init(&spill->queue, &queue);
		list_for_each_entry(part, &spill->flight, node) {
			spin_unlock_bh(&spill->lock);
			if (part->op == RSWAP_OP_WRITE)
				part->hangs(part);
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
		queue_work(spill->target.base->wq, &spill->end_work);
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

	trace_rswap_send(spill->target.base, part->op, part->data->first, hweight64(left),
			 spill->target.index, 0);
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

/* Reads go first: somebody waits. */
static int rswap_spill_queue(struct rswap_target *target, struct rswap_part *part)
{
	struct rswap_spill *spill = container_of(target, struct rswap_spill, target);
	bool up;

	spin_lock_bh(&spill->lock);
	up = part->op == RSWAP_OP_READ ? rswap_target_readable(target) :
					 rswap_target_reachable(target);
	if (up) {
		if (part->op == RSWAP_OP_READ)
			list_add(&part->node, &spill->queue);
		else
			list_add_tail(&part->node, &spill->queue);
		queue_work(spill->wq, &spill->submit_work);
	}
	spin_unlock_bh(&spill->lock);
	return up ? 0 : -ENOTCONN;
}

static bool rswap_spill_trouble(struct rswap_target *target, char text[RSWAP_TROUBLE_LEN])
{
	static const char *const texts[] = {
		[RSWAP_TARGET_UP] = "",
		[RSWAP_TARGET_READ_ONLY] = "fails writes",
		[RSWAP_TARGET_DOWN] = "does not answer",
	};

	return strscpy(text, texts[READ_ONCE(target->state)], RSWAP_TROUBLE_LEN) > 0;
}

static void rswap_spill_destroy(struct rswap_target *target)
{
	struct rswap_spill *spill = container_of(target, struct rswap_spill, target);

	cancel_delayed_work_sync(&spill->watchdog_work);
	if (spill->wq)
		destroy_workqueue(spill->wq);
	synchronize_rcu();
	cancel_work_sync(&spill->end_work);
	bioset_exit(&spill->bios);
	fput(spill->file);
	kfree(spill);
}

static const struct rswap_target_ops rswap_spill_ops = {
	.queue = rswap_spill_queue,
	.trouble = rswap_spill_trouble,
	.destroy = rswap_spill_destroy,
};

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

static int rswap_spill_inspect(struct rswap_spill *spill, u32 pages, u64 *size)
{
	struct block_device *bdev = spill->bdev;
	int err;

	*size = i_size_read(spill->file->f_mapping->host);
	if (bdev_read_only(bdev))
		return -EROFS;
	if (bdev_logical_block_size(bdev) > RSWAP_PAGE_SIZE || bdev_is_zoned(bdev))
		return -EOPNOTSUPP;
	if (*size >> RSWAP_PAGE_SHIFT < pages)
		return -ENOSPC;

	/* What others left in its cache must not land on our pages later. */
	err = sync_blockdev(bdev);
	invalidate_bdev(bdev);
	return err;
}

/* For a device of @pages. @size gets the disk's, in bytes. */
struct rswap_target *rswap_spill_create(struct rswap_base *base, int fd, u32 pages, u64 *size)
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

	rswap_target_init(&spill->target, &rswap_spill_ops, base);
	spill->file = file;
	spill->bdev = I_BDEV(file->f_mapping->host);
	snprintf(spill->target.name, sizeof(spill->target.name), "%pg", spill->bdev);
	spin_lock_init(&spill->lock);
	INIT_LIST_HEAD(&spill->queue);
	INIT_LIST_HEAD(&spill->flight);
	INIT_WORK(&spill->submit_work, rswap_spill_submit_work);
	INIT_WORK(&spill->end_work, rswap_spill_end_work);
	INIT_DELAYED_WORK(&spill->watchdog_work, rswap_spill_watchdog_work);

	err = rswap_spill_inspect(spill, pages, size);
	if (!err)
		err = bioset_init(&spill->bios, RSWAP_RESERVED_BIOS,
				  offsetof(struct rswap_spill_bio, bio), BIOSET_NEED_BVECS);
	if (!err) {
		spill->wq = alloc_ordered_workqueue("%s-spill", WQ_MEM_RECLAIM | WQ_HIGHPRI,
						    base->name);
		err = spill->wq ? 0 : -ENOMEM;
	}
	if (err) {
		rswap_spill_destroy(&spill->target);
		return ERR_PTR(err);
	}

	queue_delayed_work(base->wq, &spill->watchdog_work, HZ);
	return &spill->target;
}
