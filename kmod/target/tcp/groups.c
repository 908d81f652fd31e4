// SPDX-License-Identifier: GPL-2.0
/*
 * A socket takes one CPU at a time, both to send and to copy and check what comes. So
 * the CPUs of each NUMA node are cut into groups, and each group has its own.
 */
#include <linux/cpu.h>
#include <linux/slab.h>
#include <linux/topology.h>

#include "groups.h"

#define RSWAP_GROUP_CPUS	4U

/* Returns how many groups the node takes. With too many nodes, some share one. */
static unsigned int rswap_groups_cut(struct rswap_groups *groups, int node, unsigned int first)
{
	const unsigned int most = max(RSWAP_MAX_GROUPS / num_node_state(N_CPU), 1U);
	const unsigned int cpus = cpumask_weight(cpumask_of_node(node));
	const unsigned int count = min(DIV_ROUND_UP(cpus, RSWAP_GROUP_CPUS), most);
	unsigned int cpu, rank = 0;

	for_each_cpu(cpu, cpumask_of_node(node)) {
		groups->of_cpu[cpu] = (first + rank++ * count / cpus) % RSWAP_MAX_GROUPS;
		groups->nodes[groups->of_cpu[cpu]] = node;
	}
	return count;
}

/* CPUs that come online later are dealt out in turn. */
int rswap_groups_init(struct rswap_groups *groups)
{
	unsigned int cpu, count = 0;
	int node;

	groups->of_cpu = kzalloc(nr_cpu_ids, GFP_KERNEL);
	if (!groups->of_cpu)
		return -ENOMEM;

	cpus_read_lock();
	for_each_node_state(node, N_CPU)
		count += rswap_groups_cut(groups, node, count);
	groups->count = clamp(count, 1U, RSWAP_MAX_GROUPS);
	for_each_possible_cpu(cpu) {
		if (!cpu_online(cpu))
			groups->of_cpu[cpu] = cpu % groups->count;
	}
	cpus_read_unlock();
	return 0;
}

void rswap_groups_destroy(struct rswap_groups *groups)
{
	kfree(groups->of_cpu);
}
