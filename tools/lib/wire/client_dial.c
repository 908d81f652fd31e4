// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The client's side of the handshake.
 */
#include <errno.h>
#include <sodium.h>
#include <string.h>
#include <unistd.h>

#include "client.h"
#include "client_io.h"
#include "handshake.h"
#include "internal.h"

struct attempt {
	struct rswap_client *client;
	const struct rswap_dial *dial;
	uint64_t deadline;
	uint64_t detail;	/* goes with client->failure */
	struct rswap_transcript transcript;
};

static int fail(struct attempt *attempt, enum rswap_failure failure, int code, uint64_t detail)
{
	attempt->client->failure = failure;
	attempt->detail = detail;
	return -code;
}

static int fail_io(struct attempt *attempt, int ret)
{
	return fail(attempt, ret == -ETIMEDOUT ? RSWAP_FAIL_SILENT : RSWAP_FAIL_HUNG_UP, -ret, 0);
}

/* Sends @len bytes of @message, and receives an answer of at least @min_len into @room. */
static int exchange(struct attempt *attempt, const void *message, size_t len, uint8_t *room,
		    size_t min_len)
{
	struct rswap_preamble pre;
	int fd = attempt->client->fd;
	int ret;

	ret = rswap_io_send(fd, message, len, false, attempt->deadline);
	if (!ret)
		ret = rswap_io_receive(fd, &pre, sizeof(pre), attempt->deadline);
	if (ret)
		return fail_io(attempt, ret);
	if (!rswap_preamble_valid(&pre, min_len))
		return fail(attempt, RSWAP_FAIL_PROTOCOL, EPROTO, 0);

	memcpy(room, &pre, sizeof(pre));
	ret = rswap_io_receive(fd, room + sizeof(pre), le16toh(pre.length) - sizeof(pre),
			       attempt->deadline);
	return ret ? fail_io(attempt, ret) : 0;
}

static int greet(struct attempt *attempt)
{
	struct rswap_transcript *transcript = &attempt->transcript;
	const struct rswap_challenge *challenge = &transcript->challenge;
	struct rswap_client *client = attempt->client;
	struct rswap_server_info *info = &client->info;
	struct rswap_hello *hello = &transcript->hello;
	int ret;

	rswap_preamble_init(&hello->pre, sizeof(*hello));
	hello->features = htole64((attempt->dial->grace_s ? RSWAP_FEATURE_GRACE : 0) |
				  (attempt->dial->asks_machine ? RSWAP_FEATURE_MACHINE : 0) |
				  (attempt->dial->offers_crc ? RSWAP_FEATURE_CRC : 0));
	randombytes_buf(hello->nonce, sizeof(hello->nonce));
	ret = exchange(attempt, hello, sizeof(*hello), rswap_message_room(transcript, challenge),
		       sizeof(*challenge));
	if (ret)
		return ret;

	client->status = le32toh(challenge->status);
	client->crc = le64toh(challenge->features) & RSWAP_FEATURE_CRC;
	info->version = le16toh(challenge->pre.version);
	info->keyed = le32toh(challenge->flags) & RSWAP_CHALLENGE_KEYED;

	if (client->status == RSWAP_STATUS_BAD_VERSION || info->version != RSWAP_WIRE_VERSION)
		return fail(attempt, RSWAP_FAIL_VERSION, EPROTONOSUPPORT, info->version);
	if (client->status == RSWAP_STATUS_BUSY)
		return fail(attempt, RSWAP_FAIL_BUSY, EUSERS, 0);
	if (client->status != RSWAP_STATUS_OK)
		return fail(attempt, RSWAP_FAIL_REFUSED, EREMOTEIO, client->status);
	if (challenge->features & ~hello->features)
		return fail(attempt, RSWAP_FAIL_PROTOCOL, EPROTO, 0);
	if (info->keyed && !attempt->dial->key)
		return fail(attempt, RSWAP_FAIL_KEY_NEEDED, ENOKEY, 0);
	if (!info->keyed && attempt->dial->key)
		return fail(attempt, RSWAP_FAIL_KEY_UNUSED, EKEYREJECTED, 0);
	return 0;
}

static void fill_request(struct rswap_transcript *transcript, const struct rswap_dial *dial)
{
	bool grace = le64toh(transcript->challenge.features) & RSWAP_FEATURE_GRACE;
	struct rswap_request *request = &transcript->request;

	rswap_preamble_init(&request->pre,
			    sizeof(*request) + (grace ? sizeof(transcript->grace) : 0));
	transcript->grace.seconds = htole64(dial->grace_s);
	request->intent = htole32(dial->intent);
	request->lane = htole32(dial->lane);
	request->generation = htole64(dial->generation);
	request->pages = htole64(dial->pages);
	memcpy(request->session, dial->session, sizeof(request->session));
	memcpy(request->owner, dial->owner, sizeof(request->owner));
	if (dial->name)
		memcpy(request->name, dial->name, strnlen(dial->name, sizeof(request->name)));
}

