// SPDX-License-Identifier: GPL-2.0
/*
 * memory-model SEED THREADS STEPS: each thread makes random memory calls on mappings of its
 * own, through libc and past it, and holds all that it reads against a model. The digests
 * that are printed depend on the arguments alone, so two runs can be compared.
 */
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../../tools/bench/workloads/workload.h"
#include "util/kernel_abi.h"

#define PAGE		WORKLOAD_PAGE
#define WORDS		(PAGE / sizeof(uint64_t))
#define MAX_THREADS	16
#define BLOCKS		1024
#define LONGEST		96
#define HEAP_OBJECTS	4
#define CHILD_STEPS	40
#define RW		(PROT_READ | PROT_WRITE)
#define ANONYMOUS	(MAP_PRIVATE | MAP_ANONYMOUS)

/* The preload passes these on unseen when they come by syscall(). */
#define EITHER(model, call, ...)	\
	(draw(model, 2) ? (long)call(__VA_ARGS__) : syscall(SYS_##call, __VA_ARGS__))

/* Neighbours in the table that are of one family are neighbours in memory. */
struct block {
	uint64_t *words;	/* NULL if the entry is free */
	uint64_t stamp;		/* decides the content; 0 is zeros */
	const char *cause;	/* the action that last changed it */
	uint32_t family;
	uint32_t area;		/* those of one are sure to be one mapping to the kernel */
	int prot;
	bool lazy;		/* after MADV_FREE, when each word may be zero */
	bool wiped, locked, file;
};

struct span {
	struct block *first;
	size_t count;
};

struct model {
	struct block blocks[BLOCKS];
	struct {
		uint64_t *words;
		size_t pages;
		uint64_t stamp;
	} heap[HEAP_OBJECTS];
	uint64_t random, digest, step;
	uint32_t names;
	const char *action;
	bool in_child;
	pthread_t thread;
};

static struct model models[MAX_THREADS];
static uint64_t steps;
static int zero_file;

static struct block *end_of(struct span span)
{
	return span.first + span.count;
}

static uint64_t draw(struct model *model, uint64_t limit)
{
	return workload_mix(++model->random) % limit;
}

static void need(const struct model *model, bool held)
{
	if (!held)
		err(1, "thread %td, step %lu, %s", model - models, model->step, model->action);
}

static uint64_t word_of(uint64_t stamp, size_t index)
{
	return stamp ? stamp + index * 0x10001 : 0;
}

static void fill(uint64_t *words, size_t count, uint64_t stamp)
{
	for (size_t i = 0; i < count; i++)
		words[i] = word_of(stamp, i);
}

static void compare(struct model *model, const uint64_t *words, size_t count, uint64_t stamp,
		    bool lazy, const char *cause)
{
	for (size_t i = 0; i < count; i++) {
		uint64_t word = words[i];

		if (word != word_of(stamp, i) && (word || !lazy))
			errx(1, "thread %td%s, step %lu, %s: %p has %#lx and not %#lx, after %s",
			     model - models, model->in_child ? " in a child" : "", model->step,
			     model->action, (void *)&words[i], word, word_of(stamp, i), cause);
		model->digest += lazy ? 0 : word;
	}
	model->digest = workload_mix(model->digest);
}

static void check(struct model *model, struct span span)
{
	for (struct block *block = span.first; block < end_of(span); block++) {
		if (block->words && block->prot)
			compare(model, block->words, WORDS, block->stamp, block->lazy,
				block->cause);
	}
}

static void check_all(struct model *model)
{
	check(model, (struct span){ model->blocks, BLOCKS });
}

static void rewrite(struct model *model, struct span span)
{
	for (struct block *block = span.first; block < end_of(span); block++) {
		if (block->prot != RW)
			continue;
		block->stamp = draw(model, UINT64_MAX) | 1;
		block->lazy = false;
		block->cause = model->action;
		fill(block->words, WORDS, block->stamp);
	}
}

static void *start_of(struct span span)
{
	return span.first->words;
}

static size_t size_of(struct span span)
{
	return span.count * PAGE;
}

/* Up to @most entries that are free, or else that are of one family. There may be none. */
static struct span pick(struct model *model, size_t most, bool used)
{
	struct span span = { &model->blocks[draw(model, BLOCKS)], 0 };
	struct block *end = model->blocks + BLOCKS;

	while (span.first < end && !span.first->words == used)
		span.first++;
	while (span.count < most && span.first + span.count < end &&
	       span.first[span.count].family == span.first->family)
		span.count++;
	return span;
}

static struct span one_area(struct span span)
{
	size_t count = 1;

	while (count < span.count && span.first[count].area == span.first->area)
		count++;
	return (struct span){ span.first, count };
}

/* The mapping has been cut at both ends of @span. Its parts may or may not join again. */
static void split(struct model *model, struct span span)
{
	for (struct block *block = span.first; block < end_of(span); block++)
		block->area = (uint32_t)workload_mix((uint64_t)block->area << 32 | model->names);
	model->names++;
}

static void place(struct model *model, struct span span, long address, struct block like)
{
	need(model, address != -1);
	like.family = like.family ?: ++model->names;
	like.area = ++model->names;
	like.cause = model->action;
	for (struct block *block = span.first; block < end_of(span); block++) {
		*block = like;
		block->words = (uint64_t *)address + (block - span.first) * WORDS;
	}
}

static void release(struct span span)
{
	memset(span.first, 0, span.count * sizeof(*span.first));
}

static void zero(const struct model *model, struct span span)
{
	for (struct block *block = span.first; block < end_of(span); block++) {
		block->cause = model->action;
		block->stamp = 0;
		block->lazy = false;
	}
}

/* Most are libc's, since only those are paged. */
static void map(struct model *model, struct span unused)
{
	struct span span = pick(model, 1 + draw(model, LONGEST), false);
	size_t size = size_of(span);

	if (!size)
		return;
	place(model, span, draw(model, 16) ? (long)mmap(NULL, size, RW, ANONYMOUS, -1, 0) :
	      syscall(SYS_mmap, NULL, size, RW, ANONYMOUS, -1, 0L), (struct block){ .prot = RW });
	if (draw(model, 4))
		rewrite(model, span);
}

static void map_over(struct model *model, struct span span)
{
	bool file = !draw(model, 4);
	int flags = (file ? MAP_PRIVATE : ANONYMOUS) | (draw(model, 4) ? 0 : MAP_POPULATE);
	int prot = draw(model, 4) ? RW : PROT_NONE;

	place(model, span, EITHER(model, mmap, start_of(span), size_of(span), prot,
				  flags | MAP_FIXED, file ? zero_file : -1, 0L),
	      (struct block){ .prot = prot, .file = file, .family = span.first->family });
	if (draw(model, 2))
		rewrite(model, span);
}

static void unmap(struct model *model, struct span span)
{
	need(model, !EITHER(model, munmap, start_of(span), size_of(span)));
	release(span);
}

/* Another thread may be given the gap first. */
static void map_again(struct model *model, struct span span)
{
	void *start = start_of(span);

	unmap(model, span);
	place(model, span, EITHER(model, mmap, start, size_of(span), RW, ANONYMOUS, -1, 0L),
	      (struct block){ .prot = RW });
	check(model, span);
	rewrite(model, span);
}

/* Before Linux 6.13, process_madvise() refuses most advice. */
static long advise(struct model *model, struct span span, int advice)
{
	struct iovec vector = { start_of(span), size_of(span) };
	bool raw = draw(model, 2);

	if (!draw(model, 4)) {
		int self = (int)syscall(SYS_pidfd_open, getpid(), 0);
		long done = syscall(SYS_process_madvise, self, &vector, 1L, advice, 0);

		close(self);
		if (done == (long)vector.iov_len)
			return 0;
	}
	return raw ? syscall(SYS_madvise, vector.iov_base, vector.iov_len, advice) :
	       madvise(vector.iov_base, vector.iov_len, advice);
}

static void discard(struct model *model, struct span span)
{
	bool locked = !draw(model, 4);

	for (struct block *block = span.first; block < end_of(span); block++)
		locked |= block->locked;
	need(model, !advise(model, span, locked ? MADV_DONTNEED_LOCKED : MADV_DONTNEED));
	zero(model, span);
	if (!draw(model, 3))
		rewrite(model, span);
}

static void free_lazily(struct model *model, struct span span)
{
	span = one_area(span);
	if (span.first->locked || span.first->file)
		return;
	need(model, !advise(model, span, MADV_FREE));
	for (struct block *block = span.first; block < end_of(span); block++)
		block->lazy = true;
	span.count = draw(model, span.count + 1);
	rewrite(model, span);
}

/* With swap, this hides blocks from mincore(). */
static void page_out(struct model *model, struct span span)
{
	span = one_area(span);
	need(model, span.first->locked || !advise(model, span, MADV_PAGEOUT));
}

static void protect(struct model *model, struct span span)
{
	static const int prots[] = { RW, RW, RW, PROT_READ, PROT_NONE };
	int prot = prots[draw(model, 5)];

	need(model, !EITHER(model, mprotect, start_of(span), size_of(span), prot));
	for (struct block *block = span.first; block < end_of(span); block++)
		block->prot = prot;
	split(model, span);
	check(model, span);
}

static void wipe_on_fork(struct model *model, struct span span)
{
	span = one_area(span);
	if (span.first->file)
		return;
	need(model, !advise(model, span, span.first->wiped ? MADV_KEEPONFORK : MADV_WIPEONFORK));
	for (struct block *block = span.first; block < end_of(span); block++)
		block->wiped = !block->wiped;
	split(model, span);
}

/* Only a few, for the limit on locked memory. */
static void lock(struct model *model, struct span span)
{
	span = one_area(span);
	span.count = span.first->locked ? span.count : 1;
	if (span.first->prot != RW)
		return;
	need(model, !(span.first->locked ? munlock : mlock)(start_of(span), size_of(span)));
	for (struct block *block = span.first; block < end_of(span); block++)
		block->locked = !block->locked;
	split(model, span);
}

/* @to becomes a mapping at @address with the content of @from, and zeros after that. */
static void carry(struct model *model, const struct block *from, size_t count, struct span to,
		  long address, uint32_t family)
{
	struct block like = *from;

	like.family = family;
	place(model, to, address, like);
	zero(model, to);
	for (size_t i = 0; i < count && i < to.count; i++) {
		to.first[i].stamp = from[i].stamp;
		to.first[i].lazy = from[i].lazy;
	}
	if (draw(model, 2))
		check(model, to);
}

static bool is_movable(struct span span)
{
	return !span.first->file && !span.first->locked;
}

/* It shrinks, grows in place or moves, as the sizes and the neighbours have it. */
static void resize(struct model *model, struct span span)
{
	struct span from = one_area(span), to = pick(model, 1 + draw(model, LONGEST), false);

	if (!to.count || !is_movable(from))
		return;
	carry(model, from.first, from.count, to,
	      EITHER(model, mremap, start_of(from), size_of(from), size_of(to), MREMAP_MAYMOVE), 0);
	release(from);
}

static void move_and_keep(struct model *model, struct span span)
{
	struct span from = one_area(span), to = pick(model, from.count, false);

	if (!to.count || !is_movable(from))
		return;
	from.count = to.count;
	carry(model, from.first, from.count, to,
	      EITHER(model, mremap, start_of(from), size_of(from), size_of(to),
		     MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL), 0);
	zero(model, from);
}

static void move_over(struct model *model, struct span span)
{
	struct span from = one_area(span), to = pick(model, 1 + draw(model, LONGEST), true);

	if (!to.count || to.first->family == from.first->family || !is_movable(from))
		return;
	carry(model, from.first, from.count, to,
	      EITHER(model, mremap, start_of(from), size_of(from), size_of(to),
		     MREMAP_MAYMOVE | MREMAP_FIXED, start_of(to)), to.first->family);
	release(from);
}

/* The kernel touches both ends. */
static void copy_by_pipe(struct model *model, struct span span)
{
	struct block *from = span.first, *to = span.first + span.count - 1;
	int ends[2];

	if (!from->prot || from->lazy || to->prot != RW)
		return;
	need(model, !pipe(ends) && write(ends[1], from->words, PAGE) == PAGE &&
	     read(ends[0], to->words, PAGE) == PAGE && !close(ends[0]) && !close(ends[1]));
	to->stamp = from->stamp;
	to->lazy = false;
}

static void use_heap(struct model *model, struct span unused)
{
	typeof(*model->heap) *object = &model->heap[draw(model, HEAP_OBJECTS)];

	compare(model, object->words, object->pages * WORDS, object->stamp, false, "a write");
	free(object->words);
	object->pages = 1 + draw(model, LONGEST);
	object->words = calloc(object->pages, PAGE);
	need(model, object->words);
	compare(model, object->words, object->pages * WORDS, 0, false, "calloc");
	object->stamp = draw(model, UINT64_MAX);
	fill(object->words, object->pages * WORDS, object->stamp);
}

static void play(struct model *model, uint64_t count);

static void become_child(struct model *model)
{
	model->in_child = true;
	for (struct block *block = model->blocks; block < model->blocks + BLOCKS; block++) {
		if (block->wiped)
			zero(model, (struct span){ block, 1 });
		block->locked = false;
	}
}

/* The parent changes its memory while the child still has to read the old. */
static void fork_and_play(struct model *model, struct span span)
{
	pid_t child;
	int status;

	if (model->in_child)
		return;
	child = fork();
	if (!child) {
		become_child(model);
		play(model, draw(model, CHILD_STEPS));
		_exit(0);
	}
	discard(model, span);
	need(model, child > 0 && waitpid(child, &status, 0) == child && !status);
}

/* Such a child has no pager. It may crash, but must not read anything wrong. */
static void fork_raw(struct model *model, struct span span)
{
	long child;
	int status;

	child = syscall(SYS_clone, SIGCHLD, 0L, 0L, 0L, 0L);
	if (!child) {
		setrlimit(RLIMIT_CORE, &(struct rlimit){ });
		become_child(model);
		check(model, span);
		_exit(0);
	}
	need(model, child > 0 && waitpid((pid_t)child, &status, 0) == child &&
	     (!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV)));
}

#define ACTION(function, weight)	{ #function, function, weight }

static const struct action {
	const char *name;
	void (*make)(struct model *model, struct span span);
	unsigned int weight;
} actions[] = {
	ACTION(check, 100), ACTION(rewrite, 80), ACTION(map, 100), ACTION(map_over, 24),
	ACTION(unmap, 50), ACTION(map_again, 12), ACTION(discard, 40), ACTION(free_lazily, 20),
	ACTION(page_out, 16), ACTION(protect, 24), ACTION(wipe_on_fork, 8), ACTION(lock, 4),
	ACTION(resize, 24), ACTION(move_and_keep, 10), ACTION(move_over, 20),
	ACTION(copy_by_pipe, 10), ACTION(use_heap, 10), ACTION(fork_and_play, 2),
	ACTION(fork_raw, 1),
};

static const struct action *pick_action(struct model *model)
{
	const struct action *action;
	uint64_t sum = 0, lot;

	for (action = actions; action < actions + sizeof(actions) / sizeof(*actions); action++)
		sum += action->weight;
	lot = draw(model, sum);
	for (action = actions; lot >= action->weight; action++)
		lot -= action->weight;
	return action;
}

static void play(struct model *model, uint64_t count)
{
	for (; count; count--, model->step++) {
		const struct action *action = pick_action(model);
		struct span span = pick(model, 1 + draw(model, LONGEST), true);

		model->action = action->name;
		(span.count ? action->make : map)(model, span);
	}
	model->action = "the last check";
	for (struct block *block = model->blocks; block < model->blocks + BLOCKS; block++) {
		if (!block->words || block->prot)
			continue;
		need(model, !mprotect(block->words, PAGE, PROT_READ));
		block->prot = PROT_READ;
	}
	check_all(model);
}

static void *run(void *model)
{
	play(model, steps);
	return NULL;
}

int main(int argc, char **argv)
{
	uint64_t seed, threads;

	if (argc != 4)
		errx(2, "usage: memory-model SEED THREADS STEPS");
	seed = workload_number(argv[1], UINT32_MAX);
	threads = workload_number(argv[2], MAX_THREADS);
	steps = workload_number(argv[3], WORKLOAD_MAX_STEPS);
	zero_file = memfd_create("zeros", 0);
	if (zero_file < 0 || ftruncate(zero_file, LONGEST * PAGE))
		err(1, "a file");

	for (size_t i = 0; i < threads; i++) {
		models[i].random = workload_mix(seed * MAX_THREADS + i);
		errno = pthread_create(&models[i].thread, NULL, run, &models[i]);
		if (errno)
			err(1, "a thread");
	}
	for (size_t i = 0; i < threads; i++) {
		pthread_join(models[i].thread, NULL);
		printf("%016lx\n", models[i].digest);
	}
	return 0;
}
