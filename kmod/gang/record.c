// SPDX-License-Identifier: GPL-2.0
/*
 * Recording which pages a job has used, and on which nodes they are.
 */
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/mmu_notifier.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "compat.h"
#include "crew.h"
#include "record.h"

#define RSWAP_MIN_EXTENTS	8U

static unsigned int rswap_max_runs = 1 << 30;
module_param_named(max_runs, rswap_max_runs, uint, 0644);
MODULE_PARM_DESC(max_runs, "The most runs of neighbouring pages in a job's record");

struct rswap_visitors {
	struct rswap_crew crew;
	struct rswap_record *record;
	unsigned long pages;
	void (*visit)(struct rswap_space *space, void *arg);
	void *arg;

	spinlock_t lock;	/* guards @next */
	struct list_head *next;
};

struct rswap_update {
	struct rswap_record *record;
	struct rswap_record old;
	unsigned int how;
	atomic_long_t dirty;
};

/* Builds the new extents of one process, from its page tables and its old extents. */
struct rswap_recorder {
	struct rswap_update *update;
	struct rswap_space *space;
	const struct rswap_extent *old;		/* the first that may yet be needed */
	const struct rswap_extent *old_end;
	unsigned long run_end;

	struct rswap_window window;
	bool anonymous;
	s16 nodes[RSWAP_WINDOW_PAGES];
};

void rswap_record_init(struct rswap_record *record)
{
	*record = (struct rswap_record){};
	INIT_LIST_HEAD(&record->spaces);
}

static void rswap_space_free(struct rswap_space *space)
{
	list_del(&space->node);
	rswap_process_put(&space->process);
	kvfree(space->extents);
	kfree(space);
}

void rswap_record_clear(struct rswap_record *record)
{
	struct rswap_space *space, *next;

	list_for_each_entry_safe(space, next, &record->spaces, node)
		rswap_space_free(space);
	rswap_record_init(record);
}

static unsigned long rswap_visitors_load(struct rswap_crew *crew, int nid)
{
	return container_of(crew, struct rswap_visitors, crew)->pages / num_online_nodes() + 1;
}

static void rswap_visitors_work(struct rswap_crew *crew, int nid)
{
	struct rswap_visitors *visitors = container_of(crew, struct rswap_visitors, crew);
	const struct list_head *end = &visitors->record->spaces;
	struct list_head *node;

	for (;;) {
		spin_lock(&visitors->lock);
		node = visitors->next;
		if (node != end)
			visitors->next = node->next;
		spin_unlock(&visitors->lock);
		if (node == end)
			return;
		visitors->visit(list_entry(node, struct rswap_space, node), visitors->arg);
	}
}

/* Calls @visit for each process, and for several at once if the job has many @pages. */
void rswap_record_visit(struct rswap_record *record, unsigned long pages,
			void (*visit)(struct rswap_space *space, void *arg), void *arg)
{
	struct rswap_visitors visitors = {
		.crew = { RSWAP_CREW_SCAN, rswap_visitors_load, rswap_visitors_work },
		.record = record,
		.pages = pages,
		.visit = visit,
		.arg = arg,
		.next = record->spaces.next,
	};

	spin_lock_init(&visitors.lock);
	rswap_crew_run(&visitors.crew);
}

static struct rswap_space *rswap_record_find(struct rswap_record *record,
					     const struct mm_struct *mm)
{
	struct rswap_space *space;

	list_for_each_entry(space, &record->spaces, node) {
		if (space->process.mm == mm)
			return space;
	}
	return NULL;
}

static bool rswap_space_grow(struct rswap_space *space)
{
	unsigned int capacity = max(2 * space->capacity, RSWAP_MIN_EXTENTS);
	struct rswap_extent *extents = kvmalloc_array(capacity, sizeof(*extents), RSWAP_RECORD_GFP);

	if (!extents)
		return false;
	if (space->extents)
		memcpy(extents, space->extents, space->count * sizeof(*extents));
	kvfree(space->extents);
	space->extents = extents;
	space->capacity = capacity;
	return true;
}

