// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping the machine operable while swap takes no writes.
 *
 * Whoever needs memory then comes here with somebody's page to write. If all of
 * them wait, nobody is left to mend the network. If all their writes fail, the
 * kernel keeps the pages, runs out of memory, and kills the largest job for an
 * outage of seconds. So they are told apart:
 *
 *  - Who reclaims for a cgroup's limit waits. The machine is not short of memory.
 *  - A process that has pages in swap and grows waits, and so takes no more.
 *  - kswapd waits, since it would hand the clean cache to those that grow.
 *  - The others have their writes refused, and get memory from the headroom.
 *
 * If that runs out, the OOM killer is held off for a grace, and then pointed at
 * the largest process that has grown in the stall.
 *
 * Memory is the machine's, so all devices share one stall.
 */
#include <linux/hash.h>
#include <linux/memcontrol.h>
#include <linux/oom.h>
#include <linux/pid_namespace.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/swap.h>

#include "compat.h"
#include "headroom.h"
#include "stall.h"

#define RSWAP_OOM_GRACE_MS	30000U
#define RSWAP_OOM_PAUSE		(HZ / 4)

/* A stall is over when no device has spoken of it for so long. */
#define RSWAP_STALL_LINGER	(2 * HZ)

#define RSWAP_RELIEF_PAGES	DIV_ROUND_UP(SZ_256K, PAGE_SIZE)

/* A process that only faults its pages in does not grow; the counters are that inexact. */
#define RSWAP_GROWTH_PAGES	(SZ_512K >> PAGE_SHIFT)

/* The largest charge is a huge page. */
#define RSWAP_LIMIT_SLACK	(SZ_2M >> PAGE_SHIFT)

/* Before it kills, reclaim for a limit tries each page of the cgroup 16 times or more. */
#define RSWAP_LIMIT_ROUNDS	4

#define RSWAP_RECLAIMER_BITS	8
#define RSWAP_RECLAIMER_WAYS	4

/* A process that has reclaimed in this stall. Sizes are in the machine's pages. */
struct rswap_reclaimer {
	pid_t tgid;		/* 0: unused */
	u64 start_time;		/* tells it from a later one with that number */
	unsigned long seen_at;	/* in jiffies */
	unsigned long first_size;
	unsigned long size;
	unsigned long drawn;	/* from the headroom */
	unsigned long refused;	/* of full cgroups, since it last reclaimed for the machine */
};

static struct {
	spinlock_t lock;	/* guards the rest; not taken in softirq */
	bool on;		/* also read without */
	unsigned long noted_at;
	u64 grace_end;		/* in jiffies, as is the last */
	struct task_struct *victim;	/* is marked for the OOM killer; a reference */
	struct rswap_reclaimer reclaimers[BIT(RSWAP_RECLAIMER_BITS)][RSWAP_RECLAIMER_WAYS];
} rswap_stall = { .lock = __SPIN_LOCK_UNLOCKED(rswap_stall.lock) };

static DEFINE_MUTEX(rswap_stall_users_lock);	/* guards the next two */
static unsigned int rswap_stall_users;
static struct shrinker *rswap_stall_shrinker;

static void rswap_stall_end_work(struct work_struct *work);
static DECLARE_DELAYED_WORK(rswap_stall_end, rswap_stall_end_work);

static bool rswap_stall_lasts(void)
{
	return READ_ONCE(rswap_stall.on) &&
	       time_is_after_jiffies(READ_ONCE(rswap_stall.noted_at) + RSWAP_STALL_LINGER);
}

static void rswap_stall_note(unsigned int timeout_ms)
{
	lockdep_assert_held(&rswap_stall.lock);

	if (!rswap_stall_lasts()) {
		memset(rswap_stall.reclaimers, 0, sizeof(rswap_stall.reclaimers));
		rswap_stall.grace_end = get_jiffies_64() +
			msecs_to_jiffies(min_not_zero(timeout_ms, RSWAP_OOM_GRACE_MS));
		WRITE_ONCE(rswap_stall.on, true);
		queue_delayed_work(system_unbound_wq, &rswap_stall_end, RSWAP_STALL_LINGER);
	}
	WRITE_ONCE(rswap_stall.noted_at, jiffies);
}

