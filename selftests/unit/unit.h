/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_UNIT_H
#define RSWAP_UNIT_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "internal.h"

#define PROPERTY_ROUNDS	20000

/* Seeds from $RSWAP_SEED and prints it. Each test starts afresh, so it can be rerun alone. */
int random_setup(void **state);
#define property_test(test)	cmocka_unit_test_setup(test, random_setup)

uint64_t random_u64(void);
uint64_t random_below(uint64_t limit);

/* Of any magnitude: small numbers are as likely as large ones. */
uint64_t random_magnitude(void);

/* Up to @size - 1 characters from @alphabet, or any bytes if that is NULL. */
void random_text(char *text, size_t size, const char *alphabet);

/* Checks that a call failed with @code, and that its message is one line with @words. */
void assert_failure(int ret, const struct rswap_error *err, int code, const char *words);

/* A folder for one test. The functions below take paths inside it. */
extern char scratch[];
int scratch_setup(void **state);
int scratch_teardown(void **state);
#define scratch_test(test) \
	cmocka_unit_test_setup_teardown(test, scratch_setup, scratch_teardown)

/* The result lasts until the next call. */
const char *scratch_path(const char *name);

/* Makes the folders on the way too. */
void scratch_write(const char *name, const void *data, size_t len);
void scratch_remove(const char *name);

#endif /* RSWAP_UNIT_H */
