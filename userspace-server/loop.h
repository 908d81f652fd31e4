/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A loop is an engine and the one thread that runs it. Other threads reach it by errands.
 */
#ifndef RSWAPD_LOOP_H
#define RSWAPD_LOOP_H

#include <pthread.h>
#include <stdint.h>

#include "engine.h"

struct errand {
	STAILQ_ENTRY(errand) link;
	/* On the loop's thread. It may start one operation. */
	void (*run)(struct errand *errand);
};

STAILQ_HEAD(errands, errand);

struct loop {
	struct engine *engine;
	uint64_t round;		/* counts the waits for completions */
	bool may_poll;
	bool polls;		/* the last wait was short */

	struct channel bell;	/* an eventfd that counts @errands */
	pthread_mutex_t lock;	/* guards those */
	struct errands errands;
};

/* On the thread that is to run it. Takes over @engine, also if it returns a negative errno. */
int loop_open(struct loop *loop, struct engine *engine, bool may_poll);
void loop_close(struct loop *loop);

/* Calls back for what has completed. Returns whether anything had, or a negative errno. */
int loop_round(struct loop *loop, bool wait);

/* From any thread. All that the caller has written before is seen by the errand. */
void loop_post(struct loop *loop, struct errand *errand);

/* Seconds on the monotonic clock. */
uint64_t loop_now_s(void);

#endif /* RSWAPD_LOOP_H */