static unsigned long rswap_current_counter(int member)
{
	return current->mm ? get_mm_counter(current->mm, member) : 0;
}

/* The entry of the current process. A new one takes the place of the longest unseen. */
static struct rswap_reclaimer *rswap_reclaimer_get(void)
{
	struct rswap_reclaimer *set, *entry, *oldest;
	u64 start_time = current->group_leader->start_time;
	unsigned long size = rswap_current_counter(MM_ANONPAGES) +
			     rswap_current_counter(MM_SHMEMPAGES) +
			     rswap_current_counter(MM_SWAPENTS);

	lockdep_assert_held(&rswap_stall.lock);

	set = rswap_stall.reclaimers[hash_32(current->tgid, RSWAP_RECLAIMER_BITS)];
	oldest = set;
	for (entry = set; entry < set + RSWAP_RECLAIMER_WAYS; entry++) {
		if (entry->tgid == current->tgid && entry->start_time == start_time)
			break;
		if (!entry->tgid || (oldest->tgid && time_before(entry->seen_at, oldest->seen_at)))
			oldest = entry;
	}
	if (entry == set + RSWAP_RECLAIMER_WAYS) {
		entry = oldest;
		*entry = (struct rswap_reclaimer){
			.tgid = current->tgid,
			.start_time = start_time,
			.first_size = size,
		};
	}
	entry->seen_at = jiffies;
	entry->size = size;
	return entry;
}

/* What it writes to a tmpfs, or has the kernel allocate, shows only in what it draws. */
static bool rswap_reclaimer_grows(const struct rswap_reclaimer *entry)
{
	return entry->size > entry->first_size + RSWAP_GROWTH_PAGES ||
	       entry->drawn > rswap_headroom_size() / 4;
}

/* The second half of the headroom is for processes that have no page in swap. */
static bool rswap_current_waits(const struct rswap_reclaimer *entry)
{
	return rswap_current_counter(MM_SWAPENTS) &&
	       (rswap_reclaimer_grows(entry) || rswap_headroom_left() < rswap_headroom_size() / 2);
}

#ifdef CONFIG_MEMCG
static bool rswap_memcg_full(struct mem_cgroup *memcg)
{
	return page_counter_read(&memcg->memory) + RSWAP_LIMIT_SLACK >=
	       min(READ_ONCE(memcg->memory.max), READ_ONCE(memcg->memory.high));
}

/*
 * Whether @page is written to make room under a limit. The OOM killer of a cgroup
 * cannot be held off, so that write must wait. A task from outside, such as
 * swapoff or ps, may be faulting on the cgroup's behalf. It gives itself away by
 * trying the pages again and again, without ever coming to the shrinker.
 */
static bool rswap_reclaims_for_limit(struct rswap_reclaimer *entry, struct page *page,
				     unsigned int pages)
{
	struct mem_cgroup *memcg;
	unsigned long usage = 0;
	bool inside = false;

	rcu_read_lock();
	for (memcg = folio_memcg(page_folio(page)); memcg; memcg = parent_mem_cgroup(memcg)) {
		if (!rswap_memcg_full(memcg))
			continue;
		usage = usage ?: page_counter_read(&memcg->memory);
		inside |= current->mm && mm_match_cgroup(current->mm, memcg);
	}
	rcu_read_unlock();

	if (inside || (usage && entry->refused > RSWAP_LIMIT_ROUNDS * usage))
		return true;
	entry->refused += usage ? pages : 0;
	return false;
}
#else
static bool rswap_reclaims_for_limit(struct rswap_reclaimer *entry, struct page *page,
				     unsigned int pages)
{
	return false;
}
#endif

