// SPDX-License-Identifier: GPL-2.0
/*
 * Reading programs' pages back ahead of a swapoff that cannot finish. That begins with
 * the files of each tmpfs, so by itself it would fill RAM with those, and never get to
 * any program.
 */

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/kernel-page-flags.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "swapoff.h"
#include "util/cgroup.h"

#define INIT		1
#define BATCH		512	/* pages */
/* Pages that come in push out others, some of which may be a program's. */
#define MAX_PASSES	8

#define PAGEMAP_PRESENT	(1ULL << 63)
#define PAGEMAP_SWAPPED	(1ULL << 62)
#define PAGEMAP_FRAME	((1ULL << 55) - 1)

struct process {
	pid_t pid;
	int64_t in_ram;
	int64_t in_swap;
};

struct mapping {
	pid_t pid;
	int pagemap;
	uint64_t start, end, offset;
	bool has_anonymous, has_swap;
};

static struct process measure(pid_t pid)
{
	char path[48], text[4096];

	snprintf(path, sizeof(path), "/proc/%d/smaps_rollup", pid);
	rswap_cgroup_read(AT_FDCWD, path, text, sizeof(text));
	return (struct process){
		.pid = pid,
		.in_ram = (figure_of(text, "Pss_Anon:") + figure_of(text, "Pss_Shmem:")) * 1024,
		.in_swap = figure_of(text, "Swap:") * 1024,
	};
}

/* Until @visit returns true, which this then does too. */
static bool any_mapping(pid_t pid, bool (*visit)(const struct mapping *mapping))
{
	struct mapping mapping = { .pid = pid };
	char path[32], *line = NULL, *rest;
	bool found = false;
	size_t size;
	FILE *smaps;

	snprintf(path, sizeof(path), "/proc/%d/smaps", pid);
	smaps = fopen(path, "re");
	if (!smaps)
		return false;
	snprintf(path, sizeof(path), "/proc/%d/pagemap", pid);
	mapping.pagemap = open(path, O_RDONLY | O_CLOEXEC);

	while (mapping.pagemap >= 0 && !found && getline(&line, &size, smaps) > 0) {
		uint64_t start = strtoull(line, &rest, 16);

		if (*rest == '-') {
			mapping.start = start;
			mapping.end = strtoull(rest + 1, &rest, 16);
			mapping.offset = strtoull(rest + strlen(" rwxp"), NULL, 16);
			mapping.has_anonymous = false;
			mapping.has_swap = false;
		}
		mapping.has_anonymous |= figure_of(line, "Anonymous:") > 0;
		mapping.has_swap |= figure_of(line, "Swap:") > 0;
		found = !strncmp(line, "VmFlags:", strlen("VmFlags:")) && visit(&mapping);
	}
	if (mapping.pagemap >= 0)
		close(mapping.pagemap);
	free(line);
	fclose(smaps);
	return found;
}

/* Returns how many entries it stored, from @address on. */
static size_t read_pagemap(const struct mapping *mapping, uint64_t address, uint64_t entries[BATCH])
{
	uint64_t left = (mapping->end - address) / getpagesize();
	ssize_t got = pread(mapping->pagemap, entries,
			    (left < BATCH ? left : BATCH) * sizeof(*entries),
			    address / getpagesize() * sizeof(*entries));

	return got > 0 ? got / sizeof(*entries) : 0;
}

static bool has_swap_cache(const struct mapping *mapping)
{
	int frames = mapping->has_anonymous ? open("/proc/kpageflags", O_RDONLY | O_CLOEXEC) : -1;
	uint64_t entries[BATCH], flags, address = mapping->start;
	bool found = false;
	size_t count;

	if (frames < 0)
		return false;
	while (!found && (count = read_pagemap(mapping, address, entries))) {
		for (size_t i = 0; i < count && !found; i++)
			found = entries[i] & PAGEMAP_PRESENT &&
				pread(frames, &flags, sizeof(flags),
				      (entries[i] & PAGEMAP_FRAME) * sizeof(flags)) > 0 &&
				flags & 1ULL << KPF_SWAPCACHE;
		address += count * getpagesize();
	}
	close(frames);
	return found;
}

bool init_needs_swap(void)
{
	return measure(INIT).in_swap || any_mapping(INIT, has_swap_cache);
}

/* Not through /proc/PID/mem, which keeps the process's mappings locked while it waits. */
static void touch(pid_t pid, const struct iovec *pages, size_t count)
{
	char bytes[BATCH];
	struct iovec sink = { bytes, sizeof(bytes) };

	for (size_t done = 0; done < count; done++) {
		ssize_t got = process_vm_readv(pid, &sink, 1, pages + done, count - done, 0);

		done += got > 0 ? got : 0;
	}
}

