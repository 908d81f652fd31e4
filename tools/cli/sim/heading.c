// SPDX-License-Identifier: GPL-2.0
/*
 * What comes before the results of "rswap sim".
 */

#include <inttypes.h>

#include "request.h"

void sim_begin_output(const struct sim_request *request, const struct trace *trace)
{
	char page[RSWAP_SIZE_STRLEN], footprint[RSWAP_SIZE_STRLEN];
	uint64_t bytes;

	progress_end();
	if (*trace->note)
		complain(0, "note: %.200s: %s", request->name, trace->note);
	if (request->form != FORM_TABLE)
		return;
	if (__builtin_mul_overflow(trace->pages, trace->page_size, &bytes))
		bytes = UINT64_MAX;
	printf("%" PRIu64 " references (%s) to %u pages of %s: %s in all\n\n", trace->references,
	       trace->format, trace->pages, rswap_format_size(trace->page_size, page),
	       rswap_format_size(bytes, footprint));
}
