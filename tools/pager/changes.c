// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Bringing the pager's tables up to date with the log of events.
 *
 * The kernel works on blocks, and the pager on its own larger pages, so a page at the edge
 * of a change may be shared with others. Such a page is made resident, and the kernel's
 * blocks are then the truth.
 *
 * Memory can also be registered without being in the tables: mremap() has moved it, or has
 * made it grow, of which there is no event. It is called stray. In the region it is taken
 * on, and elsewhere it is given all its content and let go.
 */

#include "pager.h"

static void forget(uint32_t page, bool unmapped)
{
	struct page *entry = &pager.pages[page];

	if (entry->state == PAGE_PARKED)
		shadow_drop(page);
	frames_forget(page);
	drop_copy(page);
	pager.committed -= entry->committed && unmapped;
	*entry = (struct page){ .committed = entry->committed && !unmapped,
				.to_park = entry->to_park, .loose = entry->loose };
}

static void trust_kernel(uint32_t page)
{
	if (pager.pages[page].state == PAGE_PINNED)
		return;
	bring_in(page, true);
	make_dirty(page);
	drop_copy(page);
	frames_doubt(page);
}

static void drop_page(uint32_t page, const struct event *event)
{
	struct range whole = page_range(page, 1), part = clip(event->range, whole);
	const struct page *entry = &pager.pages[page];
	bool empty = entry->state == PAGE_ABSENT && !entry->has_copy;
	bool stays = entry->state == PAGE_PINNED ||
		     (entry->state == PAGE_RESIDENT && event->type == EVENT_DISCARD);

	if (empty && !entry->committed)
		return;
	if ((!stays || event->type == EVENT_UNMAP) &&
	    space_is_free((struct range){ whole.start, part.start }) &&
	    space_is_free((struct range){ part.end, whole.end }))
		forget(page, event->type == EVENT_UNMAP);
	else if (!empty)
		trust_kernel(page);
}

static bool is_on_server(uint32_t page)
{
	const struct page *entry = &pager.pages[page];

	return entry->has_copy && !entry->dirty && entry->state != PAGE_PARKED;
}

/* The move is still in the log, so the blocks go to their new place. */
static void send_after(struct range piece)
{
	for (uint32_t page = page_at(piece.start), count; page_address(page) < piece.end;
	     page += count ?: 1) {
		const char *content;
		struct range part;

		for (count = 0; count < pager.window && page_address(page + count) < piece.end &&
		     is_on_server(page + count);)
			count++;
		if (!count && pager.pages[page].state != PAGE_PARKED)
			continue;
		content = count ? fetch_now(page, count) : shadow_of(page);
		part = clip(piece, page_range(page, count ?: 1));
		uffd_fill(part, content + (part.start - page_address(page)), false);
		pager.stats.swap_ins += count;
	}
}

/* A mapping that has grown unseen may go on at @end. */
static void look_past(char *end)
{
	struct range block = range_of(end, BLOCK);

	if (space_is_free(block) && !events_touch(block) && uffd_is_registered(block))
		events_add(EVENT_STRAY, block, NULL);
}

static void drop(enum event_type type, struct range range)
{
	struct event event = { .type = type, .range = clip(range, region()) };

	for (struct range piece = { }; next_piece(event.range, &piece);) {
		for (uint32_t page = page_at(piece.start); page <= page_at(piece.end - 1); page++)
			drop_page(page, &event);
	}
	if (type == EVENT_UNMAP && !space_is_free(event.range))
		space_set(event.range, SPACE_FREE);
}

static void apply(struct event event)
{
	if (event.type == EVENT_STRAY)
		return;
	if (event.type == EVENT_MOVE) {
		drop(EVENT_UNMAP, arrival(&event));
		for (struct range piece = { }; next_piece(event.range, &piece);)
			send_after(piece);
	}
	drop(event.type, event.range);
	if (event.type == EVENT_UNMAP)
		look_past(event.range.end);
}

void adopt_blocks(struct range range)
{
	for (char *block; (block = first_with_data(range));) {
		uint32_t page = page_at(block);

		if (commit_pages(page_range(page, 1)))
			trust_kernel(page);
		else
			pin(page);
		range.start = page_address(page + 1);
	}
}

/* Returns false if more has changed, so that @range may be something else by now. */
static bool take_on(struct range range)
{
	while (range_size(range)) {
		const struct extent *extent = space_find(range.start);
		struct range part = clip(range, extent->range);

		if (extent->use == SPACE_FREE) {
			if (events.first < events.end)
				return false;
			space_set(part, SPACE_PAGED);
			fence_range(part);
			adopt_blocks(part);
		}
		range.start = part.end;
	}
	return true;
}

