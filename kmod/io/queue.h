/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bio's way to the targets and back. This is all that is seen of this folder.
 */
#ifndef _RSWAP_QUEUE_H
#define _RSWAP_QUEUE_H

#include "codec/codec.h"
#include "map/map.h"

struct rswap_queue;

/* queue.c */
struct rswap_queue *rswap_queue_create(struct rswap_map *map, struct rswap_codec *codec);
void rswap_queue_set_disk(struct rswap_queue *q, struct gendisk *disk);
void rswap_queue_drain(struct rswap_queue *q);
void rswap_queue_destroy(struct rswap_queue *q);
int rswap_queue_spill_lag(const struct rswap_queue *q);
bool rswap_queue_swaps(const struct rswap_queue *q);
void rswap_queue_unused(struct rswap_queue *q);

/* submit.c */
void rswap_submit_bio(struct rswap_queue *q, struct bio *bio);

/* free.c */
void rswap_free_pages(struct rswap_queue *q, u32 first, u32 count);

/* copy.c */
bool rswap_copy_start(struct rswap_queue *q, u32 chunk, u64 pages, u8 homes);

#endif /* _RSWAP_QUEUE_H */
