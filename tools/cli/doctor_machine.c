// SPDX-License-Identifier: GPL-2.0
/*
 * What a client needs of its kernel.
 */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>

#include "cgroup.h"
#include "doctor.h"

/* Without its newline. Returns whether it is there. */
static bool read_setting(const char *path, char *text, size_t size)
{
	int ret = rswap_cgroup_read(AT_FDCWD, path, text, size);

	text[strcspn(text, "\n")] = '\0';
	return !ret;
}

static void examine_module(void)
{
	struct program modprobe;
	struct utsname kernel;
	char version[32];

	uname(&kernel);
	if (read_setting("/sys/module/rswap/version", version, sizeof(version))) {
		if (!strcmp(version, rswap_version()))
			diagnose(FINE, "module", "%s is loaded", version);
		else
			diagnose(DOUBTFUL, "module", "%s is loaded, and the tools are %s; %s",
				 version, rswap_version(),
				 "run 'rswap down --all' and 'rmmod rswap', or reboot");
	} else if (program_find(&modprobe, "modprobe") &&
		   !program_run(&modprobe, "--dry-run", "rswap", NULL)) {
		diagnose(FINE, "module", "it is installed, and is loaded when it is needed");
	} else {
		diagnose(BROKEN, "module", "there is none for Linux %s; install %s-%s",
			 kernel.release, "rswap-dkms and linux-headers", kernel.release);
	}
}

static void examine_cgroups(void)
{
	char path[PATH_MAX + 32], controllers[256];

	if (!rswap_cgroup_mount(path)) {
		diagnose(DOUBTFUL, "cgroups", "gang scheduling needs v2, which is not mounted; %s",
			 "boot with systemd.unified_cgroup_hierarchy=1");
		return;
	}
	snprintf(path + strlen(path), 32, "/cgroup.controllers");
	read_setting(path, controllers, sizeof(controllers));
	if (strstr(controllers, "memory"))
		diagnose(FINE, "cgroups", "v2, with the memory controller");
	else
		diagnose(DOUBTFUL, "cgroups", "gang scheduling needs v2's memory controller; %s",
			 "boot with systemd.unified_cgroup_hierarchy=1, without cgroup_disable");
}

/* Of rswap's the lowest, and of the others the highest. Compressed RAM may come first. */
static void read_swaps(struct swap_area *ours, struct swap_area *other)
{
	struct swap_area areas[MAX_SWAP_AREAS];
	size_t count = swap_areas_read(areas);

	for (const struct swap_area *area = areas; area < areas + count; area++) {
		if (area->is_rswap)
			*ours = *ours->name && ours->priority < area->priority ? *ours : *area;
		else if (!strstr(area->name, "/zram"))
			*other = *other->name && other->priority > area->priority ? *other : *area;
	}
}

static void examine_swap(void)
{
	struct swap_area ours = { }, other = { };
	unsigned long have, want;
	char swappiness[16];

	read_swaps(&ours, &other);
	if (!*ours.name)
		return;
	if (*other.name && other.priority >= ours.priority)
		diagnose(DOUBTFUL, "swap",
			 "%s has priority %ld and %s only %ld; %s %ld in its config", other.name,
			 other.priority, ours.name, ours.priority,
			 "for rswap to be used first, give it a priority above", other.priority);
	else
		diagnose(FINE, "swap", "%s has priority %ld, and no disk comes before it",
			 ours.name, ours.priority);

	if (read_setting("/proc/sys/vm/swappiness", swappiness, sizeof(swappiness)) &&
	    !strcmp(swappiness, "0"))
		diagnose(DOUBTFUL, "swap", "vm.swappiness is 0, so no job can be paged out; %s",
			 "run 'sysctl vm.swappiness=60'");
	if (memory_reserve_is_low(&have, &want))
		diagnose(BROKEN, "swap", "with %lu KiB in reserve it may hang; %s%lu'", have,
			 "run 'sysctl vm.min_free_kbytes=", want);
}

void examine_machine(const struct devices *devices)
{
	examine_module();
	examine_cgroups();
	if (devices->count)
		examine_swap();
}
