// SPDX-License-Identifier: GPL-2.0
#include <linux/hash.h>
#include <linux/slab.h>

#include "ahead.h"

/* When none is idle, the oldest of so many entries makes room. */
#define RSWAP_EVICTION_SAMPLE	8

static_assert(RSWAP_SLOT_PAGES <= 32, "an entry's @arrived has a bit for each");

static struct rswap_shelf *rswap_shelf_of(const struct rswap_ahead *ahead, u32 slot)
{
	return &ahead->shelves[hash_32(slot >> RSWAP_SHELF_SHIFT, ahead->shelf_bits)];
}

static struct hlist_head *rswap_shelf_row(struct rswap_shelf *shelf, u32 slot)
{
	return &shelf->rows[slot % ARRAY_SIZE(shelf->rows)];
}

static struct rswap_ahead_entry *rswap_shelf_find(struct rswap_shelf *shelf, u32 slot)
{
	struct rswap_ahead_entry *entry;

	lockdep_assert_held(&shelf->lock);

	hlist_for_each_entry(entry, rswap_shelf_row(shelf, slot), node) {
		if (entry->hint.page == slot)
			return entry;
	}
	return NULL;
}

/* For one that is the caller's, and on no shelf. */
void rswap_ahead_put(struct rswap_ahead *ahead, struct rswap_ahead_entry *entry)
{
	/* Pairs with the test_and_clear_bit() in rswap_ahead_get(). */
	smp_mb__before_atomic();
	set_bit(entry - ahead->entries, ahead->idle);
}

static struct rswap_ahead_entry *rswap_ahead_evict(struct rswap_ahead *ahead)
{
	unsigned int i, hand = atomic_fetch_add_relaxed(RSWAP_EVICTION_SAMPLE, &ahead->hand);
	struct rswap_ahead_entry *oldest = NULL;
	struct rswap_shelf *shelf;
	u32 slot;

	for (i = 0; i < RSWAP_EVICTION_SAMPLE; i++) {
		struct rswap_ahead_entry *entry = &ahead->entries[(hand + i) % ahead->count];

		/* This only chooses, so what it sees may be out of date. */
		if (data_race(!hlist_unhashed(&entry->node) && !entry->flying &&
			      (!oldest || time_before(entry->time, oldest->time))))
			oldest = entry;
	}
	if (!oldest)
		return NULL;

	/* The choice holds if it is found again under the lock. */
	slot = data_race(oldest->hint.page);
	shelf = rswap_shelf_of(ahead, slot);
	spin_lock_bh(&shelf->lock);
	if (rswap_shelf_find(shelf, slot) == oldest && !oldest->flying)
		hlist_del_init(&oldest->node);
	else
		oldest = NULL;
	spin_unlock_bh(&shelf->lock);
	return oldest;
}

/* Returns one that is the caller's, or NULL. Callers that differ in @near share fewer words. */
struct rswap_ahead_entry *rswap_ahead_get(struct rswap_ahead *ahead, unsigned int near)
{
	unsigned long index;

	do {
		index = find_next_bit(ahead->idle, ahead->count, near);
		if (index == ahead->count)
			index = find_first_bit(ahead->idle, ahead->count);
		if (index == ahead->count)
			return rswap_ahead_evict(ahead);
	} while (!test_and_clear_bit(index, ahead->idle));
	return &ahead->entries[index];
}

/* Shelves it as flying, unless the slot is there already. rswap_ahead_land() must then follow. */
bool rswap_ahead_add(struct rswap_ahead *ahead, struct rswap_ahead_entry *entry,
		     struct rswap_hint hint)
{
	struct rswap_shelf *shelf = rswap_shelf_of(ahead, hint.page);
	bool added;

	spin_lock_bh(&shelf->lock);
	added = !rswap_shelf_find(shelf, hint.page);
	if (added) {
		entry->reader = NULL;
		entry->time = jiffies;
		entry->hint = hint;
		entry->flying = true;
		hlist_add_head(&entry->node, rswap_shelf_row(shelf, hint.page));
	}
	spin_unlock_bh(&shelf->lock);
	return added;
}

