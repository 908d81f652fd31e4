// SPDX-License-Identifier: GPL-2.0
/*
 * Starting and stopping: command lines, ports, signals.
 */
#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include <rswap_version.h>

#include "peer.h"

#define LISTEN	"--listen=127.0.0.1:0"

static void expect_error(int status, const char *text)
{
	if (daemon_wait(0) != status || daemon_log_count("\n") != 1 || !daemon_log_count(text))
		fail_msg("wanted %d and one line with \"%s\": %s", status, text, daemon_log());
}

static void bad_command_lines_get_one_line(void **state)
{
	static const struct {
		int status;
		const char *text, *args[6];
	} cases[] = {
		{ 2, "--listen", { NULL } },
		{ 2, "--size", { LISTEN, "--no-auth" } },
		{ 2, "--no-auth", { LISTEN, "--size=1M" } },
		{ 2, "cannot go with", { LISTEN, "--size=1M", "--no-auth", "--key-file=k" } },
		{ 2, "only once", { LISTEN, LISTEN, "--size=1M", "--no-auth" } },
		{ 2, "needs a value", { LISTEN, "--no-auth", "--size" } },
		{ 2, "'--frob?nicate'", { "--frob\nnicate" } },
		{ 2, "'-x'", { "-xy" } },
		{ 2, "'--no-auth=1'", { LISTEN, "--size=1M", "--no-auth=1" } },
		{ 2, "'extra'", { LISTEN, "--size=1M", "--no-auth", "extra" } },
		{ 2, "lots", { LISTEN, "--size=lots", "--no-auth" } },
		{ 2, "--size", { LISTEN, "--size=0", "--no-auth" } },
		{ 2, "one page", { LISTEN, "--size=4095", "--no-auth" } },
		{ 2, "--quota", { LISTEN, "--size=1M", "--no-auth", "--quota=1" } },
		{ 2, "4s to 365d", { LISTEN, "--size=1M", "--no-auth", "--lease=0" } },
		{ 2, "4s to 365d", { LISTEN, "--size=1M", "--no-auth", "--lease=366d" } },
		{ 2, "1 to 256", { LISTEN, "--size=1M", "--no-auth", "--threads=0" } },
		{ 2, "1 to 256", { LISTEN, "--size=1M", "--no-auth", "--threads=257" } },
		{ 2, "1 to 256", { LISTEN, "--size=1M", "--no-auth", "--threads=2x" } },
		{ 2, "not a port", { "--listen=127.0.0.1:65536", "--size=1M", "--no-auth" } },
		{ 2, "--listen", { "--listen=", "--size=1M", "--no-auth" } },
		{ 1, "of RAM", { LISTEN, "--size=1000T", "--no-auth" } },
		{ 1, "No such file", { LISTEN, "--size=1M", "--key-file=build/no-such-key" } },
		{ 1, "is empty", { LISTEN, "--size=1M", "--key-file=/dev/null" } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		daemon_spawn_args(cases[i].args);
		expect_error(cases[i].status, cases[i].text);
	}
}

static void version_is_printed(void **state)
{
	daemon_spawn_args((const char *[]){ "--version", NULL });
	assert_ok(daemon_wait(0));
	assert_string_equal(daemon_log(), "rswapd " RSWAP_VERSION "\n");
}

static void manual_has_every_option_of_the_help(void **state)
{
	FILE *file = fopen("Documentation/man/rswapd.8", "re");
	static char manual[32768];
	int options = 0;
	size_t len = 0;

	assert_non_null(file);
	for (int c; (c = getc(file)) != EOF && len < sizeof(manual) - 1;)
		if (c != '\\')
			manual[len++] = (char)c;
	fclose(file);

	daemon_spawn_args((const char *[]){ "--help", NULL });
	assert_ok(daemon_wait(0));
	for (const char *at = daemon_log(); (at = strstr(at, "\n  --")); options++) {
		char option[32];

		at += strlen("\n  ");
		snprintf(option, sizeof(option), "%.*s", (int)strcspn(at, " "), at);
		if (!strstr(manual, option))
			fail_msg("the manual lacks %s", option);
	}
	assert_true(options > 0);
}

static void forbid_ring_setup(void)
{
	child_forbid(SYS_io_uring_setup, -1, EPERM);
}

static void forbid_ring_use(void)
{
	child_forbid(SYS_io_uring_enter, -1, ENOSYS);
}

static void expect_epoll(void (*in_child)(void), const char *cause)
{
	struct rswap_client client;

	daemon_start(&(struct daemon_setup){ .in_child = in_child });
	client = peer_create(1, 100);
	peer_fill(&client, 0, 100, 1);
	peer_expect(&client, 0, 100, 1);
	assert_ok(daemon_wait(SIGTERM));
	assert_int_equal(daemon_log_count("using epoll"), 1);
	assert_int_equal(daemon_log_count(cause), 1);
	rswap_client_close(&client);
}

static void forbidden_io_uring_gives_way_to_epoll(void **state)
{
	expect_epoll(forbid_ring_setup, "kernel.io_uring_disabled");
	expect_epoll(forbid_ring_use, "seccomp");
}

static void taken_port_is_reported(void **state)
{
	pid_t first = rswapd.pid;

	daemon_spawn(&(struct daemon_setup){ .listen = rswapd.address });
	expect_error(1, "already in use");
	rswapd.pid = first;
}

static void killed_server_restarts_at_once_and_knows_no_session(void **state)
{
	for (int round = 0; round < 5; round++) {
		struct rswap_dial dial;

		peer_create(1, 1);
		assert_int_equal(daemon_wait(SIGKILL), 128 + SIGKILL);
		daemon_start(&(struct daemon_setup){ .listen = rswapd.address });
		dial = dial_for(RSWAP_INTENT_JOIN, 1, 1);
		assert_int_equal(dial_status(&dial), RSWAP_STATUS_NO_SESSION);
	}
}

static void stopping_is_loud_only_if_pages_are_lost(void **state)
{
	struct rswap_client client;

	assert_ok(daemon_wait(SIGINT));
	assert_int_equal(daemon_log_count("LOST"), 0);

	daemon_default_setup(state);
	client = peer_create(1, 1000);
	peer_fill(&client, 0, 256, 1);
	raw_connect();
	assert_ok(daemon_wait(SIGTERM));
	assert_int_equal(daemon_log_count("\"tester\" still has 1 MiB"), 1);
	assert_int_equal(daemon_log_count("LOST"), 1);
	raw_expect_end(client.fd);
}

static void hangup_loses_no_pages(void **state)
{
	struct rswap_client client = peer_create(1, 1);

	peer_fill(&client, 0, 1, 1);
	assert_ok(kill(rswapd.pid, SIGHUP));
	daemon_info();
	peer_expect(&client, 0, 1, 1);
}

/* A network with nothing but loopback, whose IPv6 sockets shun IPv4 by default. */
static bool enter_private_network(void)
{
	struct ifreq lo = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int fd;

	if (unshare(CLONE_NEWNET) && unshare(CLONE_NEWUSER | CLONE_NEWNET))
		return false;
	fd = socket(AF_INET, SOCK_DGRAM, 0);
	assert_ok(ioctl(fd, SIOCSIFFLAGS, &lo));
	close(fd);

	fd = open("/proc/sys/net/ipv6/bindv6only", O_WRONLY);
	return fd >= 0 && write(fd, "1", 1) == 1 && !close(fd);
}

static void ipv6_wildcard_takes_both_families(void **state)
{
	if (!enter_private_network())
		skip();
	daemon_start(&(struct daemon_setup){ .listen = "[::]" });
	assert_string_equal(rswapd.address, "[::]:7927");

	snprintf(rswapd.address, sizeof(rswapd.address), "127.0.0.1");
	assert_int_equal(daemon_info().address.family, AF_INET);
	snprintf(rswapd.address, sizeof(rswapd.address), "[::1]");
	assert_int_equal(daemon_info().address.family, AF_INET6);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		own_daemon_test(bad_command_lines_get_one_line),
		own_daemon_test(version_is_printed),
		own_daemon_test(manual_has_every_option_of_the_help),
		own_daemon_test(forbidden_io_uring_gives_way_to_epoll),
		daemon_test(taken_port_is_reported),
		daemon_test(killed_server_restarts_at_once_and_knows_no_session),
		daemon_test(stopping_is_loud_only_if_pages_are_lost),
		daemon_test(hangup_loses_no_pages),
		/* Last, because there is no way back. */
		own_daemon_test(ipv6_wildcard_takes_both_families),
	};

	return cmocka_run_group_tests_name("process", tests, NULL, NULL);
}
