// SPDX-License-Identifier: GPL-2.0
/*
 * From the queue to the socket.
 *
 * The sender holds the socket's lock while it looks at a part, and replies are
 * handled under the same lock. So not even a reply that comes too early can end
 * a part whose pages are still being sent. The sender never waits for the
 * network: it keeps its place and is called again.
 *
 * A task that was preempted while it owned the socket would hold up all others, for
 * as long as its priority or its quota has it. So only workers own a socket. Whoever
 * else sends holds its spinlock, as TCP's own timers do.
 */
#include <linux/sched/mm.h>
#include <net/tcp.h>

#include "base/trace.h"
#include "codec/sum.h"
#include "link.h"
#include "zerocopy.h"

#define RSWAP_SEND_FLAGS	(MSG_DONTWAIT | MSG_NOSIGNAL)
/* Nothing tells when an allocation that failed would succeed. */
#define RSWAP_RESUME_DELAY	msecs_to_jiffies(20)
#define RSWAP_FRAMES_PER_TURN	16

#define RSWAP_GIVE_WAY_TIME	(HZ / 10)	/* after a fault */
#define RSWAP_FRAME_TIME_US	250		/* of a full frame, at 1 GB/s */
#define RSWAP_QUEUE_TIME_US	60		/* that a lane's writes may add to a fault */
/* So that more than two are unacknowledged whenever it waits, and no ACK is delayed. */
#define RSWAP_MIN_PACKETS	5

/* Either way, a probe is larger than a jumbo frame, or else than a packet. */
#define RSWAP_PROBE_PAGES	3U

/* How many extents @part takes at most. */
static unsigned int rswap_part_extents(const struct rswap_part *part)
{
	return part->pages ? hweight64(part->pages & ~(part->pages << 1)) : !!part->span;
}

/* Moves as many parts as go together from the queue into flight. Returns the first. */
static struct rswap_part *rswap_send_take(struct rswap_lane *lane)
{
	struct rswap_part *first, *last = NULL, *part, *next;
	u32 pages = 0, extents = 0, most;

	spin_lock_bh(&lane->lock);
	first = list_first_entry(&lane->queue, struct rswap_part, node);
	most = first->op == RSWAP_OP_FREE ? RSWAP_MAX_FREE_PAGES : RSWAP_FRAME_PAGES;

	list_for_each_entry_safe(part, next, &lane->queue, node) {
		extents += rswap_part_extents(part);
		if (last && (part->op != first->op || extents > RSWAP_FRAME_EXTENTS ||
			     pages + rswap_part_count(part) > most))
			break;
		pages += rswap_part_count(part);
		part->ends_frame = false;
		list_move_tail(&part->node, &lane->flight);
		last = part;
	}
	WRITE_ONCE(lane->queued_pages, lane->queued_pages - pages);
	WRITE_ONCE(lane->flying_pages, lane->flying_pages + pages);
	if (!lane->flying_frames)
		WRITE_ONCE(lane->waiting_since, jiffies);
	WRITE_ONCE(lane->flying_frames, lane->flying_frames + 1);
	spin_unlock_bh(&lane->lock);

	last->ends_frame = true;
	first->frame_pages = pages;
	return first;
}

static void rswap_send_extent(struct rswap_tx *tx, u32 first, u32 count)
{
	u16 extents = le16_to_cpu(tx->head.frame.extents);

	if (extents) {
		struct rswap_extent *last = &tx->head.extents[extents - 1];

		if (le32_to_cpu(last->first) + le32_to_cpu(last->count) == first) {
			le32_add_cpu(&last->count, count);
			return;
		}
	}
	tx->head.extents[extents].first = cpu_to_le32(first);
	tx->head.extents[extents].count = cpu_to_le32(count);
	tx->head.frame.extents = cpu_to_le16(extents + 1);
}

static void rswap_send_add(struct rswap_tx *tx, const struct rswap_part *part)
{
	struct rswap_walk walk;
	unsigned int index;

	if (!part->pages && part->span)
		rswap_send_extent(tx, part->first, part->span);
	rswap_for_each_page(index, part->pages)
		rswap_send_extent(tx, part->first + index, 1);
	if (part->op != RSWAP_OP_WRITE)
		return;

	le32_add_cpu(&tx->head.frame.data_sum, part->sum);
	walk = rswap_walk_start(part->data);
	rswap_for_each_page(index, part->pages) {
		tx->bvecs[tx->data_len / RSWAP_PAGE_SIZE] = rswap_walk_to(&walk, index);
		tx->data_len += RSWAP_PAGE_SIZE;
	}
}

