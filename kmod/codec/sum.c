// SPDX-License-Identifier: GPL-2.0
/*
 * Integrity. The client keeps a checksum of each page that it wrote, and
 * believes no answer that does not match, so a corrupt, stale or misplaced page
 * is caught whoever caused it.
 *
 * The sum is XXH64 because it is fast on every CPU with plain integer
 * instructions, in softirq too.
 */
#include <linux/highmem.h>
#include <linux/xxhash.h>

#include "sum.h"

u32 rswap_sum(const void *data, size_t len)
{
	return lower_32_bits(xxh64(data, len, 0));
}

/* Any context. */
u32 rswap_sum_page(struct bio_vec bv)
{
	void *data = bvec_kmap_local(&bv);
	u32 sum = rswap_sum(data, RSWAP_PAGE_SIZE);

	kunmap_local(data);
	return sum;
}

/* Judges page @index of @data, which has just arrived in @bv. Any context. */
void rswap_data_check(struct rswap_data *data, unsigned int index, struct bio_vec bv)
{
	if (unlikely(rswap_csum_of(rswap_sum_page(bv)) != READ_ONCE(data->csums[index])))
		data->wrong |= BIT_ULL(index);
}

/* The total of the sums of @pages, which have passed rswap_data_check(). Any context. */
u32 rswap_data_sum(const struct rswap_data *data, u64 pages)
{
	struct rswap_walk walk = rswap_walk_start(data);
	unsigned int index;
	u32 total = 0;

	rswap_for_each_page(index, pages) {
		u32 csum = READ_ONCE(data->csums[index]);

		/* The two highest csums stand for two sums each. */
		if (csum <= RSWAP_CSUM_LOST || csum >= ~RSWAP_CSUM_LOST)
			csum = rswap_sum_page(rswap_walk_to(&walk, index));
		total += csum;
	}
	return total;
}
