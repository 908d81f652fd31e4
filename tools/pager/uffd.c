// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Mapping and protecting blocks, wherever the program has moved them meanwhile.
 */

#include <linux/userfaultfd.h>
#include <string.h>
#include <sys/ioctl.h>

#include "pager.h"

static struct uffdio_range uffd_range(struct range range)
{
	return (struct uffdio_range){ (uintptr_t)range.start, range_size(range) };
}

int uffd_register(int fd, struct range range)
{
	struct uffdio_register arg = {
		.range = uffd_range(range),
		.mode = UFFDIO_REGISTER_MODE_MISSING | UFFDIO_REGISTER_MODE_WP,
	};

	return ioctl(fd, UFFDIO_REGISTER, &arg) ? -errno : 0;
}

int uffd_unregister(struct range range)
{
	struct uffdio_range arg = uffd_range(range);

	return ioctl(pager.uffd, UFFDIO_UNREGISTER, &arg) ? -errno : 0;
}

void uffd_wake(struct range range)
{
	struct uffdio_range arg = uffd_range(range);

	ioctl(pager.uffd, UFFDIO_WAKE, &arg);
}

long uffd_copy(int fd, struct range range, const char *data, bool protect)
{
	struct uffdio_copy arg = {
		.dst = (uintptr_t)range.start,
		.src = (uintptr_t)data,
		.len = range_size(range),
		.mode = protect ? UFFDIO_COPY_MODE_WP : 0,
	};

	return !ioctl(fd, UFFDIO_COPY, &arg) || arg.copy > 0 ? arg.copy : -errno;
}

long uffd_zero(int fd, struct range block)
{
	static char zeros[PAGER_MAX_BLOCK];

	return uffd_copy(fd, block, zeros, false);
}

static long protect_mapping(struct range range, bool protect)
{
	struct uffdio_writeprotect arg = {
		.range = uffd_range(range),
		.mode = protect ? UFFDIO_WRITEPROTECT_MODE_WP : 0,
	};

	return ioctl(pager.uffd, UFFDIO_WRITEPROTECT, &arg) ? -errno : (long)range_size(range);
}

bool uffd_is_registered(struct range range)
{
	long ret;

	while ((ret = protect_mapping(range_of(range.start, BLOCK), false)) == -EAGAIN)
		events_sync();
	return ret > 0 && !uffd_register(pager.uffd, range);
}

/* Anonymous memory cannot be continued, but the kernel first asks whether it is registered. */
bool uffd_is_foreign(struct range block)
{
	struct uffdio_continue arg = { .range = uffd_range(block) };

	return ioctl(pager.uffd, UFFDIO_CONTINUE, &arg) && errno == ENOENT;
}

/*
 * Fills with @data, or without any sets the protection. One call takes one mapping, so a
 * range that mprotect() has split goes block by block.
 */
static bool update(struct range range, size_t since, const char *data, bool protect)
{
	bool updated = false, by_blocks = false;

	for (size_t done = 0; done < range_size(range);) {
		size_t size = by_blocks ? BLOCK : range_size(range) - done;
		char *now = events_follow(range.start + done, &size, since, data);
		long ret;

		if (!now) {
			done += size;
			continue;
		}
		ret = data ? uffd_copy(pager.uffd, range_of(now, size), data + done, protect) :
		      protect_mapping(range_of(now, size), protect);
		if (ret > 0) {
			done += ret;
			updated = true;
		} else if (ret == -EAGAIN) {
			events_sync();
		} else if (ret == -ENOENT && events_sync()) {
			/* It may have been moved a moment ago. */
			continue;
		} else if (ret == -ENOENT && size > BLOCK) {
			by_blocks = true;
		} else if (ret == -ENOENT || ret == -EEXIST) {
			uffd_wake(range_of(now, BLOCK));
			done += BLOCK;
		} else {
			pager_die(data ? "cannot map a page: " : "cannot protect a page: ",
				  strerrordesc_np((int)-ret), NULL);
		}
	}
	return updated;
}

bool uffd_fill(struct range range, const char *data, bool protect)
{
	bool filled = false;

	for (struct range piece = { }; next_piece(range, &piece);)
		filled |= update(piece, events.first, data + (piece.start - range.start), protect);
	return filled;
}

void uffd_fill_arrived(struct range range, const struct event *move, const char *data)
{
	update(range, move - events.list + 1, data, false);
}

void uffd_protect(struct range range, bool protect)
{
	for (struct range piece = { }; next_piece(range, &piece);)
		update(piece, events.first, NULL, protect);
}

void uffd_serve_blank(struct fault fault)
{
	struct range block = range_of(fault.address, BLOCK);
	long ret;

	events_add(EVENT_STRAY, block, NULL);
	ret = fault.protected ? protect_mapping(block, false) : uffd_zero(pager.uffd, block);
	if (ret == -EAGAIN)
		events_sync();
	if (ret < 0)
		uffd_wake(block);
}
