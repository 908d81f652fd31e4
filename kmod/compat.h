/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels, 6.1 to 6.12.
 */
#ifndef _RSWAP_COMPAT_H
#define _RSWAP_COMPAT_H

#include <linux/blkdev.h>
#include <linux/pagemap.h>
#include <linux/shrinker.h>
#include <linux/swap.h>
#include <linux/version.h>
#include <linux/writeback.h>
#include <net/tcp.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "rswap needs Linux 6.1 or later"
#endif

/* The part of a zone's free pages that the watermark checks keep for atomic allocations. */
static inline unsigned long rswap_compat_highatomic(const struct zone *zone)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
	return READ_ONCE(zone->nr_reserved_highatomic);
#else
	return READ_ONCE(zone->nr_free_highatomic);
#endif
}

/* 6.2 gave a process's counters a part on each CPU, which a plain read leaves out. */
static inline unsigned long rswap_compat_mm_counter(struct mm_struct *mm, int member)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
	return get_mm_counter(mm, member);
#else
	return percpu_counter_sum_positive(&mm->rss_stat[member]);
#endif
}

/* The pages that shrinkers have freed, and that reclaim is yet to count. 6.4 renamed it. */
static inline unsigned long *rswap_compat_reclaimed(struct reclaim_state *state)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 4, 0)
	return &state->reclaimed_slab;
#else
	return &state->reclaimed;
#endif
}

/*
 * One that is asked for each node, and whose objects cost nothing to make again; or
 * NULL. Since 6.7 the kernel allocates it.
 */
static inline struct shrinker *
rswap_compat_add_shrinker(const char *name,
			  unsigned long (*count)(struct shrinker *, struct shrink_control *),
			  unsigned long (*scan)(struct shrinker *, struct shrink_control *),
			  long batch)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
	struct shrinker *shrinker = kzalloc(sizeof(*shrinker), GFP_KERNEL);
#else
	struct shrinker *shrinker = shrinker_alloc(SHRINKER_NUMA_AWARE, "%s", name);
#endif

	if (!shrinker)
		return NULL;
	shrinker->count_objects = count;
	shrinker->scan_objects = scan;
	shrinker->batch = batch;
	shrinker->seeks = 0;
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
	shrinker->flags = SHRINKER_NUMA_AWARE;
	if (register_shrinker(shrinker, "%s", name)) {
		kfree(shrinker);
		return NULL;
	}
#else
	shrinker_register(shrinker);
#endif
	return shrinker;
}

static inline void rswap_compat_remove_shrinker(struct shrinker *shrinker)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
	unregister_shrinker(shrinker);
	kfree(shrinker);
#else
	shrinker_free(shrinker);
#endif
}

/* How many freed swap slots a CPU may keep to itself. 6.15 did away with that. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 15, 0)
#include <linux/swap_slots.h>
#define RSWAP_SLOT_BATCH	SWAP_SLOTS_CACHE_SIZE
#else
#define RSWAP_SLOT_BATCH	0
#endif

/* Starts the write of an unmapped page of shmem to swap, on kernels that have those batches. */
static inline void rswap_compat_swap_out(struct address_space *mapping, struct page *page)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 15, 0)
	struct writeback_control wbc = { .nr_to_write = 1, .for_reclaim = 1 };

	lock_page(page);
	clear_page_dirty_for_io(page);
	if (page_folio(page)->mapping != mapping ||
	    mapping->a_ops->writepage(page, &wbc) == AOP_WRITEPAGE_ACTIVATE)
		unlock_page(page);
#endif
}

/* 6.5 changed the arguments of a block device's open() and release(). */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 5, 0)
#define RSWAP_OPEN_ARGS		struct block_device *bdev, fmode_t mode
#define RSWAP_OPEN_DISK		(bdev->bd_disk)
#define RSWAP_RELEASE_ARGS	struct gendisk *disk, fmode_t mode
#else
#define RSWAP_OPEN_ARGS		struct gendisk *disk, blk_mode_t mode
#define RSWAP_OPEN_DISK		disk
#define RSWAP_RELEASE_ARGS	struct gendisk *disk
#endif

/*
 * A bio-based disk that does not rotate, needs stable pages, and takes discards
 * and write-zeroes of any size. 6.9 and 6.11 moved all that into queue_limits.
 */
static inline struct gendisk *rswap_compat_alloc_disk(unsigned int block_size,
						      unsigned int io_opt)
{
	const unsigned int max_sectors = round_down(UINT_MAX, block_size) >> SECTOR_SHIFT;
	struct gendisk *disk;

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
	disk = blk_alloc_disk(NUMA_NO_NODE);
	if (!disk)
		return ERR_PTR(-ENOMEM);
	blk_queue_logical_block_size(disk->queue, block_size);
	blk_queue_physical_block_size(disk->queue, block_size);
	blk_queue_io_opt(disk->queue, io_opt);
	blk_queue_max_hw_sectors(disk->queue, max_sectors);
	blk_queue_max_discard_sectors(disk->queue, max_sectors);
	blk_queue_max_write_zeroes_sectors(disk->queue, max_sectors);
	disk->queue->limits.discard_granularity = block_size;
#else
	struct queue_limits limits = {
		.logical_block_size = block_size,
		.physical_block_size = block_size,
		.io_opt = io_opt,
		.max_hw_sectors = max_sectors,
		.max_hw_discard_sectors = max_sectors,
		.max_write_zeroes_sectors = max_sectors,
		.discard_granularity = block_size,
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 11, 0)
		.features = BLK_FEAT_STABLE_WRITES | BLK_FEAT_IO_STAT,
#endif
	};

	disk = blk_alloc_disk(&limits, NUMA_NO_NODE);
	if (IS_ERR(disk))
		return disk;
#endif
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
	blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
	blk_queue_flag_set(QUEUE_FLAG_STABLE_WRITES, disk->queue);
	blk_queue_flag_set(QUEUE_FLAG_IO_STAT, disk->queue);
#endif
	return disk;
}

/*
 * A task may fault inside another socket's sendmsg(), while its task_frag is in
 * use. Before 6.2, a memalloc socket keeps off that by itself.
 */
static inline void rswap_compat_avoid_task_frag(struct sock *sk)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 2, 0)
	sk->sk_use_task_frag = false;
#endif
}

/*
 * Sends the bvec iterator of @msg by reference, on a locked socket. Each bvec
 * lies within one page. 6.5 replaced sendpage with MSG_SPLICE_PAGES.
 */
static inline int rswap_compat_splice_locked(struct sock *sk, struct msghdr *msg)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 5, 0)
	const struct bio_vec *bv = msg->msg_iter.bvec;
	unsigned long left = msg->msg_iter.nr_segs;
	int total = 0;

	for (; left; left--, bv++) {
		int flags = msg->msg_flags | (left > 1 ? MSG_MORE | MSG_SENDPAGE_NOTLAST : 0);
		int sent = tcp_sendpage_locked(sk, bv->bv_page, bv->bv_offset, bv->bv_len, flags);

		if (sent < 0)
			return total ?: sent;
		total += sent;
		if (sent < bv->bv_len)
			break;
	}
	return total;
#else
	msg->msg_flags |= MSG_SPLICE_PAGES;
	return tcp_sendmsg_locked(sk, msg, msg_data_left(msg));
#endif
}

#endif /* _RSWAP_COMPAT_H */
