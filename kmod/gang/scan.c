// SPDX-License-Identifier: GPL-2.0
/*
 * Looking at a job's page tables, without changing them.
 *
 * The one exported walker, hmm_range_fault(), cannot tell a swapped page from
 * one that never was, and visits every page of a hole, of which sanitizers and
 * runtimes map terabytes. So this walks as GUP-fast and perf do: with
 * interrupts off, which keeps the tables from being freed. What it sees may be
 * out of date at once, and serves only to choose which faults to take.
 */
#include <linux/bitmap.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <linux/mm.h>
#include <linux/pgtable.h>
#include <linux/userfaultfd_k.h>

#include "scan.h"

#ifdef CONFIG_HIGHPTE
#error "rswap cannot read page tables in high memory"
#endif

/* Whether reclaim takes this mapping's pages, and a plain fault brings them back. */
bool rswap_vma_pageable(struct vm_area_struct *vma)
{
	if (vma->vm_flags & (VM_IO | VM_PFNMAP | VM_MIXEDMAP | VM_HUGETLB) ||
	    !(vma->vm_flags & VM_READ) || userfaultfd_armed(vma))
		return false;
	if (vma_is_anonymous(vma))
		return true;

	/* Only the page cache and shmem have map_pages. A FUSE daemon may be frozen. */
	return vma->vm_file && vma->vm_ops->map_pages &&
	       file_inode(vma->vm_file)->i_sb->s_magic != FUSE_SUPER_MAGIC;
}

static void rswap_scan_ptes(pmd_t *pmd, struct rswap_window *window)
{
	pte_t *ptep = pte_offset_kernel(pmd, window->start);
	bool any_swapped = false;
	unsigned int i;

	for (i = 0; i < window->pages; i++) {
		pte_t pte = ptep_get_lockless(ptep + i);

		if (pte_present(pte)) {
			__set_bit(i, window->present);
		} else if (!pte_none(pte)) {
			unsigned int type = __swp_type(__pte_to_swp_entry(pte));

			if (any_swapped && type != window->swap_type)
				break;
			any_swapped = true;
			window->swap_type = type;
			__set_bit(i, window->swapped);
		}
	}
	window->pages = i;
}

static unsigned long rswap_scan_tables(struct mm_struct *mm, unsigned long start,
				       unsigned long end, struct rswap_window *window)
{
	pgd_t *pgdp = pgd_offset(mm, start), pgd = READ_ONCE(*pgdp);
	p4d_t *p4dp, p4d;
	pud_t *pudp, pud;
	pmd_t pmd;

	if (pgd_none(pgd))
		return pgd_addr_end(start, end);

	p4dp = p4d_offset_lockless(pgdp, pgd, start);
	p4d = READ_ONCE(*p4dp);
	if (!p4d_present(p4d))
		return p4d_addr_end(start, end);

	pudp = pud_offset_lockless(p4dp, p4d, start);
	pud = READ_ONCE(*pudp);
	if (!pud_present(pud) || pud_leaf(pud))
		return pud_addr_end(start, end);

	pmd = READ_ONCE(*pmd_offset_lockless(pudp, pud, start));
	end = pmd_addr_end(start, end);
	if (pmd_none(pmd))
		return end;

	window->pages = min_t(unsigned long, (end - start) >> PAGE_SHIFT, RSWAP_WINDOW_PAGES);
	/* A huge page, or one that is being migrated. */
	if (!pmd_present(pmd) || pmd_leaf(pmd))
		bitmap_set(window->present, 0, window->pages);
	else
		rswap_scan_ptes(&pmd, window);
	return start + window->pages * PAGE_SIZE;
}

/* Describes the first part of a range, and returns where that part ends. */
unsigned long rswap_scan(struct mm_struct *mm, unsigned long start, unsigned long end,
			 struct rswap_window *window)
{
	unsigned long flags;

	mmap_assert_locked(mm);

	*window = (struct rswap_window){ .start = start };
	local_irq_save(flags);
	end = rswap_scan_tables(mm, start, end, window);
	local_irq_restore(flags);
	return end;
}
