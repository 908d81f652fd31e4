// SPDX-License-Identifier: GPL-2.0
/*
 * The handshake and the intents, from outside.
 */
#include "peer.h"

static void query_gives_the_figures(void **state)
{
	struct rswap_client client = peer_create(1, 100);
	struct rswap_server_info info;

	peer_fill(&client, 10, 7, 1);
	peer_fill(&client, 15, 3, 2);
	assert_ok(rswap_client_free(&client, 0, 11, NULL));

	info = daemon_info();
	assert_int_equal(info.total_bytes, DAEMON_PAGES * PAGE);
	assert_int_equal(info.reserved_bytes, 100 * PAGE);
	assert_int_equal(info.used_bytes, 7 * PAGE);
	assert_int_equal(info.sessions, 1);
	assert_int_equal(info.connections, 1);
	assert_int_equal(info.version, RSWAP_WIRE_VERSION);
	assert_true(info.keyed && info.round_trip_ns);
}

static void clients_see_only_their_own_pages(void **state)
{
	struct rswap_client one = peer_create(1, 300), two = peer_create(2, 300);

	peer_fill(&one, 0, 300, 1);
	peer_expect(&two, 0, 300, 0);
	peer_fill(&two, 0, 300, 2);
	assert_ok(rswap_client_free(&two, 0, 100, NULL));
	peer_release(2);
	peer_expect(&one, 0, 300, 1);
}

static void full_server_refuses_until_a_release(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 2, 257);
	struct rswap_client client = peer_create(1, DAEMON_PAGES - 256);
	struct rswap_error err;

	peer_fill(&client, 0, 257, 1);
	assert_int_equal(rswap_client_open(&client, rswapd.address, &dial, &err), -ENOSPC);
	assert_non_null(strstr(err.message, "1 MiB"));
	peer_create(3, 256);

	peer_release(1);
	client = peer_open(&dial);
	assert_int_equal(client.info.reserved_bytes, (256 + 257) * PAGE);
	peer_expect(&client, 0, 257, 0);
}

static void sessions_outlive_connections_until_released(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 1, 10);
	struct rswap_client client = peer_open(&dial);
	uint64_t start = rswap_now_ns();

	peer_fill(&client, 0, 10, 1);
	rswap_client_close(&client);
	while (daemon_info().connections)
		keep_waiting(start);

	dial.generation++;
	client = peer_open(&dial);
	assert_int_equal(client.info.reserved_bytes, 10 * PAGE);
	peer_expect(&client, 0, 10, 1);

	peer_release(1);
	raw_expect_end(client.fd);
	dial.intent = RSWAP_INTENT_JOIN;
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_NO_SESSION);
	dial.intent = RSWAP_INTENT_RELEASE;
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_NO_SESSION);
}

static void fields_out_of_range_are_invalid(void **state)
{
	const struct rswap_dial cases[] = {
		{ .intent = 0, .generation = 2, .pages = 10 },
		{ .intent = RSWAP_INTENT_EVICT + 1, .generation = 2, .pages = 10 },
		{ .intent = RSWAP_INTENT_JOIN, .generation = 2, .pages = 11 },
		{ .intent = RSWAP_INTENT_CREATE, .generation = 2, .pages = 11 },
		{ .intent = RSWAP_INTENT_RESIZE, .generation = 2 },
		{ .intent = RSWAP_INTENT_CREATE, .session = { 1 }, .pages = 10 },
		{ .intent = RSWAP_INTENT_CREATE, .session = { 1 }, .generation = 1 },
		{ .intent = RSWAP_INTENT_CREATE, .session = { 1 }, .generation = 1,
		  .pages = RSWAP_MAX_SESSION_PAGES + 1 },
		{ .intent = RSWAP_INTENT_CREATE, .session = { 1 }, .generation = 1, .pages = 10,
		  .lane = RSWAP_MAX_LANES },
	};
	struct rswap_client client = peer_create(0, 10);

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct rswap_dial dial = cases[i];

		dial.key = rswapd.key;
		assert_int_equal(dial_status(&dial), RSWAP_STATUS_INVALID);
	}
	assert_int_equal(daemon_info().sessions, 1);
	assert_ok(rswap_client_ping(&client, NULL));
}

static void wrong_or_missing_key_is_refused(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 1, 10);
	const struct rswap_key wrong = { { 1 } };
	struct rswap_client client;

	dial.key = &wrong;
	assert_int_equal(rswap_client_open(&client, rswapd.address, &dial, NULL), -EKEYREJECTED);
	assert_int_equal(client.failure, RSWAP_FAIL_KEY_WRONG);
	dial.key = NULL;
	assert_int_equal(rswap_client_open(&client, rswapd.address, &dial, NULL), -ENOKEY);
	assert_int_equal(client.failure, RSWAP_FAIL_KEY_NEEDED);
	assert_int_equal(daemon_info().sessions, 0);
}

static void server_without_a_key_is_refused_by_a_client_with_one(void **state)
{
	const struct rswap_dial dial = {
		.intent = RSWAP_INTENT_QUERY,
		.key = &(struct rswap_key){ { 1 } },
	};
	struct rswap_client client;

	daemon_start(&(struct daemon_setup){ .no_auth = true });
	assert_false(daemon_info().keyed);
	assert_true(rswap_client_open(&client, rswapd.address, &dial, NULL) < 0);
	assert_int_equal(client.failure, RSWAP_FAIL_KEY_UNUSED);
}

static void expect_bare_refusal(struct rswap_transcript *transcript)
{
	struct rswap_verdict bare = { .status = htole32(RSWAP_STATUS_BAD_KEY) };
	int fd = raw_greet(transcript);

	rswap_preamble_init(&bare.pre, sizeof(bare));
	raw_ask(fd, transcript);
	assert_memory_equal(&transcript->verdict, &bare, sizeof(bare));
	raw_expect_end(fd);
}

