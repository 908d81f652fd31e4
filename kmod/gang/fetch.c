// SPDX-License-Identifier: GPL-2.0
/*
 * Bringing the missing pages of some extents back, in bulk and to their nodes.
 *
 * A worker goes over each piece twice. First it takes faults that only start the
 * reads. Some way behind, it takes them again, to map the pages. So thousands of
 * reads are in flight, on any swap device. The faults are only on pages that exist,
 * and for reading where they are shared, so they neither copy nor create one.
 */
#include <linux/delay.h>
#include <linux/mm.h>
#include <linux/psi.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "crew.h"
#include "fault.h"
#include "fetch.h"
#include "memory.h"
#include "room.h"
#include "tally.h"

/* Of one worker, so many pages and so many pieces are in flight at most. */
#define RSWAP_FETCH_LAG		2048
#define RSWAP_FETCH_PIECES	128
#define RSWAP_FETCH_MIN_BATCH	8L
#define RSWAP_FETCH_MAX_BATCH	256L
/* For so long, a worker that has been stopped waits for a read. */
#define RSWAP_FETCH_PATIENCE	HZ
/* The least and the most time between two looks at a page that is being read. */
#define RSWAP_FETCH_MIN_NAP_US	50L
#define RSWAP_FETCH_MAX_NAP_US	100000L
/* After so many pages, it checks that the memory is still there. */
#define RSWAP_FETCH_CHECK_PAGES	16

struct rswap_fetch {
	struct rswap_crew crew;
	struct rswap_task *task;
	struct list_head *extents;
	unsigned int how;
	long batch;
	atomic_long_t claimed;
	atomic_long_t failed;
	enum rswap_gang_cause cause;	/* any worker's */

	spinlock_t lock;		/* guards @last */
	struct list_head *last[];	/* by node: the extent that was taken for it last */
};

/* The pages of @extent from @first to before @end. */
struct rswap_piece {
	struct rswap_extent *extent;
	u16 first;
	u16 end;
	u16 pages;	/* whose reads were started */
};

/* One worker. */
struct rswap_fetcher {
	struct rswap_fetch *fetch;
	enum rswap_gang_cause cause;
	struct rswap_room room;
	struct rswap_space *space;	/* whose @allowed it has */
	nodemask_t allowed;

	struct rswap_piece pieces[RSWAP_FETCH_PIECES];	/* a ring, of those in flight */
	unsigned int oldest;
	unsigned int count;
	unsigned int flying;		/* their pages */

	/* During a visit. */
	struct rswap_faults faults;
	struct rswap_view view;
	struct mem_cgroup *memcg;	/* the process's, which may lie below the job */
	unsigned int unchecked;
};

/* Why a visit has ended. */
enum rswap_halt {
	RSWAP_HALT_NONE,	/* the piece has */
	RSWAP_HALT_PAUSE,	/* to let go of the address space */
	RSWAP_HALT_READING,	/* at a page that is being read */
	RSWAP_HALT_STARVED,	/* the whole job lacks room */
	RSWAP_HALT_BARRED,	/* this process or range does, and nothing will make any */
};

/* It fits between two watermarks, and so wakes kswapd, and in the room that "so" keeps. */
static long rswap_fetch_batch(struct mem_cgroup *memcg)
{
	long gap = rswap_memory_free_above(&node_online_map, WMARK_MIN) -
		   rswap_memory_free_above(&node_online_map, WMARK_LOW);
	long kept = min(rswap_memory_size(memcg) / RSWAP_WMARK_MIN_SHARE, RSWAP_WMARK_FOR_FETCH);

	/* A quarter more is asked for, as the floor. */
	return clamp(min(gap / 2, kept * 4 / 5) / num_node_state(N_MEMORY),
		     RSWAP_FETCH_MIN_BATCH, RSWAP_FETCH_MAX_BATCH);
}

/* Returns the node to prefer. The job's cpuset may have changed since it left. */
static int rswap_fetcher_aim(struct rswap_fetcher *fetcher, const struct rswap_extent *extent)
{
	const bool home = !(fetcher->fetch->how & RSWAP_FETCH_ANYWHERE);

	if (fetcher->space != extent->space)
		rswap_process_nodes(&extent->space->process, &fetcher->allowed);
	fetcher->space = extent->space;

	fetcher->room.nodes = fetcher->allowed;
	if (!node_isset(extent->nid, fetcher->allowed))
		return first_node(fetcher->allowed);
	if (home)
		init_nodemask_of_node(&fetcher->room.nodes, extent->nid);
	return extent->nid;
}

static bool rswap_limit_near(struct mem_cgroup *memcg)
{
	return rswap_memory_below_limits(memcg) < -RSWAP_LIMIT_MARGIN / 2;
}

