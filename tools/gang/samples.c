// SPDX-License-Identifier: GPL-2.0
/*
 * Reading a trace, also after an editor or a spreadsheet has saved it.
 */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "gang.h"
#include "util/text.h"

#define MAX_LINES	10000000
#define MAX_VALUE	1e15
#define COLUMNS		4
#define SEPARATORS	",;\t"

struct reader {
	struct rswap_text text;
	bool in_table;
	size_t capacity;
};

static int bad_line(const struct reader *reader, const char *cause, struct rswap_error *err)
{
	return rswap_text_fail(&reader->text, err, "%s", cause);
}

/* Returns 1 for a line, without its padding at the end, and 0 at the end of the file. */
static int read_line(struct reader *reader, char **line, struct rswap_error *err)
{
	int ret = rswap_text_line(&reader->text, line, err);
	const char *padding;

	if (ret <= 0)
		return ret;
	if (reader->text.line > MAX_LINES)
		return bad_line(reader, "more than ten million lines; cut the trace", err);

	padding = **line == '"' ? " \"" SEPARATORS : " " SEPARATORS;
	for (size_t len = strlen(*line); len && strchr(padding, (*line)[len - 1]); len--)
		(*line)[len - 1] = '\0';
	return 1;
}

/* Returns how many fields there are, or one more than COLUMNS. */
static size_t split(char *line, char *fields[COLUMNS])
{
	size_t count = 0;

	for (char *field; (field = strsep(&line, SEPARATORS)); count++) {
		if (count == COLUMNS)
			return count + 1;
		field += strspn(field, " \"");
		for (size_t len = strlen(field); len && strchr(" \"", field[len - 1]); len--)
			field[len - 1] = '\0';
		fields[count] = field;
	}
	return count;
}

static int take_comment(const struct reader *reader, struct gang_samples *samples, const char *text,
			struct rswap_error *err)
{
	static const char title[] = "title:";

	text += strspn(text, "# ");
	if (!strncasecmp(text, title, strlen(title))) {
		text += strlen(title);
		snprintf(samples->title, sizeof(samples->title), "%s", text + strspn(text, " "));
	} else if (!strncasecmp(text, GANG_TRACE_MAGIC, strlen(GANG_TRACE_MAGIC)) &&
		   strtol(text + strlen(GANG_TRACE_MAGIC), NULL, 10) > GANG_TRACE_VERSION) {
		return bad_line(reader, "a trace of a later release; use that one's rswap", err);
	}
	return 0;
}

static bool is_header(char *line)
{
	char joined[2 * sizeof(GANG_TRACE_COLUMNS)], *fields[COLUMNS];

	if (split(line, fields) != COLUMNS)
		return false;
	snprintf(joined, sizeof(joined), "%s,%s,%s,%s", fields[0], fields[1], fields[2], fields[3]);
	return !strcasecmp(joined, GANG_TRACE_COLUMNS);
}

static bool parse_sample(char *line, struct gang_sample *sample)
{
	double values[COLUMNS];
	char *fields[COLUMNS];

	if (split(line, fields) != COLUMNS)
		return false;
	for (size_t i = 0; i < COLUMNS; i++) {
		char *end;

		values[i] = strtod(fields[i], &end);
		if (end == fields[i] || *end || !(values[i] >= 0 && values[i] <= MAX_VALUE) ||
		    (i && values[i] != (double)(uint64_t)values[i]))
			return false;
	}
	if (values[3] > GANG_MAX_JOBS)
		return false;
	*sample = (struct gang_sample){ values[0], (uint64_t)values[1], (uint64_t)values[2],
					(unsigned int)values[3] };
	return true;
}

static int take_sample(struct reader *reader, struct gang_samples *samples, char *line,
		       struct rswap_error *err)
{
	struct gang_sample sample, *last = NULL;

	if (samples->count)
		last = &samples->samples[samples->count - 1];
	if (!parse_sample(line, &sample))
		return bad_line(reader, "not four plain numbers for " GANG_TRACE_COLUMNS, err);
	if (last && (sample.seconds < last->seconds || sample.kib_in < last->kib_in ||
		     sample.kib_out < last->kib_out))
		return bad_line(reader, "a time or a total falls; keep the lines in order", err);

	if (!samples->samples || samples->count == reader->capacity) {
		struct gang_sample *grown;

		reader->capacity = 2 * reader->capacity + 1024;
		grown = reallocarray(samples->samples, reader->capacity, sizeof(sample));
		if (!grown)
			return bad_line(reader, "out of memory", err);
		samples->samples = grown;
	}
	samples->samples[samples->count++] = sample;
	return 0;
}

static int read_samples(struct reader *reader, struct gang_samples *samples,
			struct rswap_error *err)
{
	char *line;
	int ret;

	while ((ret = read_line(reader, &line, err)) > 0) {
		char *text = line + strspn(line, " \"");

		ret = 0;
		/* Inside the table that would be a spreadsheet's "#N/A". */
		if (*text == '#' && (!reader->in_table || strchr(" #", text[1])))
			ret = take_comment(reader, samples, text, err);
		else if (*text && reader->in_table)
			ret = take_sample(reader, samples, text, err);
		else if (isdigit((unsigned char)*text))
			ret = bad_line(reader, "no header above is " GANG_TRACE_COLUMNS,
				       err);
		else if (*text)
			reader->in_table = is_header(text);
		if (ret)
			break;
	}
	return ret;
}

int gang_samples_read(struct gang_samples *samples, const char *path, struct rswap_error *err)
{
	FILE *file = fopen(path, "re");
	struct reader reader = {
		.text = { .name = path, .read = rswap_text_read_file, .source = file },
	};
	int ret;

	*samples = (struct gang_samples){ .count = 0 };
	snprintf(samples->title, sizeof(samples->title), "%s", path);
	if (!file)
		return rswap_fail(err, errno, "cannot read %.200s: %s", path, strerror(errno));

	ret = read_samples(&reader, samples, err);
	rswap_text_end(&reader.text);
	fclose(file);
	rswap_make_printable(samples->title);
	if (ret)
		return ret;
	if (samples->count < 2 ||
	    samples->samples[samples->count - 1].seconds <= samples->samples[0].seconds)
		return rswap_fail(err, EINVAL, "%.200s has no samples; %s", path,
				  "record a trace with 'rswap gang run --trace'");
	return 0;
}
