// SPDX-License-Identifier: GPL-2.0
/*
 * A lane's socket. It is made once and connected again and again, because
 * making one takes memory and locks (the CPU hotplug lock, for one) whose
 * holders may be waiting for swap.
 */
#include <linux/pkt_sched.h>
#include <linux/sched/mm.h>
#include <linux/tcp.h>
#include <net/sock.h>

#include "compat.h"
#include "link.h"
#include "zerocopy.h"

#define RSWAP_KEEPALIVE_IDLE_S		10
#define RSWAP_KEEPALIVE_INTERVAL_S	2
#define RSWAP_KEEPALIVE_PROBES		5

/* The callbacks run with the socket locked, mostly in softirq. */

static void rswap_socket_data_ready(struct sock *sk)
{
	struct rswap_lane *lane = sk->sk_user_data;

	if (likely(lane->up))
		rswap_receive_ready(lane);
	else
		rswap_dial_wake(lane->link);
}

static void rswap_socket_write_space(struct sock *sk)
{
	struct rswap_lane *lane = sk->sk_user_data;

	/* TCP also calls this from a send that found no memory; to go on would spin. */
	if (lane->up && !lane->tx.active && sk_stream_is_writeable(sk)) {
		clear_bit(SOCK_NOSPACE, &lane->sock->flags);
		rswap_send_follow(lane);
	}
}

static void rswap_socket_changed(struct sock *sk)
{
	struct rswap_lane *lane = sk->sk_user_data;

	if (!lane->up)
		rswap_dial_wake(lane->link);
	else if (sk->sk_err || sk->sk_state != TCP_ESTABLISHED)
		rswap_lane_break(lane, -(sk->sk_err ?: ECONNRESET));
}

/* Unlike a user's socket, this one is locked in reclaim and under mmap_lock. */
static void rswap_socket_set_lock_class(struct sock *sk)
{
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	static struct lock_class_key slock_key, lock_key;

	sock_lock_init_class_and_name(sk, "slock-rswap", &slock_key, "sk_lock-rswap", &lock_key);
#endif
}

/* A socket is charged to the cgroup of its maker, so lasting ones are made by a worker. */
int rswap_socket_create(struct rswap_lane *lane)
{
	struct rswap_link *link = lane->link;
	struct ubuf_info *ubuf = rswap_zerocopy_create();
	struct socket *sock;
	struct sock *sk;
	int err;

	if (IS_ERR(ubuf))
		return PTR_ERR(ubuf);
	err = sock_create_kern(link->tcp->net, link->address.sa.sa_family, SOCK_STREAM, IPPROTO_TCP,
			       &sock);
	if (err) {
		rswap_zerocopy_put(ubuf);
		return err;
	}

	sk = sock->sk;
	rswap_socket_set_lock_class(sk);
	sk->sk_allocation = GFP_ATOMIC | __GFP_NOWARN;
	sk_set_memalloc(sk);
	rswap_compat_avoid_task_frag(sk);

	tcp_sock_set_nodelay(sk);
	sock_set_keepalive(sk);
	tcp_sock_set_keepidle(sk, RSWAP_KEEPALIVE_IDLE_S);
	tcp_sock_set_keepintvl(sk, RSWAP_KEEPALIVE_INTERVAL_S);
	tcp_sock_set_keepcnt(sk, RSWAP_KEEPALIVE_PROBES);
	if (lane->kind == RSWAP_LANE_FAULT)
		sock_set_priority(sk, TC_PRIO_INTERACTIVE);

	lane->ubuf = ubuf;
	lane->sock = sock;
	lane->data_ready = sk->sk_data_ready;
	lane->write_space = sk->sk_write_space;
	lane->state_change = sk->sk_state_change;
	lane->error_report = sk->sk_error_report;
	sk->sk_user_data = lane;
	sk->sk_data_ready = rswap_socket_data_ready;
	sk->sk_write_space = rswap_socket_write_space;
	sk->sk_state_change = rswap_socket_changed;
	sk->sk_error_report = rswap_socket_changed;
	return 0;
}

/* Takes a connection into use after its handshake. The lane has been flushed. */
void rswap_socket_start(struct rswap_lane *lane)
{
	struct sock *sk = lane->sock->sk;

	lock_sock(sk);
	lane->tx.head_len = 0;
	lane->tx.probes = 0;
	lane->rx = (struct rswap_rx){ .tag = lane->tx.tag };
	WRITE_ONCE(lane->timed_ns, 0);
	WRITE_ONCE(lane->used, true);
	WRITE_ONCE(lane->up, true);

	/* Until now the callbacks only woke the dialler. */
	if (sk->sk_state != TCP_ESTABLISHED || rswap_target_closed(&lane->link->target))
		rswap_lane_break(lane, -ECONNRESET);
	else
		rswap_receive_ready(lane);
	release_sock(sk);
}

/* Resets the connection and drops all that is queued on it. The lane is down. */
void rswap_socket_disconnect(struct rswap_lane *lane)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct sockaddr none = { .sa_family = AF_UNSPEC };

	kernel_connect(lane->sock, (void *)&none, sizeof(none), 0);
	WRITE_ONCE(lane->used, false);
	memalloc_noreclaim_restore(noreclaim);
}

void rswap_socket_destroy(struct rswap_lane *lane)
{
	unsigned int noio;
	struct sock *sk;

	if (!lane->sock)
		return;

	/* A reset, so that no timer outlives the socket or its namespace. */
	rswap_socket_disconnect(lane);

	sk = lane->sock->sk;
	lock_sock(sk);
	sk->sk_data_ready = lane->data_ready;
	sk->sk_write_space = lane->write_space;
	sk->sk_state_change = lane->state_change;
	sk->sk_error_report = lane->error_report;
	sk->sk_user_data = NULL;
	release_sock(sk);

	sk_clear_memalloc(sk);
	noio = memalloc_noio_save();
	sock_release(lane->sock);
	memalloc_noio_restore(noio);
	rswap_zerocopy_put(lane->ubuf);
}
