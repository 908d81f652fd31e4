// SPDX-License-Identifier: GPL-2.0
/*
 * The module's receive.c. The input makes a lane's requests, the replies that
 * they should get, damage to those, how the stream is cut into packets, and
 * between which of those a read is taken back.
 *
 * A part must end once, in order, and only if the stream was right up to there.
 */
#include "kernel.h"

#define MAX_PARTS	16

struct rswap_base {
	void *wq;
};

struct sk_buff {
	const u8 *data;
	size_t len;
};

typedef struct {
	struct {
		void *data;
	} arg;
	size_t count;
} read_descriptor_t;

static struct sk_buff packet;

#define rswap_count(base, counter, n)	((void)(n))
#define bvec_kmap_local(bv)		((bv)->bv_page)
#define kunmap_local(address)		((void)(address))
#define flush_dcache_page(page)		((void)(page))
#define lock_sock(sk)			((void)(sk))
#define release_sock(sk)		((void)(sk))
#define INIT_WORK(work, fn)		((work)->func = (fn))
#define queue_work_node(node, wq, work)	((void)(wq), (work)->func(work))
#define tcp_read_sock(sk, desc, actor)	((void)(sk), actor(desc, &packet, 0, packet.len))

static int skb_copy_bits(const struct sk_buff *skb, size_t offset, void *to, size_t len)
{
	assert(offset + len <= skb->len);
	memcpy(to, skb->data + offset, len);
	return 0;
}

#include "../../kmod/target/tcp/receive.c"

static struct request {
	struct rswap_part part;
	struct rswap_data data;
	struct bio_vec bvecs[RSWAP_CHUNK_PAGES];
	size_t header_at;	/* in the stream, as is the next */
	size_t data_at;
} requests[MAX_PARTS];

static u8 stream[MAX_PARTS * (sizeof(struct rswap_frame) + 8 * RSWAP_PAGE_SIZE) + UINT8_MAX];
static struct rswap_frame headers[MAX_PARTS];	/* as they should be */
static size_t stream_len, delivered, nr_requests, nr_answerable, nr_ended;

u32 rswap_sum(const void *data, size_t len)
{
	return XXH64(data, len, 0);
}

void rswap_data_check(struct rswap_data *data, unsigned int index, struct bio_vec bv)
{
	struct request *request = container_of(data, struct request, data);

	assert(request->part.pages & BIT_ULL(index) && !(data->wrong & BIT_ULL(index)));
	assert(bv.bv_page == request->bvecs[index].bv_page);
	assert(!memcmp(bv.bv_page, stream + request->data_at +
		       (size_t)hweight64(data->wrong) * RSWAP_PAGE_SIZE, RSWAP_PAGE_SIZE));
	data->wrong |= BIT_ULL(index);	/* here: has been seen */
}

void rswap_lane_answered(struct rswap_lane *lane, const struct rswap_part *first)
{
}

void rswap_send_follow(struct rswap_lane *lane)
{
}

void rswap_lane_replied(struct rswap_lane *lane)
{
	assert(!lane->rx.left);
}

void rswap_lane_break(struct rswap_lane *lane, int err)
{
	lane->up = false;
}

static void part_end(struct rswap_part *part, int err)
{
	struct request *request = container_of(part, struct request, part);

	assert(!err && nr_ended < nr_answerable && request == &requests[nr_ended]);
	assert(request->header_at + sizeof(*headers) <= delivered);
	assert(!memcmp(stream + request->header_at, &headers[nr_ended], sizeof(*headers)));
	assert(part->op != RSWAP_OP_READ || request->data.wrong == part->pages);
	nr_ended++;
}

static void add_part(struct input *input, struct rswap_lane *lane, u8 op, size_t header_at)
{
	struct request *request = &requests[nr_requests++];
	u64 pages = (take_byte(input) & 0x8b) | 1;
	unsigned int index;

	pages <<= take_byte(input) % 57;
	*request = (struct request){
		.part = { .end = part_end, .op = op, .pages = op == RSWAP_OP_PING ? 0 : pages },
		.data.bvecs = request->bvecs,
		.header_at = header_at,
		.data_at = stream_len,
	};
	list_add_tail(&request->part.node, &lane->flight);
	if (op != RSWAP_OP_READ)
		return;

	request->part.data = &request->data;
	rswap_for_each_page(index, pages) {
		request->bvecs[index].bv_page = malloc(RSWAP_PAGE_SIZE);
		memset(stream + stream_len, (int)(stream_len >> 8), RSWAP_PAGE_SIZE);
		stream_len += RSWAP_PAGE_SIZE;
	}
}

