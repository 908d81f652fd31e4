// SPDX-License-Identifier: GPL-2.0
/*
 * Recording which pages a job has, as runs for each of its processes.
 */
#include <linux/cgroup.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "compat.h"
#include "record.h"
#include "scan.h"

/* Memory is short at a switch, and a shorter record is better than an OOM kill. */
#define RSWAP_RECORD_GFP	(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)
#define RSWAP_MIN_RUNS		16U
#define RSWAP_MAX_PROCESSES	16384U

static unsigned int rswap_max_runs = 1 << 20;
module_param_named(max_runs, rswap_max_runs, uint, 0644);
MODULE_PARM_DESC(max_runs, "The most runs, of 16 bytes each, in a job's record");

/* Builds the new runs of one process, from its page tables and its old runs. */
struct rswap_recorder {
	struct rswap_record *record;
	struct rswap_space *space;
	const struct rswap_run *old;
	const struct rswap_run *old_end;
};

void rswap_record_init(struct rswap_record *record)
{
	*record = (struct rswap_record){};
	INIT_LIST_HEAD(&record->spaces);
}

static void rswap_space_free(struct rswap_space *space)
{
	list_del(&space->node);
	mmdrop(space->mm);
	kvfree(space->runs);
	kfree(space);
}

void rswap_record_clear(struct rswap_record *record)
{
	struct rswap_space *space, *next;

	list_for_each_entry_safe(space, next, &record->spaces, node)
		rswap_space_free(space);
	rswap_record_init(record);
}

static struct rswap_space *rswap_record_find(struct rswap_record *record,
					     const struct mm_struct *mm)
{
	struct rswap_space *space;

	list_for_each_entry(space, &record->spaces, node) {
		if (space->mm == mm)
			return space;
	}
	return NULL;
}

static bool rswap_space_grow(struct rswap_space *space)
{
	unsigned int capacity = max(2 * space->capacity, RSWAP_MIN_RUNS);
	struct rswap_run *runs = kvmalloc_array(capacity, sizeof(*runs), RSWAP_RECORD_GFP);

	if (!runs)
		return false;
	if (space->runs)
		memcpy(runs, space->runs, space->count * sizeof(*runs));
	kvfree(space->runs);
	space->runs = runs;
	space->capacity = capacity;
	return true;
}

static void rswap_recorder_add(struct rswap_recorder *recorder, unsigned long start,
			       unsigned long pages)
{
	struct rswap_record *record = recorder->record;
	struct rswap_space *space = recorder->space;

	if (!space->count || space->runs[space->count - 1].end != start) {
		/* Once something is dropped, all is: that spares more failing allocations. */
		if (record->dropped || record->runs >= READ_ONCE(rswap_max_runs) ||
		    (space->count == space->capacity && !rswap_space_grow(space))) {
			record->dropped += pages;
			return;
		}
		space->runs[space->count++].start = start;
		WRITE_ONCE(record->runs, record->runs + 1);
	}
	space->runs[space->count - 1].end = start + pages * PAGE_SIZE;
	WRITE_ONCE(record->pages, record->pages + pages);
}

/* A huge page of shmem or of a file leaves no table behind, so only the old runs know of it. */
static void rswap_recorder_keep(struct rswap_recorder *recorder, unsigned long start,
				unsigned long end)
{
	const struct rswap_run *run;

	for (run = recorder->old; run < recorder->old_end && run->start < end; run++) {
		unsigned long from = max(run->start, start), to = min(run->end, end);

		if (from < to)
			rswap_recorder_add(recorder, from, (to - from) >> PAGE_SHIFT);
		else
			recorder->old++;
	}
}

static void rswap_recorder_window(struct rswap_recorder *recorder, struct rswap_window *window)
{
	unsigned long end = window->start + window->pages * PAGE_SIZE;
	const struct rswap_run *run;
	unsigned int first, last;

	while (recorder->old < recorder->old_end && recorder->old->end <= window->start)
		recorder->old++;
	for (run = recorder->old; run < recorder->old_end && run->start < end; run++) {
		unsigned long from = max(run->start, window->start);

		bitmap_set(window->present, (from - window->start) >> PAGE_SHIFT,
			   (min(run->end, end) - from) >> PAGE_SHIFT);
	}

	for_each_set_bitrange(first, last, window->present, window->pages)
		rswap_recorder_add(recorder, window->start + first * PAGE_SIZE, last - first);
}

/*
 * Scans the next window from @address on, and moves that past it. Returns false at
 * the end. The address space is held only in here: to store a run takes memory,
 * and so may wait for the swap device.
 */
