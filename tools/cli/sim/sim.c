// SPDX-License-Identifier: GPL-2.0
/*
 * rswap sim: its options, and getting the trace.
 */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "request.h"

#define TABLE_SIZES	"10%,25%,50%,75%"
#define CHART_SIZES	"2%,5%,10%,15%,20%,30%,40%,50%,60%,70%,80%,90%,100%"

enum {
	OPT_POLICY, OPT_FRAMES, OPT_PAGE_SIZE, OPT_JSON, OPT_CSV, OPT_SVG, OPT_SEED, OPT_GENERATE,
	/* Of a file. */
	OPT_FORMAT, OPT_COLUMN, OPT_WRITE_COLUMN, OPT_HEX, OPT_DATA_ONLY,
	/* Of policies. */
	OPT_HISTORY_SHARE, OPT_CLEAR_SWAPS, OPT_TICK, OPT_WINDOW, OPT_HOT_SHARE,
	/* Of the cost model. */
	OPT_COST, OPT_PRESET, OPT_NETWORK, OPT_COUNTER, OPT_SET,
};

/* Refuses the options from @first to @last, which would have no effect. */
static int refuse_any(const struct arguments *args, int first, int last, const char *why,
		      struct rswap_error *err)
{
	for (int i = first; i <= last; i++) {
		if (args->values[i])
			return rswap_fail(err, EINVAL, "--%s %s", sim_command.options[i].name, why);
	}
	return 0;
}

/* If the option is absent, @value stays. */
static int take_number(const struct arguments *args, int index, uint64_t least, uint64_t most,
		       uint64_t *value, struct rswap_error *err)
{
	const struct command_option *option = &sim_command.options[index];
	char name[32];

	if (!args->values[index])
		return 0;
	snprintf(name, sizeof(name), "--%s", option->name);
	if (strchr(option->value, '%'))
		return parse_percent(args->values[index], name, least, most, value, err);
	return parse_count(args->values[index], name, least, most, value, err);
}

/* Returns the place of @word in @names, which ends with NULL. */
static int find_word(const char *word, const char * const *names, const char *what,
		     struct rswap_error *err)
{
	char all[160] = "";

	for (size_t i = 0, len = 0; names[i]; i++) {
		if (!strcasecmp(word, names[i]))
			return (int)i;
		len += snprintf(all + len, sizeof(all) - len, "%s%s", i ? ", " : "", names[i]);
	}
	return rswap_fail(err, EINVAL, "unknown %s '%.64s'; there are %s", what, word, all);
}

/* Stores the places in @names of the items of @list, each once, and returns their number. */
static int choose(const char *list, const char * const *names, const char *what,
		  int chosen[MAX_CHOICES], struct rswap_error *err)
{
	unsigned int seen = 0;
	char item[MAX_ITEM];
	int count = 0;

	while (next_item(&list, item)) {
		bool all = !strcasecmp(item, "all");
		int found = all ? 0 : find_word(item, names, what, err);

		if (found < 0)
			return found;
		for (int i = found; names[i] && (all || i == found); i++) {
			if (!(seen & 1U << i))
				chosen[count++] = i;
			seen |= 1U << i;
		}
	}
	return count ?: find_word("", names, what, err);
}

static int parse_policies(const struct arguments *args, struct sim_request *request,
			  struct rswap_error *err)
{
	const char * const *values = args->values, *names[MAX_CHOICES] = { };
	struct sim_settings *settings = &request->settings;
	const char *standard = request->every_size ? "lru" : "all";
	int chosen[MAX_CHOICES] = { }, count;

	for (size_t i = 0; policy_types[i]; i++)
		names[i] = policy_types[i]->name;
	count = choose(values[OPT_POLICY] ?: standard, names, "policy", chosen, err);
	if (count < 0)
		return count;
	for (int i = 0; i < count; i++)
		request->policies[request->nr_policies++] = policy_types[chosen[i]];
	if (request->every_size && (count > 1 || request->policies[0] != policy_find("lru")))
		return rswap_fail(err, EINVAL, "--frames all is for lru alone; list the sizes");

	if (take_number(args, OPT_HISTORY_SHARE, 0, 100, &settings->history_percent, err) ||
	    take_number(args, OPT_CLEAR_SWAPS, 1, UINT32_MAX, &settings->clear_swaps, err) ||
	    take_number(args, OPT_TICK, 1, TRACE_MAX_GENERATED, &settings->tick, err) ||
	    take_number(args, OPT_WINDOW, 1, POLICY_MAX_WINDOW, &settings->window, err) ||
	    take_number(args, OPT_HOT_SHARE, 1, 99, &settings->hot_percent, err))
		return -err->code;
	return refuse_any(args, OPT_PRESET, OPT_SET, "needs --cost", err);
}

