// SPDX-License-Identifier: GPL-2.0
/*
 * Configs, keys, servers and devices.
 */

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "doctor.h"
#include "util/lending.h"
#include "wire/client.h"

/* Several times that of a switched network, and more than a local SSD takes. */
#define SLOW_ROUND_TRIP_US	2000

/* Returns what it has for this machine, or -1 if it does not serve it. */
static int64_t examine_server(const char *server, const struct rswap_key *key)
{
	char time[RSWAP_TIME_STRLEN], room[RSWAP_SIZE_STRLEN], size[RSWAP_SIZE_STRLEN];
	struct rswap_server_info info;
	struct rswap_error err;

	if (rswap_server_query(server, key, &info, &err)) {
		diagnose(BROKEN, "server", "%s", err.message);
		return -1;
	}
	rswap_format_time(info.round_trip_ns / 1000, time);
	if (info.round_trip_ns / 1000 > SLOW_ROUND_TRIP_US)
		diagnose(DOUBTFUL, "server", "%s has a round trip of %s, which each fault pays; %s",
			 server, time, "check its load and the link, or use a nearer one");
	else
		diagnose(FINE, "server", "%s has a round trip of %s, and %s of %s left", server,
			 time, rswap_format_size(info.available_bytes, room),
			 rswap_format_size(info.total_bytes, size));

	if (info.total_bytes < RSWAP_MIN_DEVICE_BYTES ||
	    (info.quota_bytes && info.quota_bytes < RSWAP_MIN_DEVICE_BYTES))
		diagnose(DOUBTFUL, "server", "%s lends too little for any device; %s", server,
			 "give its size and quota a unit, as in 16G");
	if (rswap_doubt_limit(server, info.total_bytes, info.limit_bytes, &err))
		diagnose(DOUBTFUL, "server", "%s", err.message);
	if (!info.locked)
		diagnose(DOUBTFUL, "server", "%s may swap out what it is given; %s", server,
			 "run it as rswapd.service, or with 'ulimit -l unlimited'");
	if (!info.keyed)
		diagnose(DOUBTFUL, "key", "%s admits everyone; give it a key from 'rswap keygen'",
			 server);
	return (int64_t)info.available_bytes;
}

static bool examine_key(const char *path, struct rswap_key *key)
{
	struct rswap_error err;
	struct stat st;

	if (rswap_key_load(path, key, &err)) {
		diagnose(err.code == EACCES ? DOUBTFUL : BROKEN, "key", "%s", err.message);
		return false;
	}
	if (!stat(path, &st) && S_ISREG(st.st_mode) && st.st_mode & 0006)
		diagnose(DOUBTFUL, "key", "every user can get at %s; run 'chmod 600' on it", path);
	else
		diagnose(FINE, "key", "%s", path);
	return true;
}

int64_t examine_pool(const char * const *servers, size_t count, const char *key_file)
{
	struct rswap_key key;
	int64_t total = 0;

	if (key_file && !examine_key(key_file, &key))
		return -1;
	for (size_t i = 0; i < count; i++) {
		int64_t room = examine_server(servers[i], key_file ? &key : NULL);

		if (room < 0 || total < 0 || __builtin_add_overflow(total, room, &total))
			total = -1;
	}
	explicit_bzero(&key, sizeof(key));
	return total;
}

static void examine_share(const struct rswap_config *config, enum rswap_server_key key)
{
	const struct rswap_setting *setting = rswap_config_find(config, key);
	struct rswap_error err;
	uint64_t pages;
	int refused;

	if (!setting)
		return;
	refused = rswap_parse_share(setting->value, &pages, &err);
	if (refused || rswap_doubt_share(setting->value, &err)) {
		rswap_config_blame(config, setting, &err);
		diagnose(refused ? BROKEN : DOUBTFUL, "config", "%s", err.message);
	}
}

/* In a service's config, even a loopback address that is meant serves nobody. */
static void examine_listen(const struct rswap_config *config, const struct rswap_setting *listen)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	struct rswap_error err;

	if (rswap_resolve(listen->value, addresses, NULL) < 0 || !rswap_is_loopback(addresses))
		return;
	if (!rswap_doubt_listen(listen->value, addresses, &err))
		rswap_fail(&err, EINVAL, "no other machine can reach %.80s; %s", listen->value,
			   "listen on 0.0.0.0 or on a network's address");
	rswap_config_blame(config, listen, &err);
	diagnose(DOUBTFUL, "config", "%s", err.message);
}

bool examine_own_server(void)
{
	static const char path[] = RSWAP_CONFIG_FOLDER "/rswapd.conf";
	const struct rswap_setting *listen, *key;
	struct rswap_config config;
	char key_path[PATH_MAX];
	struct rswap_error err;

	if (access(path, F_OK))
		return false;
	if (rswap_config_read(&config, &rswap_server_form, path, &err)) {
		diagnose(BROKEN, "config", "%s", err.message);
		return true;
	}
	listen = rswap_config_find(&config, RSWAP_SERVER_LISTEN);
	key = rswap_config_find(&config, RSWAP_SERVER_KEY_FILE);
	examine_share(&config, RSWAP_SERVER_SIZE);
	examine_share(&config, RSWAP_SERVER_QUOTA);
	if (listen)
		examine_listen(&config, listen);
	if (!listen)
		diagnose(BROKEN, "config", "%s: listen is missing; add 'listen = 0.0.0.0'", path);
	else if (examine_pool(&(const char *){ listen->value }, 1,
			      key ? rswap_path_beside(path, key->value, key_path) : NULL) < 0)
		diagnose(DOUBTFUL, "server",
			 "for this machine's own, see 'systemctl status rswapd'");
	return true;
}

