// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "memory.h"
#include "util/kernel_abi.h"

#define MAP_FLAGS	(MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)

static bool locking;

/*
 * The limit counts mappings, not pages in use. So one that is as large as all
 * later ones together shows now whether any of them could be refused.
 */
int memory_start_locking(size_t bytes)
{
	struct rlimit limit;
	void *probe;
	int ret;

	if (!getrlimit(RLIMIT_MEMLOCK, &limit)) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_MEMLOCK, &limit);
	}

	probe = mmap(NULL, bytes, PROT_NONE, MAP_FLAGS, -1, 0);
	if (probe == MAP_FAILED)
		return -errno;
	ret = mlock2(probe, bytes, MLOCK_ONFAULT) ? -errno : 0;
	munmap(probe, bytes);
	locking = !ret;
	return ret;
}

bool memory_is_locked(void)
{
	return locking;
}

void *memory_map(size_t bytes)
{
	void *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_FLAGS, -1, 0);

	if (start == MAP_FAILED)
		return NULL;

	/* One written page must not take 2 MiB. This fails if there are no huge pages. */
	madvise(start, bytes, MADV_NOHUGEPAGE);

	if (madvise(start, bytes, MADV_DONTDUMP) ||
	    (locking && mlock2(start, bytes, MLOCK_ONFAULT))) {
		int code = errno;

		munmap(start, bytes);
		errno = code;
		return NULL;
	}
	return start;
}

void memory_unmap(void *start, size_t bytes)
{
	if (start)
		munmap(start, bytes);
}

/* The mapping keeps its settings, and the new part takes no RAM either. */
int mapping_resize(struct mapping *mapping, size_t bytes)
{
	void *start = mapping->start;

	start = start ? mremap(start, mapping->bytes, bytes, MREMAP_MAYMOVE) : memory_map(bytes);
	if (!start || start == MAP_FAILED)
		return -errno;
	*mapping = (struct mapping){ start, bytes };
	return 0;
}

void mapping_destroy(struct mapping *mapping)
{
	memory_unmap(mapping->start, mapping->bytes);
}

void memory_populate(void *start, size_t bytes)
{
	madvise(start, bytes, MADV_POPULATE_WRITE);
}

int memory_discard(void *start, size_t bytes)
{
	int ret;

	if (!madvise(start, bytes, locking ? MADV_DONTNEED_LOCKED : MADV_DONTNEED))
		return 0;
	if (!locking || errno != EINVAL)
		return -errno;

	/* Before Linux 5.18, only unlocked pages can be discarded. */
	ret = munlock(start, bytes) || madvise(start, bytes, MADV_DONTNEED) ? -errno : 0;
	return mlock2(start, bytes, MLOCK_ONFAULT) ? -errno : ret;
}
