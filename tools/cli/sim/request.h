/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What "rswap sim" was asked for.
 */
#ifndef RSWAP_CLI_SIM_REQUEST_H
#define RSWAP_CLI_SIM_REQUEST_H

#include "cli.h"
#include "sim.h"

#define MAX_SIZES	256
#define MAX_CHOICES	16	/* policies, architectures, rates or counters */

struct sim_request {
	const char *name;	/* of the trace */
	enum form form;
	struct read_options reading;
	struct generator generator;	/* if it has a type */

	const char *sizes;	/* as typed; they depend on the trace */
	bool every_size;
	uint64_t frames[MAX_SIZES];
	size_t nr_frames;

	const struct policy_type *policies[MAX_CHOICES];
	size_t nr_policies;
	struct sim_settings settings;

	enum architecture architectures[MAX_CHOICES];
	size_t nr_architectures;
	struct cost_model model;
	double rates[MAX_CHOICES];
	size_t nr_rates;
	uint64_t counters[MAX_CHOICES];
	size_t nr_counters;
};

/* sizes.c */

/* Turns @sizes into @frames. Without a @trace it only finds what is wrong with any. */
int sim_resolve_sizes(struct sim_request *request, const struct trace *trace,
		      struct rswap_error *err);
/* @text may be NULL, and then @size stays. */
int sim_parse_page_size(const char *text, uint64_t *size, struct rswap_error *err);

/* heading.c */

/* Comes before any result: ends the progress, and says what the trace is. */
void sim_begin_output(const struct sim_request *request, const struct trace *trace);

/* policies.c, costs.c: these run, and print. */

int sim_compare_policies(const struct sim_request *request, struct trace *trace,
			 struct rswap_error *err);
int sim_compare_costs(const struct sim_request *request, struct trace *trace,
		      struct rswap_error *err);

#endif /* RSWAP_CLI_SIM_REQUEST_H */