/*
 * Others allocate too, so what a piece was admitted for may be gone, and a fault on
 * swap would then draw on the reserves, of any node.
 */
static enum rswap_halt rswap_fetcher_check(struct rswap_fetcher *fetcher)
{
	struct vm_area_struct *vma = fetcher->view.vma;

	/* A file's readahead can be megabytes. */
	if (vma_is_anonymous(vma) && fetcher->unchecked < RSWAP_FETCH_CHECK_PAGES)
		return RSWAP_HALT_NONE;
	fetcher->unchecked = 0;

	if (rswap_memory_free_unforced(&fetcher->room.nodes) < fetcher->room.floor ||
	    rswap_limit_near(fetcher->room.task->job->memcg))
		return RSWAP_HALT_STARVED;
	if (rswap_limit_near(fetcher->memcg) ||
	    rswap_memory_free_bound(vma) < RSWAP_FETCH_MAX_BATCH)
		return RSWAP_HALT_BARRED;
	return RSWAP_HALT_NONE;
}

/* How many pages from @index on are missing, and in swap. */
static unsigned int rswap_view_run(const struct rswap_view *view, unsigned int index)
{
	return min(find_next_zero_bit(view->missing, RSWAP_WINDOW_PAGES, index),
		   find_next_zero_bit(view->window.swapped, RSWAP_WINDOW_PAGES, index)) - index;
}

/* Takes one fault, at the piece's first page, and moves that past all that it has seen to. */
static enum rswap_halt rswap_fetcher_fault(struct rswap_fetcher *fetcher, struct rswap_piece *piece,
					   bool map)
{
	/* Older kernels make a huge page only where they find a writable one. */
	const bool write = (piece->extent->huge && !piece->first) ||
			   (map && piece->extent->renewed);
	const struct rswap_view *view = &fetcher->view;
	struct rswap_fault fault = {
		.vma = view->vma,
		.address = piece->extent->base + piece->first * PAGE_SIZE,
		.swap_type = view->window.swap_type,
		.pages = map ? 1 : rswap_view_run(view, piece->first),
		.write = write && test_bit(piece->first, view->window.own),
	};
	enum rswap_fault_result result;

	if (test_bit(piece->first, view->window.swapped))
		result = rswap_fault_swap(&fetcher->faults, &fault);
	else
		result = rswap_fault_file(&fetcher->faults, &fault);

	if (map && result == RSWAP_FAULT_READING)
		return RSWAP_HALT_READING;
	if (map && result == RSWAP_FAULT_FAILED) {
		atomic_long_inc(&fetcher->fetch->failed);
		rswap_task_count(fetcher->room.task, -1);
	}
	fetcher->unchecked += fault.pages;
	piece->first += fault.pages;
	piece->pages += map ? 0 : fault.pages;
	return result == RSWAP_FAULT_LAST ? RSWAP_HALT_PAUSE : RSWAP_HALT_NONE;
}

static enum rswap_halt rswap_fetcher_view(struct rswap_fetcher *fetcher, struct rswap_piece *piece,
					  bool map)
{
	struct rswap_view *view = &fetcher->view;
	enum rswap_halt halt = RSWAP_HALT_NONE;

	fetcher->unchecked = RSWAP_FETCH_CHECK_PAGES;
	while (!halt) {
		piece->first = find_next_bit(view->missing, view->window.end, piece->first);
		if (piece->first == view->window.end)
			break;
		halt = rswap_fetcher_check(fetcher) ?: rswap_fetcher_fault(fetcher, piece, map);
	}

	/* So the job's next record will show which of them it has used. */
	if (fetcher->fetch->how & RSWAP_FETCH_AGE)
		rswap_age(view->vma, piece->extent->base, view->missing);
	return halt;
}

/* Goes through @piece under one hold of its address space, and moves its @first along. */
static enum rswap_halt rswap_fetcher_visit(struct rswap_fetcher *fetcher, struct rswap_piece *piece,
					   bool map)
{
	struct mm_struct *mm = piece->extent->space->process.mm;
	const int nid = rswap_fetcher_aim(fetcher, piece->extent);
	enum rswap_halt halt = RSWAP_HALT_NONE;

	if (rswap_faults_begin(&fetcher->faults, mm, nid, &fetcher->allowed)) {
		fetcher->memcg = get_mem_cgroup_from_mm(mm);
		while (!halt &&
		       rswap_view_from(&fetcher->view, piece->extent, piece->first, piece->end))
			halt = rswap_fetcher_view(fetcher, piece, map);
		mem_cgroup_put(fetcher->memcg);
		if (rswap_faults_end(&fetcher->faults) && map)
			atomic_long_inc(&fetcher->fetch->failed);
	}
	if (halt == RSWAP_HALT_NONE || halt == RSWAP_HALT_BARRED)
		piece->first = piece->end;
	cond_resched();
	return halt;
}

