// SPDX-License-Identifier: GPL-2.0
/*
 * The threads that serve lanes, each with a loop of its own.
 */
#include <errno.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "internal.h"
#include "log.h"
#include "server.h"

struct start {
	struct worker *worker;
	bool may_poll;
	sem_t done;
	int uring_error;
	int ret;
};

unsigned int workers_wanted(unsigned int most)
{
	cpu_set_t cpus;

	/* It fails only for more CPUs than the set holds. */
	if (sched_getaffinity(0, sizeof(cpus), &cpus))
		return most;
	return (unsigned int)CPU_COUNT(&cpus) < most ? (unsigned int)CPU_COUNT(&cpus) : most;
}

/* A ring belongs to the thread that makes it. */
static int open_loop(struct start *start)
{
	struct engine *engine = uring_open();

	if (!engine) {
		start->uring_error = errno;
		engine = epoll_open();
	}
	return engine ? loop_open(&start->worker->loop, engine, start->may_poll) : -errno;
}

static void *work(void *arg)
{
	struct start *start = arg;
	struct worker *worker = start->worker;
	int ret = open_loop(start);

	prctl(PR_SET_NAME, "rswapd-lanes");
	start->ret = ret;
	sem_post(&start->done);
	if (ret)
		return NULL;

	while (!worker->stopping) {
		ret = loop_round(&worker->loop, true);
		if (ret < 0) {
			log_line("cannot wait for I/O: %s", strerror(-ret));
			_exit(EXIT_FAILURE);
		}
	}
	loop_close(&worker->loop);
	return NULL;
}

static int start_worker(struct server *server, struct worker *worker)
{
	struct start start = { .worker = worker, .may_poll = server->may_poll };
	int code;

	sem_init(&start.done, 0, 0);
	code = pthread_create(&worker->thread, NULL, work, &start);
	if (code)
		return -code;
	while (sem_wait(&start.done))
		;
	if (start.ret)
		pthread_join(worker->thread, NULL);
	server->uring_error = server->uring_error ?: start.uring_error;
	return start.ret;
}

int workers_start(struct server *server, unsigned int count, struct rswap_error *err)
{
	for (; server->nr_workers < count; server->nr_workers++) {
		int ret = start_worker(server, &server->workers[server->nr_workers]);

		if (ret) {
			workers_stop(server);
			return rswap_fail(err, -ret, "cannot start %u threads: %s; %s", count,
					  strerror(-ret),
					  "lower --threads, or check 'ulimit -u' and 'ulimit -n'");
		}
	}
	return 0;
}

static void stop(struct errand *errand)
{
	container_of(errand, struct worker, stop)->stopping = true;
}

void workers_stop(struct server *server)
{
	for (unsigned int i = 0; i < server->nr_workers; i++) {
		struct worker *worker = &server->workers[i];

		worker->stop.run = stop;
		loop_post(&worker->loop, &worker->stop);
		pthread_join(worker->thread, NULL);
	}
}
