// SPDX-License-Identifier: GPL-2.0
/*
 * The order in which pages left and came back.
 *
 * Many processes page at once, each at its own pace, so each has a track of its own.
 * A track is a chain of segments from one ring. So one process can use all of the
 * ring, and CPUs meet only when they take a segment.
 *
 * Only one page in eight is indexed, to save memory.
 */
#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "trail.h"

#define RSWAP_GROUP_SHIFT	3

/* A segment's first and last words are links: the nearest place in the one before and after. */
#define RSWAP_SEGMENT		64U
#define RSWAP_LINK_OF(place)	((place) | (RSWAP_SEGMENT - 1))
#define RSWAP_UNWRITTEN		U32_MAX

size_t rswap_trail_bytes(u32 pages, u32 length)
{
	return BITS_TO_LONGS(pages) * sizeof(long) +
	       ((size_t)length + DIV_ROUND_UP(pages, 1U << RSWAP_GROUP_SHIFT)) * sizeof(u32);
}

void rswap_trail_init(struct rswap_trail *trail, void *tables, u32 pages, u32 length)
{
	trail->pages = pages;
	trail->mask = length - 1;
	trail->unread = tables;
	trail->ring = (u32 *)(trail->unread + BITS_TO_LONGS(pages));
	trail->index = trail->ring + length;
}

/* By a hash, so that no stride passes them all by. */
static u32 *rswap_trail_index(const struct rswap_trail *trail, u32 page)
{
	u32 group = page >> RSWAP_GROUP_SHIFT;

	if (page != (group << RSWAP_GROUP_SHIFT | hash_32(group, RSWAP_GROUP_SHIFT)))
		return NULL;
	return &trail->index[group];
}

/* RSWAP_UNWRITTEN is one too. */
static bool rswap_trail_is_link(u32 place)
{
	return (place + 1) % RSWAP_SEGMENT < 2;
}

static bool rswap_trail_has(const struct rswap_trail *trail, u32 place)
{
	return (u32)atomic_read(&trail->head) - 1 - place <= trail->mask;
}

static u32 rswap_trail_at(const struct rswap_trail *trail, u32 place)
{
	if (!rswap_trail_has(trail, place))
		return RSWAP_UNWRITTEN;
	return READ_ONCE(trail->ring[place & trail->mask]);
}

enum rswap_order rswap_trail_order(const struct rswap_trail *trail, u32 page)
{
	return test_bit(page, trail->unread) ? RSWAP_ORDER_LEFT : RSWAP_ORDER_CAME;
}

static void rswap_track_extend(struct rswap_trail *trail, struct rswap_track *track)
{
	u32 start = atomic_fetch_add_relaxed(RSWAP_SEGMENT, &trail->head);

	memset(&trail->ring[start & trail->mask], 0xff, RSWAP_SEGMENT * sizeof(u32));
	if (track->place && rswap_trail_has(trail, track->place)) {
		WRITE_ONCE(trail->ring[start & trail->mask], track->place - 1);
		WRITE_ONCE(trail->ring[track->place & trail->mask], start + 1);
	}
	track->place = start + 1;
}

void rswap_trail_add(struct rswap_trail *trail, struct rswap_track *track, u32 page,
		     enum rswap_order order)
{
	u32 *index = rswap_trail_index(trail, page);

	if (rswap_trail_is_link(track->place) || !rswap_trail_has(trail, track->place))
		rswap_track_extend(trail, track);

	if (rswap_trail_order(trail, page) != order)
		change_bit(page, trail->unread);
	if (index)
		WRITE_ONCE(*index, track->place);
	WRITE_ONCE(trail->ring[track->place++ & trail->mask], page);
}

bool rswap_trail_find(const struct rswap_trail *trail, u32 page, u32 *place)
{
	const u32 *index = rswap_trail_index(trail, page);

	if (!index)
		return false;
	*place = READ_ONCE(*index);
	return rswap_trail_at(trail, *place) == page;
}

bool rswap_trail_next(const struct rswap_trail *trail, u32 *place, s32 step, u32 *page)
{
	u32 next = *place + step;

	if (rswap_trail_is_link(next))
		next = rswap_trail_at(trail, next);
	if (rswap_trail_is_link(next))
		return false;

	*page = rswap_trail_at(trail, next);
	if (*page >= trail->pages)
		return false;
	*place = next;
	return true;
}

bool rswap_trail_leads_to(const struct rswap_trail *trail, u32 from, u32 to, u32 reach)
{
	if (RSWAP_LINK_OF(from) == RSWAP_LINK_OF(to))
		return to > from;

	while (RSWAP_LINK_OF(from) - from < reach) {
		reach -= RSWAP_LINK_OF(from) - from + 1;
		from = rswap_trail_at(trail, RSWAP_LINK_OF(from));
		if (from == RSWAP_UNWRITTEN)
			return false;
		if (RSWAP_LINK_OF(from) == RSWAP_LINK_OF(to))
			return to - from <= reach;
	}
	return false;
}
