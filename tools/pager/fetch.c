// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The way in. Faults on one page after another make a stream, which fetches
 * windows that double. While the program is in one, the next is mapped and the one
 * after is asked for. Only the first page of the next is held back, as a marker:
 * the fault on it tells that the program has got there.
 */

#include <string.h>

#include "pager.h"

#define STREAMS		16
#define READ_TRIES	4
#define BUFFERS		3	/* the window that comes in, the next, and fetch_now()'s */

struct window {
	uint32_t first, count;
	char *buffer;
};

struct stream {
	uint32_t next;		/* the page that would continue it */
	uint32_t count;		/* of its last window */
};

static struct {
	char *buffers[BUFFERS];
	char *zeros;
	/* Both are of @leader, and follow each other. */
	struct window marker;	/* here, and not yet mapped */
	struct window pending;	/* asked for */
	struct stream *leader;
	struct stream streams[STREAMS];
	unsigned int oldest_stream;
} fetch;

bool fetch_init(void)
{
	size_t size = pager.window * pager.page_size;
	char *memory = unpaged_alloc((BUFFERS + 1) * size);

	memset(&fetch, 0, sizeof(fetch));
	for (int i = 0; memory && i < BUFFERS; i++)
		fetch.buffers[i] = memory + i * size;
	fetch.zeros = memory ? memory + BUFFERS * size : NULL;
	return memory;
}

static struct remote *source(void)
{
	return pager.inherited ?: pager.remote;
}

static struct server *server_of(uint32_t page)
{
	return &source()->servers[pager.pages[page].server];
}

static char *content_of(const struct window *window, uint32_t page)
{
	return window->buffer + (page - window->first) * pager.page_size;
}

static void ask(const struct window *window)
{
	for (uint32_t page = window->first; page < window->first + window->count; page++) {
		if (pager.pages[page].writing)
			writes_drain();
		server_queue(server_of(page), RSWAP_OP_READ, pager.pages[page].slot,
			     content_of(window, page), NULL);
	}
	for (uint32_t page = window->first; page < window->first + window->count; page++)
		lane_send(&server_of(page)->reads);
}

static void receive(const struct window *window)
{
	for (uint32_t page = window->first; page < window->first + window->count; page++)
		lane_drain(&server_of(page)->reads);
}

static void verify(const struct window *window)
{
	for (uint32_t page = window->first; page < window->first + window->count; page++) {
		struct window one = { page, 1, content_of(window, page) };

		for (int tries = 1; !page_unseal(&source()->cipher, page, one.buffer); tries++) {
			pager.stats.checksum_errors++;
			if (tries == READ_TRIES)
				pager_die(server_of(page)->name,
					  " keeps returning a corrupt page; ",
					  "check its RAM and the network", NULL);
			ask(&one);
			receive(&one);
		}
	}
}

char *fetch_now(uint32_t first, uint32_t count)
{
	struct window window = { first, count, fetch.buffers[BUFFERS - 1] };

	ask(&window);
	receive(&window);
	verify(&window);
	return window.buffer;
}

static bool is_remote(uint32_t page)
{
	const struct page *entry = &pager.pages[page];

	return page < pager.nr_pages && entry->state == PAGE_ABSENT &&
	       (entry->has_copy || entry->writing);
}

/* Up to @most pages from @first on. @other is a buffer that is in use. */
static struct window plan(uint32_t first, uint32_t most, const char *other)
{
	struct window window = { first, 0, fetch.buffers[fetch.buffers[0] == other] };

	while (window.count < most && window.count < pager.window &&
	       is_remote(first + window.count))
		window.count++;
	return window;
}

/* Only a page that a write waits for comes in writable. */
static void install(struct window window, uint32_t wanted, bool write)
{
	uint32_t writable = write && wanted == window.first;

	if (window.count > writable)
		uffd_fill(page_range(window.first + writable, window.count - writable),
			  content_of(&window, window.first + writable), true);
	if (writable)
		uffd_fill(page_range(window.first, 1), window.buffer, false);

	for (uint32_t page = window.first; page < window.first + window.count; page++) {
		pager.pages[page].dirty = writable && page == wanted;
		frames_admit(page, pager.pages[page].dirty);
		/* Last, for a child that a fork leaves with half of this. */
		atomic_signal_fence(memory_order_release);
		pager.pages[page].state = PAGE_RESIDENT;
	}
}

/* The victims go while the reply is on its way. With a @stream, it asks for more. */
static void collect(const struct window *window, struct stream *stream)
{
	frames_make_room(window->count, window->first);
	receive(window);
	if (stream) {
		*stream = (struct stream){ window->first + window->count, window->count };
		fetch.leader = stream;
		fetch.pending = plan(stream->next, 2 * window->count, window->buffer);
		ask(&fetch.pending);
	}
	verify(window);
	pager.stats.swap_ins += window->count;
	pager.stats.prefetches += window->count;
}

static struct window claim(struct window *window)
{
	struct window claimed = *window;

