/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set of numbers whose lowest is quick to find. A part that was never used takes no RAM.
 */
#ifndef RSWAPD_BITSET_H
#define RSWAPD_BITSET_H

#include <stdint.h>

#include "memory.h"

/* All zeros is an empty one, with no room. */
struct bitset {
	struct mapping words;
	struct mapping summary;	/* a bit for each word that is not zero */
	uint64_t count;
	uint64_t floor;		/* none is lower */
};

size_t bitset_footprint(uint64_t limit);
/* Makes room for the numbers below @limit, and never less. Returns 0 or a negative errno. */
int bitset_grow(struct bitset *set, uint64_t limit);
void bitset_destroy(struct bitset *set);

bool bitset_has(const struct bitset *set, uint64_t number);
/* It is not in the set. */
void bitset_add(struct bitset *set, uint64_t number);
/* Returns whether it was. */
bool bitset_remove(struct bitset *set, uint64_t number);
/* The set is not empty. */
uint64_t bitset_lowest(struct bitset *set);

#endif /* RSWAPD_BITSET_H */
