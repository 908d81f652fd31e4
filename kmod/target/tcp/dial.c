// SPDX-License-Identifier: GPL-2.0
/*
 * Connecting a lane, and the handshake. It is done in the kernel, and allocates
 * only from the reserves, because a helper process may be swapped out just when
 * it is needed.
 */
#include <crypto/algapi.h>
#include <crypto/hash.h>
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <net/sock.h>

#include "codec/sum.h"
#include "link.h"

#define RSWAP_DIAL_TIME		(5 * HZ)

struct rswap_dial {
	struct rswap_lane *lane;
	struct rswap_link *link;
	enum rswap_intent intent;
	u64 pages;
	unsigned long deadline;	/* by rswap_link_clock() */
	int events;		/* the link's dial_events, as last seen */
	size_t len;		/* of the transcript */
	struct rswap_result result;
};

static int rswap_dial_fail(struct rswap_dial *dial, int err, enum rswap_failure failure,
			   u64 detail)
{
	dial->result = (struct rswap_result){ err, failure, detail };
	return err;
}

/* Sleeps unless something has happened since the last call. */
static int rswap_dial_wait(struct rswap_dial *dial)
{
	struct rswap_link *link = dial->link;
	long left = dial->deadline - rswap_link_clock(link);

	if (rswap_target_closed(&link->target) && dial->intent != RSWAP_INTENT_RELEASE)
		return -ECANCELED;
	if (left <= 0)
		return -ETIMEDOUT;

	wait_event_idle_timeout(link->dial_wait, atomic_read(&link->dial_events) != dial->events,
				left);
	dial->events = atomic_read_acquire(&link->dial_events);
	return 0;
}

static int rswap_dial_connect(struct rswap_dial *dial)
{
	struct socket *sock = dial->lane->sock;
	int err;

	/* Kernels differ on the pointer's type. */
	err = kernel_connect(sock, (void *)&dial->link->address, sizeof(dial->link->address),
			     O_NONBLOCK);
	if (err == -EINPROGRESS)
		err = 0;
	while (!err && BIT(READ_ONCE(sock->sk->sk_state)) & (TCPF_SYN_SENT | TCPF_SYN_RECV))
		err = rswap_dial_wait(dial);
	if (!err && READ_ONCE(sock->sk->sk_state) == TCP_CLOSE)
		err = sock_error(sock->sk) ?: -ECONNABORTED;

	return err ? rswap_dial_fail(dial, err, RSWAP_FAIL_CONNECT, 0) : 0;
}

static int rswap_dial_transfer(struct rswap_dial *dial, bool send, void *data, size_t len)
{
	while (len) {
		struct msghdr msg = { .msg_flags = MSG_DONTWAIT | MSG_NOSIGNAL };
		struct kvec vec = { .iov_base = data, .iov_len = len };
		struct socket *sock = dial->lane->sock;
		int ret;

		if (send)
			ret = kernel_sendmsg(sock, &msg, &vec, 1, len);
		else
			ret = kernel_recvmsg(sock, &msg, &vec, 1, len, MSG_DONTWAIT);

		if (ret > 0) {
			data += ret;
			len -= ret;
		} else if (ret != -EAGAIN) {
			return rswap_dial_fail(dial, -ECONNRESET, RSWAP_FAIL_HUNG_UP, 0);
		} else if (rswap_dial_wait(dial)) {
			return rswap_dial_fail(dial, -ETIMEDOUT, RSWAP_FAIL_SILENT, 0);
		}
	}
	return 0;
}

/* The MAC of the transcript so far, or zeros without a key. */
static int rswap_dial_mac(struct rswap_dial *dial, u8 mac[RSWAP_MAC_LEN])
{
	struct rswap_link *link = dial->link;
	int err;

	memset(mac, 0, RSWAP_MAC_LEN);
	if (!link->tcp->mac)
		return 0;

	err = crypto_shash_tfm_digest(link->tcp->mac, link->transcript, dial->len, mac);
	return err ? rswap_dial_fail(dial, err, RSWAP_FAIL_NONE, 0) : 0;
}

