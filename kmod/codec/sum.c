// SPDX-License-Identifier: GPL-2.0
/*
 * Integrity. The client keeps a checksum of each page that it wrote, and
 * believes no answer that does not match, so a corrupt, stale or misplaced page
 * is caught whoever caused it.
 *
 * A page's sum is made with the CPU's CRC32C where that is quicker than XXH64. One
 * CRC over the page would be blind to a change of any record that ends in its own
 * CRC32C, as those of many programs do. So the words are dealt out to four, which
 * also keeps the CPU's pipeline full, and takes no vector register in softirq.
 */
#include <linux/highmem.h>
#include <linux/module.h>
#include <linux/xxhash.h>

#include "crc.h"
#include "sum.h"

#define RSWAP_SUM_TRIALS	16

static int rswap_sum_crc __read_mostly = -1;
module_param_named(crc, rswap_sum_crc, bint, 0444);
MODULE_PARM_DESC(crc, "Sum pages with CRC32C instead of XXH64 (default: whichever is quicker)");

u32 rswap_sum(const void *data, size_t len)
{
	return lower_32_bits(xxh64(data, len, 0));
}

static __always_inline void rswap_sum_deal(u64 crcs[4], const __le64 *words)
{
	crcs[0] = rswap_crc_word(crcs[0], &words[0]);
	crcs[1] = rswap_crc_word(crcs[1], &words[1]);
	crcs[2] = rswap_crc_word(crcs[2], &words[2]);
	crcs[3] = rswap_crc_word(crcs[3], &words[3]);
}

static u32 rswap_sum_crcs(const void *page)
{
	u64 crcs[] = { U32_MAX, U32_MAX, U32_MAX, U32_MAX };
	const __le64 *words;
	__le32 results[4];

	for (words = page; words != page + RSWAP_PAGE_SIZE; words += 32) {
		rswap_sum_deal(crcs, words);
		rswap_sum_deal(crcs, words + 4);
		rswap_sum_deal(crcs, words + 8);
		rswap_sum_deal(crcs, words + 12);
		rswap_sum_deal(crcs, words + 16);
		rswap_sum_deal(crcs, words + 20);
		rswap_sum_deal(crcs, words + 24);
		rswap_sum_deal(crcs, words + 28);
	}
	results[0] = cpu_to_le32(~crcs[0]);
	results[1] = cpu_to_le32(~crcs[1]);
	results[2] = cpu_to_le32(~crcs[2]);
	results[3] = cpu_to_le32(~crcs[3]);
	return xxh32(results, sizeof(results), 0);
}

static u32 rswap_sum_by(bool crc, const void *page)
{
	return crc ? rswap_sum_crcs(page) : rswap_sum(page, RSWAP_PAGE_SIZE);
}

bool rswap_sum_is_crc(void)
{
	return rswap_sum_crc;
}

/* Any context. */
u32 rswap_sum_page(struct bio_vec bv)
{
	void *data = bvec_kmap_local(&bv);
	u32 sum = rswap_sum_by(rswap_sum_crc, data);

	kunmap_local(data);
	return sum;
}

/*
 * What to add to the CRC sum of a page, for a server that knows only XXH64. The page
 * may change at any time, so both are made of one @copy: the result is then right
 * only for content that has the CRC sum which the client keeps. Any context.
 */
u32 rswap_sum_to_xxh64(struct bio_vec bv, void *copy)
{
	memcpy_from_bvec(copy, &bv);
	return rswap_sum_by(false, copy) - rswap_sum_by(true, copy);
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

static u64 rswap_sum_least_ns(bool crc)
{
	u64 least = U64_MAX;
	unsigned int trial;

	for (trial = 0; trial < RSWAP_SUM_TRIALS; trial++) {
		u64 start = ktime_get_ns();
		u32 sum = rswap_sum_by(crc, page_address(ZERO_PAGE(0)));

		barrier_data(&sum);
		least = min(least, ktime_get_ns() - start);
	}
	return least;
}

/* Under an emulator, the instruction is there and takes ten times as long. */
int rswap_sum_init(void)
{
	if (rswap_sum_crc > 0 && !rswap_cpu_has_crc()) {
		pr_err("rswap: crc=1, but this CPU has no instruction for CRC32C\n");
		return -EINVAL;
	}
	if (rswap_sum_crc < 0)
		rswap_sum_crc = rswap_cpu_has_crc() &&
				rswap_sum_least_ns(true) <= rswap_sum_least_ns(false);
	return 0;
}
