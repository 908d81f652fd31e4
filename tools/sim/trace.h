/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A trace: references to pages, which can be played any number of times in
 * memory that depends only on the footprint.
 *
 * Calls return 0 or a negative errno, as in librswap.h.
 */
#ifndef RSWAP_SIM_TRACE_H
#define RSWAP_SIM_TRACE_H

#include <errno.h>

#include "util/text.h"

#define TRACE_MAX_PAGES		(1U << 24)
#define TRACE_MAX_STORED	(1ULL << 34)	/* references from a file */
#define TRACE_MAX_GENERATED	(1ULL << 40)
#define TRACE_MAX_PAGE_SIZE	(1ULL << 40)
#define TRACE_PAGE_SIZE		4096

/* A reference is a page's number, and below it a bit that says it was written. */
static inline uint32_t reference_of(uint32_t page, bool write)
{
	return page << 1 | write;
}

static inline uint32_t reference_page(uint32_t reference)
{
	return reference >> 1;
}

static inline bool reference_writes(uint32_t reference)
{
	return reference & 1;
}

struct consumer {
	void (*take)(void *state, const uint32_t *references, size_t count);
	void *state;
};

/* pages.c: numbers the pages from 0, in address order. */

/* A page below TRACE_MAX_PAGES is its own key. The others get the keys from there on. */
struct page_map {
	uint32_t count;
	uint32_t *numbers;	/* by key; until it is sorted, 1 for a page that was seen */
	uint32_t low_end;
	struct high_page *high;	/* a hash table */
	uint32_t high_size;
	uint32_t high_count;
};

int page_map_init(struct page_map *map);
void page_map_free(struct page_map *map);
int page_map_add_high(struct page_map *map, uint64_t page);
void page_map_sort(struct page_map *map);

/* Returns the page's key, -ENOMEM, or -E2BIG for one page too many. */
static inline int page_map_add(struct page_map *map, uint64_t page)
{
	int key = page < TRACE_MAX_PAGES ? (int)page : page_map_add_high(map, page);

	if (key < 0 || map->numbers[key])
		return key;
	if (map->count == TRACE_MAX_PAGES)
		return -E2BIG;
	map->count++;
	map->numbers[key] = 1;
	if (page < TRACE_MAX_PAGES && page >= map->low_end)
		map->low_end = page + 1;
	return key;
}

/* generate.c */

#define GENERATOR_PARAMETERS	4

struct generator {
	const struct generator_type *type;
	uint64_t values[GENERATOR_PARAMETERS];
	uint64_t seed;
	uint64_t page_size;
};

/* @spec is like "gauss,n=100". The seed and the page size are set before. */
int generator_parse(struct generator *generator, const char *spec, struct rswap_error *err);
/* Its pages are below TRACE_MAX_PAGES. */
int generator_run(const struct generator *generator, const struct consumer *consumer,
		  struct rswap_error *err);

/* trace.c */

struct trace {
	uint64_t references;
	uint32_t pages;		/* the footprint */
	uint64_t page_size;
	const char *format;
	char note[256];		/* what was assumed of the file, if anything */

	struct page_map map;
	const struct generator *generator;
	uint32_t *buffer;	/* all the references, if there is no spool */
	size_t buffered;
	int spool;
};

/* trace_free() follows, whatever fails. */
int trace_init(struct trace *trace, struct rswap_error *err);
void trace_free(struct trace *trace);

/* Either of these fills it. */
int trace_generate(struct trace *trace, const struct generator *generator,
		   struct rswap_error *err);
int trace_add(struct trace *trace, uint64_t first_page, uint64_t count, bool write,
	      struct rswap_error *err);
/* After the last trace_add(). */
int trace_finish(struct trace *trace, struct rswap_error *err);

int trace_play(struct trace *trace, const struct consumer *consumer, struct rswap_error *err);

/* read.c */

enum trace_format { FORMAT_AUTO, FORMAT_PAGES, FORMAT_ADDRESSES, FORMAT_LIS, FORMAT_CSV,
		    FORMAT_LACKEY };

/* By format, and then NULL. */
extern const char * const trace_formats[];

struct read_options {
	enum trace_format format;
	const char *column;		/* a name or a number; or NULL */
	const char *write_column;	/* likewise */
	uint64_t page_size;		/* 0: the trace's own, or the default */
	bool hex;
	bool data_only;
};

int trace_read(struct trace *trace, int fd, const char *name, const struct read_options *options,
	       struct rswap_error *err);

/* progress.c: one line on a terminal, once the work has taken a while. */

void progress_stage(const char *fmt, ...) __printf(1, 2);
/* @total is 0 if it is not known. */
void progress_show(uint64_t done, uint64_t total);
void progress_end(void);

/* values.c: what people type. @what names it in an error. */

/* Digits, from @least to @most. */
int parse_count(const char *text, const char *what, uint64_t least, uint64_t most,
		uint64_t *value, struct rswap_error *err);
/* The same, and a "%" may follow. */
int parse_percent(const char *text, const char *what, uint64_t least, uint64_t most,
		  uint64_t *value, struct rswap_error *err);
/* Reads digits with a point, and returns what follows; or NULL. */
const char *parse_decimal(const char *text, double *value);
/* In bytes a second: "25M", "25 MB/s", "25 Gb/s". */
int parse_rate(const char *text, const char *what, double *rate, struct rswap_error *err);

#define MAX_ITEM	64

/* Copies the next item of a list with commas, without its blanks. False at the end. */
bool next_item(const char **list, char item[MAX_ITEM]);
/* Cuts "KEY=VALUE" in two, and returns the value; or NULL. */
char *cut_value(char *item);

#endif /* RSWAP_SIM_TRACE_H */
