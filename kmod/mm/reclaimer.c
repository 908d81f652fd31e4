// SPDX-License-Identifier: GPL-2.0
/*
 * What can be told of the processes that reclaim memory in a stall. A block
 * driver is not told why a page is written, so it has to be inferred.
 */
#include <linux/hash.h>
#include <linux/memcontrol.h>
#include <linux/oom.h>
#include <linux/pid_namespace.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "compat.h"
#include "headroom.h"
#include "reclaimer.h"

/* A process that only faults its pages in does not grow, but its counters may lag. */
#define RSWAP_GROWTH_PAGES	(SZ_512K >> PAGE_SHIFT)

/* A shell or a daemon is smaller than either. */
#define RSWAP_JOB_PAGES		(SZ_8M >> PAGE_SHIFT)
#define RSWAP_JOB_SHARE		1024

/* The largest charge is a huge page, or the CPU's batch. */
#define RSWAP_LIMIT_SLACK	max_t(unsigned long, SZ_2M >> PAGE_SHIFT, MEMCG_CHARGE_BATCH)

/* Before it kills, reclaim for a limit tries each page of the cgroup 16 times or more. */
#define RSWAP_LIMIT_ROUNDS	4

/* The table has 32 entries for each CPU, and 1,024 at least. */
#define RSWAP_RECLAIMER_WAYS	16U
#define RSWAP_RECLAIMER_MIN_SETS 64U

static unsigned int rswap_reclaimers_count(const struct rswap_reclaimers *all)
{
	return RSWAP_RECLAIMER_WAYS << all->bits;
}

int rswap_reclaimers_init(struct rswap_reclaimers *all)
{
	all->bits = order_base_2(max(2 * num_possible_cpus(), RSWAP_RECLAIMER_MIN_SETS));
	all->entries = kvcalloc(rswap_reclaimers_count(all), sizeof(*all->entries), GFP_KERNEL);
	return all->entries ? 0 : -ENOMEM;
}

void rswap_reclaimers_destroy(struct rswap_reclaimers *all)
{
	kvfree(all->entries);
}

void rswap_reclaimers_clear(struct rswap_reclaimers *all)
{
	memset(all->entries, 0, rswap_reclaimers_count(all) * sizeof(*all->entries));
}

static void rswap_reclaimer_measure(struct rswap_reclaimer *entry)
{
	struct mm_struct *mm = current->mm;

	entry->seen_at = jiffies;
	if (!mm)
		return;
	entry->swapped = rswap_compat_mm_counter(mm, MM_SWAPENTS);
	entry->size = entry->swapped + rswap_compat_mm_counter(mm, MM_ANONPAGES) +
		      rswap_compat_mm_counter(mm, MM_SHMEMPAGES);
}

/* One that waits looks in only a few times a second, and would be let go with its entry. */
static unsigned long rswap_reclaimer_age(const struct rswap_reclaimer *entry)
{
	unsigned long age = jiffies - entry->seen_at;

	if (!entry->tgid)
		return ULONG_MAX;
	return entry->waits && age < HZ ? 0 : age + 1;
}

/* A new entry takes the place of the oldest. */
struct rswap_reclaimer *rswap_reclaimer_current(struct rswap_reclaimers *all)
{
	struct rswap_reclaimer *set = all->entries +
				      hash_32(current->tgid, all->bits) * RSWAP_RECLAIMER_WAYS;
	u64 start_time = current->group_leader->start_time;
	struct rswap_reclaimer *entry, *oldest = set;

	for (entry = set; entry < set + RSWAP_RECLAIMER_WAYS; entry++) {
		if (entry->tgid == current->tgid && entry->start_time == start_time) {
			/* The counters have a part on each CPU. */
			if (time_is_before_jiffies(entry->seen_at))
				rswap_reclaimer_measure(entry);
			return entry;
		}
		if (rswap_reclaimer_age(entry) > rswap_reclaimer_age(oldest))
			oldest = entry;
	}

	*oldest = (struct rswap_reclaimer){ .tgid = current->tgid, .start_time = start_time };
	rswap_reclaimer_measure(oldest);
	oldest->first_size = oldest->size;
	return oldest;
}

