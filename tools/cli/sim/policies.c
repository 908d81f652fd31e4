// SPDX-License-Identifier: GPL-2.0
/*
 * rswap sim: each policy at each size, as rows or as curves.
 */

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "chart.h"
#include "request.h"

/* From so many sizes on, one pass for the whole curve is faster than one for each. */
#define CURVE_SIZES	4

struct comparison {
	const struct sim_request *request;
	struct trace *trace;
	uint32_t *next_use;
	struct lru_curve curve;
	const struct sim_result *opt;	/* by size, if it ran */
	struct sim_result results[MAX_CHOICES][MAX_SIZES];
};

enum { POLICY, FRAMES, MEMORY, REFERENCES, HITS, HIT_RATE, MISSES, SWAP_INS, WRITE_BACKS,
	MISS_RATIO, OPT_RATIO, WINDOW, FOOTPRINT, PAGE_BYTES };

static const struct column columns[] = {
	[POLICY] = { "policy", "policy", true },
	[FRAMES] = { "frames", "frames" },
	[MEMORY] = { NULL, "memory" },
	[REFERENCES] = { "references", NULL },
	[HITS] = { "hits", "hits" },
	[HIT_RATE] = { NULL, "hit rate" },
	[MISSES] = { "misses", NULL },
	[SWAP_INS] = { "swap_ins", "swap-ins" },
	[WRITE_BACKS] = { "write_backs", "write-backs" },
	[MISS_RATIO] = { "miss_ratio", NULL },
	[OPT_RATIO] = { "opt_ratio", "misses/opt" },
	[WINDOW] = { "window", NULL },
	[FOOTPRINT] = { "footprint_pages", NULL },
	[PAGE_BYTES] = { "page_bytes", NULL },
};

static int run_policy(struct comparison *comparison, size_t index, struct rswap_error *err)
{
	const struct sim_request *request = comparison->request;
	const struct policy_type *type = request->policies[index];
	struct sim_result *results = comparison->results[index];
	bool by_curve = type == policy_find("lru") &&
			(request->every_size || request->form == FORM_SVG ||
			 request->nr_frames >= CURVE_SIZES);
	int ret = 0;

	if (by_curve) {
		progress_stage("lru at every size");
		ret = lru_curve_make(&comparison->curve, comparison->trace, err);
	}
	for (size_t i = 0; !ret && i < request->nr_frames; i++) {
		progress_stage("%s in %" PRIu64 " frames (%zu of %zu)", type->name,
			       request->frames[i], index * request->nr_frames + i + 1,
			       request->nr_policies * request->nr_frames);
		if (by_curve)
			results[i] = lru_curve_at(&comparison->curve, request->frames[i]);
		else
			ret = sim_run(comparison->trace, type, request->frames[i],
				      &request->settings,
				      comparison->next_use, &results[i], err);
	}
	return ret;
}

/* The look ahead comes first, since it may refuse the trace. */
static int run_all(struct comparison *comparison, struct rswap_error *err)
{
	const struct sim_request *request = comparison->request;
	int ret = 0;

	for (size_t i = 0; i < request->nr_policies; i++) {
		if (request->policies[i]->sight == POLICY_SEES_FUTURE)
			comparison->opt = comparison->results[i];
	}
	if (comparison->opt) {
		progress_stage("looking ahead for opt");
		ret = sim_look_ahead(comparison->trace, &comparison->next_use, err);
	}
	for (size_t i = 0; !ret && i < request->nr_policies; i++)
		ret = run_policy(comparison, i, err);
	return ret;
}

static double miss_ratio(const struct trace *trace, struct sim_result result)
{
	return (double)(trace->references - result.hits) / (double)trace->references;
}

