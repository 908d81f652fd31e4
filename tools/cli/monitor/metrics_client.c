// SPDX-License-Identifier: GPL-2.0
/*
 * The metrics of this machine's devices, gang switches and jobs.
 */

#include <string.h>

#include <rswap_wire.h>

#include "jobs.h"
#include "metrics.h"

/* Powers of two, which are limits of the module's buckets too. */
#define FIRST_LIMIT_US	16
#define LAST_LIMIT_US	(1U << 24)

struct figure {
	const char *name;
	const char *help;
	size_t offset;
	uint64_t unit;
};

#define DEVICE(field)	offsetof(struct rswap_state, field)
#define LINK(field)	offsetof(struct rswap_server_state, field)
#define PAGES		RSWAP_PAGE_SIZE

static const struct figure device_figures[] = {
	{ "device_size_bytes", "Size", DEVICE(size_bytes), 1 },
	{ "device_copies", "Copies to keep on servers", DEVICE(copies), 1 },
	{ "device_used_bytes", "What holds data", DEVICE(used_pages), PAGES },
	{ "device_lost_bytes", "Data that has no copy left", DEVICE(lost_pages), PAGES },
	{ "device_repair_left_bytes", "Yet to be copied by a repair, add or drain",
	  DEVICE(repair_left_pages), PAGES },
	{ "device_spill_lag_bytes", "Not yet on the spill device", DEVICE(spill_lag_pages), PAGES },
	{ "device_read_bytes_total", "Read from servers", DEVICE(read_pages), PAGES },
	{ "device_written_bytes_total", "Written, with each copy", DEVICE(written_pages), PAGES },
	{ "device_repaired_bytes_total", "Copied by repair, add and drain", DEVICE(repaired_pages),
	  PAGES },
	{ "device_prefetched_bytes_total", "Fetched ahead", DEVICE(prefetched_pages), PAGES },
	{ "device_prefetch_used_bytes_total", "Fetched ahead and then used", DEVICE(prefetch_hits),
	  PAGES },
	{ "device_checksum_errors_total", "Pages that came corrupt", DEVICE(checksum_errors), 1 },
	{ "device_io_errors_total", "Requests that failed", DEVICE(io_errors), 1 },
	{ "device_refused_bytes_total", "Swap writes turned down in a stall, which the kernel kept",
	  DEVICE(refused_pages), PAGES },
};

static const struct figure link_figures[] = {
	{ "link_reserved_bytes", "The server's share of the device", LINK(reserved_pages), PAGES },
	{ "link_connections", "Connections that work", LINK(connections_up), 1 },
	{ "link_slow", "1 if it is far behind the servers with the other copies", LINK(slow), 1 },
	{ "link_read_bytes_total", "Read from the server", LINK(read_pages), PAGES },
	{ "link_reconnects_total", "Connections made again", LINK(reconnects), 1 },
	{ "link_restarts_total", "Times that the server had lost the pages", LINK(restarts), 1 },
	{ "link_late_reads_total", "Times that reads were taken elsewhere", LINK(late_reads), 1 },
	{ "link_protocol_errors_total", "Bad frames from the server", LINK(protocol_errors), 1 },
};

static uint64_t value_of(const struct figure *figure, const void *state)
{
	return *(const uint64_t *)((const char *)state + figure->offset) * figure->unit;
}

static void print_devices(const struct devices *devices)
{
	static const char * const names[] = { "ok", "degraded", "stalled" };
	struct rswap_state * const *end = devices->states + devices->count;

	metric_family("device_state", "1 for the state that the device is in");
	for (struct rswap_state * const *at = devices->states; at < end; at++) {
		for (size_t i = 0; i < ARRAY_SIZE(names); i++)
			metric_sample("device_state",
				      LABELS("device", (*at)->name, "state", names[i]),
				      !strcmp((*at)->state, names[i]));
	}
	metric_family("device_swap", "1 if the device is in use as swap");
	for (struct rswap_state * const *at = devices->states; at < end; at++)
		metric_sample("device_swap", LABELS("device", (*at)->name), (*at)->swap);

	for (size_t i = 0; i < ARRAY_SIZE(device_figures); i++) {
		const struct figure *figure = &device_figures[i];

		metric_family(figure->name, figure->help);
		for (struct rswap_state * const *at = devices->states; at < end; at++)
			metric_sample(figure->name, LABELS("device", (*at)->name),
				      value_of(figure, *at));
	}
}

/* With no @figure, whether they are up. */
static void print_links(const struct devices *devices, const struct figure *figure)
{
	const char *name = figure ? figure->name : "link_up";

	metric_family(name, figure ? figure->help : "1 if the device reaches the server");
	for (size_t i = 0; i < devices->count; i++) {
		const struct rswap_state *state = devices->states[i];

		for (size_t k = 0; k < state->nr_servers; k++) {
			const struct rswap_server_state *server = state->servers[k];

			metric_sample(name,
				      LABELS("device", state->name, "server", server->address),
				      figure ? value_of(figure, server) :
					       !strcmp(server->state, "up"));
		}
	}
}

static void print_histogram(const char *device, const char *op, const struct rswap_latency *latency)
{
	static const char bucket[] = "device_request_duration_seconds_bucket";
	uint64_t below = 0;
	size_t next = 0;
	char limit[32];

	for (uint64_t us = FIRST_LIMIT_US; us <= LAST_LIMIT_US; us *= 2) {
		while (next < latency->nr_buckets && latency->buckets[next].limit_us <= us)
			below += latency->buckets[next++].count;
		snprintf(limit, sizeof(limit), "%.6f", (double)us / 1e6);
		metric_sample(bucket, LABELS("device", device, "op", op, "le", limit), below);
	}
	metric_sample(bucket, LABELS("device", device, "op", op, "le", "+Inf"), latency->count);
	metric_seconds("device_request_duration_seconds_sum", LABELS("device", device, "op", op),
		       latency->total_us);
	metric_sample("device_request_duration_seconds_count", LABELS("device", device, "op", op),
		      latency->count);
}

static void print_gang(void)
{
	struct gang_totals totals;

	if (!gang_totals_read(&totals))
		return;
	metric_single("gang_switches_total", "Switches from one job to another", NULL,
		      totals.switches);
	metric_family("gang_moved_bytes_total", "Paged by the gang mechanisms");
	metric_sample("gang_moved_bytes_total", LABELS("work", "out"), totals.out_bytes);
	metric_sample("gang_moved_bytes_total", LABELS("work", "in"), totals.in_bytes);
	metric_sample("gang_moved_bytes_total", LABELS("work", "background"),
		      totals.background_bytes);
}

int metrics_of_client(void)
{
	struct devices devices;
	struct rswap_error err;
	struct census *jobs;
	int status = devices_read(&devices, &err) ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;

	metric_single("devices", "Devices on this machine", NULL, devices.count);
	print_devices(&devices);
	print_links(&devices, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(link_figures); i++)
		print_links(&devices, &link_figures[i]);

	metric_family("device_request_duration_seconds", "From submission to completion");
	for (size_t i = 0; i < devices.count; i++) {
		print_histogram(devices.states[i]->name, "read", devices.states[i]->read_latency);
		print_histogram(devices.states[i]->name, "write", devices.states[i]->write_latency);
	}
	print_gang();
	jobs = jobs_read(&devices);
	jobs_print_metrics(jobs);
	free(jobs);
	devices_free(&devices);
	return status;
}
