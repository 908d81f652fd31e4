// SPDX-License-Identifier: GPL-2.0
/*
 * The workers: how many there are, who gets their time, and lanes that race.
 */
#include <glob.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/epoll.h>

#include "../../userspace-server/share.h"
#include "peer.h"

#define FLOOD_LANES	40
#define MAX_WORKERS	8

struct thread {
	char state;
	unsigned long long run_ns;
};

static char *read_thread_file(const char *folder, const char *name, char text[256])
{
	FILE *file;

	snprintf(text, 256, "%s/%s", folder, name);
	file = fopen(text, "re");
	assert_non_null(file);
	assert_non_null(fgets(text, 256, file));
	fclose(file);
	return text;
}

static size_t look_at_workers(struct thread threads[MAX_WORKERS])
{
	char text[256];
	size_t count = 0;
	glob_t tasks;

	snprintf(text, sizeof(text), "/proc/%d/task/*", rswapd.pid);
	assert_ok(glob(text, 0, NULL, &tasks));
	for (char **task = tasks.gl_pathv; *task; task++) {
		if (!strstr(read_thread_file(*task, "stat", text), "(rswapd-lanes)"))
			continue;
		assert_true(count < MAX_WORKERS);
		threads[count].state = strchr(text, ')')[2];
		threads[count++].run_ns = strtoull(read_thread_file(*task, "schedstat", text), NULL,
						   10);
	}
	globfree(&tasks);
	return count;
}

static void keep_to_one_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
}

static size_t workers_with(const char *option, void (*in_child)(void))
{
	struct thread threads[MAX_WORKERS];
	size_t count;

	daemon_start(&(struct daemon_setup){ .option = option, .in_child = in_child });
	count = look_at_workers(threads);
	assert_ok(daemon_wait(SIGTERM));
	return count;
}

static void each_cpu_has_a_worker_up_to_the_setting(void **state)
{
	cpu_set_t cpus;

	assert_ok(sched_getaffinity(0, sizeof(cpus), &cpus));
	assert_int_equal(workers_with(NULL, NULL),
			 CPU_COUNT(&cpus) < MAX_WORKERS ? CPU_COUNT(&cpus) : MAX_WORKERS);
	assert_int_equal(workers_with("--threads=1", NULL), 1);
	assert_int_equal(workers_with("--threads=256", keep_to_one_cpu), 1);
}

/* A worker that has no lane never wakes. */
static void one_client_uses_every_worker(void **state)
{
	struct thread before[MAX_WORKERS], after[MAX_WORKERS];
	size_t count = look_at_workers(before);

	peer_create(1, DAEMON_PAGES);
	for (uint32_t lane = 1; lane <= count; lane++) {
		struct rswap_client client = peer_join(1, DAEMON_PAGES, lane, 1);

		peer_fill(&client, 0, 8192, 1);
	}
	look_at_workers(after);
	for (size_t i = 0; i < count; i++)
		assert_true(after[i].run_ns - before[i].run_ns > 1000000);
}

static void await_sleep(void)
{
	struct thread threads[MAX_WORKERS];
	uint64_t start = rswap_now_ns();

	for (size_t i = 0; i < look_at_workers(threads); i += threads[i].state == 'S')
		keep_waiting(start);
}

static void polling_ends_with_the_requests(void **state)
{
	struct rswap_client client = peer_create(1, 1);

	for (int i = 0; i < 2000; i++)
		peer_expect(&client, 0, 1, 0);
	await_sleep();
}

static void send_watched(int watcher, int fd, enum rswap_op op, uint32_t mark)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLONESHOT, .data.u32 = mark };
	struct stream stream = { };

	assert_ok(epoll_ctl(watcher, EPOLL_CTL_ADD, fd, &event));
	stream_add_request(&stream, op, 0, 0, 8, 1);
	raw_send(fd, stream.bytes, stream.len);
	stream_clear(&stream);
}

/* The last to ask has a lane on each worker. epoll tells in which order the replies came. */
static void expect_flood_to_yield(uint32_t session)
{
	struct rswap_client flood[FLOOD_LANES] = { peer_create(1, 8) }, late[2];
	int watcher = epoll_create1(EPOLL_CLOEXEC), ahead = -1;
	struct epoll_event event;

	if (session != 1)
		peer_create(session, 8);
	for (uint32_t lane = 1; lane < FLOOD_LANES; lane++)
		flood[lane] = peer_join(1, 8, lane, 1);
	for (uint32_t i = 0; i < ARRAY_SIZE(late); i++) {
		late[i] = peer_join(session, 8, FLOOD_LANES + i, 1);
		peer_expect(&late[i], 0, 1, 0);
	}

	daemon_freeze();
	for (uint32_t lane = 0; lane < FLOOD_LANES; lane++)
		send_watched(watcher, flood[lane].fd, RSWAP_OP_WRITE, false);
	for (uint32_t i = 0; i < ARRAY_SIZE(late); i++)
		send_watched(watcher, late[i].fd, RSWAP_OP_READ, true);
	daemon_thaw();

	for (int i = 0; i < FLOOD_LANES + 2; i++) {
		assert_int_equal(epoll_wait(watcher, &event, 1, RSWAP_CLIENT_TIMEOUT_MS), 1);
		if (event.data.u32 && ahead < 0)
			ahead = i;
	}
	assert_in_range(ahead, 0, FLOOD_LANES / 2);
}