static bool rswap_recorder_written(const struct rswap_recorder *recorder)
{
	const struct rswap_window *window = &recorder->window;

	return recorder->anonymous &&
	       bitmap_equal(window->dirty, window->present, RSWAP_WINDOW_PAGES);
}

/* Finds or makes it. No later window has one yet. */
static struct rswap_extent *rswap_recorder_extent(struct rswap_recorder *recorder,
						  unsigned long base, int nid)
{
	struct rswap_space *space = recorder->space;
	const struct rswap_extent *old;
	struct rswap_extent *extent;
	unsigned int i;

	for (i = space->count; i && space->extents[i - 1].base == base; i--) {
		if (space->extents[i - 1].nid == nid)
			return &space->extents[i - 1];
	}
	if (space->count == space->capacity && !rswap_space_grow(space))
		return NULL;

	extent = &space->extents[space->count++];
	*extent = (struct rswap_extent){ .space = space, .base = base, .nid = nid };
	extent->written = !(recorder->update->how & RSWAP_RECORD_KEEP) &&
			  rswap_recorder_written(recorder);
	for (old = recorder->old; old < recorder->old_end && old->base <= base; old++) {
		if (old->base != base)
			continue;
		/* Background writing splits a huge page. */
		extent->huge |= old->huge && recorder->update->how & RSWAP_RECORD_KEEP;
		if (recorder->update->how & RSWAP_RECORD_KEEP)
			extent->written |= old->written;
		else if (old->renewed)
			extent->written = false;
		if (old->used_at > extent->used_at) {
			extent->used_at = old->used_at;
			extent->period = old->period;
		}
	}
	return extent;
}

static bool rswap_recorder_admits(struct rswap_recorder *recorder, unsigned long start)
{
	struct rswap_record *record = recorder->update->record;

	/* Once something is dropped, all is: that spares more failing allocations. */
	if (atomic_long_read(&record->dropped))
		return false;
	if (start == recorder->run_end ||
	    atomic_long_inc_return(&record->runs) <= READ_ONCE(rswap_max_runs))
		return true;
	atomic_long_dec(&record->runs);
	return false;
}

/* Adds @pages of the window at @base, none of which it holds yet. */
static void rswap_recorder_add(struct rswap_recorder *recorder, unsigned long base,
			       const unsigned long *pages, int nid, bool huge)
{
	struct rswap_record *record = recorder->update->record;
	struct rswap_extent *extent = NULL;
	unsigned int first, end, added = 0;

	for_each_set_bitrange(first, end, pages, RSWAP_WINDOW_PAGES) {
		if (!rswap_recorder_admits(recorder, base + first * PAGE_SIZE))
			break;
		extent = extent ?: rswap_recorder_extent(recorder, base, nid);
		if (!extent)
			break;
		extent->huge |= huge;
		bitmap_set(extent->pages, first, end - first);
		recorder->run_end = base + end * PAGE_SIZE;
		added += end - first;
	}
	atomic_long_add(added, &record->pages);
	if (first < RSWAP_WINDOW_PAGES)
		atomic_long_add(bitmap_weight(pages, RSWAP_WINDOW_PAGES) - added, &record->dropped);
}

/* Carries over the old pages that lie in a range, and are not among those that are @mapped. */
static void rswap_recorder_keep(struct rswap_recorder *recorder, unsigned long start,
				unsigned long end, const unsigned long *mapped)
{
	DECLARE_BITMAP(pages, RSWAP_WINDOW_PAGES);
	const struct rswap_extent *old;

	for (old = recorder->old; old < recorder->old_end && old->base < end; old++) {
		const unsigned long from = max(start, old->base);
		const unsigned long to = min(end, old->base + RSWAP_WINDOW_SIZE);

		while (recorder->old->base < old->base)
			recorder->old++;
		bitmap_zero(pages, RSWAP_WINDOW_PAGES);
		bitmap_set(pages, rswap_window_index(from), (to - from) >> PAGE_SHIFT);
		bitmap_and(pages, pages, old->pages, RSWAP_WINDOW_PAGES);
		bitmap_andnot(pages, pages, mapped, RSWAP_WINDOW_PAGES);
		rswap_recorder_add(recorder, old->base, pages, old->nid, old->huge);
	}
}