/* Returns false if the figures cannot be true. */
static bool read_figures(struct rswap_server_info *info, const struct rswap_verdict *verdict)
{
	uint64_t total = le64toh(verdict->total_pages);
	uint64_t reserved = le64toh(verdict->reserved_pages);
	uint64_t used = le64toh(verdict->used_pages);
	uint64_t available = le64toh(verdict->available_pages);
	uint64_t quota = le64toh(verdict->quota_pages);

	if ((total | quota) > UINT64_MAX >> RSWAP_PAGE_SHIFT || reserved > total || used > total ||
	    available > total)
		return false;

	info->total_bytes = total << RSWAP_PAGE_SHIFT;
	info->reserved_bytes = reserved << RSWAP_PAGE_SHIFT;
	info->used_bytes = used << RSWAP_PAGE_SHIFT;
	info->available_bytes = available << RSWAP_PAGE_SHIFT;
	info->quota_bytes = quota << RSWAP_PAGE_SHIFT;
	info->lease_s = le64toh(verdict->lease_s);
	info->uptime_s = le64toh(verdict->uptime_s);
	info->sessions = le32toh(verdict->sessions);
	info->connections = le32toh(verdict->connections);
	info->locked = le32toh(verdict->flags) & RSWAP_VERDICT_LOCKED;
	return true;
}

static bool read_machine(struct rswap_server_info *info, const struct rswap_transcript *transcript)
{
	uint64_t limit = le64toh(transcript->machine.limit_pages);

	if (!(le64toh(transcript->challenge.features) & RSWAP_FEATURE_MACHINE))
		return true;
	if (le16toh(transcript->verdict.pre.length) <
	    sizeof(transcript->verdict) + sizeof(transcript->machine) ||
	    limit > UINT64_MAX >> RSWAP_PAGE_SHIFT)
		return false;
	memcpy(info->machine, transcript->machine.id, sizeof(info->machine));
	info->limit_bytes = limit << RSWAP_PAGE_SHIFT;
	return true;
}

static int ask(struct attempt *attempt)
{
	struct rswap_transcript *transcript = &attempt->transcript;
	const struct rswap_verdict *verdict = &transcript->verdict;
	const struct rswap_key *key = attempt->dial->key;
	struct rswap_client *client = attempt->client;
	struct rswap_server_info *info = &client->info;
	int ret;

	fill_request(transcript, attempt->dial);
	rswap_request_sign(transcript, key);
	ret = exchange(attempt, rswap_message_room(transcript, request),
		       le16toh(transcript->request.pre.length),
		       rswap_message_room(transcript, verdict), sizeof(*verdict));
	if (ret)
		return ret;

	/* An unsigned status must not reach the caller, who may act on NO_SESSION. */
	if (le32toh(verdict->status) == RSWAP_STATUS_BAD_KEY ||
	    !rswap_verdict_signed(transcript, key)) {
		client->status = RSWAP_STATUS_BAD_KEY;
		return fail(attempt, RSWAP_FAIL_KEY_WRONG, EKEYREJECTED, 0);
	}
	if (verdict->pre.version != transcript->challenge.pre.version ||
	    !read_figures(info, verdict) || !read_machine(info, transcript))
		return fail(attempt, RSWAP_FAIL_PROTOCOL, EPROTO, 0);

	client->status = le32toh(verdict->status);
	switch (client->status) {
	case RSWAP_STATUS_OK:
		return 0;
	case RSWAP_STATUS_FULL:
		return fail(attempt, RSWAP_FAIL_FULL, ENOSPC, info->available_bytes);
	case RSWAP_STATUS_QUOTA:
		return fail(attempt, RSWAP_FAIL_QUOTA, EDQUOT, info->available_bytes);
	case RSWAP_STATUS_BUSY:
		return fail(attempt, RSWAP_FAIL_BUSY, EUSERS, 0);
	default:
		return fail(attempt, RSWAP_FAIL_REFUSED, EREMOTEIO, client->status);
	}
}

int rswap_client_open_address(struct rswap_client *client, const char *server,
			      const struct rswap_address *address, const struct rswap_dial *dial,
			      struct rswap_error *err)
{
	struct attempt attempt = { .client = client, .dial = dial };
	int ret;

	*client = (struct rswap_client){ .fd = -1, .info.address = *address };
	ret = rswap_io_connect(address, rswap_io_deadline());
	if (ret < 0) {
		client->failure = RSWAP_FAIL_CONNECT;
		return err ? rswap_explain_failure(err, server, client->failure, -ret, 0) : ret;
	}

	client->fd = ret;
	attempt.deadline = rswap_io_deadline();
	ret = greet(&attempt);
	if (!ret)
		ret = ask(&attempt);
	if (!ret)
		return 0;

	rswap_client_close(client);
	return err ? rswap_explain_failure(err, server, client->failure, -ret, attempt.detail) :
	       ret;
}

int rswap_client_open(struct rswap_client *client, const char *server,
		      const struct rswap_dial *dial, struct rswap_error *err)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	int count, ret;

	*client = (struct rswap_client){ .fd = -1 };
	if (sodium_init() < 0)
		return rswap_fail(err, EIO, "libsodium cannot start; check /dev/urandom");
	count = rswap_resolve(server, addresses, err);
	if (count < 0)
		return count;

	/* Go on until an rswap server answers, and report the attempt that got furthest. */
	ret = rswap_client_open_address(client, server, &addresses[0], dial, err);
	for (int i = 1; i < count && ret && !client->info.version; i++) {
		struct rswap_error next_err;
		struct rswap_client next;
		int next_ret = rswap_client_open_address(&next, server, &addresses[i], dial,
							 &next_err);

		if (next.failure == RSWAP_FAIL_CONNECT)
			continue;
		*client = next;
		ret = next_ret;
		if (ret && err)
			*err = next_err;
	}
	return ret;
}

void rswap_client_close(struct rswap_client *client)
{
	if (client->fd >= 0)
		close(client->fd);
	client->fd = -1;
}
