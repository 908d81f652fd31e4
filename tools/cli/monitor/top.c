// SPDX-License-Identifier: GPL-2.0
/*
 * rswap top: what has happened between two looks.
 */

#include <errno.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "common/screen.h"
#include "jobs.h"
#include "trace.h"

#define MIN_INTERVAL_MS	100
#define MAX_INTERVAL_MS	3600000
#define FIRST_LOOK_S	0.25	/* on a terminal, which should not stay empty */
#define MAX_BUCKETS	160

enum { OPT_INTERVAL, OPT_COUNT, OPT_JSON };

struct look {
	double time;
	struct devices devices;
	struct gang_totals gang;
	struct census *jobs;
	struct rswap_error failure;
};

struct view {
	struct look looks[2];
	struct look *now, *before;
	double last_switch;	/* 0: none was seen */
	uint64_t interval_ms;
	bool live;
	bool json;
};

/* A counter starts anew with its device. */
static uint64_t growth(uint64_t now, uint64_t before)
{
	return now < before ? now : now - before;
}

static uint64_t rate(const struct view *view, uint64_t now, uint64_t before)
{
	return (uint64_t)((double)growth(now, before) / (view->now->time - view->before->time));
}

static const char *page_rate(const struct view *view, uint64_t now, uint64_t before,
			     char text[RSWAP_SIZE_STRLEN])
{
	return rswap_format_size(rate(view, now * RSWAP_PAGE_SIZE, before * RSWAP_PAGE_SIZE), text);
}

static void subtract(struct rswap_latency *result, const struct rswap_latency *now,
		     const struct rswap_latency *before)
{
	size_t old = 0;

	result->total_us = growth(now->total_us, before->total_us);
	for (size_t i = 0; i < now->nr_buckets && i < MAX_BUCKETS; i++) {
		struct rswap_bucket bucket = now->buckets[i];

		while (old < before->nr_buckets && before->buckets[old].limit_us < bucket.limit_us)
			old++;
		if (old < before->nr_buckets && before->buckets[old].limit_us == bucket.limit_us)
			bucket.count = growth(bucket.count, before->buckets[old].count);
		result->buckets[result->nr_buckets++] = bucket;
		result->count += bucket.count;
	}
}

static void draw_traffic(const struct view *view, const char *label, const char *bytes,
			 const struct rswap_latency *now, const struct rswap_latency *before)
{
	char times[3][RSWAP_TIME_STRLEN] = { "-", "-", "-" };
	struct rswap_bucket buckets[MAX_BUCKETS];
	struct rswap_latency recent = { .buckets = buckets };

	subtract(&recent, now, before);
	if (recent.count) {
		rswap_format_time(recent.total_us / recent.count, times[0]);
		rswap_format_time(rswap_latency_quantile(&recent, 500), times[1]);
		rswap_format_time(rswap_latency_quantile(&recent, 990), times[2]);
	}
	screen_put(STYLE_PLAIN, "  %-9s%12s/s%12ju%12s%12s%12s\n", label, bytes,
		   (uintmax_t)rate(view, recent.count, 0), times[0], times[1], times[2]);
}

static void draw_servers(const struct rswap_state *state)
{
	char size[RSWAP_SIZE_STRLEN];
	int width = 0;

	for (size_t i = 0; i < state->nr_servers; i++) {
		int len = (int)strlen(state->servers[i]->address);

		width = len > width ? len : width;
	}
	screen_put(STYLE_BOLD, "  %-*s  STATE  ROLE     %11s  CONNECTED  RECONNECTS\n", width,
		   "SERVER", "SHARE");
	for (size_t i = 0; i < state->nr_servers; i++) {
		const struct rswap_server_state *server = state->servers[i];

		screen_put(STYLE_PLAIN, "  %-*s  ", width, server->address);
		screen_put(state_style(server->state), "%-7s", server->state);
		screen_put(STYLE_PLAIN, "%-9s%11s%5ju of %2ju%12ju\n", server->role,
			   rswap_format_size(server->reserved_pages * RSWAP_PAGE_SIZE, size),
			   (uintmax_t)server->connections_up, (uintmax_t)server->connections,
			   (uintmax_t)server->reconnects);
	}
}

