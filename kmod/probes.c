// SPDX-License-Identifier: GPL-2.0
/*
 * Questions to the kernel's headers. RHEL and SUSE backport interfaces and keep
 * the version, so that tells nothing.
 *
 * probes.mk compiles this file once for each PROBE_NAME, and defines HAVE_NAME if
 * that succeeds. The versions in the comments are mainline's.
 */
#include <linux/types.h>

/* If this fails, so would the others, and for the wrong reason. */
#ifdef PROBE_COMPILER
#include <linux/build_bug.h>
static_assert(sizeof(u32) == 4);
#endif

/* The block layer. */

#ifdef PROBE_BIO_BDEV			/* since 5.12 */
#include <linux/blk_types.h>
static_assert(sizeof_field(struct bio, bi_bdev));
#endif

#ifdef PROBE_BLK_ALLOC_DISK_NODE	/* 5.14 to 6.8 */
#include <linux/blkdev.h>
static struct gendisk *probe(void)
{
	return blk_alloc_disk(NUMA_NO_NODE);
}
#endif

#ifdef PROBE_BLK_ALLOC_DISK_LIMITS	/* since 6.9 */
#include <linux/blkdev.h>
static struct gendisk *probe(struct queue_limits *limits)
{
	return blk_alloc_disk(limits, NUMA_NO_NODE);
}
#endif

#ifdef PROBE_BLK_FEATURES		/* since 6.11 */
#include <linux/blkdev.h>
static struct queue_limits probe = { .features = BLK_FEAT_STABLE_WRITES | BLK_FEAT_IO_STAT };
#endif

#ifdef PROBE_ADD_DISK_FAILS		/* since 5.15 */
#include <linux/blkdev.h>
static int probe(struct gendisk *disk)
{
	return device_add_disk(NULL, disk, NULL) < 0;
}
#endif

#ifdef PROBE_BVEC_HELPERS		/* since 5.15 */
#include <linux/bio.h>
static void *const probe[] = { bvec_virt, bvec_kmap_local, memcpy_from_bvec, memcpy_to_bvec };
#endif

#ifdef PROBE_SUBMIT_BIO_VOID		/* since 5.16 */
#include <linux/blkdev.h>
static void submit(struct bio *bio)
{
}

static const struct block_device_operations probe = { .submit_bio = submit };
#endif

#ifdef PROBE_GENHD_FL_NO_PART		/* since 5.17 */
#include <linux/blkdev.h>
static_assert(GENHD_FL_NO_PART);
#endif

#ifdef PROBE_BIO_ALLOC_BDEV		/* since 5.18 */
#include <linux/bio.h>
static struct bio *probe(struct block_device *bdev, struct bio_set *set)
{
	return bio_alloc_bioset(bdev, 1, REQ_OP_READ, GFP_NOIO, set);
}
#endif

#ifdef PROBE_BLK_CLEANUP_QUEUE		/* before 6.0 */
#include <linux/blkdev.h>
static void *const probe = blk_cleanup_queue;
#endif

#ifdef PROBE_DISK_BIO_SPLIT		/* since 6.0 */
#include <linux/blkdev.h>
static_assert(sizeof_field(struct gendisk, bio_split));
#endif

#ifdef PROBE_DISK_OPEN			/* since 6.5 */
#include <linux/blkdev.h>
static int open(struct gendisk *disk, blk_mode_t mode)
{
	return 0;
}

static void release(struct gendisk *disk)
{
}

static const struct block_device_operations probe = { .open = open, .release = release };
#endif

#ifdef PROBE_BDEV_MAPPING		/* since 6.10 */
#include <linux/blk_types.h>
static_assert(sizeof_field(struct block_device, bd_mapping));
#endif

/* Memory. */

#ifdef PROBE_MEMPOLICY_NODES		/* since 5.14 */
#include <linux/mempolicy.h>
static_assert(sizeof_field(struct mempolicy, nodes));
#endif

#ifdef PROBE_FOLIOS			/* since 5.16 */
#include <linux/memcontrol.h>
#include <linux/pagemap.h>
static void *const probe[] = { folio_memcg, folio_wait_writeback_killable };
#endif

#ifdef PROBE_SHRINKER_NAME		/* 6.0 to 6.6 */
#include <linux/mm.h>
static int probe(struct shrinker *shrinker)
{
	return register_shrinker(shrinker, "name");
}
#endif

#ifdef PROBE_SHRINKER_ALLOC		/* since 6.7 */
#include <linux/mm.h>
static void *const probe = shrinker_alloc;
#endif

#ifdef PROBE_RSS_PERCPU			/* since 6.2 */
#include <linux/mm.h>
static s64 probe(struct mm_struct *mm)
{
	return percpu_counter_sum_positive(&mm->rss_stat[MM_ANONPAGES]);
}
#endif

#ifdef PROBE_RECLAIMED_SLAB		/* before 6.4 */
#include <linux/swap.h>
static_assert(sizeof_field(struct reclaim_state, reclaimed_slab));
#endif

#ifdef PROBE_FREE_HIGHATOMIC		/* since 6.12 */
#include <linux/mmzone.h>
static_assert(sizeof_field(struct zone, nr_free_highatomic));
#endif

#ifdef PROBE_SWAP_SLOT_BATCHES		/* before 6.15 */
#include <linux/swap_slots.h>
#include <linux/writeback.h>
static_assert(SWAP_SLOTS_CACHE_SIZE &&
	      sizeof_field(const struct address_space_operations, writepage));
static struct writeback_control probe = { .for_reclaim = 1 };
#endif

/* The network. */

#ifdef PROBE_SK_USE_TASK_FRAG		/* since 6.2 */
#include <net/sock.h>
static bool probe(struct sock *sk)
{
	return sk->sk_use_task_frag;
}
#endif

#ifdef PROBE_SENDPAGE			/* before 6.5 */
#include <net/tcp.h>
static void *const probe = tcp_sendpage_locked;
#endif

#ifdef PROBE_NET_RPS_H			/* since 6.9 */
#include <net/rps.h>
#endif

#ifdef PROBE_SKB_DEFER_NODE		/* since 6.18 */
#include <linux/skbuff.h>
#include <net/hotdata.h>
static_assert(sizeof(struct skb_defer_node) && sizeof(struct ubuf_info_ops));
#endif

/* The rest. */

#ifdef PROBE_TIMER_DELETE_SYNC		/* since 6.2 */
#include <linux/timer.h>
static void *const probe = timer_delete_sync;
#endif

#ifdef PROBE_TIMER_DESTROY_ON_STACK	/* since 6.16 */
#include <linux/timer.h>
static void *const probe = timer_destroy_on_stack;
#endif

#ifdef PROBE_KERNFS_RCU_PARENT		/* since 6.15 */
#include <linux/kernfs.h>
static_assert(sizeof_field(struct kernfs_node, __parent));
#endif

#ifdef PROBE_WQ_BH			/* since 6.9 */
#include <linux/workqueue.h>
static_assert(WQ_BH);
#endif

#ifdef PROBE_WQ_PERCPU			/* since 6.17 */
#include <linux/workqueue.h>
static_assert(WQ_PERCPU && sizeof(system_dfl_wq));
#endif
