// SPDX-License-Identifier: GPL-2.0
/*
 * Looking at a job's page tables. Nothing in them is changed but the accessed bit.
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
#include <linux/page_idle.h>
#include <linux/pgtable.h>
#include <linux/shmem_fs.h>
#include <linux/userfaultfd_k.h>

#include "mm/stall.h"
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
	if (!vma->vm_file || !vma->vm_ops->map_pages ||
	    file_inode(vma->vm_file)->i_sb->s_magic == FUSE_SUPER_MAGIC)
		return false;

	/* A read of shmem has to be waited for, and if it fails the page is gone for good. */
	return !shmem_mapping(vma->vm_file->f_mapping) || !rswap_stall_fails_reads();
}

/* NUMA balancing's scan takes the write bit from a process's own pages too. */
static bool rswap_pmd_is_own(pmd_t pmd)
{
	return pmd_write(pmd) || (PageAnon(pmd_page(pmd)) && PageAnonExclusive(pmd_page(pmd)));
}

/* DAMON and idle page tracking clear accessed bits too, and leave a note of that in the page. */
static bool rswap_page_was_young(struct page *page)
{
	return folio_test_young(page_folio(page));
}

static void rswap_scan_ptes(pmd_t *pmd, struct rswap_window *window, s16 *nodes)
{
	pte_t *ptep = pte_offset_kernel(pmd, window->base);
	unsigned long slot = 0;
	unsigned int i;

	for (i = window->first; i < window->end; i++) {
		pte_t pte = ptep_get_lockless(ptep + i);

		if (pte_present(pte)) {
			__set_bit(i, window->present);
			__assign_bit(i, window->young,
				     pte_young(pte) || rswap_page_was_young(pte_page(pte)));
			__assign_bit(i, window->dirty, pte_dirty(pte));
			if (nodes)
				nodes[i] = page_to_nid(pte_page(pte));
		} else if (!pte_none(pte)) {
			const swp_entry_t entry = __pte_to_swp_entry(pte);

			if (slot && __swp_type(entry) != window->swap_type)
				break;
			window->jumps += abs((long)(__swp_offset(entry) - slot)) != 1;
			window->swap_type = __swp_type(entry);
			slot = __swp_offset(entry);
			__set_bit(i, window->swapped);
			__assign_bit(i, window->own, pte_swp_exclusive(pte));
		}
	}
	window->end = i;
}

/* One that is being migrated counts as used, on no node in particular. */
static void rswap_scan_huge(pmd_t pmd, struct rswap_window *window, s16 *nodes)
{
	const unsigned int count = window->end - window->first;
	const bool settled = pmd_present(pmd);

	window->leaf = true;
	window->huge = settled && rswap_pmd_is_own(pmd);
	bitmap_set(window->present, window->first, count);
	if (!settled || pmd_young(pmd) || rswap_page_was_young(pmd_page(pmd)))
		bitmap_set(window->young, window->first, count);
	if (!settled || pmd_dirty(pmd))
		bitmap_set(window->dirty, window->first, count);
	if (nodes)
		memset16((u16 *)nodes + window->first,
			 settled ? page_to_nid(pmd_page(pmd)) : numa_mem_id(), count);
}

/*
 * Returns the PMD of @address, which lasts as long as mmap_lock is held. If there is
 * none, it lowers @end to where there may be one.
 */
static pmd_t *rswap_find_pmd(struct mm_struct *mm, unsigned long address, unsigned long *end)
{
	pgd_t *pgdp = pgd_offset(mm, address), pgd = READ_ONCE(*pgdp);
	p4d_t *p4dp, p4d;
	pud_t *pudp, pud;

	*end = pgd_addr_end(address, *end);
	if (pgd_none(pgd))
		return NULL;

	p4dp = p4d_offset_lockless(pgdp, pgd, address);
	p4d = READ_ONCE(*p4dp);
	*end = p4d_addr_end(address, *end);
	if (!p4d_present(p4d))
		return NULL;

	pudp = pud_offset_lockless(p4dp, p4d, address);
	pud = READ_ONCE(*pudp);
	*end = pud_addr_end(address, *end);
	if (!pud_present(pud) || pud_leaf(pud))
		return NULL;

	*end = pmd_addr_end(address, *end);
	return pmd_offset_lockless(pudp, pud, address);
}

