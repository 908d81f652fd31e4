// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * What the kernel reports: faults, and each discard, unmap and move of paged memory.
 *
 * A thread that makes such a change waits until its event is read, and meanwhile the
 * kernel maps no page for the pager. So events are read in the middle of any work, and
 * wait in a log until changes.c can apply them. The pager's tables thus describe the
 * past, and the log leads from there to the present and back.
 */

#include <linux/userfaultfd.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "pager.h"

#define MAX_EVENTS	(1U << 20)
#define MAX_FAULTS	(1U << 16)
#define MESSAGES	16
#define NAP_NS		20000

struct event_log events;

static struct {
	struct fault *list;
	size_t first, end;
} faults;

/* The calls that raised the events before this one have raised all of theirs. */
static size_t complete;

/* Each is wiped when it has been filed, so the child of a fork finds the rest. */
static struct uffd_msg messages[MESSAGES];

bool events_init(void)
{
	events = (struct event_log){ .list = unpaged_alloc(MAX_EVENTS * sizeof(*events.list)) };
	complete = 0;
	faults = (typeof(faults)){ .list = unpaged_alloc(MAX_FAULTS * sizeof(*faults.list)) };
	return events.list && faults.list;
}

/* Whether the log has memory arrive in @range before @end, and has not seen it unmapped. */
static bool is_owed_unmap(struct range range, size_t end)
{
	for (size_t i = 0; i < end; i++) {
		struct range left = clip(arrival(&events.list[i]), range);

		for (size_t k = i + 1; k < events.end && range_size(left); k++) {
			if (events.list[k].type == EVENT_UNMAP &&
			    overlap(events.list[k].range, left))
				left.end = left.start;
		}
		if (range_size(left))
			return true;
	}
	return false;
}

/*
 * Threads report after they have let go of the kernel's lock, so one can tell of a move
 * into a gap before another has told of making that gap. The second then goes first.
 */
static size_t place_of(const struct event *event)
{
	if (event->type != EVENT_UNMAP && event->type != EVENT_MOVE)
		return events.end;
	for (size_t i = events.end; i-- > events.first;) {
		const struct event *other = &events.list[i];

		if (other->type == EVENT_MOVE && overlap(arrival(other), event->range))
			return !pager_owns(other->to, BLOCK) && is_owed_unmap(event->range, i) ?
			       i : events.end;
	}
	return events.end;
}

void events_add(enum event_type type, struct range range, char *to)
{
	struct event event = { type, range, to };
	size_t place = place_of(&event);

	if (events.end == MAX_EVENTS)
		pager_die("the program has changed its mappings a million times ",
			  "with no pause in which a page could be mapped", NULL);
	memmove(&events.list[place + 1], &events.list[place], (events.end - place) * sizeof(event));
	events.list[place] = event;
	atomic_signal_fence(memory_order_release);
	events.end++;
}

void events_clear(void)
{
	events.first = 0;
	events.end = 0;
	complete = 0;
}

static char *past_unmapped(char *address)
{
	for (size_t i = events.first; i < events.end; i++) {
		const struct event *event = &events.list[i];

		if (event->type == EVENT_UNMAP && overlap(event->range, range_of(address, BLOCK)))
			return past_unmapped(event->range.end);
	}
	return address;
}

/*
 * Of a move that also shrinks, older kernels report the size that it had before. There are two
 * signs of that. This is one: it would reach paged memory that it has not unmapped.
 */
static void add_move(struct range from, char *to)
{
	for (struct range piece = { }; next_piece(range_of(to, range_size(from)), &piece);) {
		char *live = past_unmapped(piece.start);

		if (live >= piece.end)
			continue;
		if (live > to)
			from.end = from.start + (live - to);
		break;
	}
	events_add(EVENT_MOVE, from, to);
}

/* The other: the same call unmaps first the end of its source, and then the start. */
static void add_unmap(struct range range)
{
	char *end = NULL;

	for (size_t i = events.end; i-- > complete;) {
		struct event *event = &events.list[i];

		if (event->type == EVENT_UNMAP && event->range.start == range.end)
			end = event->range.end;
		if (event->type != EVENT_MOVE || event->range.start != range.start)
			continue;
		if (event->range.end > range.end && event->range.end <= end)
			event->range.end = range.end;
		break;
	}
	events_add(EVENT_UNMAP, range, NULL);
}

