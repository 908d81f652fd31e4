/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_STALL_H
#define _RSWAP_STALL_H

#include <linux/mm_types.h>

/* For each device, from its attach to its end. */
int rswap_stall_get(unsigned int timeout_ms);
void rswap_stall_put(unsigned int timeout_ms);

/* Whether some device has a timeout, so that a stall can make a read fail. */
bool rswap_stall_fails_reads(void);

/* These do not sleep, and are not for softirq. @timeout_ms is the stalled device's. */
void rswap_stall_goes_on(unsigned int timeout_ms);
bool rswap_stall_refuses(struct page *page, unsigned long pages, unsigned int timeout_ms);

#endif /* _RSWAP_STALL_H */
