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

/* Returns how many groups the node takes, up to @most. With too many nodes, some share one. */
static unsigned int rswap_groups_cut(struct rswap_groups *groups, int node, unsigned int first,
				     unsigned int most)
{
	unsigned int cpu, count, cpus = 0, rank = 0;

	for_each_online_cpu(cpu)
		cpus += cpu_to_node(cpu) == node;
	count = min(DIV_ROUND_UP(cpus, RSWAP_GROUP_CPUS), most);

	for_each_online_cpu(cpu) {
		if (cpu_to_node(cpu) != node)
			continue;
		groups->of_cpu[cpu] = (first + rank++ * count / cpus) % RSWAP_MAX_GROUPS;
		groups->nodes[groups->of_cpu[cpu]] = node;
	}
	return count;
}

/* CPUs that come online later are dealt out in turn. */
int rswap_groups_init(struct rswap_groups *groups)
{
	nodemask_t nodes = NODE_MASK_NONE;
	unsigned int cpu, count = 0;
	int node;

	groups->of_cpu = kzalloc(nr_cpu_ids, GFP_KERNEL);
	if (!groups->of_cpu)
		return -ENOMEM;

	cpus_read_lock();
	/* Not by the nodes' own masks: where nodes are emulated, a CPU is in several. */
	for_each_online_cpu(cpu)
		node_set(cpu_to_node(cpu), nodes);
	for_each_node_mask(node, nodes)
		count += rswap_groups_cut(groups, node, count,
					  max(RSWAP_MAX_GROUPS / nodes_weight(nodes), 1U));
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
