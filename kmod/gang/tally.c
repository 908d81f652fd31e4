// SPDX-License-Identifier: GPL-2.0
/*
 * Holding a record against the page tables as they are now.
 */
#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/sched/mm.h>
#include <linux/shmem_fs.h>

#include "tally.h"

#define RSWAP_FEW_JUMPS	16UL

struct rswap_count {
	enum rswap_ageing ageing;
	const bool *stop;
	spinlock_t lock;	/* guards @tally */
	struct rswap_tally tally;
};

/* A file's page has no entry while it is away, and neither has a hole in shmem. */
static void rswap_view_add_files(struct rswap_view *view)
{
	struct address_space *mapping = view->vma->vm_file->f_mapping;
	const struct rswap_window *window = &view->window;
	unsigned int i;

	for_each_set_bit(i, view->pages, RSWAP_WINDOW_PAGES) {
		if (!test_bit(i, window->present) &&
		    (!shmem_mapping(mapping) ||
		     xa_load(&mapping->i_pages,
			     linear_page_index(view->vma, window->base + i * PAGE_SIZE))))
			__set_bit(i, view->missing);
	}
}

/* Looks at the first part that there is of some pages of @extent. Returns false for none. */
bool rswap_view_from(struct rswap_view *view, const struct rswap_extent *extent,
		     unsigned int first, unsigned int end)
{
	const unsigned long limit = extent->base + end * PAGE_SIZE;
	struct mm_struct *mm = extent->space->process.mm;
	struct rswap_window *window = &view->window;
	struct vm_area_struct *vma;
	unsigned long start, stop;

	for (;; first = (stop - extent->base) >> PAGE_SHIFT) {
		start = extent->base + find_next_bit(extent->pages, end, first) * PAGE_SIZE;
		vma = start < limit ? find_vma(mm, start) : NULL;
		if (!vma || vma->vm_start >= limit)
			return false;
		stop = min(vma->vm_end, limit);
		if (rswap_vma_pageable(vma))
			break;
	}

	stop = rswap_scan(mm, max(start, vma->vm_start), stop, window, NULL);
	/* A huge page of shmem or of a file leaves no table behind. */
	window->end = (stop - extent->base) >> PAGE_SHIFT;

	view->vma = vma;
	bitmap_zero(view->pages, RSWAP_WINDOW_PAGES);
	bitmap_set(view->pages, window->first, window->end - window->first);
	bitmap_and(view->pages, view->pages, extent->pages, RSWAP_WINDOW_PAGES);
	bitmap_and(view->missing, view->pages, window->swapped, RSWAP_WINDOW_PAGES);
	if (!vma_is_anonymous(vma))
		rswap_view_add_files(view);
	return true;
}

/* Clears the accessed bits of some pages of @extent, and returns whether any was set. */
bool rswap_extent_age(const struct rswap_extent *extent, unsigned int first, unsigned int end)
{
	struct rswap_view view;
	bool young = false;

	for (; rswap_view_from(&view, extent, first, end); first = view.window.end)
		young |= rswap_age(view.vma, extent->base, view.pages);
	return young;
}

/* It also sets the extent's @missing and @scattered. */
struct rswap_tally rswap_extent_tally(struct rswap_extent *extent, enum rswap_ageing ageing)
{
	struct mm_struct *mm = extent->space->process.mm;
	struct rswap_tally tally = {};
	struct rswap_view view;
	unsigned int jumps = 0;

	extent->missing = 0;
	if (!mmget_not_zero(mm))
		return tally;
	mmap_read_lock(mm);

	view.window.end = 0;
	while (rswap_view_from(&view, extent, view.window.end, RSWAP_WINDOW_PAGES)) {
		struct rswap_window *window = &view.window;

		bitmap_and(window->present, window->present, view.pages, RSWAP_WINDOW_PAGES);
		bitmap_and(window->dirty, window->dirty, view.pages, RSWAP_WINDOW_PAGES);
		tally.present += bitmap_weight(window->present, RSWAP_WINDOW_PAGES);
		tally.dirty += bitmap_weight(window->dirty, RSWAP_WINDOW_PAGES);
		tally.missing += bitmap_weight(view.missing, RSWAP_WINDOW_PAGES);
		jumps += window->jumps;
		if (ageing != RSWAP_AGE_NONE)
			rswap_age(view.vma, extent->base,
				  ageing == RSWAP_AGE_ALL ? window->present : window->dirty);
	}

	mmap_read_unlock(mm);
	mmput_async(mm);
	extent->missing = tally.missing;
	extent->scattered = jumps > max(tally.missing / 4, RSWAP_FEW_JUMPS);
	return tally;
}

static void rswap_space_tally(struct rswap_space *space, void *arg)
{
	struct rswap_count *count = arg;
	struct rswap_extent *extent;

	for (extent = space->extents; extent < rswap_space_end(space); extent++) {
		struct rswap_tally tally;

		if (count->stop && READ_ONCE(*count->stop))
			return;
		tally = rswap_extent_tally(extent, count->ageing);
		spin_lock(&count->lock);
		count->tally.present += tally.present;
		count->tally.missing += tally.missing;
		count->tally.dirty += tally.dirty;
		spin_unlock(&count->lock);
		cond_resched();
	}
}

/* It ends early once @stop, which may be NULL, is set. */
struct rswap_tally rswap_record_tally(struct rswap_record *record, enum rswap_ageing ageing,
				      const bool *stop)
{
	struct rswap_count count = { .ageing = ageing, .stop = stop };

	spin_lock_init(&count.lock);
	rswap_record_visit(record, atomic_long_read(&record->pages), rswap_space_tally, &count);
	return count.tally;
}
