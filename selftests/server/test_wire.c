// SPDX-License-Identifier: GPL-2.0
/*
 * The pure frame and handshake code, against protocol.md spelled out a second time.
 */
#include <sodium.h>
#include <xxhash.h>

#include "common.h"

static uint64_t field(const uint8_t *bytes, size_t len)
{
	uint64_t value = 0;

	while (len--)
		value = value << 8 | bytes[len];
	return value;
}

static bool model_accepts(const uint8_t *bytes, uint64_t session_pages)
{
	uint64_t extents = field(bytes + 6, 2), pages = field(bytes + 8, 4), total = 0;
	uint8_t op = bytes[4], flags = bytes[5];

	if (op < 1 || op > 4 || flags > (op == 1 ? 1 : 0) || (op != 2 && field(bytes + 12, 4)))
		return false;
	if (op == 4 ? extents || pages : !extents || extents > 256)
		return false;
	if (pages > (op == 3 ? 65536 : 256))
		return false;
	for (size_t i = 0; i < extents; i++) {
		uint64_t count = field(bytes + 28 + 8 * i, 4);

		if (!count || field(bytes + 24 + 8 * i, 4) + count > session_pages)
			return false;
		total += count;
	}
	return total == pages && field(bytes, 4) == (uint32_t)XXH64(bytes + 4, 20 + 8 * extents, 0);
}

static uint32_t edge_value(uint32_t session_pages)
{
	const uint32_t edges[] = { 0, 2, 256, 65536, 1U << 31, session_pages };

	return edges[random_below(ARRAY_SIZE(edges))] + random_below(3) - 1;
}

static void disturb(struct rswap_head *head, uint32_t session_pages)
{
	struct rswap_extent *extent = &head->extents[random_below(2)];
	uint32_t value = edge_value(session_pages);

	switch (random_below(8)) {
	case 0:
		head->frame.op = random_below(2) ? random_below(6) : random_below(256);
		break;
	case 1:
		head->frame.flags = 1U << random_below(8);
		break;
	case 2:
		head->frame.extents = htole16(value);
		break;
	case 3:
		head->frame.pages = htole32(value);
		break;
	case 4:
		head->frame.data_sum = htole32(value);
		break;
	case 5:
		extent->first = htole32(value);
		break;
	default:
		/* Keep the total right modulo 2^32, so that only the limits can object. */
		head->frame.pages = htole32(le32toh(head->frame.pages) + value -
					    le32toh(extent->count));
		extent->count = htole32(value);
	}
}

static void requests_are_judged_as_the_model_does(void **state)
{
	const unsigned int rounds = 100000;
	unsigned int accepted = 0;

	for (unsigned int round = 0; round < rounds; round++) {
		const uint64_t sizes[] = { 1, 300, 100000, RSWAP_MAX_SESSION_PAGES };
		uint64_t size = sizes[random_below(ARRAY_SIZE(sizes))];
		uint32_t pages = 1 + random_below(random_below(8) ? 4 : 260);
		struct rswap_head head = { };
		bool expected;

		rswap_head_init(&head, 1 + random_below(4), round);
		if (head.frame.op != RSWAP_OP_PING)
			random_extents(&head, pages, size > UINT32_MAX ? UINT32_MAX : size);
		for (uint64_t n = random_below(3); n; n--)
			disturb(&head, size);
		if (le16toh(head.frame.extents) <= RSWAP_MAX_EXTENTS)
			rswap_head_seal(&head);

		expected = model_accepts((uint8_t *)&head, size);
		assert_int_equal(!rswap_head_flaw(&head, size), expected);
		accepted += expected;
	}
	assert_in_range(accepted, rounds / 4, rounds * 3 / 4);
}

static void flip(void *data, size_t bit)
{
	((uint8_t *)data)[bit / 8] ^= 1U << bit % 8;
}

static void every_flipped_bit_is_caught(void **state)
{
	struct rswap_head head = { };
	struct rswap_frame reply;
	size_t len;

	rswap_head_init(&head, RSWAP_OP_WRITE, 42);
	random_extents(&head, 20, 1000);
	rswap_head_seal(&head);
	rswap_reply_init(&reply, &head.frame);
	assert_null(rswap_head_flaw(&head, 1000));
	assert_null(rswap_reply_flaw(&reply, &head.frame));

	len = rswap_head_len(&head.frame);
	for (size_t bit = 0; bit < 8 * len; bit++) {
		flip(&head, bit);
		assert_non_null(rswap_head_flaw(&head, 1000));
		flip(&head, bit);
	}
	for (size_t bit = 0; bit < 8 * sizeof(reply); bit++) {
		flip(&reply, bit);
		assert_non_null(rswap_reply_flaw(&reply, &head.frame));
		flip(&reply, bit);
	}
}

static uint32_t plain_crc32c(const uint8_t *bytes, size_t words, size_t stride)
{
	uint32_t crc = UINT32_MAX;

	for (size_t i = 0; i < 8 * words; i++) {
		crc ^= bytes[i / 8 * stride + i % 8];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
	}
	return ~crc;
}

