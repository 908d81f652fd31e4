// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The region, as a sorted array of extents. Neighbours that are alike are one.
 */

#include <string.h>

#include "pager.h"

/* Twice what the kernel lets a process map by default. */
#define USUAL_EXTENTS	131072
/* An unmap cannot be refused, and may split one. */
#define MAX_EXTENTS	(16 * USUAL_EXTENTS)

static struct extent *extents;
static size_t count;

int space_init(void)
{
	extents = unpaged_alloc(MAX_EXTENTS * sizeof(*extents));
	if (!extents)
		return -ENOMEM;
	extents[0] = (struct extent){ range_of(pager.base, PAGER_REGION_BYTES), SPACE_FREE };
	count = 1;
	return 0;
}

const struct extent *space_find(const char *address)
{
	size_t low = 0, high = count - 1;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (extents[middle].range.end <= address)
			low = middle + 1;
		else
			high = middle;
	}
	return &extents[low];
}

const struct extent *space_next(const struct extent *extent)
{
	return extent + 1 < extents + count ? extent + 1 : NULL;
}

bool next_piece(struct range range, struct range *piece)
{
	range = clip((struct range){ piece->end ?: range.start, range.end }, region());
	for (const struct extent *extent = space_find(range.start);
	     extent && overlap(extent->range, range); extent = space_next(extent)) {
		if (extent->use != SPACE_FREE) {
			*piece = clip(extent->range, range);
			return true;
		}
	}
	return false;
}

bool space_is_free(struct range range)
{
	return !next_piece(range, &(struct range){ });
}

bool space_is_used(struct range range)
{
	size_t used = 0;

	for (struct range piece = { }; next_piece(range, &piece);)
		used += range_size(piece);
	return used == range_size(range);
}

char *space_find_gap(char *from, size_t size, size_t align)
{
	for (const struct extent *extent = space_find(from); extent; extent = space_next(extent)) {
		struct range gap = clip(extent->range, (struct range){ from, region().end });
		size_t skip = -(uintptr_t)gap.start % align;

		if (extent->use == SPACE_FREE && skip + size <= range_size(gap))
			return gap.start + skip;
	}
	return NULL;
}

bool space_has_room(void)
{
	return count < USUAL_EXTENTS;
}

/* Appends to @list, unless @extent is empty or continues the last one. */
static void join(struct extent *list, size_t *len, struct extent extent)
{
	if (extent.range.start >= extent.range.end)
		return;
	if (*len && list[*len - 1].use == extent.use)
		list[*len - 1].range.end = extent.range.end;
	else
		list[(*len)++] = extent;
}

void space_set(struct range range, enum space_use use)
{
	size_t first = space_find(range.start - (range.start > pager.base)) - extents;
	size_t last = space_find(range.end) - extents, len = 0;
	struct extent before = extents[first], after = extents[last], list[3];

	if (count + 2 > MAX_EXTENTS)
		pager_die("the program's memory is in more than a million pieces", NULL);
	before.range.end = range.start;
	after.range.start = range.end;
	join(list, &len, before);
	join(list, &len, (struct extent){ range, use });
	join(list, &len, after);

	memmove(&extents[first + len], &extents[last + 1], (count - last - 1) * sizeof(*extents));
	memcpy(&extents[first], list, len * sizeof(*extents));
	count = count - (last + 1 - first) + len;
}
