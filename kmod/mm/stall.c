// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping the machine operable while swap takes no writes.
 *
 * Whoever needs memory then comes here with somebody's page to write. If all of
 * them wait, nobody is left to mend the network. If all their writes fail, the
 * kernel keeps the pages, runs out of memory, and kills the largest job for an
 * outage of seconds. So they are told apart:
 *
 *  - Who reclaims for a cgroup's limit waits: that OOM killer cannot be held off.
 *  - A job that has pages in swap and grows waits, and so takes no more.
 *  - kswapd waits, since it would hand the clean cache to those that grow.
 *  - The others have their writes refused, and get memory from the headroom.
 *
 * If that runs out, the OOM killer is held off for a grace, and then pointed at
 * the largest process that has grown in the stall.
 *
 * Memory is the machine's, so all devices share one stall.
 */
#include <linux/oom.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/swap.h>

#include "compat.h"
#include "headroom.h"
#include "reclaimer.h"
#include "stall.h"

#define RSWAP_OOM_GRACE_MS	30000U
#define RSWAP_OOM_PAUSE		(HZ / 4)

/* A stall is over when no device has spoken of it for so long. */
#define RSWAP_STALL_LINGER	(2 * HZ)

#define RSWAP_RELIEF_PAGES	DIV_ROUND_UP(SZ_256K, PAGE_SIZE)
#define RSWAP_RELIEF_GAP	(HZ / 8)

static struct {
	spinlock_t lock;	/* guards the rest; not taken in softirq */
	bool on;		/* also read without */
	unsigned long noted_at;	/* in jiffies, as are the next two */
	u64 relieved_at;
	u64 grace_end;
	struct task_struct *victim;	/* is marked for the OOM killer; a reference */
	struct rswap_reclaimers reclaimers;
} rswap_stall = { .lock = __SPIN_LOCK_UNLOCKED(rswap_stall.lock) };

static DEFINE_MUTEX(rswap_stall_users_lock);	/* guards the rest */
static unsigned int rswap_stall_users;
static unsigned int rswap_stall_timeouts;	/* the users that have one; also read without */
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
		rswap_reclaimers_clear(&rswap_stall.reclaimers);
		rswap_stall.grace_end = get_jiffies_64() +
			msecs_to_jiffies(min_not_zero(timeout_ms, RSWAP_OOM_GRACE_MS));
		WRITE_ONCE(rswap_stall.on, true);
		queue_delayed_work(system_dfl_wq, &rswap_stall_end, RSWAP_STALL_LINGER);
	}
	WRITE_ONCE(rswap_stall.noted_at, jiffies);
}

static struct rswap_reclaimer *rswap_stall_reclaimer(void)
{
	lockdep_assert_held(&rswap_stall.lock);
	return rswap_reclaimer_current(&rswap_stall.reclaimers);
}

/* The second half of the headroom is not for jobs. They go on once there is memory to spare. */
static bool rswap_stall_holds(const struct rswap_reclaimer *entry)
{
	bool scarce = rswap_headroom_left() < rswap_headroom_size() / 2;

	return rswap_reclaimer_is_job(entry) && (rswap_reclaimer_grows(entry) || scarce) &&
	       !rswap_headroom_to_spare();
}

/* Gives the current task, which is in reclaim, some of the headroom if it is entitled. */
static unsigned long rswap_stall_give(struct rswap_reclaimer *entry, int node)
{
	unsigned long freed;

	if (!fatal_signal_pending(current) &&
	    (rswap_stall_holds(entry) || entry->drawn >= rswap_headroom_size() / 2))
		return 0;

	freed = rswap_headroom_release(node, RSWAP_RELIEF_PAGES);
	entry->drawn += freed;
	*rswap_compat_reclaimed(current->reclaim_state) += freed;
	return freed;
}

/* For a reclaimer whose write of @pages, @page among them, finds no room. If not, it waits. */
bool rswap_stall_refuses(struct page *page, unsigned long pages, unsigned int timeout_ms)
{
	struct reclaim_state *reclaim = current->reclaim_state;
	struct rswap_reclaimer *entry;
	int node = page_to_nid(page);
	bool waits;

	/* Only kswapd wakes those who were throttled while the reserves were low. */
	if (current_is_kswapd())
		return wq_has_sleeper(&NODE_DATA(node)->pfmemalloc_wait);

	spin_lock(&rswap_stall.lock);
	rswap_stall_note(timeout_ms);
	entry = rswap_stall_reclaimer();
	waits = !fatal_signal_pending(current) &&
		(rswap_stall_holds(entry) || rswap_reclaimer_at_limit(entry, page, pages));
	entry->waits = waits;

	/*
	 * It may have all of a large job to try before it comes to the shrinkers. But a
	 * worker may be paging a job out, and then needs no memory itself.
	 */
	if (!waits && reclaim && !*rswap_compat_reclaimed(reclaim) &&
	    !(current->flags & PF_WQ_WORKER) && !rswap_node_above(node, WMARK_LOW))
		rswap_stall_give(entry, node);
	spin_unlock(&rswap_stall.lock);
	return !waits;
}