/* Which of the window's present pages belong in the record. */
static void rswap_recorder_choose(struct rswap_recorder *recorder, unsigned long *used)
{
	const struct rswap_window *window = &recorder->window;
	const unsigned int sharing = window->leaf ? RSWAP_WINDOW_PAGES : RSWAP_COMPAT_AGE_PTES;
	const unsigned int how = recorder->update->how;
	const struct rswap_extent *old;

	/* What a device or a virtual machine uses leaves no trace in these tables. */
	if (!(how & RSWAP_RECORD_YOUNG) || mm_has_notifiers(recorder->space->process.mm)) {
		bitmap_copy(used, window->present, RSWAP_WINDOW_PAGES);
		return;
	}

	bitmap_copy(used, window->young, RSWAP_WINDOW_PAGES);
	for (old = recorder->old; old < recorder->old_end && old->base == window->base; old++) {
		if (how & RSWAP_RECORD_KEEP)
			bitmap_or(used, used, old->pages, RSWAP_WINDOW_PAGES);
		/* The sampler has taken the bit of that page, and of all that share it. */
		if (old->used_at)
			bitmap_set(used, round_down(rswap_extent_probe(old), sharing), sharing);
	}
	bitmap_and(used, used, window->present, RSWAP_WINDOW_PAGES);
}

