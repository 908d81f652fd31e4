// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include "client.h"
#include "client_io.h"
#include "internal.h"

#define NS_PER_MS	1000000ULL

uint64_t rswap_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 * NS_PER_MS + now.tv_nsec;
}

uint64_t rswap_io_deadline(void)
{
	return rswap_now_ns() + RSWAP_CLIENT_TIMEOUT_MS * NS_PER_MS;
}

static int wait_for(int fd, short events, uint64_t deadline)
{
	struct pollfd watch = { .fd = fd, .events = events };

	for (uint64_t now = rswap_now_ns(); now < deadline; now = rswap_now_ns()) {
		int ready = poll(&watch, 1, (int)((deadline - now) / NS_PER_MS) + 1);

		if (ready > 0)
			return 0;
		if (ready < 0 && errno != EINTR)
			return -errno;
	}
	return -ETIMEDOUT;
}

static int connect_socket(int fd, const struct rswap_address *address, uint64_t deadline)
{
	struct sockaddr_storage peer;
	socklen_t len = rswap_address_to_sockaddr(address, &peer);
	int one = 1, code, ret;

	if (setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &one, sizeof(one)))
		return -errno;
	if (connect(fd, (struct sockaddr *)&peer, len) && errno != EINPROGRESS)
		return -errno;

	ret = wait_for(fd, POLLOUT, deadline);
	if (ret)
		return ret;
	len = sizeof(code);
	if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &code, &len))
		return -errno;
	return -code;
}

int rswap_io_connect(const struct rswap_address *address, uint64_t deadline)
{
	int fd = socket(address->family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int ret;

	if (fd < 0)
		return -errno;
	ret = connect_socket(fd, address, deadline);
	if (ret) {
		close(fd);
		return ret;
	}
	return fd;
}

/* After a call on @fd has failed: returns 0 once it is worth another try. */
static int wait_to_retry(int fd, short events, uint64_t deadline)
{
	if (errno == EAGAIN || errno == EINTR)
		return wait_for(fd, events, deadline);
	return errno == EPIPE ? -ECONNRESET : -errno;
}

int rswap_io_send(int fd, const void *data, size_t len, bool more, uint64_t deadline)
{
	int flags = MSG_NOSIGNAL | (more ? MSG_MORE : 0);
	int ret = 0;

	for (size_t done = 0; done < len && !ret;) {
		ssize_t sent = send(fd, (const uint8_t *)data + done, len - done, flags);

		if (sent < 0)
			ret = wait_to_retry(fd, POLLOUT, deadline);
		else
			done += sent;
	}
	return ret;
}

int rswap_io_receive(int fd, void *data, size_t len, uint64_t deadline)
{
	int ret = 0;

	for (size_t done = 0; done < len && !ret;) {
		ssize_t got = recv(fd, (uint8_t *)data + done, len - done, 0);

		if (got < 0)
			ret = wait_to_retry(fd, POLLIN, deadline);
		else if (!got)
			ret = -ECONNRESET;
		else
			done += got;
	}
	return ret;
}
