// SPDX-License-Identifier: GPL-2.0

#include <stdio.h>
#include <string.h>

#include <rswap_wire.h>

#include "device/device.h"

enum { OPT_JSON };

static uint64_t mean_us(const struct rswap_latency *latency)
{
	return latency->total_us / latency->count;
}

static struct json_object *latency_json(const struct rswap_latency *latency)
{
	struct json_object *object = json_new_object();

	json_set_number(object, "count", latency->count);
	if (latency->count) {
		json_set_number(object, "mean", mean_us(latency));
		json_set_number(object, "p50", rswap_latency_quantile(latency, 500));
		json_set_number(object, "p99", rswap_latency_quantile(latency, 990));
	} else {
		json_set(object, "mean", NULL);
		json_set(object, "p50", NULL);
		json_set(object, "p99", NULL);
	}
	return object;
}

static void set_counters(struct json_object *object, const struct rswap_counter *counter,
			 const void *state)
{
	for (; counter->name; counter++)
		json_set_number(object, counter->name, rswap_counter_value(counter, state));
}

static struct json_object *server_json(const struct rswap_server_state *server)
{
	struct json_object *object = json_new_object();

	json_set_string(object, "address", server->address);
	json_set_string(object, "state", server->state);
	json_set_string(object, "reason", server->reason);
	json_set_string(object, "role", server->role);
	json_set_bool(object, "authenticated", server->authenticated);
	set_counters(object, rswap_server_counters, server);
	return object;
}

static struct json_object *device_json(const struct rswap_state *state)
{
	struct json_object *object = json_new_object(), *servers = json_new_array();

	json_set_string(object, "name", state->name);
	json_set_string(object, "state", state->state);
	json_set_string(object, "reason", state->reason);
	json_set_number(object, "size_bytes", state->size_bytes);
	json_set_bool(object, "swap", state->swap);
	json_set_bool(object, "encrypted", state->encrypted);
	json_set_string(object, "spill", state->spill);
	json_set_string(object, "spill_state", state->spill_state);
	set_counters(object, rswap_device_counters, state);
	json_set(object, "read_latency_us", latency_json(state->read_latency));
	json_set(object, "write_latency_us", latency_json(state->write_latency));
	for (size_t i = 0; i < state->nr_servers; i++)
		json_append(servers, server_json(state->servers[i]));
	json_set(object, "servers", servers);
	return object;
}

static void print_state(const char *state)
{
	print_styled(state_style(state), state);
}

static void print_traffic(const char *label, uint64_t pages, const struct rswap_latency *latency)
{
	char size[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];

	print_label(label);
	fputs(rswap_format_size(pages * RSWAP_PAGE_SIZE, size), stdout);
	if (latency->count) {
		printf("; latency mean %s", rswap_format_time(mean_us(latency), time));
		printf(", p50 < %s", rswap_format_time(rswap_latency_quantile(latency, 500), time));
		printf(", p99 < %s", rswap_format_time(rswap_latency_quantile(latency, 990), time));
	}
	putchar('\n');
}

/* The two counts are read at different times, so the later may be ahead. */
static void print_prefetch(const struct rswap_state *state)
{
	uint64_t fetched = state->prefetched_pages, hits = state->prefetch_hits;
	char size[RSWAP_SIZE_STRLEN];

	if (fetched)
		print_field("prefetched", "%s of that, %ju%% used",
			    rswap_format_size(fetched * RSWAP_PAGE_SIZE, size),
			    (uintmax_t)(hits < fetched ? hits * 100 / fetched : 100));
}

/* Troubles get a line only once there are any. */
static void print_trouble(const char *label, enum style style, uint64_t count, const char *noun)
{
	char text[64];

	if (!count)
		return;
	snprintf(text, sizeof(text), "%ju %s%s", (uintmax_t)count, noun, count == 1 ? "" : "s");
	print_label(label);
	print_styled(style, text);
	putchar('\n');
}

