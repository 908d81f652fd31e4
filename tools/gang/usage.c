// SPDX-License-Identifier: GPL-2.0
/*
 * What the kernel has counted of a cgroup's paging.
 */

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "gang.h"

#define STAT_SIZE	8192

bool gang_find_figure(const char *text, const char *key, uint64_t *value)
{
	const char *at = strstr(text, key);

	*value = at ? strtoull(at + strlen(key), NULL, 10) : 0;
	return at;
}

/* The first line is for the time in which some of its tasks could not run. */
static bool read_pressure(int folder, const char *file, uint64_t *us)
{
	char text[256];

	rswap_cgroup_read(folder, file, text, sizeof(text));
	return gang_find_figure(text, "total=", us);
}

void gang_usage_read(int folder, struct gang_usage *usage)
{
	char stat[STAT_SIZE];

	usage->memory_bytes = gang_read_number(folder, "memory.current");
	usage->swap_bytes = gang_read_number(folder, "memory.swap.current");
	usage->has_stalls = read_pressure(folder, "memory.pressure", &usage->memory_stall_us);
	read_pressure(folder, "io.pressure", &usage->io_stall_us);

	rswap_cgroup_read(folder, "cpu.stat", stat, sizeof(stat));
	gang_find_figure(stat, "usage_usec ", &usage->cpu_us);
	gang_find_figure(stat, "\nsystem_usec ", &usage->system_us);

	/* Before Linux 6.13, a cgroup has no count of its swap traffic. */
	rswap_cgroup_read(folder, "memory.stat", stat, sizeof(stat));
	gang_find_figure(stat, "\npgmajfault ", &usage->major_faults);
	if (!gang_find_figure(stat, "\npswpin ", &usage->pages_in))
		gang_find_figure(stat, "\nworkingset_refault_anon ", &usage->pages_in);
	gang_find_figure(stat, "\npgsteal ", &usage->pages_out);
}