static int start_two_workers(void **state)
{
	daemon_start(&(struct daemon_setup){ .option = "--threads=2" });
	return 0;
}

static void flood_does_not_go_before_another_client(void **state)
{
	expect_flood_to_yield(2);
}

static void flood_does_not_go_before_its_own_faults(void **state)
{
	expect_flood_to_yield(1);
}

/* They ask in the same order in each round, and there is a turn for only one. */
static void no_lane_starves(void **state)
{
	struct ticket tickets[5] = { };
	int turns[ARRAY_SIZE(tickets)] = { };
	struct share share = { };

	for (uint64_t round = 1; round <= 100 * ARRAY_SIZE(tickets); round++) {
		for (size_t i = 0; i < ARRAY_SIZE(tickets); i++)
			turns[i] += share_admits(&share, &tickets[i], round, ROUND_BULK_TURNS);
	}
	for (size_t i = 0; i < ARRAY_SIZE(tickets); i++)
		assert_in_range(turns[i], 80, 170);
}

#define RACERS		4
#define RACER_PAGES	64
#define RACE_NS		3000000000ULL

struct racer {
	pthread_t thread;
	uint32_t lane;
	uint64_t generation;
	unsigned int seed;
	unsigned int rounds;
	bool wrong;
};

/* A write that lingers on the old connection must not land after the redial's. */
static bool race_once(struct racer *racer, uint8_t *data)
{
	struct rswap_dial dial = dial_for(RSWAP_INTENT_JOIN, 1, RACERS * RACER_PAGES);
	const uint32_t first = racer->lane * RACER_PAGES;
	const uint32_t count = 1 + rand_r(&racer->seed) % RACER_PAGES;
	const uint8_t value = 1 + rand_r(&racer->seed) % 254;
	struct rswap_client old, new = { .fd = -1 };
	struct rswap_head head;
	bool done;

	dial.lane = racer->lane;
	dial.generation = ++racer->generation;
	if (rswap_client_open(&old, rswapd.address, &dial, NULL))
		return false;
	rswap_head_init(&head, RSWAP_OP_WRITE, 0);
	rswap_head_add(&head, first, count);
	memset(data, 0xff, count * PAGE);
	rswap_client_send(&old, &head, data, NULL);

	dial.generation = ++racer->generation;
	memset(data, value, count * PAGE);
	done = !rswap_client_open(&new, rswapd.address, &dial, NULL) &&
	       !rswap_client_write(&new, first, count, data, NULL) &&
	       !rswap_client_read(&new, first, count, data, NULL);
	racer->wrong |= done && !is_filled(data, count * PAGE, value);
	if (done)
		rswap_client_free(&new, first, count, NULL);
	rswap_client_close(&old);
	rswap_client_close(&new);
	return done;
}

static void *race(void *arg)
{
	uint8_t *data = malloc(RACER_PAGES * PAGE);
	struct racer *racer = arg;

	for (uint64_t start = rswap_now_ns(); rswap_now_ns() - start < RACE_NS || !racer->rounds;)
		racer->rounds += race_once(racer, data);
	free(data);
	return NULL;
}

/* The lanes hand cells to each other all the time, while resizes cut them off and trim. */
static void racing_lanes_keep_their_pages(void **state)
{
	struct rswap_dial resize = dial_for(RSWAP_INTENT_RESIZE, 1, 0);
	struct racer racers[RACERS];

	peer_create(1, RACERS * RACER_PAGES);
	for (uint32_t i = 0; i < RACERS; i++) {
		racers[i] = (struct racer){ .lane = i, .generation = 1 };
		racers[i].seed = random_below(UINT32_MAX);
		assert_ok(pthread_create(&racers[i].thread, NULL, race, &racers[i]));
	}
	for (; resize.generation < 50; resize.generation++) {
		resize.pages = RACERS * RACER_PAGES + random_below(2) * random_below(10000);
		assert_int_equal(dial_status(&resize), RSWAP_STATUS_OK);
		assert_true(daemon_info().used_bytes <= RACERS * RACER_PAGES * PAGE);
		usleep(random_below(40000));
	}
	for (uint32_t i = 0; i < RACERS; i++) {
		pthread_join(racers[i].thread, NULL);
		assert_false(racers[i].wrong);
	}
}

#define two_workers_test(test) \
	cmocka_unit_test_setup_teardown(test, start_two_workers, daemon_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		own_daemon_test(each_cpu_has_a_worker_up_to_the_setting),
		daemon_test(one_client_uses_every_worker),
		daemon_test(polling_ends_with_the_requests),
		two_workers_test(flood_does_not_go_before_another_client),
		two_workers_test(flood_does_not_go_before_its_own_faults),
		cmocka_unit_test(no_lane_starves),
		daemon_test(racing_lanes_keep_their_pages),
	};

	return cmocka_run_group_tests_name("threads", tests, NULL, NULL);
}
