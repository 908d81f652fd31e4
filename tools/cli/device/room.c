// SPDX-License-Identifier: GPL-2.0
/*
 * Whether the machine has room for the pages of a device.
 */

#include <fcntl.h>
#include <string.h>

#include "swapoff.h"
#include "util/cgroup.h"

#define RESERVE_SHARE	16
#define MIN_RESERVE	(24LL << 20)	/* the watermarks may rise by several MiB at once */
#define MAX_RESERVE	(2LL << 30)

int64_t figure_of(const char *text, const char *key)
{
	size_t len = strlen(key);

	for (const char *at = text; (at = strstr(at, key)); at += len) {
		if ((at == text || at[-1] == '\n') && (at[len] == ' ' || at[len] == '\t'))
			return strtoll(at + len, NULL, 10);
	}
	return 0;
}

/* With a swappiness of 0, a cgroup at its limit has a process killed and swaps nothing. */
static bool takes_pages(const struct swap_area *area)
{
	char swappiness[16];

	rswap_cgroup_read(AT_FDCWD, "/proc/sys/vm/swappiness", swappiness, sizeof(swappiness));
	return *swappiness != '0' && !(area->is_rswap && is_stalled(area->index));
}

void room_measure(unsigned int index, struct room *room)
{
	struct swap_area areas[MAX_SWAP_AREAS];
	size_t count = swap_areas_read(areas);
	int64_t other_size = 0, other_used = 0, cached;
	char meminfo[4096];

	*room = (struct room){ };
	for (const struct swap_area *area = areas; area < areas + count; area++) {
		if (area->is_rswap && (index == ALL_DEVICES || index == area->index)) {
			room->used += area->used;
			continue;
		}
		other_size += area->size;
		other_used += area->used;
		room->other_free += takes_pages(area) ? area->size - area->used : 0;
	}

	rswap_cgroup_read(AT_FDCWD, "/proc/meminfo", meminfo, sizeof(meminfo));
	cached = figure_of(meminfo, "SwapCached:") * 1024 - other_used;
	room->incoming = room->used - (cached > 0 ? cached : 0);
	/* The kernel counts on nearly all of that slab, though much of it is in use. */
	room->available = (figure_of(meminfo, "MemAvailable:") -
			   figure_of(meminfo, "KReclaimable:") / 2) * 1024;
	room->available = room->available > 0 ? room->available : 0;
	room->anonymous = (figure_of(meminfo, "Active(anon):") +
			   figure_of(meminfo, "Inactive(anon):")) * 1024;
	room->swap_free = figure_of(meminfo, "SwapFree:") * 1024;
	room->reserve = figure_of(meminfo, "MemTotal:") * 1024 / RESERVE_SHARE;
	room->reserve = room->reserve > MIN_RESERVE ? room->reserve : MIN_RESERVE;
	room->reserve = room->reserve < MAX_RESERVE ? room->reserve : MAX_RESERVE;
	/* Of an area that is being turned off, only what is in use still counts. */
	room->closed = figure_of(meminfo, "SwapTotal:") * 1024 <= other_size + room->used;
}

/*
 * During a swapoff the kernel takes all that is still on the device off its count of
 * free swap, and swaps nothing out unless some is left. So other swap is of use only
 * if it has room for all of that, however little has to go there.
 */
bool room_takes(const struct room *room, int64_t incoming, int64_t spare, int64_t swap_allowed)
{
	int64_t surplus = room->other_free - room->used;

	return incoming <= 0 || incoming <= spare ||
	       (room->other_free && spare + (surplus < swap_allowed ? surplus : swap_allowed) > 0);
}

bool room_is_enough(const struct room *room)
{
	return room_takes(room, room->incoming, room->available, INT64_MAX);
}
