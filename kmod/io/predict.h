/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PREDICT_H
#define _RSWAP_PREDICT_H

#include "trail.h"

#define RSWAP_SEQUENCES		16
#define RSWAP_STRIDE_LEADS	8
#define RSWAP_TRAIL_LEADS	4
#define RSWAP_RECENT_BITS	10

/* A page that is expected, and who expects it. */
struct rswap_hint {
	u32 page;
	u32 serial;
	unsigned int sequence;
};

/* A place is one in the trail, or for a stride a page. All counts wrap. */
struct rswap_sequence {
	enum rswap_order order;
	u32 place;		/* the last that was looked at */
	s32 step;
	u32 window;		/* how many pages it keeps ahead; 0 while it is unused */
	u32 given;		/* the serial of its last hint */
	u32 used;		/* of the furthest that was read */
	s32 score;		/* its hits, less the pages that @used has passed */
	u32 time;		/* of its last use, by the predictor's @reads */
};

/* A miss that may turn out to be the start of a sequence. */
struct rswap_lead {
	u32 place;
	s32 step;		/* in the trail: 1 or -1 if it came close to others */
};

/* For one process, or a few. The caller keeps two calls from running at once. None sleeps. */
struct rswap_predictor {
	struct rswap_trail *trail;	/* shared with the others */
	struct rswap_track came;
	struct rswap_track left;
	u32 max_window;
	u32 credit;
	u32 reads;
	u32 on_track;		/* for so many more reads, by the last hit */
	bool misled;		/* no hit has come since the last sequence was started */

	/* Of the current read. */
	u32 least_window;
	struct rswap_sequence *started;
	struct rswap_sequence *filling;	/* rswap_predict_next() has nothing without one */
	u32 looks;		/* how many places it may yet look at */

	struct rswap_sequence sequences[RSWAP_SEQUENCES];
	struct rswap_lead stride_leads[RSWAP_STRIDE_LEADS];
	struct rswap_lead trail_leads[RSWAP_TRAIL_LEADS];
	unsigned int next_stride_lead;
	unsigned int next_trail_lead;
	u32 recent[1 << RSWAP_RECENT_BITS];	/* pages that were read, by hash */
};

/* @p is all zeros. */
void rswap_predict_init(struct rswap_predictor *p, struct rswap_trail *trail, u32 max_window);

void rswap_predict_first_write(struct rswap_predictor *p, u32 page);

/* A miss or a hit follows for each of its pages. */
void rswap_predict_read(struct rswap_predictor *p, u32 pages);
void rswap_predict_miss(struct rswap_predictor *p, u32 page);
/* @late: the read had to wait for the page. */
void rswap_predict_hit(struct rswap_predictor *p, struct rswap_hint hint, bool late);

/* Whether one of the last few reads was foreseen. */
static inline bool rswap_predict_on_track(const struct rswap_predictor *p)
{
	return p->on_track;
}

/* After those, until it returns false. The caller spends for each that it fetches. */
bool rswap_predict_next(struct rswap_predictor *p, struct rswap_hint *hint);
void rswap_predict_spend(struct rswap_predictor *p);

#endif /* _RSWAP_PREDICT_H */
