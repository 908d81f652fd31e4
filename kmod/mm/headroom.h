/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_HEADROOM_H
#define _RSWAP_HEADROOM_H

#include <linux/mmzone.h>

/* All counts are in the machine's pages. */
unsigned long rswap_headroom_size(void);
unsigned long rswap_headroom_left(void);
bool rswap_headroom_to_spare(void);
bool rswap_headroom_fill(bool may_reclaim);
unsigned long rswap_headroom_release(int node, unsigned long pages);
void rswap_headroom_relieve(unsigned long pages);
void rswap_headroom_empty(void);
bool rswap_node_above(int node, enum zone_watermarks mark);

#endif /* _RSWAP_HEADROOM_H */
