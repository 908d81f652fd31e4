// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * A child that is made past libc's fork() has no pager, and would read zeros for the pages
 * that are away. So paged memory is fenced: it is left out of forks, and such a child crashes
 * on it. The fence is down only for the moment of a fork that runs the handlers.
 */

#include "pager.h"

/* A mapping that has just taken the place of paged memory must not keep the fence. */
void fence_range(struct range range)
{
	size_t known = events.end;

	sys_madvise(range.start, range_size(range), pager.fenced ? MADV_DONTFORK : MADV_DOFORK);
	if (!pager.fenced || !events_sync())
		return;
	for (const struct event *at = &events.list[known]; at < &events.list[events.end]; at++) {
		struct range part = clip(at->range, range);

		if (at->type == EVENT_UNMAP && range_size(part))
			sys_madvise(part.start, range_size(part), MADV_DOFORK);
	}
}

/* All of it, also what has grown unseen, since mremap() refuses a mapping that is split. */
static bool fence_mapping(const struct mapping *mapping, void *unused)
{
	struct range rest = mapping->range;

	if (!mapping->anonymous ||
	    (events_touch(rest) ? !uffd_is_registered(rest) : space_is_free(rest)))
		return true;
	for (struct range piece = { }; next_piece(rest, &piece);) {
		if (space_find(piece.start)->use != SPACE_KEPT)
			continue;
		fence_range((struct range){ rest.start, piece.start });
		rest.start = piece.end;
	}
	fence_range(rest);
	return true;
}

void fence_forks(bool fenced)
{
	if (fenced == pager.fenced)
		return;
	pager.fenced = fenced;
	for (bool again = true; again;) {
		size_t known = events.end;

		mappings_walk(false, fence_mapping, NULL);
		events_sync();
		again = false;
		for (; known < events.end; known++)
			again |= events.list[known].type == EVENT_MOVE;
	}
}
