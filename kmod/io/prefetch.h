/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_PREFETCH_H
#define _RSWAP_PREFETCH_H

#include "io.h"

int rswap_prefetch_init(struct rswap_queue *q);
void rswap_prefetch_destroy(struct rswap_prefetch *prefetch);

bool rswap_prefetch_take(struct rswap_io *io, struct list_head *entries);
void rswap_prefetch_deliver(struct rswap_io *io);
void rswap_prefetch_send(struct rswap_queue *q, struct list_head *entries,
			 struct rswap_batch *batch);
void rswap_prefetch_written(struct rswap_queue *q, u32 page);

#endif /* _RSWAP_PREFETCH_H */