static bool register_overlap(const struct mapping *mapping, void *arg)
{
	const struct range *range = arg;

	if (mapping->anonymous && overlap(mapping->range, *range))
		uffd_register(pager.uffd, clip(mapping->range, *range));
	return mapping->range.end < range->end;
}

/* Should paged memory have just been moved here, its mover still waits, so this can be undone. */
static bool let_go(struct range range)
{
	if (!range_size(range))
		return true;
	if (events.first < events.end)
		return false;
	sys_madvise(range.start, range_size(range), MADV_DOFORK);
	uffd_unregister(range);
	if (!events_due())
		return true;
	mappings_walk(false, register_overlap, &range);
	events_add(EVENT_STRAY, range, NULL);
	return false;
}

/* The mappings in @range, and those that follow them, into which they may have grown. */
static bool settle_strays(struct range range)
{
	for (char *at = range.start;;) {
		struct mapping mapping = mapping_from(at, false);
		struct range found = mapping.range, inside = clip(found, region());
		bool beyond = found.start >= range.end, stray;

		if (!range_size(found) || (beyond && found.start > at) ||
		    (beyond && !space_is_free(range_of(found.start, BLOCK))))
			return !events_sync() && events.first == events.end;
		stray = mapping.anonymous &&
			(!space_is_free(found) || uffd_is_registered(found));
		if (events_sync() || events.first < events.end)
			return false;
		if (!stray && beyond)
			return true;
		if (stray && !(take_on(inside) &&
			       let_go(clip(found, (struct range){ NULL, region().start })) &&
			       let_go(clip(found, (struct range){ region().end, found.end }))))
			return false;
		at = found.end;
	}
}

static bool settle_event(const struct event *event)
{
	struct range range = event->type == EVENT_STRAY ? event->range : arrival(event);

	if (!range_size(range))
		return true;
	if (event->type == EVENT_STRAY) {
		for (struct range piece = { }; next_piece(range, &piece);)
			adopt_blocks(piece);
	}
	return space_is_used(range_of(range.start, range_size(range) + BLOCK)) ||
	       settle_strays(range);
}

void changes_apply(void)
{
	if (!events.end || pager.holding)
		return;
	fetch_finish();
	writes_send();
	pager.changing = true;
	for (size_t settled = 0; settled < events.end;) {
		if (events.first == events.end) {
			settled += settle_event(&events.list[settled]);
			continue;
		}
		apply(events.list[events.first]);
		events.first++;
	}
	events_clear();
	pager.changing = false;
}

/* It is looked up again, as another thread may have cut it since the walk read it. */
static bool note_if_foreign(const struct mapping *mapping, void *unused)
{
	struct range range = mapping->range, now;

	if (!mapping->anonymous || space_is_free(range) ||
	    !uffd_is_foreign(range_of(range.start, BLOCK)))
		return true;
	now = mapping_from(range.start, false).range;
	events_sync();
	if (now.start == range.start && now.end == range.end && !events_touch(range))
		events_add(EVENT_UNMAP, range, NULL);
	return true;
}

void changes_find_unreported(void)
{
	if (pager.remote->reserved)
		mappings_walk(false, note_if_foreign, NULL);
	for (const struct extent *at = space_find(pager.base); at; at = space_next(at)) {
		if (at->use != SPACE_FREE)
			look_past(at->range.end);
	}
}

struct survey {
	char *reached;
	size_t inherited;	/* events */
	int error;
};

static void note_gap(struct survey *survey, char *end)
{
	struct range gap = { survey->reached, end };

	for (struct range piece = { }; next_piece(gap, &piece);)
		events_add(EVENT_UNMAP, piece, NULL);
}

static bool survey_mapping(const struct mapping *mapping, void *arg)
{
	struct range range = mapping->range;
	struct survey *survey = arg;
	bool changed = false;

	for (size_t i = events.first; i < survey->inherited; i++)
		changed |= overlap(events.list[i].range, range) ||
			   overlap(arrival(&events.list[i]), range);
	if (!mapping->anonymous || (space_is_free(range) && !changed))
		return true;
	note_gap(survey, range.start);
	survey->reached = range.end;
	survey->error = uffd_register(pager.uffd, range);
	if (mapping->wiped)
		events_add(EVENT_DISCARD, range, NULL);
	if (changed || !space_is_used(range))
		events_add(EVENT_STRAY, range_of(range.start, BLOCK), NULL);
	return !survey->error;
}

/* Only pages that are away need to be told of MADV_WIPEONFORK, which takes longer to learn. */
int changes_survey(void)
{
	struct survey survey = { .inherited = events.end };

	mappings_walk(pager.remote->reserved, survey_mapping, &survey);
	note_gap(&survey, region().end);
	return survey.error;
}
