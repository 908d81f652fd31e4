/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SCAN_H
#define _RSWAP_SCAN_H

#include <linux/mm_types.h>

/* An address space is seen in aligned windows, none of which has more than one page table. */
#define RSWAP_WINDOW_PAGES	512U
#define RSWAP_WINDOW_SIZE	(RSWAP_WINDOW_PAGES * PAGE_SIZE)

/**
 * struct rswap_window - the state of some page table entries
 * @base: the address of the window's first page, from which all indexes count
 * @first: the first entry that is described
 * @end: the one after the last; it equals @first if there is no page table
 * @leaf: they are one huge page
 * @huge: and the process has that to itself
 * @swap_type: of all that are swapped; @end comes before another
 * @jumps: how many of those have a slot that is not next to that of the one before
 * @present: those that are mapped
 * @young: of these, the ones that have been used since anybody cleared that bit
 * @dirty: and the ones that have been written to since they were mapped
 * @swapped: those that hold a swap entry
 * @own: of these, the ones that no fork has shared, so that a write would not copy them
 */
struct rswap_window {
	unsigned long base;
	unsigned int first;
	unsigned int end;
	bool leaf;
	bool huge;
	unsigned int swap_type;
	unsigned int jumps;
	DECLARE_BITMAP(present, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(young, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(dirty, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(swapped, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(own, RSWAP_WINDOW_PAGES);
};

static inline unsigned int rswap_window_index(unsigned long address)
{
	return address % RSWAP_WINDOW_SIZE >> PAGE_SHIFT;
}

/* The caller of these holds mmap_lock. */
bool rswap_vma_pageable(struct vm_area_struct *vma);
unsigned long rswap_scan(struct mm_struct *mm, unsigned long start, unsigned long end,
			 struct rswap_window *window, s16 *nodes);
bool rswap_age(struct vm_area_struct *vma, unsigned long base, const unsigned long *pages);

#endif /* _RSWAP_SCAN_H */