static void rswap_send_build_parts(struct rswap_lane *lane)
{
	struct rswap_part *part = rswap_send_take(lane);
	struct rswap_tx *tx = &lane->tx;
	unsigned int i;

	tx->head.frame.op = part->op;
	tx->head.frame.pages = cpu_to_le32(part->frame_pages);
	list_for_each_entry_from(part, &lane->flight, node) {
		if (trace_rswap_send_enabled() && part->data)
			trace_rswap_send(lane->base, part->op, part->data->first,
					 rswap_part_count(part), lane->link->target.index,
					 lane->index);
		rswap_send_add(tx, part);
	}
	for (i = 0; unlikely(lane->lacks_crc) && i < tx->data_len / RSWAP_PAGE_SIZE; i++)
		le32_add_cpu(&tx->head.frame.data_sum, rswap_sum_to_xxh64(tx->bvecs[i], tx->copy));

	/* Where the operator has set up flow steering, the reply then comes to this CPU. */
	if (lane->node != NUMA_NO_NODE)
		sock_rps_record_flow(lane->sock->sk);
	if (!lane->timed_ns) {
		lane->timed_tag = tx->tag;
		WRITE_ONCE(lane->timed_ns, ktime_get_ns());
	}
}

/* Pings, and at last a read of the one page that every session has. */
static void rswap_send_build_probe(struct rswap_tx *tx)
{
	unsigned int i;

	WRITE_ONCE(tx->probes, tx->probes - 1);
	tx->head.frame.op = tx->probes ? RSWAP_OP_PING : RSWAP_OP_READ;
	for (i = 0; !tx->probes && i < RSWAP_PROBE_PAGES; i++) {
		rswap_send_extent(tx, 0, 1);
		le32_add_cpu(&tx->head.frame.pages, 1);
	}
}

static void rswap_send_build(struct rswap_lane *lane)
{
	struct rswap_tx *tx = &lane->tx;
	struct rswap_frame *frame = &tx->head.frame;

	*frame = (struct rswap_frame){ .tag = cpu_to_le64(tx->tag) };
	tx->data_len = 0;
	tx->offset = 0;
	if (unlikely(tx->probes))
		rswap_send_build_probe(tx);
	else
		rswap_send_build_parts(lane);

	tx->head_len = sizeof(*frame) + le16_to_cpu(frame->extents) * sizeof(struct rswap_extent);
	frame->check = cpu_to_le32(rswap_sum((void *)&tx->head + sizeof(frame->check),
					     tx->head_len - sizeof(frame->check)));
}

static int rswap_send_head(struct rswap_lane *lane)
{
	struct rswap_tx *tx = &lane->tx;
	bool more = tx->data_len || tx->probes;
	struct msghdr msg = { .msg_flags = RSWAP_SEND_FLAGS | (more ? MSG_MORE : 0) };
	struct kvec vec = { (void *)&tx->head + tx->offset, tx->head_len - tx->offset };

	iov_iter_kvec(&msg.msg_iter, ITER_SOURCE, &vec, 1, vec.iov_len);
	return tcp_sendmsg_locked(lane->sock->sk, &msg, vec.iov_len);
}

/* The wire may be longer than TCP knows, behind a proxy say, so slow replies end that. */
static bool rswap_send_minds_faults(const struct rswap_lane *lane)
{
	return lane->kind == RSWAP_LANE_WRITE && !READ_ONCE(lane->slow) &&
	       jiffies - READ_ONCE(lane->link->last_fault) <= RSWAP_GIVE_WAY_TIME;
}

/*
 * How many pages TCP may have now. While there are faults, writes fill the wire, but not
 * the queues on the way: on a slow link, one frame in those is many times a round trip.
 */
static u32 rswap_send_room(const struct rswap_lane *lane)
{
	const struct tcp_sock *tp = tcp_sk(lane->sock->sk);
	const u32 unacknowledged = tp->write_seq - tp->snd_una;
	u64 most;

	if (!rswap_send_minds_faults(lane) || !tp->rate_interval_us)
		return U32_MAX;

	/* With a quarter to spare, so that a rate which was measured too low can rise. */
	most = (u64)tp->rate_delivered * (tcp_min_rtt(tp) / 4ULL * 5 + RSWAP_QUEUE_TIME_US);
	most = clamp_t(u64, div_u64(most, tp->rate_interval_us), RSWAP_MIN_PACKETS, U16_MAX) *
	       tp->mss_cache;
	if (unacknowledged > most / 2)
		return 0;
	return max_t(u64, (most - unacknowledged) >> RSWAP_PAGE_SHIFT, 1);
}

