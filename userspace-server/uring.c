// SPDX-License-Identifier: GPL-2.0
/*
 * The engine on io_uring.
 *
 * Where the kernel allows it, a send and a receive form a chain that posts one
 * completion: the send's if that fails, and otherwise the receive's. A round trip
 * then costs a single system call.
 */
#include <assert.h>
#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <stdlib.h>

#include "engine.h"
#include "internal.h"

/* Small, as recent kernels count the ring against RLIMIT_MEMLOCK. No completion is lost. */
#define SQ_ENTRIES	128
#define CQ_ENTRIES	1024

/* What one callback may take. */
#define SPARE_SQES	2

/* Without these it drops completions, or takes a thread for each socket that waits. */
#define NEEDED_FEATURES	(IORING_FEAT_NODROP | IORING_FEAT_FAST_POLL)

/* A ring that has them all also sends all of a message before it goes on in a chain. */
#define MODERN_FLAGS \
	(IORING_SETUP_SUBMIT_ALL | IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN)

/* The operation rides in the low bits of the channel's address. */
#define OP_MASK		7
static_assert(__alignof__(struct channel) > OP_MASK, "the address has no bits to spare");

struct uring {
	struct engine engine;
	struct io_uring ring;
};

static struct io_uring *ring_of(struct engine *engine)
{
	return &container_of(engine, struct uring, engine)->ring;
}

static void label(struct io_uring_sqe *sqe, struct channel *channel, enum engine_op op)
{
	io_uring_sqe_set_data(sqe, (uint8_t *)channel + op);
}

static void uring_receive(struct engine *engine, struct channel *channel, struct msghdr *msg)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring_of(engine));

	if (msg->msg_iovlen == 1)
		io_uring_prep_recv(sqe, channel->fd, msg->msg_iov->iov_base, msg->msg_iov->iov_len,
				   0);
	else
		io_uring_prep_recvmsg(sqe, channel->fd, msg, 0);
	label(sqe, channel, ENGINE_RECEIVE);
}

static bool uring_send(struct engine *engine, struct channel *channel, struct msghdr *msg,
		       bool may_chain)
{
	const bool chains = may_chain && (ring_of(engine)->flags & MODERN_FLAGS) == MODERN_FLAGS;
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring_of(engine));

	io_uring_prep_sendmsg(sqe, channel->fd, msg, MSG_NOSIGNAL | MSG_WAITALL);
	label(sqe, channel, chains ? ENGINE_CHAINED_SEND : ENGINE_SEND);
	if (chains)
		io_uring_sqe_set_flags(sqe, IOSQE_IO_LINK | IOSQE_CQE_SKIP_SUCCESS);
	return chains;
}

static void uring_yield(struct engine *engine, struct channel *channel)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring_of(engine));

	io_uring_prep_nop(sqe);
	label(sqe, channel, ENGINE_YIELD);
}

static void uring_poll(struct engine *engine, struct channel *channel)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring_of(engine));

	io_uring_prep_poll_add(sqe, channel->fd, POLLIN);
	label(sqe, channel, ENGINE_POLL);
}

static void uring_forget(struct engine *engine, struct channel *channel)
{
}

static int uring_collect(struct engine *engine, bool wait)
{
	struct io_uring *ring = ring_of(engine);
	int ret = wait ? io_uring_submit_and_wait(ring, 1) : io_uring_submit_and_get_events(ring);

	if (ret < 0 && ret != -EINTR && ret != -EAGAIN && ret != -EBUSY)
		return ret;
	return io_uring_cq_ready(ring) > 0;
}

static void uring_dispatch(struct engine *engine)
{
	struct io_uring *ring = ring_of(engine);
	struct io_uring_cqe *cqe;

	while (io_uring_sq_space_left(ring) >= SPARE_SQES && !io_uring_peek_cqe(ring, &cqe)) {
		uint8_t *data = io_uring_cqe_get_data(cqe);
		enum engine_op op = (uintptr_t)data & OP_MASK;
		struct channel *channel = (struct channel *)(data - op);
		int result = cqe->res;

		io_uring_cqe_seen(ring, cqe);
		channel->complete(channel, op, result);
	}
}

static void uring_close(struct engine *engine)
{
	io_uring_queue_exit(ring_of(engine));
	free(container_of(engine, struct uring, engine));
}

static int init_ring(struct io_uring *ring, unsigned int flags)
{
	struct io_uring_params params = {
		.flags = flags | IORING_SETUP_CQSIZE,
		.cq_entries = CQ_ENTRIES,
	};

	return io_uring_queue_init_params(SQ_ENTRIES, ring, &params);
}

static int open_ring(struct io_uring *ring)
{
	int ret = init_ring(ring, MODERN_FLAGS);

	if (ret == -EINVAL)
		ret = init_ring(ring, 0);
	if (ret)
		return ret;

	/* A filter may allow the ring and forbid its use. */
	ret = (ring->features & NEEDED_FEATURES) == NEEDED_FEATURES ? io_uring_get_events(ring) :
								      -EOPNOTSUPP;
	if (ret < 0)
		io_uring_queue_exit(ring);
	return ret;
}

struct engine *uring_open(void)
{
	struct uring *uring = malloc(sizeof(*uring));
	int ret = uring ? open_ring(&uring->ring) : -ENOMEM;

	if (ret < 0) {
		free(uring);
		errno = -ret;
		return NULL;
	}
	uring->engine = (struct engine){
		.receive = uring_receive,
		.send = uring_send,
		.yield = uring_yield,
		.poll = uring_poll,
		.forget = uring_forget,
		.collect = uring_collect,
		.dispatch = uring_dispatch,
		.close = uring_close,
	};
	return &uring->engine;
}
