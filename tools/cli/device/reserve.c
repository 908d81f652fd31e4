// SPDX-License-Identifier: GPL-2.0
/*
 * The module's sockets may use all of the kernel's reserve, but some network
 * drivers, virtio_net for one, refill their receive rings from only a part of it.
 * If that runs dry, no reply gets in and no page gets out. With transparent huge
 * pages the kernel keeps enough by itself; without, one refill of a CPU's page
 * list can take it all.
 */
#include <stdio.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "cli.h"

#define MIN_FREE_PATH	"/proc/sys/vm/min_free_kbytes"
#define ENOUGH_KIB	(16UL << 10)
#define RAM_SHARE	20	/* the most that the kernel sets aside by itself, too */

static bool read_setting(const char *path, unsigned long *value)
{
	FILE *file = fopen(path, "re");
	char line[32];
	bool ok;

	if (!file)
		return false;
	ok = fgets(line, sizeof(line), file);
	fclose(file);
	*value = ok ? strtoul(line, NULL, 10) : 0;
	return ok;
}

static bool write_setting(const char *path, unsigned long value)
{
	FILE *file = fopen(path, "we");

	if (!file)
		return false;
	fprintf(file, "%lu\n", value);
	return !fclose(file);
}

bool memory_reserve_is_low(unsigned long *have, unsigned long *want)
{
	struct sysinfo info;

	if (sysinfo(&info) || !read_setting(MIN_FREE_PATH, have))
		return false;

	*want = (uint64_t)info.totalram * info.mem_unit / 1024 / RAM_SHARE;
	if (*want > ENOUGH_KIB)
		*want = ENOUGH_KIB;
	/* The kernel's own share leaves out a few pages. */
	return *have < *want - *want / 8;
}

void raise_memory_reserve(void)
{
	unsigned long have, want;

	if (!memory_reserve_is_low(&have, &want))
		return;
	if (write_setting(MIN_FREE_PATH, want))
		complain(0, "raised vm.min_free_kbytes from %lu to %lu, %s", have, want,
			 "so that the network works when memory is full");
	else
		complain(0, "vm.min_free_kbytes is %lu, and swap may hang; set it to %lu", have,
			 want);
}
