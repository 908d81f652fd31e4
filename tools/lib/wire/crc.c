// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * A page's sum with RSWAP_FEATURE_CRC. Without the CPU's help XXH64 is quicker, so
 * there is no portable form.
 */
#include <string.h>
#include <sys/auxv.h>
#include <xxhash.h>

#include "wire.h"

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
#define crc_word(crc, word)	((crc) ^ (word))
#endif

bool rswap_cpu_has_crc(void)
{
	return HAS_CRC;
}

static inline WITH_CRC uint64_t add_word(uint64_t crc, const uint8_t *at)
{
	uint64_t word;

	memcpy(&word, at, sizeof(word));
	return crc_word(crc, le64toh(word));
}

static WITH_CRC uint32_t page_crc(const uint8_t *page)
{
	uint64_t a = UINT32_MAX, b = UINT32_MAX, c = UINT32_MAX, d = UINT32_MAX;
	uint32_t results[4];

#pragma GCC unroll 8
	for (size_t at = 0; at < RSWAP_PAGE_SIZE; at += 32) {
		a = add_word(a, page + at);
		b = add_word(b, page + at + 8);
		c = add_word(c, page + at + 16);
		d = add_word(d, page + at + 24);
	}
	results[0] = htole32(~a);
	results[1] = htole32(~b);
	results[2] = htole32(~c);
	results[3] = htole32(~d);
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
