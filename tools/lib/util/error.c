// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Error messages: one printable line, with the cause and the way out.
 */

#include <stdarg.h>
#include <stdio.h>

#include "internal.h"

/* Leaves out the controls, and whatever breaks a line or turns its direction. */
static bool is_printable(uint32_t c)
{
	return c >= 0x20 && c <= 0x10ffff &&
	       !(c >= 0x7f && c <= 0x9f) &&
	       !(c >= 0x2028 && c <= 0x202e) &&
	       !(c >= 0x2066 && c <= 0x2069) &&
	       !(c >= 0xd800 && c <= 0xdfff);
}

/* The bytes in the UTF-8 character at @s, or 0 if it is malformed or not printable. */
static size_t printable_length(const unsigned char *s)
{
	static const uint32_t smallest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	size_t len;
	uint32_t c;

	if (s[0] < 0x80)
		return is_printable(s[0]);
	if (s[0] < 0xc0 || s[0] >= 0xf8)
		return 0;

	len = 2 + (s[0] >= 0xe0) + (s[0] >= 0xf0);
	c = s[0] & (0x7f >> len);
	for (size_t i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		c = c << 6 | (s[i] & 0x3f);
	}
	return c >= smallest[len] && is_printable(c) ? len : 0;
}

void rswap_make_printable(char *text)
{
	while (*text) {
		size_t len = printable_length((const unsigned char *)text);

		if (len)
			text += len;
		else
			*text++ = '?';
	}
}

int rswap_fail(struct rswap_error *err, int code, const char *fmt, ...)
{
	struct rswap_error new = { .code = code };
	va_list args;

	if (!err)
		return -code;

	va_start(args, fmt);
	vsnprintf(new.message, sizeof(new.message), fmt, args);
	va_end(args);
	rswap_make_printable(new.message);
	*err = new;
	return -code;
}
