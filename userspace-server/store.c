// SPDX-License-Identifier: GPL-2.0
/*
 * Which cell each page has. A page has one while it is in use or pinned, so there are
 * never more cells than pages, and requests that race harm no page but their own.
 */
#include <assert.h>
#include <endian.h>
#include <string.h>

#include "store.h"

/* The cells that one system call gives back. */
#define TRIM_CELLS	512

/* The pages that one step of a compaction looks at, and moves. */
#define SCANNED_PAGES	4096
#define MOVED_PAGES	64

struct entry {
	uint32_t cell;
	uint16_t pins;
	bool used;
	bool moving;	/* it is being copied, and has not been claimed since that began */
};

/* A lane has the pins of one write, and fewer than STORE_MAX_PINS of reads. */
static_assert(RSWAP_MAX_LANES * (RSWAP_MAX_DATA_PAGES + STORE_MAX_PINS) <= UINT16_MAX,
	      "the count of pins must not wrap");

static struct entry *entry_of(const struct store *store, uint64_t page)
{
	return (struct entry *)store->table.start + page;
}

size_t store_footprint(uint64_t pages)
{
	return arena_footprint(pages) + pages * sizeof(struct entry);
}

int store_init(struct store *store, uint64_t pages)
{
	int ret;

	*store = (struct store){
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.given_back = PTHREAD_COND_INITIALIZER,
	};
	ret = store_resize(store, pages);
	if (ret)
		store_destroy(store);
	return ret;
}

int store_resize(struct store *store, uint64_t pages)
{
	const size_t bytes = pages * sizeof(struct entry);
	int ret = bytes > store->table.bytes ? mapping_resize(&store->table, bytes) : 0;

	if (!ret)
		ret = arena_resize(&store->arena, arena_cells_for(pages));
	if (ret)
		return ret;

	store->pages = pages;
	mapping_resize(&store->table, bytes);
	return 0;
}

bool store_wind_down(struct store *store)
{
	struct arena *arena = &store->arena;
	uint64_t first = arena->top ? (arena->top - 1) / TRIM_CELLS * TRIM_CELLS : 0;

	arena_discard(arena, (struct cell_run){ first, arena->top - first });
	arena->top = first;
	return first;
}

void store_destroy(struct store *store)
{
	mapping_destroy(&store->table);
	arena_destroy(&store->arena);
}

uint64_t store_used(struct store *store)
{
	uint64_t used;

	pthread_mutex_lock(&store->lock);
	used = store->used;
	pthread_mutex_unlock(&store->lock);
	return used;
}

static uint8_t *pin(struct store *store, uint64_t page, struct pins *pins)
{
	struct entry *entry = entry_of(store, page);

	entry->pins++;
	pins->pages[pins->count++] = page;
	return arena_cell(&store->arena, entry->cell);
}

void store_find(struct store *store, const struct rswap_extent *extents, unsigned int count,
		struct pins *pins, const uint8_t **places)
{
	static const uint8_t zeros[RSWAP_PAGE_SIZE];

	pthread_mutex_lock(&store->lock);
	for (; count; count--, extents++) {
		uint64_t page = le32toh(extents->first), end = page + le32toh(extents->count);

		for (; page < end; page++)
			*places++ = entry_of(store, page)->used ? pin(store, page, pins) : zeros;
	}
	pthread_mutex_unlock(&store->lock);
}

/* Those that a claim has taken cold. */
struct fresh_cells {
	unsigned int count;
	struct cell_run runs[RSWAP_MAX_DATA_PAGES];
};

static void give_cell(struct store *store, struct entry *entry, struct fresh_cells *fresh)
{
	struct cell_run *next = &fresh->runs[fresh->count];
	bool cold;

	entry->cell = arena_take(&store->arena, &cold);
	if (cold && fresh->count && next[-1].first + next[-1].count == entry->cell)
		next[-1].count++;
	else if (cold)
		fresh->runs[fresh->count++] = (struct cell_run){ entry->cell, 1 };
}

static bool has_cell(const struct entry *entry)
{
	return entry->used || entry->pins;
}

void store_claim(struct store *store, const struct rswap_extent *extents, unsigned int count,
		 struct pins *pins, uint8_t **places)
{
	struct fresh_cells fresh;

