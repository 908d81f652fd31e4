// SPDX-License-Identifier: GPL-2.0
/*
 * The engine on epoll.
 *
 * A channel is either on the list, to be tried in the next round, or blocked until
 * an event puts it there. Events are edges, so a socket is registered once. A round
 * trip costs three system calls.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "engine.h"
#include "internal.h"

#define MAX_EVENTS	256

TAILQ_HEAD(channels, channel);

struct epoll {
	struct engine engine;
	struct channels due;
	int fd;
};

static struct epoll *epoll_of(struct engine *engine)
{
	return container_of(engine, struct epoll, engine);
}

static void set_result(struct channel *channel, int result)
{
	channel->result = result;
	channel->has_result = true;
}

static void start(struct engine *engine, struct channel *channel, enum engine_op op,
		  struct msghdr *msg, bool blocked)
{
	struct epoll *epoll = epoll_of(engine);
	struct epoll_event event = {
		.events = op == ENGINE_POLL ? EPOLLIN : EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET,
		.data.ptr = channel,
	};

	if (!channel->watched && epoll_ctl(epoll->fd, EPOLL_CTL_ADD, channel->fd, &event))
		set_result(channel, -errno);
	else
		channel->watched = true;

	channel->op = op;
	channel->msg = msg;
	channel->blocked = blocked && !channel->has_result;
	if (!channel->blocked)
		TAILQ_INSERT_TAIL(&epoll->due, channel, link);
}

static size_t length_of(const struct msghdr *msg)
{
	size_t len = 0;

	for (size_t i = 0; i < msg->msg_iovlen; i++)
		len += msg->msg_iov[i].iov_len;
	return len;
}

/* Leaves the channel without a result if its socket is not ready. */
static void transfer(struct channel *channel, enum engine_op op, struct msghdr *msg)
{
	ssize_t len = op == ENGINE_SEND ? sendmsg(channel->fd, msg, MSG_DONTWAIT | MSG_NOSIGNAL) :
					  recvmsg(channel->fd, msg, MSG_DONTWAIT);

	if (len >= 0 || errno != EAGAIN)
		set_result(channel, len < 0 ? -errno : (int)len);
	if (op == ENGINE_RECEIVE)
		channel->drained = len < (ssize_t)length_of(msg);
}

static void epoll_receive(struct engine *engine, struct channel *channel, struct msghdr *msg)
{
	start(engine, channel, ENGINE_RECEIVE, msg, channel->drained && !channel->ended);
}

static bool epoll_send(struct engine *engine, struct channel *channel, struct msghdr *msg,
		       bool may_chain)
{
	transfer(channel, ENGINE_SEND, msg);
	if (may_chain && channel->has_result && channel->result == (ssize_t)length_of(msg)) {
		channel->has_result = false;
		return true;
	}
	start(engine, channel, ENGINE_SEND, msg, true);
	return false;
}

static void epoll_yield(struct engine *engine, struct channel *channel)
{
	set_result(channel, 0);
	start(engine, channel, ENGINE_YIELD, NULL, false);
}

static void epoll_poll(struct engine *engine, struct channel *channel)
{
	start(engine, channel, ENGINE_POLL, NULL, true);
}

static void epoll_forget(struct engine *engine, struct channel *channel)
{
	if (channel->watched)
		epoll_ctl(epoll_of(engine)->fd, EPOLL_CTL_DEL, channel->fd, NULL);
	channel->watched = false;
	channel->drained = false;
}

static void note_event(struct epoll *epoll, struct channel *channel, uint32_t events)
{
	if (events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR))
		channel->ended = true;
	if (events & EPOLLIN)
		channel->drained = false;
	if (!channel->blocked)
		return;

	if (channel->op == ENGINE_POLL)
		set_result(channel, (int)events);
	channel->blocked = false;
	TAILQ_INSERT_TAIL(&epoll->due, channel, link);
}

/* No callback runs before all events are noted, so none of them is of a channel that has gone. */
static int epoll_collect(struct engine *engine, bool wait)
{
	struct epoll *epoll = epoll_of(engine);
	struct epoll_event events[MAX_EVENTS];
	int count = epoll_wait(epoll->fd, events, MAX_EVENTS,
			       wait && TAILQ_EMPTY(&epoll->due) ? -1 : 0);

	if (count < 0 && errno != EINTR)
		return -errno;
	for (int i = 0; i < count; i++)
		note_event(epoll, events[i].data.ptr, events[i].events);
	return !TAILQ_EMPTY(&epoll->due);
}

static void epoll_dispatch(struct engine *engine)
{
	struct epoll *epoll = epoll_of(engine);
	const struct channel *last = TAILQ_LAST(&epoll->due, channels);

	while (last) {
		struct channel *channel = TAILQ_FIRST(&epoll->due);

		if (channel == last)
			last = NULL;
		TAILQ_REMOVE(&epoll->due, channel, link);

		if (!channel->has_result)
			transfer(channel, channel->op, channel->msg);
		channel->blocked = !channel->has_result;
		channel->has_result = false;
		if (!channel->blocked)
			channel->complete(channel, channel->op, channel->result);
	}
}

static void epoll_close(struct engine *engine)
{
	close(epoll_of(engine)->fd);
	free(epoll_of(engine));
}

struct engine *epoll_open(void)
{
	struct epoll *epoll = malloc(sizeof(*epoll));

	if (!epoll)
		return NULL;
	epoll->engine = (struct engine){
		.receive = epoll_receive,
		.send = epoll_send,
		.yield = epoll_yield,
		.poll = epoll_poll,
		.forget = epoll_forget,
		.collect = epoll_collect,
		.dispatch = epoll_dispatch,
		.close = epoll_close,
	};
	TAILQ_INIT(&epoll->due);
	epoll->fd = epoll_create1(EPOLL_CLOEXEC);
	if (epoll->fd >= 0)
		return &epoll->engine;
	free(epoll);
	return NULL;
}
