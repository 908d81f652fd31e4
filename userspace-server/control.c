// SPDX-License-Identifier: GPL-2.0
/*
 * The control loop: the listener, signals, the clock, and connections that are no lanes.
 *
 * It is on epoll, because a ring is torn down some time after its process has died: one
 * that held the listener would keep the port from a server that is restarted at once.
 */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "conn.h"
#include "log.h"

static int watch(const struct server *server, int op, int fd, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.fd = fd };

	return epoll_ctl(server->events.fd, op, fd, &event);
}

static int open_events(struct server *server)
{
	const struct itimerspec each_second = { .it_interval.tv_sec = 1, .it_value.tv_sec = 1 };
	sigset_t stop;

	/* Neither a closed terminal nor a closed log is worth the clients' pages. */
	signal(SIGHUP, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&stop);
	sigaddset(&stop, SIGINT);
	sigaddset(&stop, SIGTERM);
	sigprocmask(SIG_BLOCK, &stop, NULL);

	server->signal_fd = signalfd(-1, &stop, SFD_NONBLOCK | SFD_CLOEXEC);
	server->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	server->events.fd = epoll_create1(EPOLL_CLOEXEC);
	if (server->signal_fd < 0 || server->timer_fd < 0 || server->events.fd < 0 ||
	    timerfd_settime(server->timer_fd, 0, &each_second, NULL) ||
	    watch(server, EPOLL_CTL_ADD, server->signal_fd, EPOLLIN) ||
	    watch(server, EPOLL_CTL_ADD, server->timer_fd, EPOLLIN) ||
	    watch(server, EPOLL_CTL_ADD, server->listen_fd, EPOLLIN))
		return -errno;
	return 0;
}

static void handle_events(struct channel *channel, enum engine_op op, int result);

int control_open(struct server *server, struct rswap_error *err)
{
	struct engine *engine = epoll_open();
	int ret = engine ? loop_open(&server->control, engine, false) : -errno;

	if (!ret) {
		ret = open_events(server);
		if (ret)
			control_close(server);
	}
	if (ret)
		return rswap_fail(err, -ret, "cannot set up the event loop: %s; check 'ulimit -n'",
				  strerror(-ret));

	server->events.complete = handle_events;
	server->control.engine->poll(server->control.engine, &server->events);
	TAILQ_INIT(&server->conns);
	TAILQ_INIT(&server->strangers);
	STAILQ_INIT(&server->waiting);
	STAILQ_INIT(&server->dying);
	server->started_s = loop_now_s();
	return 0;
}

void control_close(struct server *server)
{
	loop_close(&server->control);
	close(server->events.fd);
	close(server->timer_fd);
	close(server->signal_fd);
}

static void pause_accepting(struct server *server, bool pause)
{
	if (server->accept_paused != pause &&
	    !watch(server, EPOLL_CTL_MOD, server->listen_fd, pause ? 0 : EPOLLIN))
		server->accept_paused = pause;
}

static void tick(struct server *server)
{
	uint64_t ticks, now = loop_now_s();
	struct conn *oldest;

	if (read(server->timer_fd, &ticks, sizeof(ticks)) < 0)
		return;

	while ((oldest = TAILQ_FIRST(&server->strangers)) &&
	       now - oldest->opened_s > HANDSHAKE_SECONDS) {
		conn_reject(oldest, "did not finish", "the handshake in time");
		conn_cut(oldest);
	}
	reaper_tick(server);
	pause_accepting(server, false);
	log_tick();
}

static void stop(struct server *server)
{
	struct conn *conn;

	server->stopping = true;
	TAILQ_FOREACH(conn, &server->conns, link)
		conn_cut(conn);
}

static void handle_events(struct channel *channel, enum engine_op op, int result)
{
	struct server *server = container_of(channel, struct server, events);
	struct epoll_event events[3];
	int count = epoll_wait(server->events.fd, events, ARRAY_SIZE(events), 0);

	for (int i = 0; i < count; i++) {
		if (events[i].data.fd == server->signal_fd) {
			stop(server);
			return;
		}
		if (events[i].data.fd == server->timer_fd)
			tick(server);
		else if (!listener_accept(server))
			pause_accepting(server, true);
	}
	server->control.engine->poll(server->control.engine, channel);
}

int control_round(struct server *server, bool wait)
{
	const uint64_t released = server->nr_released;
	bool busy = reaper_step(server);
	int ret;

	busy |= conn_resume_waiting(server) || server->nr_released != released;
	ret = loop_round(&server->control, wait && !busy);
	return ret ?: busy;
}

int control_run(struct server *server, struct rswap_error *err)
{
	while (!server->stopping || server->nr_conns) {
		int ret = control_round(server, true);

		if (ret < 0)
			return rswap_fail(err, -ret, "cannot wait for I/O: %s", strerror(-ret));
	}
	return 0;
}
