// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Taking resident pages from the program.
 *
 * They are moved to the dock, by mremap(), and read there. That is one step, whatever their
 * protection and wherever the kernel keeps them. Unlike a discard it can also be undone,
 * should another thread have put something else in their place a moment before.
 *
 * The kernel reports this move like any other, and holds the pager's thread until the event
 * is read. A second thread, the porter, does only that.
 */

#include <linux/futex.h>
#include <poll.h>
#include <sched.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "pager.h"

#define DOCK_BLOCKS	(PAGER_MAX_PAGE_BYTES / MIN_BLOCK)

enum porter_state {
	PORTER_IDLE,
	PORTER_CALLED,
	PORTER_READING,		/* the log of events is the porter's */
	PORTER_DISMISSED,
};

static atomic_int porter;

static struct {
	struct range range;	/* in the region; it goes to the start of the dock */
	struct range pieces[DOCK_BLOCKS];
	size_t count;
} cargo;

static void porter_set(enum porter_state state)
{
	porter = state;
	syscall(SYS_futex, &porter, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static void porter_await_other_than(enum porter_state state)
{
	while (porter == (int)state)
		syscall(SYS_futex, &porter, FUTEX_WAIT_PRIVATE, state, NULL, NULL, 0);
}

static char *_Atomic berth;	/* where the move that is under way goes */

/*
 * To read is to let other threads go on as well, which has to wait until the move is made.
 * It is once the berth is registered, and so is refused to another userfaultfd.
 */
static bool is_move_made(void)
{
	char *asked = berth;

	return uffd_register(pager.doorbell_fd, range_of(asked, BLOCK)) == -EBUSY && asked == berth;
}

int porter_run(void *unused)
{
	struct pollfd watch = { .fd = pager.uffd, .events = POLLIN };

	for (;;) {
		int called = PORTER_CALLED;

		porter_await_other_than(PORTER_IDLE);
		if (porter == PORTER_DISMISSED)
			return 0;
		if (poll(&watch, 1, SOON_MS) <= 0 || porter != PORTER_CALLED)
			continue;
		if (!is_move_made() ||
		    !atomic_compare_exchange_strong(&porter, &called, PORTER_READING)) {
			sched_yield();
			continue;
		}
		while (!events_read())
			poll(&watch, 1, -1);
		porter_set(PORTER_IDLE);
	}
}

void porter_reset(void)
{
	porter = PORTER_IDLE;
}

void porter_dismiss(void)
{
	porter_set(PORTER_DISMISSED);
}

static struct range docked(struct range piece)
{
	return range_of(dock().start + (piece.start - cargo.range.start), range_size(piece));
}

/* What was moved with no event is not paged. Whoever has just put it there still waits. */
static void return_foreign(struct range piece)
{
	for (char *block = piece.start; block < piece.end; block += BLOCK) {
		char *from = docked(range_of(block, BLOCK)).start;

		if (!msync(from, BLOCK, MS_ASYNC) &&
		    sys_mremap(from, BLOCK, BLOCK, MREMAP_MAYMOVE | MREMAP_FIXED, block) < 0)
			pager_die("cannot put a mapping back; raise vm.max_map_count", NULL);
	}
}

/* One call takes one mapping, so a piece that mprotect() has split goes by halves. */
static bool load(struct range piece)
{
	size_t size = range_size(piece);
	int called = PORTER_CALLED;
	char *middle = piece.start + size / BLOCK / 2 * BLOCK;
	long ret;

	berth = docked(piece).start;
	porter_set(PORTER_CALLED);
	ret = sys_mremap(piece.start, size, size, MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP,
			 berth);
	if (!atomic_compare_exchange_strong(&porter, &called, PORTER_IDLE)) {
		porter_await_other_than(PORTER_READING);
		cargo.pieces[cargo.count++] = piece;
		return !events_touch(cargo.range);
	}
	if (ret >= 0 || !msync(berth, BLOCK, MS_ASYNC) || events_due())
		return_foreign(piece);
	events_sync();
	/* Some calls replace memory with no event: see shmat() in preload.c. */
	if (!events_touch(piece) && (ret >= 0 || (ret == -EFAULT && size == BLOCK)))
		events_add(EVENT_UNMAP, piece, NULL);
	return ret == -EFAULT && !events_touch(cargo.range) &&
	       load((struct range){ piece.start, middle }) &&
	       load((struct range){ middle, piece.end });
}

static void unregister_cargo(void)
{
	if (cargo.count && uffd_unregister(docked(cargo.range)))
		pager_die("cannot let go of a page; raise vm.max_map_count", NULL);
}

/* From here on the kernel fills a hole with zeros, so a failure is never one. */
static const char *open_piece(struct range piece)
{
	struct range range = docked(piece);
	long ret = 0;

	if (pkey_mprotect(range.start, range_size(range), PROT_READ | PROT_WRITE, 0))
		ret = sys_mprotect(range.start, range_size(range), PROT_READ | PROT_WRITE);
	ret = ret ?: sys_madvise(range.start, range_size(range), MADV_POPULATE_READ);
	if (ret)
		pager_die("cannot read a page of the program: ", strerrordesc_np((int)-ret), NULL);
	return range.start;
}

static void unload(char * const *buffers)
{
	uint32_t first = page_at(cargo.range.start), count = page_at(cargo.range.end) - first;

	for (uint32_t i = 0; i < count; i++) {
		if (buffers[i] && !space_is_used(page_range(first + i, 1)))
			memset(buffers[i], 0, pager.page_size);
	}
	for (struct range *piece = cargo.pieces; piece < cargo.pieces + cargo.count; piece++) {
		uint32_t last = page_at(piece->end - 1);
		const char *content = NULL;

		for (uint32_t page = page_at(piece->start); page <= last; page++) {
			struct range part = clip(*piece, page_range(page, 1));

			if (!buffers[page - first])
				continue;
			content = content ?: open_piece(*piece);
			memcpy(buffers[page - first] + (part.start - page_address(page)),
			       content + (part.start - piece->start), range_size(part));
		}
	}
}

static const struct event *move_onto(struct range block)
{
	for (size_t i = events.first; i < events.end; i++) {
		const struct event *event = &events.list[i];

		if (overlap(arrival(event), block))
			return event;
	}
	return NULL;
}

/*
 * The victims were write-protected, so a block that is not came in their place. One that came
 * protected is clean, and is fetched again when its move is applied.
 */
static void put_back(struct range piece, const uint64_t *entries)
{
	const char *content = open_piece(piece);

	for (size_t at = 0; at < range_size(piece); at += BLOCK) {
		struct range block = range_of(piece.start + at, BLOCK);
		const struct event *move = move_onto(block);
		uint64_t entry = entries[(block.start - cargo.range.start) / BLOCK];

		if (!(entry & BLOCK_HAS_DATA))
			continue;
		if (move && !(entry & BLOCK_PROTECTED))
			uffd_fill_arrived(block, move, content + at);
		else
			uffd_fill(block, content + at, true);
	}
}

/* The move takes the lock off the mapping that it leaves. */
static void lock_again(struct range piece)
{
	struct range range = mapping_from(piece.start, false).range;

	if (overlap(range, piece))
		mlock2(range.start, range_size(range), MLOCK_ONFAULT);
}

static void undo(void)
{
	static uint64_t entries[DOCK_BLOCKS];

	blocks_read(docked(cargo.range), entries);
	unregister_cargo();
	for (struct range *piece = cargo.pieces; piece < cargo.pieces + cargo.count; piece++) {
		if (is_locked(docked(*piece)))
			lock_again(*piece);
		put_back(*piece, entries);
	}
	for (uint32_t page = page_at(cargo.range.start); page < page_at(cargo.range.end); page++) {
		if (pager.pages[page].dirty)
			uffd_protect(page_range(page, 1), false);
	}
}

int take_away(uint32_t first, uint32_t count, char * const *buffers)
{
	struct range range = page_range(first, count);
	bool dirty = false, taken;

	if (events_touch(range))
		return -EAGAIN;
	if (is_locked(range))
		return -EPERM;
	for (uint32_t i = 0; i < count; i++)
		dirty |= pager.pages[first + i].dirty;
	if (dirty)
		uffd_protect(range, true);

	cargo.range = range;
	cargo.count = 0;
	taken = !events_touch(range);
	for (struct range piece = { }; next_piece(range, &piece);)
		taken = taken && load(piece);
	events_sync();
	taken = taken && !events_touch(range) && !is_locked(docked(range));
	if (taken) {
		unregister_cargo();
		unload(buffers);
	} else {
		undo();
	}
	sys_munmap(dock().start, range_size(range));
	return taken ? 0 : events_touch(range) ? -EAGAIN : -EPERM;
}
