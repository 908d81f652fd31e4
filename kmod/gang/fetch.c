// SPDX-License-Identifier: GPL-2.0
/*
 * Bringing the missing pages of a record back, in bulk.
 *
 * Two cursors go through the record. The first takes a fault on each missing
 * page that only starts the read. The second follows some way behind and takes
 * the fault again, to map the page. So thousands of reads are in flight, on any
 * swap device. These are read faults, and only on pages that exist, so they
 * neither dirty nor copy nor create one.
 */
#include <linux/delay.h>
#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/psi.h>
#include <linux/sched/mm.h>
#include <linux/shmem_fs.h>

#include "fault.h"
#include "fetch.h"
#include "memory.h"
#include "totals.h"
#include "scan.h"

#define RSWAP_FETCH_LAG		2048
#define RSWAP_FETCH_MIN_BATCH	8L
#define RSWAP_FETCH_MAX_BATCH	256L
/* For so long without any memory being freed, a fetch waits for some. */
#define RSWAP_FETCH_PATIENCE	HZ
/* The least and the most time between two looks at a page that is being read. */
#define RSWAP_FETCH_MIN_NAP_US	50L
#define RSWAP_FETCH_MAX_NAP_US	100000L
/* A fetch ahead of time leaves this share of RAM free for the job that is running. */
#define RSWAP_AHEAD_RESERVE_SHARE 8

/* Readahead makes each fault up to eight pages, so the room is checked this often. */
#define RSWAP_FETCH_CHECK_FAULTS 8

enum rswap_visit { RSWAP_VISIT_COUNT, RSWAP_VISIT_START, RSWAP_VISIT_MAP };

struct rswap_cursor {
	struct rswap_record *record;
	enum rswap_visit visit;
	struct mem_cgroup *job_memcg;
	long floor;			/* of free pages above the lowest watermark */
	bool patient;			/* it halts where the whole job lacks room */
	struct rswap_space *space;	/* NULL at the end */
	unsigned int run;
	unsigned long address;
	unsigned long position;		/* in pages, from the start of the record */
	struct rswap_tally tally;

	/* During a step. */
	struct mem_cgroup *memcg;	/* the process's, which may lie below the job */
	bool starved;			/* it takes no more faults */
	bool halted;			/* nor does it move on */
	bool reading;			/* it has stopped at a page that is being read */
	bool paused;			/* it lets go of the address space before it goes on */
	struct rswap_faults *faults;
};

static void rswap_cursor_enter(struct rswap_cursor *cursor, struct list_head *node)
{
	cursor->space = NULL;
	if (node == &cursor->record->spaces)
		return;
	cursor->space = list_entry(node, struct rswap_space, node);
	cursor->run = 0;
	cursor->address = cursor->space->runs[0].start;
}

static void rswap_cursor_init(struct rswap_cursor *cursor, struct rswap_record *record,
			      enum rswap_visit visit)
{
	*cursor = (struct rswap_cursor){ .record = record, .visit = visit };
	rswap_cursor_enter(cursor, record->spaces.next);
}

/* A file's page has no entry while it is away, and neither has a hole in shmem. */
static bool rswap_page_exists(struct vm_area_struct *vma, unsigned long address)
{
	struct address_space *mapping;

	if (vma_is_anonymous(vma))
		return false;
	mapping = vma->vm_file->f_mapping;
	return !shmem_mapping(mapping) ||
	       xa_load(&mapping->i_pages, linear_page_index(vma, address));
}

/* It fits between two watermarks, and so wakes kswapd, and in the room that "so" keeps. */
static long rswap_fetch_batch(struct mem_cgroup *memcg)
{
	long gap = rswap_memory_free_above(WMARK_MIN) - rswap_memory_free_above(WMARK_LOW);
	long kept = rswap_memory_size(memcg) / RSWAP_WMARK_MIN_SHARE;

	/* A quarter more is asked for, as the floor. */
	return clamp(min(gap / 2, kept * 4 / 5), RSWAP_FETCH_MIN_BATCH, RSWAP_FETCH_MAX_BATCH);
}

