// SPDX-License-Identifier: GPL-2.0
/*
 * /proc/swaps.
 */

#include <stdio.h>
#include <string.h>

#include "device.h"

static void parse_area(const char *line, struct swap_area *area)
{
	size_t len = strcspn(line, " \t");
	const char *type = line + len + strspn(line + len, " \t");
	char *rest;

	snprintf(area->name, sizeof(area->name), "%.*s", (int)len, line);
	area->size = strtoll(type + strcspn(type, " \t"), &rest, 10) * 1024;
	area->used = strtoll(rest, &rest, 10) * 1024;
	area->priority = strtol(rest, NULL, 10);
	area->is_rswap = !strncmp(type, "partition", strlen("partition")) &&
			 !rswap_parse_device(basename(area->name), &area->index, NULL);
}

size_t swap_areas_read(struct swap_area areas[MAX_SWAP_AREAS])
{
	FILE *swaps = fopen("/proc/swaps", "re");
	char line[PATH_MAX];
	size_t count = 0;

	if (!swaps)
		return 0;
	while (count < MAX_SWAP_AREAS && fgets(line, sizeof(line), swaps)) {
		if (*line == '/')
			parse_area(line, &areas[count++]);
	}
	fclose(swaps);
	return count;
}