static void rswap_recorder_window(struct rswap_recorder *recorder)
{
	const struct rswap_window *window = &recorder->window;
	DECLARE_BITMAP(used, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(pages, RSWAP_WINDOW_PAGES);
	unsigned int i;

	atomic_long_add(bitmap_weight(window->dirty, RSWAP_WINDOW_PAGES), &recorder->update->dirty);
	rswap_recorder_choose(recorder, used);
	while ((i = find_first_bit(used, RSWAP_WINDOW_PAGES)) < RSWAP_WINDOW_PAGES) {
		const int nid = num_online_nodes() > 1 ? recorder->nodes[i] : first_online_node;

		bitmap_copy(pages, used, RSWAP_WINDOW_PAGES);
		if (num_online_nodes() > 1) {
			for_each_set_bit_from(i, used, RSWAP_WINDOW_PAGES)
				__assign_bit(i, pages, recorder->nodes[i] == nid);
		}
		rswap_recorder_add(recorder, window->base, pages, nid,
				   window->huge && recorder->anonymous);
		bitmap_andnot(used, used, pages, RSWAP_WINDOW_PAGES);
	}
}

/*
 * Scans the next window from @start on, and returns where that ends, or 0 at the end of
 * all. The address space is held only in here: to store an extent takes memory, and so
 * may wait for the swap device.
 */
static unsigned long rswap_recorder_scan(struct rswap_recorder *recorder, unsigned long *start)
{
	struct mm_struct *mm = recorder->space->process.mm;
	struct vm_area_struct *vma;
	unsigned long end = 0;

	if (!mmget_not_zero(mm))
		return 0;
	mmap_read_lock(mm);

	vma = find_vma(mm, *start);
	/* Locked pages never leave. */
	if (vma && rswap_vma_pageable(vma) && !(vma->vm_flags & VM_LOCKED)) {
		*start = max(*start, vma->vm_start);
		end = rswap_scan(mm, *start, vma->vm_end, &recorder->window,
				 num_online_nodes() > 1 ? recorder->nodes : NULL);
		recorder->anonymous = vma_is_anonymous(vma);
	} else if (vma) {
		*start = vma->vm_end;
		end = vma->vm_end;
	}

	mmap_read_unlock(mm);
	mmput_async(mm);
	return end;
}

static void rswap_recorder_walk(struct rswap_recorder *recorder)
{
	const struct rswap_window *window = &recorder->window;
	unsigned long start, end;

	for (start = 0; (end = rswap_recorder_scan(recorder, &start)); start = end) {
		const bool table = window->first < window->end;

		cond_resched();
		if (start == end)
			continue;
		while (recorder->old < recorder->old_end && recorder->old->base < window->base)
			recorder->old++;
		if (table)
			rswap_recorder_window(recorder);
		/* A huge page of shmem or of a file leaves no table behind. */
		if (recorder->update->how & RSWAP_RECORD_KEEP && (table || !recorder->anonymous))
			rswap_recorder_keep(recorder, start, end, window->present);
	}
}

static void rswap_record_space(struct rswap_space *space, void *arg)
{
	struct rswap_recorder *recorder = kzalloc(sizeof(*recorder), RSWAP_RECORD_GFP);
	struct rswap_update *update = arg;
	const struct rswap_space *before = rswap_record_find(&update->old, space->process.mm);

	if (!recorder) {
		atomic_long_add(max(get_mm_rss(space->process.mm), 1UL), &update->record->dropped);
		return;
	}
	recorder->update = update;
	recorder->space = space;
	space->forks = before && update->how & RSWAP_RECORD_KEEP ? before->forks :
								    rswap_space_forks(space);
	if (before) {
		recorder->old = before->extents;
		recorder->old_end = rswap_space_end(before);
	}
	rswap_recorder_walk(recorder);
	kfree(recorder);
}

/* Gives each of the job's processes an empty space. Returns false if some are left out. */
static bool rswap_record_enlist(struct rswap_record *record, struct cgroup *cgroup)
{
	unsigned int count, i;
	struct rswap_process *list = rswap_processes_list(cgroup, &count);
	bool all = list && count < RSWAP_MAX_PROCESSES;

	for (i = 0; i < count; i++) {
		struct rswap_space *space = NULL;

		/* Processes share one after a vfork(). */
		if (!rswap_record_find(record, list[i].mm)) {
			space = kzalloc(sizeof(*space), RSWAP_RECORD_GFP);
			all &= !!space;
		}
		if (space) {
			space->process = list[i];
			list_add_tail(&space->node, &record->spaces);
		} else {
			rswap_process_put(&list[i]);
		}
		cond_resched();
	}
	kvfree(list);
	return all;
}

/* Makes the record anew, from what the job has mapped now. @how is RSWAP_RECORD_*. */
void rswap_record_update(struct rswap_record *record, struct mem_cgroup *memcg, unsigned int how)
{
	struct rswap_update update = { .record = record, .how = how };
	struct rswap_space *space, *next;
	bool all;

	rswap_record_init(&update.old);
	list_splice(&record->spaces, &update.old.spaces);
	rswap_record_init(record);

	all = rswap_record_enlist(record, memcg->css.cgroup);
	rswap_record_visit(record, page_counter_read(&memcg->memory), rswap_record_space, &update);
	if (!all)
		atomic_long_inc(&record->dropped);	/* how many, nobody knows */
	record->dirty = atomic_long_read(&update.dirty);

	list_for_each_entry_safe(space, next, &record->spaces, node) {
		if (!space->count)
			rswap_space_free(space);
		else
			WRITE_ONCE(record->bytes, record->bytes + sizeof(*space) +
						  space->capacity * sizeof(*space->extents));
	}
	rswap_record_clear(&update.old);
}

/* Fills @list with the first extent of each huge page. The processes take turns. */
void rswap_record_list_huge(struct rswap_record *record, struct list_head *list)
{
	struct rswap_space *space;
	unsigned int i;
	bool more = true;

	INIT_LIST_HEAD(list);
	for (i = 0; more; i++) {
		more = false;
		list_for_each_entry(space, &record->spaces, node) {
			if (i >= space->count)
				continue;
			more = true;
			if (space->extents[i].huge && IS_ALIGNED(space->extents[i].base, PMD_SIZE))
				list_add_tail(&space->extents[i].node, list);
		}
		cond_resched();
	}
}
