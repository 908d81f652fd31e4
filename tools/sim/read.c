// SPDX-License-Identifier: GPL-2.0
/*
 * Reading a trace. The first lines are held back until its layout is known.
 */

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "reader.h"
#include "util/trace_file.h"

const char * const trace_formats[] = {
	[FORMAT_AUTO] = "auto", [FORMAT_PAGES] = "pages", [FORMAT_ADDRESSES] = "addresses",
	[FORMAT_LIS] = "lis", [FORMAT_CSV] = "csv", [FORMAT_LACKEY] = "lackey", NULL,
};

struct reader {
	struct trace *trace;
	const struct read_options *options;
	struct rswap_text text;
	struct layout layout;
	struct sample sample;
	uint64_t own_page_size;	/* from the header that rswap writes */
	uint64_t per_page;	/* of the things that the records count */
	char *row;		/* one that goes on in the next line */
};

static int blame_line(const struct reader *reader, struct rswap_error *err)
{
	bool mixed = reader->layout.format == FORMAT_LACKEY && err->code == EINVAL;

	return rswap_text_fail(&reader->text, err, "%s%s", err->message,
			       mixed ? "; keep the program's output apart with --log-file" : "");
}

static int take_own_header(struct reader *reader, const char *comment, struct rswap_error *err)
{
	const char *magic = strcasestr(comment, RSWAP_TRACE_MAGIC), *size;
	unsigned long version;
	char *end;

	if (!magic || magic != comment + strspn(comment, "\"# "))
		return 0;
	version = strtoul(magic + strlen(RSWAP_TRACE_MAGIC), &end, 10);
	if (!version || *end != ':')
		return 0;
	if (version > RSWAP_TRACE_VERSION)
		return rswap_fail(err, EINVAL, "a trace of a later release; use that one's rswap");

	size = end + strcspn(end, "0123456789");
	reader->own_page_size = strtoull(size, NULL, 10);
	if (!reader->own_page_size || reader->own_page_size > TRACE_MAX_PAGE_SIZE)
		return rswap_fail(err, EINVAL, "the header has no page size from 1 byte to 1 TiB");
	if (reader->layout.format == FORMAT_AUTO)
		reader->layout.format = FORMAT_PAGES;
	return 0;
}

/* Of the comments above the first record it keeps the last, which may name the columns. */
static int take_sample(struct reader *reader, struct rswap_error *err)
{
	struct sample *sample = &reader->sample;
	bool at_top = true;
	char *line;
	int ret = 0;

	while (sample->count < SAMPLE_LINES &&
	       (ret = rswap_text_line(&reader->text, &line, err)) > 0) {
		enum line_kind kind = line_kind(line);

		if (kind == LINE_EMPTY)
			continue;
		if (kind == LINE_COMMENT && !reader->own_page_size &&
		    take_own_header(reader, line, err))
			return blame_line(reader, err);
		at_top &= kind != LINE_OTHER;
		if (kind == LINE_COMMENT && !at_top && !reader->options->column)
			continue;
		if (at_top && sample->count)
			free(sample->lines[--sample->count]);

		sample->numbers[sample->count] = reader->text.line;
		sample->lines[sample->count] = strdup(line);
		if (!sample->lines[sample->count])
			return rswap_fail(err, ENOMEM, "out of memory");
		sample->count++;
	}
	return ret < 0 ? ret : 0;
}

static int settle_page_size(struct reader *reader, struct rswap_error *err)
{
	enum trace_format format = reader->layout.format;
	uint64_t own = reader->own_page_size;
	uint64_t size = reader->options->page_size ?: own ?: reader->trace->page_size;

	if (format == FORMAT_ADDRESSES || format == FORMAT_LACKEY)
		own = 1;
	if (own && size % own)
		return rswap_fail(err, EINVAL, "its pages are of %" PRIu64 " bytes; %s", own,
				  "--page-size must be a multiple of that");
	reader->trace->page_size = size;
	reader->per_page = own ? size / own : 1;
	return 0;
}

static int take_record(struct reader *reader, const struct record *record, struct rswap_error *err)
{
	uint64_t first = record->first, last = first + (record->count - 1);

	if (record->access == ACCESS_FETCH && reader->options->data_only)
		return 0;
	if (reader->per_page > 1) {
		first /= reader->per_page;
		last /= reader->per_page;
	}
	return trace_add(reader->trace, first, last - first + 1, record->access == ACCESS_WRITE,
			 err);
}

static int take_fields(struct reader *reader, const struct fields *fields, struct rswap_error *err)
{
	struct record record;

	return record_parse(&reader->layout, fields, &record, err) ?:
	       take_record(reader, &record, err);
}

/* A quoted cell may have line breaks. */
static int join_row(struct reader *reader, const char *line, struct rswap_error *err)
{
	char *row;

	if (asprintf(&row, "%s%s ", reader->row ?: "", line) < 0)
		return rswap_fail(err, ENOMEM, "out of memory");
	free(reader->row);
	reader->row = row;
	if (strlen(row) > RSWAP_MAX_LINE)
		return rswap_fail(err, EINVAL, "a quote above is not closed within %d bytes",
				  RSWAP_MAX_LINE);
	return 0;
}

