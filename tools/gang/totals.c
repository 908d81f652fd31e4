// SPDX-License-Identifier: GPL-2.0
/*
 * The module's totals of all switches.
 */

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "gang.h"

uint64_t gang_read_number(int folder, const char *file)
{
	char text[32];

	rswap_cgroup_read(folder, file, text, sizeof(text));
	return strtoull(text, NULL, 10);
}

bool gang_totals_read(struct gang_totals *totals)
{
	int folder = open(RSWAP_GANG_SYSFS, O_PATH | O_CLOEXEC);
	uint64_t page = sysconf(_SC_PAGESIZE);

	*totals = (struct gang_totals){ };
	if (folder < 0)
		return false;
	totals->switches = gang_read_number(folder, "switches");
	totals->out_bytes = gang_read_number(folder, "out_pages") * page;
	totals->in_bytes = gang_read_number(folder, "in_pages") * page;
	totals->background_bytes = gang_read_number(folder, "background_pages") * page;
	close(folder);
	return true;
}