static unsigned long rswap_scan_tables(struct mm_struct *mm, unsigned long start,
				       unsigned long end, struct rswap_window *window, s16 *nodes)
{
	pmd_t *pmdp = rswap_find_pmd(mm, start, &end);
	pmd_t pmd;

	if (!pmdp)
		return end;
	pmd = READ_ONCE(*pmdp);
	if (pmd_none(pmd))
		return end;

	window->end = min_t(unsigned long, (end - window->base) >> PAGE_SHIFT, RSWAP_WINDOW_PAGES);
	if (!pmd_present(pmd) || pmd_leaf(pmd))
		rswap_scan_huge(pmd, window, nodes);
	else
		rswap_scan_ptes(&pmd, window, nodes);
	return window->base + window->end * PAGE_SIZE;
}

/*
 * Describes the first part of a range in one pageable VMA, and returns where that part
 * ends. @nodes, unless it is NULL, gets the node of each present page, by its index.
 */
unsigned long rswap_scan(struct mm_struct *mm, unsigned long start, unsigned long end,
			 struct rswap_window *window, s16 *nodes)
{
	unsigned long flags;

	mmap_assert_locked(mm);

	*window = (struct rswap_window){
		.base = ALIGN_DOWN(start, RSWAP_WINDOW_SIZE),
		.first = rswap_window_index(start),
		.end = rswap_window_index(start),
	};
	local_irq_save(flags);
	end = rswap_scan_tables(mm, start, end, window, nodes);
	local_irq_restore(flags);
	return end;
}

/* These clear the accessed bit of a present entry, under its lock. x86 does not export that. */
static void rswap_age_pte(struct vm_area_struct *vma, unsigned long address, pte_t *pte)
{
#ifdef CONFIG_X86
	clear_bit(_PAGE_BIT_ACCESSED, (unsigned long *)pte);
#else
	ptep_test_and_clear_young(vma, address, pte);
#endif
}

static void rswap_age_pmd(struct vm_area_struct *vma, unsigned long address, pmd_t *pmd)
{
#ifdef CONFIG_X86
	clear_bit(_PAGE_BIT_ACCESSED, (unsigned long *)pmd);
#elif defined(CONFIG_TRANSPARENT_HUGEPAGE)
	pmdp_test_and_clear_young(vma, address, pmd);
#endif
}

static bool rswap_age_ptes(struct vm_area_struct *vma, pmd_t *pmd, unsigned long base,
			   const unsigned long *pages)
{
	pte_t *ptep = pte_offset_kernel(pmd, base);
	bool young = false;
	unsigned int i;

	for_each_set_bit(i, pages, RSWAP_WINDOW_PAGES) {
		pte_t pte = ptep_get(ptep + i);
		struct folio *folio;

		if (!pte_present(pte))
			continue;
		/* The note in a large folio speaks for its other pages too. */
		folio = page_folio(pte_page(pte));
		if (!folio_test_large(folio))
			young |= folio_test_clear_young(folio);
		if (pte_young(pte)) {
			rswap_age_pte(vma, base + i * PAGE_SIZE, ptep + i);
			young = true;
		}
	}
	return young;
}

/*
 * Clears the accessed bits of some @pages of the window at @base, which lie in @vma, and
 * returns whether any was set. Like reclaim on x86, it flushes no TLB. A huge page that
 * is larger than a window keeps its bit, which the other windows go by.
 */
bool rswap_age(struct vm_area_struct *vma, unsigned long base, const unsigned long *pages)
{
	unsigned long end = base + RSWAP_WINDOW_SIZE;
	struct mm_struct *mm = vma->vm_mm;
	pmd_t *pmdp = rswap_find_pmd(mm, base, &end);
	bool young = false;
	spinlock_t *ptl;	/* the kernel's own, of these entries */
	pmd_t pmd;

	mmap_assert_locked(mm);
	if (!pmdp || bitmap_empty(pages, RSWAP_WINDOW_PAGES))
		return false;

	/* As in pte_offset_map_lock(), RCU keeps the table until it is seen to be still there. */
	rcu_read_lock();
	pmd = READ_ONCE(*pmdp);
	if (pmd_present(pmd)) {
		ptl = pmd_leaf(pmd) ? pmd_lockptr(mm, pmdp) : pte_lockptr(mm, &pmd);
		spin_lock(ptl);
		if (pmd_val(pmd) != pmd_val(READ_ONCE(*pmdp))) {
			young = true;
		} else if (!pmd_leaf(pmd)) {
			young = rswap_age_ptes(vma, &pmd, base, pages);
		} else {
			young = pmd_young(pmd);
			if (PMD_SIZE == RSWAP_WINDOW_SIZE) {
				young |= folio_test_clear_young(page_folio(pmd_page(pmd)));
				rswap_age_pmd(vma, base, pmdp);
			}
		}
		spin_unlock(ptl);
	}
	rcu_read_unlock();
	return young;
}
