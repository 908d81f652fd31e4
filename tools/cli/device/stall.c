// SPDX-License-Identifier: GPL-2.0
/*
 * When to stop waiting for a device's servers.
 */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "device.h"
#include "gang.h"

int is_stalled(unsigned int index)
{
	struct rswap_state *state;
	int ret = rswap_state_read(index, &state, NULL);

	if (ret)
		return ret == -ENXIO ? ret : 0;
	ret = !strcmp(state->state, "stalled");
	rswap_state_free(state);
	return ret;
}

bool stays_stalled(unsigned int index)
{
	double end = gang_seconds() + STALL_PATIENCE_S;

	while (is_stalled(index) > 0) {
		if (gang_seconds() > end)
			return true;
		usleep(STALL_POLL_US);
	}
	return false;
}

/* Somebody else may have done so just before. */
int abandon(unsigned int index, struct rswap_error *err)
{
	int ret = rswap_detach(index, RSWAP_DETACH_FORCE, NULL, err);

	return ret == -ENXIO ? 0 : ret;
}

static bool answers(const struct rswap_server_state *server)
{
	return strcmp(server->state, "down") != 0;
}

static bool any_answers(const struct rswap_state *state)
{
	for (size_t i = 0; i < state->nr_servers; i++) {
		if (answers(state->servers[i]))
			return true;
	}
	return false;
}

bool any_server_answers(unsigned int index)
{
	struct rswap_state *state;
	bool any;

	if (rswap_state_read(index, &state, NULL))
		return false;
	any = any_answers(state);
	rswap_state_free(state);
	return any;
}

bool has_every_page(unsigned int index)
{
	struct rswap_state *state;
	bool whole;

	if (rswap_state_read(index, &state, NULL))
		return false;
	whole = !state->lost_pages && strcmp(state->state, "stalled") != 0;
	rswap_state_free(state);
	return whole;
}

/* Messages come last, since their reader may be waiting for a page. */
static void drop_silent_servers(unsigned int index, const struct rswap_state *state)
{
	bool dropped[RSWAP_MAX_SERVERS] = { };

	for (size_t i = 0; i < state->nr_servers && i < RSWAP_MAX_SERVERS; i++)
		dropped[i] = !answers(state->servers[i]) &&
			     rswap_drain(index, state->servers[i]->address, RSWAP_DRAIN_FORCE,
					 NULL) >= 0;
	for (size_t i = 0; i < RSWAP_MAX_SERVERS; i++) {
		if (dropped[i])
			complain(0, "rswap%u is stalled, and the pages that only %s has are %s",
				 index, state->servers[i]->address, "given up");
	}
}

int give_up(unsigned int index, struct stall *stall, struct rswap_error *err)
{
	struct rswap_state *state;

	if (!rswap_state_read(index, &state, NULL)) {
		bool goes_on = any_answers(state) && state->nr_servers != stall->servers;

		stall->servers = state->nr_servers;
		if (goes_on)
			drop_silent_servers(index, state);
		rswap_state_free(state);
		if (goes_on)
			return 0;
	}
	if (abandon(index, err))
		return -err->code;
	return complain(1, "rswap%u is stalled, and its pages are given up", index);
}
