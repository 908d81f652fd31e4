/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PREFETCH_H
#define _RSWAP_PREFETCH_H

#include "io.h"

struct rswap_shard;

size_t rswap_prefetch_io_bytes(void);
int rswap_prefetch_init(struct rswap_queue *q);
void rswap_prefetch_destroy(struct rswap_prefetch *prefetch);

bool rswap_prefetch_take(struct rswap_io *io, struct rswap_shard **planner);
void rswap_prefetch_deliver(struct rswap_io *io);
void rswap_prefetch_plan(struct rswap_queue *q, struct rswap_shard *shard,
			 struct rswap_batch *batch);
void rswap_prefetch_written(struct rswap_io *io);

#endif /* _RSWAP_PREFETCH_H */