static int rswap_send_pages(struct rswap_lane *lane)
{
	struct msghdr msg = { .msg_flags = RSWAP_SEND_FLAGS };
	struct rswap_tx *tx = &lane->tx;
	u32 offset = tx->offset - tx->head_len;
	unsigned int first = offset / RSWAP_PAGE_SIZE, end = tx->data_len / RSWAP_PAGE_SIZE, i;
	struct bio_vec *bv = &tx->bvecs[first];
	u32 rest = RSWAP_PAGE_SIZE - offset % RSWAP_PAGE_SIZE;
	u32 room = rswap_send_room(lane);
	bool by_reference = lane->sock->sk->sk_route_caps & NETIF_F_SG;

	if (!room) {
		/* Each ACK then calls ->sk_write_space(). */
		set_bit(SOCK_NOSPACE, &lane->sock->flags);
		return -EAGAIN;
	}

	end = first + min(end - first, room);
	bv->bv_offset += bv->bv_len - rest;
	bv->bv_len = rest;
	for (i = first; i < end; i++)
		by_reference &= sendpage_ok(tx->bvecs[i].bv_page);

	iov_iter_bvec(&msg.msg_iter, ITER_SOURCE, bv, end - first, end * RSWAP_PAGE_SIZE - offset);
	if (by_reference)
		return rswap_zerocopy_send(lane->sock->sk, &msg, lane->ubuf);
	return tcp_sendmsg_locked(lane->sock->sk, &msg, msg_data_left(&msg));
}

static int rswap_send_rest(struct rswap_lane *lane)
{
	struct rswap_tx *tx = &lane->tx;

	while (tx->offset < tx->head_len + tx->data_len) {
		int sent = tx->offset < tx->head_len ? rswap_send_head(lane) :
						       rswap_send_pages(lane);

		if (sent <= 0)
			return sent ?: -EAGAIN;
		tx->offset += sent;
	}

	tx->tag++;
	WRITE_ONCE(tx->head_len, 0);
	return 0;
}

/* While there are faults, writes do not fill the server's queue either. */
static bool rswap_send_gives_way(const struct rswap_lane *lane)
{
	u32 frames;

	if (!rswap_send_minds_faults(lane))
		return false;
	/* The socket need not be locked, and any value will do. */
	frames = 1 + data_race(tcp_min_rtt(tcp_sk(lane->sock->sk))) / RSWAP_FRAME_TIME_US;
	return READ_ONCE(lane->flying_pages) / RSWAP_FRAME_PAGES >= frames;
}

/*
 * A frame costs far more than a page in it. So while more is coming, the queue
 * waits until it holds as much as is in flight.
 */
static bool rswap_send_gathers(const struct rswap_lane *lane)
{
	return READ_ONCE(lane->streak) && READ_ONCE(lane->queued_pages) <
	       min(READ_ONCE(lane->flying_pages), RSWAP_FRAME_PAGES);
}

/* A queue is held back only while a reply is due, and each reply asks again. */
static bool rswap_send_pending(const struct rswap_lane *lane)
{
	if (!READ_ONCE(lane->up))
		return false;
	if (READ_ONCE(lane->tx.head_len) || READ_ONCE(lane->tx.probes))
		return true;
	return !list_empty(&lane->queue) && !rswap_send_gathers(lane) &&
	       !rswap_send_gives_way(lane);
}

/* Sends one frame, and returns whether another can follow at once. The socket is locked. */
static bool rswap_send_locked(struct rswap_lane *lane)
{
	int err;

	if (!rswap_send_pending(lane))
		return false;
	if (!lane->tx.head_len)
		rswap_send_build(lane);

	lane->tx.active = true;
	err = rswap_send_rest(lane);
	lane->tx.active = false;
	if (err == -EAGAIN)
		queue_delayed_work(lane->base->wq, &lane->resume_work, RSWAP_RESUME_DELAY);
	else if (err)
		rswap_lane_break(lane, err);
	return !err && rswap_send_pending(lane);
}