static void fetch_anonymous(const struct mapping *mapping)
{
	uint64_t entries[BATCH], address = mapping->start;
	struct iovec pages[BATCH];
	size_t count;

	while ((count = read_pagemap(mapping, address, entries))) {
		size_t wanted = 0;

		for (size_t i = 0; i < count; i++, address += getpagesize()) {
			if (entries[i] & PAGEMAP_SWAPPED)
				pages[wanted++] = (struct iovec){ (void *)(uintptr_t)address, 1 };
		}
		touch(mapping->pid, pages, wanted);
	}
}

/* The page tables do not show which pages of a tmpfs are out, and a touch would fill a hole. */
static void fetch_shared(const struct mapping *mapping)
{
	off_t at = mapping->offset, end = at + (mapping->end - mapping->start);
	char path[80], byte;
	struct statfs fs;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/map_files/%jx-%jx", mapping->pid,
		 (uintmax_t)mapping->start, (uintmax_t)mapping->end);
	if (statfs(path, &fs) || fs.f_type != TMPFS_MAGIC)
		return;
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (fd < 0)
		return;
	while ((at = lseek(fd, at, SEEK_DATA)) >= 0 && at < end && pread(fd, &byte, 1, at))
		at += getpagesize();
	close(fd);
}

static bool fetch(const struct mapping *mapping)
{
	if (mapping->has_swap) {
		fetch_anonymous(mapping);
		fetch_shared(mapping);
	}
	return false;
}

static bool page_out(const struct mapping *mapping)
{
	struct iovec all = { (void *)(uintptr_t)mapping->start, mapping->end - mapping->start };
	int process = mapping->has_anonymous ? syscall(SYS_pidfd_open, mapping->pid, 0) : -1;

	if (process >= 0) {
		syscall(SYS_process_madvise, process, &all, 1, MADV_PAGEOUT, 0);
		close(process);
	}
	return false;
}

int rescue_init(unsigned int index)
{
	for (int pass = 0; measure(INIT).in_swap; pass++) {
		if (pass == MAX_PASSES)
			return -EIO;
		any_mapping(INIT, fetch);
	}
	return 0;
}

/*
 * A page that was read keeps its place in swap, and reclaim may drop it again. One that
 * is read during a swapoff that lacks room does not, so such pages are read once more.
 */
int rescue_init_for_good(unsigned int index)
{
	if (any_mapping(INIT, has_swap_cache))
		any_mapping(INIT, page_out);
	return rescue_init(index);
}

static int64_t rank(const struct process *process)
{
	return process->pid == INIT ? -1 : process->in_ram + process->in_swap;
}

static int compare_ranks(const void *a, const void *b)
{
	return (rank(a) > rank(b)) - (rank(a) < rank(b));
}

/* Returns whether it found anything to read. */
static bool fetch_those_that_fit(unsigned int index, struct process *processes, size_t count)
{
	bool fetched = false;
	struct room room;
	int64_t left;

	room_measure(index, &room);
	left = room.available + room.anonymous;
	for (size_t i = 0; i < count; i++) {
		/* Anew, since what it shares may have come in with an earlier one. */
		struct process now = measure(processes[i].pid);

		if (now.in_ram + now.in_swap > left)
			continue;
		left -= now.in_ram + now.in_swap;
		if (now.in_swap) {
			any_mapping(now.pid, fetch);
			fetched |= measure(now.pid).in_swap < now.in_swap;
		}
	}
	return fetched;
}

/* It is free again when this process ends, for the machine to go on with. */
static void hold_reserve(unsigned int index)
{
	struct room room;
	int64_t most;

	room_measure(index, &room);
	most = room.available + room.swap_free / 2;
	(void)mmap(NULL, room.reserve < most ? room.reserve : most, PROT_READ | PROT_WRITE,
		   MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
}

int rescue_programs(unsigned int index)
{
	struct process *processes;
	glob_t folders;

	if (glob("/proc/[1-9]*", GLOB_NOSORT, NULL, &folders))
		return -ENOENT;
	processes = calloc(folders.gl_pathc, sizeof(*processes));
	if (processes) {
		for (size_t i = 0; i < folders.gl_pathc; i++)
			processes[i] = measure(strtol(basename(folders.gl_pathv[i]), NULL, 10));
		qsort(processes, folders.gl_pathc, sizeof(*processes), compare_ranks);

		hold_reserve(index);
		for (int pass = 0; pass < MAX_PASSES; pass++) {
			if (!fetch_those_that_fit(index, processes, folders.gl_pathc))
				break;
		}
		free(processes);
	}
	globfree(&folders);
	return 0;
}
