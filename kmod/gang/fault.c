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
#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/sched/mm.h>
#include <linux/sched/task.h>
#include <linux/shmem_fs.h>

#include "fault.h"

static struct workqueue_struct *rswap_fault_wq;

static void rswap_faults_submit(struct bio_list *bios)
{
	struct bio *bio;

	while ((bio = bio_list_pop(bios)))
		submit_bio_noacct(bio);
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
 */
static void rswap_faults_unwait(struct bio *bio)
{
	if (bio->bi_private != current ||
	    !folio_test_swapcache(page_folio(bio_first_page_all(bio))))
		return;
	bio->bi_private = NULL;
	put_task_struct(current);
	__set_current_state(TASK_RUNNING);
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
	rswap_faults_unwait(faults->held->tail);
	spin_lock(&faults->lock);
	bio_list_merge(&faults->handed, faults->held);
	spin_unlock(&faults->lock);
	bio_list_init(faults->held);
	queue_work(rswap_fault_wq, &faults->helper);
}

/* Returns with mmap_lock held for reading, or false if the process has ended. */
bool rswap_faults_begin(struct rswap_faults *faults, struct mm_struct *mm)
{
	if (!mmget_not_zero(mm))
		return false;

	*faults = (struct rswap_faults){ .mm = mm, .on_sleep.callback = rswap_faults_on_sleep };
	INIT_LIST_HEAD(&faults->on_sleep.list);
	INIT_WORK_ONSTACK(&faults->helper, rswap_faults_help);
	spin_lock_init(&faults->lock);

	mmap_read_lock(mm);
	blk_start_plug(&faults->plug);
	return true;
}

/* It does not let go of mmap_lock. */
static vm_fault_t rswap_fault(struct vm_area_struct *vma, unsigned long address)
{
	return handle_mm_fault(vma, address, FAULT_FLAG_REMOTE | FAULT_FLAG_ALLOW_RETRY |
			       FAULT_FLAG_RETRY_NOWAIT, NULL);
}

static enum rswap_fault_result rswap_fault_result(vm_fault_t ret)
{
	if (ret & VM_FAULT_ERROR)
		return RSWAP_FAULT_FAILED;
	return ret & VM_FAULT_RETRY ? RSWAP_FAULT_READING : RSWAP_FAULT_DONE;
}

/* For a page whose entry in the page table is a swap entry. */
enum rswap_fault_result rswap_fault_swap(struct rswap_faults *faults, struct vm_area_struct *vma,
					 unsigned long address, unsigned int swap_type)
{
	unsigned int outer = memalloc_noreclaim_save();
	vm_fault_t ret;

	/* zram and its like do not stall, and would need the helper for every page. */
	if (!faults->synchronous || swap_type != faults->swap_type) {
		if (list_empty(&faults->on_sleep.list))
			list_add(&faults->on_sleep.list, &current->plug->cb_list);
		faults->awaited = false;
		current->bio_list = faults->held;
	}
	ret = rswap_fault(vma, address);
	current->bio_list = NULL;
	memalloc_noreclaim_restore(outer);

	faults->synchronous = faults->awaited && ret & VM_FAULT_MAJOR && !(ret & VM_FAULT_RETRY);
	faults->swap_type = swap_type;
	return rswap_fault_result(ret);
}

/* For a page of a file, or of shared memory, that has no entry. */
enum rswap_fault_result rswap_fault_file(struct rswap_faults *faults, struct vm_area_struct *vma,
					 unsigned long address)
{
	struct address_space *mapping = vma->vm_file->f_mapping;
	pgoff_t index = linear_page_index(vma, address);
	unsigned int outer;
	vm_fault_t ret;

	if (shmem_mapping(mapping) && xa_is_value(xa_load(&mapping->i_pages, index))) {
		faults->shmem = get_file(vma->vm_file);
		faults->index = index;
		return RSWAP_FAULT_LAST;
	}

	/* Its readahead may take megabytes, which is too much for the reserves. */
	outer = memalloc_noio_save();
	ret = rswap_fault(vma, address);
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
	mmap_read_unlock(faults->mm);
	mmput_async(faults->mm);

	list_del(&faults->on_sleep.list);
	rswap_faults_submit(faults->held);
	blk_finish_plug(&faults->plug);
	flush_work(&faults->helper);
	destroy_work_on_stack(&faults->helper);

	return faults->shmem ? rswap_faults_read_shmem(faults->shmem, faults->index) : 0;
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
