/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_ROOM_H
#define _RSWAP_ROOM_H

#include "job.h"

/**
 * struct rswap_room - where one worker of a fetch takes its memory
 * @task: which fetches
 * @nodes: on which the pages may lie
 * @floor: the free pages that it leaves above each watermark
 * @claimed: the pages that all its workers have been admitted for, and have yet to take
 * @alone: no waiting job has anything to give there
 */
struct rswap_room {
	struct rswap_task *task;
	nodemask_t nodes;
	long floor;
	atomic_long_t *claimed;
	bool alone;
};

bool rswap_room_claim(struct rswap_room *room, long pages);
enum rswap_gang_cause rswap_room_await(struct rswap_room *room, long pages);

static inline void rswap_room_release(struct rswap_room *room, long pages)
{
	atomic_long_sub(pages, room->claimed);
}

#endif /* _RSWAP_ROOM_H */