static void draw_heading(const struct rswap_state *state)
{
	char used[RSWAP_SIZE_STRLEN], size[RSWAP_SIZE_STRLEN];

	screen_put(STYLE_PLAIN, "\n");
	screen_put(STYLE_BOLD, "%s  ", state->name);
	screen_put(state_style(state->state), "%s", state->state);
	screen_put(STYLE_PLAIN, "  %s of %s used, %ju %s%s%s\n",
		   rswap_format_size(state->used_pages * RSWAP_PAGE_SIZE, used),
		   rswap_format_size(state->size_bytes, size), (uintmax_t)state->copies,
		   state->copies == 1 ? "copy" : "copies", *state->spill ? " and a spill" : "",
		   state->swap ? "" : ", not in use as swap");
	if (*state->reason)
		screen_put(STYLE_WARNING, "  %s\n", state->reason);
	if (state->lost_pages || state->io_errors || state->checksum_errors)
		screen_put(STYLE_BAD,
			   "  lost pages: %ju, failed requests: %ju, corrupt pages: %ju\n",
			   (uintmax_t)state->lost_pages, (uintmax_t)state->io_errors,
			   (uintmax_t)state->checksum_errors);
}

static void draw_device(const struct view *view, const struct rswap_state *now)
{
	char size[RSWAP_SIZE_STRLEN], other[RSWAP_SIZE_STRLEN], progress[PROGRESS_STRLEN];
	const struct rswap_state *before = now;

	for (size_t i = 0; i < view->before->devices.count; i++) {
		if (!strcmp(view->before->devices.states[i]->name, now->name))
			before = view->before->devices.states[i];
	}

	draw_heading(now);
	screen_put(STYLE_BOLD, "%25s%12s%12s%12s%12s\n", "THROUGHPUT", "REQUESTS/S", "MEAN",
		   "P50 BELOW", "P99 BELOW");
	draw_traffic(view, "read", page_rate(view, now->read_pages, before->read_pages, size),
		     now->read_latency, before->read_latency);
	draw_traffic(view, "written",
		     page_rate(view, now->written_pages, before->written_pages, size),
		     now->write_latency, before->write_latency);
	screen_put(STYLE_PLAIN, "  %-9s%12s/s  %s/s used\n", "prefetch",
		   page_rate(view, now->prefetched_pages, before->prefetched_pages, size),
		   page_rate(view, now->prefetch_hits, before->prefetch_hits, other));
	screen_put(STYLE_PLAIN, "  %-9s%12s/s  %s\n", "repair",
		   page_rate(view, now->repaired_pages, before->repaired_pages, size),
		   now->repair_left_pages ? format_progress(now, progress) : "nothing left");
	draw_servers(now);
}

static void draw_gang(const struct view *view)
{
	const struct gang_totals *now = &view->now->gang;
	char sizes[3][RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];
	uint64_t ago = (uint64_t)(view->now->time - view->last_switch);

	screen_put(STYLE_PLAIN, "\n");
	screen_put(STYLE_BOLD, "gang  ");
	screen_put(STYLE_PLAIN, "%ju %s", (uintmax_t)now->switches,
		   now->switches == 1 ? "switch" : "switches");
	if (view->last_switch)
		screen_put(STYLE_PLAIN, ", the last %s%s",
			   ago ? rswap_format_time(ago * 1000000, time) : "just now",
			   ago ? " ago" : "");
	screen_put(STYLE_PLAIN, "\n");
	if (now->out_bytes || now->in_bytes || now->background_bytes)
		screen_put(STYLE_PLAIN, "  in all %s out, %s in, %s in the background\n",
			   rswap_format_size(now->out_bytes, sizes[0]),
			   rswap_format_size(now->in_bytes, sizes[1]),
			   rswap_format_size(now->background_bytes, sizes[2]));
}

