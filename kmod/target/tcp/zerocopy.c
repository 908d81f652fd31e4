// SPDX-License-Identifier: GPL-2.0
/*
 * Sending pages so that the network lets go of them in time.
 *
 * In Linux 7, a packet that has been sent is left for the CPU that made it to free,
 * whenever that next receives something. Up to 64 wait there, and their pages cannot
 * be reclaimed, though their writes have ended. Only a zero-copy packet is freed at
 * once, as somebody may be waiting for word of that. So the pages are sent as such,
 * and the word is ignored.
 */
#include <linux/slab.h>
#include <linux/wait_bit.h>

#include "zerocopy.h"

static atomic_t rswap_zerocopy_count;

/* Any context. Each packet holds a reference, and may outlive its socket. */
static void rswap_zerocopy_complete(struct sk_buff *skb, struct ubuf_info *ubuf, bool uncopied)
{
	rcu_read_lock();
	if (refcount_dec_and_test(&ubuf->refcnt)) {
		kfree(ubuf);
		if (atomic_dec_and_test(&rswap_zerocopy_count))
			wake_up_var(&rswap_zerocopy_count);
	}
	rcu_read_unlock();
}

static const struct ubuf_info_ops rswap_zerocopy_ops = { .complete = rswap_zerocopy_complete };

/* One for each socket that sends pages. */
struct ubuf_info *rswap_zerocopy_create(void)
{
	struct ubuf_info *ubuf = kzalloc(sizeof(*ubuf), GFP_KERNEL);

	if (!ubuf)
		return ERR_PTR(-ENOMEM);
	ubuf->ops = &rswap_zerocopy_ops;
	ubuf->flags = SKBFL_ZEROCOPY_FRAG | SKBFL_DONT_ORPHAN;
	refcount_set(&ubuf->refcnt, 1);
	atomic_inc(&rswap_zerocopy_count);
	return ubuf;
}

/* @ubuf may be NULL. */
void rswap_zerocopy_put(struct ubuf_info *ubuf)
{
	net_zcopy_put(ubuf);
}

/* TCP's own way would charge the socket a whole page of the machine's for each bvec. */
static int rswap_zerocopy_fill(struct sk_buff *skb, struct iov_iter *from, size_t length)
{
	while (length && iov_iter_count(from)) {
		const struct bio_vec *bv = from->bvec;
		size_t size = min_t(size_t, length, bv->bv_len - from->iov_offset);
		int err = skb_append_pagefrags(skb, bv->bv_page, bv->bv_offset + from->iov_offset,
					       size, MAX_SKB_FRAGS);

		if (err)
			return err;
		skb_len_add(skb, size);
		iov_iter_advance(from, size);
		length -= size;
	}
	return 0;
}

/* As rswap_compat_splice_locked(). Loopback would copy such a packet, and has no sent ones. */
int rswap_zerocopy_send(struct sock *sk, struct msghdr *msg, struct ubuf_info *ubuf)
{
	if (sk->sk_route_caps & NETIF_F_LOOPBACK)
		return rswap_compat_splice_locked(sk, msg);

	msg->msg_flags |= MSG_ZEROCOPY;
	msg->msg_ubuf = ubuf;
	msg->sg_from_iter = rswap_zerocopy_fill;
	return tcp_sendmsg_locked(sk, msg, msg_data_left(msg));
}

/* Waits for the packets that are still in a queue of the network's. */
void rswap_zerocopy_exit(void)
{
	wait_var_event(&rswap_zerocopy_count, !atomic_read(&rswap_zerocopy_count));
	synchronize_rcu();
}
