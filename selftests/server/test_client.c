// SPDX-License-Identifier: GPL-2.0
/*
 * The wire client, against a mock server that goes wrong in one way at a time.
 */
#include <netinet/in.h>
#include <pthread.h>

#include "common.h"

enum fault {
	NO_FAULT,
	LONG_MESSAGES,
	SILENT,
	HANGS_UP,
	OTHER_PROTOCOL,
	OTHER_VERSION,
	UNASKED_FEATURE,
	NO_MACHINE,
	FORGED_VERDICT,
	ABSURD_FIGURES,
	WRONG_TAG,
};

static const struct rswap_key key = { { 1, 2, 3 } };

struct mock {
	int listen_fd;
	enum fault fault;
};

static bool take(int fd, void *data, size_t len)
{
	return recv(fd, data, len, MSG_WAITALL) == (ssize_t)len;
}

static void give(int fd, const void *data, size_t len)
{
	send(fd, data, len, MSG_NOSIGNAL);
}

static void converse(int fd, enum fault fault)
{
	size_t extra = fault == LONG_MESSAGES ? 100 : 0;
	struct rswap_transcript script = { };
	struct rswap_frame ping, reply;

	if (!take(fd, &script.hello, sizeof(script.hello)) || fault == HANGS_UP)
		return;
	rswap_preamble_init(&script.challenge.pre, sizeof(script.challenge) + extra);
	script.challenge.flags = htole32(RSWAP_CHALLENGE_KEYED);
	script.challenge.features = htole64(fault == UNASKED_FEATURE);
	if (fault == NO_MACHINE)
		script.challenge.features = htole64(RSWAP_FEATURE_MACHINE);
	if (fault == OTHER_VERSION) {
		script.challenge.pre.version = htole16(7);
		script.challenge.status = htole32(RSWAP_STATUS_BAD_VERSION);
	}
	if (fault == OTHER_PROTOCOL)
		give(fd, "NBDMAGIC", 8);
	else if (fault != SILENT)
		give(fd, rswap_message_room(&script, challenge), sizeof(script.challenge) + extra);

	if (!take(fd, &script.request, sizeof(script.request)))
		return;
	rswap_preamble_init(&script.verdict.pre, sizeof(script.verdict) + extra);
	script.verdict.reserved_pages = htole64(fault == ABSURD_FIGURES);
	rswap_verdict_sign(&script, &key);
	if (fault == FORGED_VERDICT)
		script.verdict.status = htole32(RSWAP_STATUS_NO_SESSION);
	give(fd, rswap_message_room(&script, verdict), sizeof(script.verdict) + extra);

	while (take(fd, &ping, sizeof(ping))) {
		ping.tag ^= fault == WRONG_TAG;
		rswap_reply_init(&reply, &ping);
		give(fd, &reply, sizeof(reply));
	}
}

static void *run_mock(void *arg)
{
	const struct mock *mock = arg;
	int fd = accept(mock->listen_fd, NULL, NULL);

	if (fd >= 0) {
		converse(fd, mock->fault);
		close(fd);
	}
	return NULL;
}

static int bind_loopback(char server[RSWAP_ADDRESS_STRLEN])
{
	struct sockaddr_in in = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	socklen_t len = sizeof(in);

	assert_ok(bind(fd, (struct sockaddr *)&in, len));
	assert_ok(getsockname(fd, (struct sockaddr *)&in, &len));
	snprintf(server, RSWAP_ADDRESS_STRLEN, "127.0.0.1:%u", ntohs(in.sin_port));
	return fd;
}

static void each_fault_has_its_message(void **state)
{
	static const struct {
		int code;
		const char *text;
	} outcomes[] = {
		[NO_FAULT] = { 0, "" },
		[LONG_MESSAGES] = { 0, "" },
		[SILENT] = { ETIMEDOUT, "did not answer" },
		[HANGS_UP] = { ECONNRESET, "closed the connection" },
		[OTHER_PROTOCOL] = { EPROTO, "does not speak" },
		[OTHER_VERSION] = { EPROTONOSUPPORT, "version 7" },
		[UNASKED_FEATURE] = { EPROTO, "does not speak" },
		[NO_MACHINE] = { EPROTO, "does not speak" },
		[FORGED_VERDICT] = { EKEYREJECTED, "wrong key" },
		[ABSURD_FIGURES] = { EPROTO, "does not speak" },
		[WRONG_TAG] = { EPROTO, "does not match" },
	};

	for (size_t fault = 0; fault < ARRAY_SIZE(outcomes); fault++) {
		char server[RSWAP_ADDRESS_STRLEN];
		struct mock mock = { bind_loopback(server), fault };
		struct rswap_server_info info;
		struct rswap_error err = { };
		pthread_t thread;
		int ret;

		assert_ok(listen(mock.listen_fd, 1));
		assert_ok(pthread_create(&thread, NULL, run_mock, &mock));
		ret = rswap_server_query(server, &key, &info, &err);
		shutdown(mock.listen_fd, SHUT_RDWR);
		pthread_join(thread, NULL);
		close(mock.listen_fd);

		if (ret != -outcomes[fault].code || !strstr(err.message, outcomes[fault].text))
			fail_msg("fault %zu gave %d: %s", fault, ret, err.message);
	}
}

static void closed_port_leaves_the_client_closed(void **state)
{
	const struct rswap_dial dial = { .intent = RSWAP_INTENT_QUERY };
	char server[RSWAP_ADDRESS_STRLEN];
	int fd = bind_loopback(server);
	struct rswap_client client;

	assert_int_equal(rswap_client_open(&client, server, &dial, NULL), -ECONNREFUSED);
	assert_int_equal(client.failure, RSWAP_FAIL_CONNECT);
	assert_int_equal(client.fd, -1);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_fault_has_its_message),
		cmocka_unit_test(closed_port_leaves_the_client_closed),
	};

	return cmocka_run_group_tests_name("client", tests, NULL, NULL);
}
