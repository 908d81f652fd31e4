/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The CPU's instruction for CRC32C. The kernel's crc32c() takes only bytes that lie
 * side by side; sum.c says why that will not do.
 */
#ifndef _RSWAP_CRC_H
#define _RSWAP_CRC_H

#include <linux/types.h>

#if defined(CONFIG_X86_64)
#include <asm/cpufeature.h>

#define rswap_cpu_has_crc()	boot_cpu_has(X86_FEATURE_XMM4_2)

static __always_inline u64 rswap_crc_word(u64 crc, const __le64 *word)
{
	asm("crc32q %1, %0" : "+r" (crc) : "m" (*word));
	return crc;
}

#elif defined(CONFIG_ARM64)
#include <asm/cpufeature.h>

#define rswap_cpu_has_crc()	cpu_have_named_feature(CRC32)

static __always_inline u64 rswap_crc_word(u64 crc, const __le64 *word)
{
	asm(".arch_extension crc\n"
	    "crc32cx %w0, %w0, %x1" : "+r" (crc) : "r" (le64_to_cpup(word)));
	return crc;
}

#else
#define rswap_cpu_has_crc()	false

static inline u64 rswap_crc_word(u64 crc, const __le64 *word)
{
	return 0;
}
#endif

#endif /* _RSWAP_CRC_H */
