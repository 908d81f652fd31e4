// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The program's side of map.c. What raises an event or touches memory is done here, since the
 * pager's thread would wait for itself.
 */

#include <string.h>

#include "pager.h"

static long do_place(const struct call *call)
{
	return map_place(call->size);
}

static long do_claim(const struct call *call)
{
	return map_claim(call->range, call->number);
}

static long do_commit(const struct call *call)
{
	return map_commit(call->range);
}

static long do_keep(const struct call *call)
{
	return map_keep(call->range);
}

static long do_forget(const struct call *call)
{
	return map_forget(call->range);
}

static long do_fence(const struct call *call)
{
	for (struct range piece = { }; next_piece(call->range, &piece);) {
		if (pager.fenced && space_find(piece.start)->use == SPACE_PAGED)
			fence_range(piece);
	}
	return 0;
}

static long do_grow(const struct call *call)
{
	return map_grow(call->range, call->size);
}

/* Nobody can touch it until it is registered. */
static long map_locked(void *fixed, size_t size, int prot)
{
	long start = fixed ? sys_mmap(fixed, size, PROT_NONE, PAGED_FLAGS | MAP_FIXED, -1, 0) :
		     pager_call_locked((struct call){ .function = do_place, .size = size });
	long ret;

	if (start < 0)
		return start;
	ret = pager_call_locked((struct call){
		.function = do_claim, .range = range_of((void *)start, size), .number = prot,
	}) ?: sys_mprotect((void *)start, size, prot);
	if (ret)
		sys_munmap((void *)start, size);
	return ret ?: start;
}

long pager_map(void *fixed, size_t size, int prot)
{
	int saved = errno;
	long ret;

	if (!size)
		return -EINVAL;
	if (size > PAGER_REGION_BYTES)
		return -ENOMEM;
	pager_lock();
	ret = pager_prepare() ?: map_locked(fixed, (size + BLOCK - 1) / BLOCK * BLOCK, prot);
	pager_unlock();
	errno = saved;
	return ret;
}

static long on_range(long (*function)(const struct call *call), void *address, size_t size,
		     size_t new_size)
{
	if ((uintptr_t)address % BLOCK)
		return -EINVAL;
	return pager_call((struct call){
		.function = function, .range = range_of(address, size), .size = new_size,
	});
}

long pager_commit(void *address, size_t size)
{
	return on_range(do_commit, address, size, 0);
}

long pager_keep(void *address, size_t size)
{
	return on_range(do_keep, address, size, 0);
}

long pager_forget(void *address, size_t size)
{
	return on_range(do_forget, address, size, 0);
}

long pager_fence(void *address, size_t size)
{
	return on_range(do_fence, address, size, 0);
}

/* Blocks of zeros are left out, so that they are never sent. */
static long move_by_copying(char *old, size_t old_size, size_t size)
{
	long moved = pager_map(NULL, size, PROT_READ | PROT_WRITE);

	if (moved < 0)
		return moved;
	for (size_t at = 0; at < old_size; at += BLOCK) {
		if (old[at] || memcmp(old + at, old + at + 1, BLOCK - 1) != 0)
			memcpy((char *)moved + at, old + at, BLOCK);
	}
	sys_munmap(old, old_size);
	return moved;
}

/* The kernel would move what grows out of the region, where it is not paged. */
long pager_remap(void *old, size_t old_size, size_t size, int flags, void *target)
{
	long ret = -EXDEV;

	if (old_size && pager_owns(old, old_size) && !(flags & ~MREMAP_MAYMOVE) &&
	    size > range_size(range_of(old, old_size)))
		ret = size > PAGER_REGION_BYTES ? -ENOMEM : on_range(do_grow, old, old_size, size);
	if (ret == -EXDEV)
		return sys_mremap(old, old_size, size, flags, target);
	if (ret == -ENOSPC)
		return flags & MREMAP_MAYMOVE ? move_by_copying(old, old_size, size) : -ENOMEM;
	return ret ?: (long)old;
}