static void unsigned_or_replayed_request_learns_nothing(void **state)
{
	struct rswap_transcript transcript;
	int fd;

	raw_transcript_init(&transcript);
	expect_bare_refusal(&transcript);

	fd = raw_greet(&transcript);
	rswap_request_sign(&transcript, rswapd.key);
	assert_int_equal(raw_ask(fd, &transcript), RSWAP_STATUS_OK);
	expect_bare_refusal(&transcript);
}

static void newer_client_is_served_as_version_1(void **state)
{
	struct rswap_transcript transcript;
	int fd;

	raw_transcript_init(&transcript);
	transcript.hello.pre.version = htole16(9);
	transcript.hello.features = UINT64_MAX;
	transcript.hello.pre.length = htole16(RSWAP_MAX_MESSAGE);
	transcript.request.pre.length = htole16(sizeof(transcript.request) + 3);
	random_fill(transcript.hello_rest, sizeof(transcript.hello_rest));
	random_fill(transcript.request_rest, sizeof(transcript.request_rest));

	fd = raw_greet(&transcript);
	assert_int_equal(le16toh(transcript.challenge.pre.version), 1);
	assert_int_equal(le64toh(transcript.challenge.features),
			 RSWAP_FEATURE_GRACE | RSWAP_FEATURE_MACHINE |
			 (rswap_cpu_has_crc() ? RSWAP_FEATURE_CRC : 0));
	rswap_request_sign(&transcript, rswapd.key);
	assert_int_equal(raw_ask(fd, &transcript), RSWAP_STATUS_OK);
	assert_true(rswap_verdict_signed(&transcript, rswapd.key));
	assert_ok(rswap_client_ping(&(struct rswap_client){ .fd = fd }, NULL));
}

static void machine_is_told_only_if_asked(void **state)
{
	struct rswap_transcript transcript;
	uint8_t own[RSWAP_MACHINE_ID_LEN];

	assert_true(rswap_machine_id(own));
	for (int asks = 0; asks < 2; asks++) {
		int fd;

		raw_transcript_init(&transcript);
		transcript.hello.features = htole64(asks ? RSWAP_FEATURE_MACHINE : 0);
		fd = raw_greet(&transcript);
		rswap_request_sign(&transcript, rswapd.key);
		assert_int_equal(raw_ask(fd, &transcript), RSWAP_STATUS_OK);
		assert_int_equal(le16toh(transcript.verdict.pre.length),
				 sizeof(transcript.verdict) + asks * sizeof(transcript.machine));
	}
	assert_memory_equal(transcript.machine.id, own, sizeof(own));
	transcript.machine.id[0] ^= 1;
	assert_false(rswap_verdict_signed(&transcript, rswapd.key));
}

static void other_versions_are_refused(void **state)
{
	struct rswap_transcript transcript;
	int fd;

	raw_transcript_init(&transcript);
	transcript.request.pre.version = htole16(2);
	fd = raw_greet(&transcript);
	rswap_request_sign(&transcript, rswapd.key);
	assert_int_equal(raw_ask(fd, &transcript), RSWAP_STATUS_INVALID);
	raw_expect_end(fd);

	transcript.hello.pre.version = 0;
	raw_expect_end(raw_greet(&transcript));
	assert_int_equal(le32toh(transcript.challenge.status), RSWAP_STATUS_BAD_VERSION);
	assert_int_equal(le16toh(transcript.challenge.pre.version), 1);
}

static void other_protocols_get_no_answer(void **state)
{
	static const char openings[][9] = {
		"GET / HT",
		"RSWQ\1\0\xb0\0",
		"RSWP\1\0\0\0",
		"RSWP\1\0\x2f\0",	/* a byte less than a hello */
		"RSWP\1\0\1\2",		/* a byte more than any message */
	};
	struct rswap_transcript transcript;

	raw_transcript_init(&transcript);
	for (size_t i = 0; i < ARRAY_SIZE(openings); i++) {
		int fds[] = { raw_connect(), raw_greet(&transcript) };

		for (size_t n = 0; n < ARRAY_SIZE(fds); n++) {
			raw_send(fds[n], openings[i], sizeof(struct rswap_preamble));
			raw_expect_end(fds[n]);
		}
	}
}

static void names_cannot_forge_log_lines(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 1, 1);
	char name[RSWAP_CLIENT_NAME_LEN + 1] = "";

	dial.name = "a\nb\033[2J\"\xff%s";
	peer_open(&dial);
	assert_int_equal(daemon_log_count("\"a?b?[2J??%s\"\n"), 1);

	dial = dial_for(RSWAP_INTENT_CREATE, 2, 1);
	dial.name = memset(name, 'n', RSWAP_CLIENT_NAME_LEN);
	peer_open(&dial);
	assert_int_equal(daemon_log_count(name), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		daemon_test(query_gives_the_figures),
		daemon_test(clients_see_only_their_own_pages),
		daemon_test(full_server_refuses_until_a_release),
		daemon_test(sessions_outlive_connections_until_released),
		daemon_test(fields_out_of_range_are_invalid),
		daemon_test(wrong_or_missing_key_is_refused),
		own_daemon_test(server_without_a_key_is_refused_by_a_client_with_one),
		daemon_test(unsigned_or_replayed_request_learns_nothing),
		daemon_test(newer_client_is_served_as_version_1),
		daemon_test(machine_is_told_only_if_asked),
		daemon_test(other_versions_are_refused),
		daemon_test(other_protocols_get_no_answer),
		daemon_test(names_cannot_forge_log_lines),
	};

	return cmocka_run_group_tests_name("admission", tests, NULL, NULL);
}
