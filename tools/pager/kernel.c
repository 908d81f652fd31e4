// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * What the pager asks of the kernel.
 */

#include <sys/syscall.h>
#include <unistd.h>

#include "pager.h"

#define MAX_UNPAGED	24

long (*kernel_call)(long number, ...) = syscall;

static struct range unpaged[MAX_UNPAGED];
static size_t nr_unpaged;

static long result(long ret)
{
	return ret == -1 ? -errno : ret;
}

long sys_mmap(void *address, size_t size, int prot, int flags, int fd, off_t offset)
{
	return result(syscall(SYS_mmap, address, size, (long)prot, (long)flags, (long)fd, offset));
}

long sys_mremap(void *old, size_t old_size, size_t size, int flags, void *target)
{
	return result(syscall(SYS_mremap, old, old_size, size, (long)flags, target));
}

long sys_munmap(void *address, size_t size)
{
	return result(syscall(SYS_munmap, address, size));
}

long sys_mprotect(void *address, size_t size, int prot)
{
	return result(syscall(SYS_mprotect, address, size, (long)prot));
}

long sys_madvise(void *address, size_t size, int advice)
{
	long pass = advice == MADV_GUARD_INSTALL || advice == MADV_DOFORK ? ADVICE_PASS : 0;

	return result(kernel_call(SYS_madvise, address, size, advice | pass << 32));
}

bool is_locked(struct range range)
{
	return msync(range.start, range_size(range), MS_INVALIDATE) && errno == EBUSY;
}

static void *unpaged_reserve(size_t size)
{
	long memory = nr_unpaged == MAX_UNPAGED ? -ENOMEM :
		      sys_mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
			       -1, 0);

	if (memory < 0)
		return NULL;
	sys_madvise((void *)memory, size, MADV_NOHUGEPAGE);
	sys_madvise((void *)memory, size, MADV_DONTDUMP);
	unpaged[nr_unpaged++] = range_of((void *)memory, size);
	return (void *)memory;
}

void *unpaged_alloc(size_t size)
{
	void *memory = unpaged_reserve(size);

	return memory && !sys_mprotect(memory, size, PROT_READ | PROT_WRITE) ? memory : NULL;
}

void unpaged_free_all(void)
{
	while (nr_unpaged) {
		struct range range = unpaged[--nr_unpaged];

		sys_munmap(range.start, range_size(range));
	}
}