static bool rswap_limit_near(struct mem_cgroup *memcg)
{
	return rswap_memory_below_limits(memcg) < -RSWAP_LIMIT_MARGIN / 2;
}

/*
 * Others allocate too, so what a step was admitted for may be gone, and a fault on
 * swap would then draw on the reserves, of any node. Nothing makes room under a limit
 * that lies within the job, or on the nodes of one range, so there the cursor moves on.
 */
static bool rswap_cursor_starved(struct rswap_cursor *cursor, struct vm_area_struct *vma)
{
	bool whole_job;

	/* A file's readahead can be megabytes. */
	if (cursor->starved ||
	    (vma_is_anonymous(vma) && cursor->tally.missing % RSWAP_FETCH_CHECK_FAULTS))
		return cursor->starved;

	whole_job = rswap_memory_free_unforced() < cursor->floor ||
		    rswap_limit_near(cursor->job_memcg);
	cursor->halted = whole_job && cursor->patient;
	cursor->starved = whole_job || rswap_limit_near(cursor->memcg) ||
			  rswap_memory_free_bound(vma) < RSWAP_FETCH_MAX_BATCH;
	return cursor->starved;
}

static void rswap_cursor_page(struct rswap_cursor *cursor, struct vm_area_struct *vma,
			      const struct rswap_window *window, unsigned int index)
{
	const unsigned long address = window->start + index * PAGE_SIZE;
	enum rswap_fault_result result = RSWAP_FAULT_DONE;

	if (cursor->visit != RSWAP_VISIT_COUNT) {
		if (rswap_cursor_starved(cursor, vma))
			return;
		if (test_bit(index, window->swapped))
			result = rswap_fault_swap(cursor->faults, vma, address, window->swap_type);
		else
			result = rswap_fault_file(cursor->faults, vma, address);
	}

	cursor->reading = result == RSWAP_FAULT_READING && cursor->visit == RSWAP_VISIT_MAP;
	cursor->paused = result == RSWAP_FAULT_LAST;
	cursor->tally.missing += !cursor->reading;
	cursor->tally.failed += result == RSWAP_FAULT_FAILED;
}

static bool rswap_cursor_stuck(const struct rswap_cursor *cursor)
{
	return cursor->halted || cursor->reading;
}

/* Visits the first part of a range, whatever is mapped there now, and returns its end. */
static unsigned long rswap_cursor_range(struct rswap_cursor *cursor, struct mm_struct *mm,
					unsigned long start, unsigned long end)
{
	struct vm_area_struct *vma = find_vma(mm, start);
	struct rswap_window window;
	unsigned int i;

	if (!vma || vma->vm_start > start)
		return vma ? min(end, vma->vm_start) : end;
	end = min(end, vma->vm_end);
	if (!rswap_vma_pageable(vma))
		return end;

	end = rswap_scan(mm, start, end, &window);
	/* A huge page of shmem or of a file leaves no table behind. */
	if (!window.pages && !vma_is_anonymous(vma)) {
		window.pages = min_t(unsigned long, (end - start) >> PAGE_SHIFT,
				     RSWAP_WINDOW_PAGES);
		end = start + window.pages * PAGE_SIZE;
	}

	for (i = 0; i < window.pages; i++, start += PAGE_SIZE) {
		if (test_bit(i, window.present))
			cursor->tally.present++;
		else if (test_bit(i, window.swapped) || rswap_page_exists(vma, start))
			rswap_cursor_page(cursor, vma, &window, i);
		if (rswap_cursor_stuck(cursor))
			return start;
		if (cursor->paused)
			return start + PAGE_SIZE;
	}
	return end;
}

