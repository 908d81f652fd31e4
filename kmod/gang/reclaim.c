// SPDX-License-Identifier: GPL-2.0
/*
 * Taking memory from a job, and finding out why when none comes.
 */
#include <linux/cgroup.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/swap.h>
#include <linux/timer.h>
#include <linux/vmstat.h>

#include "compat.h"
#include "reclaim.h"

#define RSWAP_RECLAIM_TRIES	3
/* For so long without a write of the job ending, reclaim waits for one. */
#define RSWAP_RECLAIM_PATIENCE	(5 * HZ)
#define RSWAP_RECLAIM_POLL	msecs_to_jiffies(10)
/* Fewer writes than this may well be those of other jobs, and cost little. */
#define RSWAP_RECLAIM_VAIN	((unsigned long)PFN_DOWN(SZ_32M))
/* So many pages of the job must be written twice before its writes are taken to fail. */
#define RSWAP_RECLAIM_TELLING	(8 * SWAP_CLUSTER_MAX)
/* So many swap slots may be on their way into or out of each CPU's cache. */
#define RSWAP_SLOTS_ADRIFT	128L

/* One request to the kernel, and the state of things when it began. */
struct rswap_attempt {
	struct timer_list watch;
	struct task_struct *worker;
	const struct rswap_job *job;
	unsigned long usage;
	unsigned long writes;
};

static unsigned long rswap_attempt_freed(const struct rswap_attempt *attempt)
{
	return attempt->usage - min(attempt->usage, rswap_job_usage(attempt->job));
}

/* Those that reclaim has started since, on the whole machine. */
static unsigned long rswap_attempt_writes(const struct rswap_attempt *attempt)
{
	return max((long)(global_node_page_state(NR_VMSCAN_WRITE) - attempt->writes), 0L);
}

/*
 * A page whose write fails is dirty again, and the kernel would go through the
 * whole job 17 times before it gave up, unless a signal is pending. That is kept
 * for this case, since it also cuts short a driver that is sending, such as nbd.
 */
static void rswap_attempt_watch(struct timer_list *timer)
{
	struct rswap_attempt *attempt = container_of(timer, struct rswap_attempt, watch);

	if (rswap_attempt_writes(attempt) > max(attempt->usage, RSWAP_RECLAIM_VAIN) &&
	    rswap_attempt_freed(attempt) < SWAP_CLUSTER_MAX)
		set_tsk_thread_flag(attempt->worker, TIF_NOTIFY_SIGNAL);
	else
		mod_timer(timer, jiffies + RSWAP_RECLAIM_POLL);
}

static int rswap_attempt_run(struct rswap_attempt *attempt, const struct rswap_job *job,
			     unsigned long pages)
{
	int err;

	attempt->worker = current;
	attempt->job = job;
	attempt->usage = rswap_job_usage(job);
	attempt->writes = global_node_page_state(NR_VMSCAN_WRITE);

	timer_setup_on_stack(&attempt->watch, rswap_attempt_watch, 0);
	mod_timer(&attempt->watch, jiffies + RSWAP_RECLAIM_POLL);
	err = rswap_memcg_reclaim(job->files, pages);
	timer_delete_sync(&attempt->watch);
	timer_destroy_on_stack(&attempt->watch);
	clear_notify_signal();
	return err;
}

/* Reclaim also gives up when all that is left is still being written. */
static enum rswap_gang_cause rswap_reclaim_await_writes(struct rswap_task *task,
							struct rswap_job *job,
							struct rswap_memcg_stat *stat)
{
	unsigned long least = ULONG_MAX, deadline = jiffies;

	for (;;) {
		unsigned long writing;

		if (rswap_task_stopped(task))
			return RSWAP_GANG_STOPPED;

		*stat = rswap_memcg_stat(job->files);
		writing = min3(stat->writeback, stat->swap_cached,
			       global_node_page_state(NR_WRITEBACK));
		if (writing < SWAP_CLUSTER_MAX)
			return RSWAP_GANG_OK;

		if (writing < least) {
			least = writing;
			deadline = jiffies + RSWAP_RECLAIM_PATIENCE;
		} else if (time_after(jiffies, deadline)) {
			return RSWAP_GANG_WRITE_ERROR;
		}
		rswap_task_sleep(task, RSWAP_RECLAIM_POLL);
	}
}

static enum rswap_gang_cause rswap_reclaim_obstacle(const struct rswap_job *job)
{
	struct mem_cgroup *memcg;

	if (get_nr_swap_pages() < RSWAP_SLOTS_ADRIFT * num_online_cpus())
		return RSWAP_GANG_NO_SWAP;

	for (memcg = job->memcg; memcg; memcg = parent_mem_cgroup(memcg)) {
		if (page_counter_read(&memcg->swap) + SWAP_CLUSTER_MAX > READ_ONCE(memcg->swap.max))
			return RSWAP_GANG_SWAP_LIMIT;
	}
	return RSWAP_GANG_EXHAUSTED;
}

/*
 * Frees @job's oldest @pages, or some of them, and says in @freed how
 * far its usage fell. Returns a cause only if there is no more to be had.
 */
enum rswap_gang_cause rswap_reclaim(struct rswap_task *task, struct rswap_job *job,
				    unsigned long pages, unsigned long *freed)
{
	struct rswap_memcg_stat stat = {};
	int tries;

	*freed = 0;
	for (tries = 0; tries < RSWAP_RECLAIM_TRIES; tries++) {
		struct rswap_attempt attempt;
		enum rswap_gang_cause cause;
		int err;

		if (css_is_dying(&job->memcg->css))
			return RSWAP_GANG_GONE;

		err = rswap_attempt_run(&attempt, job, pages);
		*freed += rswap_attempt_freed(&attempt);
		if (!err || *freed >= SWAP_CLUSTER_MAX)
			return RSWAP_GANG_OK;

		/*
		 * Pages whose writes had ended were not dropped, but written again. The count
		 * of writes is the machine's, so the job's own pages must have been tried.
		 */
		if (stat.swap_cached >= RSWAP_RECLAIM_TELLING &&
		    rswap_attempt_writes(&attempt) >= stat.swap_cached / 2 &&
		    rswap_memcg_stat(job->files).scanned >= stat.scanned + stat.swap_cached / 2)
			return RSWAP_GANG_WRITE_ERROR;

		rswap_task_sleep(task, tries * RSWAP_RECLAIM_POLL);
		cause = rswap_reclaim_await_writes(task, job, &stat);
		if (cause)
			return cause;
	}
	return rswap_reclaim_obstacle(job);
}
