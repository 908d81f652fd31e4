/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_SERVER_COMMON_H
#define SELFTESTS_SERVER_COMMON_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "internal.h"
#include "wire/client.h"
#include "wire/client_io.h"
#include "wire/handshake.h"

#define PAGE	((size_t)RSWAP_PAGE_SIZE)
#define MIB	((size_t)1 << 20)

#define assert_ok(call)	assert_int_equal(call, 0)

/* The sequence follows from RSWAP_SEED, which the first call prints. */
uint64_t random_below(uint64_t limit);
void random_fill(void *data, size_t len);

/* Adds random extents within @session_pages, until @head has @pages pages or is full. */
void random_extents(struct rswap_head *head, uint32_t pages, uint32_t session_pages);

bool is_filled(const void *data, size_t len, uint8_t value);

/* For a loop that polls: naps, and fails the test once @start_ns is long past. */
void keep_waiting(uint64_t start_ns);

#endif /* SELFTESTS_SERVER_COMMON_H */
