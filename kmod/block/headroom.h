/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_HEADROOM_H
#define _RSWAP_HEADROOM_H

#include <linux/types.h>

/* All counts are in the machine's pages. */
unsigned long rswap_headroom_size(void);
unsigned long rswap_headroom_left(void);
bool rswap_headroom_fill(void);
unsigned long rswap_headroom_release(unsigned long pages);

#endif /* _RSWAP_HEADROOM_H */
