// SPDX-License-Identifier: GPL-2.0
/*
 * Watching pages move between servers.
 */

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "cli.h"

#define BAR_WIDTH	30
#define POLL_US		200000

static unsigned int percent_done(const struct rswap_state *state)
{
	uint64_t total = state->repair_done_pages + state->repair_left_pages;

	return total ? state->repair_done_pages * 100 / total : 0;
}

const char *format_progress(const struct rswap_state *state, char text[PROGRESS_STRLEN])
{
	char size[RSWAP_SIZE_STRLEN];

	snprintf(text, PROGRESS_STRLEN, "%u%%, %s left", percent_done(state),
		 rswap_format_size(state->repair_left_pages * RSWAP_PAGE_SIZE, size));
	return text;
}

static void draw_bar(const struct rswap_state *state, const struct rswap_server_state *server)
{
	char bar[BAR_WIDTH + 1] = "", text[PROGRESS_STRLEN];

	memset(bar, '#', percent_done(state) * BAR_WIDTH / 100);
	fprintf(stderr, "\r%s [%-*s] %s\033[K", server->role, BAR_WIDTH, bar,
		format_progress(state, text));
}

static const struct rswap_server_state *find_server(const struct rswap_state *state,
						    unsigned int id)
{
	for (size_t i = 0; i < state->nr_servers; i++) {
		if (state->servers[i]->id == id)
			return state->servers[i];
	}
	return NULL;
}

int follow_server(unsigned int index, unsigned int id, const char *role,
		  struct rswap_server_state *server, struct rswap_error *err)
{
	const char *wipe = isatty(STDERR_FILENO) ? "\r\033[K" : "";
	struct rswap_state *state;
	char told[sizeof(state->reason)] = "";
	int ret;

	*server->address = '\0';
	while (!(ret = rswap_state_read(index, &state, err))) {
		const struct rswap_server_state *now = find_server(state, id);

		/* Its id may have gone to another by now. */
		ret = now && (!*server->address || !strcmp(server->address, now->address));
		if (ret)
			*server = *now;
		if (!ret || strcmp(server->role, role) != 0)
			break;

		if (!strcmp(state->state, "stalled") && strcmp(told, state->reason) != 0) {
			fputs(wipe, stderr);
			complain(0, "note: %s is stalled: %s", state->name, state->reason);
			memcpy(told, state->reason, sizeof(told));
		}
		if (*wipe && state->repair_done_pages + state->repair_left_pages)
			draw_bar(state, server);
		rswap_state_free(state);
		usleep(POLL_US);
	}
	rswap_state_free(state);
	fputs(wipe, stderr);
	return ret;
}
