// SPDX-License-Identifier: GPL-2.0
/*
 * The store and the table of sessions, against plain models.
 */
#include <sys/auxv.h>
#include <sys/mman.h>

#include "../../userspace-server/memory.h"
#include "../../userspace-server/session.h"
#include "common.h"

/* Whole frames, since one that only seems so is not mapped whole. */
#define STORE_PAGES	336

static const struct host host;

/* The store asks this for the machine's page, which a test may make seem larger. */
static size_t frame;

int getpagesize(void)
{
	return (int)(frame ?: getauxval(AT_PAGESZ));
}

static void compare_store(const struct store *store, const uint8_t model[STORE_PAGES])
{
	const size_t shared = getpagesize() / PAGE, real = getauxval(AT_PAGESZ) / PAGE;
	unsigned char resident[STORE_PAGES];
	bool needed[STORE_PAGES] = { };
	uint64_t used = 0;

	assert_ok(mincore(store->data, STORE_PAGES * PAGE, resident));
	for (size_t page = 0; page < STORE_PAGES; page++) {
		assert_true(is_filled(store_page(store, page), PAGE, model[page]));
		needed[page / shared] |= model[page];
		used += model[page] != 0;
	}
	for (size_t page = 0; page < STORE_PAGES; page++)
		assert_true(needed[page / shared] || !(resident[page / real] & 1));
	assert_int_equal(store->used, used);
}

static void store_matches_model(void **state)
{
	uint8_t model[STORE_PAGES] = { };
	struct store store;

	assert_ok(store_init(&store, STORE_PAGES));
	for (int round = 0; round < 500; round++) {
		uint64_t first = random_below(STORE_PAGES), before = store.used;
		uint64_t count = 1 + random_below(1 + random_below(STORE_PAGES - first));
		uint8_t value = random_below(2) ? 1 + random_below(255) : 0;

		if (value) {
			memset(store_claim(&store, first, count), value, count * PAGE);
		} else {
			uint64_t freed = store_free(&store, first, count);

			assert_int_equal(freed, before - store.used);
		}
		memset(model + first, value, count);
		compare_store(&store, model);
	}
	store_destroy(&store);
}

static void store_on_larger_pages_matches_model(void **state)
{
	for (frame = 4 * getauxval(AT_PAGESZ); frame <= 16 * PAGE; frame *= 4)
		store_matches_model(state);
	frame = 0;
}

static void locked_store_matches_model(void **state)
{
	if (memory_start_locking(store_footprint(STORE_PAGES)))
		skip();
	store_matches_model(state);
}

#define IDS		6
#define LANES		3
#define CAPACITY	100

struct model {
	uint64_t pages;		/* 0 if there is no such session */
	uint64_t generation[LANES];
	struct conn *conn[LANES];
};

static void try_join(struct sessions *all, struct session *session, struct model *model,
		     struct rswap_request *request, struct conn *conn)
{
	uint64_t generation = 1 + random_below(8);
	enum rswap_status expected = RSWAP_STATUS_OK;
	uint32_t lane = random_below(LANES);
	struct conn *evicted;

	request->lane = htole32(lane);
	request->generation = htole64(generation);
	if (random_below(4))
		request->pages = htole64(model->pages);

	if (le64toh(request->pages) > model->pages)
		expected = RSWAP_STATUS_INVALID;
	else if (generation <= model->generation[lane])
		expected = RSWAP_STATUS_STALE;
	assert_int_equal(session_join(all, session, request, conn, &evicted), expected);
	assert_ptr_equal(evicted, expected ? NULL : model->conn[lane]);
	assert_int_equal(session_is_fenced(session), !evicted);
	if (expected)
		return;

	if (evicted)
		session_leave(all, session, lane, evicted);
	model->generation[lane] = generation;
	model->conn[lane] = conn;
}

static void hang_up(struct sessions *all, struct session *session, struct model *model, int lane)
{
	if (model->conn[lane])
		session_leave(all, session, lane, model->conn[lane]);
	model->conn[lane] = NULL;
	assert_true(session_is_fenced(session));
}

static void compare_sessions(const struct sessions *all, const struct model models[IDS])
{
	uint64_t reserved = 0, count = 0, lanes = 0;

	for (int id = 0; id < IDS; id++) {
		reserved += models[id].pages;
		count += models[id].pages != 0;
		for (int lane = 0; lane < LANES; lane++)
			lanes += !!models[id].conn[lane];
	}
	assert_int_equal(all->reserved_pages, reserved);
	assert_int_equal(all->count, count);
	assert_int_equal(all->lanes, lanes);
}

static void sessions_match_model(void **state)
{
	static char conns[20000];
	struct model models[IDS] = { };
	struct sessions all;

	sessions_init(&all, CAPACITY);
	for (size_t round = 0; round < ARRAY_SIZE(conns); round++) {
		uint64_t id = random_below(IDS), pages = 1 + random_below(CAPACITY / 2);
		struct rswap_request request = { .pages = htole64(pages), .session[15] = id };
		struct session *session = session_find(&all, request.session);
		struct model *model = &models[id];

		assert_int_equal(!!session, !!model->pages);
		if (!session) {
			bool fits = all.reserved_pages + pages <= CAPACITY;

			assert_int_equal(session_create(&all, &request, &host, &session),
					 fits ? RSWAP_STATUS_OK : RSWAP_STATUS_FULL);
			model->pages = fits ? pages : 0;
		} else if (random_below(4)) {
			try_join(&all, session, model, &request, (struct conn *)&conns[round]);
		} else if (random_below(4)) {
			hang_up(&all, session, model, (int)random_below(LANES));
		} else {
			for (int lane = 0; lane < LANES; lane++)
				hang_up(&all, session, model, lane);
			session_destroy(&all, session);
			*model = (struct model){ };
		}
		compare_sessions(&all, models);
	}
	sessions_destroy(&all);
}

static void sessions_are_limited(void **state)
{
	struct rswap_request request = { .pages = htole64(1) };
	struct session *session;
	struct sessions all;

	sessions_init(&all, UINT32_MAX);
	for (uint32_t id = 0; id <= MAX_SESSIONS; id++) {
		memcpy(request.session, &id, sizeof(id));
		assert_int_equal(session_create(&all, &request, &host, &session),
				 id < MAX_SESSIONS ? RSWAP_STATUS_OK : RSWAP_STATUS_BUSY);
	}
	sessions_destroy(&all);
	assert_int_equal(all.reserved_pages, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sessions_match_model),
		cmocka_unit_test(sessions_are_limited),
		cmocka_unit_test(store_matches_model),
		cmocka_unit_test(store_on_larger_pages_matches_model),
		/* Last, because locking stays on. */
		cmocka_unit_test(locked_store_matches_model),
	};

	return cmocka_run_group_tests_name("store", tests, NULL, NULL);
}
