// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Sizes and times, as people type and read them. There is no floating point and
 * no <ctype.h> here: the one would round, and the other follows the locale.
 */

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "internal.h"

#define DIGITS	"0123456789"
#define LETTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

struct unit {
	const char *names[5];
	uint64_t factor;
};

static const struct unit size_units[] = {
	{ { "", "b", "byte", "bytes" }, 1 },
	{ { "k", "kb", "ki", "kib" }, 1ULL << 10 },
	{ { "m", "mb", "mi", "mib" }, 1ULL << 20 },
	{ { "g", "gb", "gi", "gib" }, 1ULL << 30 },
	{ { "t", "tb", "ti", "tib" }, 1ULL << 40 },
	{ { "p", "pb", "pi", "pib" }, 1ULL << 50 },
	{ { "e", "eb", "ei", "eib" }, 1ULL << 60 },
	{ }
};

static const struct unit time_units[] = {
	{ { "ms", "msec", "msecs", "millisecond", "milliseconds" }, 1 },
	{ { "" }, 1000 },
	{ { "s", "sec", "secs", "second", "seconds" }, 1000 },
	{ { "m", "min", "mins", "minute", "minutes" }, 60 * 1000ULL },
	{ { "h", "hr", "hrs", "hour", "hours" }, 3600 * 1000ULL },
	{ { "d", "day", "days" }, 86400 * 1000ULL },
	{ }
};

/* One number with its unit. */
struct term {
	uint64_t value;		/* rounded down */
	uint64_t factor;
	bool has_unit;
	bool rounded;
};

static const char *skip_blanks(const char *s)
{
	static const char no_break_space[] = "\xc2\xa0";

	for (;;) {
		s += strspn(s, " \t\r\n");
		if (strncmp(s, no_break_space, strlen(no_break_space)) != 0)
			return s;
		s += strlen(no_break_space);
	}
}

/* @word is @len letters in either case, and @name is in lower case. */
static bool word_is(const char *word, size_t len, const char *name)
{
	if (!name || strlen(name) != len)
		return false;
	for (size_t i = 0; i < len; i++)
		if ((word[i] | 0x20) != name[i])
			return false;
	return true;
}

static uint64_t find_factor(const struct unit *unit, const char *word, size_t len)
{
	for (; unit->factor; unit++)
		for (size_t i = 0; i < ARRAY_SIZE(unit->names); i++)
			if (word_is(word, len, unit->names[i]))
				return unit->factor;
	return 0;
}

/* Reads a term and moves @cursor to whatever follows. Fails with -EINVAL or -ERANGE. */
static int parse_term(const char **cursor, const struct unit *units, struct term *term)
{
	const char *whole = skip_blanks(*cursor);
	size_t whole_len = strspn(whole, DIGITS);
	const char *fraction = whole + whole_len + (whole[whole_len] == '.');
	size_t fraction_len = strspn(fraction, DIGITS);
	const char *word = skip_blanks(fraction + fraction_len);
	size_t word_len = strspn(word, LETTERS);
	uint64_t value = 0, part = 0;

	*term = (struct term){
		.factor = find_factor(units, word, word_len),
		.has_unit = word_len > 0,
	};
	if (!term->factor || (!whole_len && !fraction_len))
		return -EINVAL;

	for (size_t i = 0; i < whole_len; i++)
		if (__builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, whole[i] - '0', &value))
			return -ERANGE;

	/* Long multiplication from the last digit: exact, and always below ten factors. */
	while (fraction_len--) {
		part += (fraction[fraction_len] - '0') * term->factor;
		term->rounded |= part % 10 != 0;
		part /= 10;
	}

	if (__builtin_mul_overflow(value, term->factor, &value) ||
	    __builtin_add_overflow(value, part, &term->value))
		return -ERANGE;

	*cursor = skip_blanks(word + word_len);
	return 0;
}

/* "1,024" is a thousand to some people and one to others, so it is never guessed at. */
static const char *comma_advice(const char *text)
{
	return strchr(text, ',') ? ", with a point for decimals and no comma" : "";
}