static int parse_sweeps(const struct arguments *args, struct sim_request *request,
			struct rswap_error *err)
{
	const char *rates = args->values[OPT_NETWORK] ?: "";
	const char *counters = args->values[OPT_COUNTER] ?: "";
	char item[MAX_ITEM];

	request->rates[0] = request->model.network_rate;
	while (request->nr_rates < MAX_CHOICES && next_item(&rates, item)) {
		if (parse_rate(item, "--network", &request->rates[request->nr_rates++], err))
			return -err->code;
	}
	request->counters[0] = request->model.counter;
	while (request->nr_counters < MAX_CHOICES && next_item(&counters, item)) {
		if (parse_count(item, "--counter", 1, UINT32_MAX,
				&request->counters[request->nr_counters++], err))
			return -err->code;
	}
	if (next_item(&rates, item) || next_item(&counters, item))
		return rswap_fail(err, E2BIG, "--network and --counter take up to %d values each",
				  MAX_CHOICES);
	request->nr_rates += !request->nr_rates;
	request->nr_counters += !request->nr_counters;
	return 0;
}

static int parse_costs(const struct arguments *args, struct sim_request *request,
		       struct rswap_error *err)
{
	static const char why[] = "does not go with --cost, which compares machines under lru";
	int chosen[MAX_CHOICES] = { }, count;

	count = choose(args->values[OPT_COST], architecture_names, "architecture", chosen, err);
	if (count < 0)
		return count;
	for (int i = 0; i < count; i++)
		request->architectures[request->nr_architectures++] = chosen[i];

	if (cost_model_preset(&request->model, args->values[OPT_PRESET] ?: "present", err))
		return -err->code;
	for (size_t i = 0; i < args->nr_repeated; i++) {
		if (cost_model_set(&request->model, args->repeated[i], err))
			return -err->code;
	}
	if (request->every_size)
		return rswap_fail(err, EINVAL, "--frames all %s", why);
	if (args->values[OPT_POLICY] && strcasecmp(args->values[OPT_POLICY], "lru") != 0)
		return rswap_fail(err, EINVAL, "--policy %s", why);
	if (!args->values[OPT_FRAMES] && request->model.frames)
		request->sizes = request->model.frames;
	return refuse_any(args, OPT_SVG, OPT_SVG, why, err) ?:
	       refuse_any(args, OPT_HISTORY_SHARE, OPT_HOT_SHARE, why, err) ?:
	       parse_sweeps(args, request, err);
}

static int parse_source(const struct arguments *args, struct sim_request *request,
			struct rswap_error *err)
{
	struct read_options *reading = &request->reading;
	const char * const *values = args->values;
	int format;

	if (sim_parse_page_size(values[OPT_PAGE_SIZE], &reading->page_size, err))
		return -err->code;
	request->name = args->operand ?: values[OPT_GENERATE];
	if (args->operand && values[OPT_GENERATE])
		return rswap_fail(err, EINVAL, "give a trace or --generate, and not both");
	if (values[OPT_GENERATE]) {
		request->generator.seed = request->settings.seed;
		request->generator.page_size = reading->page_size ?: request->model.page_size ?:
					       TRACE_PAGE_SIZE;
		return refuse_any(args, OPT_FORMAT, OPT_DATA_ONLY, "is for a trace in a file",
				  err) ?:
		       generator_parse(&request->generator, values[OPT_GENERATE], err);
	}
	if (!args->operand && isatty(STDIN_FILENO))
		return rswap_fail(err, EINVAL, "sim needs TRACE, a pipe or --generate; %s",
				  "see 'rswap sim --help'");

	format = find_word(values[OPT_FORMAT] ?: "auto", trace_formats, "format", err);
	if (format < 0)
		return format;
	reading->format = format;
	reading->column = values[OPT_COLUMN];
	reading->write_column = values[OPT_WRITE_COLUMN];
	reading->hex = values[OPT_HEX];
	reading->data_only = values[OPT_DATA_ONLY];
	if (format == FORMAT_LIS || format == FORMAT_LACKEY)
		return refuse_any(args, OPT_COLUMN, OPT_WRITE_COLUMN, "is for a CSV", err);
	return reading->column ? 0 : refuse_any(args, OPT_WRITE_COLUMN, OPT_WRITE_COLUMN,
						"needs --column", err);
}

static int parse_request(const struct arguments *args, struct sim_request *request,
			 struct rswap_error *err)
{
	const char * const *values = args->values;