static void print_server(const struct rswap_server_state *server)
{
	char size[RSWAP_SIZE_STRLEN], read[RSWAP_TIME_STRLEN], write[RSWAP_TIME_STRLEN];

	print_label("server");
	printf("%s ", server->address);
	print_state(server->state);
	if (strcmp(server->role, "member") != 0)
		printf(", %s", server->role);
	printf(", %s, %ju of %ju connections, %s\n",
	       rswap_format_size(server->reserved_pages * RSWAP_PAGE_SIZE, size),
	       (uintmax_t)server->connections_up, (uintmax_t)server->connections,
	       server->authenticated ? "authenticated" : "no key");
	if (*server->reason)
		print_field("", "it %s", server->reason);
	if (server->slow)
		print_field("", "it is slow: a read takes %s, a write %s",
			    rswap_format_time(server->read_mean_us, read),
			    rswap_format_time(server->write_mean_us, write));
	print_trouble("", STYLE_PLAIN, server->reconnects, "reconnect");
	print_trouble("", STYLE_WARNING, server->restarts, "restart");
	print_trouble("", STYLE_WARNING, server->late_reads, "late read");
	print_trouble("", STYLE_WARNING, server->protocol_errors, "protocol error");
}

static void print_copies(const struct rswap_state *state)
{
	char size[RSWAP_SIZE_STRLEN], progress[PROGRESS_STRLEN];

	print_field("copies", "%ju%s%s", (uintmax_t)state->copies,
		    *state->spill ? " and the spill device" : "",
		    state->encrypted ? ", encrypted" : "");
	if (*state->spill) {
		print_label("spill");
		printf("%s ", state->spill);
		print_state(state->spill_state);
		printf(", %s behind\n",
		       rswap_format_size(state->spill_lag_pages * RSWAP_PAGE_SIZE, size));
	}
	if (state->repair_left_pages)
		print_field("copying", "%s", format_progress(state, progress));
}

static void print_device(const struct rswap_state *state)
{
	uint64_t pages = state->size_bytes / RSWAP_PAGE_SIZE;
	char size[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];

	print_styled(STYLE_BOLD, state->name);
	fputs(": ", stdout);
	print_state(state->state);
	putchar('\n');

	if (*state->reason)
		print_field("reason", "%s", state->reason);
	print_field("size", "%s, %s as swap", rswap_format_size(state->size_bytes, size),
		    state->swap ? "in use" : "not in use");
	print_field("used", "%s (%ju%%)",
		    rswap_format_size(state->used_pages * RSWAP_PAGE_SIZE, size),
		    (uintmax_t)(pages ? state->used_pages * 100 / pages : 0));
	print_trouble("lost", STYLE_BAD, state->lost_pages, "page");
	print_copies(state);
	print_traffic("read", state->read_pages, state->read_latency);
	print_prefetch(state);
	print_traffic("written", state->written_pages, state->write_latency);
	print_trouble("failed", STYLE_BAD, state->io_errors, "request");
	print_trouble("refused", STYLE_PLAIN, state->refused_pages, "page");
	print_trouble("corrupt", STYLE_WARNING, state->checksum_errors, "checksum error");
	if (state->timeout_ms)
		print_field("timeout", "%s", rswap_format_time(state->timeout_ms * 1000, time));
	for (size_t i = 0; i < state->nr_servers; i++)
		print_server(state->servers[i]);
}

static int show_one(const char *name, bool json)
{
	struct rswap_state *state;
	struct rswap_error err;
	unsigned int index;

	if (rswap_parse_device(name, &index, &err))
		return report(EXIT_USAGE, &err);
	if (rswap_state_read(index, &state, &err))
		return report(EXIT_FAILURE, &err);

	if (json)
		json_print_and_free(device_json(state));
	else
		print_device(state);
	rswap_state_free(state);
	return EXIT_SUCCESS;
}

static int show_all(bool json)
{
	struct json_object *array = json ? json_new_array() : NULL;
	struct devices devices;
	struct rswap_error err;
	int status = devices_read(&devices, &err) ? report(EXIT_FAILURE, &err) : EXIT_SUCCESS;

	for (size_t i = 0; i < devices.count; i++) {
		if (json) {
			json_append(array, device_json(devices.states[i]));
		} else {
			fputs(i ? "\n" : "", stdout);
			print_device(devices.states[i]);
		}
	}

	if (json)
		json_print_and_free(array);
	else if (!devices.count && status == EXIT_SUCCESS)
		puts("No devices. 'rswap up' or 'rswap attach' makes one; see 'rswap --help'.");
	devices_free(&devices);
	return status;
}

static int show(const struct arguments *args)
{
	bool json = args->values[OPT_JSON];

	return args->operand ? show_one(args->operand, json) : show_all(json);
}

const struct command show_command = {
	.name = "show",
	.summary = "Show the state of one device, or of all",
	.operand = "rswapN",
	.operand_optional = true,
	.options = {
		[OPT_JSON] = { "json", NULL, "Print JSON" },
	},
	.run = show,
};
