/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SCAN_H
#define _RSWAP_SCAN_H

#include <linux/mm_types.h>

#define RSWAP_WINDOW_PAGES	512U

/* The state of the page table entries from @start on. */
struct rswap_window {
	unsigned long start;
	unsigned int pages;	/* 0 if there is no page table */
	unsigned int swap_type;	/* of all that are swapped; the window ends before another */
	DECLARE_BITMAP(present, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(swapped, RSWAP_WINDOW_PAGES);
};

bool rswap_vma_pageable(struct vm_area_struct *vma);
unsigned long rswap_scan(struct mm_struct *mm, unsigned long start, unsigned long end,
			 struct rswap_window *window);

#endif /* _RSWAP_SCAN_H */
