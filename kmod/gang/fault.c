// SPDX-License-Identifier: GPL-2.0
/*
 * Faults in a job's address space that do not wait for the swap device.
 *
 * A fault needs mmap_lock, and keeps the address space alive. Held through a
 * stall, the one would stop a move between cpusets, which has cgroup_mutex, and
 * after that ps; the other would keep the memory of a job that has been killed.
 * A fault can wait for the device in three places:
 *
 *  - For its page. It is told not to, and the caller comes back later.
 *  - In direct reclaim. It does none, or none that writes: the caller sees to it
 *    that memory is free.
 *  - In submit_bio(), when the device's queue is full. Its bios are collected on
 *    current->bio_list, as those of a stacked driver are, and submitted once the
 *    address space has been let go. If the task sleeps before that, it may be
 *    for one of them, so then a helper submits them.
 *
 * A fault on shared memory waits whatever it is told, so that is read by its file.
 */
#include <linux/cpuset.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/pagemap.h>
#include <linux/sched/mm.h>
#include <linux/sched/task.h>
#include <linux/shmem_fs.h>

#include "fault.h"

/* The most that swap reads ahead, whatever vm.page-cluster says. */
#define RSWAP_MAX_READAHEAD	32U

static struct workqueue_struct *rswap_fault_wq;

static void rswap_faults_submit(struct bio_list *bios)
{
	struct bio *bio;

	while ((bio = bio_list_pop(bios))) {
		/* To rswap that says that no fault waits for it. Others would try less hard. */
		if (bio_op(bio) == REQ_OP_READ && bio->bi_bdev->bd_disk->fops->owner == THIS_MODULE)
			bio->bi_opf |= REQ_RAHEAD;
		submit_bio_noacct(bio);
	}
}

static void rswap_faults_help(struct work_struct *work)
{
	struct rswap_faults *faults = container_of(work, struct rswap_faults, helper);
	struct blk_plug plug;
	struct bio_list bios;

	spin_lock(&faults->lock);
	bios = faults->handed;
	bio_list_init(&faults->handed);
	spin_unlock(&faults->lock);

	blk_start_plug(&plug);
	rswap_faults_submit(&bios);
	blk_finish_plug(&plug);
}

/*
 * Linux 6.1 sleeps for a swap read that has no readahead around it, until the bio
 * no longer names the task. Without the name it is a read like any other. A page
 * that is not in the swap cache has only the fault to keep it, so that must wait.
 * Returns true if the fault will not sleep after all.
 */
static bool rswap_faults_unwait(struct bio *bio)
{
	if (bio->bi_private != current ||
	    !folio_test_swapcache(page_folio(bio_first_page_all(bio))))
		return false;
	bio->bi_private = NULL;
	put_task_struct(current);
	__set_current_state(TASK_RUNNING);
	return true;
}

/* Runs in the worker, on its way to sleep. */
static void rswap_faults_on_sleep(struct blk_plug_cb *cb, bool from_schedule)
{
	struct rswap_faults *faults = container_of(cb, struct rswap_faults, on_sleep);

	INIT_LIST_HEAD(&cb->list);
	/* Nothing would see a second sleep in the same fault. */
	if (current->bio_list == faults->held)
		current->bio_list = NULL;
	if (bio_list_empty(faults->held))
		return;

	/* submit_bio_wait() sets that flag. */
	faults->awaited = faults->held->tail->bi_opf & REQ_SYNC;
	if (rswap_faults_unwait(faults->held->tail))
		return;
	spin_lock(&faults->lock);
	bio_list_merge(&faults->handed, faults->held);
	spin_unlock(&faults->lock);
	bio_list_init(faults->held);
	queue_work(rswap_fault_wq, &faults->helper);
}

/* A page is allocated by the policy and the cpuset of the task that takes the fault. */
static void rswap_faults_place(struct rswap_faults *faults, int nid, const nodemask_t *allowed)
{
#ifdef CONFIG_NUMA
	atomic_set(&faults->policy.refcnt, 1);
	faults->policy.mode = MPOL_PREFERRED;
	init_nodemask_of_node(&faults->policy.nodes, nid);
	task_lock(current);
	faults->own_policy = current->mempolicy;
	current->mempolicy = &faults->policy;
	task_unlock(current);
#endif
	faults->own_nodes = cpuset_current_mems_allowed;
	set_mems_allowed(*allowed);
}

static void rswap_faults_unplace(struct rswap_faults *faults)
{
	set_mems_allowed(faults->own_nodes);
#ifdef CONFIG_NUMA
	task_lock(current);
	current->mempolicy = faults->own_policy;
	task_unlock(current);
#endif
}

/*
 * Returns with mmap_lock held for reading, or false if the process has ended. Unless a
 * range has a policy of its own, its pages go to node @nid, or else to one that is @allowed.
 */
bool rswap_faults_begin(struct rswap_faults *faults, struct mm_struct *mm, int nid,
			const nodemask_t *allowed)
{
	if (!mmget_not_zero(mm))
		return false;

	*faults = (struct rswap_faults){ .mm = mm, .on_sleep.callback = rswap_faults_on_sleep };
	INIT_LIST_HEAD(&faults->on_sleep.list);
	INIT_WORK(&faults->helper, rswap_faults_help);
	spin_lock_init(&faults->lock);

	rswap_faults_place(faults, nid, allowed);
	mmap_read_lock(mm);
	blk_start_plug(&faults->plug);
	return true;
}

