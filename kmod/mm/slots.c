// SPDX-License-Identifier: GPL-2.0
/*
 * Swap slots that are free, and that the device has not been told of.
 *
 * Before Linux 6.15 each CPU collects the slots that it frees, and passes them on
 * only when it has a full batch. On a machine that has stopped swapping that is
 * never, and a server's restart would make lost pages of them for good. Nothing
 * exported empties the batches. So each CPU in turn swaps out a batch of blank
 * pages and frees them, which pushes the older slots out.
 */
#include <linux/cpu.h>
#include <linux/file.h>
#include <linux/pagemap.h>
#include <linux/shmem_fs.h>
#include <linux/swap_slots.h>
#include <linux/workqueue.h>
#include <linux/writeback.h>

#include "slots.h"

/* Pages that stay lost have an owner, who may end at any time. So it tries again, ever later. */
#define RSWAP_SLOTS_MIN_PAUSE	(2UL * HZ)
#define RSWAP_SLOTS_MAX_PAUSE	(128UL * HZ)

static DEFINE_PER_CPU(struct work_struct, rswap_slots_turn);
static DEFINE_SPINLOCK(rswap_slots_lock);

/* Guarded by rswap_slots_lock. Times are in jiffies. */
static struct {
	bool running;
	unsigned int cpu;	/* whose turn it is */
	u64 suspected;		/* the last time */
	u64 ended;		/* the last round */
	unsigned long pause;
} rswap_slots;

/* Starts the write of an unmapped page of shmem to swap. */
static void rswap_slots_swap_out(struct address_space *mapping, struct page *page)
{
	struct writeback_control wbc = { .nr_to_write = 1, .for_reclaim = 1 };

	lock_page(page);
	clear_page_dirty_for_io(page);
	if (compound_head(page)->mapping != mapping || !mapping->a_ops->writepage ||
	    mapping->a_ops->writepage(page, &wbc) == AOP_WRITEPAGE_ACTIVATE)
		unlock_page(page);
}

static void rswap_slots_push_out(void)
{
	struct file *file = shmem_file_setup("rswap-slots", SWAP_SLOTS_CACHE_SIZE * PAGE_SIZE, 0);
	pgoff_t index;

	if (IS_ERR(file))
		return;

	for (index = 0; index != SWAP_SLOTS_CACHE_SIZE; index++) {
		struct page *page = shmem_read_mapping_page_gfp(file->f_mapping, index, GFP_KERNEL |
								__GFP_NORETRY | __GFP_NOWARN);

		if (IS_ERR(page))
			break;
		rswap_slots_swap_out(file->f_mapping, page);
		/* A slot is not freed under its write, which in a stall takes any time. */
		rswap_compat_await_writeback(page);
		put_page(page);
	}

	/* On this CPU, which fput() does not promise. */
	shmem_truncate_range(file_inode(file), 0, -1);
	fput(file);
}

/* A CPU that goes offline passes its slots on by itself, and its turn is taken elsewhere. */
static void rswap_slots_hand_on(int after)
{
	lockdep_assert_held(&rswap_slots_lock);

	rswap_slots.cpu = cpumask_next(after, cpu_online_mask);
	rswap_slots.running = rswap_slots.cpu < nr_cpu_ids;
	if (rswap_slots.running)
		queue_work_on(rswap_slots.cpu, system_long_wq,
			      per_cpu_ptr(&rswap_slots_turn, rswap_slots.cpu));
	else
		rswap_slots.ended = get_jiffies_64();
}

static void rswap_slots_work(struct work_struct *work)
{
	rswap_slots_push_out();

	spin_lock(&rswap_slots_lock);
	rswap_slots_hand_on(rswap_slots.cpu);
	spin_unlock(&rswap_slots_lock);
}

/* For a swap device that takes writes: several times a second, while it has @lost pages. */
void rswap_slots_suspect(long lost)
{
	u64 now = get_jiffies_64();

	if (lost <= 0 || lost > (long)SWAP_SLOTS_CACHE_SIZE * num_online_cpus())
		return;

	spin_lock(&rswap_slots_lock);
	if (now > rswap_slots.suspected + RSWAP_SLOTS_MIN_PAUSE)
		rswap_slots.pause = 0;
	rswap_slots.suspected = now;
	if (!rswap_slots.running && now >= rswap_slots.ended + rswap_slots.pause) {
		rswap_slots.pause = clamp(2 * rswap_slots.pause, RSWAP_SLOTS_MIN_PAUSE,
					  RSWAP_SLOTS_MAX_PAUSE);
		rswap_slots_hand_on(-1);
	}
	spin_unlock(&rswap_slots_lock);
}

void rswap_slots_init(void)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		INIT_WORK(per_cpu_ptr(&rswap_slots_turn, cpu), rswap_slots_work);
}

/* In the order of a round, so that no turn is handed to a CPU that has been passed. */
void rswap_slots_exit(void)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		cancel_work_sync(per_cpu_ptr(&rswap_slots_turn, cpu));
}