static void crc_sum_is_as_documented(void **state)
{
	uint32_t crcs[4], total = 0;
	uint8_t pages[2][PAGE] = { };

	if (!rswap_cpu_has_crc())
		skip();
	/* RFC 3720, B.4. */
	assert_int_equal(plain_crc32c(pages[0], 4, 8), 0x8a9136aa);

	random_fill(pages, sizeof(pages));
	for (size_t page = 0; page < ARRAY_SIZE(pages); page++) {
		for (size_t i = 0; i < ARRAY_SIZE(crcs); i++)
			crcs[i] = htole32(plain_crc32c(pages[page] + 8 * i, PAGE / 32, 32));
		total += XXH32(crcs, sizeof(crcs), 0);
	}
	assert_int_equal(rswap_pages_crc(pages, 2), total);
}

/* Ends the @len bytes at @record in the CRC32C of the others. */
static void seal_record(uint8_t *record, size_t len)
{
	uint32_t crc;

	random_fill(record, len);
	crc = htole32(plain_crc32c(record, (len - sizeof(crc)) / 8, 8));
	memcpy(record + len - sizeof(crc), &crc, sizeof(crc));
}

static void crc_sum_sees_what_one_crc_would_not(void **state)
{
	uint8_t page[PAGE];
	uint32_t sum, plain;

	if (!rswap_cpu_has_crc())
		skip();
	random_fill(page, sizeof(page));
	for (size_t len = 12; len < PAGE; len += 8) {
		seal_record(page, len);
		sum = rswap_pages_crc(page, 1);
		plain = plain_crc32c(page, PAGE / 8, 8);
		seal_record(page, len);
		assert_int_equal(plain_crc32c(page, PAGE / 8, 8), plain);
		assert_int_not_equal(rswap_pages_crc(page, 1), sum);
	}

	sum = rswap_pages_crc(page, 1);
	for (size_t bit = 0; bit < 8 * PAGE; bit++) {
		flip(page, bit);
		assert_int_not_equal(rswap_pages_crc(page, 1), sum);
		flip(page, bit);
	}
}

static void replies_and_sums_are_as_documented(void **state)
{
	static const uint8_t rest[20] = { 0x82, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0x34, 0x12 };
	uint8_t pages[2 * PAGE];
	struct rswap_frame reply;
	struct rswap_head head;

	random_fill(pages, sizeof(pages));
	assert_int_equal(rswap_pages_sum(pages, 2),
			 (uint32_t)(XXH64(pages, PAGE, 0) + XXH64(pages + PAGE, PAGE, 0)));

	rswap_head_init(&head, RSWAP_OP_WRITE, 0x1234);
	rswap_head_add(&head, 7, 2);
	head.frame.data_sum = htole32(99);
	rswap_reply_init(&reply, &head.frame);
	assert_memory_equal((uint8_t *)&reply + 4, rest, sizeof(rest));
	assert_int_equal(le32toh(reply.check), (uint32_t)XXH64(rest, sizeof(rest), 0));
}

static void macs_cover_whole_messages(void **state)
{
	static const size_t known[] = { 48, 56, 176, 88 };
	uint8_t input[4 * RSWAP_MAX_MESSAGE], mac[RSWAP_MAC_LEN];
	struct rswap_transcript transcript;
	struct rswap_key key;

	for (int round = 0; round < 100; round++) {
		size_t len = 0;

		random_fill(&key, sizeof(key));
		random_fill(&transcript, sizeof(transcript));
		for (size_t i = 0; i < 4; i++) {
			uint8_t *message = (uint8_t *)&transcript + i * RSWAP_MAX_MESSAGE;
			size_t length = known[i] + random_below(RSWAP_MAX_MESSAGE - known[i] + 1);

			rswap_preamble_init((struct rswap_preamble *)message, length);
			memcpy(input + len, message, length);
			if (i >= 2) {
				memset(input + len + 8, 0, sizeof(mac));
				crypto_auth_hmacsha256(mac, input, len + length, key.bytes);
				memcpy(input + len + 8, mac, sizeof(mac));
				if (i == 2)
					rswap_request_sign(&transcript, &key);
				else
					rswap_verdict_sign(&transcript, &key);
				assert_memory_equal(message + 8, mac, sizeof(mac));
			}
			len += length;
		}

		assert_true(rswap_request_signed(&transcript, &key));
		assert_true(rswap_verdict_signed(&transcript, &key));
		assert_false(rswap_request_signed(&transcript, NULL));
		flip(&key, random_below(8 * sizeof(key)));
		assert_false(rswap_request_signed(&transcript, &key));
		assert_false(rswap_verdict_signed(&transcript, &key));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(requests_are_judged_as_the_model_does),
		cmocka_unit_test(every_flipped_bit_is_caught),
		cmocka_unit_test(replies_and_sums_are_as_documented),
		cmocka_unit_test(crc_sum_is_as_documented),
		cmocka_unit_test(crc_sum_sees_what_one_crc_would_not),
		cmocka_unit_test(macs_cover_whole_messages),
	};

	return cmocka_run_group_tests_name("wire", tests, NULL, NULL);
}
