/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * What the pager and "rswap run" both know: the limits, and the way that the one
 * hands its options to the other.
 */
#ifndef RSWAP_PAGER_SETTINGS_H
#define RSWAP_PAGER_SETTINGS_H

#include "internal.h"
#include "librswap-pager.h"

#define PAGER_REGION_BYTES	(1UL << 40)
#define PAGER_MAX_PAGE_BYTES	(16UL << 20)
#define PAGER_MAX_BLOCK		(64UL << 10)	/* the machine's page */
/* One instruction may need several pages at once, and so may each other thread. */
#define PAGER_MIN_FRAMES	32

#define PAGER_PRELOAD		"librswap-preload.so"
#define PAGER_ALLOCATOR		"libjemalloc.so.2"

struct run_settings {
	struct rswap_pager_options options;
	const char *servers[RSWAP_MAX_SERVERS];
	char addresses[RSWAP_MAX_SERVERS][RSWAP_ADDRESS_STRLEN];
	pid_t first_pid;	/* of the process that "rswap run" became */
	bool stats;
};

/* Fills in the defaults, and refuses what is out of range. Needs no network. */
int pager_settle_options(struct rswap_pager_options *options, struct rswap_error *err);

/* Returns a descriptor that can serve faults in system calls too. */
int pager_open_userfaultfd(bool with_events, struct rswap_error *err);

/* Through the environment. Importing returns 1, or 0 if there are none. */
int run_settings_export(const struct run_settings *settings, struct rswap_error *err);
int run_settings_import(struct run_settings *settings, struct rswap_error *err);

#endif /* RSWAP_PAGER_SETTINGS_H */
