// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * fork(). The kernel gives the child the resident pages, but no pager.
 *
 * From the last handler before the fork, the parent's pager holds: it serves
 * faults, logs events, and moves nothing else, so that the child's copy of its state
 * is whole.
 * The child's first handler starts a pager, which reads from the parent's sessions.
 * Most children soon exec. Any other copies those pages to sessions of its own,
 * and until then the parent holds, and its fork() does not return.
 */

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "pager.h"

/* What a child may do before it has to copy. */
#define GRACE_MS	50
#define GRACE_BYTES	(4UL << 20)
#define GRACE_EVENTS	1024
#define THROTTLE_MS	20
#define KEYS_IN_THREAD	32

/* glibc exports these, and has no header for them. */
static struct {
	void (*lock)(void);
	void (*unlock)(void);
	FILE *(*first)(void);
} streams;

static int ends[2] = { -1, -1 };
static uint64_t forks;
static bool heap_is_touched;	/* in the child, before its pager starts */

/* What has moved or grown has taken the fence along. */
static long hold(const struct call *call)
{
	do {
		fence_forks(false);
		changes_find_unreported();
		events_sync();
		changes_apply();
	} while (pager.fenced);
	writes_drain();
	trace_flush();
	pager.holding = true;
	forks++;
	return pager.remote->reserved > 0;
}

static long fence_again(const struct call *call)
{
	fence_forks(true);
	return 0;
}

static void call_fence_again(void)
{
	pager_call_locked((struct call){ .function = fence_again, .only_looks = true });
}

static void end_hold(void)
{
	pager.holding = false;
	changes_apply();
	fence_forks(pager.remote->reserved);
	frames_settle();
}

static long resume(const struct call *call)
{
	end_hold();
	return 0;
}

static bool has_overstayed(void)
{
	return pager.nr_loose * pager.page_size >= GRACE_BYTES || events.end >= GRACE_EVENTS;
}

/* Not a stop: a thread that waits for a page may be what the child waits for. */
void fork_throttle(void)
{
	if (pager.holding && !pager.inherited && has_overstayed())
		poll(NULL, 0, THROTTLE_MS);
}

/* Beyond so many, glibc keeps a thread's values on the heap, and clears them in the child. */
static bool has_many_keys(void)
{
	pthread_key_t key;

	return pthread_key_create(&key, NULL) || pthread_key_delete(key) || key > KEYS_IN_THREAD;
}

/* In the child, glibc resets the lock of each stream before it runs any handler. */
static void touch_streams(void)
{
	if (!streams.lock || !streams.unlock || !streams.first)
		return;
	streams.lock();
	for (FILE *stream = streams.first(); stream; stream = stream->_chain) {
		touch_byte(stream);
		if (!stream->_lock)
			continue;
		touch_byte(stream->_lock);
		touch_byte((char *)stream->_lock + 2 * sizeof(long) - 1);
	}
	streams.unlock();
}

static void before(void)
{
	bool has_sessions;

	pager_lock();
	ends[0] = -1;
	ends[1] = -1;
	if (!pager.running)
		return;
	has_sessions = pager_call_locked((struct call){ .function = hold });
	if (has_sessions && pipe2(ends, O_CLOEXEC)) {
		dprintf(STDERR_FILENO, "rswap: cannot fork: there is no descriptor left\n");
		_exit(1);
	}
	heap_is_touched = has_many_keys();
	touch_streams();
}

static void in_parent(void)
{
	int saved = errno;

	if (ends[0] >= 0) {
		char none;

		close(ends[1]);
		call_fence_again();
		while (syscall(SYS_read, ends[0], &none, 1) < 0 && errno == EINTR)
			;
		close(ends[0]);
	}
	if (pager.running)
		pager_call_locked((struct call){ .function = resume });
	pager_unlock();
	errno = saved;
}

/* Calls @visit on the pages of each extent. */
static void each_mapped(void (*visit)(uint32_t first, uint32_t end))
{
	uint32_t next = 0;

	for (const struct extent *at = space_find(pager.base); at; at = space_next(at)) {
		uint32_t first = page_at(at->range.start), end = page_at(at->range.end - 1) + 1;

		if (at->use == SPACE_FREE)
			continue;
		visit(first > next ? first : next, end);
		next = end;
	}
}

