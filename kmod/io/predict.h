/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PREDICT_H
#define _RSWAP_PREDICT_H

#include <linux/types.h>

#define RSWAP_SEQUENCES		8
#define RSWAP_STRIDE_LEADS	8
#define RSWAP_TRAIL_LEADS	4
#define RSWAP_RECENT_BITS	10

/* A page that is expected, and who expects it. */
struct rswap_hint {
	u32 page;
	u32 serial;
	unsigned int sequence;
};

enum rswap_order { RSWAP_ORDER_CAME, RSWAP_ORDER_LEFT, RSWAP_ORDER_STRIDE };

/* A place is a position in the trail, or for a stride a page. All counts wrap. */
struct rswap_sequence {
	enum rswap_order order;
	u32 place;		/* the last that was looked at */
	s32 step;
	u32 window;		/* how many pages it keeps ahead; 0 while it is unused */
	u32 given;		/* the serial of its last hint */
	u32 used;		/* of the furthest that was read */
	s32 score;		/* its hits, less the pages that @used has passed */
	u32 time;		/* of its last use, as a position in the trail */
};

/* A miss that may turn out to be the start of a sequence. */
struct rswap_lead {
	u32 place;
	s32 step;
};

/* The caller keeps two calls from running at once. None sleeps or allocates. */
struct rswap_predictor {
	u32 pages;
	u32 max_window;
	u32 credit;

	u32 *trail;		/* a ring of pages, each with its order */
	u32 trail_mask;
	u32 head;		/* the next position */
	u32 *index;		/* the last position of one page in each group */
	unsigned long *unread;	/* pages that were not read since their first write */
	u32 recent[1 << RSWAP_RECENT_BITS];	/* pages that were read, by hash */

	struct rswap_sequence sequences[RSWAP_SEQUENCES];

	/* Of the current read. */
	u32 least_window;
	struct rswap_sequence *started;
	struct rswap_sequence *filling;
	u32 looks;		/* how many places it may yet look at */

	struct rswap_lead stride_leads[RSWAP_STRIDE_LEADS];
	struct rswap_lead trail_leads[RSWAP_TRAIL_LEADS];
	unsigned int next_stride_lead;
	unsigned int next_trail_lead;
};

/* @history is a power of two. @p is all zeros, and so are that many bytes of @tables. */
size_t rswap_predict_bytes(u32 pages, u32 history);
void rswap_predict_init(struct rswap_predictor *p, void *tables, u32 pages, u32 history,
			u32 max_window);

void rswap_predict_first_write(struct rswap_predictor *p, u32 page);

/* A miss or a hit follows for each of its pages. */
void rswap_predict_read(struct rswap_predictor *p, u32 pages);
void rswap_predict_miss(struct rswap_predictor *p, u32 page);
/* @late: the read had to wait for the page. */
void rswap_predict_hit(struct rswap_predictor *p, struct rswap_hint hint, bool late);

/* After those, until it returns false. The caller spends for each that it fetches. */
bool rswap_predict_next(struct rswap_predictor *p, struct rswap_hint *hint);
void rswap_predict_spend(struct rswap_predictor *p);

#endif /* _RSWAP_PREDICT_H */
