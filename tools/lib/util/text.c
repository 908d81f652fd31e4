// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Reading lines, however an editor or a spreadsheet has saved them.
 */

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "text.h"

#define CHUNK		65536
/* An unfinished line, and a chunk, which may grow by half as UTF-8. */
#define BUFFER_SIZE	(RSWAP_MAX_LINE + 2 * CHUNK)
#define MARK		"\xef\xbb\xbf"
#define SIGNATURE_LEN	4

ssize_t rswap_text_read_file(void *source, char *buffer, size_t size, struct rswap_error *err)
{
	size_t got = fread(buffer, 1, size, source);

	if (!got && ferror(source))
		return rswap_fail(err, errno, "%s", strerror(errno));
	return (ssize_t)got;
}

int rswap_text_fail(const struct rswap_text *text, struct rswap_error *err, const char *fmt, ...)
{
	char cause[sizeof(err->message)];
	size_t len = strlen(text->name), cut = len > 160 ? len - 160 : 0;
	va_list args;

	va_start(args, fmt);
	vsnprintf(cause, sizeof(cause), fmt, args);
	va_end(args);
	return rswap_fail(err, EINVAL, "%s%s:%llu: %s", cut ? "..." : "", text->name + cut,
			  (unsigned long long)text->line, cause);
}

/* By the byte-order mark, or by the zeros in a first character that is ASCII. */
static const char *wide_encoding(const unsigned char *s, size_t len)
{
	if (len >= 4 && !memcmp(s, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (len >= 4 && !memcmp(s, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	if (len >= 2 && ((s[0] == 0xff && s[1] == 0xfe) || (s[0] && !s[1])))
		return "UTF-16LE";
	if (len >= 2 && ((s[0] == 0xfe && s[1] == 0xff) || (!s[0] && s[1])))
		return "UTF-16BE";
	return NULL;
}

static size_t read_some(struct rswap_text *text, char *to, size_t size)
{
	ssize_t got = text->ended ? 0 : text->read(text->source, to, size, &text->failure);

	text->ended = got <= 0;
	return got > 0 ? got : 0;
}

static void begin(struct rswap_text *text)
{
	const char *encoding;

	text->raw = text->buffer + BUFFER_SIZE;
	while (text->raw_len < SIGNATURE_LEN && !text->ended)
		text->raw_len += read_some(text, text->raw + text->raw_len,
					   SIGNATURE_LEN - text->raw_len);

	encoding = wide_encoding((unsigned char *)text->raw, text->raw_len);
	if (!encoding)
		return;
	text->converter = iconv_open("UTF-8", encoding);
	text->converts = text->converter != (iconv_t)-1;
	if (!text->converts)
		rswap_fail(&text->failure, EINVAL, "this system cannot read %s; save it as UTF-8",
			   encoding);
}

/* These two store more text at @to, and return its length. */
static size_t convert(struct rswap_text *text, char *to)
{
	size_t room = 2 * CHUNK - 1, ret;
	char *in = text->raw, *out = to;

	text->raw_len += read_some(text, text->raw + text->raw_len, CHUNK - text->raw_len);
	ret = iconv(text->converter, &in, &text->raw_len, &out, &room);
	if (ret == (size_t)-1 && (errno == EILSEQ || text->ended) && !text->failure.code)
		rswap_fail(&text->failure, EILSEQ, "broken UTF-16 or UTF-32; save the file again");
	memmove(text->raw, in, text->raw_len);
	return out - to;
}

static size_t copy(struct rswap_text *text, char *to)
{
	size_t len = text->raw_len;

	memcpy(to, text->raw, len);
	text->raw_len = 0;
	return len + read_some(text, to + len, CHUNK);
}

/* Makes each CR and CRLF an LF, and returns the new length. */
static size_t unify_endings(struct rswap_text *text, char *s, size_t len)
{
	size_t kept = 0;

	if (!text->after_cr && !memchr(s, '\r', len))
		return len;
	for (size_t i = 0; i < len; i++) {
		char c = s[i];

		if (c != '\n' || !text->after_cr)
			s[kept++] = c == '\r' ? '\n' : c;
		text->after_cr = c == '\r';
	}
	return kept;
}

static void fill(struct rswap_text *text)
{
	char *to, *zero;
	size_t len;

	text->end -= text->start;
	memmove(text->buffer, text->buffer + text->start, text->end);
	text->start = 0;

	to = text->buffer + text->end;
	len = unify_endings(text, to, text->converts ? convert(text, to) : copy(text, to));
	zero = memchr(to, '\0', len);
	if (zero)
		rswap_fail(&text->failure, EINVAL, "not a line of text: it has a NUL byte");
	text->end += zero ? (size_t)(zero - to) : len;
}

/* Returns where the next line ends, or NULL if there is none. */
static char *find_ending(struct rswap_text *text)
{
	for (;;) {
		size_t len = text->end - text->start;
		char *ending = memchr(text->buffer + text->start, '\n', len);

		if (ending)
			return ending;
		if (len > RSWAP_MAX_LINE)
			return text->buffer + text->end;
		if (text->failure.code)
			return NULL;
		if (text->ended && !text->raw_len)
			return len ? text->buffer + text->end++ : NULL;
		fill(text);
	}
}

int rswap_text_line(struct rswap_text *text, char **line, struct rswap_error *err)
{
	char *ending;

	if (!text->buffer) {
		text->buffer = calloc(1, BUFFER_SIZE + CHUNK);
		if (!text->buffer)
			return rswap_fail(err, ENOMEM, "out of memory");
		begin(text);
	}

	ending = find_ending(text);
	if (!ending && !text->failure.code)
		return 0;
	text->line++;
	if (!ending)
		return rswap_text_fail(text, err, "%s", text->failure.message);

	*line = text->buffer + text->start;
	if (ending - *line > RSWAP_MAX_LINE)
		return rswap_text_fail(text, err, "the line is longer than the limit of %d bytes",
				       RSWAP_MAX_LINE);
	*ending = '\0';
	text->start = ending + 1 - text->buffer;
	/* On any line, because files get joined. */
	while (**line == *MARK && !strncmp(*line, MARK, strlen(MARK)))
		*line += strlen(MARK);
	return 1;
}

void rswap_text_end(struct rswap_text *text)
{
	if (text->converts)
		iconv_close(text->converter);
	free(text->buffer);
}