/* Blocks that an event in the log concerns may have been written since. */
static void drop_unchanged(struct range range)
{
	for (struct range piece = { }; next_piece(range, &piece);) {
		for (size_t size; piece.start < piece.end; piece.start += size) {
			char *now;

			size = range_size(piece);
			now = events_follow(piece.start, &size, events.first, true);
			if (now)
				sys_madvise(now, size, MADV_DONTNEED);
		}
	}
}

/* Where a page was missing, the kernel has given glibc a block of zeros. */
static void drop_zeros(uint32_t first, uint32_t end)
{
	for (uint32_t page = first; page <= end; page++) {
		uint8_t state = page < end ? pager.pages[page].state : PAGE_RESIDENT;

		if ((state == PAGE_ABSENT || state == PAGE_PARKED) && page != pager.busy_page)
			continue;
		if (first < page)
			drop_unchanged(page_range(first, page - first));
		first = page + 1;
	}
}

/* The fork may have cut through the one fault that was being served. */
static void child_begin(void)
{
	uint32_t page = pager.busy_page;
	struct remote *parent = pager.remote;

	pager.stats = (struct rswap_pager_stats){ };
	pager.started_ns = rswap_now_ns();
	remote_inherit(parent, forks);
	pager.inherited = parent;
	pager.remote = &pager.remotes[parent == pager.remotes];
	remote_init(pager.remote);

	if (page != NO_PAGE)
		bring_in(page, true);
	child_settle(pager.parent_fd < 0);
}

static void in_child(void)
{
	struct rswap_error err;

	*pager.attended = true;
	if (pager.running) {
		if (ends[0] >= 0)
			close(ends[0]);
		pager.parent_fd = ends[1];
		pager.trace_fd = -1;
		events_inherit();
		if (heap_is_touched)
			each_mapped(drop_zeros);
		if (thread_start(child_begin, &err)) {
			dprintf(STDERR_FILENO, "rswap: cannot page a child: %s\n", err.message);
			_exit(1);
		}
		if (ends[1] >= 0)
			call_fence_again();
	}
	pager_unlock();
}

void fork_init(void)
{
	streams.lock = dlsym(RTLD_DEFAULT, "_IO_list_lock");
	streams.unlock = dlsym(RTLD_DEFAULT, "_IO_list_unlock");
	streams.first = dlsym(RTLD_DEFAULT, "_IO_iter_begin");
}

/* The first handlers to be registered are the last before a fork, and the first after it. */
void fork_register(void)
{
	static bool registered;

	if (!registered)
		pthread_atfork(before, in_parent, in_child);
	registered = true;
}

static uint64_t to_copy;

/* The fork has taken their write protection, and their copies are the parent's. */
static void disown_resident(uint32_t first, uint32_t end)
{
	for (struct page *entry = &pager.pages[first]; entry < &pager.pages[end]; entry++) {
		if (entry->state == PAGE_ABSENT) {
			to_copy += entry->has_copy;
			continue;
		}
		entry->dirty = true;
		entry->has_copy = false;
	}
}

static void copy_remote(uint32_t first, uint32_t end)
{
	while (first < end) {
		uint32_t count = 0;
		const char *content;

		while (first + count < end && count < pager.window &&
		       pager.pages[first + count].has_copy)
			count++;
		content = count ? fetch_now(first, count) : NULL;
		for (uint32_t i = 0; i < count; i++) {
			pager.pages[first + i].has_copy = false;
			memcpy(stage(first + i), content + i * pager.page_size, pager.page_size);
		}
		writes_send();
		first += count ?: 1;
	}
}

void child_settle(bool forced)
{
	if (!pager.inherited ||
	    (!forced && !has_overstayed() &&
	     rswap_now_ns() - pager.started_ns < GRACE_MS * NS_PER_MS))
		return;

	to_copy = 0;
	each_mapped(disown_resident);
	if (!reserve_for(pager.committed) || !remote_reserve(pager.remote, to_copy, to_copy))
		pager_die("the servers have no room for the memory of a forked child", NULL);
	each_mapped(copy_remote);
	remote_disconnect(pager.inherited);
	sodium_memzero(&pager.inherited->cipher, sizeof(pager.inherited->cipher));
	pager.inherited = NULL;
	if (pager.parent_fd >= 0)
		close(pager.parent_fd);
	pager.parent_fd = -1;
	end_hold();
}
