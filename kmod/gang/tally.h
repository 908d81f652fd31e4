/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_TALLY_H
#define _RSWAP_TALLY_H

#include "record.h"

/**
 * struct rswap_view - what is mapped now in a part of an extent
 * @vma: in which the part lies
 * @window: its entries; from @window.first to @window.end it is never empty
 * @pages: the extent's pages in it
 * @missing: those of them that are not mapped, and can be fetched
 */
struct rswap_view {
	struct vm_area_struct *vma;
	struct rswap_window window;
	DECLARE_BITMAP(pages, RSWAP_WINDOW_PAGES);
	DECLARE_BITMAP(missing, RSWAP_WINDOW_PAGES);
};

/* Of the pages of a record. One that several processes share counts for each. */
struct rswap_tally {
	unsigned long present;
	unsigned long missing;
	unsigned long dirty;
};

enum rswap_ageing { RSWAP_AGE_NONE, RSWAP_AGE_DIRTY, RSWAP_AGE_ALL };

/* The caller of these two holds mmap_lock. */
bool rswap_view_from(struct rswap_view *view, const struct rswap_extent *extent,
		     unsigned int first, unsigned int end);
bool rswap_extent_age(const struct rswap_extent *extent, unsigned int first, unsigned int end);

struct rswap_tally rswap_extent_tally(struct rswap_extent *extent, enum rswap_ageing ageing);
struct rswap_tally rswap_record_tally(struct rswap_record *record, enum rswap_ageing ageing,
				      const bool *stop);

#endif /* _RSWAP_TALLY_H */
