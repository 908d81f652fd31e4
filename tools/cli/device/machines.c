// SPDX-License-Identifier: GPL-2.0
/*
 * Which machines a device's servers run on. A server says so itself. Of one that is too
 * old for that, or whose key is not at hand, only the address tells.
 */

#include <ifaddrs.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#include "device.h"
#include "util/lending.h"
#include "wire/client.h"

struct site {
	const char *server;
	struct rswap_server_info info;
	bool is_here;
};

static bool same_host(const struct rswap_address *a, const struct rswap_address *b)
{
	return a->family == b->family && a->scope_id == b->scope_id &&
	       !memcmp(a->bytes, b->bytes, sizeof(a->bytes));
}

static bool is_own_address(const struct rswap_address *address)
{
	bool found = rswap_is_loopback(address) ||
		     sodium_is_zero(address->bytes, sizeof(address->bytes));
	struct ifaddrs *all;

	if (found || getifaddrs(&all))
		return found;
	for (const struct ifaddrs *one = all; one && !found; one = one->ifa_next) {
		struct rswap_address own;

		if (!one->ifa_addr)
			continue;
		rswap_address_from_sockaddr(&own, one->ifa_addr);
		found = same_host(&own, address);
	}
	freeifaddrs(all);
	return found;
}

static bool is_named(const struct site *site)
{
	return !sodium_is_zero(site->info.machine, sizeof(site->info.machine));
}

/* With no @dial the server is not asked. Returns false if it has no address. */
static bool locate(struct site *site, const char *server, const struct rswap_dial *dial)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	uint8_t own[RSWAP_MACHINE_ID_LEN];
	struct rswap_client client;

	*site = (struct site){ .server = server };
	if (dial && !rswap_client_open(&client, server, dial, NULL)) {
		site->info = client.info;
		rswap_client_close(&client);
	} else if (rswap_resolve(server, addresses, NULL) > 0) {
		site->info.address = addresses[0];
	} else {
		return false;
	}
	site->is_here = is_named(site) && rswap_machine_id(own) ?
			!memcmp(own, site->info.machine, sizeof(own)) :
			is_own_address(&site->info.address);
	return true;
}

static bool same_machine(const struct site *a, const struct site *b)
{
	if (is_named(a) && is_named(b))
		return !memcmp(a->info.machine, b->info.machine, sizeof(a->info.machine));
	return (a->is_here && b->is_here) || same_host(&a->info.address, &b->info.address);
}

/* A page's copies go to different servers, whichever machines those are on. */
static void review_copies(const struct site *sites, size_t count, size_t copies,
			  void (*warn)(const char *text))
{
	char text[512];

	for (size_t i = 0; copies > 1 && i < count; i++) {
		size_t together = 1, other = i;

		for (size_t k = i + 1; k < count; k++) {
			if (same_machine(&sites[i], &sites[k])) {
				together++;
				other = k;
			}
		}
		if (together < copies)
			continue;
		snprintf(text, sizeof(text), "%.80s and %.80s are on one machine, which %s; %s",
			 sites[i].server, sites[other].server,
			 together == count ? "has all the copies" : "may have all copies of a page",
			 "to outlive a crash, use one server of each machine");
		warn(text);
		return;
	}
}

static void review_sites(const struct site *sites, size_t count, size_t copies,
			 void (*warn)(const char *text))
{
	char text[512];

	for (size_t i = 0; i < count; i++) {
		if (!sites[i].is_here)
			continue;
		snprintf(text, sizeof(text), "%.80s is on this machine, so %s; %s", sites[i].server,
			 "pages that go there free no RAM, and swap may hang when RAM is full",
			 "but for tests, use other machines' servers");
		warn(text);
		break;
	}
	review_copies(sites, count, copies, warn);
}

static struct rswap_dial make_query(const char *key_file, struct rswap_key *key)
{
	return (struct rswap_dial){
		.intent = RSWAP_INTENT_QUERY,
		.asks_machine = true,
		.key = key_file && !rswap_key_load(key_file, key, NULL) ? key : NULL,
	};
}

void review_spec(const struct device_spec *spec, void (*warn)(const char *text))
{
	struct site sites[RSWAP_MAX_SERVERS];
	struct rswap_key key;
	struct rswap_dial query = make_query(spec->key_file, &key);
	size_t count = 0;

	for (size_t i = 0; i < spec->options.nr_servers; i++)
		count += locate(&sites[count], spec->servers[i], &query);
	sodium_memzero(&key, sizeof(key));
	review_sites(sites, count, spec->options.copies, warn);
}

static size_t locate_all(struct site *sites, const struct rswap_state *state, const char *key_file)
{
	struct rswap_key key;
	struct rswap_dial query = make_query(key_file, &key);
	size_t count = 0;

	for (size_t i = 0; i < state->nr_servers && count < RSWAP_MAX_SERVERS; i++) {
		const struct rswap_server_state *server = state->servers[i];
		bool ask = !strcmp(server->state, "up") && (query.key || !server->authenticated);

		if (strcmp(server->role, "draining") != 0)
			count += locate(&sites[count], server->address, ask ? &query : NULL);
	}
	sodium_memzero(&key, sizeof(key));
	return count;
}

void review_device(const struct rswap_state *state, const char *key_file,
		   void (*warn)(const char *text))
{
	struct site sites[RSWAP_MAX_SERVERS];

	review_sites(sites, locate_all(sites, state, key_file), state->copies, warn);
}

static void warn_on_stderr(const char *text)
{
	complain(0, "warning: %s", text);
}

void warn_about_servers(unsigned int index, const char *key_file)
{
	struct site sites[RSWAP_MAX_SERVERS];
	struct rswap_state *state;
	struct rswap_error doubt;
	size_t count;

	if (rswap_state_read(index, &state, NULL))
		return;
	count = locate_all(sites, state, key_file);
	review_sites(sites, count, state->copies, warn_on_stderr);
	for (size_t i = 0; i < count; i++) {
		if (rswap_doubt_limit(sites[i].server, sites[i].info.total_bytes,
				      sites[i].info.limit_bytes, &doubt))
			warn_on_stderr(doubt.message);
	}
	rswap_state_free(state);
}
