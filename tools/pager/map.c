// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Placing memory in the region, and finding room for it on the servers.
 */

#include "pager.h"

/*
 * With a slot for every page, a clean one keeps its copy. It can do with fewer:
 * those that are resident then give theirs up.
 */
bool reserve_for(uint64_t committed)
{
	uint32_t frames = pager.policy->config.frames;

	return committed <= frames ||
	       remote_reserve(pager.remote, committed - frames + pager.window, committed);
}

bool commit_pages(struct range range)
{
	uint64_t more = 0;

	if (!pager.running)
		return true;
	for (uint32_t page = page_at(range.start); page <= page_at(range.end - 1); page++)
		more += !pager.pages[page].committed;
	if (more && !reserve_for(pager.committed + more))
		return false;
	for (uint32_t page = page_at(range.start); page <= page_at(range.end - 1); page++)
		pager.pages[page].committed = true;
	pager.committed += more;
	return true;
}

long map_commit(struct range range)
{
	for (struct range piece = { }; next_piece(range, &piece);) {
		if (!commit_pages(piece))
			return -ENOMEM;
	}
	return 0;
}

/* An event that is still to be read is of what was there before. */
long map_forget(struct range range)
{
	if (!pager.running)
		return 0;
	events_sync();
	if (!space_is_free(range))
		events_add(EVENT_UNMAP, range, NULL);
	changes_apply();
	return 0;
}

/* What cannot be written needs no room, which is how programs reserve addresses. */
long map_claim(struct range range, int prot)
{
	map_forget(range);
	sys_madvise(range.start, range_size(range), MADV_NOHUGEPAGE);
	sys_madvise(range.start, range_size(range), MADV_DONTDUMP);
	if (!space_has_room() || (pager.running && uffd_register(pager.uffd, range)))
		return -ENOMEM;
	space_set(range, SPACE_PAGED);
	if (prot & PROT_WRITE && !commit_pages(range))
		return -ENOMEM;
	if (pager.fenced)
		fence_range(range);
	return 0;
}

/* The program may have mappings of its own in the region. Each miss doubles the step. */
long map_place(size_t size)
{
	size_t align = pager.running && size >= pager.page_size ? pager.page_size : BLOCK;
	char *start = region().start;

	for (size_t step = BLOCK; (start = space_find_gap(start, size, align)); step *= 2) {
		long ret = sys_mmap(start, size, PROT_NONE, PAGED_FLAGS | MAP_FIXED_NOREPLACE,
				    -1, 0);

		if (ret != -EEXIST)
			return ret;
		start += step;
	}
	return -ENOMEM;
}

static void pin_range(struct range range)
{
	for (uint32_t page = page_at(range.start); page <= page_at(range.end - 1); page++)
		pin(page);
}

long map_keep(struct range range)
{
	for (struct range piece = { }; next_piece(range, &piece);) {
		if (!space_has_room())
			return -ENOMEM;
		if (pager.running)
			pin_range(piece);
		if (pager.fenced && space_find(piece.start)->use == SPACE_PAGED)
			sys_madvise(piece.start, range_size(piece), MADV_DOFORK);
		space_set(piece, SPACE_KEPT);
	}
	return 0;
}

/* Whether a copy would be the same. Only smaps tells, which is slow. */
static bool is_plain(struct range range)
{
	struct mapping mapping = mapping_from(range.start, true);

	return mapping.prot == (PROT_READ | PROT_WRITE) && !mapping.wiped;
}

long map_grow(struct range range, size_t size)
{
	struct range more = { range.end, range_of(range.start, size).end };
	const struct extent *extent = space_find(range.start);
	struct mapping mapping;
	long ret = -ENOMEM;

	if (!pager.running || extent->use != SPACE_PAGED || extent->range.end < range.end ||
	    is_locked(range))
		return -EXDEV;
	mapping = mapping_from(range.start, false);
	if (pager_owns(range.start, size) && space_is_free(more)) {
		if (mapping.prot & PROT_WRITE &&
		    !reserve_for(pager.committed + page_at(more.end - 1) - page_at(more.start) + 1))
			return -ENOMEM;
		ret = sys_mremap(range.start, range_size(range), size, 0, NULL);
	}
	if (ret >= 0)
		return map_claim(more, mapping.prot);
	return mapping.range.end >= range.end && is_plain(range) ? -ENOSPC : -EXDEV;
}

static bool commit_mapping(const struct mapping *mapping, void *unused)
{
	if (mapping->prot & PROT_WRITE && map_commit(mapping->range))
		pager_die("the servers have no room for the program", NULL);
	return true;
}

void map_adopt(void)
{
	changes_apply();
	mappings_walk(false, commit_mapping, NULL);
	pager.changing = true;
	for (const struct extent *at = space_find(pager.base); at; at = space_next(at)) {
		if (at->use == SPACE_KEPT)
			pin_range(at->range);
		else if (at->use == SPACE_PAGED)
			adopt_blocks(at->range);
	}
	pager.changing = false;
}