/*
 * Mapping takes memory only if reclaim has had the page since it was read. So it
 * asks for little, just to be far enough from the floor not to halt again at once.
 */
static bool rswap_fetcher_await_room(struct rswap_fetcher *fetcher)
{
	if (!fetcher->cause && rswap_task_stopped(fetcher->room.task))
		fetcher->cause = RSWAP_GANG_STOPPED;
	if (!fetcher->cause)
		fetcher->cause = rswap_room_await(&fetcher->room, fetcher->room.floor);
	if (fetcher->cause)
		return false;
	rswap_room_release(&fetcher->room, fetcher->room.floor);
	return true;
}

/* Maps the oldest piece. It polls, since only a fault could wait for a page. */
static void rswap_fetcher_map(struct rswap_fetcher *fetcher)
{
	struct rswap_piece *piece = &fetcher->pieces[fetcher->oldest];
	const unsigned long deadline = jiffies + RSWAP_FETCH_PATIENCE;
	long nap = RSWAP_FETCH_MIN_NAP_US;

	while (piece->first < piece->end) {
		const unsigned int first = piece->first;
		const enum rswap_halt halt = rswap_fetcher_visit(fetcher, piece, true);

		if (halt == RSWAP_HALT_STARVED && !rswap_fetcher_await_room(fetcher))
			break;
		if (halt != RSWAP_HALT_READING)
			continue;
		if (rswap_task_stopped(fetcher->room.task) && time_after(jiffies, deadline)) {
			fetcher->cause = fetcher->cause ?: RSWAP_GANG_STOPPED;
			fetcher->count = 0;
			return;
		}
		nap = piece->first != first ? RSWAP_FETCH_MIN_NAP_US :
					      min(nap + nap / 4, RSWAP_FETCH_MAX_NAP_US);
		usleep_range_state(nap, 2 * nap, TASK_IDLE);
	}
	fetcher->flying -= piece->pages;
	fetcher->oldest = (fetcher->oldest + 1) % RSWAP_FETCH_PIECES;
	fetcher->count--;
}

/* While there is no room, what is in flight is mapped. */
static bool rswap_fetcher_admit(struct rswap_fetcher *fetcher, const struct rswap_extent *extent,
				long pages)
{
	while (!fetcher->cause) {
		bool full = fetcher->count == RSWAP_FETCH_PIECES ||
			    fetcher->flying >= RSWAP_FETCH_LAG;

		rswap_fetcher_aim(fetcher, extent);
		if (rswap_task_stopped(fetcher->room.task)) {
			fetcher->cause = RSWAP_GANG_STOPPED;
			break;
		}
		if (!fetcher->count) {
			fetcher->cause = rswap_room_await(&fetcher->room, pages);
			return !fetcher->cause;
		}
		if (!full && rswap_room_claim(&fetcher->room, pages))
			return true;
		rswap_fetcher_map(fetcher);
	}
	return false;
}

/* Starts the reads of @piece, or of its first part. It becomes what has been started. */
static void rswap_fetcher_start(struct rswap_fetcher *fetcher, struct rswap_piece *piece)
{
	const unsigned int first = piece->first;
	unsigned long flags;

	/* One stall for the batch. Else each read enters and leaves one, under a lock. */
	psi_memstall_enter(&flags);
	while (rswap_fetcher_visit(fetcher, piece, false) == RSWAP_HALT_PAUSE)
		;
	psi_memstall_leave(&flags);

	piece->end = piece->first;
	piece->first = first;
	if (!piece->pages)
		return;
	fetcher->pieces[(fetcher->oldest + fetcher->count++) % RSWAP_FETCH_PIECES] = *piece;
	fetcher->flying += piece->pages;
	rswap_task_count(fetcher->room.task, piece->pages);
}

