// SPDX-License-Identifier: GPL-2.0
/*
 * What the server does with RAM. These run the plain program, as a sanitizer
 * has a use of memory all its own.
 */
#include <linux/capability.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "peer.h"
#include "util/kernel_abi.h"

#define PAGES		8192
#define PAGES_KIB	(PAGES * 4L)
#define SLACK_KIB	1024

static void start_plain(void (*in_child)(void))
{
	daemon_start(&(struct daemon_setup){ .program = PLAIN_RSWAPD, .in_child = in_child });
}

static void expect_growth(long base, long kib)
{
	assert_in_range(labs(daemon_status("RssAnon:") - base - kib), 0, SLACK_KIB);
}

/* The RAM of freed pages is kept for the next writes, for two seconds at most. */
static void await_growth(long base, long kib)
{
	uint64_t start = rswap_now_ns();

	while (daemon_status("RssAnon:") > base + kib + SLACK_KIB)
		keep_waiting(start);
	expect_growth(base, kib);
}

static void check_resident_size(void)
{
	struct rswap_client client = peer_create(1, DAEMON_PAGES);
	long base = daemon_status("RssAnon:");

	assert_true(base < 4096);
	peer_expect(&client, 0, PAGES, 0);
	expect_growth(base, 0);

	/* Huge pages would turn these into 256 MiB. */
	for (uint32_t page = 0; page < DAEMON_PAGES; page += 2048)
		peer_fill(&client, page, 1, 1);
	expect_growth(base, 0);

	peer_fill(&client, 0, PAGES, 1);
	expect_growth(base, PAGES_KIB);
	assert_ok(rswap_client_free(&client, 1, PAGES / 2, NULL));
	await_growth(base, PAGES_KIB / 2);
	peer_expect(&client, 0, 1, 1);
	peer_expect(&client, 1, PAGES / 2, 0);
	peer_expect(&client, PAGES / 2 + 1, PAGES / 2 - 1, 1);
	assert_ok(rswap_client_free(&client, 0, RSWAP_MAX_FREE_PAGES, NULL));
	await_growth(base, 0);

	peer_fill(&client, DAEMON_PAGES - PAGES, PAGES, 1);
	peer_release(1);
	expect_growth(base, 0);
}

static void ram_is_taken_by_writes_and_given_back(void **state)
{
	start_plain(NULL);
	check_resident_size();
}

/* Its last pages were written first, so those that stay lie at the far end of its memory. */
static void session_that_shrinks_keeps_no_more_than_its_size(void **state)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_RESIZE, 1, PAGES / 4);
	struct rswap_client client;
	long base, mapped;

	start_plain(NULL);
	client = peer_create(1, PAGES);
	base = daemon_status("RssAnon:");
	mapped = daemon_status("VmSize:");
	for (uint32_t part = 4; part; part--)
		peer_fill(&client, (part - 1) * PAGES / 4, PAGES / 4, part);

	assert_int_equal(dial_status(&dial), RSWAP_STATUS_OK);
	expect_growth(base, PAGES_KIB / 4);
	assert_true(daemon_status("VmSize:") <= mapped - PAGES_KIB * 3 / 4 + SLACK_KIB);
	client = peer_join(1, PAGES / 4, 0, 2);
	peer_expect(&client, 0, PAGES / 4, 1);
}

static void forget_dontneed_locked(void)
{
	child_forbid(SYS_madvise, MADV_DONTNEED_LOCKED, EINVAL);
}

static void ram_is_given_back_on_kernels_before_5_18(void **state)
{
	struct rswap_client client;
	long locked, base;

	start_plain(forget_dontneed_locked);
	check_resident_size();

	client = peer_create(1, PAGES);
	base = daemon_status("RssAnon:");
	peer_fill(&client, 0, PAGES, 1);
	locked = daemon_status("VmLck:");
	assert_ok(rswap_client_free(&client, 0, PAGES, NULL));
	await_growth(base, 0);
	for (uint64_t start = rswap_now_ns(); daemon_status("VmLck:") <= locked - SLACK_KIB;)
		keep_waiting(start);
}

