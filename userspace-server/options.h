/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAPD_OPTIONS_H
#define RSWAPD_OPTIONS_H

#include "util/config.h"

#define EXIT_USAGE	2
#define MAX_THREADS	256

struct options {
	char listen[512];
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];	/* what that stands for */
	int nr_addresses;
	uint64_t pages;
	uint64_t quota_pages;	/* 0: none */
	struct rswap_error size_doubt, quota_doubt;	/* to warn of, if they have a code */
	uint64_t lease_s;
	unsigned int threads;
	bool no_poll;
	bool no_auth;
	const char *key_file;	/* NULL with that */
	char key_path[PATH_MAX];
};

/* Exits after --help, --version and mistakes. */
void options_parse(struct options *options, int argc, char **argv);

#endif /* RSWAPD_OPTIONS_H */