static void rswap_fetcher_extent(struct rswap_fetcher *fetcher, struct rswap_extent *extent)
{
	atomic_long_t *lacking = &fetcher->room.task->lacking[extent->nid];
	const long planned = extent->missing;
	struct rswap_piece piece = { .extent = extent };
	long missing = rswap_extent_tally(extent, RSWAP_AGE_NONE).missing;

	/*
	 * A page keeps its slot unless a fault writes to it. So a job that first touched its
	 * pages at random would move them one by one at every switch. If it is likely to
	 * rewrite them anyway, they give up their slots, and get new ones in a row.
	 */
	if (fetcher->room.task->type->kind == RSWAP_TASK_IN)
		extent->renewed |= extent->written && extent->scattered;

	atomic_long_add(missing - planned, lacking);
	while (missing > 0 && piece.end < RSWAP_WINDOW_PAGES) {
		const long pages = min(missing, fetcher->fetch->batch);
		unsigned int taken = 0;

		if (!rswap_fetcher_admit(fetcher, extent, pages))
			return;

		piece.first = piece.end;
		piece.pages = 0;
		while (piece.end < RSWAP_WINDOW_PAGES && taken < fetcher->fetch->batch)
			taken += test_bit(piece.end++, extent->pages);
		rswap_fetcher_start(fetcher, &piece);

		rswap_room_release(&fetcher->room, pages);
		atomic_long_sub(piece.pages, lacking);
		missing -= piece.pages;
	}
	atomic_long_sub(missing, lacking);
}

static struct rswap_extent *rswap_fetch_next(struct rswap_fetch *fetch, int nid)
{
	struct rswap_extent *extent = NULL;

	while (!extent) {
		struct list_head *node;

		spin_lock(&fetch->lock);
		node = fetch->last[nid]->next;
		if (node != fetch->extents)
			fetch->last[nid] = node;
		spin_unlock(&fetch->lock);
		if (node == fetch->extents)
			break;
		if (list_entry(node, struct rswap_extent, node)->nid == nid)
			extent = list_entry(node, struct rswap_extent, node);
	}
	return extent;
}

/* Once it has a cause to stop, it still maps the pages whose reads have begun, if it can. */
static void rswap_fetch_work(struct rswap_crew *crew, int nid)
{
	struct rswap_fetch *fetch = container_of(crew, struct rswap_fetch, crew);
	struct rswap_fetcher *fetcher = kzalloc(sizeof(*fetcher), GFP_NOIO | __GFP_NOWARN);
	struct rswap_extent *extent;
	struct mem_cgroup *outer;

	if (!fetcher) {
		WRITE_ONCE(fetch->cause, RSWAP_GANG_NO_MEMORY);
		return;
	}
	fetcher->fetch = fetch;
	fetcher->room.task = fetch->task;
	fetcher->room.floor = fetch->batch / 4;
	fetcher->room.claimed = &fetch->claimed;

	outer = set_active_memcg(fetch->task->job->memcg);
	while (!fetcher->cause && (extent = rswap_fetch_next(fetch, nid)))
		rswap_fetcher_extent(fetcher, extent);
	while (fetcher->count)
		rswap_fetcher_map(fetcher);
	set_active_memcg(outer);

	if (fetcher->cause)
		WRITE_ONCE(fetch->cause, fetcher->cause);
	kfree(fetcher);
}

static unsigned long rswap_fetch_load(struct rswap_crew *crew, int nid)
{
	struct rswap_fetch *fetch = container_of(crew, struct rswap_fetch, crew);

	return max(atomic_long_read(&fetch->task->lacking[nid]), 0L);
}

/* Sets what @task lacks on each node, from what was last counted of @extents. */
void rswap_fetch_plan(struct rswap_task *task, struct list_head *extents)
{
	struct rswap_extent *extent;
	int nid;

	for_each_node(nid) {
		long lacking = 0;

		if (node_online(nid)) {
			list_for_each_entry(extent, extents, node)
				lacking += extent->nid == nid ? extent->missing : 0;
		}
		atomic_long_set(&task->lacking[nid], lacking);
		cond_resched();
	}
}

/* Fetches in the order of the list, and counts the pages for @task. @how is RSWAP_FETCH_*. */
enum rswap_gang_cause rswap_fetch(struct rswap_task *task, struct list_head *extents,
				  unsigned int how)
{
	struct rswap_fetch *fetch = kzalloc(struct_size(fetch, last, nr_node_ids), GFP_NOIO);
	enum rswap_gang_cause cause;
	int nid;

	if (!fetch)
		return RSWAP_GANG_NO_MEMORY;
	fetch->crew = (struct rswap_crew){ RSWAP_CREW_FETCH, rswap_fetch_load, rswap_fetch_work };
	fetch->task = task;
	fetch->extents = extents;
	fetch->how = how;
	fetch->batch = rswap_fetch_batch(task->job->memcg);
	spin_lock_init(&fetch->lock);
	for_each_node(nid)
		fetch->last[nid] = extents;

	rswap_fetch_plan(task, extents);
	rswap_crew_run(&fetch->crew);

	cause = fetch->cause ?: atomic_long_read(&fetch->failed) ? RSWAP_GANG_READ_ERROR : 0;
	kfree(fetch);
	return cause;
}