/* It does not let go of mmap_lock. */
static vm_fault_t rswap_fault(const struct rswap_fault *fault)
{
	const bool write = fault->write && fault->vma->vm_flags & VM_WRITE;

	return handle_mm_fault(fault->vma, fault->address, FAULT_FLAG_REMOTE |
			       FAULT_FLAG_ALLOW_RETRY | FAULT_FLAG_RETRY_NOWAIT |
			       (write ? FAULT_FLAG_WRITE : 0), NULL);
}

/*
 * Swap sizes its readahead by a word in the VMA: the address of the last fault, and in
 * the low bits the hits since. It reads two pages more than that, and from the fault on
 * if the last was just before. So one fault can start all the reads that are wanted, and
 * none of a page that is cold or belongs on another node. It is only ever a hint.
 */
static void rswap_fault_steer(const struct rswap_fault *fault)
{
#ifdef CONFIG_SWAP
	const unsigned int pages = rounddown_pow_of_two(min(fault->pages, RSWAP_MAX_READAHEAD));

	atomic_long_set(&fault->vma->swap_readahead_info,
			pages > 1 ? fault->address - PAGE_SIZE + pages - 2 : fault->address);
#endif
}

/* The pages of the bios that have been held since @last, which may be NULL. */
static unsigned int rswap_faults_held_since(const struct rswap_faults *faults, struct bio *last)
{
	unsigned int bytes = 0;
	struct bio *bio;

	for (bio = last ? last->bi_next : faults->held->head; bio; bio = bio->bi_next)
		bytes += bio->bi_iter.bi_size;
	return bytes >> PAGE_SHIFT;
}

static enum rswap_fault_result rswap_fault_result(vm_fault_t ret)
{
	if (ret & VM_FAULT_ERROR)
		return RSWAP_FAULT_FAILED;
	return ret & VM_FAULT_RETRY ? RSWAP_FAULT_READING : RSWAP_FAULT_DONE;
}

/* For a page whose entry in the page table is a swap entry. */
enum rswap_fault_result rswap_fault_swap(struct rswap_faults *faults, struct rswap_fault *fault)
{
	unsigned int outer = memalloc_noreclaim_save();
	struct bio *last = faults->held->tail;
	unsigned int started = 0;
	vm_fault_t ret;

	/* zram and its like do not stall, and would need the helper for every page. */
	if (!faults->synchronous || fault->swap_type != faults->swap_type) {
		if (list_empty(&faults->on_sleep.list))
			list_add(&faults->on_sleep.list, &current->plug->cb_list);
		faults->awaited = false;
		current->bio_list = faults->held;
	}
	rswap_fault_steer(fault);
	ret = rswap_fault(fault);
	/* After a sleep, the bios have gone. */
	if (current->bio_list)
		started = rswap_faults_held_since(faults, last);
	current->bio_list = NULL;
	fault->pages = clamp(started, 1U, fault->pages);
	memalloc_noreclaim_restore(outer);

	faults->synchronous = faults->awaited && ret & VM_FAULT_MAJOR && !(ret & VM_FAULT_RETRY);
	faults->swap_type = fault->swap_type;
	return rswap_fault_result(ret);
}

/* For a page of a file, or of shared memory, that has no entry. */
enum rswap_fault_result rswap_fault_file(struct rswap_faults *faults, struct rswap_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	struct address_space *mapping = vma->vm_file->f_mapping;
	pgoff_t index = linear_page_index(vma, fault->address);
	unsigned int outer;
	vm_fault_t ret;

	fault->pages = 1;
	fault->write = false;
	if (shmem_mapping(mapping) && xa_is_value(xa_load(&mapping->i_pages, index))) {
		faults->shmem = get_file(vma->vm_file);
		faults->index = index;
		return RSWAP_FAULT_LAST;
	}

	/* Its readahead may take megabytes, which is too much for the reserves. */
	outer = memalloc_noio_save();
	ret = rswap_fault(fault);
	memalloc_noio_restore(outer);
	return rswap_fault_result(ret);
}

static int rswap_faults_read_shmem(struct file *file, pgoff_t index)
{
	struct page *page = shmem_read_mapping_page(file->f_mapping, index);

	if (!IS_ERR(page))
		put_page(page);
	fput(file);
	return PTR_ERR_OR_ZERO(page);
}

/* Lets go of the address space, and then may wait. An error is that of RSWAP_FAULT_LAST's page. */
int rswap_faults_end(struct rswap_faults *faults)
{
	int err;

	mmap_read_unlock(faults->mm);
	mmput_async(faults->mm);

	list_del(&faults->on_sleep.list);
	rswap_faults_submit(faults->held);
	blk_finish_plug(&faults->plug);
	flush_work(&faults->helper);

	err = faults->shmem ? rswap_faults_read_shmem(faults->shmem, faults->index) : 0;
	rswap_faults_unplace(faults);
	return err;
}

int rswap_faults_init(void)
{
	/* The bios may be the last of the pool that swap writes draw on. */
	rswap_fault_wq = alloc_workqueue("rswap-gang-read", WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	return rswap_fault_wq ? 0 : -ENOMEM;
}

void rswap_faults_exit(void)
{
	destroy_workqueue(rswap_fault_wq);
}
