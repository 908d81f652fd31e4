// SPDX-License-Identifier: GPL-2.0
/*
 * Too many connections, too slow ones, and too much to log.
 */
#include <signal.h>
#include <sys/resource.h>

#include "../../userspace-server/server.h"
#include "peer.h"

/* What the server makes of FEW_FILES descriptors. */
#define FEW_FILES	52
#define FEW_CONNECTIONS	32
#define FEW_HANDSHAKES	(FEW_CONNECTIONS / CONNECTIONS_PER_HANDSHAKE)

static void allow_few_files(void)
{
	child_limit(RLIMIT_NOFILE, 20, FEW_FILES);
}

static int start_with_few_files(void **state)
{
	const struct daemon_setup setup = { .option = "--threads=2", .in_child = allow_few_files };

	daemon_start(&setup);
	return 0;
}

#define few_files_test(test) \
	cmocka_unit_test_setup_teardown(test, start_with_few_files, daemon_teardown)

static void busy_server_prefers_the_sessions_it_has(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 2, 1);
	struct rswap_client first = peer_create(1, 1);
	uint64_t start = rswap_now_ns();
	uint32_t lane = 1;

	assert_int_equal(daemon_log_count("at most 32 connections"), 1);
	for (; lane < FEW_CONNECTIONS * 3 / 4; lane++)
		peer_join(1, 1, lane, 1);
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_BUSY);
	for (; lane < FEW_CONNECTIONS; lane++)
		peer_join(1, 1, lane, 1);

	dial.intent = RSWAP_INTENT_QUERY;
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_BUSY);
	assert_ok(rswap_client_ping(&first, NULL));
	rswap_client_close(&first);
	while (dial_status(&dial) != RSWAP_STATUS_OK)
		keep_waiting(start);
}

static void silent_sockets_keep_no_client_out(void **state)
{
	struct rswap_client client = peer_create(1, 1);
	int fds[3 * FEW_CONNECTIONS];

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		fds[i] = raw_connect();
	peer_join(1, 1, 1, 1);
	for (size_t i = 0; i < ARRAY_SIZE(fds) - FEW_HANDSHAKES; i++)
		raw_expect_end(fds[i]);
	assert_ok(rswap_client_ping(&client, NULL));
}

static void unfinished_handshake_times_out(void **state)
{
	struct rswap_client client = peer_create(1, 1);
	struct rswap_transcript transcript;
	int silent = raw_connect(), halfway;

	raw_transcript_init(&transcript);
	halfway = raw_greet(&transcript);
	daemon_await_log("did not finish the handshake");
	raw_expect_end(silent);
	raw_expect_end(halfway);
	assert_ok(rswap_client_ping(&client, NULL));
}

static void server_out_of_descriptors_waits_and_recovers(void **state)
{
	struct rswap_client client = peer_create(1, 1);
	struct rlimit limit;

	assert_ok(prlimit(rswapd.pid, RLIMIT_NOFILE, NULL, &limit));
	assert_ok(prlimit(rswapd.pid, RLIMIT_NOFILE, &(struct rlimit){ 3, limit.rlim_max }, NULL));
	raw_connect();
	daemon_await_log("cannot accept");
	for (int i = 0; i < 100; i++)
		assert_ok(rswap_client_ping(&client, NULL));
	assert_ok(prlimit(rswapd.pid, RLIMIT_NOFILE, &limit, NULL));
	peer_join(1, 1, 1, 1);

	/* A server that spun would have had more to say than it may log. */
	assert_ok(daemon_wait(SIGTERM));
	assert_int_equal(daemon_log_count("left out"), 0);
}

static void bad_peers_cannot_flood_the_log(void **state)
{
	for (int i = 0; i < 300; i++) {
		int fd = raw_connect();

		raw_send(fd, "nonsense", 8);
		raw_expect_end(fd);
	}
	assert_ok(daemon_wait(SIGTERM));
	assert_in_range(daemon_log_count("does not speak"), 1, 100);
	assert_true(daemon_log_count("left out"));
}

/* More than either queue of the ring holds. */
static void many_connections_are_served_at_once(void **state)
{
	static struct rswap_client clients[1500];
	struct rswap_head ping;
	struct rlimit limit;

	assert_ok(getrlimit(RLIMIT_NOFILE, &limit));
	if (limit.rlim_max < 2 * ARRAY_SIZE(clients))
		skip();
	limit.rlim_cur = limit.rlim_max;
	assert_ok(setrlimit(RLIMIT_NOFILE, &limit));

	for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
		clients[i] = peer_create(i, 1);
	rswap_head_init(&ping, RSWAP_OP_PING, 0);
	daemon_freeze();
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
		assert_ok(rswap_client_send(&clients[i], &ping, NULL, NULL));
	daemon_thaw();
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
		assert_ok(rswap_client_receive(&clients[i], &ping.frame, NULL, NULL));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		few_files_test(busy_server_prefers_the_sessions_it_has),
		few_files_test(silent_sockets_keep_no_client_out),
		daemon_test(unfinished_handshake_times_out),
		daemon_test(server_out_of_descriptors_waits_and_recovers),
		daemon_test(bad_peers_cannot_flood_the_log),
		daemon_test(many_connections_are_served_at_once),
	};

	return cmocka_run_group_tests_name("limits", tests, NULL, NULL);
}
