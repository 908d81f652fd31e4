/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Turning off swap without harm. All sizes are in bytes.
 */
#ifndef RSWAP_CLI_SWAPOFF_H
#define RSWAP_CLI_SWAPOFF_H

#include "device.h"

/* room.c */

/* In place of an index. */
#define ALL_DEVICES	RSWAP_MAX_DEVICES

/* The machine's memory, as a swapoff of one device or of all would find it. */
struct room {
	int64_t used;		/* of the device */
	int64_t incoming;	/* the part of that which is not in RAM too */
	int64_t available;	/* RAM */
	int64_t anonymous;	/* RAM that reclaim could give to other pages, by swapping */
	int64_t other_free;	/* swap that stays, and works */
	int64_t swap_free;	/* of all areas */
	int64_t reserve;	/* what a machine that loses its swap should have left */
	bool closed;		/* a swapoff is under way, so no page goes to the device */
};

/* The number after @key at the start of a line of @text, or 0. */
int64_t figure_of(const char *text, const char *key);

void room_measure(unsigned int index, struct room *room);
/* Whether @incoming can be read back where @spare is free, and @swap_allowed more may be out. */
bool room_takes(const struct room *room, int64_t incoming, int64_t spare, int64_t swap_allowed);
bool room_is_enough(const struct room *room);

/* limits.c */

/* The cgroups whose memory.max has been raised. Start from zeros. */
struct raised_limits {
	size_t count;
	struct raised_limit *limits;
};

/* Fails with ENOMEM, and names one, if a cgroup's pages do not fit under its memory.max. */
int limits_check(const struct room *room, struct rswap_error *err);
/* Gives each such cgroup the room. */
void limits_raise(const struct room *room, struct raised_limits *raised);
/* Puts back those that are no longer needed, and tells of the others. */
void limits_restore(struct raised_limits *raised);

/* rescue.c: all but the first wait for pages, so they are for a child. */

/* Whether PID 1 has pages in swap, or some that reclaim would drop because swap has a copy. */
bool init_needs_swap(void);
int rescue_init(unsigned int index);
/* During a swapoff, and only if the device can give back every page. */
int rescue_init_for_good(unsigned int index);
/* Reads programs' pages in, the smallest program first, and lets other pages go out for them. */
int rescue_programs(unsigned int index);

/* swapoff.c */

/* Fails if a swapoff would run the machine or a cgroup out of memory. */
int check_room(unsigned int index, struct rswap_error *err);
/* Returns 1 if the device was given up for that, and then goes by itself; 0; or an error. */
int turn_off_swap(unsigned int index, bool force, struct rswap_error *err);

#endif /* RSWAP_CLI_SWAPOFF_H */
