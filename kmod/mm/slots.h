/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SLOTS_H
#define _RSWAP_SLOTS_H

#include "compat.h"

#ifdef HAVE_SWAP_SLOT_BATCHES
void rswap_slots_init(void);
void rswap_slots_exit(void);
void rswap_slots_suspect(long lost);
#else
static inline void rswap_slots_init(void) { }
static inline void rswap_slots_exit(void) { }
static inline void rswap_slots_suspect(long lost) { }
#endif

#endif /* _RSWAP_SLOTS_H */
