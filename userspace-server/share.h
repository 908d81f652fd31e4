/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A session's share of one loop, so that a client with many busy lanes gets no more of it
 * than one with few. Its lanes draw tickets, and each round calls so many of those.
 */
#ifndef RSWAPD_SHARE_H
#define RSWAPD_SHARE_H

#include <stdbool.h>
#include <stdint.h>

/* The turns of a session in one round: bulk ones in all loops together, and light ones in each. */
#define ROUND_BULK_TURNS	4
#define ROUND_LIGHT_TURNS	8

struct share {
	uint64_t round;		/* the last in which it was asked for */
	/* Faults must not queue behind their own session's bulk, so each has its tickets. */
	struct tickets {
		uint64_t drawn;
		uint64_t called;
	} bulk, light;
	uint64_t apart[3];	/* the next is another thread's */
};

/* A lane's place in that. */
struct ticket {
	bool light;		/* its last turn was a few reads */
	bool held;
	uint64_t number;
};

/* Whether the lane has its turn in @round. If not, it asks again in the next. */
bool share_admits(struct share *share, struct ticket *ticket, uint64_t round, unsigned int loops);
/* After that turn. */
void share_charge(struct share *share, struct ticket *ticket, bool light);

#endif /* RSWAPD_SHARE_H */
