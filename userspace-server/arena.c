// SPDX-License-Identifier: GPL-2.0
/*
 * Swap frees one slot and writes another all the time. To give the one's RAM back and
 * fault in the other's costs more than all else that the server does for a page, and
 * interrupts its other threads. So a free cell keeps its RAM until a second has passed
 * in which it was not needed.
 *
 * A group is the cells in one page of the machine's, which takes RAM as a whole.
 */
#include <string.h>
#include <unistd.h>

#include "arena.h"
#include "log.h"

/* From this many fresh groups on, one system call costs less than their faults. */
#define POPULATE_MIN_GROUPS	2

static uint64_t group_cells(void)
{
	return getpagesize() / RSWAP_PAGE_SIZE;
}

uint64_t arena_cells_for(uint64_t pages)
{
	return (pages + group_cells() - 1) & -group_cells();
}

size_t arena_footprint(uint64_t cells)
{
	return cells * RSWAP_PAGE_SIZE + 2 * bitset_footprint(cells);
}

static bool is_free(const struct arena *arena, uint64_t cell)
{
	return bitset_has(&arena->warm, cell) || bitset_has(&arena->cold, cell);
}

static bool group_is_free(const struct arena *arena, uint64_t first)
{
	for (uint64_t cell = first; cell < first + group_cells(); cell++) {
		if (!is_free(arena, cell))
			return false;
	}
	return true;
}

int arena_resize(struct arena *arena, uint64_t cells)
{
	return bitset_grow(&arena->warm, cells) ?: bitset_grow(&arena->cold, cells) ?:
	       mapping_resize(&arena->cells, cells * RSWAP_PAGE_SIZE);
}

void arena_destroy(struct arena *arena)
{
	mapping_destroy(&arena->cells);
	bitset_destroy(&arena->warm);
	bitset_destroy(&arena->cold);
}

uint64_t arena_free_cells(const struct arena *arena)
{
	return arena->warm.count + arena->cold.count + arena->cells.bytes / RSWAP_PAGE_SIZE -
	       arena->top;
}

static bool remove_warm(struct arena *arena, uint64_t cell)
{
	if (!bitset_remove(&arena->warm, cell))
		return false;
	if (arena->least_warm > arena->warm.count)
		arena->least_warm = arena->warm.count;
	if (arena->surplus > arena->warm.count)
		arena->surplus = arena->warm.count;
	return true;
}

/* The lowest, so that neighbours stay neighbours, and the page tables dense. */
uint64_t arena_take(struct arena *arena, bool *cold)
{
	uint64_t cell;

	*cold = !arena->warm.count;
	if (!*cold) {
		cell = bitset_lowest(&arena->warm);
		remove_warm(arena, cell);
		return cell;
	}

	if (!arena->cold.count) {
		for (uint64_t left = group_cells(); left; left--)
			bitset_add(&arena->cold, arena->top++);
	}
	cell = bitset_lowest(&arena->cold);
	bitset_remove(&arena->cold, cell);
	return cell;
}

bool arena_take_below(struct arena *arena, uint64_t limit, uint64_t *cell)
{
	*cell = arena->warm.count ? bitset_lowest(&arena->warm) : limit;
	if (*cell < limit)
		return remove_warm(arena, *cell);
	*cell = arena->cold.count ? bitset_lowest(&arena->cold) : limit;
	return *cell < limit && bitset_remove(&arena->cold, *cell);
}

void arena_give(struct arena *arena, uint64_t cell)
{
	bitset_add(&arena->warm, cell);
}

void arena_tick(struct arena *arena)
{
	arena->surplus = arena->least_warm;
	arena->least_warm = arena->warm.count;
}

/* Returns whether it was warm. */
static bool remove_surplus(struct arena *arena, uint64_t cell)
{
	if (arena->surplus && bitset_has(&arena->warm, cell))
		arena->surplus--;
	return remove_warm(arena, cell);
}

struct cell_run arena_begin_trim(struct arena *arena, uint64_t most)
{
	const uint64_t group = group_cells(), first = bitset_lowest(&arena->warm) & -group;
	uint64_t cell = first;

	/* Its RAM goes with the last of its cells. */
	if (!group_is_free(arena, first)) {
		for (; cell < first + group; cell++) {
			if (remove_surplus(arena, cell))
				bitset_add(&arena->cold, cell);
		}
		return (struct cell_run){ };
	}

	do {
		for (uint64_t end = cell + group; cell < end; cell++) {
			if (!remove_surplus(arena, cell))
				bitset_remove(&arena->cold, cell);
		}
	} while (arena->surplus && cell - first < most && cell < arena->top &&
		 group_is_free(arena, cell));
	return (struct cell_run){ first, cell - first };
}

struct cell_run arena_begin_trim_top(struct arena *arena, uint64_t limit, uint64_t most)
{
	uint64_t first = arena->top;

	while (first > limit && arena->top - first < most &&
	       group_is_free(arena, first - group_cells()))
		first -= group_cells();
	for (uint64_t cell = first; cell < arena->top; cell++) {
		if (!remove_warm(arena, cell))
			bitset_remove(&arena->cold, cell);
	}
	return (struct cell_run){ first, arena->top - first };
}

void arena_end_trim(struct arena *arena, struct cell_run run)
{
	if (run.first + run.count == arena->top) {
		arena->top = run.first;
		return;
	}
	for (uint64_t i = 0; i < run.count; i++)
		bitset_add(&arena->cold, run.first + i);
}

void arena_populate(const struct arena *arena, struct cell_run run)
{
	const uint64_t from = run.first & -group_cells();

	if (run.count >= POPULATE_MIN_GROUPS * group_cells())
		memory_populate(arena_cell(arena, from),
				(run.first + run.count - from) * RSWAP_PAGE_SIZE);
}

/* A failure only keeps RAM that is within the reservation. */
void arena_discard(const struct arena *arena, struct cell_run run)
{
	int ret = run.count ? memory_discard(arena_cell(arena, run.first),
					     run.count * RSWAP_PAGE_SIZE) : 0;

	if (ret)
		log_limited("cannot give freed pages back to the system: %s", strerror(-ret));
}
