// SPDX-License-Identifier: GPL-2.0
/*
 * Whether each cgroup has room for its pages. swapoff charges a page to the cgroup that
 * it came from, and at that one's memory.max the kernel kills a process of the cgroup.
 *
 * The counters cover a cgroup's descendants, and its files in a tmpfs. They do not say
 * which swap area a page is in, so as much as can be is taken to be on the device.
 */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "swapoff.h"
#include "util/cgroup.h"

/* For readahead, for counters that lag, and for the program's text. */
#define SLACK		(1LL << 20)
#define UNLIMITED	(INT64_MAX / 2)
#define MAX_DEPTH	256

struct raised_limit {
	char *path;
	int64_t before;
};

struct shortage {
	char path[PATH_MAX];
	int64_t limit;
	int64_t resident;
	int64_t incoming;
};

struct survey {
	const struct room *room;
	struct raised_limits *raised;	/* NULL: only look */
	size_t count;			/* of cgroups that are short */
	struct shortage first;
};

static int64_t read_bytes(int folder, const char *file, int64_t otherwise)
{
	char text[32];

	if (rswap_cgroup_read(folder, file, text, sizeof(text)) || !strcmp(text, "max\n"))
		return otherwise;
	return strtoll(text, NULL, 10);
}

static bool write_limit(int folder, int64_t bytes)
{
	char text[32];

	snprintf(text, sizeof(text), "%jd", (intmax_t)bytes);
	return !rswap_cgroup_write(folder, "memory.max", text);
}

/* What reclaim cannot free without swap. Half of the slab is taken to be in use. */
static int64_t read_resident(int folder, int64_t *cached)
{
	int64_t current = read_bytes(folder, "memory.current", 0);
	char stat[8192];

	rswap_cgroup_read(folder, "memory.stat", stat, sizeof(stat));
	*cached = figure_of(stat, "swapcached");
	return current - figure_of(stat, "active_file") - figure_of(stat, "inactive_file") -
	       figure_of(stat, "slab_reclaimable") / 2;
}

static void raise_limit(struct raised_limits *raised, int folder, const struct shortage *shortage)
{
	struct raised_limit *limits;

	if (!write_limit(folder, shortage->limit + shortage->incoming + 2 * SLACK))
		return;
	for (size_t i = 0; i < raised->count; i++) {
		if (!strcmp(raised->limits[i].path, shortage->path))
			return;
	}
	limits = reallocarray(raised->limits, raised->count + 1, sizeof(*limits));
	if (!limits)
		return;
	raised->limits = limits;
	limits[raised->count] = (struct raised_limit){ strdup(shortage->path), shortage->limit };
	raised->count += !!limits[raised->count].path;
}

/* Swap is read last, so that a page which comes in meanwhile is not counted twice. */
static void examine(struct survey *survey, int folder, int64_t swap_allowed)
{
	struct shortage own = { .limit = read_bytes(folder, "memory.max", UNLIMITED) };
	char path[PATH_MAX];
	int64_t cached;

	if (own.limit == UNLIMITED)
		return;
	own.resident = read_resident(folder, &cached);
	own.incoming = read_bytes(folder, "memory.swap.current", 0) - cached;
	if (own.incoming > survey->room->used)
		own.incoming = survey->room->used;
	if (room_takes(survey->room, own.incoming, own.limit - own.resident - SLACK,
		       swap_allowed + 2 * SLACK))
		return;

	snprintf(own.path, sizeof(own.path), "%s", rswap_cgroup_name(folder, path));
	if (!survey->count++)
		survey->first = own;
	if (survey->raised)
		raise_limit(survey->raised, folder, &own);
}

/*
 * Takes over @folder. @swap_allowed is how much more its ancestors let go to swap.
 * Returns how much of what is in swap a lowered memory.swap.max would keep from going back.
 */
static int64_t descend(struct survey *survey, int folder, int64_t swap_allowed, unsigned int depth)
{
	/* The root has no such file. */
	int64_t in_swap = read_bytes(folder, "memory.swap.current", depth ? 0 : 1);
	int64_t allowed = read_bytes(folder, "memory.swap.max", UNLIMITED) - in_swap, barred = 0;
	DIR *children = in_swap ? fdopendir(folder) : NULL;
	const struct dirent *child;

	if (!children) {
		close(folder);
		return 0;
	}
	swap_allowed = allowed < swap_allowed ? allowed : swap_allowed;
	while (depth < MAX_DEPTH && (child = readdir(children))) {
		int below;

		if (child->d_type != DT_DIR || !strcmp(child->d_name, ".") ||
		    !strcmp(child->d_name, ".."))
			continue;
		below = openat(folder, child->d_name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
		barred += below < 0 ? 0 : descend(survey, below, swap_allowed, depth + 1);
	}
	examine(survey, folder, barred && -barred < swap_allowed ? -barred : swap_allowed);
	closedir(children);
	return -allowed > barred ? -allowed : barred;
}

static void survey_all(struct survey *survey)
{
	char path[PATH_MAX];
	int root = rswap_cgroup_mount(path) ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;

	if (root >= 0)
		descend(survey, root, UNLIMITED, 0);
}

int limits_check(const struct room *room, struct rswap_error *err)
{
	char need[RSWAP_SIZE_STRLEN], limit[RSWAP_SIZE_STRLEN], others[48] = "";
	struct survey survey = { .room = room };
	const struct shortage *first = &survey.first;
	size_t len;

	survey_all(&survey);
	if (!survey.count)
		return 0;
	if (survey.count > 1)
		snprintf(others, sizeof(others), " (and %zu more cgroups)", survey.count - 1);
	len = strlen(first->path);
	return rswap_fail(err, ENOMEM, "%s%s would need %s, and its memory.max is %s%s; %s",
			  len > 240 ? "..." : "", first->path + (len > 240 ? len - 240 : 0),
			  rswap_format_size(first->resident + first->incoming + SLACK, need),
			  rswap_format_size(first->limit, limit), others,
			  "end the job, or raise that, as 'rswap down --force' would");
}

void limits_raise(const struct room *room, struct raised_limits *raised)
{
	survey_all(&(struct survey){ .room = room, .raised = raised });
}

/* To write a limit that is below the use would have the kernel kill. */
static void restore(const struct raised_limit *limit)
{
	int folder = open(limit->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	char before[RSWAP_SIZE_STRLEN], now[RSWAP_SIZE_STRLEN];
	int64_t cached;

	if (folder < 0)
		return;
	if (read_resident(folder, &cached) + SLACK > limit->before ||
	    !write_limit(folder, limit->before))
		complain(0, "raised memory.max of %s from %s to %s, for its pages to fit",
			 limit->path, rswap_format_size(limit->before, before),
			 rswap_format_size(read_bytes(folder, "memory.max", 0), now));
	close(folder);
}

void limits_restore(struct raised_limits *raised)
{
	for (size_t i = 0; i < raised->count; i++) {
		restore(&raised->limits[i]);
		free(raised->limits[i].path);
	}
	free(raised->limits);
	*raised = (struct raised_limits){ };
}