/* A first cell may be "#12" or "//host/path". */
static bool is_row(const struct reader *reader, const char *comment)
{
	struct record record;
	struct fields fields;

	return reader->layout.column > 1 && comment[strspn(comment, "\"#/")] != ' ' &&
	       line_split(&reader->layout, comment, &fields) &&
	       !record_parse(&reader->layout, &fields, &record, NULL);
}

static int take_line(struct reader *reader, const char *line, struct rswap_error *err)
{
	struct record record;
	struct fields fields;
	enum line_kind kind;
	int ret;

	if (record_parse_plain(&reader->layout, line, &record))
		return take_record(reader, &record, err);

	kind = reader->row ? LINE_OTHER : line_kind(line);
	if (kind == LINE_COMMENT && is_row(reader, line))
		return rswap_fail(err, EINVAL, "this may be a row or a comment; %s",
				  "change its first cell, or put a space after the mark");
	if (kind == LINE_EMPTY || kind == LINE_COMMENT ||
	    (kind == LINE_VALGRIND && reader->layout.format == FORMAT_LACKEY))
		return 0;
	if (!reader->row && line_split(&reader->layout, line, &fields))
		return take_fields(reader, &fields, err);

	ret = join_row(reader, line, err);
	if (ret || !line_split(&reader->layout, reader->row, &fields))
		return ret;
	ret = take_fields(reader, &fields, err);
	free(reader->row);
	reader->row = NULL;
	return ret;
}

/* A heading might be a record that is past knowing, so none is skipped in silence. */
static void note_headings(struct reader *reader)
{
	const struct sample *sample = &reader->sample;
	/* A header that has the column's name is what it seems. */
	const char *column = reader->options->column;
	size_t end = sample->start - (column && column[strspn(column, "0123456789")]);

	for (size_t i = end; i--;) {
		if (line_kind(sample->lines[i]) != LINE_OTHER)
			continue;
		snprintf(reader->trace->note, sizeof(reader->trace->note),
			 "the headings are taken to end with line %" PRIu64 ", '%.60s'",
			 sample->numbers[i], sample->lines[i]);
		return;
	}
}

static int read_sample(struct reader *reader, struct rswap_error *err)
{
	struct sample *sample = &reader->sample;
	uint64_t lines_read = reader->text.line;
	int ret;

	ret = detect_layout(&reader->layout, sample, reader->text.name, reader->options, err) ?:
	      settle_page_size(reader, err);
	reader->text.line = sample->numbers[sample->start < sample->count ? sample->start : 0];
	for (size_t i = sample->start; !ret && i < sample->count; i++) {
		reader->text.line = sample->numbers[i];
		ret = take_line(reader, sample->lines[i], err);
	}
	if (ret)
		return blame_line(reader, err);
	if (reader->layout.hex && !reader->options->hex && reader->per_page == 1)
		strcpy(reader->trace->note, "its numbers are taken as hex");
	note_headings(reader);
	reader->text.line = lines_read;
	return 0;
}

static int read_all(struct reader *reader, struct rswap_error *err)
{
	char *line;
	int ret;

	ret = take_sample(reader, err);
	if (!ret && reader->sample.count)
		ret = read_sample(reader, err);
	while (!ret && (ret = rswap_text_line(&reader->text, &line, err)) > 0)
		ret = take_line(reader, line, err) ? blame_line(reader, err) : 0;
	if (ret)
		return ret;

	if (reader->row)
		return rswap_text_fail(&reader->text, err, "a quote above is never closed");
	if (!reader->trace->references)
		return rswap_fail(err, EINVAL, "%.200s is empty: it has no references%s",
				  reader->text.name, reader->layout.format == FORMAT_LACKEY ?
				  "; give lackey --trace-mem=yes" : "");
	return trace_finish(reader->trace, err);
}

int trace_read(struct trace *trace, int fd, const char *name, const struct read_options *options,
	       struct rswap_error *err)
{
	struct reader reader = {
		.trace = trace,
		.options = options,
		.text = { .name = name, .read = archive_read, .source = archive_open(fd) },
		.layout.format = options->format,
	};
	int ret;

	if (!reader.text.source)
		return rswap_fail(err, ENOMEM, "out of memory");
	progress_stage("reading");
	ret = read_all(&reader, err);

	trace->format = trace_formats[reader.layout.format];
	if (reader.layout.format == FORMAT_ADDRESSES && trace->pages == 1 && trace->references > 1)
		snprintf(trace->note, sizeof(trace->note), "%s; %s",
			 "all addresses are in one page",
			 "if they are page numbers, give --format pages");

	for (size_t i = 0; i < reader.sample.count; i++)
		free(reader.sample.lines[i]);
	free(reader.row);
	rswap_text_end(&reader.text);
	archive_close(reader.text.source);
	return ret;
}