static void add_fault(const struct uffd_msg *message)
{
	struct fault fault = {
		.address = (char *)(uintptr_t)message->arg.pagefault.address,
		.write = message->arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WRITE,
		.protected = message->arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WP,
	};

	if (faults.end - faults.first < MAX_FAULTS)
		faults.list[faults.end++ % MAX_FAULTS] = fault;
	else
		uffd_wake(range_of(fault.address, BLOCK));
}

/* Returns whether it tells of a move of the pager's own. */
static bool file_message(const struct uffd_msg *message)
{
	char *start = (char *)(uintptr_t)message->arg.remove.start;
	char *end = (char *)(uintptr_t)message->arg.remove.end;
	char *from = (char *)(uintptr_t)message->arg.remap.from;
	char *to = (char *)(uintptr_t)message->arg.remap.to;

	switch (message->event) {
	case UFFD_EVENT_PAGEFAULT:
		add_fault(message);
		break;
	case UFFD_EVENT_REMOVE:
		events_add(EVENT_DISCARD, (struct range){ start, end }, NULL);
		break;
	case UFFD_EVENT_UNMAP:
		add_unmap((struct range){ start, end });
		break;
	case UFFD_EVENT_REMAP:
		if (overlap(range_of(to, BLOCK), dock()))
			return true;
		add_move(range_of(from, message->arg.remap.len), to);
		break;
	default:
		break;
	}
	return false;
}

static bool file_messages(void)
{
	bool own = false;

	for (struct uffd_msg *message = messages; message < messages + MESSAGES; message++) {
		own |= file_message(message);
		atomic_signal_fence(memory_order_release);
		message->event = 0;
	}
	return own;
}

bool events_read(void)
{
	if (read(pager.uffd, messages, sizeof(messages)) < 0 && errno != EAGAIN && errno != EINTR)
		pager_die("cannot read from userfaultfd: ", strerrordesc_np(errno), NULL);
	return file_messages();
}

void events_inherit(void)
{
	file_messages();
	faults.first = faults.end;
}

/* The kernel looks for that before it finds fault with the empty range. */
bool events_due(void)
{
	return ioctl(pager.uffd, UFFDIO_WRITEPROTECT, &(struct uffdio_writeprotect){ }) &&
	       errno == EAGAIN;
}

bool events_sync(void)
{
	struct pollfd watch = { .fd = pager.uffd, .events = POLLIN };
	const struct timespec nap = { .tv_nsec = NAP_NS };
	size_t end = events.end;

	/* Nothing tells when a thread whose event was read has woken up. */
	while (events_due()) {
		if (ppoll(&watch, 1, &nap, NULL) > 0)
			events_read();
	}
	complete = events.end;
	return events.end != end;
}

void events_fetch(void)
{
	events_read();
	for (size_t i = complete; i < events.end; i++) {
		if (events.list[i].type == EVENT_MOVE) {
			events_sync();
			return;
		}
	}
}

bool faults_waiting(void)
{
	return faults.first < faults.end;
}

struct fault faults_next(void)
{
	struct fault fault = faults.list[faults.first++ % MAX_FAULTS];

	if (!faults_waiting())
		faults = (typeof(faults)){ .list = faults.list };
	return fault;
}

bool events_touch(struct range range)
{
	for (size_t i = events.first; i < events.end; i++) {
		if (overlap(events.list[i].range, range) ||
		    overlap(arrival(&events.list[i]), range))
			return true;
	}
	return false;
}

/* Whether @range has @address. Cuts @size to the bytes for which the answer is the same. */
static bool covers(struct range range, const char *address, size_t *size)
{
	const char *edge = address < range.start ? range.start : range.end;

	if (address < edge && (size_t)(edge - address) < *size)
		*size = edge - address;
	return address >= range.start && address < range.end;
}

char *events_follow(char *address, size_t *size, size_t since, bool content)
{
	for (const struct event *at = &events.list[since]; at < &events.list[events.end]; at++) {
		if (at->type == EVENT_STRAY || (at->type == EVENT_DISCARD && !content))
			continue;
		if (covers(at->range, address, size)) {
			if (at->type != EVENT_MOVE)
				return NULL;
			address = at->to + (address - at->range.start);
		} else if (covers(arrival(at), address, size)) {
			return NULL;
		}
	}
	return address;
}

char *events_origin(char *address)
{
	for (size_t i = events.end; i-- > events.first;) {
		const struct event *event = &events.list[i];
		struct range block = range_of(address, BLOCK);

		if (event->type == EVENT_STRAY)
			continue;
		if (overlap(arrival(event), block))
			address = event->range.start + (address - event->to);
		else if (overlap(event->range, block))
			return NULL;
	}
	return address;
}
