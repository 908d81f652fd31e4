// SPDX-License-Identifier: GPL-2.0
/*
 * What may overtake what: the fence, ORDERED, and connections that hog or stall.
 */
#include <signal.h>
#include <stdlib.h>

#include "peer.h"

#define PAGES		RSWAP_MAX_DATA_PAGES

/* Their replies are more than the sockets hold. */
#define JAM_READS	50

/* Sends a WRITE of ones up to the middle of its data, and returns how much of @out that is. */
static size_t start_write(int fd, struct stream *out, uint32_t count)
{
	uint64_t start = rswap_now_ns();
	size_t half;

	stream_add_request(out, RSWAP_OP_WRITE, 0, 0, count, 1);
	half = out->len / 2;
	raw_send(fd, out->bytes, half);
	while (daemon_info().used_bytes < count * PAGE)
		keep_waiting(start);
	return half;
}

static void half_sent_write_never_lands_after_a_redial(void **state)
{
	for (uint32_t count = 1; count <= PAGES; count *= 4) {
		struct rswap_client old = peer_create(1, PAGES), new;
		struct stream out = { };
		size_t half = start_write(old.fd, &out, count);

		new = peer_join(1, PAGES, 0, 2);
		peer_fill(&new, 0, count, 2);
		rswap_io_send(old.fd, out.bytes + half, out.len - half, false, rswap_io_deadline());
		stream_clear(&out);
		raw_expect_end(old.fd);
		peer_expect(&new, 0, count, 2);
		peer_release(1);
	}
}

static void half_sent_write_never_lands_in_the_next_session(void **state)
{
	struct rswap_client old = peer_create(1, PAGES), new;
	struct stream out = { };
	size_t half = start_write(old.fd, &out, PAGES);

	peer_release(1);
	new = peer_create(1, PAGES);
	peer_fill(&new, 0, PAGES, 2);
	rswap_io_send(old.fd, out.bytes + half, out.len - half, false, rswap_io_deadline());
	stream_clear(&out);
	raw_expect_end(old.fd);
	peer_expect(&new, 0, PAGES, 2);
}

static void stale_dial_leaves_the_lane_alone(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_CREATE, 1, PAGES);
	struct rswap_client client;

	dial.generation = 5;
	client = peer_open(&dial);
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_STALE);
	dial.intent = RSWAP_INTENT_JOIN;
	dial.generation = 4;
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_STALE);

	dial.lane = RSWAP_MAX_LANES - 1;
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_OK);
	assert_int_equal(dial_status(&dial), RSWAP_STATUS_STALE);
	assert_ok(rswap_client_ping(&client, NULL));
}

static void of_racing_dials_the_latest_wins(void **state)
{
	struct rswap_transcript dials[8];
	int fds[ARRAY_SIZE(dials)];
	const size_t latest = 5;

	peer_create(0, PAGES);
	for (size_t i = 0; i < ARRAY_SIZE(dials); i++) {
		raw_transcript_init(&dials[i]);
		dials[i].request.intent = htole32(RSWAP_INTENT_JOIN);
		dials[i].request.pages = htole64(PAGES);
		dials[i].request.generation = htole64(i == latest ? 100 : 2 + i);
		fds[i] = raw_greet(&dials[i]);
		rswap_request_sign(&dials[i], rswapd.key);
	}
	daemon_freeze();
	for (size_t i = 0; i < ARRAY_SIZE(dials); i++)
		raw_send(fds[i], &dials[i].request, sizeof(dials[i].request));
	daemon_thaw();

	raw_receive(fds[latest], &dials[latest].verdict, sizeof(struct rswap_verdict));
	for (size_t i = 0; i < ARRAY_SIZE(dials); i++) {
		struct rswap_client client = { .fd = fds[i] };

		assert_int_equal(!rswap_client_ping(&client, NULL), i == latest);
	}
	assert_int_equal(daemon_info().connections, 1);
}

static void ordered_read_is_not_overtaken(void **state)
{
	struct rswap_client client = peer_create(1, PAGES);

	for (enum rswap_op op = RSWAP_OP_WRITE; op <= RSWAP_OP_FREE; op++) {
		struct rswap_frame read, change;
		struct stream out = { };
		uint8_t page[PAGE];

		peer_fill(&client, 0, 1, 1);
		read = stream_add_request(&out, RSWAP_OP_READ, RSWAP_FRAME_ORDERED, 0, 1, 0);
		change = stream_add_request(&out, op, 0, 0, 1, 2);
		raw_send(client.fd, out.bytes, out.len);
		stream_clear(&out);

		assert_ok(rswap_client_receive(&client, &read, page, NULL));
		assert_true(is_filled(page, PAGE, 1));
		assert_ok(rswap_client_receive(&client, &change, NULL, NULL));
		peer_expect(&client, 0, 1, op == RSWAP_OP_WRITE ? 2 : 0);
	}
}

