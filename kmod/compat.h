/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels. probes.c finds them out.
 */
#ifndef _RSWAP_COMPAT_H
#define _RSWAP_COMPAT_H

#include <linux/blkdev.h>
#include <linux/highmem.h>
#include <linux/kernfs.h>
#include <linux/memcontrol.h>
#include <linux/pagemap.h>
#include <linux/shrinker.h>
#include <linux/swap.h>
#include <net/tcp.h>

#include "have.h"

#ifdef HAVE_NET_RPS_H
#include <net/rps.h>
#endif

/* Today's names, for kernels that lack them. */

#ifndef ITER_SOURCE
#define ITER_SOURCE		WRITE
#endif

#ifndef HAVE_GENHD_FL_NO_PART
#define GENHD_FL_NO_PART	GENHD_FL_NO_PART_SCAN
#endif

#ifndef HAVE_WQ_PERCPU
#define WQ_PERCPU		0
#define system_dfl_wq		system_unbound_wq
#endif

/* For work that does not sleep, to run on this CPU, and where it can be, in softirq. */
#ifdef HAVE_WQ_BH
#define RSWAP_WQ_AT_ONCE	((WQ_BH | WQ_PERCPU) & __WQ_BH_ALLOWS)
#else
#define RSWAP_WQ_AT_ONCE	(WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_PERCPU)
#endif

#ifndef HAVE_TIMER_DELETE_SYNC
#define timer_delete_sync	del_timer_sync
#endif

#ifndef HAVE_TIMER_DESTROY_ON_STACK
#define timer_destroy_on_stack	destroy_timer_on_stack
#endif

#ifndef for_each_set_bitrange
#define for_each_set_bitrange(first, end, bits, size)					\
	for ((end) = 0; (first) = find_next_bit(bits, size, end),			\
	     (end) = find_next_zero_bit(bits, size, first), (first) < (size);)
#endif

#ifndef HAVE_BVEC_HELPERS
#ifdef CONFIG_HIGHMEM
#error "with high memory, rswap needs bvec_kmap_local(), which came with Linux 5.15"
#endif
#undef kunmap_local
#define kunmap_local(address)		((void)(address))
#define bvec_virt(bv)			(page_address((bv)->bv_page) + (bv)->bv_offset)
#define bvec_kmap_local(bv)		bvec_virt(bv)
#define memcpy_from_bvec(to, bv)	memcpy(to, bvec_virt(bv), (bv)->bv_len)
#define memcpy_to_bvec(bv, from)	\
	(memcpy(bvec_virt(bv), from, (bv)->bv_len), flush_dcache_page((bv)->bv_page))
#endif

/* The kernel never writes to it, though older ones do not say so. */
static inline void rswap_compat_kobject_init(struct kobject *kobj, const struct kobj_type *type)
{
	kobject_init(kobj, (void *)type);
}

/* For a @node that belongs to no tree. */
static inline void rswap_compat_set_parent(struct kernfs_node *node, struct kernfs_node *parent)
{
#ifdef HAVE_KERNFS_RCU_PARENT
	RCU_INIT_POINTER(node->__parent, parent);
#else
	node->parent = parent;
#endif
}

/* Memory. */

#ifdef HAVE_MEMPOLICY_NODES
#define rswap_compat_policy_nodes(policy)	((policy)->nodes)
#else
#define rswap_compat_policy_nodes(policy)	((policy)->v.nodes)
#endif

static inline struct mem_cgroup *rswap_compat_page_memcg(struct page *page)
{
#ifdef HAVE_FOLIOS
	return folio_memcg(page_folio(page));
#else
	return page_memcg(compound_head(page));
#endif
}

/* Where it can, in a way that the hung-task detector lets pass. */
static inline void rswap_compat_await_writeback(struct page *page)
{
#ifdef HAVE_FOLIOS
	folio_wait_writeback_killable(page_folio(page));
#else
	wait_on_page_writeback(page);
#endif
}

/* For a page that is being read: if swap has read it ahead, it will not count a hit for it. */
static inline void rswap_compat_disown_readahead(struct page *page)
{
#ifdef HAVE_FOLIOS
	struct folio *folio = page_folio(page);

	if (folio_test_swapcache(folio) && !folio_test_uptodate(folio))
		folio_clear_readahead(folio);
#else
	if (PageSwapCache(page) && !PageUptodate(page) && !PageCompound(page))
		ClearPageReadahead(page);
#endif
}

/* For a page that is locked: whether a task sleeps until it is not. */
static inline bool rswap_compat_page_awaited(struct page *page)
{
#ifdef HAVE_FOLIOS
	return folio_test_waiters(page_folio(page));
#else
	return PageWaiters(compound_head(page));
#endif
}

