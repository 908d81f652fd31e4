// SPDX-License-Identifier: GPL-2.0
/*
 * rswap sim --cost: each architecture at each size, counter and network rate.
 */

#include <inttypes.h>

#include "request.h"

struct costing {
	enum architecture architecture;
	struct machine machine;
	struct traffic traffic;
	double rate;
};

struct costings {
	const struct sim_request *request;
	struct trace *trace;
	struct cost_model model;
	struct costing *rows;
	size_t count;
};

enum { ARCHITECTURE, FRAMES, NETWORK, NETWORK_RATE, COUNTER, REFERENCES, FAULTS, REMOTE_ACCESSES,
	NETWORK_PAGES, DISK_PAGES, CYCLES };

static const struct column columns[] = {
	[ARCHITECTURE] = { "architecture", "architecture", true },
	[FRAMES] = { "frames", "frames" },
	[NETWORK] = { NULL, "network" },
	[NETWORK_RATE] = { "network_bytes_per_s", NULL },
	[COUNTER] = { "counter", "counter" },
	[REFERENCES] = { "references", NULL },
	[FAULTS] = { "faults", "faults" },
	[REMOTE_ACCESSES] = { "remote_accesses", "remote words" },
	[NETWORK_PAGES] = { "network_pages", "net pages" },
	[DISK_PAGES] = { "disk_pages", "disk pages" },
	[CYCLES] = { "cycles_per_reference", "cycles/ref" },
};

/* Prices do not change what happens, so most rows can take that from an earlier one. */
static int find_traffic(struct costings *all, struct costing *row, struct rswap_error *err)
{
	for (size_t i = all->count; i-- && all->rows[i].machine.frames == row->machine.frames;) {
		if (all->rows[i].machine.by_words == row->machine.by_words &&
		    all->rows[i].machine.counter == row->machine.counter) {
			row->traffic = all->rows[i].traffic;
			return 0;
		}
	}
	progress_stage("%s in %" PRIu64 " frames", architecture_names[row->architecture],
		       row->machine.frames);
	return traffic_count(all->trace, &row->machine, &row->traffic, err);
}

static int add_rows(struct costings *all, enum architecture architecture, uint64_t frames,
		    struct rswap_error *err)
{
	const struct sim_request *request = all->request;
	size_t counters = architecture >= ARCH_COUNTERS ? request->nr_counters : 1;
	size_t rates = architecture == ARCH_DISK ? 1 : request->nr_rates;

	for (size_t i = 0; i < counters * rates; i++) {
		struct costing *row = &all->rows[all->count];

		all->model.counter = request->counters[i / rates];
		row->architecture = architecture;
		row->machine = cost_machine(&all->model, architecture, frames);
		row->rate = request->rates[i % rates];
		if (find_traffic(all, row, err))
			return -err->code;
		all->count++;
	}
	return 0;
}

static void fill_row(const void *data, size_t index, struct row *row)
{
	const struct costings *all = data;
	const struct costing *costing = &all->rows[index];
	struct traffic traffic = cost_traffic(costing->architecture, costing->traffic);
	struct cost_model model = all->model;
	char size[RSWAP_SIZE_STRLEN];
	double cycles;

	model.network_rate = costing->rate;
	row_set(row, ARCHITECTURE, "%s", architecture_names[costing->architecture]);
	row_set(row, FRAMES, "%" PRIu64, costing->machine.frames);
	if (costing->architecture != ARCH_DISK) {
		row_set(row, NETWORK, "%s/s", rswap_format_size((uint64_t)costing->rate, size));
		row_set(row, NETWORK_RATE, "%.0f", costing->rate);
	}
	if (costing->machine.counter)
		row_set(row, COUNTER, "%u", costing->machine.counter);
	row_set(row, REFERENCES, "%" PRIu64, all->trace->references);
	row_set(row, FAULTS, "%" PRIu64, traffic.faults);
	row_set(row, REMOTE_ACCESSES, "%" PRIu64, traffic.remote_accesses);
	row_set(row, NETWORK_PAGES, "%" PRIu64, traffic.network_pages);
	row_set(row, DISK_PAGES, "%" PRIu64, traffic.disk_pages);
	cycles = cost_per_reference(&model, costing->architecture, &traffic,
				    all->trace->references);
	row_set(row, CYCLES, cycles < 1e15 ? "%.3f" : "%.6g", cycles);
}

int sim_compare_costs(const struct sim_request *request, struct trace *trace,
		      struct rswap_error *err)
{
	size_t runs = request->nr_frames * request->nr_architectures;
	struct costings all = {
		.request = request,
		.trace = trace,
		.model = request->model,
		.rows = calloc(runs * request->nr_counters * request->nr_rates, sizeof(*all.rows)),
	};
	int ret = 0;

	if (!all.rows)
		return rswap_fail(err, ENOMEM, "out of memory");
	all.model.page_size = trace->page_size;
	for (size_t i = 0; !ret && i < runs; i++)
		ret = add_rows(&all, request->architectures[i % request->nr_architectures],
			       request->frames[i / request->nr_architectures], err);
	if (!ret) {
		sim_begin_output(request, trace);
		table_print(&(struct table){ columns, ARRAY_SIZE(columns), all.count, fill_row,
			    &all },
			    request->form);
	}
	free(all.rows);
	return ret;
}
