// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The way out. A dirty page is copied into a ring and unmapped at once. It is
 * sealed and sent when the program runs again, and stays in the ring until the
 * server has answered.
 */

#include <string.h>

#include "pager.h"

#define RING_WINDOWS	3

struct outgoing {
	uint32_t page;
	struct lane *lane;
	uint64_t ticket;
};

static struct {
	struct outgoing *entries;
	char *buffers;
	uint32_t size;
	uint64_t staged, sent, done;
	uint32_t thief;		/* the frame to look at next for a slot */
} ring;

bool evict_init(void)
{
	memset(&ring, 0, sizeof(ring));
	ring.size = RING_WINDOWS * pager.window;
	ring.entries = unpaged_alloc(ring.size * sizeof(*ring.entries));
	ring.buffers = unpaged_alloc(ring.size * pager.page_size);
	return ring.entries && ring.buffers;
}

static char *buffer_of(uint64_t index)
{
	return ring.buffers + index % ring.size * pager.page_size;
}

void make_dirty(uint32_t page)
{
	pager.pages[page].dirty = true;
	if (pager.pages[page].state == PAGE_RESIDENT)
		uffd_protect(page_range(page, 1), false);
}

/* The reservation is such that some resident page has one. */
static void steal_slot(struct page *to)
{
	const struct policy *policy = pager.policy;

	for (uint32_t tries = policy->config.frames; tries; tries--) {
		uint32_t frame = ring.thief++ % policy->config.frames + 1;
		struct page *from = &pager.pages[policy->page_of[frame]];

		if (policy->frame_of[policy->page_of[frame]] != frame || !from->has_copy)
			continue;
		to->server = from->server;
		to->slot = from->slot;
		from->has_copy = false;
		make_dirty(policy->page_of[frame]);
		return;
	}
	pager_die("there is no room on the servers for a page", NULL);
}

static void queue_write(uint64_t index)
{
	struct outgoing *outgoing = &ring.entries[index % ring.size];
	struct page *entry = &pager.pages[outgoing->page];
	uint32_t sums[PAGER_MAX_PAGE_BYTES / RSWAP_PAGE_SIZE];
	struct server *server;

	if (!entry->has_copy) {
		server = remote_take_slot(pager.remote, &entry->slot);
		if (server)
			entry->server = server - pager.remote->servers;
		else
			steal_slot(entry);
		entry->has_copy = true;
	}
	server = &pager.remote->servers[entry->server];
	page_seal(&pager.remote->cipher, outgoing->page, buffer_of(index), sums);
	outgoing->lane = &server->writes;
	outgoing->ticket = server_queue(server, RSWAP_OP_WRITE, entry->slot, buffer_of(index),
					sums);
}

void writes_send(void)
{
	while (ring.sent < ring.staged)
		queue_write(ring.sent++);
	for (size_t i = 0; i < pager.options.nr_servers; i++)
		lane_send(&pager.remote->servers[i].writes);
}

static void retire_oldest(void)
{
	struct outgoing *outgoing = &ring.entries[ring.done % ring.size];

	if (ring.done == ring.sent)
		writes_send();
	lane_wait(outgoing->lane, outgoing->ticket);
	pager.pages[outgoing->page].writing = false;
	ring.done++;
}

void writes_drain(void)
{
	writes_send();
	while (ring.done < ring.staged)
		retire_oldest();
}

/* The buffer of the page that will be staged after @others more. */
static char *next_buffer(uint32_t others)
{
	while (ring.staged + others - ring.done >= ring.size)
		retire_oldest();
	return buffer_of(ring.staged + others);
}

char *stage(uint32_t page)
{
	char *buffer = next_buffer(0);

	ring.entries[ring.staged++ % ring.size].page = page;
	pager.pages[page].writing = true;
	return buffer;
}

void drop_copy(uint32_t page)
{
	struct page *entry = &pager.pages[page];

	if (entry->writing)
		writes_drain();
	if (entry->has_copy)
		server_free_slot(&pager.remote->servers[entry->server], entry->slot);
	entry->has_copy = false;
}

void pin(uint32_t page)
{
	struct page *entry = &pager.pages[page];

	if (entry->state == PAGE_PARKED || entry->has_copy || entry->writing)
		bring_in(page, true);
	if (entry->state == PAGE_RESIDENT)
		uffd_protect(page_range(page, 1), false);
	frames_forget(page);
	drop_copy(page);
	entry->state = PAGE_PINNED;
}

static void note_eviction(uint32_t page)
{
	struct page *entry = &pager.pages[page];

	if (entry->dirty) {
		stage(page);
		pager.stats.swap_outs++;
	}
	entry->state = PAGE_ABSENT;
	entry->dirty = false;
	pager.stats.evictions++;
}

void evict_parked(uint32_t page)
{
	if (pager.pages[page].dirty)
		memcpy(next_buffer(0), shadow_of(page), pager.page_size);
	shadow_drop(page);
	note_eviction(page);
}

void evict(uint32_t first, uint32_t count)
{
	char *buffers[MAX_WINDOW] = { };
	int ret;

	for (uint32_t i = 0, dirty = 0; i < count; i++)
		buffers[i] = pager.pages[first + i].dirty ? next_buffer(dirty++) : NULL;

	ret = take_away(first, count, buffers);
	if (!ret) {
		for (uint32_t i = 0; i < count; i++)
			note_eviction(first + i);
	} else if (count > 1) {
		for (uint32_t i = 0; i < count; i++)
			evict(first + i, 1);
	} else if (ret == -EAGAIN) {
		frames_defer(first);
	} else {
		pin(first);
	}
}