static void fill_row(const void *data, size_t index, struct row *row)
{
	const struct comparison *comparison = data;
	const struct sim_request *request = comparison->request;
	const struct trace *trace = comparison->trace;
	/* People compare policies at one size; programs get the order that they asked in. */
	bool by_size = request->form == FORM_TABLE || request->every_size;
	size_t policy = by_size ? index % request->nr_policies : index / request->nr_frames;
	size_t size = by_size ? index / request->nr_policies : index % request->nr_frames;
	uint64_t frames = request->every_size ? size + 1 : request->frames[size], bytes;
	struct sim_result result = request->every_size ? lru_curve_at(&comparison->curve, frames) :
				   comparison->results[policy][size];
	uint64_t misses = trace->references - result.hits;

	row_set(row, POLICY, "%s", request->policies[policy]->name);
	row_set(row, FRAMES, "%" PRIu64, frames);
	if (!__builtin_mul_overflow(frames, trace->page_size, &bytes))
		rswap_format_size(bytes, row->cells[MEMORY]);
	row_set(row, REFERENCES, "%" PRIu64, trace->references);
	row_set(row, HITS, "%" PRIu64, result.hits);
	row_set(row, HIT_RATE, "%.2f%%", 100 * (1 - miss_ratio(trace, result)));
	row_set(row, MISSES, "%" PRIu64, misses);
	row_set(row, SWAP_INS, "%" PRIu64, misses - trace->pages);
	row_set(row, WRITE_BACKS, "%" PRIu64, result.write_backs);
	row_set(row, MISS_RATIO, "%.6g", miss_ratio(trace, result));
	if (comparison->opt)
		row_set(row, OPT_RATIO, "%.3f",
			miss_ratio(trace, result) / miss_ratio(trace, comparison->opt[size]));
	if (result.window)
		row_set(row, WINDOW, "%" PRIu64, result.window);
	row_set(row, FOOTPRINT, "%u", trace->pages);
	row_set(row, PAGE_BYTES, "%" PRIu64, trace->page_size);
}

static void print_rows(const struct comparison *comparison)
{
	const struct sim_request *request = comparison->request;

	table_print(&(struct table){
		.columns = columns,
		.nr_columns = ARRAY_SIZE(columns),
		.nr_rows = request->every_size ? comparison->trace->pages :
			   request->nr_policies * request->nr_frames,
		.fill = fill_row,
		.data = comparison,
	}, request->form);
	if (request->form == FORM_TABLE && !comparison->opt && !request->every_size)
		puts("\nAdd opt to --policy for the ratio to the optimum.");
}

static void add_point(struct series *series, const struct trace *trace, uint64_t frames,
		      struct sim_result result)
{
	series->points[series->count][0] = (double)frames;
	series->points[series->count++][1] = 100 * miss_ratio(trace, result);
}

/* Half the points are evenly spaced, and half by ratio, so that either axis is well filled. */
static void add_curve(const struct comparison *comparison, struct series *series)
{
	const struct sim_request *request = comparison->request;
	double least = request->every_size ? 1 : INFINITY;
	double most = request->every_size ? comparison->trace->pages : 1;
	const int steps = CHART_MAX_POINTS / 2 - 1;

	for (size_t i = 0; i < request->nr_frames; i++) {
		least = fmin(least, (double)request->frames[i]);
		most = fmax(most, (double)request->frames[i]);
	}
	for (int i = 0; i < (least < most ? 2 * (steps + 1) : 1); i++) {
		int step = i / 2;
		double share = (double)step / steps;
		uint64_t frames = llround(i % 2 ? least * pow(most / least, share) :
					  least + (most - least) * share);

		add_point(series, comparison->trace, frames,
			  lru_curve_at(&comparison->curve, frames));
	}
}

static int print_chart(const struct comparison *comparison, struct rswap_error *err)
{
	const struct sim_request *request = comparison->request;
	struct line_chart *chart = calloc(1, sizeof(*chart));
	char size[RSWAP_SIZE_STRLEN], label[64];

	if (!chart)
		return rswap_fail(err, ENOMEM, "out of memory");
	snprintf(label, sizeof(label), "frames of %s",
		 rswap_format_size(comparison->trace->page_size, size));
	chart->title = basename(request->name);
	chart->labels[0] = label;
	chart->labels[1] = "miss ratio, %";
	chart->count = request->nr_policies;

	for (size_t i = 0; i < chart->count; i++) {
		struct series *series = &chart->series[i];
		bool whole = request->policies[i] == policy_find("lru");

		series->name = request->policies[i]->name;
		if (whole)
			add_curve(comparison, series);
		for (size_t k = 0; !whole && k < request->nr_frames; k++)
			add_point(series, comparison->trace, request->frames[k],
				  comparison->results[i][k]);
	}
	line_chart_print(stdout, chart);
	free(chart);
	return 0;
}

int sim_compare_policies(const struct sim_request *request, struct trace *trace,
			 struct rswap_error *err)
{
	struct comparison comparison = { .request = request, .trace = trace };
	int ret = run_all(&comparison, err);

	if (!ret)
		sim_begin_output(request, trace);
	if (!ret && request->form == FORM_SVG)
		ret = print_chart(&comparison, err);
	else if (!ret)
		print_rows(&comparison);
	lru_curve_free(&comparison.curve);
	free(comparison.next_use);
	return ret;
}