/* So many aligned entries may lose their accessed bit together. */
#ifdef CONFIG_ARM64_CONTPTE
#define RSWAP_COMPAT_AGE_PTES			CONT_PTES
#else
#define RSWAP_COMPAT_AGE_PTES			1
#endif

/* The part of a zone's free pages that the watermark checks keep for atomic allocations. */
static inline unsigned long rswap_compat_highatomic(const struct zone *zone)
{
#ifndef HAVE_FREE_HIGHATOMIC
	return READ_ONCE(zone->nr_reserved_highatomic);
#else
	return READ_ONCE(zone->nr_free_highatomic);
#endif
}

/* A process's counters may have a part on each CPU, which a plain read leaves out. */
static inline unsigned long rswap_compat_mm_counter(struct mm_struct *mm, int member)
{
#ifndef HAVE_RSS_PERCPU
	return get_mm_counter(mm, member);
#else
	return percpu_counter_sum_positive(&mm->rss_stat[member]);
#endif
}

/* The pages that shrinkers have freed, and that reclaim is yet to count. */
static inline unsigned long *rswap_compat_reclaimed(struct reclaim_state *state)
{
#ifdef HAVE_RECLAIMED_SLAB
	return &state->reclaimed_slab;
#else
	return &state->reclaimed;
#endif
}

/* One that is asked for each node, and whose objects cost nothing to make again; or NULL. */
static inline struct shrinker *
rswap_compat_add_shrinker(const char *name,
			  unsigned long (*count)(struct shrinker *, struct shrink_control *),
			  unsigned long (*scan)(struct shrinker *, struct shrink_control *),
			  long batch)
{
#ifndef HAVE_SHRINKER_ALLOC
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
#ifdef HAVE_SHRINKER_ALLOC
	shrinker_register(shrinker);
	return shrinker;
#else
	shrinker->flags = SHRINKER_NUMA_AWARE;
#ifdef HAVE_SHRINKER_NAME
	if (!register_shrinker(shrinker, "%s", name))
#else
	if (!register_shrinker(shrinker))
#endif
		return shrinker;
	kfree(shrinker);
	return NULL;
#endif
}

static inline void rswap_compat_remove_shrinker(struct shrinker *shrinker)
{
#ifndef HAVE_SHRINKER_ALLOC
	unregister_shrinker(shrinker);
	kfree(shrinker);
#else
	shrinker_free(shrinker);
#endif
}

/* The block layer. */

#ifndef HAVE_DISK_OPEN
#define RSWAP_OPEN_ARGS		struct block_device *bdev, fmode_t mode
#define RSWAP_OPEN_DISK		(bdev->bd_disk)
#define RSWAP_RELEASE_ARGS	struct gendisk *disk, fmode_t mode
#else
#define RSWAP_OPEN_ARGS		struct gendisk *disk, blk_mode_t mode
#define RSWAP_OPEN_DISK		disk
#define RSWAP_RELEASE_ARGS	struct gendisk *disk
#endif

#ifdef HAVE_SUBMIT_BIO_VOID
#define RSWAP_SUBMIT_RESULT	void
#define RSWAP_SUBMITTED
#else
#define RSWAP_SUBMIT_RESULT	blk_qc_t
#define RSWAP_SUBMITTED		BLK_QC_T_NONE
#endif

static inline struct gendisk *rswap_compat_bio_disk(const struct bio *bio)
{
#ifdef HAVE_BIO_BDEV
	return bio->bi_bdev->bd_disk;
#else
	return bio->bi_disk;
#endif
}

#ifdef HAVE_BDEV_MAPPING
/* Whether swap uses the disk itself. A device on top might yet have to decrypt a page. */
static inline bool rswap_compat_is_swap(const struct bio *bio)
{
	return IS_SWAPFILE(bio->bi_bdev->bd_mapping->host);
}

static inline void rswap_compat_swap_page_read(struct page *page)
{
	struct folio *folio = page_folio(page);

	if (folio_test_swapcache(folio) && !folio_test_large(folio))
		folio_mark_uptodate(folio);
}
#else
/* Swap has a bio for each page there. */
static inline bool rswap_compat_is_swap(const struct bio *bio)
{
	return false;
}

static inline void rswap_compat_swap_page_read(struct page *page)
{
}
#endif

static inline struct bio_set *rswap_compat_split_set(struct gendisk *disk)
{
#ifdef HAVE_DISK_BIO_SPLIT
	return &disk->bio_split;
#else
	return &disk->queue->bio_split;
#endif
}

/* Waits for one of @set, if need be. */
static inline struct bio *rswap_compat_bio_alloc(struct block_device *bdev, unsigned short bvecs,
						 bool write, struct bio_set *set)
{
	struct bio *bio;
	typeof(bio->bi_opf) op = write ? REQ_OP_WRITE | REQ_SYNC : REQ_OP_READ;

#ifdef HAVE_BIO_ALLOC_BDEV
	bio = bio_alloc_bioset(bdev, bvecs, op, GFP_NOIO, set);
#else
	bio = bio_alloc_bioset(GFP_NOIO, bvecs, set);
	bio_set_dev(bio, bdev);
	bio->bi_opf = op;
#endif
	return bio;
}

