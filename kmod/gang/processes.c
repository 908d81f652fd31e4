// SPDX-License-Identifier: GPL-2.0
/*
 * Which processes a job has, and on which nodes they may have memory.
 */
#include <linux/mempolicy.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "compat.h"
#include "processes.h"

/* Returns the process's mm, grabbed, if it is in the job. Its first thread may be dead. */
static struct mm_struct *rswap_process_mm(struct task_struct *process, struct cgroup *cgroup)
{
	struct task_struct *thread;

	if (process->flags & PF_KTHREAD)
		return NULL;

	for_each_thread(process, thread) {
		struct mm_struct *mm;
		bool member;

		task_lock(thread);
		mm = thread->mm;
		member = mm && task_under_cgroup_hierarchy(thread, cgroup);
		if (member)
			mmgrab(mm);
		task_unlock(thread);
		if (mm)
			return member ? mm : NULL;
	}
	return NULL;
}

static unsigned int rswap_processes_fill(struct cgroup *cgroup, struct rswap_process *list,
					 unsigned int max)
{
	struct task_struct *process;
	unsigned int count = 0;

	rcu_read_lock();
	for_each_process(process) {
		list[count].mm = rswap_process_mm(process, cgroup);
		if (list[count].mm)
			list[count++].pid = get_task_pid(process, PIDTYPE_TGID);
		if (count == max)
			break;
	}
	rcu_read_unlock();
	return count;
}

void rswap_process_put(struct rswap_process *process)
{
	mmdrop(process->mm);
	put_pid(process->pid);
}

/* Returns up to RSWAP_MAX_PROCESSES, or NULL. The caller puts each, and frees the list. */
struct rswap_process *rswap_processes_list(struct cgroup *cgroup, unsigned int *count)
{
	unsigned int max = 64;

	for (;; max *= 4) {
		struct rswap_process *list = kvmalloc_array(max, sizeof(*list), RSWAP_RECORD_GFP);

		*count = list ? rswap_processes_fill(cgroup, list, max) : 0;
		if (*count < max || max >= RSWAP_MAX_PROCESSES)
			return list;
		while (*count)
			rswap_process_put(&list[--*count]);
		kvfree(list);
	}
}

/* Adds the nodes that the cpuset and the memory policy of a locked @thread allow. */
static void rswap_thread_nodes(const struct task_struct *thread, nodemask_t *nodes)
{
	nodemask_t allowed = node_states[N_MEMORY];

#ifdef CONFIG_CPUSETS
	nodes_and(allowed, allowed, thread->mems_allowed);
#endif
#ifdef CONFIG_NUMA
	if (thread->mempolicy && thread->mempolicy->mode == MPOL_BIND &&
	    nodes_intersects(allowed, rswap_compat_policy_nodes(thread->mempolicy)))
		nodes_and(allowed, allowed, rswap_compat_policy_nodes(thread->mempolicy));
#endif
	nodes_or(*nodes, *nodes, allowed);
}

/* Its threads may have bound themselves to different ones. @cgroup may be NULL for any. */
static void rswap_threads_nodes(struct task_struct *process, struct cgroup *cgroup,
				nodemask_t *nodes)
{
	struct task_struct *thread;

	for_each_thread(process, thread) {
		task_lock(thread);
		if (thread->mm && !(thread->flags & PF_KTHREAD) &&
		    (!cgroup || task_under_cgroup_hierarchy(thread, cgroup)))
			rswap_thread_nodes(thread, nodes);
		task_unlock(thread);
	}
}

/* The nodes on which it may have memory; all, if it has ended. */
void rswap_process_nodes(const struct rswap_process *process, nodemask_t *nodes)
{
	struct task_struct *task;

	nodes_clear(*nodes);
	rcu_read_lock();
	task = num_node_state(N_MEMORY) > 1 ? pid_task(process->pid, PIDTYPE_TGID) : NULL;
	if (task)
		rswap_threads_nodes(task, NULL, nodes);
	rcu_read_unlock();
	if (nodes_empty(*nodes))
		*nodes = node_states[N_MEMORY];
}

/* The same for all processes of @cgroup together. */
void rswap_processes_nodes(struct cgroup *cgroup, nodemask_t *nodes)
{
	struct task_struct *process;

	nodes_clear(*nodes);
	rcu_read_lock();
	for_each_process(process)
		rswap_threads_nodes(process, cgroup, nodes);
	rcu_read_unlock();
	if (nodes_empty(*nodes))
		*nodes = node_states[N_MEMORY];
}
