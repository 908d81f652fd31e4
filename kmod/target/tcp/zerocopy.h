/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_ZEROCOPY_H
#define _RSWAP_ZEROCOPY_H

#include "compat.h"

#ifdef HAVE_SKB_DEFER_NODE
struct ubuf_info *rswap_zerocopy_create(void);
void rswap_zerocopy_put(struct ubuf_info *ubuf);
int rswap_zerocopy_send(struct sock *sk, struct msghdr *msg, struct ubuf_info *ubuf);
void rswap_zerocopy_exit(void);
#else
static inline struct ubuf_info *rswap_zerocopy_create(void) { return NULL; }
static inline void rswap_zerocopy_put(struct ubuf_info *ubuf) { }
static inline void rswap_zerocopy_exit(void) { }

static inline int rswap_zerocopy_send(struct sock *sk, struct msghdr *msg, struct ubuf_info *ubuf)
{
	return rswap_compat_splice_locked(sk, msg);
}
#endif

#endif /* _RSWAP_ZEROCOPY_H */
