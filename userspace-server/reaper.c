// SPDX-License-Identifier: GPL-2.0
/*
 * Giving RAM back: that of freed pages, and of sessions that end, asked for or by the
 * lease. It goes in slices, because unmapping many gigabytes at once would stall every client.
 */
#include "conn.h"
#include "log.h"

void reaper_fence(struct server *server, struct session *session)
{
	for (uint32_t lane = 0; lane < RSWAP_MAX_LANES; lane++) {
		struct conn *evicted = session_evict(&server->sessions, session, lane);

		if (evicted)
			conn_cut(evicted);
	}
}

void reaper_release(struct server *server, struct session *session, const char *how)
{
	char size[RSWAP_SIZE_STRLEN], total[RSWAP_SIZE_STRLEN];

	log_line("%s %s of %s for \"%s\"", how,
		 rswap_format_size(session->store.pages * RSWAP_PAGE_SIZE, size),
		 rswap_format_size(server->sessions.total_pages * RSWAP_PAGE_SIZE, total),
		 session->name);
	session->released = true;
	reaper_fence(server, session);
	STAILQ_INSERT_TAIL(&server->dying, session, dying_link);
	server->nr_released++;
}

/* Returns whether there is more to do now. */
static bool reap(struct server *server)
{
	struct session *session = STAILQ_FIRST(&server->dying);

	if (!session || !session_is_fenced(session) || session->resizer)
		return false;
	if (store_wind_down(&session->store))
		return true;

	if (server->trimming == session)
		server->trimming = LIST_NEXT(session, link);
	STAILQ_REMOVE_HEAD(&server->dying, dying_link);
	session_destroy(&server->sessions, session);
	server->nr_reaped++;
	return !STAILQ_EMPTY(&server->dying);
}

/* The sessions take turns, until a whole round of them has had nothing to give back. */
static bool trim(struct server *server)
{
	struct session *session = server->trimming;

	while (session && (session->released || !store_trim(&session->store)))
		session = LIST_NEXT(session, link);

	server->has_trimmed |= !!session;
	server->trimming = session ? LIST_NEXT(session, link) : NULL;
	if (!server->trimming && server->has_trimmed) {
		server->trimming = LIST_FIRST(&server->sessions.list);
		server->has_trimmed = false;
	}
	return server->trimming;
}

bool reaper_step(struct server *server)
{
	bool more = trim(server);

	return reap(server) || more;
}

void reaper_tick(struct server *server)
{
	uint64_t now = ++server->sessions.ticks;
	struct session *session;

	if (!server->trimming)
		server->trimming = LIST_FIRST(&server->sessions.list);
	LIST_FOREACH(session, &server->sessions.list, link) {
		store_tick(&session->store);

		/* A peer whose lane is still open was alive that long ago, even if it is idle. */
		if (session->nr_lanes && now - session->alive > dead_peer_seconds(server))
			session->alive = now - dead_peer_seconds(server);
		if (session->alive < session->heard)
			session->alive = session->heard;

		if (session->nr_lanes || session->released)
			continue;
		if (now - session->alive > server->lease_s)
			reaper_release(server, session, "WARNING: the end of its lease freed");
		else if (session->grace_s && session->hung_up &&
			 now - session->left > session->grace_s)
			reaper_release(server, session, "its client has hung up, which frees");
	}
}
