// SPDX-License-Identifier: GPL-2.0
/*
 * rswap up: a device as its config says. It is what rswap@.service starts and reloads.
 */

#include <errno.h>
#include <sodium.h>
#include <string.h>

#include <rswap_wire.h>

#include "device.h"
#include "wire/client.h"

enum { OPT_CONFIG, OPT_CHECK };

static int check_key(const struct device_spec *spec, struct rswap_key *key, struct rswap_error *err)
{
	if (!spec->key_file || !rswap_key_load(spec->key_file, key, err))
		return 0;
	return rswap_config_blame(&spec->config,
				  rswap_config_find(&spec->config, DEVICE_KEY_FILE), err);
}

/* Returns whether some are left out, and enough are left for the copies. */
static bool keep_those_in_reach(struct device_spec *spec, const struct rswap_key *key)
{
	struct rswap_attach_options *options = &spec->options;
	size_t kept = 0, all = options->nr_servers, needed = options->copies ?: 1;

	for (size_t i = 0; all > needed && i < all; i++) {
		const char *server = spec->servers[i];
		struct rswap_server_info info;

		if (rswap_server_query(server, spec->key_file ? key : NULL, &info, NULL))
			continue;
		spec->servers[i] = spec->servers[kept];
		spec->servers[kept++] = server;
	}
	options->nr_servers = kept;
	return kept >= needed && kept < all;
}

static void warn_left_out(const struct device_spec *spec, size_t server)
{
	complain(0, "warning: %.80s is left out; once it is back, run 'rswap up rswap%u'",
		 spec->servers[server], spec->options.index);
}

/* One server that is away must not keep a machine from its swap. */
static int start(struct device_spec *spec, const struct rswap_key *key)
{
	size_t all = spec->options.nr_servers;
	struct rswap_error first, second;

	if (!spec_apply(spec, &first))
		return EXIT_SUCCESS;
	if (!keep_those_in_reach(spec, key))
		return report(EXIT_FAILURE, &first);
	if (spec_apply(spec, &second))
		return complain(EXIT_FAILURE, "%s; with the servers in reach, %s", first.message,
				second.message);

	complain(0, "%s", first.message);
	for (size_t i = spec->options.nr_servers; i < all; i++)
		warn_left_out(spec, i);
	return EXIT_SUCCESS;
}

static bool differs(const struct rswap_attach_options *options, const struct rswap_state *state)
{
	return options->bytes / RSWAP_PAGE_SIZE != state->size_bytes / RSWAP_PAGE_SIZE ||
	       (options->copies ?: 1) != state->copies ||
	       options->timeout_ms != state->timeout_ms || !options->spill != !*state->spill ||
	       !(options->flags & RSWAP_ATTACH_ENCRYPT) != !state->encrypted;
}

/* A server that is away is no failure: systemd would take the swap to be off. */
static int complete(const struct device_spec *spec, const struct rswap_state *state)
{
	struct rswap_error err;

	if (differs(&spec->options, state))
		complain(0, "note: %s is not as its config says; %s", state->name,
			 "all but new servers takes 'rswap down' first, or 'systemctl restart'");
	for (size_t i = 0; i < spec->options.nr_servers; i++) {
		if (!device_has_server(state, spec->servers[i]) &&
		    rswap_add(spec->options.index, spec->servers[i], &err) < 0) {
			report(0, &err);
			warn_left_out(spec, i);
		}
	}
	warn_about_servers(spec->options.index, spec->key_file);
	/* One that holds anything is not formatted. */
	if (spec->swapon && !state->swap && turn_on_swap(spec, !state->used_pages, &err))
		return report(EXIT_FAILURE, &err);
	return EXIT_SUCCESS;
}

static int bring_up(struct device_spec *spec, const struct rswap_key *key)
{
	struct rswap_state *state;
	struct rswap_error err;
	int status;

	if (rswap_state_read(spec->options.index, &state, &err))
		return err.code == ENXIO ? start(spec, key) : report(EXIT_FAILURE, &err);
	status = complete(spec, state);
	rswap_state_free(state);
	return status;
}

static int up(const struct arguments *args)
{
	struct rswap_error err;
	struct rswap_key key;
	struct device_spec spec;
	unsigned int index;
	int status;

	if (parse_instance(args->operand, &index, &err) ||
	    spec_read(&spec, index, args->values[OPT_CONFIG], &err) ||
	    check_key(&spec, &key, &err))
		return report(EXIT_USAGE, &err);
	status = args->values[OPT_CHECK] ? EXIT_SUCCESS : bring_up(&spec, &key);
	sodium_memzero(&key, sizeof(key));
	return status;
}

const struct command up_command = {
	.name = "up",
	.summary = "Attach a device and turn on swap, as /etc/rswap/rswapN.conf says",
	.operand = "rswapN",
	.options = {
		[OPT_CONFIG] = { "config", "FILE", "Read this file instead" },
		[OPT_CHECK] = { "check", NULL, "Only look for mistakes in it" },
	},
	.run = up,
};