static void forbid_locking(void)
{
	/* This fails only where there is no such capability to lose. */
	prctl(PR_CAPBSET_DROP, CAP_IPC_LOCK);
	child_limit(RLIMIT_MEMLOCK, MIB, MIB);
}

static void forbidden_locking_gives_one_warning(void **state)
{
	start_plain(forbid_locking);
	assert_false(daemon_info().locked);
	check_resident_size();
	assert_int_equal(daemon_log_count("warning"), 1);
	assert_int_equal(daemon_log_count("ulimit -l"), 1);
}

static bool mapping_holds(FILE *memory, size_t start, size_t end, const void *secret)
{
	uint8_t *copy = malloc(end - start);
	ssize_t len = pread(fileno(memory), copy, end - start, (off_t)start);
	bool found = len > 0 && memmem(copy, len, secret, RSWAP_KEY_LEN / 2);

	free(copy);
	return found;
}

/* Checks that every mapping with the start of @secret in it has @flag, and that there is one. */
static void expect_only_under(const void *secret, const char *flag)
{
	FILE *smaps = daemon_proc_open("smaps"), *memory = daemon_proc_open("mem");
	size_t start = 0, end = 0;
	bool found = false;
	char line[512];

	while (fgets(line, sizeof(line), smaps)) {
		char *rest;
		size_t number = strtoul(line, &rest, 16);

		if (*rest == '-') {
			start = number;
			end = strtoul(rest + 1, NULL, 16);
		} else if (!strncmp(line, "VmFlags:", 8) && strstr(line, " wr") &&
			   mapping_holds(memory, start, end, secret)) {
			if (!strstr(line, flag))
				fail_msg("%zx has no%s in %s", start, flag, line);
			found = true;
		}
	}
	fclose(smaps);
	fclose(memory);
	assert_true(found);
}

static void expect_secrets_under(const char *flag)
{
	struct rswap_client client = peer_create(1, PAGES);
	uint8_t page[PAGE];

	memset(page, 0xa7, sizeof(page));
	peer_fill(&client, 0, 1, page[0]);
	peer_fill(&client, 1, 100, page[0]);
	peer_expect(&client, 0, 101, page[0]);
	assert_ok(rswap_client_free(&client, 0, 1, NULL));

	expect_only_under(page, flag);
	expect_only_under(rswapd.key, flag);
}

static void pages_and_key_stay_out_of_core_dumps(void **state)
{
	start_plain(NULL);
	expect_secrets_under(" dd");
}

static void pages_and_key_are_locked(void **state)
{
	start_plain(NULL);
	if (daemon_log_count("cannot lock"))
		skip();
	assert_true(daemon_info().locked);
	expect_secrets_under(" lo");
}

static void connections_and_sessions_leave_nothing_behind(void **state)
{
	uint64_t start = rswap_now_ns();
	long mapped, fd_slots;

	start_plain(NULL);
	peer_create(0, 1);
	mapped = daemon_status("VmSize:");
	fd_slots = daemon_status("FDSize:");
	for (uint32_t session = 1; session < 300; session++) {
		struct rswap_client client = peer_create(session, PAGES);

		peer_fill(&client, 0, 1, 1);
		peer_release(session);
		rswap_client_close(&client);
	}
	while (daemon_status("VmSize:") > mapped)
		keep_waiting(start);
	assert_int_equal(daemon_status("FDSize:"), fd_slots);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		own_daemon_test(ram_is_taken_by_writes_and_given_back),
		own_daemon_test(session_that_shrinks_keeps_no_more_than_its_size),
		own_daemon_test(ram_is_given_back_on_kernels_before_5_18),
		own_daemon_test(forbidden_locking_gives_one_warning),
		own_daemon_test(pages_and_key_stay_out_of_core_dumps),
		own_daemon_test(pages_and_key_are_locked),
		own_daemon_test(connections_and_sessions_leave_nothing_behind),
	};

	return cmocka_run_group_tests_name("memory", tests, NULL, NULL);
}