/* Moves on towards @goal, a position, under one hold of the process's address space. */
static void rswap_cursor_advance(struct rswap_cursor *cursor, unsigned long goal)
{
	struct rswap_space *space = cursor->space;
	struct rswap_faults faults;
	bool alive = rswap_faults_begin(&faults, space->mm);

	cursor->paused = false;
	cursor->faults = &faults;
	if (alive)
		cursor->memcg = get_mem_cgroup_from_mm(space->mm);

	while (cursor->position < goal && cursor->space == space && !rswap_cursor_stuck(cursor) &&
	       !cursor->paused) {
		unsigned long pages = goal - cursor->position;
		unsigned long start = cursor->address;
		unsigned long end = min(space->runs[cursor->run].end, start + pages * PAGE_SIZE);

		if (alive)
			end = rswap_cursor_range(cursor, space->mm, start, end);
		cursor->position += (end - start) >> PAGE_SHIFT;

		if (end < space->runs[cursor->run].end)
			cursor->address = end;
		else if (++cursor->run < space->count)
			cursor->address = space->runs[cursor->run].start;
		else
			rswap_cursor_enter(cursor, space->node.next);
	}

	cursor->faults = NULL;
	if (alive) {
		mem_cgroup_put(cursor->memcg);
		if (rswap_faults_end(&faults))
			cursor->tally.failed++;
	}
	cond_resched();
}

/* Moves on by at most @pages, within one process. */
static void rswap_cursor_step(struct rswap_cursor *cursor, unsigned long pages)
{
	const unsigned long goal = cursor->position + pages;
	const struct rswap_space *space = cursor->space;

	cursor->starved = false;
	cursor->halted = false;
	cursor->reading = false;
	do {
		rswap_cursor_advance(cursor, goal);
	} while (cursor->paused && cursor->position < goal && cursor->space == space);
}

struct rswap_tally rswap_record_tally(struct rswap_record *record)
{
	struct rswap_cursor cursor;

	rswap_cursor_init(&cursor, record, RSWAP_VISIT_COUNT);
	while (cursor.space)
		rswap_cursor_step(&cursor, RSWAP_WINDOW_PAGES);
	return cursor.tally;
}

/*
 * Waits until @pages can be had without the reserves, and without direct reclaim,
 * which could end in an OOM kill. While the outgoing job is being paged out, it stays
 * where kswapd rests, which would take the clean pages that have just come. Without
 * that help, it relies on kswapd.
 */
static enum rswap_gang_cause rswap_fetch_admit(struct rswap_task *task, long pages, long floor)
{
	struct mem_cgroup *memcg = task->job->memcg;
	unsigned long deadline = jiffies + RSWAP_FETCH_PATIENCE;
	bool ahead = task->flags & RSWAP_GANG_AHEAD;
	unsigned long helped = 0;
	long room, most = LONG_MIN;

	for (;;) {
		bool help = !rswap_task_reached(task->peer, RSWAP_TASK_DONE);
		bool limited = rswap_memory_below_limits(memcg) < pages;
		enum zone_watermarks mark = help || ahead ? WMARK_HIGH : WMARK_MIN;
		bool boosted;

		if (ahead)
			pages = max_t(long, pages, totalram_pages() / RSWAP_AHEAD_RESERVE_SHARE);
		room = rswap_memory_free_above(mark);
		/* Only kswapd takes a watermark's boost away. */
		boosted = room >= pages + floor && rswap_memory_free_unforced() < pages + floor;
		if (!limited && !boosted && room >= pages + floor)
			return RSWAP_GANG_OK;

		/* However slow the swap device is, it waits for as long as that gets anywhere. */
		if (room > most || !rswap_task_reached(task->peer, RSWAP_TASK_ANSWERED) ||
		    (help && READ_ONCE(task->peer->pages) != helped)) {
			most = max(most, room);
			helped = help ? READ_ONCE(task->peer->pages) : 0;
			deadline = jiffies + RSWAP_FETCH_PATIENCE;
		}
		if (ahead || (limited && !help) || time_after_eq(jiffies, deadline))
			return limited ? RSWAP_GANG_MEMORY_LIMIT : RSWAP_GANG_NO_MEMORY;
		if (rswap_task_stopped(task))
			return RSWAP_GANG_STOPPED;
		if (!help || boosted)
			rswap_memory_await_kswapd(task);
		else
			rswap_task_sleep(task, 1);
	}
}