static bool rswap_recorder_scan(struct mm_struct *mm, unsigned long *address,
				struct rswap_window *window, bool *anonymous)
{
	struct vm_area_struct *vma;

	if (!mmget_not_zero(mm))
		return false;
	mmap_read_lock(mm);

	vma = find_vma(mm, *address);
	/* Locked pages never leave. */
	if (vma && rswap_vma_pageable(vma) && !(vma->vm_flags & VM_LOCKED)) {
		*address = rswap_scan(mm, max(*address, vma->vm_start), vma->vm_end, window);
		*anonymous = vma_is_anonymous(vma);
	} else if (vma) {
		*address = vma->vm_end;
		*window = (struct rswap_window){ .start = *address };
	}

	mmap_read_unlock(mm);
	mmput_async(mm);
	return vma;
}

static void rswap_recorder_walk(struct rswap_recorder *recorder)
{
	struct rswap_window window;
	unsigned long address = 0;
	bool anonymous = true;

	while (rswap_recorder_scan(recorder->space->mm, &address, &window, &anonymous)) {
		if (window.pages)
			rswap_recorder_window(recorder, &window);
		else if (!anonymous && window.start < address)
			rswap_recorder_keep(recorder, window.start, address);
		cond_resched();
	}
}

/* Returns the process's mm, grabbed, if it is in the job. Its first thread may be dead. */
static struct mm_struct *rswap_process_mm(struct task_struct *process, struct cgroup *cgroup)
{
	struct task_struct *thread;

	if (process->flags & PF_KTHREAD)
		return NULL;

	for_each_thread(process, thread) {
		struct mm_struct *mm;
		bool member;

		task_lock(thread);
		mm = thread->mm;
		member = mm && task_under_cgroup_hierarchy(thread, cgroup);
		if (member)
			mmgrab(mm);
		task_unlock(thread);
		if (mm)
			return member ? mm : NULL;
	}
	return NULL;
}

/* Fills @mms with at most @max address spaces, and returns how many. */
static unsigned int rswap_job_processes(struct cgroup *cgroup, struct mm_struct **mms,
					unsigned int max)
{
	struct task_struct *process;
	unsigned int count = 0;

	rcu_read_lock();
	for_each_process(process) {
		mms[count] = rswap_process_mm(process, cgroup);
		if (mms[count] && ++count == max)
			break;
	}
	rcu_read_unlock();
	return count;
}

static struct mm_struct **rswap_job_list(struct cgroup *cgroup, unsigned int *count)
{
	unsigned int max = 64;

	for (;; max *= 4) {
		struct mm_struct **mms = kvmalloc_array(max, sizeof(*mms), RSWAP_RECORD_GFP);

		*count = mms ? rswap_job_processes(cgroup, mms, max) : 0;
		if (*count < max || max >= RSWAP_MAX_PROCESSES)
			return mms;
		while (*count)
			mmdrop(mms[--*count]);
		kvfree(mms);
	}
}

static void rswap_record_process(struct rswap_record *record, struct rswap_record *old,
				 struct mm_struct *mm)
{
	struct rswap_recorder recorder = { .record = record };
	const struct rswap_space *before = rswap_record_find(old, mm);
	struct rswap_space *space;

	/* Processes share one after a vfork(). */
	if (rswap_record_find(record, mm))
		return;

	space = kzalloc(sizeof(*space), RSWAP_RECORD_GFP);
	if (!space) {
		record->dropped += max(get_mm_rss(mm), 1UL);
		return;
	}
	mmgrab(mm);
	space->mm = mm;
	list_add_tail(&space->node, &record->spaces);

	recorder.space = space;
	if (before) {
		recorder.old = before->runs;
		recorder.old_end = before->runs + before->count;
	}
	rswap_recorder_walk(&recorder);
	if (!space->count)
		rswap_space_free(space);
}

/* Adds what the job has mapped now, and drops what is no longer part of it. */
void rswap_record_update(struct rswap_record *record, struct cgroup *cgroup)
{
	struct rswap_record old;
	struct mm_struct **mms;
	unsigned int count, i;

	rswap_record_init(&old);
	list_splice(&record->spaces, &old.spaces);
	rswap_record_init(record);

	mms = rswap_job_list(cgroup, &count);
	for (i = 0; i < count; i++) {
		rswap_record_process(record, &old, mms[i]);
		mmdrop(mms[i]);
		cond_resched();
	}
	if (!mms || count == RSWAP_MAX_PROCESSES)
		record->dropped++;	/* how many, nobody knows */
	kvfree(mms);
	rswap_record_clear(&old);
}