int rswap_parse_size(const char *text, uint64_t *bytes, struct rswap_error *err)
{
	const char *cursor = text;
	struct term term;
	int ret;

	ret = parse_term(&cursor, size_units, &term);
	if (ret == -ERANGE)
		return rswap_fail(err, ERANGE, "the size '%.64s' is too large; stay below 16 EiB",
				  text);
	if (ret || *cursor || (term.rounded && term.factor == 1))
		return rswap_fail(err, EINVAL,
				  "'%.64s' is not a size; write it like 512M, 1.5G or 2 GiB%s",
				  text, comma_advice(text));
	*bytes = term.value;
	return 0;
}

int rswap_parse_time(const char *text, uint64_t *ms, struct rswap_error *err)
{
	uint64_t total = 0, last_factor = 0;
	const char *cursor = text;
	bool rounded = false;
	struct term term;
	int ret;

	/* Terms add up, as in "1h 30min". Then each needs a unit, smaller than the last. */
	do {
		ret = parse_term(&cursor, time_units, &term);
		if (ret == -ERANGE || __builtin_add_overflow(total, term.value, &total))
			return rswap_fail(err, ERANGE,
					  "the time '%.64s' is too long; give a shorter one", text);
		if (ret || (!term.has_unit && (last_factor || *cursor)) ||
		    (last_factor && term.factor >= last_factor))
			return rswap_fail(err, EINVAL,
					  "'%.64s' is not a time; write it like 30s, 5min or 2h%s",
					  text, comma_advice(text));
		last_factor = term.factor;
		rounded |= term.rounded;
	} while (*cursor);

	/* Zero tends to mean "never", which is the opposite of what was asked for. */
	if (!total && rounded)
		return rswap_fail(err, ERANGE, "the time '%.64s' is too short; give 1ms or more",
				  text);
	*ms = total;
	return 0;
}

static const char *format_decimal(char *text, size_t size, unsigned int hundredths,
				  const char *unit)
{
	unsigned int whole = hundredths / 100, rest = hundredths % 100;

	if (rest % 10)
		snprintf(text, size, "%u.%02u %s", whole, rest, unit);
	else if (rest)
		snprintf(text, size, "%u.%u %s", whole, rest / 10, unit);
	else
		snprintf(text, size, "%u %s", whole, unit);
	return text;
}

const char *rswap_format_size(uint64_t bytes, char text[RSWAP_SIZE_STRLEN])
{
	static const char * const names[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	unsigned int i = 0;

	/* Forty bits are plenty for two decimals, and leave room to multiply. */
	for (; bytes >> 50; bytes >>= 10)
		i++;
	for (bytes *= 100; bytes >= 1024 * 100ULL; bytes >>= 10)
		i++;
	return format_decimal(text, RSWAP_SIZE_STRLEN, bytes, names[i]);
}

const char *rswap_format_time(uint64_t us, char text[RSWAP_TIME_STRLEN])
{
	static const struct {
		const char *name;
		unsigned int seconds;
	} steps[] = { { "d", 86400 }, { "h", 3600 }, { "min", 60 }, { "s", 1 } };
	uint64_t seconds = us / 1000000;
	unsigned int i = 0, major, minor;

	if (!us)
		return format_decimal(text, RSWAP_TIME_STRLEN, 0, "s");
	if (us < 1000)
		return format_decimal(text, RSWAP_TIME_STRLEN, us * 100, "us");
	if (!seconds)
		return format_decimal(text, RSWAP_TIME_STRLEN, us / 10, "ms");
	if (seconds < 60)
		return format_decimal(text, RSWAP_TIME_STRLEN, us / 10000, "s");

	while (seconds < steps[i].seconds)
		i++;
	major = seconds / steps[i].seconds;
	minor = seconds % steps[i].seconds / steps[i + 1].seconds;
	if (minor)
		snprintf(text, RSWAP_TIME_STRLEN, "%u %s %u %s",
			 major, steps[i].name, minor, steps[i + 1].name);
	else
		snprintf(text, RSWAP_TIME_STRLEN, "%u %s", major, steps[i].name);
	return text;
}
