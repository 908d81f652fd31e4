/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SPILL_H
#define _RSWAP_SPILL_H

#include "target.h"

struct rswap_target *rswap_spill_create(struct rswap_base *base, int fd, u32 pages, u64 *size);

#endif /* _RSWAP_SPILL_H */
