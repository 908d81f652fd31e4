/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_BENCH_LOAD_H
#define RSWAP_BENCH_LOAD_H

#include <stdbool.h>
#include <stdint.h>

#include "../workloads/workload.h"

#define LOAD_MAX_DEPTH	64

struct request {
	struct client *client;
	uint32_t page;		/* within the client's share */
	bool write;
	double start;
	void *data;		/* one page */
};

struct client {
	void *own;		/* the driver's */
	int fd;
	uint32_t number;
	uint32_t pages;
	uint32_t filled;
	struct request requests[LOAD_MAX_DEPTH];
};

/* One protocol. Each call exits if it fails. */
struct driver {
	const char *name;
	/* Sets the client's @fd. */
	void (*open)(struct client *client, const char *server);
	void (*submit)(struct request *request);
	/* Nothing more is submitted for now. Returns whether it waits for room to send. */
	bool (*flush)(struct client *client);
	/* Calls load_done() for each request that has ended. */
	void (*ready)(struct client *client, bool readable);
};

extern const struct driver nbd_driver, rswap_driver, unbatched_driver;

void load_done(struct request *request);

#endif /* RSWAP_BENCH_LOAD_H */
