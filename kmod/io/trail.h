/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_TRAIL_H
#define _RSWAP_TRAIL_H

#include <linux/atomic.h>
#include <linux/types.h>

#define RSWAP_MIN_TRAIL		256U

enum rswap_order { RSWAP_ORDER_CAME, RSWAP_ORDER_LEFT, RSWAP_ORDER_STRIDE };

/* It has no lock, as a word that is lost or stale makes no more than a wrong hint. */
struct rswap_trail {
	u32 pages;
	u32 mask;
	u32 *ring;
	u32 *index;		/* the last place of one page in each group */
	unsigned long *unread;	/* pages that were not read since their first write */
	atomic_t head;		/* the place of the next segment; places wrap */
};

/* Where a track goes on. All zeros is a new one. It has one user at a time. */
struct rswap_track {
	u32 place;
};

/* @length is a power of two. @trail is all zeros, and so are that many bytes of @tables. */
size_t rswap_trail_bytes(u32 pages, u32 length);
void rswap_trail_init(struct rswap_trail *trail, void *tables, u32 pages, u32 length);

void rswap_trail_add(struct rswap_trail *trail, struct rswap_track *track, u32 page,
		     enum rswap_order order);
/* With which it was last added. */
enum rswap_order rswap_trail_order(const struct rswap_trail *trail, u32 page);
/* Where that was, if the page is one that can be looked up. */
bool rswap_trail_find(const struct rswap_trail *trail, u32 page, u32 *place);
/* Moves along a track by a @step of 1 or -1, unless that ends here. */
bool rswap_trail_next(const struct rswap_trail *trail, u32 *place, s32 step, u32 *page);
/* Whether @to follows @from on its track, within about @reach pages. */
bool rswap_trail_leads_to(const struct rswap_trail *trail, u32 from, u32 to, u32 reach);

#endif /* _RSWAP_TRAIL_H */