/*
 * Called a few times a second. A reclaimer needs a bio before it gets here, and
 * the block layer's reserve of those may be stuck in the stall. So free memory is
 * kept where an allocation that cannot reclaim succeeds.
 */
void rswap_stall_goes_on(unsigned int timeout_ms)
{
	spin_lock(&rswap_stall.lock);
	rswap_stall_note(timeout_ms);
	if (get_jiffies_64() - rswap_stall.relieved_at >= RSWAP_RELIEF_GAP) {
		rswap_stall.relieved_at = get_jiffies_64();
		rswap_headroom_relieve(RSWAP_RELIEF_PAGES);
	}
	spin_unlock(&rswap_stall.lock);
}

/* The shrinker is for reclaimers that find no page to write. Half of this count is one scan. */
static unsigned long rswap_stall_count(struct shrinker *shrinker, struct shrink_control *sc)
{
	if (!rswap_stall_lasts() || !current->reclaim_state || current_is_kswapd())
		return 0;
	return 2 * RSWAP_RELIEF_PAGES;
}

static unsigned long rswap_stall_scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct rswap_reclaimer *entry;
	unsigned long freed = 0;

	/* debugfs calls this without asking for the count. */
	if (!current->reclaim_state)
		return SHRINK_STOP;

	spin_lock(&rswap_stall.lock);
	entry = rswap_stall_reclaimer();
	/* Reclaim for a cgroup's limit never comes here. */
	entry->refused = 0;
	/* An allocation that can do without, as that of a huge page, says so with this flag. */
	if (!(sc->gfp_mask & __GFP_NOMEMALLOC) && !*rswap_compat_reclaimed(current->reclaim_state))
		freed = rswap_stall_give(entry, sc->nid);
	spin_unlock(&rswap_stall.lock);
	return freed ?: SHRINK_STOP;
}

/* Moves the mark that swapoff also uses, "kill this one first", to the largest grower or off. */
static void rswap_stall_mark_victim(bool wanted)
{
	struct task_struct *old, *victim;

	spin_lock(&rswap_stall.lock);
	old = rswap_stall.victim;
	if (old)
		WRITE_ONCE(old->signal->oom_flag_origin, false);
	victim = wanted ? rswap_reclaimers_largest_grower(&rswap_stall.reclaimers) : NULL;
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
	/* A task that was killed gets the reserves from the OOM killer, and is its only victim. */
	in_grace = time_is_after_jiffies64(rswap_stall.grace_end) && !fatal_signal_pending(current);
	grows = rswap_reclaimer_grows(rswap_stall_reclaimer());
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
	if (!rswap_headroom_fill(over) || !over)
		queue_delayed_work(system_dfl_wq, &rswap_stall_end, RSWAP_STALL_LINGER);
}

static int rswap_stall_start(void)
{
	int err = rswap_reclaimers_init(&rswap_stall.reclaimers);

	if (err)
		return err;
	rswap_stall_shrinker = rswap_compat_add_shrinker("rswap-headroom", rswap_stall_count,
							 rswap_stall_scan, RSWAP_RELIEF_PAGES);
	if (!rswap_stall_shrinker) {
		rswap_reclaimers_destroy(&rswap_stall.reclaimers);
		return -ENOMEM;
	}
	register_oom_notifier(&rswap_stall_notifier);
	return 0;
}

int rswap_stall_get(unsigned int timeout_ms)
{
	int err = 0;

	mutex_lock(&rswap_stall_users_lock);
	if (!rswap_stall_users)
		err = rswap_stall_start();
	rswap_stall_users += !err;
	WRITE_ONCE(rswap_stall_timeouts, rswap_stall_timeouts + (!err && timeout_ms));
	mutex_unlock(&rswap_stall_users_lock);

	/* A machine that is short of memory already needs the device all the more. */
	if (!err && !rswap_headroom_fill(!rswap_stall_lasts()))
		queue_delayed_work(system_dfl_wq, &rswap_stall_end, RSWAP_STALL_LINGER);
	return err;
}

/* The device has no I/O and no link left. */
void rswap_stall_put(unsigned int timeout_ms)
{
	mutex_lock(&rswap_stall_users_lock);
	WRITE_ONCE(rswap_stall_timeouts, rswap_stall_timeouts - !!timeout_ms);
	if (!--rswap_stall_users) {
		unregister_oom_notifier(&rswap_stall_notifier);
		rswap_compat_remove_shrinker(rswap_stall_shrinker);
		cancel_delayed_work_sync(&rswap_stall_end);
		WRITE_ONCE(rswap_stall.on, false);
		rswap_stall_mark_victim(false);
		rswap_headroom_empty();
		rswap_reclaimers_destroy(&rswap_stall.reclaimers);
	}
	mutex_unlock(&rswap_stall_users_lock);
}

bool rswap_stall_fails_reads(void)
{
	return READ_ONCE(rswap_stall_timeouts);
}