	window->count = 0;
	return claimed;
}

static void run_ahead(void)
{
	struct window window = claim(&fetch.pending);

	if (!window.count)
		return;
	collect(&window, fetch.leader);
	fetch.marker = (struct window){ window.first, 1, window.buffer };
	install((struct window){ window.first + 1, window.count - 1, window.buffer +
		pager.page_size },
		NO_PAGE, false);
}

static void install_marker(uint32_t wanted, bool write)
{
	frames_make_room(1, fetch.marker.first);
	install(claim(&fetch.marker), wanted, write);
}

void fetch_finish(void)
{
	struct window window = claim(&fetch.pending);

	if (fetch.marker.count)
		install_marker(NO_PAGE, false);
	if (!window.count)
		return;
	*fetch.leader = (struct stream){ window.first + window.count, window.count };
	collect(&window, NULL);
	install(window, NO_PAGE, false);
}

/* Returns the stream that @page continues, or starts one and returns NULL. */
static struct stream *find_stream(uint32_t page)
{
	if (pager.holding || pager.options.flags & RSWAP_PAGER_NO_PREFETCH)
		return NULL;
	for (struct stream *stream = fetch.streams; stream < fetch.streams + STREAMS; stream++) {
		if (stream->count && stream->next == page)
			return stream;
	}
	fetch.streams[fetch.oldest_stream++ % STREAMS] = (struct stream){ page + 1, 1 };
	return NULL;
}

/* Returns how many pages came in, from @page on. */
static uint32_t load(uint32_t page, bool write, bool may_stream)
{
	struct stream *stream;
	struct window window;

	if (!is_remote(page)) {
		frames_make_room(1, page);
		install((struct window){ page, 1, fetch.zeros }, page, write);
		pager.stats.zero_fills++;
		return 1;
	}
	stream = may_stream ? find_stream(page) : NULL;
	window = plan(page, stream ? 2 * stream->count : 1, NULL);
	ask(&window);
	collect(&window, stream);
	install(window, page, write);
	pager.stats.prefetches--;
	return window.count;
}

void bring_in(uint32_t page, bool write)
{
	if (pager.pages[page].state == PAGE_PARKED)
		unpark(page, write);
	else if (pager.pages[page].state == PAGE_ABSENT)
		load(page, write, false);
}

void prefetch_range(struct range range)
{
	uint32_t page = page_at(range.start), end = page_at(range.end - 1) + 1;
	uint32_t most = pager.policy->config.frames / 2;

	for (end = end - page < most ? end : page + most; page < end;) {
		struct window window = plan(page, end - page, NULL);

		ask(&window);
		collect(&window, NULL);
		install(window, NO_PAGE, false);
		page += window.count ?: 1;
	}
}

static void serve_absent(uint32_t page, bool write)
{
	uint64_t start = rswap_now_ns(), others = pager.stats.choosing_ns + pager.stats.clearing_ns;
	uint32_t count = pager.window;

	if (fetch.marker.count && fetch.marker.first == page) {
		install_marker(page, write);
	} else {
		if (is_remote(page))
			fetch_finish();
		if (pager.pages[page].state == PAGE_ABSENT)
			count = load(page, write, true);
	}
	bits_apply(page, count);
	if (!fetch.marker.count)
		run_ahead();
	others = pager.stats.choosing_ns + pager.stats.clearing_ns - others;
	pager.stats.swapping_ns += rswap_now_ns() - start - others;
}

static void serve_block(char *address, bool write, bool protected)
{
	struct range block = range_of(address, BLOCK);
	uint32_t page = page_at(address);
	struct page *entry = &pager.pages[page];
	bool present = entry->state == PAGE_RESIDENT || entry->state == PAGE_PINNED;
	uint64_t start = rswap_now_ns();

	/* It may be stale. If not, the thread faults again. */
	if (protected && !present) {
		uffd_wake(block);
		return;
	}
	if (!entry->committed && !commit_pages(block))
		pager_die("the servers have no room for a page that the program reads", NULL);
	trace_reference(page, write);

	pager.busy_page = page;
	if (protected) {
		entry->dirty = true;
		uffd_protect(page_range(page, 1), false);
		frames_touch(page, true);
		pager.stats.setting_ns += rswap_now_ns() - start;
		pager.stats.bits_set++;
	} else if (present) {
		if (uffd_fill(block, fetch.zeros, false) && !entry->dirty)
			make_dirty(page);
	} else if (entry->state == PAGE_PARKED) {
		unpark(page, write);
	} else {
		serve_absent(page, write);
	}
	pager.busy_page = NO_PAGE;
}

void serve_fault(struct fault fault)
{
	char *origin = events_origin(fault.address);

	if (!origin || space_is_free(range_of(origin, BLOCK))) {
		uffd_serve_blank(fault);
		return;
	}
	serve_block(origin, fault.write, fault.protected);
	/* The block may have gone elsewhere meanwhile. */
	if (events.end)
		uffd_wake(range_of(fault.address, BLOCK));
}
