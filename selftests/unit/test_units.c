// SPDX-License-Identifier: GPL-2.0
/*
 * Sizes and times.
 */

#include "unit.h"

#define MIB	(1ULL << 20)
#define GIB	(1ULL << 30)

typedef int parser(const char *text, uint64_t *value, struct rswap_error *err);

static void assert_parses(parser *parse, const char *text, uint64_t want)
{
	struct rswap_error err;
	uint64_t got = 0;

	if (parse(text, &got, &err))
		fail_msg("%s", err.message);
	if (got != want)
		fail_msg("'%s' gave %ju, not %ju", text, (uintmax_t)got, (uintmax_t)want);
}

static void assert_refused(parser *parse, const char *text, int code, const char *words)
{
	struct rswap_error err;
	uint64_t value = 42;

	assert_failure(parse(text, &value, &err), &err, code, words);
	assert_int_equal(value, 42);
}

static void sizes_as_typed(void **state)
{
	static const struct { const char *text; uint64_t bytes; } cases[] = {
		{ "0", 0 }, { "4096", 4096 }, { "010", 10 }, { "12 bytes", 12 }, { "1.0", 1 },
		{ "4k", 4096 }, { "512M", 512 * MIB }, { "512mb", 512 * MIB }, { "2Gi", 2 * GIB },
		{ "1.5g", 3 * GIB / 2 }, { "2 GiB", 2 * GIB }, { ".5G", GIB / 2 }, { "1.G", GIB },
		{ " 1\tT\r\n", 1024 * GIB }, { "2\xc2\xa0GiB", 2 * GIB }, { "1.1K", 1126 },
		{ "0.999999999999999999999999999999G", GIB - 1 },
		{ "18446744073709551615", UINT64_MAX },
		{ "15.99999999999999999999E", UINT64_MAX },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_parses(rswap_parse_size, cases[i].text, cases[i].bytes);
}

static void sizes_that_are_none(void **state)
{
	static const char * const cases[] = {
		"", " ", "G", ".", ".G", "-1G", "+1G", "1.5", "1..5G", "1.2.3G", "1e3", "0x10",
		"1 2", "1G1M", "1GG", "1Gbit", "50%", "nan", "1\nG\n2",
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(rswap_parse_size, cases[i], EINVAL, "is not a size");
	assert_refused(rswap_parse_size, "1,5G", EINVAL, "no comma");
	assert_refused(rswap_parse_size, "16E", ERANGE, "too large");
	assert_refused(rswap_parse_size, "18446744073709551616", ERANGE, "too large");
	assert_refused(rswap_parse_size, "99999999999999999999999", ERANGE, "too large");
}

static void times_as_typed(void **state)
{
	static const struct { const char *text; uint64_t ms; } cases[] = {
		{ "0", 0 }, { "30", 30000 }, { "30s", 30000 }, { "0.25", 250 }, { "250ms", 250 },
		{ "5min", 300000 }, { "5m", 300000 }, { "5 Minutes", 300000 }, { "1.5h", 5400000 },
		{ "1h30m", 5400000 }, { "1 min 30 s", 90000 }, { "7d", 604800000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_parses(rswap_parse_time, cases[i].text, cases[i].ms);
}

static void times_that_are_none(void **state)
{
	static const char * const cases[] = {
		"", "s", "-1s", "1h30", "1 30ms", "30s 1h", "1s 1s", "1:30", "1,5s", "5us", "soon",
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(rswap_parse_time, cases[i], EINVAL, "is not a time");
	assert_refused(rswap_parse_time, "0.0001s", ERANGE, "too short");
	assert_refused(rswap_parse_time, "999999999999999d", ERANGE, "too long");
	assert_refused(rswap_parse_time, "1s 18446744073709551615ms", ERANGE, "too long");
}

static void formats(void **state)
{
	char size[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];

	assert_string_equal(rswap_format_size(0, size), "0 B");
	assert_string_equal(rswap_format_size(1023, size), "1023 B");
	assert_string_equal(rswap_format_size(1024, size), "1 KiB");
	assert_string_equal(rswap_format_size(3 * GIB / 2, size), "1.5 GiB");
	assert_string_equal(rswap_format_size(GIB + GIB / 16, size), "1.06 GiB");
	assert_string_equal(rswap_format_size(GIB - 1, size), "1023.99 MiB");
	assert_string_equal(rswap_format_size(UINT64_MAX, size), "15.99 EiB");

	assert_string_equal(rswap_format_time(0, time), "0 s");
	assert_string_equal(rswap_format_time(999, time), "999 us");
	assert_string_equal(rswap_format_time(1024, time), "1.02 ms");
	assert_string_equal(rswap_format_time(1500000, time), "1.5 s");
	assert_string_equal(rswap_format_time(60000000, time), "1 min");
	assert_string_equal(rswap_format_time(12000000000, time), "3 h 20 min");
	assert_string_equal(rswap_format_time(UINT64_MAX, time), "213503982 d 8 h");
}

static void sizes_match_wide_arithmetic(void **state)
{
	for (int round = 0; round < PROPERTY_ROUNDS; round++) {
		uint64_t whole = random_magnitude(), billionths = random_below(1000000000);
		unsigned int unit = random_below(6), shift = 10 * (unit + 1);
		__uint128_t want = ((__uint128_t)whole << shift) +
				   ((__uint128_t)billionths << shift) / 1000000000;
		char text[64];

		snprintf(text, sizeof(text), "%ju.%09ju%c",
			 (uintmax_t)whole, (uintmax_t)billionths, "KMGTPE"[unit]);
		if (want > UINT64_MAX)
			assert_refused(rswap_parse_size, text, ERANGE, "too large");
		else
			assert_parses(rswap_parse_size, text, want);
	}
}

/* "It has 1.5 GiB left" must be something that one can then ask for. */
static void printed_amounts_read_back_no_larger(void **state)
{
	for (int round = 0; round < PROPERTY_ROUNDS; round++) {
		char size[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];
		uint64_t bytes = random_magnitude(), ms = random_magnitude() / 1000, got;

		assert_int_equal(rswap_parse_size(rswap_format_size(bytes, size), &got, NULL), 0);
		assert_in_range(bytes - got, 0, bytes / 100 + 1);
		rswap_format_time(ms * 1000, time);
		assert_int_equal(rswap_parse_time(time, &got, NULL), 0);
		assert_in_range(ms - got, 0, ms / 24);
	}
}

static void any_text_is_a_value_or_an_error(void **state)
{
	for (int round = 0; round < PROPERTY_ROUNDS; round++) {
		parser *parse = round & 1 ? rswap_parse_size : rswap_parse_time;
		struct rswap_error err;
		char text[200];
		uint64_t value;
		int ret;

		random_text(text, round & 2 ? 6 : sizeof(text),
			    round & 4 ? " 0199..\n\xc2\xa0kmsGhdiB" : NULL);
		ret = parse(text, &value, &err);
		if (ret)
			assert_failure(ret, &err, ret == -ERANGE ? ERANGE : EINVAL, "; ");
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sizes_as_typed),
		cmocka_unit_test(sizes_that_are_none),
		cmocka_unit_test(times_as_typed),
		cmocka_unit_test(times_that_are_none),
		cmocka_unit_test(formats),
		property_test(sizes_match_wide_arithmetic),
		property_test(printed_amounts_read_back_no_larger),
		property_test(any_text_is_a_value_or_an_error),
	};

	return cmocka_run_group_tests_name("units", tests, NULL, NULL) != 0;
}
