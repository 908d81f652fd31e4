// SPDX-License-Identifier: GPL-2.0
/*
 * Spreading a task's work over the CPUs that a frozen job leaves idle.
 */
#include <linux/nodemask.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/topology.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "crew.h"

/* One worker moves some 2 GB/s, so those of one node are enough for 100 Gb/s. */
#define RSWAP_MAX_NODE_WORKERS	8U
/* Less than this is not worth a worker of its own. */
#define RSWAP_WORKER_LOAD	(SZ_16M >> PAGE_SHIFT)

struct rswap_worker {
	struct work_struct work;
	struct rswap_crew *crew;
	int nid;
	int nice;
	bool done;
};

static struct workqueue_struct *rswap_crew_wqs[RSWAP_CREW_KINDS];
static DECLARE_WAIT_QUEUE_HEAD(rswap_crew_events);

static void rswap_worker_work(struct work_struct *work)
{
	struct rswap_worker *worker = container_of(work, struct rswap_worker, work);
	const int nice = task_nice(current);

	set_user_nice(current, worker->nice);
	worker->crew->work(worker->crew, worker->nid);
	set_user_nice(current, nice);
	WRITE_ONCE(worker->done, true);
	wake_up_all(&rswap_crew_events);
}

/* The other half of the CPUs is for the other side of the switch. */
static unsigned int rswap_crew_size(struct rswap_crew *crew, int nid)
{
	const unsigned int cpus = nr_cpus_node(nid) ?: num_online_cpus() / num_online_nodes();
	const unsigned long load = crew->load(crew, nid);

	if (!load)
		return 0;
	return max(min_t(unsigned long, load / RSWAP_WORKER_LOAD,
			 min(cpus / 2, RSWAP_MAX_NODE_WORKERS)), 1UL);
}

/*
 * Returns when all workers have. They take the caller's priority. A caller that has a low
 * one works alone, so that raising it is enough when somebody comes to wait.
 */
void rswap_crew_run(struct rswap_crew *crew)
{
	const unsigned int most = num_online_nodes() * RSWAP_MAX_NODE_WORKERS;
	struct rswap_worker *workers = NULL;
	unsigned int count = 0, i;
	int nid;

	if (task_nice(current) <= 0 &&
	    (num_online_nodes() > 1 || rswap_crew_size(crew, first_online_node) > 1))
		workers = kcalloc(most, sizeof(*workers), GFP_NOIO | __GFP_NORETRY | __GFP_NOWARN);

	for_each_online_node(nid) {
		unsigned int size = rswap_crew_size(crew, nid);

		if (size && !workers)
			crew->work(crew, nid);
		for (; workers && size && count < most; size--) {
			struct rswap_worker *worker = &workers[count++];

			INIT_WORK(&worker->work, rswap_worker_work);
			worker->crew = crew;
			worker->nid = nid;
			worker->nice = task_nice(current);
			queue_work_node(nid, rswap_crew_wqs[crew->kind], &worker->work);
		}
	}

	for (i = 0; i < count; i++) {
		/* The flush alone would count as a hung task while the swap device stalls. */
		wait_event_idle(rswap_crew_events, READ_ONCE(workers[i].done));
		flush_work(&workers[i].work);
	}
	kfree(workers);
}

void rswap_crews_exit(void)
{
	int kind;

	for (kind = 0; kind < RSWAP_CREW_KINDS && rswap_crew_wqs[kind]; kind++)
		destroy_workqueue(rswap_crew_wqs[kind]);
}

int rswap_crews_init(void)
{
	static const char * const names[RSWAP_CREW_KINDS] = { "scan", "out", "fetch" };
	int kind;

	for (kind = 0; kind < RSWAP_CREW_KINDS; kind++) {
		rswap_crew_wqs[kind] = alloc_workqueue("rswap-gang-%s", WQ_UNBOUND, WQ_MAX_ACTIVE,
						       names[kind]);
		if (!rswap_crew_wqs[kind]) {
			rswap_crews_exit();
			return -ENOMEM;
		}
	}
	return 0;
}
