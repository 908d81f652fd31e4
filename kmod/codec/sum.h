/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SUM_H
#define _RSWAP_SUM_H

#include "base/pages.h"

/* What the table keeps for a page with @sum. */
static inline u32 rswap_csum_of(u32 sum)
{
	return sum > RSWAP_CSUM_LOST ? sum : ~sum;
}

int rswap_sum_init(void);
bool rswap_sum_is_crc(void);

u32 rswap_sum(const void *data, size_t len);
u32 rswap_sum_page(struct bio_vec bv);
u32 rswap_sum_to_xxh64(struct bio_vec bv, void *copy);
void rswap_data_check(struct rswap_data *data, unsigned int index, struct bio_vec bv);
u32 rswap_data_sum(const struct rswap_data *data, u64 pages);

#endif /* _RSWAP_SUM_H */