	fresh.count = 0;
	pthread_mutex_lock(&store->lock);
	for (; count; count--, extents++) {
		uint64_t page = le32toh(extents->first), end = page + le32toh(extents->count);

		for (; page < end; page++) {
			struct entry *entry = entry_of(store, page);

			/* The last free cells may be out for a trim or a move. */
			while (!has_cell(entry) && !arena_free_cells(&store->arena))
				pthread_cond_wait(&store->given_back, &store->lock);
			if (!has_cell(entry))
				give_cell(store, entry, &fresh);
			store->used += !entry->used;
			entry->used = true;
			entry->moving = false;
			*places++ = pin(store, page, pins);
		}
	}
	pthread_mutex_unlock(&store->lock);

	for (unsigned int i = 0; i < fresh.count; i++)
		arena_populate(&store->arena, fresh.runs[i]);
}

void store_unpin(struct store *store, struct pins *pins)
{
	if (!pins->count)
		return;

	pthread_mutex_lock(&store->lock);
	while (pins->count) {
		struct entry *entry = entry_of(store, pins->pages[--pins->count]);

		entry->pins--;
		if (!has_cell(entry))
			arena_give(&store->arena, entry->cell);
	}
	pthread_mutex_unlock(&store->lock);
}

/* Entries that stay zero are not written, so take no RAM. */
void store_free(struct store *store, uint64_t first, uint64_t count)
{
	pthread_mutex_lock(&store->lock);
	for (struct entry *entry = entry_of(store, first); count && store->used; count--, entry++) {
		if (!entry->used)
			continue;
		entry->used = false;
		store->used--;
		if (!has_cell(entry))
			arena_give(&store->arena, entry->cell);
	}
	pthread_mutex_unlock(&store->lock);
}

void store_tick(struct store *store)
{
	pthread_mutex_lock(&store->lock);
	arena_tick(&store->arena);
	pthread_mutex_unlock(&store->lock);
}

/* Drops the lock for the system call, as faults would wait for it. */
static void discard(struct store *store, struct cell_run run)
{
	if (!run.count)
		return;
	pthread_mutex_unlock(&store->lock);
	arena_discard(&store->arena, run);
	pthread_mutex_lock(&store->lock);
	arena_end_trim(&store->arena, run);
	pthread_cond_broadcast(&store->given_back);
}

bool store_trim(struct store *store)
{
	bool trims;

	pthread_mutex_lock(&store->lock);
	trims = store->arena.surplus;
	if (trims)
		discard(store, arena_begin_trim(&store->arena, TRIM_CELLS));
	pthread_mutex_unlock(&store->lock);
	return trims;
}

struct move {
	struct entry *entry;
	uint64_t from;
	uint64_t to;
};

/* A page that was used meanwhile stays where it is. */
static void end_move(struct store *store, const struct move *move)
{
	struct entry *entry = move->entry;

	if (!--entry->pins && entry->moving)
		entry->cell = move->to;
	arena_give(&store->arena, entry->cell == move->to ? move->from : move->to);
	if (!has_cell(entry))
		arena_give(&store->arena, entry->cell);
}

/* Drops the lock for the copies. */
static void move_down(struct store *store, uint64_t limit, uint64_t *next)
{
	struct arena *arena = &store->arena;
	struct move moves[MOVED_PAGES];
	size_t count = 0;

	for (int n = 0; n < SCANNED_PAGES && *next < store->pages && count < MOVED_PAGES; n++) {
		struct entry *entry = entry_of(store, (*next)++);
		uint64_t to;

		if (!entry->used || entry->pins || entry->cell < limit ||
		    !arena_take_below(arena, limit, &to))
			continue;
		entry->pins = 1;
		entry->moving = true;
		moves[count++] = (struct move){ entry, entry->cell, to };
	}

	pthread_mutex_unlock(&store->lock);
	for (const struct move *move = moves; move < moves + count; move++)
		memcpy(arena_cell(arena, move->to), arena_cell(arena, move->from), RSWAP_PAGE_SIZE);
	pthread_mutex_lock(&store->lock);

	while (count)
		end_move(store, &moves[--count]);
	pthread_cond_broadcast(&store->given_back);
}

bool store_compact(struct store *store, uint64_t pages, uint64_t *next)
{
	const uint64_t limit = arena_cells_for(pages);
	struct cell_run run;
	bool more;

	pthread_mutex_lock(&store->lock);
	more = store->arena.top > limit;
	if (more && *next < store->pages) {
		move_down(store, limit, next);
	} else if (more) {
		run = arena_begin_trim_top(&store->arena, limit, TRIM_CELLS);
		more = run.count;
		discard(store, run);
	}
	pthread_mutex_unlock(&store->lock);
	return more;
}
