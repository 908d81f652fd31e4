/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Just enough of the kernel for the module's parsers and its predictor to run,
 * unchanged, in user space. The kernel's headers that they name are made as empty
 * files.
 */
#ifndef SELFTESTS_FUZZ_KERNEL_H
#define SELFTESTS_FUZZ_KERNEL_H

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include <rswap_ioctl.h>
#include <rswap_wire.h>

#include "input.h"

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef int32_t s32;
typedef uint64_t u64;
typedef struct { int counter; } atomic_t, atomic_long_t, spinlock_t;

#define HZ			100
#define U32_MAX			UINT32_MAX
#define U64_MAX			UINT64_MAX
#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define __ffs64			__builtin_ctzll
#define hweight64		__builtin_popcountll
#define READ_ONCE(x)		(x)
#define unlikely(x)		(x)
#define WRITE_ONCE(x, value)	((x) = (value))
#define min(a, b)		((a) < (b) ? (a) : (b))
#define max(a, b)		((a) > (b) ? (a) : (b))
#define min_t(type, a, b)	min((type)(a), (type)(b))
#ifndef container_of
#define container_of(p, type, member) ((type *)((char *)(p) - offsetof(type, member)))
#endif

#define BITS_TO_LONGS(n)	DIV_ROUND_UP(n, 64)
#define test_bit(n, map)	((map)[(n) / 64] >> (n) % 64 & 1)
#define change_bit(n, map)	((map)[(n) / 64] ^= 1UL << (n) % 64)
#define atomic_read(atomic)	((atomic)->counter)
#define atomic_fetch_add_relaxed(n, atomic) \
	__atomic_fetch_add(&(atomic)->counter, n, __ATOMIC_RELAXED)
#define hash_32(value, bits)	((u32)((value) * 0x61c88647U) >> (32 - (bits)))

#define cpu_to_le16	htole16
#define cpu_to_le32	htole32
#define cpu_to_le64	htole64
#define le16_to_cpu	le16toh
#define le32_to_cpu	le32toh
#define le64_to_cpu	le64toh

#define memalloc_noreclaim_save()		0
#define memalloc_noreclaim_restore(flags)	((void)(flags))

/* The real ones pull in the whole block layer. Each fuzzer has what it needs of them. */
#define _RSWAP_BASE_H
#define _RSWAP_LINK_H

struct list_head {
	struct list_head *next, *prev;
};

#define list_first_entry(head, type, member) container_of((head)->next, type, member)

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add_tail(struct list_head *node, struct list_head *head)
{
	*node = (struct list_head){ head, head->prev };
	head->prev->next = node;
	head->prev = node;
}

static inline void list_del(struct list_head *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
}

/* Each is a page, allocated by itself, so that the sanitizer sees an overrun. */
struct bio_vec {
	void *bv_page;
	unsigned int bv_len;
};

struct bvec_iter {
	unsigned int index;
};

#define bvec_iter_advance(bvecs, iter, bytes)	((iter)->index += (bytes) / RSWAP_PAGE_SIZE)
#define bvec_iter_bvec(bvecs, iter)		((bvecs)[(iter).index])

struct work_struct {
	void (*func)(struct work_struct *work);
};

struct delayed_work {
	struct work_struct work;
};

struct sock {
	int sk_state;
};

struct socket {
	struct sock *sk;
};

#endif /* SELFTESTS_FUZZ_KERNEL_H */