/* The device's reason has room for the first two only, and for no figure. */
static void examine_link(const struct rswap_state *state, const struct rswap_server_state *server)
{
	char read[RSWAP_TIME_STRLEN], write[RSWAP_TIME_STRLEN];

	if (server->slow)
		diagnose(DOUBTFUL, state->name, "%s is slow: a read takes %s, a write %s; %s",
			 server->address, rswap_format_time(server->read_mean_us, read),
			 rswap_format_time(server->write_mean_us, write),
			 "check its load and its link, or drain it");
}

static void examine_state(const struct rswap_state *state)
{
	bool ok = !strcmp(state->state, "ok");

	if (ok && !*state->reason)
		diagnose(FINE, state->name, "every page has all its copies");
	else
		diagnose(ok ? DOUBTFUL : BROKEN, state->name, "%s: %s; see the runbook in pool.md",
			 state->state, state->reason);
	for (size_t i = 0; i < state->nr_servers; i++)
		examine_link(state, state->servers[i]);
	if (state->copies == 1 && !*state->spill)
		diagnose(DOUBTFUL, state->name, "with one copy, a dead server kills programs; %s",
			 "keep two copies, or give it a spill device");
	if (state->checksum_errors)
		diagnose(DOUBTFUL, state->name, "%ju pages came back corrupt; %s",
			 (uintmax_t)state->checksum_errors,
			 "test the servers' RAM and the network");
}

static void doubt_servers(const char *text)
{
	diagnose(DOUBTFUL, "server", "%s", text);
}

static void compare(const struct device_spec *spec, const struct rswap_state *state)
{
	if (spec->swapon && !state->swap)
		diagnose(BROKEN, state->name, "it is not in use as swap; run 'rswap up %s'",
			 state->name);
	for (size_t i = 0; i < spec->options.nr_servers; i++) {
		if (!device_has_server(state, spec->servers[i]))
			diagnose(DOUBTFUL, state->name,
				 "it does not use %s; 'rswap up %s' adds that", spec->servers[i],
				 state->name);
	}
}

/* @state is NULL if there is no such device. */
static void examine_config(unsigned int index, const struct rswap_state *state)
{
	char have[RSWAP_SIZE_STRLEN], need[RSWAP_SIZE_STRLEN];
	struct rswap_error err;
	struct device_spec spec;
	uint64_t needed;
	int64_t room;

	if (spec_read(&spec, index, NULL, &err)) {
		diagnose(BROKEN, "config", "%s", err.message);
		return;
	}
	diagnose(FINE, "config", "%s", spec.config_path);
	if (spec.options.spill && !fnmatch("/dev/*", spec.options.spill, FNM_PATHNAME))
		diagnose(DOUBTFUL, "config", "%s may be another disk after a reboot; %s",
			 spec.options.spill, "as the spill device, use one from /dev/disk/by-id");
	room = examine_pool(spec.servers, spec.options.nr_servers, spec.key_file);
	needed = spec.options.bytes * (spec.options.copies ?: 1);
	if (state) {
		compare(&spec, state);
		review_device(state, spec.key_file, doubt_servers);
		return;
	}
	if (room >= 0)
		review_spec(&spec, doubt_servers);
	if (room >= 0 && (uint64_t)room < needed)
		diagnose(DOUBTFUL, "server", "rswap%u takes %s, and they have %s left; %s", index,
			 rswap_format_size(needed, need), rswap_format_size(room, have),
			 "lower its size, or add a server");
	diagnose(BROKEN, "device",
		 "rswap%u is not up; run 'systemctl enable --now rswap@rswap%u', or restart it",
		 index, index);
}

unsigned int examine_devices(const struct devices *devices)
{
	char name[NODE_STRLEN], path[PATH_MAX];
	unsigned int configs = 0;
	size_t next = 0;

	for (unsigned int index = 0; index < RSWAP_MAX_DEVICES; index++) {
		const struct rswap_state *state = NULL;

		snprintf(name, sizeof(name), RSWAP_NAME_FORMAT, index);
		snprintf(path, sizeof(path), RSWAP_CONFIG_FOLDER "/%s.conf", name);
		if (next < devices->count && !strcmp(devices->states[next]->name, name))
			state = devices->states[next++];
		if (!access(path, F_OK)) {
			examine_config(index, state);
			configs++;
		} else if (state) {
			diagnose(DOUBTFUL, "config",
				 "%s goes at the next boot; write %s to keep it", name, path);
			review_device(state, NULL, doubt_servers);
		}
		if (state)
			examine_state(state);
	}
	return configs;
}