/* How many pages the cursor's next step would fetch. */
static long rswap_cursor_lacks(const struct rswap_cursor *cursor, unsigned long pages)
{
	struct rswap_cursor probe = *cursor;

	probe.visit = RSWAP_VISIT_COUNT;
	rswap_cursor_step(&probe, pages);
	return probe.tally.missing - cursor->tally.missing;
}

/*
 * Mapping takes memory only if reclaim has had the page since it was read. So it
 * asks for none, just to be far enough from the floor not to halt again at once.
 */
static bool rswap_cursor_await_room(const struct rswap_cursor *cursor, struct rswap_task *task)
{
	return rswap_fetch_admit(task, 0, 2 * cursor->floor) == RSWAP_GANG_OK;
}

/*
 * Moves on by at least one page, or halts. It polls, since only a fault could wait for
 * the page. Returns false if the task has been stopped and a read takes too long.
 */
static bool rswap_cursor_map(struct rswap_cursor *cursor, struct rswap_task *task,
			     unsigned long pages)
{
	const unsigned long deadline = jiffies + RSWAP_FETCH_PATIENCE;
	const unsigned long position = cursor->position;
	long nap = RSWAP_FETCH_MIN_NAP_US;

	for (;; nap = min(nap + nap / 4, RSWAP_FETCH_MAX_NAP_US)) {
		rswap_cursor_step(cursor, pages);
		if (!cursor->reading || cursor->position != position)
			return true;
		if (rswap_task_stopped(task) && time_after(jiffies, deadline))
			return false;
		usleep_range_state(nap, 2 * nap, TASK_IDLE);
	}
}

/* One stall for the batch. Else each read enters and leaves one, under the run queue's lock. */
static void rswap_cursor_start_reads(struct rswap_cursor *cursor, unsigned long pages)
{
	unsigned long flags;

	psi_memstall_enter(&flags);
	rswap_cursor_step(cursor, pages);
	psi_memstall_leave(&flags);
}

/*
 * Adds to @fetched as it goes. Once there is a cause to stop, it waits for no more
 * memory, but still maps the pages whose reads have begun, as far as it can.
 */
enum rswap_gang_cause rswap_fetch(struct rswap_task *task, struct rswap_record *record,
				  unsigned long *fetched)
{
	const long batch = rswap_fetch_batch(task->job->memcg);
	struct mem_cgroup *outer = set_active_memcg(task->job->memcg);
	enum rswap_gang_cause cause = RSWAP_GANG_OK;
	struct rswap_cursor reads, maps;
	unsigned long before = *fetched;

	rswap_cursor_init(&reads, record, RSWAP_VISIT_START);
	reads.job_memcg = task->job->memcg;
	reads.floor = batch / 4;
	reads.patient = true;
	maps = reads;
	maps.visit = RSWAP_VISIT_MAP;

	while (maps.position < reads.position || (reads.space && !cause)) {
		unsigned long lag = reads.position - maps.position;

		if (lag >= RSWAP_FETCH_LAG || maps.halted || !reads.space || cause) {
			if (cause || (maps.halted && !rswap_cursor_await_room(&maps, task)))
				maps.patient = false;
			if (!rswap_cursor_map(&maps, task, min_t(unsigned long, lag, batch))) {
				cause = cause ?: RSWAP_GANG_STOPPED;
				break;
			}
		} else if (task->type->kind == RSWAP_TASK_IN && rswap_task_stopped(task)) {
			cause = RSWAP_GANG_STOPPED;
		} else {
			long lacks = rswap_cursor_lacks(&reads, batch);

			if (lacks)
				cause = rswap_fetch_admit(task, lacks, reads.floor);
			if (!cause)
				rswap_cursor_start_reads(&reads, batch);
		}
		WRITE_ONCE(*fetched, before + reads.tally.missing -
				     min(maps.tally.failed, reads.tally.missing));
	}

	set_active_memcg(outer);
	atomic64_add(*fetched - before, &rswap_gang_pages[task->type->kind]);
	return cause ?: maps.tally.failed ? RSWAP_GANG_READ_ERROR : RSWAP_GANG_OK;
}