/* Returns whether its reply is as it should be. */
static bool add_frame(struct input *input, struct rswap_lane *lane, u8 shape)
{
	struct rswap_frame reply = { .op = (1 + shape % 4) | RSWAP_OP_REPLY };
	size_t first = nr_requests, at = stream_len;
	u32 pages = 0;

	stream_len += sizeof(reply);
	for (int parts = 1 + shape / 4 % 3; parts && nr_requests < MAX_PARTS; parts--) {
		add_part(input, lane, 1 + shape % 4, at);
		pages += rswap_part_count(&requests[nr_requests - 1].part);
	}
	requests[first].part.frame_pages = pages;
	requests[nr_requests - 1].part.ends_frame = true;

	reply.pages = htole32(pages);
	reply.tag = htole64(lane->tx.tag++);
	reply.check = htole32(rswap_sum(&reply.op, sizeof(reply) - sizeof(reply.check)));
	for (size_t i = first; i < nr_requests; i++)
		headers[i] = reply;

	take_damage(input, &reply, sizeof(reply));
	if (shape & 0x80)
		reply.check = htole32(rswap_sum(&reply.op, sizeof(reply) - sizeof(reply.check)));
	memcpy(stream + at, &reply, sizeof(reply));
	return !memcmp(&reply, &headers[first], sizeof(reply));
}

/* Takes back the oldest frame with a part that has not ended, if that is a read. */
static void recall(struct rswap_lane *lane)
{
	struct rswap_part *part = &requests[nr_ended].part;

	if (part->op != RSWAP_OP_READ)
		return;
	rswap_lane_pass_over(lane, le64toh(headers[nr_ended].tag) + 1);
	do {
		part = &requests[nr_ended++].part;
		list_del(&part->node);
	} while (!part->ends_frame);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t len)
{
	static struct rswap_base base;
	static struct socket sock;
	struct input input = { bytes, len };
	u8 options = take_byte(&input);
	struct rswap_lane lane = { .base = &base, .sock = &sock, .kind = options % 3 };
	size_t sound = 0, last = 0;
	bool whole = true;

	lane.up = true;
	lane.flight = (struct list_head){ &lane.flight, &lane.flight };
	rswap_receive_init(&lane);
	stream_len = 0;
	delivered = 0;
	nr_requests = 0;
	nr_ended = 0;

	for (int frames = options / 4 % 8; frames && nr_requests < MAX_PARTS; frames--) {
		last = nr_requests;
		whole &= add_frame(&input, &lane, take_byte(&input));
		sound = whole ? nr_requests : sound;
	}

	/* The last frame may still be on its way out, and the stream may go on. */
	nr_answerable = nr_requests;
	if (options & 0x80 && nr_requests) {
		lane.tx.tag--;
		nr_answerable = last;
	}
	for (int extra = take_byte(&input); extra && input.len; extra--)
		stream[stream_len++] = take_byte(&input);

	while (delivered < stream_len) {
		size_t cut = take_byte(&input);

		cut = cut & 1 ? cut / 2 + 1 : cut ? cut * 40 : stream_len;
		packet = (struct sk_buff){ stream + delivered, min(cut, stream_len - delivered) };
		delivered += packet.len;
		rswap_receive_ready(&lane);
		if (options & 0x40 && take_byte(&input) & 1 && nr_ended < min(sound, nr_answerable))
			recall(&lane);
	}
	assert(nr_ended == min(sound, nr_answerable));

	for (size_t i = 0; i < nr_requests; i++) {
		for (unsigned int index = 0; index < RSWAP_CHUNK_PAGES; index++)
			free(requests[i].bvecs[index].bv_page);
	}
	return 0;
}
