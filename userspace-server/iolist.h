/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pieces of memory that one sendmsg or recvmsg moves.
 */
#ifndef RSWAPD_IOLIST_H
#define RSWAPD_IOLIST_H

#include <stdint.h>
#include <sys/socket.h>

#define IOLIST_MAX	512

struct iolist {
	struct msghdr msg;
	size_t bytes;
	struct iovec iov[IOLIST_MAX];
};

static inline void iolist_reset(struct iolist *list)
{
	list->msg = (struct msghdr){ .msg_iov = list->iov };
	list->bytes = 0;
}

/* The caller keeps within IOLIST_MAX. Neighbours in memory become one piece. */
static inline void iolist_add(struct iolist *list, const void *start, size_t len)
{
	struct iovec *next = list->msg.msg_iov + list->msg.msg_iovlen;

	list->bytes += len;
	if (list->msg.msg_iovlen && (uint8_t *)next[-1].iov_base + next[-1].iov_len == start) {
		next[-1].iov_len += len;
		return;
	}
	*next = (struct iovec){ .iov_base = (void *)start, .iov_len = len };
	list->msg.msg_iovlen++;
}

/* Drops the first @len bytes, which are fewer than all. */
static inline void iolist_advance(struct iolist *list, size_t len)
{
	struct msghdr *msg = &list->msg;

	list->bytes -= len;
	for (; len >= msg->msg_iov->iov_len; msg->msg_iov++, msg->msg_iovlen--)
		len -= msg->msg_iov->iov_len;
	msg->msg_iov->iov_base = (uint8_t *)msg->msg_iov->iov_base + len;
	msg->msg_iov->iov_len -= len;
}

#endif /* RSWAPD_IOLIST_H */