static bool draw(const struct view *view)
{
	char host[HOST_NAME_MAX + 1] = "", clock[16], interval[RSWAP_TIME_STRLEN];
	const struct look *now = view->now;
	time_t seconds = time(NULL);

	gethostname(host, sizeof(host) - 1);
	rswap_make_printable(host);
	strftime(clock, sizeof(clock), "%T", localtime(&seconds));

	screen_begin();
	screen_put(STYLE_PLAIN, "%s  %s  every %s%s\n", host, clock,
		   rswap_format_time(view->interval_ms * 1000, interval),
		   view->live ? "  (q quits)" : "");
	if (now->failure.code)
		screen_put(STYLE_BAD, "%s\n", now->failure.message);
	else if (!now->devices.count)
		screen_put(STYLE_PLAIN, "No devices. 'rswap up' or 'rswap attach' makes one.\n");
	for (size_t i = 0; i < now->devices.count; i++)
		draw_device(view, now->devices.states[i]);
	draw_gang(view);
	jobs_draw(now->jobs, view->before->jobs, now->time - view->before->time);
	return screen_end();
}

static bool print_json(const struct view *view)
{
	const double seconds = view->now->time - view->before->time;
	struct json_object *object = json_new_object();

	json_set_number(object, "time", time(NULL));
	json_set_number(object, "interval_us", (uint64_t)(seconds * 1e6));
	json_set_number(object, "switches", view->now->gang.switches);
	json_set(object, "jobs", jobs_describe(view->now->jobs, view->before->jobs, seconds));
	json_print_and_free(object);
	return !fflush(stdout);
}

static void take_look(struct view *view)
{
	struct look *look = view->before;

	view->before = view->now;
	view->now = look;
	devices_free(&look->devices);
	look->failure.code = 0;
	devices_read(&look->devices, &look->failure);
	gang_totals_read(&look->gang);
	free(look->jobs);
	look->jobs = jobs_read(&look->devices);
	look->time = gang_seconds();
	if (view->before->time && look->gang.switches > view->before->gang.switches)
		view->last_switch = look->time;
}

/* A @count of 0 is for ever. */
static void watch(struct view *view, uint64_t count)
{
	double interval = (double)view->interval_ms / 1000;
	uint64_t frames = 0;

	take_look(view);
	while (!count || frames < count) {
		double pause = view->live && !frames && interval > FIRST_LOOK_S ? FIRST_LOOK_S :
										  interval;
		enum screen_event event = screen_wait(view->now->time + pause);

		if (event == SCREEN_DUE) {
			take_look(view);
			frames++;
		}
		if (event == SCREEN_QUIT || (frames && !(view->json ? print_json : draw)(view)))
			break;
	}
}

static int top(const struct arguments *args)
{
	const char *interval = args->values[OPT_INTERVAL], *frames = args->values[OPT_COUNT];
	struct view view = { .now = view.looks, .before = view.looks + 1, .interval_ms = 1000 };
	struct rswap_error err;
	uint64_t count = !!args->values[OPT_JSON];

	if ((interval && rswap_parse_time(interval, &view.interval_ms, &err)) ||
	    (frames && parse_count(frames, "--count", 1, UINT32_MAX, &count, &err)))
		return report(EXIT_USAGE, &err);
	if (view.interval_ms < MIN_INTERVAL_MS || view.interval_ms > MAX_INTERVAL_MS)
		return complain(EXIT_USAGE, "the interval must be from 100 ms to 1 h");

	view.json = args->values[OPT_JSON];
	view.live = screen_open(count);
	watch(&view, count);
	screen_close();
	for (size_t i = 0; i < ARRAY_SIZE(view.looks); i++) {
		devices_free(&view.looks[i].devices);
		free(view.looks[i].jobs);
	}
	return view.now->failure.code ? report(EXIT_FAILURE, &view.now->failure) : EXIT_SUCCESS;
}

const struct command top_command = {
	.name = "top",
	.summary = "Watch throughput, latency, servers, repair, and the jobs that swap",
	.options = {
		[OPT_INTERVAL] = { "interval", "TIME", "Between two views (default: 1s)" },
		[OPT_COUNT] = { "count", "N", "Print so many, one below the other, and end" },
		[OPT_JSON] = { "json", NULL, "Print the jobs as JSON, once or --count times" },
	},
	.run = top,
};