/* Returns its reader, if that has waited for this one last. */
struct rswap_ahead_reader *rswap_ahead_land(struct rswap_ahead *ahead,
					    struct rswap_ahead_entry *entry, u32 arrived)
{
	struct rswap_shelf *shelf = rswap_shelf_of(ahead, entry->hint.page);
	struct rswap_ahead_reader *reader;

	spin_lock_bh(&shelf->lock);
	reader = entry->reader;
	entry->flying = false;
	entry->arrived = arrived;
	if (reader) {
		if (!atomic_dec_and_test(&reader->awaited))
			reader = NULL;
	} else if (!arrived || hlist_unhashed(&entry->node)) {
		hlist_del_init(&entry->node);
		rswap_ahead_put(ahead, entry);
	}
	spin_unlock_bh(&shelf->lock);
	return reader;
}

/* Returns the slot's entry, which @reader is to chain, or NULL. */
struct rswap_ahead_entry *rswap_ahead_take(struct rswap_ahead *ahead, u32 slot,
					   struct rswap_ahead_reader *reader)
{
	struct rswap_shelf *shelf = rswap_shelf_of(ahead, slot);
	struct rswap_ahead_entry *entry;

	if (hlist_empty(rswap_shelf_row(shelf, slot)))
		return NULL;

	spin_lock_bh(&shelf->lock);
	entry = rswap_shelf_find(shelf, slot);
	if (entry) {
		hlist_del_init(&entry->node);
		entry->reader = reader;
		entry->late = entry->flying;
		if (entry->flying)
			atomic_inc(&reader->awaited);
	}
	spin_unlock_bh(&shelf->lock);
	return entry;
}

/* Lets go of those that are flying. They become idle when they land. */
void rswap_ahead_await_none(struct rswap_ahead *ahead, struct rswap_ahead_reader *reader)
{
	struct rswap_ahead_entry *entry, **link = &reader->entries;

	while ((entry = *link)) {
		struct rswap_shelf *shelf = rswap_shelf_of(ahead, entry->hint.page);

		spin_lock_bh(&shelf->lock);
		if (entry->flying) {
			entry->reader = NULL;
			atomic_dec(&reader->awaited);
			*link = entry->next;
		} else {
			link = &entry->next;
		}
		spin_unlock_bh(&shelf->lock);
	}
}

/* From here on no read finds an entry whose adding came before this call. */
void rswap_ahead_drop(struct rswap_ahead *ahead, u32 slot)
{
	struct rswap_shelf *shelf = rswap_shelf_of(ahead, slot);
	struct rswap_ahead_entry *entry;

	if (hlist_empty(rswap_shelf_row(shelf, slot)))
		return;

	spin_lock_bh(&shelf->lock);
	entry = rswap_shelf_find(shelf, slot);
	if (entry) {
		hlist_del_init(&entry->node);
		if (!entry->flying)
			rswap_ahead_put(ahead, entry);
	}
	spin_unlock_bh(&shelf->lock);
}

/* @ahead is all zeros. After a failure, too, the caller calls rswap_ahead_destroy(). */
int rswap_ahead_init(struct rswap_ahead *ahead, unsigned int count)
{
	unsigned int i;

	ahead->count = count;
	ahead->shelf_bits = order_base_2(count) - RSWAP_SHELF_SHIFT + 1;
	ahead->shelves = kvcalloc(BIT(ahead->shelf_bits), sizeof(*ahead->shelves), GFP_KERNEL);
	ahead->entries = kvcalloc(count, sizeof(*ahead->entries), GFP_KERNEL);
	ahead->idle = bitmap_zalloc(count, GFP_KERNEL);
	if (!ahead->shelves || !ahead->entries || !ahead->idle ||
	    rswap_bounce_init(&ahead->pages, count << RSWAP_SLOT_SHIFT))
		return -ENOMEM;

	for (i = 0; i < BIT(ahead->shelf_bits); i++)
		spin_lock_init(&ahead->shelves[i].lock);
	for (i = 0; i < count; i++)
		ahead->entries[i].bvecs = &ahead->pages.bvecs[i << RSWAP_SLOT_SHIFT];
	bitmap_set(ahead->idle, 0, count);
	return 0;
}

void rswap_ahead_destroy(struct rswap_ahead *ahead)
{
	rswap_bounce_destroy(&ahead->pages);
	bitmap_free(ahead->idle);
	kvfree(ahead->entries);
	kvfree(ahead->shelves);
}
