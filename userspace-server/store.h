/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pages of one session. Callers keep page numbers within the store. Any thread
 * may use it, but one alone trims, resizes and ends it.
 */
#ifndef RSWAPD_STORE_H
#define RSWAPD_STORE_H

#include <pthread.h>

#include "arena.h"

#define STORE_MAX_PINS	512

struct store {
	uint64_t pages;		/* changes only while nobody else uses the store */

	pthread_mutex_t lock;	/* guards the rest, but not the content of cells */
	pthread_cond_t given_back;
	struct mapping table;	/* an entry for each page */
	struct arena arena;
	uint64_t used;		/* pages that were claimed, and not freed since */
};

/* Pages whose cells the kernel may be reading or writing. No other page gets those meanwhile. */
struct pins {
	uint32_t count;
	uint32_t pages[STORE_MAX_PINS];
};

/* The memory that a store of @pages maps, in STORE_MAPPINGS pieces. */
#define STORE_MAPPINGS	6
size_t store_footprint(uint64_t pages);

/* Returns 0 or a negative errno. */
int store_init(struct store *store, uint64_t pages);
/* The same. It may move the data. Nobody else uses the store, and it is compact for @pages. */
int store_resize(struct store *store, uint64_t pages);
/* For a store with no pins: gives some of its RAM back, and returns whether there is more. */
bool store_wind_down(struct store *store);
void store_destroy(struct store *store);

uint64_t store_used(struct store *store);

/*
 * Both fill @places with one address for each page of the @count @extents, and add
 * to @pins, which has the room. A page that is not in use reads as a shared page of zeros.
 * A claim marks the pages as in use, for a write of RSWAP_MAX_DATA_PAGES at most.
 */
void store_find(struct store *store, const struct rswap_extent *extents, unsigned int count,
		struct pins *pins, const uint8_t **places);
void store_claim(struct store *store, const struct rswap_extent *extents, unsigned int count,
		 struct pins *pins, uint8_t **places);
void store_unpin(struct store *store, struct pins *pins);

void store_free(struct store *store, uint64_t first, uint64_t count);

/* Call once a second, and then store_trim() until that returns false. */
void store_tick(struct store *store);
/* Gives back some RAM that freed pages had and no write has needed. Returns whether it did. */
bool store_trim(struct store *store);
/*
 * Moves some data down into the room that @pages need, or gives back RAM above that, and returns
 * whether to go on. @next is 0 at first. In the end the store is compact, if nobody else has
 * used it meanwhile and no page from @pages on is in use.
 */
bool store_compact(struct store *store, uint64_t pages, uint64_t *next);

#endif /* RSWAPD_STORE_H */