/* The same, but it leaves all to be done if a worker owns the socket. May run in softirq. */
static bool rswap_send_atomic(struct rswap_lane *lane)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct sock *sk = lane->sock->sk;
	bool more;

	spin_lock_bh(&sk->sk_lock.slock);
	more = sock_owned_by_user(sk) || rswap_send_locked(lane);
	spin_unlock_bh(&sk->sk_lock.slock);
	memalloc_noreclaim_restore(noreclaim);
	return more;
}

/* The same for a worker. A real-time task may preempt that too, so faults avoid owning. */
static bool rswap_send_frame(struct rswap_lane *lane)
{
	struct sock *sk = lane->sock->sk;
	unsigned int noreclaim;
	bool more;

	if (lane->kind == RSWAP_LANE_FAULT && !rswap_send_atomic(lane))
		return false;

	noreclaim = memalloc_noreclaim_save();
	lock_sock(sk);
	more = rswap_send_locked(lane);
	release_sock(sk);
	memalloc_noreclaim_restore(noreclaim);
	return more;
}

static void rswap_send_frames(struct rswap_lane *lane)
{
	unsigned int frames = RSWAP_FRAMES_PER_TURN;

	while (rswap_send_frame(lane)) {
		/* On the rescuer, the other lanes wait for this one. */
		if (!--frames) {
			rswap_send_kick(lane, false);
			break;
		}
		cond_resched();
	}
}

static void rswap_send_work(struct work_struct *work)
{
	rswap_send_frames(container_of(work, struct rswap_lane, send_work));
}

static void rswap_send_follow_work(struct work_struct *work)
{
	struct rswap_lane *lane = container_of(work, struct rswap_lane, follow_work);

	if (rswap_send_atomic(lane))
		rswap_send_kick(lane, false);
}

static void rswap_send_resume(struct work_struct *work)
{
	rswap_send_kick(container_of(work, struct rswap_lane, resume_work.work), false);
}

/*
 * Sees to it that what is in the queue gets sent. Any context, unless @here.
 *
 * On an idle lane the caller sends, which spares a lone request the thread hop.
 * On a busy one a worker does, and the caller goes on filling the next frame.
 */
void rswap_send_kick(struct rswap_lane *lane, bool here)
{
	if (!rswap_send_pending(lane))
		return;
	if (here && !READ_ONCE(lane->streak) && list_empty(&lane->flight) &&
	    READ_ONCE(lane->queued_pages) < RSWAP_FRAME_PAGES && !rswap_send_atomic(lane))
		return;
	queue_work(lane->base->wq, &lane->send_work);
}

/* After a reply or an ACK. This CPU is awake and has the socket in its cache, so it sends. */
void rswap_send_follow(struct rswap_lane *lane)
{
	if (rswap_send_pending(lane))
		queue_work(lane->link->tcp->follow_wq, &lane->follow_work);
}

/*
 * Sends @ping behind a packet of full size, and a request for some more. So it is
 * answered only over a path that carries pages. The server has no place for a page
 * that is not a real one, so the packet is filled with pings. Returns false unless
 * the lane was up and idle. May sleep.
 */
bool rswap_send_probe(struct rswap_lane *lane, struct rswap_part *ping)
{
	struct sock *sk = lane->sock->sk;
	bool sent;

	lock_sock(sk);
	sent = !rswap_lane_busy(lane) && rswap_lane_queue(lane, ping);
	if (sent) {
		u32 bytes = min(tcp_sk(sk)->mss_cache, RSWAP_PROBE_PAGES * RSWAP_PAGE_SIZE);

		WRITE_ONCE(lane->tx.probes, bytes / sizeof(struct rswap_frame) + 2);
		rswap_lane_pass_over(lane, lane->tx.tag + lane->tx.probes);
	}
	release_sock(sk);
	rswap_send_kick(lane, false);
	return sent;
}

void rswap_send_init(struct rswap_lane *lane)
{
	INIT_WORK(&lane->send_work, rswap_send_work);
	INIT_WORK(&lane->follow_work, rswap_send_follow_work);
	INIT_DELAYED_WORK(&lane->resume_work, rswap_send_resume);
}

/* Before the lane's first dial. Any later one may meet an older server. */
int rswap_send_reserve(struct rswap_lane *lane)
{
	if (lane->kind != RSWAP_LANE_WRITE || !rswap_sum_is_crc())
		return 0;
	lane->tx.copy = kmalloc(RSWAP_PAGE_SIZE, GFP_KERNEL);
	return lane->tx.copy ? 0 : -ENOMEM;
}