/* Fills in the preamble, and adds the message to the transcript. */
static void *rswap_dial_append(struct rswap_dial *dial, void *message, size_t len)
{
	void *place = dial->link->transcript + dial->len;
	struct rswap_preamble *pre = message;

	pre->magic = cpu_to_le32(RSWAP_WIRE_MAGIC);
	pre->version = cpu_to_le16(RSWAP_WIRE_VERSION);
	pre->length = cpu_to_le16(len);
	dial->len += len;
	return memcpy(place, message, len);
}

/* Adds a message to the transcript, and copies the @len bytes that we know. */
static int rswap_dial_receive(struct rswap_dial *dial, void *message, size_t len)
{
	void *place = dial->link->transcript + dial->len;
	struct rswap_preamble pre;
	size_t length;
	int err;

	err = rswap_dial_transfer(dial, false, place, sizeof(pre));
	if (err)
		return err;

	memcpy(&pre, place, sizeof(pre));
	length = le16_to_cpu(pre.length);
	if (le32_to_cpu(pre.magic) != RSWAP_WIRE_MAGIC)
		return rswap_dial_fail(dial, -EPROTO, RSWAP_FAIL_PROTOCOL, 0);
	if (le16_to_cpu(pre.version) != RSWAP_WIRE_VERSION)
		return rswap_dial_fail(dial, -EPROTONOSUPPORT, RSWAP_FAIL_VERSION,
				       le16_to_cpu(pre.version));
	if (length < len || length > RSWAP_MAX_MESSAGE)
		return rswap_dial_fail(dial, -EPROTO, RSWAP_FAIL_PROTOCOL, 0);

	err = rswap_dial_transfer(dial, false, place + sizeof(pre), length - sizeof(pre));
	if (err)
		return err;

	memcpy(message, place, len);
	dial->len += length;
	return 0;
}

static int rswap_dial_greet(struct rswap_dial *dial)
{
	struct rswap_challenge challenge;
	struct rswap_hello hello = {};
	bool keyed;
	u32 status;
	int err;

	hello.features = cpu_to_le64(rswap_sum_is_crc() ? RSWAP_FEATURE_CRC : 0);
	get_random_bytes(hello.nonce, sizeof(hello.nonce));
	err = rswap_dial_transfer(dial, true, rswap_dial_append(dial, &hello, sizeof(hello)),
				  sizeof(hello));
	if (!err)
		err = rswap_dial_receive(dial, &challenge, sizeof(challenge));
	if (err)
		return err;

	status = le32_to_cpu(challenge.status);
	keyed = le32_to_cpu(challenge.flags) & RSWAP_CHALLENGE_KEYED;
	if (status == RSWAP_STATUS_BUSY)
		return rswap_dial_fail(dial, -EUSERS, RSWAP_FAIL_BUSY, 0);
	if (status != RSWAP_STATUS_OK)
		return rswap_dial_fail(dial, -EREMOTEIO, RSWAP_FAIL_REFUSED, status);
	if (challenge.features & ~hello.features)
		return rswap_dial_fail(dial, -EPROTO, RSWAP_FAIL_PROTOCOL, 0);
	if (keyed && !dial->link->tcp->mac)
		return rswap_dial_fail(dial, -ENOKEY, RSWAP_FAIL_KEY_NEEDED, 0);
	if (!keyed && dial->link->tcp->mac)
		return rswap_dial_fail(dial, -EKEYREJECTED, RSWAP_FAIL_KEY_UNUSED, 0);

	dial->lane->lacks_crc = hello.features & ~challenge.features &
				cpu_to_le64(RSWAP_FEATURE_CRC);
	return 0;
}

static int rswap_dial_request(struct rswap_dial *dial)
{
	struct rswap_link *link = dial->link;
	struct rswap_request request = {
		.intent = cpu_to_le32(dial->intent),
		.lane = cpu_to_le32(dial->lane->index),
		.pages = cpu_to_le64(dial->pages),
	};
	void *place;
	int err;

	dial->lane->generation++;
	request.generation = cpu_to_le64(dial->lane->generation);
	memcpy(request.session, link->session, sizeof(request.session));
	memcpy(request.name, link->tcp->client_name, sizeof(request.name));
	memcpy(request.owner, link->tcp->owner, sizeof(request.owner));

	place = rswap_dial_append(dial, &request, sizeof(request));
	err = rswap_dial_mac(dial, request.mac);
	if (err)
		return err;
	memcpy(place, &request, sizeof(request));

	link->session_asked |= dial->intent == RSWAP_INTENT_CREATE;
	return rswap_dial_transfer(dial, true, place, sizeof(request));
}

