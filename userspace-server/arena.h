/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The memory that one session's pages lie in, in cells of one page of the wire's.
 * The caller keeps two calls from running at once, but for those that say otherwise.
 */
#ifndef RSWAPD_ARENA_H
#define RSWAPD_ARENA_H

#include <rswap_wire.h>

#include "bitset.h"

/* All zeros is one with no cells. A cell below @top is taken, warm, cold or being trimmed. */
struct arena {
	struct mapping cells;
	uint64_t top;		/* those from here on are cold, and in no set */
	struct bitset warm;	/* free, and they have RAM */
	struct bitset cold;	/* free, and trimmed */
	uint64_t least_warm;	/* since the last tick */
	uint64_t surplus;	/* warm cells that are to be trimmed */
};

struct cell_run {
	uint64_t first;
	uint64_t count;
};

static inline uint8_t *arena_cell(const struct arena *arena, uint64_t cell)
{
	return (uint8_t *)arena->cells.start + cell * RSWAP_PAGE_SIZE;
}

size_t arena_footprint(uint64_t cells);
/* The cells that a store of @pages has room for. */
uint64_t arena_cells_for(uint64_t pages);
/* It may move. It cuts off none below @top. Returns 0 or a negative errno. */
int arena_resize(struct arena *arena, uint64_t cells);
void arena_destroy(struct arena *arena);

uint64_t arena_free_cells(const struct arena *arena);
/* One is free. If @cold, writing it will fault. */
uint64_t arena_take(struct arena *arena, bool *cold);
/* Returns false if none below @limit is free. */
bool arena_take_below(struct arena *arena, uint64_t limit, uint64_t *cell);
void arena_give(struct arena *arena, uint64_t cell);

/* Once a second: the warm cells that were not needed since the last become surplus. */
void arena_tick(struct arena *arena);
/* Takes out a run of up to about @most surplus cells. It may be empty though there are more. */
struct cell_run arena_begin_trim(struct arena *arena, uint64_t most);
/* Takes out up to @most of the highest cells, as far as they are free and not below @limit. */
struct cell_run arena_begin_trim_top(struct arena *arena, uint64_t limit, uint64_t most);
/* For either. */
void arena_end_trim(struct arena *arena, struct cell_run run);

/* These two may run beside any call but arena_resize(), for cells that are the caller's. */
void arena_populate(const struct arena *arena, struct cell_run run);
void arena_discard(const struct arena *arena, struct cell_run run);

#endif /* RSWAPD_ARENA_H */
