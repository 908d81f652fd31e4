// SPDX-License-Identifier: GPL-2.0
/*
 * Sizes of memory: in frames, in bytes, or as a share of the footprint.
 */

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "request.h"

#define MAX_FRAMES	(1ULL << 40)
#define MAX_PERCENT	1000
#define PER_PERCENT	1000000

int sim_parse_page_size(const char *text, uint64_t *size, struct rswap_error *err)
{
	if (text && rswap_parse_size(text, size, err))
		return -err->code;
	if (text && (!*size || *size > TRACE_MAX_PAGE_SIZE))
		return rswap_fail(err, ERANGE, "a page cannot be '%.64s'; give 1 byte to 1 TiB",
				  text);
	return 0;
}

/* Bytes and shares are rounded down, but a share is at least one frame. */
static int resolve(const char *item, const struct trace *trace, uint64_t *frames,
		   struct rswap_error *err)
{
	double number;
	const char *unit = parse_decimal(item, &number);
	uint64_t bytes;

	if (unit && number == 0)
		return rswap_fail(err, EINVAL, "'%s' is zero frames; give at least one", item);
	if (unit && !*unit)
		return parse_count(item, "a number of frames", 1, MAX_FRAMES, frames, err);

	if (unit && !strcmp(unit, "%") && number <= MAX_PERCENT) {
		*frames = trace ? trace->pages * (uint64_t)llround(number * PER_PERCENT) /
				  (100 * PER_PERCENT) ?: 1 : 1;
		return 0;
	}
	if (rswap_parse_size(item, &bytes, NULL) || bytes >> 50)
		return rswap_fail(err, EINVAL, "'%s' is not a size of memory; give %s", item,
				  "frames (500), bytes (2M, below 1P) or a share (25%, to 1000%)");
	*frames = trace ? bytes / trace->page_size : 1;
	if (!*frames)
		return rswap_fail(err, EINVAL, "'%s' is zero frames: it is less than a page; %s",
				  item, "a number with a unit is bytes, and one without is frames");
	return 0;
}

int sim_resolve_sizes(struct sim_request *request, const struct trace *trace,
		      struct rswap_error *err)
{
	const char *list = request->sizes;
	char item[MAX_ITEM];

	request->every_size = !strcasecmp(list, "all");
	request->nr_frames = 0;
	if (request->every_size)
		return 0;

	while (next_item(&list, item)) {
		if (request->nr_frames == MAX_SIZES)
			return rswap_fail(err, E2BIG, "--frames has more than %d sizes; give fewer",
					  MAX_SIZES);
		if (resolve(item, trace, &request->frames[request->nr_frames++], err))
			return -err->code;
	}
	return request->nr_frames ? 0 : rswap_fail(err, EINVAL, "--frames has no size; give one");
}
