// SPDX-License-Identifier: GPL-2.0
/*
 * The state of all devices at once.
 */

#include <errno.h>
#include <string.h>

#include "device.h"

int devices_read(struct devices *devices, struct rswap_error *err)
{
	unsigned int indexes[RSWAP_MAX_DEVICES];
	int count = rswap_list(indexes, ARRAY_SIZE(indexes), err);
	int ret = count < 0 ? count : 0;

	devices->count = 0;
	for (int i = 0; i < count; i++) {
		struct rswap_error own;

		if (!rswap_state_read(indexes[i], &devices->states[devices->count], &own))
			devices->count++;
		else if (own.code != ENXIO && !ret)
			ret = rswap_fail(err, own.code, "%s", own.message);
	}
	return ret;
}

void devices_free(struct devices *devices)
{
	while (devices->count)
		rswap_state_free(devices->states[--devices->count]);
}

bool device_has_server(const struct rswap_state *state, const char *server)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	int count = rswap_resolve(server, addresses, NULL);
	char text[RSWAP_ADDRESS_STRLEN];

	for (int i = 0; i < count; i++) {
		rswap_format_address(&addresses[i], text);
		for (size_t k = 0; k < state->nr_servers; k++) {
			if (!strcmp(text, state->servers[k]->address))
				return true;
		}
	}
	return false;
}

enum style state_style(const char *state)
{
	if (!strcmp(state, "ok") || !strcmp(state, "up"))
		return STYLE_GOOD;
	return strcmp(state, "degraded") ? STYLE_BAD : STYLE_WARNING;
}