	if (!!values[OPT_JSON] + !!values[OPT_CSV] + !!values[OPT_SVG] > 1)
		return rswap_fail(err, EINVAL, "give only one of --json, --csv and --svg");
	request->form = values[OPT_JSON] ? FORM_JSON : values[OPT_CSV] ? FORM_CSV :
			values[OPT_SVG] ? FORM_SVG : FORM_TABLE;
	request->sizes = values[OPT_FRAMES] ?: values[OPT_SVG] ? CHART_SIZES : TABLE_SIZES;

	return take_number(args, OPT_SEED, 0, UINT64_MAX, &request->settings.seed, err) ?:
	       sim_resolve_sizes(request, NULL, err) ?:
	       (values[OPT_COST] ? parse_costs : parse_policies)(args, request, err) ?:
	       parse_source(args, request, err);
}

static int load_trace(struct sim_request *request, struct trace *trace, struct rswap_error *err)
{
	int fd, ret;

	if (request->generator.type)
		return trace_generate(trace, &request->generator, err);

	trace->page_size = request->model.page_size ?: trace->page_size;
	if (!request->name || !strcmp(request->name, "-")) {
		request->name = "standard input";
		return trace_read(trace, STDIN_FILENO, request->name, &request->reading, err);
	}
	fd = open(request->name, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return rswap_fail(err, errno, "cannot read %.200s: %s", request->name,
				  strerror(errno));
	ret = trace_read(trace, fd, request->name, &request->reading, err);
	close(fd);
	return ret;
}

static int compare(const struct sim_request *request, struct trace *trace, struct rswap_error *err)
{
	int ret = request->nr_policies ? sim_compare_policies(request, trace, err) :
		  sim_compare_costs(request, trace, err);

	return ret ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int sim_run_command(const struct arguments *args)
{
	struct sim_request request = { .settings = SIM_DEFAULTS };
	struct rswap_error err;
	struct trace trace;
	int status;

	if (parse_request(args, &request, &err))
		return report(EXIT_USAGE, &err);

	if (trace_init(&trace, &err) || load_trace(&request, &trace, &err))
		status = EXIT_FAILURE;
	else if (sim_resolve_sizes(&request, &trace, &err))
		status = EXIT_USAGE;
	else
		status = compare(&request, &trace, &err);
	progress_end();
	trace_free(&trace);
	return status ? report(status, &err) : status;
}

const struct command sim_command = {
	.name = "sim",
	.summary = "Simulate a trace under replacement policies, or price its paging",
	.operand = "TRACE",
	.operand_optional = true,
	.options = {
		[OPT_POLICY] = { "policy", "LIST", "Such as lru,history,opt (default: all)" },
		[OPT_FRAMES] = { "frames", "LIST", "Local memory, such as 500,64M,25%; or all" },
		[OPT_PAGE_SIZE] = { "page-size", "SIZE", "Any size (4K)" },
		[OPT_JSON] = { "json", NULL, "Print JSON" },
		[OPT_CSV] = { "csv", NULL, "Print CSV" },
		[OPT_SVG] = { "svg", NULL, "Draw the miss-ratio curves" },
		[OPT_SEED] = { "seed", "N", "For random policies and generators (1)" },
		[OPT_GENERATE] = { "generate", "GENERATOR", "In place of TRACE; see 'generate'" },
		[OPT_FORMAT] = { "format", "NAME", "pages, addresses, lis, csv or lackey (auto)" },
		[OPT_COLUMN] = { "column", "NAME", "Of a CSV, by its header or from 1" },
		[OPT_WRITE_COLUMN] = { "write-column", "NAME", "The one that has R or W" },
		[OPT_HEX] = { "hex", NULL, "Numbers are hex, even without 0x" },
		[OPT_DATA_ONLY] = { "data-only", NULL, "Leave out instruction fetches" },
		[OPT_HISTORY_SHARE] = { "history-share", "N%", "What history spares (20%)" },
		[OPT_CLEAR_SWAPS] = { "clear-swaps", "N", "How often nru-swaps clears bits (50)" },
		[OPT_TICK] = { "tick", "N", "References for nru-timer and aging (the frames)" },
		[OPT_WINDOW] = { "window", "N", "References that log counts (by its formula)" },
		[OPT_HOT_SHARE] = { "hot-share", "N%", "The hot pages, for that formula (20%)" },
		[OPT_COST] = { "cost", "LIST", "Price architectures: disk,ram-disk,... or all" },
		[OPT_PRESET] = { "preset", "NAME", "The machine: present (default) or 1996" },
		[OPT_NETWORK] = { "network", "LIST", "Its link, such as 10Gb/s,25Gb/s" },
		[OPT_COUNTER] = { "counter", "LIST", "Remote accesses before a page moves" },
		[OPT_SET] = { "set", "NAME=VALUE", "Any other parameter of it", .repeats = true },
	},
	.run = sim_run_command,
};
