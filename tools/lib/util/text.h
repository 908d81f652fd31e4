/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Text from people and for them.
 */
#ifndef RSWAP_LIB_TEXT_H
#define RSWAP_LIB_TEXT_H

#include <iconv.h>
#include <stdio.h>

#include "internal.h"

#define RSWAP_MAX_LINE	65536

/* Lines, in UTF-8, -16 or -32 and with any line ending. Set the first three and zero the rest. */
struct rswap_text {
	const char *name;
	/* Returns how many bytes it stored, 0 at the end, or a negative errno. */
	ssize_t (*read)(void *source, char *buffer, size_t size, struct rswap_error *err);
	void *source;

	uint64_t line;		/* the number of the last one */

	char *buffer;
	size_t start, end;
	char *raw;		/* what is yet to be converted */
	size_t raw_len;
	iconv_t converter;
	bool converts, after_cr, ended;
	struct rswap_error failure;	/* what lies behind @end */
};

/* For a @source that is a FILE. */
ssize_t rswap_text_read_file(void *source, char *buffer, size_t size, struct rswap_error *err);

/*
 * Returns 1 and the next line, without its ending or a byte-order mark; or 0 at
 * the end. The line may be changed, and lasts until the next call.
 */
int rswap_text_line(struct rswap_text *text, char **line, struct rswap_error *err);
void rswap_text_end(struct rswap_text *text);

/* As rswap_fail() with EINVAL, after "NAME:LINE: ". */
int rswap_text_fail(const struct rswap_text *text, struct rswap_error *err, const char *fmt, ...)
	__printf(3, 4);

#endif /* RSWAP_LIB_TEXT_H */
