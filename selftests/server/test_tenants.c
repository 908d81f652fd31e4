// SPDX-License-Identifier: GPL-2.0
/*
 * Many clients on one server: sizes that change, quotas, leases, reboots.
 */
#include "peer.h"

#define QUOTA_PAGES	256

static uint32_t resize(uint32_t session, uint64_t pages, uint64_t generation)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_RESIZE, session, pages);

	dial.generation = generation;
	return dial_status(&dial);
}

/* Hangs up after the verdict. */
static uint32_t status_from(uint8_t host, enum rswap_intent intent, uint8_t session, uint64_t pages,
			    uint8_t owner)
{
	struct rswap_transcript transcript;
	struct rswap_request *request = &transcript.request;
	uint32_t status;
	int fd;

	raw_transcript_init(&transcript);
	raw_host = host;
	fd = raw_greet(&transcript);
	raw_host = 0;

	request->intent = htole32(intent);
	request->generation = htole64(1);
	request->pages = htole64(pages);
	request->session[0] = session;
	request->owner[0] = owner;
	strcpy(request->name, "tester");
	rswap_request_sign(&transcript, rswapd.key);
	status = raw_ask(fd, &transcript);
	close(fd);
	return status;
}

static void await_no_lanes(void)
{
	uint64_t start = rswap_now_ns();

	while (daemon_info().connections)
		keep_waiting(start);
}

static void resize_keeps_what_fits(void **state)
{
	struct rswap_client client = peer_create(1, 100);

	peer_fill(&client, 0, 100, 7);
	assert_int_equal(resize(1, DAEMON_PAGES + 1, 1), RSWAP_STATUS_FULL);
	assert_ok(rswap_client_ping(&client, NULL));

	assert_int_equal(resize(1, DAEMON_PAGES, 2), RSWAP_STATUS_OK);
	raw_expect_end(client.fd);
	client = peer_join(1, 100, 0, 2);
	peer_expect(&client, 0, 100, 7);
	peer_fill(&client, DAEMON_PAGES - 10, 10, 8);
	assert_int_equal(daemon_info().available_bytes, 0);

	assert_int_equal(resize(1, 40, 3), RSWAP_STATUS_OK);
	assert_int_equal(daemon_info().used_bytes, 40 * PAGE);
	assert_int_equal(daemon_info().reserved_bytes, 40 * PAGE);

	assert_int_equal(resize(1, 100, 5), RSWAP_STATUS_OK);
	assert_int_equal(resize(1, 1, 4), RSWAP_STATUS_STALE);
	assert_int_equal(resize(2, 1, 1), RSWAP_STATUS_NO_SESSION);
	client = peer_join(1, 100, 0, 3);
	peer_expect(&client, 0, 40, 7);
	peer_expect(&client, 40, 60, 0);
}

static void each_machine_has_a_quota(void **state)
{
	const struct daemon_setup setup = { .option = "--quota=1M" };

	daemon_start(&setup);
	peer_create(1, QUOTA_PAGES - 10);
	assert_int_equal(daemon_info().available_bytes, 10 * PAGE);
	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, 11, 0), RSWAP_STATUS_QUOTA);
	assert_int_equal(resize(1, QUOTA_PAGES + 1, 1), RSWAP_STATUS_QUOTA);
	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, 10, 0), RSWAP_STATUS_OK);
	assert_int_equal(status_from(2, RSWAP_INTENT_CREATE, 3, QUOTA_PAGES, 0), RSWAP_STATUS_OK);
}

static void only_its_owner_takes_a_session_back(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 1, DAEMON_PAGES);
	struct rswap_client client;

	dial.owner[0] = 9;
	client = peer_open(&dial);
	peer_fill(&client, 0, 5, 1);

	/* Not while it is alive: then this is a clone. */
	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, 1, 9), RSWAP_STATUS_FULL);
	rswap_client_close(&client);
	await_no_lanes();

	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, 1, 0), RSWAP_STATUS_FULL);
	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, 1, 8), RSWAP_STATUS_FULL);
	assert_int_equal(status_from(2, RSWAP_INTENT_CREATE, 2, 1, 9), RSWAP_STATUS_FULL);
	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, DAEMON_PAGES + 1, 9),
			 RSWAP_STATUS_FULL);
	assert_int_equal(daemon_info().used_bytes, 5 * PAGE);

	assert_int_equal(status_from(1, RSWAP_INTENT_CREATE, 2, DAEMON_PAGES, 9), RSWAP_STATUS_OK);
	assert_int_equal(daemon_info().used_bytes, 0);
	assert_int_equal(status_from(1, RSWAP_INTENT_JOIN, 1, 1, 9), RSWAP_STATUS_NO_SESSION);
}

static void lease_ends_only_for_the_absent(void **state)
{
	struct rswap_client idle, gone;
	uint64_t start;

	daemon_start(&(struct daemon_setup){ .option = "--lease=4s" });
	idle = peer_create(1, 10);
	peer_fill(&idle, 0, 10, 1);
	gone = peer_create(2, 2000);
	peer_fill(&gone, 0, 2000, 2);
	start = rswap_now_ns();
	rswap_client_close(&gone);

	while (daemon_info().sessions > 1)
		keep_waiting(start);
	assert_true(rswap_now_ns() - start > 3000000000ULL);
	assert_int_equal(daemon_info().used_bytes, 10 * PAGE);
	assert_int_equal(daemon_log_count("end of its lease"), 1);
	peer_expect(&idle, 0, 10, 1);
}

static struct rswap_client create_with_grace(uint32_t session, uint64_t pages)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, session, pages);

	dial.grace_s = 1;
	return peer_open(&dial);
}

static void grace_runs_only_after_a_hang_up(void **state)
{
	struct rswap_client idle = create_with_grace(1, 1), cut = create_with_grace(2, 2);
	struct rswap_client plain = peer_create(3, 4), gone = create_with_grace(4, 8);
	uint64_t start = rswap_now_ns();

	assert_int_equal(resize(2, 2, 1), RSWAP_STATUS_OK);
	rswap_client_close(&cut);
	rswap_client_close(&plain);
	rswap_client_close(&gone);

	while (daemon_info().sessions > 3)
		keep_waiting(start);
	assert_int_equal(daemon_info().reserved_bytes, 7 * PAGE);
	assert_ok(rswap_client_ping(&idle, NULL));
}

static void eviction_is_for_the_operator(void **state)
{
	struct rswap_client client = peer_create(1, 10);
	struct rswap_error err;

	assert_int_equal(rswap_server_evict(rswapd.address, rswapd.key, "tester", &err), -EBUSY);
	rswap_client_close(&client);
	await_no_lanes();
	assert_int_equal(status_from(2, RSWAP_INTENT_EVICT, 0, 0, 0), RSWAP_STATUS_NOT_LOCAL);
	assert_int_equal(rswap_server_evict(rswapd.address, rswapd.key, "test", &err), -ENOENT);
	assert_int_equal(daemon_info().sessions, 1);
	assert_ok(rswap_server_evict(rswapd.address, rswapd.key, "tester", &err));
	assert_int_equal(daemon_info().sessions, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		daemon_test(resize_keeps_what_fits),
		own_daemon_test(each_machine_has_a_quota),
		daemon_test(only_its_owner_takes_a_session_back),
		own_daemon_test(lease_ends_only_for_the_absent),
		daemon_test(grace_runs_only_after_a_hang_up),
		daemon_test(eviction_is_for_the_operator),
	};

	return cmocka_run_group_tests_name("tenants", tests, NULL, NULL);
}
