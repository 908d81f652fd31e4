// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * A page's sum with RSWAP_FEATURE_CRC. Without the CPU's help XXH64 is quicker, so
 * there is no portable form.
 */
#include <string.h>
#include <sys/auxv.h>
#include <xxhash.h>

#include "wire.h"

#define CRCS	4

#if defined(__x86_64__)
#include <nmmintrin.h>
#define WITH_CRC	__attribute__((target("sse4.2")))
#define HAS_CRC		__builtin_cpu_supports("sse4.2")
#define crc_word	_mm_crc32_u64
#elif defined(__aarch64__)
#include <arm_acle.h>
#define WITH_CRC	__attribute__((target("+crc")))
#define HAS_CRC		(getauxval(AT_HWCAP) & HWCAP_CRC32)
#define crc_word	__crc32cd
#else
#define WITH_CRC
#define HAS_CRC		false
#define crc_word(crc, word)	(word)
#endif

bool rswap_cpu_has_crc(void)
{
	return HAS_CRC;
}

static WITH_CRC uint32_t page_crc(const uint8_t *page)
{
	uint64_t crcs[CRCS] = { UINT32_MAX, UINT32_MAX, UINT32_MAX, UINT32_MAX }, word;
	const uint8_t *end = page + RSWAP_PAGE_SIZE;
	uint32_t results[CRCS];

	while (page < end) {
#pragma GCC unroll 32
		for (int i = 0; i < 8 * CRCS; i++, page += sizeof(word)) {
			memcpy(&word, page, sizeof(word));
			crcs[i % CRCS] = crc_word(crcs[i % CRCS], le64toh(word));
		}
	}
	for (int i = 0; i < CRCS; i++)
		results[i] = htole32(~crcs[i]);
	return XXH32(results, sizeof(results), 0);
}

uint32_t rswap_pages_crc(const void *pages, uint32_t count)
{
	const uint8_t *page = pages;
	uint32_t sum = 0;

	for (; count; count--, page += RSWAP_PAGE_SIZE)
		sum += page_crc(page);
	return sum;
}
