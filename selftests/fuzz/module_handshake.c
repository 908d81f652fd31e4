// SPDX-License-Identifier: GPL-2.0
/*
 * The module's dial.c, against a server that the input directs.
 *
 * With a key, only a verdict that is signed may make the dial succeed, or make
 * the client believe that its pages are gone.
 */
#include <sodium.h>

#include "kernel.h"

enum { TCP_ESTABLISHED = 1, TCP_CLOSE = 7, TCPF_SYN_SENT = 1 << 2, TCPF_SYN_RECV = 1 << 3 };

struct kvec {
	void *iov_base;
	size_t iov_len;
};

struct rswap_result {
	int err;
	enum rswap_failure failure;
	u64 detail;
};

struct rswap_tcp {
	const u8 *mac;
	char client_name[RSWAP_CLIENT_NAME_LEN];
	u8 owner[RSWAP_OWNER_LEN];
};

struct rswap_lane {
	struct rswap_link *link;
	struct socket *sock;
	unsigned int index;
	u64 generation;
	bool lacks_crc;
};

struct rswap_link {
	struct rswap_tcp *tcp;
	struct {
		struct sockaddr sa;
	} address;
	int dial_events, dial_wait;
	struct {
		u64 pages, granted, instance;
	} target;
	bool session_asked, session_made;
	u8 session[RSWAP_SESSION_ID_LEN];
	u8 *transcript;
};

struct rswap_result rswap_dial(struct rswap_lane *lane, enum rswap_intent intent, u64 pages);
struct rswap_result rswap_dial_lane(struct rswap_lane *lane);

static const u8 key[RSWAP_KEY_LEN] = "any key will do";
static unsigned long jiffies;
static struct input input;

/* All that has passed either way, and what the client is yet to take of it. */
static u8 wire[4 * RSWAP_MAX_MESSAGE];
static size_t wire_len, wire_taken, verdict_at;
static bool with_key, verdict_signed;

#define atomic_read_acquire(counter)		(*(counter))
#define wait_event_idle_timeout(queue, condition, left) ((void)(queue), jiffies += HZ)
#define get_random_bytes(to, len)		memset(to, 0x5a, len)
#define crypto_memneq				memcmp
#define kernel_connect(sock, ...)		((void)(sock), -EINPROGRESS)
#define sock_error(sk)				(-ECONNREFUSED)
#define rswap_link_clock(link)			jiffies
#define rswap_target_closed(target)		false
#define rswap_socket_disconnect(lane)		((void)(lane))
#define rswap_socket_start(lane)		((void)(lane))

static int crypto_shash_tfm_digest(const u8 *mac_key, const u8 *data, size_t len, u8 *mac)
{
	return crypto_auth_hmacsha256(mac, data, len, mac_key);
}

/* Adds a message, damaged, at a length that is often longer. Returns its start. */
static u8 *answer(void *message, size_t len)
{
	struct rswap_preamble *pre = message;
	size_t length = min(len + 2UL * take_byte(&input), (size_t)RSWAP_MAX_MESSAGE);
	u8 *start = wire + wire_len;

	*pre = (struct rswap_preamble){ htole32(RSWAP_WIRE_MAGIC), htole16(1), htole16(length) };
	take_damage(&input, message, len);
	memset(start, 0xee, length);
	memcpy(start, message, len);
	wire_len += length;
	return start;
}

static void answer_request(void)
{
	struct rswap_verdict verdict = { .status = htole32(take_byte(&input) % 12) };
	u8 *mac;

	verdict_at = wire_len;
	mac = answer(&verdict, sizeof(verdict)) + offsetof(struct rswap_verdict, mac);
	verdict_signed = take_byte(&input) & 1;
	if (with_key && verdict_signed) {
		memset(mac, 0, RSWAP_MAC_LEN);
		crypto_auth_hmacsha256(verdict.mac, wire, wire_len, key);
		memcpy(mac, verdict.mac, RSWAP_MAC_LEN);
	}
}

static int kernel_sendmsg(struct socket *sock, struct msghdr *msg, struct kvec *vec, size_t count,
			  size_t len)
{
	struct rswap_challenge challenge = { .flags = htole32(with_key) };
	bool hello = !wire_len;

	wire_len = wire_taken;
	memcpy(wire + wire_len, vec->iov_base, len);
	wire_len += len;
	wire_taken = wire_len;
	if (hello)
		answer(&challenge, sizeof(challenge));
	else
		answer_request();
	return (int)len;
}

static int kernel_recvmsg(struct socket *sock, struct msghdr *msg, struct kvec *vec, size_t count,
			  size_t len, int flags)
{
	u8 choice = take_byte(&input);

	if (choice == 0xff)
		return 0;
	len = min(min(len, wire_len - wire_taken), choice ?: len);
	if (!len || choice == 0xfe)
		return -EAGAIN;
	memcpy(vec->iov_base, wire + wire_taken, len);
	wire_taken += len;
	return (int)len;
}

#include "../../kmod/target/tcp/dial.c"

bool rswap_sum_is_crc(void)
{
	return with_key;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t len)
{
	struct sock sk = { TCP_ESTABLISHED };
	struct socket sock = { &sk };
	struct rswap_tcp tcp = { };
	struct rswap_link link = { .tcp = &tcp, .transcript = malloc(sizeof(wire)) };
	struct rswap_lane lane = { .link = &link, .sock = &sock };
	struct rswap_result result;
	u8 options;

	input = (struct input){ bytes, len };
	options = take_byte(&input);
	with_key = options & 1;
	tcp.mac = with_key ? key : NULL;
	link.session_made = options & 2;
	wire_len = 0;
	wire_taken = 0;
	verdict_at = 0;

	result = rswap_dial_lane(&lane);
	if (!result.err || result.err == -ESTALE) {
		struct rswap_verdict verdict;

		memcpy(&verdict, wire + verdict_at, sizeof(verdict));
		assert(verdict_at && (verdict_signed || !with_key));
		assert(le32toh(verdict.status) == (result.err ? RSWAP_STATUS_NO_SESSION : 0));
	} else {
		assert(result.err < 0 && result.failure != RSWAP_FAIL_NONE);
	}
	free(link.transcript);
	return 0;
}
