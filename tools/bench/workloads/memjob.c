// SPDX-License-Identifier: GPL-2.0
/*
 * A job that does what it is told, and checks every page that it visits.
 *
 *	memjob SIZE [shuffled|random] [shared] [huge] [hole] [node1] [interleave]
 *
 * It visits its pages in address order, in one shuffled order, or in a new one each
 * time. It answers each line of its input with the major faults that the line took.
 * A range is two numbers, in percent of its memory.
 *
 *	write FROM TO	check and rewrite	read FROM TO	check
 *	drop FROM TO	MADV_DONTNEED		punch FROM TO	MADV_REMOVE
 *	lock FROM TO	mlock()			unmap FROM TO	munmap()
 *	pageout FROM TO	MADV_PAGEOUT		willneed FROM TO MADV_WILLNEED
 *	comb FROM TO	drop every other page	resident FROM TO answers in pages
 *	mark FROM TO	note each page's node	moved FROM TO	answers in pages, since then
 *	near0, near1	new pages go to that node, until "anywhere"
 *	fork		a child that waits, and checks all of its copy at "join"
 *	churn		from now on, a thread maps and unmaps, and forks
 */
#include <err.h>
#include <fcntl.h>
#include <linux/mempolicy.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "workload.h"

#define CHURN_BYTES	(4UL << 20)
#define CHURN_ROUNDS	100000
#define HOLE_BYTES	(16UL << 40)

static char *memory;
static uint32_t *order, *versions;	/* a page of version 0 is zeros */
static size_t pages;
static uint8_t *homes;			/* the nodes at the last "mark" */
static int child_gate = -1;
static bool reshuffles;
static uint64_t seed = 1;

static void visit(size_t first, size_t end, bool write)
{
	if (reshuffles)
		workload_shuffle(order, pages, &seed);
	for (size_t i = 0; i < pages; i++) {
		size_t page = order[i];

		if (page < first || page >= end)
			continue;
		if (versions[page] || !write)
			workload_check_page(memory, page, versions[page]);
		if (write)
			workload_fill_page(memory, page, ++versions[page]);
	}
}

static void advise(size_t first, size_t end, int advice)
{
	if (madvise(memory + first * WORKLOAD_PAGE, (end - first) * WORKLOAD_PAGE, advice))
		err(1, "madvise");
	if (advice == MADV_DONTNEED || advice == MADV_REMOVE)
		memset(versions + first, 0, (end - first) * sizeof(*versions));
}

static long mapped_pages(size_t first, size_t end)
{
	int pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
	uint64_t entries[512];
	long count = 0;

	while (first < end) {
		size_t len = end - first < 512 ? end - first : 512;
		off_t offset = (off_t)(((uintptr_t)memory / WORKLOAD_PAGE + first) * 8);

		if (pread(pagemap, entries, len * 8, offset) != (ssize_t)len * 8)
			err(1, "pagemap");
		for (size_t i = 0; i < len; i++)
			count += (long)(entries[i] >> 63);
		first += len;
	}
	close(pagemap);
	return count;
}

/* It counts those that are not mapped too. */
static long moved_pages(size_t first, size_t end, bool mark)
{
	long count = 0;

	for (; first < end; first++) {
		void *page = memory + first * WORKLOAD_PAGE;
		int node;

		if (syscall(SYS_move_pages, 0, 1, &page, NULL, &node, 0))
			err(1, "move_pages");
		count += node != homes[first];
		if (mark)
			homes[first] = node;
	}
	return count;
}

static int set_policy(int mode, unsigned long nodes)
{
	return (int)syscall(SYS_set_mempolicy, mode, &nodes, 3);
}

static void fork_child(void)
{
	int ends[2];
	char byte;

	if (pipe(ends))
		err(1, "pipe");
	if (!fork()) {
		close(ends[1]);
		visit(0, pages, false);
		if (read(ends[0], &byte, 1) == 1)
			visit(0, pages, false);
		_exit(0);
	}
	close(ends[0]);
	child_gate = ends[1];
}

static void join_child(void)
{
	int status;

	if (write(child_gate, "", 1) != 1 || wait(&status) < 0 || status)
		errx(1, "the child has failed");
}

