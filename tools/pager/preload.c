// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * What "rswap run" loads into a program. Private anonymous mappings come from the
 * region. glibc's malloc() maps memory by ways that cannot be caught, so jemalloc,
 * which calls mmap(), is loaded in its place.
 *
 * The kernel itself reports what is discarded, unmapped or moved. The calls here decide
 * what is paged, find room for it, and cover the changes of which there is no event.
 */

#include <inttypes.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "pager.h"
#include "preload.h"

#ifndef MAP_32BIT
#define MAP_32BIT	0	/* only x86 has it */
#endif

#define UNPAGED_FLAGS	(MAP_STACK | MAP_GROWSDOWN | MAP_HUGETLB | MAP_LOCKED | MAP_32BIT | \
			 MAP_FIXED_NOREPLACE)

/* Without the first, jemalloc would turn to sbrk() when the servers are full. */
const char *malloc_conf = "dss:disabled,thp:never,metadata_thp:disabled,dirty_decay_ms:1000";

static struct run_settings settings;
static char report[640];

static long to_libc(long ret)
{
	if (ret >= 0)
		return ret;
	errno = (int)-ret;
	return -1;
}

void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset)
{
	bool plain = (flags & (MAP_TYPE | MAP_ANONYMOUS | UNPAGED_FLAGS)) ==
		     (MAP_PRIVATE | MAP_ANONYMOUS);
	bool fixed = flags & MAP_FIXED;

	if (plain && (!fixed || pager_owns(addr, len)))
		return (void *)to_libc(pager_map(fixed ? addr : NULL, len, prot));
	return (void *)to_libc(sys_mmap(addr, len, prot, flags, fd, offset));
}

void *mmap64(void *addr, size_t len, int prot, int flags, int fd, off64_t offset)
{
	return mmap(addr, len, prot, flags, fd, offset);
}

int mprotect(void *addr, size_t len, int prot)
{
	long ret = prot & PROT_WRITE && pager_owns(addr, len) ? pager_commit(addr, len) : 0;

	return (int)to_libc(ret ?: sys_mprotect(addr, len, prot));
}

void *mremap(void *addr, size_t old_len, size_t new_len, int flags, ...)
{
	void *target = NULL;
	va_list args;

	va_start(args, flags);
	if (flags & (MREMAP_FIXED | MREMAP_DONTUNMAP))
		target = va_arg(args, void *);
	va_end(args);
	return (void *)to_libc(pager_remap(addr, old_len, new_len, flags, target));
}

static long advise(void *addr, size_t len, int advice)
{
	switch (advice) {
	case MADV_DONTFORK:
	case MADV_GUARD_INSTALL:	/* it discards with no event */
		return pager_keep(addr, len) ?: sys_madvise(addr, len, advice);
	case MADV_DOFORK:
		return sys_madvise(addr, len, advice) ?: pager_fence(addr, len);
	case MADV_WILLNEED:
		return rswap_pager_prefetch(NULL, addr, len, NULL);
	case MADV_HUGEPAGE:
		return 0;
	default:
		break;
	}
	return sys_madvise(addr, len, advice);
}

int preload_madvise(void *addr, size_t len, int advice)
{
	return (int)to_libc(len && pager_owns(addr, len) ? advise(addr, len, advice) :
			    sys_madvise(addr, len, advice));
}

int madvise(void *addr, size_t len, int advice)
{
	return preload_madvise(addr, len, advice);
}

/* SHM_REMAP unmaps with no event. */
void *preload_shmat(int shmid, const void *shmaddr, int shmflg)
{
	long ret = kernel_call(SYS_shmat, (long)shmid, shmaddr, (long)shmflg);
	struct shmid_ds segment;

	if (ret != -1 && shmflg & SHM_REMAP && pager_owns((void *)ret, BLOCK) &&
	    !shmctl(shmid, IPC_STAT, &segment))
		pager_forget((void *)ret, segment.shm_segsz);
	return (void *)ret;
}

void *shmat(int shmid, const void *shmaddr, int shmflg)
{
	return preload_shmat(shmid, shmaddr, shmflg);
}

/* jemalloc lacks it, and could not free what glibc's returns. */
void *pvalloc(size_t size)
{
	return memalign(BLOCK, size > SIZE_MAX - BLOCK ? size : (size + BLOCK - 1) / BLOCK * BLOCK);
}

__attribute__((constructor)) static void start(void)
{
	struct rswap_error err;
	int saved = errno, ret = run_settings_import(&settings, &err);

	if (ret > 0)
		preload_filter();
	if (ret < 0 || (ret && pager_start(&settings.options, false, &err))) {
		dprintf(STDERR_FILENO, "rswap: cannot page %.64s: %s\n",
			program_invocation_short_name, err.message);
		_exit(1);
	}
	errno = saved;
}

/* The program may have closed its stderr by now. */
static long say_report(const struct call *call)
{
	pager_say(report, NULL);
	return 0;
}

static double seconds(uint64_t ns)
{
	return (double)ns / 1e9;
}

/* Other threads may still run, so the pager does too. */
__attribute__((destructor)) static void finish(void)
{
	struct rswap_pager_stats s = { .size = sizeof(s) };
	char page[RSWAP_SIZE_STRLEN];
	uint64_t paging;

	if (!pager.running || rswap_pager_stats(NULL, &s, NULL) || !pager.running ||
	    !settings.stats || (!s.evictions && getpid() != settings.first_pid))
		return;
	paging = s.swapping_ns + s.setting_ns + s.clearing_ns + s.choosing_ns;
	snprintf(report, sizeof(report),
		 "process %d, %s, pages of %s\n"
		 "  swap-ins       %" PRIu64 " (%" PRIu64 " prefetched)\n"
		 "  swap-outs      %" PRIu64 " (of %" PRIu64 " evictions)\n"
		 "  zero fills     %" PRIu64 "\n"
		 "  reconnects     %" PRIu64 "\n"
		 "  computing      %.3f s\n"
		 "  swapping       %.3f s\n"
		 "  setting bits   %.3f s (%" PRIu64 ")\n"
		 "  clearing bits  %.3f s (%" PRIu64 ")\n"
		 "  choosing       %.3f s",
		 getpid(), pager.options.policy, rswap_format_size(s.page_bytes, page), s.swap_ins,
		 s.prefetches, s.swap_outs, s.evictions, s.zero_fills, s.reconnects,
		 seconds(s.elapsed_ns - (paging < s.elapsed_ns ? paging : s.elapsed_ns)),
		 seconds(s.swapping_ns), seconds(s.setting_ns), s.bits_set, seconds(s.clearing_ns),
		 s.bits_cleared, seconds(s.choosing_ns));
	pager_call((struct call){ .function = say_report, .only_looks = true });
}
