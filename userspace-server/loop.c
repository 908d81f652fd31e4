// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "internal.h"
#include "loop.h"
#include "wire/client_io.h"

#define NS_PER_S	1000000000ULL
#define POLL_NS		50000

uint64_t loop_now_s(void)
{
	return rswap_now_ns() / NS_PER_S;
}

void loop_post(struct loop *loop, struct errand *errand)
{
	pthread_mutex_lock(&loop->lock);
	STAILQ_INSERT_TAIL(&loop->errands, errand, link);
	/* Under the lock, as the errand may be the one that closes the loop. */
	eventfd_write(loop->bell.fd, 1);
	pthread_mutex_unlock(&loop->lock);
}

static void run_errand(struct channel *channel, enum engine_op op, int result)
{
	struct loop *loop = container_of(channel, struct loop, bell);
	struct errand *errand;
	eventfd_t one;

	if (!eventfd_read(channel->fd, &one)) {
		pthread_mutex_lock(&loop->lock);
		errand = STAILQ_FIRST(&loop->errands);
		STAILQ_REMOVE_HEAD(&loop->errands, link);
		pthread_mutex_unlock(&loop->lock);
		errand->run(errand);
	}
	loop->engine->poll(loop->engine, channel);
}

int loop_open(struct loop *loop, struct engine *engine, bool may_poll)
{
	int ret;

	*loop = (struct loop){
		.engine = engine,
		.may_poll = may_poll,
		.bell.fd = eventfd(0, EFD_SEMAPHORE | EFD_NONBLOCK | EFD_CLOEXEC),
		.bell.complete = run_errand,
		.lock = PTHREAD_MUTEX_INITIALIZER,
	};
	if (loop->bell.fd < 0) {
		ret = -errno;
		engine->close(engine);
		return ret;
	}
	STAILQ_INIT(&loop->errands);
	engine->poll(engine, &loop->bell);
	return 0;
}

void loop_close(struct loop *loop)
{
	loop->engine->close(loop->engine);
	close(loop->bell.fd);
}

/* Waking up takes about as long as a page on a fast link. So a short wait is not slept. */
static int await_completion(struct loop *loop)
{
	struct engine *engine = loop->engine;
	const uint64_t start = rswap_now_ns();
	int ret;

	while (loop->polls && rswap_now_ns() - start < POLL_NS) {
		ret = engine->collect(engine, false);
		if (ret)
			return ret;
	}
	ret = engine->collect(engine, true);
	loop->polls = rswap_now_ns() - start < POLL_NS;
	return ret;
}

int loop_round(struct loop *loop, bool wait)
{
	struct engine *engine = loop->engine;
	int ret = wait && loop->may_poll ? await_completion(loop) : engine->collect(engine, wait);

	if (ret < 0)
		return ret;
	loop->round++;
	engine->dispatch(engine);
	return ret;
}