static void *churn(void *arg)
{
	for (int round = 0; round < CHURN_ROUNDS; round++) {
		char *scratch = workload_map(CHURN_BYTES);
		pid_t child;

		memset(scratch, round, CHURN_BYTES);
		child = fork();
		if (!child)
			_exit(scratch[CHURN_BYTES / 2] != (char)round);
		munmap(scratch, CHURN_BYTES);
		waitpid(child, NULL, 0);
	}
	return NULL;
}

static long major_faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_majflt;
}

/* The verbs that take no range. */
static int obey_as_a_whole(const char *verb)
{
	pthread_t thread;

	if (!strcmp(verb, "near0") || !strcmp(verb, "near1"))
		return set_policy(MPOL_PREFERRED, verb[4] == '0' ? 1 : 2);
	if (!strcmp(verb, "anywhere"))
		return set_policy(MPOL_DEFAULT, 0);
	if (!strcmp(verb, "churn"))
		return pthread_create(&thread, NULL, churn, NULL);

	if (!strcmp(verb, "fork"))
		fork_child();
	else if (!strcmp(verb, "join"))
		join_child();
	else
		errx(2, "no such verb: %s", verb);
	return 0;
}

static long obey(const char *verb, size_t first, size_t end)
{
	size_t len = (end - first) * WORKLOAD_PAGE;
	char *start = memory + first * WORKLOAD_PAGE;
	long before = major_faults();
	int ret = 0;

	if (!strcmp(verb, "resident"))
		return mapped_pages(first, end);
	if (!strcmp(verb, "mark") || !strcmp(verb, "moved"))
		return moved_pages(first, end, !strcmp(verb, "mark"));

	if (!strcmp(verb, "write") || !strcmp(verb, "read"))
		visit(first, end, *verb == 'w');
	else if (!strcmp(verb, "drop") || !strcmp(verb, "punch"))
		advise(first, end, *verb == 'd' ? MADV_DONTNEED : MADV_REMOVE);
	else if (!strcmp(verb, "pageout") || !strcmp(verb, "willneed"))
		advise(first, end, *verb == 'p' ? MADV_PAGEOUT : MADV_WILLNEED);
	else if (!strcmp(verb, "comb"))
		for (size_t page = first; page < end; page += 2)
			advise(page, page + 1, MADV_DONTNEED);
	else if (!strcmp(verb, "lock") || !strcmp(verb, "unmap"))
		ret = *verb == 'l' ? mlock(start, len) : munmap(start, len);
	else
		ret = obey_as_a_whole(verb);

	if (ret)
		err(1, "%s", verb);
	return major_faults() - before;
}

static bool has_word(char **words, const char *word)
{
	for (; *words; words++) {
		if (!strcmp(*words, word))
			return true;
	}
	return false;
}

static size_t page_at(char **line)
{
	const char *word = strsep(line, "\n ");

	return word && *word ? pages * workload_number(word, 100) / 100 : 0;
}

int main(int argc, char **argv)
{
	char line[80];

	if (argc < 2)
		errx(2, "usage: memjob SIZE [WORD...]; memjob.c lists them");

	pages = workload_size(argv[1]) / WORKLOAD_PAGE;
	memory = workload_map_pages(pages, has_word(argv, "shared"), has_word(argv, "huge"));
	if (has_word(argv, "node1") && syscall(SYS_mbind, memory, pages * WORKLOAD_PAGE, MPOL_BIND,
					       &(unsigned long){ 1 << 1 }, 3, 0))
		err(1, "mbind");
	if (has_word(argv, "interleave") && set_policy(MPOL_INTERLEAVE, 3))
		err(1, "set_mempolicy");
	homes = workload_map(pages);
	versions = workload_map(pages * sizeof(*versions));
	order = workload_order(pages);
	reshuffles = has_word(argv, "random");
	if (has_word(argv, "shuffled"))
		workload_shuffle(order, pages, &seed);
	/* As a sanitizer or a runtime reserves it. */
	if (has_word(argv, "hole"))
		*(char *)workload_map(HOLE_BYTES) = 1;

	setlinebuf(stdout);
	while (fgets(line, sizeof(line), stdin)) {
		char *rest = line;
		const char *verb = strsep(&rest, "\n ");
		size_t first = page_at(&rest), end = page_at(&rest);

		if (end < first)
			errx(2, "the range runs backwards");
		printf("%ld\n", obey(verb, first, end));
	}
	return 0;
}
