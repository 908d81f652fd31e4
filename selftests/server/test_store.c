// SPDX-License-Identifier: GPL-2.0
/*
 * The store and the table of sessions, against plain models.
 */
#include <sys/auxv.h>
#include <sys/mman.h>

#include "../../userspace-server/memory.h"
#include "../../userspace-server/session.h"
#include "common.h"

/* Whole pages of any machine, since one that only seems so is not mapped whole. */
#define STORE_PAGES	336

static const struct host host;

/* The store asks this for the machine's page, which a test may make seem larger. */
static size_t frame;

int getpagesize(void)
{
	return (int)(frame ?: getauxval(AT_PAGESZ));
}

static struct rswap_extent extent_of(uint64_t first, uint64_t count)
{
	return (struct rswap_extent){ htole32(first), htole32(count) };
}

static const uint8_t *find(struct store *store, uint64_t page, struct pins *pins)
{
	const struct rswap_extent extent = extent_of(page, 1);
	const uint8_t *place;

	store_find(store, &extent, 1, pins, &place);
	return place;
}

static uint8_t *claim(struct store *store, uint64_t page, struct pins *pins)
{
	const struct rswap_extent extent = extent_of(page, 1);
	uint8_t *place;

	store_claim(store, &extent, 1, pins, &place);
	return place;
}

static void fill(struct store *store, uint64_t first, uint64_t count, uint8_t value)
{
	const struct rswap_extent extent = extent_of(first, count);
	uint8_t *places[RSWAP_MAX_DATA_PAGES];
	struct pins pins = { };

	store_claim(store, &extent, 1, &pins, places);
	for (size_t i = 0; i < count; i++)
		memset(places[i], value, PAGE);
	store_unpin(store, &pins);
}

static size_t resident_cells(const struct store *store, unsigned char resident[STORE_PAGES])
{
	const size_t real = getauxval(AT_PAGESZ) / PAGE;
	size_t count = 0;

	memset(resident, 0, STORE_PAGES);
	assert_ok(mincore(store->arena.cells.start, store->arena.cells.bytes, resident));
	for (size_t i = 0; i < STORE_PAGES; i++)
		count += resident[i] & 1;
	return count * real;
}

static void compare_store(struct store *store, const uint8_t model[STORE_PAGES], bool trimmed)
{
	const size_t shared = getpagesize() / PAGE, real = getauxval(AT_PAGESZ) / PAGE;
	unsigned char resident[STORE_PAGES];
	bool needed[STORE_PAGES] = { };
	struct pins pins = { };
	uint64_t used = 0;

	resident_cells(store, resident);
	for (size_t page = 0; page < store->pages; page++) {
		const uint8_t *place = find(store, page, &pins);

		assert_true(is_filled(place, PAGE, model[page]));
		if (model[page])
			needed[(place - arena_cell(&store->arena, 0)) / PAGE / shared] = true;
		used += model[page] != 0;
	}
	store_unpin(store, &pins);
	for (size_t cell = 0; trimmed && cell < STORE_PAGES; cell++)
		assert_true(needed[cell / shared] || !(resident[cell / real] & 1));
	assert_int_equal(store_used(store), used);
}

static void trim(struct store *store, bool all)
{
	if (all) {
		store_tick(store);
		store_tick(store);
	}
	while (store_trim(store))
		;
}

static void store_matches_model(void **state)
{
	uint8_t model[STORE_PAGES] = { };
	struct store store;

	assert_ok(store_init(&store, STORE_PAGES));
	for (int round = 0; round < 1000; round++) {
		uint64_t first = random_below(store.pages), left = store.pages - first;
		uint64_t count = 1 + random_below(1 + random_below(left)) % RSWAP_MAX_DATA_PAGES;
		uint8_t value = random_below(2) ? 1 + random_below(255) : 0;
		bool trims = !random_below(4);

		if (value)
			fill(&store, first, count, value);
		else
			store_free(&store, first, count);
		memset(model + first, value, count);

		if (!random_below(16)) {
			uint64_t pages = 1 + random_below(STORE_PAGES), next = 0;

			if (pages < store.pages)
				store_free(&store, pages, store.pages - pages);
			memset(model + pages, 0, STORE_PAGES - pages);
			while (store_compact(&store, pages, &next))
				;
			assert_true(store.arena.top <= arena_cells_for(pages));
			assert_ok(store_resize(&store, pages));
		}
		store_tick(&store);
		trim(&store, trims);
		compare_store(&store, model, trims);
	}
	store_destroy(&store);
}

static void freed_ram_serves_the_next_write_or_goes_back(void **state)
{
	unsigned char resident[STORE_PAGES];
	struct store store;

	assert_ok(store_init(&store, STORE_PAGES));
	fill(&store, 0, 64, 1);
	for (uint64_t page = 0; page < 256; page += 64) {
		store_free(&store, page, 64);
		store_tick(&store);
		trim(&store, false);
		assert_int_equal(resident_cells(&store, resident), 64);
		fill(&store, page + 64, 64, 1);
		assert_int_equal(resident_cells(&store, resident), 64);
	}

	store_free(&store, 256, 64);
	store_tick(&store);
	store_tick(&store);
	trim(&store, false);
	assert_int_equal(resident_cells(&store, resident), 0);
	store_destroy(&store);
}

/* As when one lane frees a page that another is sending or receiving. */
static void pinned_cell_goes_to_no_other_page(void **state)
{
	struct pins pins = { }, other = { };
	const uint8_t *sent;
	struct store store;
	uint8_t *received;

	assert_ok(store_init(&store, 3));
	fill(&store, 0, 1, 1);
	sent = find(&store, 0, &pins);
	received = claim(&store, 1, &pins);
	store_free(&store, 0, 2);
	trim(&store, true);

	fill(&store, 2, 1, 2);
	memset(received, 3, PAGE);
	assert_true(is_filled(sent, PAGE, 1));
	assert_true(is_filled(find(&store, 2, &other), PAGE, 2));
	assert_ptr_equal(claim(&store, 0, &other), sent);
	store_unpin(&store, &pins);
	assert_ptr_equal(claim(&store, 1, &other), received);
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
		cmocka_unit_test(freed_ram_serves_the_next_write_or_goes_back),
		cmocka_unit_test(pinned_cell_goes_to_no_other_page),
		cmocka_unit_test(store_on_larger_pages_matches_model),
		/* Last, because locking stays on. */
		cmocka_unit_test(locked_store_matches_model),
	};

	return cmocka_run_group_tests_name("store", tests, NULL, NULL);
}