/* What it writes to a tmpfs, or has the kernel allocate, shows only in what it draws. */
bool rswap_reclaimer_grows(const struct rswap_reclaimer *entry)
{
	return entry->size > entry->first_size + RSWAP_GROWTH_PAGES ||
	       entry->drawn > rswap_headroom_size() / 4;
}

/* A refused write leaves swap entries in any process, so those alone make no job. */
bool rswap_reclaimer_is_job(const struct rswap_reclaimer *entry)
{
	return entry->swapped && entry->size >= RSWAP_JOB_PAGES &&
	       entry->size >= totalram_pages() / RSWAP_JOB_SHARE;
}

#ifdef CONFIG_MEMCG
static bool rswap_memcg_full(struct mem_cgroup *memcg)
{
	return page_counter_read(&memcg->memory) + RSWAP_LIMIT_SLACK >=
	       min(READ_ONCE(memcg->memory.max), READ_ONCE(memcg->memory.high));
}

/* Whether the current task is trying the pages of @memcg again and again, and gets nowhere. */
static bool rswap_reclaimer_persists(struct rswap_reclaimer *entry, struct mem_cgroup *memcg,
				     unsigned long pages)
{
	unsigned long faults = current->min_flt + current->maj_flt;

	if (entry->memcg != memcg || (entry->thread == current->pid && entry->faults != faults))
		entry->refused = 0;
	entry->memcg = memcg;
	entry->thread = current->pid;
	entry->faults = faults;

	if (entry->refused > RSWAP_LIMIT_ROUNDS * page_counter_read(&memcg->memory))
		return true;
	entry->refused += pages;
	return false;
}

/*
 * Whether the current task writes @pages, @page among them, to make room under a limit.
 * That is plain for a task in a full cgroup, unless the machine is short too. But
 * one from outside, such as swapoff or ps, may be faulting on the cgroup's behalf.
 */
bool rswap_reclaimer_at_limit(struct rswap_reclaimer *entry, struct page *page,
			      unsigned long pages)
{
	struct mem_cgroup *memcg, *innermost = NULL;
	bool inside = false, at_limit;

	rcu_read_lock();
	for (memcg = rswap_compat_page_memcg(page); memcg; memcg = parent_mem_cgroup(memcg)) {
		if (!rswap_memcg_full(memcg))
			continue;
		innermost = innermost ?: memcg;
		inside |= current->mm && mm_match_cgroup(current->mm, memcg);
	}
	at_limit = (inside && (rswap_reclaimer_is_job(entry) ||
			       rswap_node_above(page_to_nid(page), WMARK_HIGH))) ||
		   (innermost && rswap_reclaimer_persists(entry, innermost, pages));
	rcu_read_unlock();
	return at_limit;
}
#else
bool rswap_reclaimer_at_limit(struct rswap_reclaimer *entry, struct page *page,
			      unsigned long pages)
{
	return false;
}
#endif

/* Its task, if the OOM killer may take that and it is not on its way out. Under RCU. */
static struct task_struct *rswap_reclaimer_task(const struct rswap_reclaimer *entry)
{
	struct task_struct *task = pid_task(find_pid_ns(entry->tgid, &init_pid_ns), PIDTYPE_TGID);

	if (!task || task->start_time != entry->start_time || task->flags & PF_KTHREAD ||
	    is_global_init(task) || READ_ONCE(task->signal->flags) & SIGNAL_GROUP_EXIT ||
	    READ_ONCE(task->signal->oom_score_adj) == OOM_SCORE_ADJ_MIN)
		return NULL;
	return task;
}

/* Returns a reference, or NULL. */
struct task_struct *rswap_reclaimers_largest_grower(const struct rswap_reclaimers *all)
{
	struct task_struct *largest = NULL, *task;
	unsigned long size = 0;
	unsigned int i;

	rcu_read_lock();
	for (i = 0; i < rswap_reclaimers_count(all); i++) {
		const struct rswap_reclaimer *entry = &all->entries[i];

		if (!entry->tgid || entry->size < size || !rswap_reclaimer_grows(entry))
			continue;
		task = rswap_reclaimer_task(entry);
		if (task) {
			largest = task;
			size = entry->size;
		}
	}
	if (largest)
		get_task_struct(largest);
	rcu_read_unlock();
	return largest;
}