/* For a reclaimer whose write of @pages, from @page on, finds no room. If not, it waits. */
bool rswap_stall_refuses(struct page *page, unsigned int pages, unsigned int timeout_ms)
{
	struct rswap_reclaimer *entry;
	bool waits;

	/* Only kswapd wakes those who were throttled while the reserves were low. */
	if (current_is_kswapd())
		return wq_has_sleeper(&page_pgdat(page)->pfmemalloc_wait);
	if (fatal_signal_pending(current))
		return true;

	spin_lock(&rswap_stall.lock);
	rswap_stall_note(timeout_ms);
	entry = rswap_reclaimer_get();
	waits = rswap_current_waits(entry) || rswap_reclaims_for_limit(entry, page, pages);
	spin_unlock(&rswap_stall.lock);
	return !waits;
}

/*
 * An allocation that breaks up a block raises the watermarks, to have kswapd free
 * more, and only kswapd lowers them again. While that waits, a boost would swallow
 * more than the headroom gives.
 */
static void rswap_stall_end_boosts(void)
{
	struct zone *zone;
	unsigned long flags;
	int node;

	for_each_online_node(node) {
		for (zone = NODE_DATA(node)->node_zones;
		     zone < NODE_DATA(node)->node_zones + MAX_NR_ZONES; zone++) {
			if (!READ_ONCE(zone->watermark_boost))
				continue;
			spin_lock_irqsave(&zone->lock, flags);
			zone->watermark_boost = 0;
			spin_unlock_irqrestore(&zone->lock, flags);
		}
	}
}

/*
 * Called a few times a second. A reclaimer needs a bio before it gets here, and
 * the block layer's reserve of those may be stuck in the stall. So free memory is
 * kept where an allocation that cannot reclaim succeeds.
 */
void rswap_stall_goes_on(unsigned int timeout_ms)
{
	struct page *page;

	rswap_stall_end_boosts();
	page = alloc_page(__GFP_NOMEMALLOC | __GFP_NOWARN);
	if (page)
		__free_page(page);
	else
		rswap_headroom_release(RSWAP_RELIEF_PAGES);

	spin_lock(&rswap_stall.lock);
	rswap_stall_note(timeout_ms);
	spin_unlock(&rswap_stall.lock);
}

/* Reclaim for a cgroup's limit does not call this shrinker. It scans half of the count. */
static unsigned long rswap_stall_count(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct rswap_reclaimer *entry;
	bool entitled;

	if (!rswap_stall_lasts() || !(current->flags & PF_MEMALLOC) || current_is_kswapd())
		return 0;

	spin_lock(&rswap_stall.lock);
	entry = rswap_reclaimer_get();
	entry->refused = 0;
	entitled = !rswap_current_waits(entry) && entry->drawn < rswap_headroom_size() / 2;
	spin_unlock(&rswap_stall.lock);

	/* An allocation that can do without, as that of a huge page, says so with this flag. */
	if (!entitled || sc->gfp_mask & __GFP_NOMEMALLOC || !rswap_headroom_left())
		return 0;
	return 2 * RSWAP_RELIEF_PAGES;
}

static unsigned long rswap_stall_scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	unsigned long freed = rswap_headroom_release(sc->nr_to_scan);

	rswap_stall_end_boosts();
	spin_lock(&rswap_stall.lock);
	rswap_reclaimer_get()->drawn += freed;
	spin_unlock(&rswap_stall.lock);
	rswap_compat_note_reclaimed(freed);
	return freed ?: SHRINK_STOP;
}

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
static struct task_struct *rswap_stall_largest_grower(void)
{
	struct task_struct *largest = NULL, *task;
	unsigned long size = 0;
	unsigned int set, way;

	rcu_read_lock();
	for (set = 0; set < ARRAY_SIZE(rswap_stall.reclaimers); set++) {
		for (way = 0; way < RSWAP_RECLAIMER_WAYS; way++) {
			const struct rswap_reclaimer *entry = &rswap_stall.reclaimers[set][way];

			if (!entry->tgid || entry->size < size || !rswap_reclaimer_grows(entry))
				continue;
			task = rswap_reclaimer_task(entry);
			if (task) {
				largest = task;
				size = entry->size;
			}
		}
	}
	if (largest)
		get_task_struct(largest);
	rcu_read_unlock();
	return largest;
}