static void backlog_does_not_hold_up_another_connection(void **state)
{
	struct rswap_client hog, other;
	struct stream out = { };
	struct rswap_head read;
	uint8_t page[PAGE];

	daemon_start(&(struct daemon_setup){ .option = "--threads=1" });
	hog = peer_create(1, PAGES);
	other = peer_join(1, PAGES, 1, 1);
	assert_ok(rswap_client_ping(&other, NULL));
	for (int i = 0; i < 1000; i++)
		stream_add_request(&out, RSWAP_OP_PING, 0, 0, 0, 0);
	stream_add_request(&out, RSWAP_OP_WRITE, 0, 0, 1, 1);
	rswap_head_init(&read, RSWAP_OP_READ, 0);
	rswap_head_add(&read, 0, 1);

	daemon_freeze();
	raw_send(hog.fd, out.bytes, out.len);
	stream_clear(&out);
	assert_ok(rswap_client_send(&other, &read, NULL, NULL));
	daemon_thaw();

	/* The read came last, and is served before the write at the end of the backlog. */
	assert_ok(rswap_client_receive(&other, &read.frame, page, NULL));
	assert_true(is_filled(page, PAGE, 0));
}

/* Repeats the largest READ until the server, though it serves @other, takes no more. */
static struct rswap_frame jam(int fd, struct rswap_client *other)
{
	struct stream one = { }, out = { };
	struct rswap_frame read = stream_add_request(&one, RSWAP_OP_READ, 0, 0, PAGES, 0);
	size_t sent = 0;

	while (out.len < MIB)
		stream_add(&out, one.bytes, one.len);
	for (int idle = 0; idle < 100;) {
		ssize_t len = send(fd, out.bytes + sent % one.len, out.len - one.len, MSG_NOSIGNAL);

		assert_true(len > 0 || errno == EAGAIN);
		sent += len > 0 ? len : 0;
		idle = len > 0 ? 0 : idle + 1;
		assert_true(sent < 256 * MIB);
		assert_ok(rswap_client_ping(other, NULL));
	}
	stream_clear(&one);
	stream_clear(&out);
	return read;
}

/*
 * The same with one READ at a time. The server then has nothing buffered, so the
 * send that gets stuck is one with a receive chained to it.
 */
static struct rswap_frame jam_gently(int fd, struct rswap_client *other)
{
	struct stream one = { };
	struct rswap_frame read = stream_add_request(&one, RSWAP_OP_READ, 0, 0, PAGES, 0);

	for (int i = 0; i < JAM_READS; i++) {
		raw_send(fd, one.bytes, one.len);
		for (int turn = 0; turn < 3; turn++)
			assert_ok(rswap_client_ping(other, NULL));
	}
	stream_clear(&one);
	return read;
}

static struct rswap_frame (*const jams[])(int fd, struct rswap_client *other) = { jam, jam_gently };

/* Newer sanitizers give each call a fresh frame, in RAM that would count as the client's. */
static void keep_to_the_stack(void)
{
	setenv("ASAN_OPTIONS", "detect_stack_use_after_return=0", 1);
}

static int start_on_the_stack(void **state)
{
	daemon_start(&(struct daemon_setup){ .in_child = keep_to_the_stack });
	return 0;
}

static void client_that_does_not_read_holds_little_memory(void **state)
{
	struct rswap_client other = peer_create(1, PAGES);
	static uint8_t pages[PAGES * PAGE];

	peer_fill(&other, 0, PAGES, 1);
	for (size_t i = 0; i < ARRAY_SIZE(jams); i++) {
		struct rswap_client client = peer_join(1, PAGES, 1 + i, 1);
		long before = daemon_status("RssAnon:");
		struct rswap_frame read = jams[i](client.fd, &other);

		assert_true(daemon_status("RssAnon:") - before < 1024);
		for (int n = 0; n < JAM_READS; n++) {
			assert_ok(rswap_client_receive(&client, &read, pages, NULL));
			assert_true(is_filled(pages, sizeof(pages), 1));
		}
	}
}

static void stuck_send_holds_up_no_redial_release_or_exit(void **state)
{
	struct rswap_client other = peer_create(2, PAGES);
	uint64_t start = rswap_now_ns();

	for (size_t i = 0; i < ARRAY_SIZE(jams); i++) {
		struct rswap_client client = peer_create(1, PAGES);

		peer_fill(&client, 0, PAGES, 1);
		jams[i](client.fd, &other);
		jams[i](peer_join(1, PAGES, 0, 2).fd, &other);
		peer_release(1);

		client = peer_join(2, PAGES, 1, 1 + i);
		jams[i](client.fd, &other);
		rswap_client_close(&client);
		while (daemon_info().connections > 1)
			keep_waiting(start);
	}

	for (size_t i = 0; i < ARRAY_SIZE(jams); i++)
		jams[i](peer_join(2, PAGES, 2 + i, 1).fd, &other);
	assert_ok(daemon_wait(SIGTERM));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		daemon_test(half_sent_write_never_lands_after_a_redial),
		daemon_test(half_sent_write_never_lands_in_the_next_session),
		daemon_test(stale_dial_leaves_the_lane_alone),
		daemon_test(of_racing_dials_the_latest_wins),
		daemon_test(ordered_read_is_not_overtaken),
		own_daemon_test(backlog_does_not_hold_up_another_connection),
		cmocka_unit_test_setup_teardown(client_that_does_not_read_holds_little_memory,
						start_on_the_stack, daemon_teardown),
		daemon_test(stuck_send_holds_up_no_redial_release_or_exit),
	};

	return cmocka_run_group_tests_name("order", tests, NULL, NULL);
}
