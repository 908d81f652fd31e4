// SPDX-License-Identifier: GPL-2.0
/*
 * Key files.
 */

#include <fcntl.h>
#include <sodium.h>
#include <unistd.h>

#include "unit.h"

/* The bytes 0 to 31. */
#define HEAD	"AAECAwQFBgcICQoLDA0ODx"
#define TAIL	"AREhMUFRYXGBkaGxwdHh8"
#define KEY	HEAD TAIL "="

static int load(const void *data, size_t len, struct rswap_key *key, struct rswap_error *err)
{
	scratch_write("key", data, len);
	memset(key, 0xff, sizeof(*key));
	return rswap_key_load(scratch_path("key"), key, err);
}

static void assert_is_the_key(const struct rswap_key *key)
{
	for (size_t i = 0; i < sizeof(key->bytes); i++)
		assert_int_equal(key->bytes[i], i);
}

static void as_editors_save_it(void **state)
{
	static const char * const cases[] = {
		KEY "\n", KEY, KEY "\r\n", KEY "\r", "\xef\xbb\xbf" KEY "\r\n",
		"\n\n \t" KEY " \t\n\n", KEY "\xc2\xa0\n", HEAD "\n" TAIL "=\n", HEAD TAIL "\n",
	};
	struct rswap_key key;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(load(cases[i], strlen(cases[i]), &key, NULL), 0);
		assert_is_the_key(&key);
	}
}

static void in_utf16(void **state)
{
	static const char line[] = KEY "\r\n";
	struct rswap_key key;

	for (size_t big_endian = 0; big_endian < 2; big_endian++) {
		unsigned char text[2 * sizeof(line)] = { };

		text[big_endian] = 0xff;
		text[!big_endian] = 0xfe;
		for (size_t i = 0; line[i]; i++)
			text[2 + 2 * i + big_endian] = line[i];
		assert_int_equal(load(text, sizeof(text), &key, NULL), 0);
		assert_is_the_key(&key);
	}
}

static void what_is_no_key_is_refused_unquoted(void **state)
{
	static const char * const cases[][2] = {
		{ "", "is empty" }, { " \r\n", "is empty" }, { "=", "does not hold" },
		{ HEAD "\n", "does not hold" }, { HEAD "AREhMUFRYXGBkaGxwdHg==", "does not hold" },
		{ HEAD TAIL "g", "does not hold" }, { KEY "=", "does not hold" },
		{ KEY "\n" KEY "\n", "does not hold" }, { "key = " KEY, "does not hold" },
	};
	struct rswap_error err;
	struct rswap_key key;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_failure(load(cases[i][0], strlen(cases[i][0]), &key, &err), &err, EINVAL,
			       cases[i][1]);
		assert_null(strstr(err.message, HEAD));
		assert_true(sodium_is_zero(key.bytes, sizeof(key.bytes)));
	}
}

static void paths_that_give_no_key(void **state)
{
	struct rswap_error err;
	struct rswap_key key;

	assert_failure(rswap_key_load(scratch_path("none"), &key, &err), &err, ENOENT, "/none'");
	assert_failure(rswap_key_load(scratch, &key, &err), &err, EISDIR, "directory");
	assert_failure(rswap_key_load("/dev/zero", &key, &err), &err, EINVAL, "too large");
	assert_failure(rswap_key_load(KEY, &key, &err), &err, ENOENT, "is itself a key");
	assert_null(strstr(err.message, HEAD));
}

/* In packet mode each read() returns one write(), as with a slow writer. */
static void from_a_pipe_in_pieces(void **state)
{
	struct rswap_key key;
	char path[32];
	int ends[2];

	assert_int_equal(pipe2(ends, O_DIRECT), 0);
	assert_int_equal(write(ends[1], HEAD, strlen(HEAD)), strlen(HEAD));
	assert_int_equal(write(ends[1], TAIL "=\n", strlen(TAIL) + 2), strlen(TAIL) + 2);
	close(ends[1]);

	snprintf(path, sizeof(path), "/proc/self/fd/%d", ends[0]);
	assert_int_equal(rswap_key_load(path, &key, NULL), 0);
	assert_is_the_key(&key);
	close(ends[0]);
}

static void any_key_loads_and_no_shortened_one(void **state)
{
	random_setup(state);
	for (int round = 0; round < PROPERTY_ROUNDS / 50; round++) {
		struct rswap_key want, got;
		char text[sizeof(KEY)];

		for (size_t i = 0; i < sizeof(want.bytes); i++)
			want.bytes[i] = random_below(256);
		sodium_bin2base64(text, sizeof(text), want.bytes, sizeof(want.bytes),
				  sodium_base64_VARIANT_ORIGINAL);
		assert_int_equal(load(text, strlen(text), &got, NULL), 0);
		assert_memory_equal(&got, &want, sizeof(want));

		text[random_below(strlen(HEAD TAIL))] = ' ';
		assert_int_equal(load(text, strlen(text), &got, NULL), -EINVAL);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(as_editors_save_it),
		scratch_test(in_utf16),
		scratch_test(what_is_no_key_is_refused_unquoted),
		scratch_test(paths_that_give_no_key),
		cmocka_unit_test(from_a_pipe_in_pieces),
		scratch_test(any_key_loads_and_no_shortened_one),
	};

	return cmocka_run_group_tests_name("key", tests, NULL, NULL) != 0;
}