static int rswap_dial_verdict(struct rswap_dial *dial)
{
	void *place = dial->link->transcript + dial->len;
	struct rswap_verdict verdict;
	u8 mac[RSWAP_MAC_LEN];
	u64 available;
	u32 status;
	int err;

	err = rswap_dial_receive(dial, &verdict, sizeof(verdict));
	if (err)
		return err;

	memset(place + offsetof(struct rswap_verdict, mac), 0, RSWAP_MAC_LEN);
	err = rswap_dial_mac(dial, mac);
	if (err)
		return err;

	status = le32_to_cpu(verdict.status);
	if (status == RSWAP_STATUS_BAD_KEY || crypto_memneq(mac, verdict.mac, sizeof(mac)))
		return rswap_dial_fail(dial, -EKEYREJECTED, RSWAP_FAIL_KEY_WRONG, 0);

	available = min_t(u64, le64_to_cpu(verdict.available_pages), U64_MAX >> RSWAP_PAGE_SHIFT);
	WRITE_ONCE(dial->link->target.instance, le64_to_cpu(verdict.instance));

	switch (status) {
	case RSWAP_STATUS_OK:
		dial->result.detail = available;
		return 0;
	case RSWAP_STATUS_BUSY:
		return rswap_dial_fail(dial, -EUSERS, RSWAP_FAIL_BUSY, 0);
	case RSWAP_STATUS_FULL:
		return rswap_dial_fail(dial, -ENOSPC, RSWAP_FAIL_FULL,
				       available << RSWAP_PAGE_SHIFT);
	case RSWAP_STATUS_QUOTA:
		return rswap_dial_fail(dial, -EDQUOT, RSWAP_FAIL_QUOTA,
				       available << RSWAP_PAGE_SHIFT);
	case RSWAP_STATUS_NO_SESSION:
		return rswap_dial_fail(dial, -ESTALE, RSWAP_FAIL_REFUSED, status);
	default:
		return rswap_dial_fail(dial, -EREMOTEIO, RSWAP_FAIL_REFUSED, status);
	}
}

/*
 * Connects a lane that is down, and leaves it connected only on success.
 * -ESTALE is the server's signed word that it does not know the session.
 */
struct rswap_result rswap_dial(struct rswap_lane *lane, enum rswap_intent intent, u64 pages)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct rswap_dial dial = {
		.lane = lane,
		.link = lane->link,
		.intent = intent,
		.pages = pages,
		.deadline = rswap_link_clock(lane->link) + RSWAP_DIAL_TIME,
		.events = atomic_read_acquire(&lane->link->dial_events),
	};

	rswap_socket_disconnect(lane);
	if (rswap_dial_connect(&dial) || rswap_dial_greet(&dial) || rswap_dial_request(&dial) ||
	    rswap_dial_verdict(&dial))
		rswap_socket_disconnect(lane);

	memalloc_noreclaim_restore(noreclaim);
	return dial.result;
}

/*
 * Brings a lane up. Once the session exists it is only ever joined: to create
 * it again would hide that the server has lost it.
 */
struct rswap_result rswap_dial_lane(struct rswap_lane *lane)
{
	struct rswap_link *link = lane->link;
	u64 pages = READ_ONCE(link->target.pages);
	struct rswap_result result;

	result = rswap_dial(lane, link->session_made ? RSWAP_INTENT_JOIN : RSWAP_INTENT_CREATE,
			    pages);
	if (result.err)
		return result;

	if (!link->session_made)
		WRITE_ONCE(link->target.granted, pages);
	WRITE_ONCE(link->session_made, true);
	rswap_socket_start(lane);
	return result;
}