/* An empty one, for the disk and the operation of @model. */
static inline void rswap_compat_bio_init_like(struct bio *bio, struct bio_vec *bvecs,
					      unsigned short count, struct bio *model)
{
#ifdef HAVE_BIO_ALLOC_BDEV
	bio_init(bio, model->bi_bdev, bvecs, count, model->bi_opf);
#else
	bio_init(bio, bvecs, count);
	bio_copy_dev(bio, model);
	bio->bi_opf = model->bi_opf;
#endif
}

#ifndef HAVE_BLK_ALLOC_DISK_LIMITS
static inline struct gendisk *rswap_compat_alloc_bare_disk(void)
{
#ifdef HAVE_BLK_ALLOC_DISK_NODE
	return blk_alloc_disk(NUMA_NO_NODE);
#else
	struct gendisk *disk = alloc_disk(1);

	if (!disk)
		return NULL;
	disk->queue = blk_alloc_queue(NUMA_NO_NODE);
	if (disk->queue)
		return disk;
	put_disk(disk);
	return NULL;
#endif
}
#endif

/* A bio-based disk that does not rotate, needs stable pages, and takes discards of any size. */
static inline struct gendisk *rswap_compat_alloc_disk(unsigned int block_size,
						      unsigned int io_opt)
{
	const unsigned int max_sectors = round_down(UINT_MAX, block_size) >> SECTOR_SHIFT;
	struct gendisk *disk;

#ifndef HAVE_BLK_ALLOC_DISK_LIMITS
	disk = rswap_compat_alloc_bare_disk();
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
#ifdef HAVE_BLK_FEATURES
		.features = BLK_FEAT_STABLE_WRITES | BLK_FEAT_IO_STAT,
#endif
	};

	disk = blk_alloc_disk(&limits, NUMA_NO_NODE);
	if (IS_ERR(disk))
		return disk;
#endif
#ifndef HAVE_BLK_FEATURES
	blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
	blk_queue_flag_set(QUEUE_FLAG_STABLE_WRITES, disk->queue);
	blk_queue_flag_set(QUEUE_FLAG_IO_STAT, disk->queue);
#endif
#ifdef QUEUE_FLAG_DISCARD
	blk_queue_flag_set(QUEUE_FLAG_DISCARD, disk->queue);
#endif
	return disk;
}

/* Before put_disk(). On older kernels, only this waits for submitters. */
static inline void rswap_compat_stop_queue(struct gendisk *disk)
{
#ifdef HAVE_BLK_CLEANUP_QUEUE
	blk_cleanup_queue(disk->queue);
#endif
}

static inline int rswap_compat_add_disk(struct gendisk *disk, const struct attribute_group **groups)
{
#ifdef HAVE_ADD_DISK_FAILS
	return device_add_disk(NULL, disk, groups);
#else
	device_add_disk(NULL, disk, groups);
	return 0;
#endif
}

/* The network. */

/*
 * A task may fault inside another socket's sendmsg(), while its task_frag is in
 * use. On older kernels, a memalloc socket keeps off that by itself.
 */
static inline void rswap_compat_avoid_task_frag(struct sock *sk)
{
#ifdef HAVE_SK_USE_TASK_FRAG
	sk->sk_use_task_frag = false;
#endif
}

/*
 * Sends the bvec iterator of @msg by reference, on a locked socket. Each bvec
 * lies within one page.
 */
static inline int rswap_compat_splice_locked(struct sock *sk, struct msghdr *msg)
{
#ifdef HAVE_SENDPAGE
	const struct bio_vec *bv = msg->msg_iter.bvec;
	unsigned long left = msg->msg_iter.nr_segs;
	int total = 0;

	for (; left; left--, bv++) {
		int flags = msg->msg_flags | (left > 1 ? MSG_MORE | MSG_SENDPAGE_NOTLAST : 0);
		int sent = tcp_sendpage_locked(sk, bv->bv_page, bv->bv_offset, bv->bv_len, flags);

		if (sent < 0)
			return total ?: sent;
		total += sent;
		/* A route that is lost takes that feature along, and the other way may sleep. */
		if (sent < bv->bv_len || !(sk->sk_route_caps & NETIF_F_SG))
			break;
	}
	return total;
#else
	msg->msg_flags |= MSG_SPLICE_PAGES;
	return tcp_sendmsg_locked(sk, msg, msg_data_left(msg));
#endif
}

#endif /* _RSWAP_COMPAT_H */
