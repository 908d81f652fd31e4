/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Whole transfers on a non-blocking socket. Each returns 0 or a negative errno:
 * ETIMEDOUT at @deadline, ECONNRESET if the peer has closed.
 */
#ifndef RSWAP_LIB_CLIENT_IO_H
#define RSWAP_LIB_CLIENT_IO_H

#include "librswap.h"

/* The monotonic clock, which deadlines are on. */
uint64_t rswap_now_ns(void);
/* RSWAP_CLIENT_TIMEOUT_MS from now. */
uint64_t rswap_io_deadline(void);

/* Returns the socket. */
int rswap_io_connect(const struct rswap_address *address, uint64_t deadline);
/* @more: the rest of the message follows at once. */
int rswap_io_send(int fd, const void *data, size_t len, bool more, uint64_t deadline);
int rswap_io_receive(int fd, void *data, size_t len, uint64_t deadline);

#endif /* RSWAP_LIB_CLIENT_IO_H */