/* Moves the mark that swapoff also uses, "kill this one first", to the largest grower or off. */
static void rswap_stall_mark_victim(bool wanted)
{
	struct task_struct *old, *victim;

	spin_lock(&rswap_stall.lock);
	old = rswap_stall.victim;
	if (old)
		WRITE_ONCE(old->signal->oom_flag_origin, false);
	victim = wanted ? rswap_stall_largest_grower() : NULL;
	if (victim)
		WRITE_ONCE(victim->signal->oom_flag_origin, true);
	rswap_stall.victim = victim;
	spin_unlock(&rswap_stall.lock);

	if (old)
		put_task_struct(old);
}

/* The machine is out of memory. To report some as freed makes the allocator try again. */
static int rswap_stall_oom(struct notifier_block *block, unsigned long unused, void *freed)
{
	bool in_grace, grows;

	if (!rswap_stall_lasts()) {
		rswap_stall_mark_victim(false);
		return NOTIFY_DONE;
	}

	spin_lock(&rswap_stall.lock);
	in_grace = time_is_after_jiffies64(rswap_stall.grace_end);
	grows = rswap_reclaimer_grows(rswap_reclaimer_get());
	spin_unlock(&rswap_stall.lock);

	rswap_stall_mark_victim(!in_grace);
	if (in_grace) {
		++*(unsigned long *)freed;
		/* It would take what the headroom gives to others. */
		if (grows)
			schedule_timeout_killable(RSWAP_OOM_PAUSE);
	}
	return NOTIFY_OK;
}

static struct notifier_block rswap_stall_notifier = { .notifier_call = rswap_stall_oom };

static void rswap_stall_end_work(struct work_struct *work)
{
	bool over;

	spin_lock(&rswap_stall.lock);
	over = !rswap_stall_lasts();
	if (over)
		WRITE_ONCE(rswap_stall.on, false);
	spin_unlock(&rswap_stall.lock);

	if (over)
		rswap_stall_mark_victim(false);
	if (!over || !rswap_headroom_fill())
		queue_delayed_work(system_unbound_wq, &rswap_stall_end, RSWAP_STALL_LINGER);
}

int rswap_stall_get(void)
{
	int err = 0;

	mutex_lock(&rswap_stall_users_lock);
	if (!rswap_stall_users) {
		rswap_stall_shrinker = rswap_compat_add_shrinker("rswap-headroom",
								 rswap_stall_count,
								 rswap_stall_scan,
								 RSWAP_RELIEF_PAGES);
		if (rswap_stall_shrinker)
			register_oom_notifier(&rswap_stall_notifier);
		else
			err = -ENOMEM;
	}
	rswap_stall_users += !err;
	mutex_unlock(&rswap_stall_users_lock);

	/* A machine that is short of memory already needs the device all the more. */
	if (!err && !rswap_stall_lasts() && !rswap_headroom_fill())
		queue_delayed_work(system_unbound_wq, &rswap_stall_end, RSWAP_STALL_LINGER);
	return err;
}

/* The device has no I/O and no link left. */
void rswap_stall_put(void)
{
	mutex_lock(&rswap_stall_users_lock);
	if (!--rswap_stall_users) {
		unregister_oom_notifier(&rswap_stall_notifier);
		rswap_compat_remove_shrinker(rswap_stall_shrinker);
		cancel_delayed_work_sync(&rswap_stall_end);
		WRITE_ONCE(rswap_stall.on, false);
		rswap_stall_mark_victim(false);
		while (rswap_headroom_release(RSWAP_RELIEF_PAGES))
			cond_resched();
	}
	mutex_unlock(&rswap_stall_users_lock);
}
