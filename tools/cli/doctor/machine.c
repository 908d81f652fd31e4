// SPDX-License-Identifier: GPL-2.0
/*
 * What a client needs of its kernel.
 */

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "doctor.h"
#include "util/cgroup.h"

/* Without its newline. Returns whether it is there. */
static bool read_setting(const char *path, char *text, size_t size)
{
	int ret = rswap_cgroup_read(AT_FDCWD, path, text, size);

	text[strcspn(text, "\n")] = '\0';
	return !ret;
}

/* DKMS, "make install" and weak-modules each have a folder of their own. */
static bool has_module(const char *release)
{
	char pattern[PATH_MAX];
	glob_t files;
	bool found;

	snprintf(pattern, sizeof(pattern), "/lib/modules/%s/{*,*/*,*/*/*}/rswap.ko*", release);
	found = !glob(pattern, GLOB_BRACE | GLOB_NOSORT, NULL, &files);
	globfree(&files);
	return found;
}

static void diagnose_no_module(enum verdict verdict, const char *release, const char *which)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "/lib/modules/%s/build/Makefile", release);
	if (access("/var/lib/dkms/rswap", F_OK))
		diagnose(verdict, "module", "there is none for Linux %s%s; %s", release, which,
			 "install rswap-dkms and that kernel's headers");
	else if (access(path, F_OK))
		diagnose(verdict, "module", "there is none for Linux %s%s; install %s-%s", release,
			 which, access("/etc/debian_version", F_OK) ? "kernel-devel" :
								      "linux-headers", release);
	else
		diagnose(verdict, "module", "there is none for Linux %s%s; %s/%s -k %s' says why",
			 release, which, "'dkms install rswap", rswap_version(), release);
}

/* The next boot is likely to be into one of these. */
static void examine_later_kernels(const char *running)
{
	glob_t files;

	if (glob("/lib/modules/*/modules.order", 0, NULL, &files))
		return;
	for (size_t i = 0; i < files.gl_pathc; i++) {
		char *release = files.gl_pathv[i] + strlen("/lib/modules/");

		*strchr(release, '/') = '\0';
		if (strverscmp(release, running) > 0 && !has_module(release))
			diagnose_no_module(DOUBTFUL, release, ", which is installed too");
	}
	globfree(&files);
}

static void examine_module(void)
{
	char version[32], lacks[256];
	struct program modprobe;
	struct utsname kernel;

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
		diagnose_no_module(BROKEN, kernel.release, "");
	}

	if (rswap_gang_lacks(lacks, sizeof(lacks)))
		diagnose(DOUBTFUL, "module", "it has no gang paging, as this kernel lacks %s; %s",
			 lacks, "for that, boot one that systems.md lists with it");
	examine_later_kernels(kernel.release);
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
