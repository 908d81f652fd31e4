// SPDX-License-Identifier: GPL-2.0
/*
 * Fetching pages before they are asked for. predict.c says which, and ahead.c is the
 * buffer that they wait in. All go by slots, as a part of one spares no fault its wait.
 *
 * There are many predictors, each with a lock. A miss goes to that of its task, a hit
 * to the one that foresaw it, and a write to that of the memory's owner.
 *
 * An entry is tried once, and nothing depends on it: a read whose entry fails
 * goes on as any other. It never outlives its page's content. A freed page
 * reads as zeros before the buffer is looked at. A write drops the entry after
 * it has locked the page, and an entry that is made later finds no home with the
 * old content.
 */
#include <linux/hash.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include "base/trace.h"
#include "prefetch.h"

/* The buffer takes this share of RAM, within bounds. */
#define RSWAP_BUFFER_SHARE	256
#define RSWAP_MIN_BUFFER	max(SZ_1M >> PAGE_SHIFT, 64)
#define RSWAP_MAX_BUFFER	(SZ_64M >> PAGE_SHIFT)

/* History is kept for so many times the pages of RAM, or for half the device. */
#define RSWAP_HISTORY_RAMS	8

/*
 * Beyond a small allowance, the history and the buffer each take no more than a byte
 * for each page of the device. With encryption, whose tables are large, a quarter.
 */
#define RSWAP_HISTORY_ALLOWANCE	(SZ_1M / sizeof(u32))
#define RSWAP_BUFFER_ALLOWANCE	SZ_2M
#define RSWAP_CRYPT_THRIFT	4

/* A fault may come to wait for the last entry, so no more fly than land in this time. */
#define RSWAP_FLIGHT_TIME	msecs_to_jiffies(20)
#define RSWAP_MIN_FLIGHT	max(RSWAP_CHUNK_PAGES >> RSWAP_SLOT_SHIFT, 16U)

/* One I/O fetches up to so many slots that lie in a row. */
#define RSWAP_FETCH_SLOTS	(32 >> RSWAP_SLOT_SHIFT)

/* It bounds the work that one fault does for a sequence, with preemption off. */
#define RSWAP_MAX_WINDOW	1024U
#define RSWAP_MIN_WINDOW	16U

/* The buffer is shared among the predictors that have fetched in twice this time. */
#define RSWAP_SHARING_TIME	(HZ / 4)

/* Two for each CPU, within these. */
#define RSWAP_MIN_SHARDS	8U
#define RSWAP_MAX_SHARDS	256U

static bool rswap_prefetch_on = true;
module_param_named(prefetch, rswap_prefetch_on, bool, 0644);
MODULE_PARM_DESC(prefetch, "Fetch the pages that are likely to be read next");

struct rswap_shard {
	spinlock_t lock;	/* guards the rest; a region's nests in it; not in softirq */
	unsigned long planned_at;	/* about when it last fetched, in jiffies; read by all */
	struct rswap_predictor predictor;
} ____cacheline_aligned_in_smp;

struct rswap_prefetch {
	struct rswap_ahead ahead;
	struct rswap_trail trail;
	void *tables;
	unsigned int shard_bits;

	/* In slots. Written by anyone, once for each I/O. */
	atomic_t flying ____cacheline_aligned_in_smp;
	unsigned int may_fly;

	struct rswap_shard shards[];
};

/* It follows the parts of an I/O that fetches. */
struct rswap_fetch {
	struct rswap_ahead_entry *entries[RSWAP_FETCH_SLOTS];
	struct bio_vec bvecs[RSWAP_FETCH_SLOTS << RSWAP_SLOT_SHIFT];
};

size_t rswap_prefetch_io_bytes(void)
{
	return sizeof(struct rswap_fetch);
}

static struct rswap_fetch *rswap_fetch_of(struct rswap_io *io)
{
	return (void *)&io->parts[io->map->nr_homes];
}

static struct rswap_shard *rswap_shard_for(struct rswap_prefetch *prefetch, const void *key)
{
	return &prefetch->shards[hash_ptr(key, prefetch->shard_bits)];
}

/* Chains to @io the entries that there are for it. Returns the set of the slots that have none. */
static u64 rswap_prefetch_claim(struct rswap_io *io)
{
	struct rswap_ahead_entry **tail = &io->prefetched.entries;
	unsigned int index;
	u64 missing = 0;

	for (index = 0; index < io->count; index += RSWAP_SLOT_PAGES) {
		if (!(io->pending >> index & GENMASK_ULL(RSWAP_SLOT_PAGES - 1, 0)))
			continue;
		*tail = rswap_ahead_take(&io->q->prefetch->ahead,
					 (io->first + index) >> RSWAP_SLOT_SHIFT, &io->prefetched);
		if (!*tail) {
			missing |= BIT_ULL(index >> RSWAP_SLOT_SHIFT);
			continue;
		}
		trace_rswap_prefetch_hit(io->q->base, io->first + index, (*tail)->late);
		tail = &(*tail)->next;
	}
	*tail = NULL;
	return missing;
}

/* Returns the shard that has learned of the read, if that has something to fetch now. */
static struct rswap_shard *rswap_prefetch_teach(struct rswap_io *io, u64 missing)
{
	struct rswap_ahead_entry *entry = io->prefetched.entries;
	struct rswap_prefetch *prefetch = io->q->prefetch;
	const u32 first = io->first >> RSWAP_SLOT_SHIFT;
	struct rswap_shard *shard;
	bool fetches;
	u32 index;

	shard = entry ? &prefetch->shards[entry->owner] : rswap_shard_for(prefetch, current);
	spin_lock(&shard->lock);
	rswap_predict_read(&shard->predictor, io->count >> RSWAP_SLOT_SHIFT);
	for (index = 0; entry || missing; index++, missing >>= 1) {
		if (entry && entry->hint.page == first + index) {
			if (&prefetch->shards[entry->owner] == shard)
				rswap_predict_hit(&shard->predictor, entry->hint, entry->late);
			entry = entry->next;
		} else if (missing & 1) {
			rswap_predict_miss(&shard->predictor, first + index);
		}
	}
	io->out_of_turn = !io->prefetched.entries && rswap_predict_on_track(&shard->predictor);
	fetches = shard->predictor.filling;
	spin_unlock(&shard->lock);
	return fetches ? shard : NULL;
}

/*
 * For a read of whole slots. Returns true if they are on their way: the caller
 * has then given @io up. Otherwise some or all may be in the bio already.
 * @planner may get what to give rswap_prefetch_plan() once the read is on its way.
 */
bool rswap_prefetch_take(struct rswap_io *io, struct rswap_shard **planner)
{
	u64 missing;

	if (!READ_ONCE(rswap_prefetch_on))
		return false;

	atomic_set(&io->prefetched.awaited, 1);
	missing = rswap_prefetch_claim(io);
	*planner = rswap_prefetch_teach(io, missing);

	/* A read that must go to a server anyway asks for those that are flying too. */
	if (missing)
		rswap_ahead_await_none(&io->q->prefetch->ahead, &io->prefetched);
	if (!io->prefetched.entries)
		return false;
	if (!atomic_dec_and_test(&io->prefetched.awaited))
		return true;
	rswap_prefetch_deliver(io);
	return false;
}

/* Gives a reader the good pages of its entries, which have all landed. May sleep. */
void rswap_prefetch_deliver(struct rswap_io *io)
{
	struct bvec_iter iter = io->bio->bi_iter;
	struct rswap_ahead_entry *entry;
	struct rswap_queue *q = io->q;
	unsigned int index, at = 0;

	while ((entry = io->prefetched.entries)) {
		const unsigned int start = (entry->hint.page << RSWAP_SLOT_SHIFT) - io->first;

		rswap_for_each_page(index, (u64)entry->arrived << start & io->pending) {
			struct bio_vec *bv = &entry->bvecs[index - start];

			bio_advance_iter(io->bio, &iter, (index - at) * RSWAP_PAGE_SIZE);
			at = index;
			if (rswap_decode(q->codec, io->first + index, *bv, io->bio, &iter))
				continue;
			at++;
			io->pending &= ~BIT_ULL(index);
			rswap_count(q->base, prefetch_hits, 1);
		}
		io->prefetched.entries = entry->next;
		rswap_ahead_put(&q->prefetch->ahead, entry);
	}
}

static enum rswap_step rswap_fetch_step(struct rswap_io *io, struct rswap_batch *batch)
{
	bool asked = io->pending && !rswap_io_over(io) && !rswap_read_ask(io, batch);

	io->pending = 0;
	return asked ? RSWAP_STEP_FLY : RSWAP_STEP_DONE;
}

static void rswap_fetch_pace(struct rswap_io *io, unsigned int slots)
{
	struct rswap_prefetch *prefetch = io->q->prefetch;
	unsigned int flying = atomic_fetch_sub_relaxed(slots, &prefetch->flying);
	unsigned int may_fly = READ_ONCE(prefetch->may_fly);

	if (time_is_before_jiffies(io->start_jiffies + RSWAP_FLIGHT_TIME))
		WRITE_ONCE(prefetch->may_fly, max(may_fly - slots, RSWAP_MIN_FLIGHT));
	else if (io->arrived && flying > may_fly / 2)
		WRITE_ONCE(prefetch->may_fly, min(may_fly + slots, prefetch->ahead.count / 2));
}

static void rswap_prefetch_land(struct rswap_queue *q, struct rswap_ahead_entry *entry, u32 arrived)
{
	struct rswap_ahead_reader *reader = rswap_ahead_land(&q->prefetch->ahead, entry, arrived);

	if (reader)
		queue_work(q->base->wq,
			   &container_of(reader, struct rswap_io, prefetched)->waiter.work);
}

static void rswap_fetch_done(struct rswap_io *io)
{
	const unsigned int slots = io->count >> RSWAP_SLOT_SHIFT;
	u64 arrived = io->arrived;
	unsigned int i;

	rswap_count(io->q->base, prefetched_pages, hweight64(arrived));
	rswap_fetch_pace(io, slots);
	for (i = 0; i < slots; i++, arrived >>= RSWAP_SLOT_PAGES)
		rswap_prefetch_land(io->q, rswap_fetch_of(io)->entries[i],
				    arrived & GENMASK_ULL(RSWAP_SLOT_PAGES - 1, 0));
}

static const struct rswap_io_type rswap_fetch_type = {
	.class = RSWAP_IO_AHEAD,
	.step = rswap_fetch_step,
	.part_ended = rswap_read_part_ended,
	.done = rswap_fetch_done,
};

static bool rswap_fetch_takes(const struct rswap_io *io, u32 page)
{
	return page == io->first + io->count && page % RSWAP_CHUNK_PAGES &&
	       io->count >> RSWAP_SLOT_SHIFT < RSWAP_FETCH_SLOTS;
}

static void rswap_fetch_add(struct rswap_io *io, struct rswap_ahead_entry *entry)
{
	struct rswap_fetch *fetch = rswap_fetch_of(io);

	trace_rswap_prefetch(io->q->base, io->first + io->count);
	fetch->entries[io->count >> RSWAP_SLOT_SHIFT] = entry;
	memcpy(&fetch->bvecs[io->count], entry->bvecs, RSWAP_SLOT_PAGES * sizeof(*entry->bvecs));
	io->count += RSWAP_SLOT_PAGES;
}

/* A fetch has no ->work(), so this does not sleep. */
static void rswap_fetch_run(struct rswap_io *io, struct rswap_batch *batch)
{
	const struct rswap_base *base = io->q->base;

	atomic_add(io->count >> RSWAP_SLOT_SHIFT, &io->q->prefetch->flying);
	io->kind = RSWAP_READ_AHEAD;
	io->pages = GENMASK_ULL(io->count - 1, 0);
	io->pending = io->pages;
	io->data.bvecs = rswap_fetch_of(io)->bvecs;
	io->data.iter = (struct bvec_iter){ .bi_size = io->count * RSWAP_PAGE_SIZE };
	io->start_jiffies = jiffies;
	/* A read that waits for it in vain has half its time left. */
	io->deadline = rswap_io_deadline(base, io->start_jiffies -
					 msecs_to_jiffies(base->timeout_ms / 2));
	rswap_io_run(io, batch);
}

/* Returns the shelved entry of the next slot that is to be fetched, or NULL. */
static struct rswap_ahead_entry *rswap_prefetch_next(struct rswap_queue *q,
						     struct rswap_shard *shard)
{
	struct rswap_prefetch *prefetch = q->prefetch;
	const unsigned int owner = shard - prefetch->shards;
	struct rswap_ahead_entry *entry = NULL;
	struct rswap_hint hint;

	while (rswap_predict_next(&shard->predictor, &hint)) {
		if (!rswap_pages_has_data(&q->map->pages, hint.page << RSWAP_SLOT_SHIFT))
			continue;
		entry = entry ?: rswap_ahead_get(&prefetch->ahead,
						 owner * prefetch->ahead.count >>
						 prefetch->shard_bits);
		if (!entry)
			return NULL;
		entry->owner = owner;
		if (rswap_ahead_add(&prefetch->ahead, entry, hint)) {
			rswap_predict_spend(&shard->predictor);
			return entry;
		}
	}
	if (entry)
		rswap_ahead_put(&prefetch->ahead, entry);
	return NULL;
}

/* Windows that do not fit in the buffer together would push each other's slots out. */
static void rswap_prefetch_share(struct rswap_prefetch *prefetch, struct rswap_shard *shard)
{
	const unsigned long now = jiffies;
	unsigned int i, sharing = 1;

	if (now - shard->planned_at < RSWAP_SHARING_TIME)
		return;

	for (i = 0; i < BIT(prefetch->shard_bits); i++)
		sharing += &prefetch->shards[i] != shard &&
			   now - READ_ONCE(prefetch->shards[i].planned_at) < 2 * RSWAP_SHARING_TIME;
	WRITE_ONCE(shard->planned_at, now);
	shard->predictor.max_window = clamp(prefetch->ahead.count / 2 / sharing, RSWAP_MIN_WINDOW,
					    RSWAP_MAX_WINDOW);
}

static void rswap_prefetch_fill(struct rswap_queue *q, struct rswap_shard *shard,
				struct rswap_batch *batch)
{
	struct rswap_prefetch *prefetch = q->prefetch;
	int room = READ_ONCE(prefetch->may_fly) - atomic_read(&prefetch->flying);
	struct rswap_ahead_entry *entry;
	struct rswap_io *io = NULL;

	for (; room > 0 && (entry = rswap_prefetch_next(q, shard)); room--) {
		const u32 page = entry->hint.page << RSWAP_SLOT_SHIFT;

		if (!io || !rswap_fetch_takes(io, page)) {
			if (io)
				rswap_fetch_run(io, batch);
			io = rswap_io_create(q, &rswap_fetch_type, page, 1, GFP_NOWAIT);
			if (!io) {
				rswap_prefetch_land(q, entry, 0);
				return;
			}
			io->count = 0;
		}
		rswap_fetch_add(io, entry);
	}
	if (io)
		rswap_fetch_run(io, batch);
}

/*
 * Fetches what @shard expects next, and then commits @batch. Another task may come to
 * wait for those slots, so the lock keeps this one from preemption until they have left.
 */
void rswap_prefetch_plan(struct rswap_queue *q, struct rswap_shard *shard,
			 struct rswap_batch *batch)
{
	const unsigned int before = batch->count;

	spin_lock(&shard->lock);
	rswap_prefetch_share(q->prefetch, shard);
	rswap_prefetch_fill(q, shard, batch);
	if (batch->count > before)
		rswap_batch_commit(&q->map->targets, batch, true);
	spin_unlock(&shard->lock);
}

/* What tells one process's memory from another's. It is only ever hashed. */
static const void *rswap_prefetch_owner(struct bio *bio, struct bvec_iter iter)
{
	return READ_ONCE(compound_head(bio_iter_page(bio, iter))->mapping);
}

/* For a write that has locked its pages, and has yet to give them their checksums. */
void rswap_prefetch_written(struct rswap_io *io)
{
	struct rswap_prefetch *prefetch = io->q->prefetch;
	const bool learns = READ_ONCE(rswap_prefetch_on);
	struct bvec_iter iter = io->bio->bi_iter;
	struct rswap_shard *shard;
	u32 page, at = io->first;

	for (page = io->first; page < io->first + io->count;
	     page = round_up(page + 1, RSWAP_SLOT_PAGES)) {
		const u32 slot = page >> RSWAP_SLOT_SHIFT;

		rswap_ahead_drop(&prefetch->ahead, slot);
		/* The device may end in a part of a slot. */
		if (!learns || !IS_ALIGNED(page, RSWAP_SLOT_PAGES) ||
		    slot == prefetch->trail.pages || rswap_pages_has_data(&io->map->pages, page))
			continue;

		bio_advance_iter(io->bio, &iter, (page - at) * RSWAP_PAGE_SIZE);
		at = page;
		shard = rswap_shard_for(prefetch, rswap_prefetch_owner(io->bio, iter));
		spin_lock(&shard->lock);
		rswap_predict_first_write(&shard->predictor, slot);
		spin_unlock(&shard->lock);
	}
}

static u32 rswap_prefetch_buffer_slots(u32 pages, u32 thrift)
{
	u32 most = max_t(u32, pages, RSWAP_BUFFER_ALLOWANCE) / thrift >> PAGE_SHIFT;

	return clamp_t(u64, min_t(u64, totalram_pages() / RSWAP_BUFFER_SHARE, most),
		       RSWAP_MIN_BUFFER, RSWAP_MAX_BUFFER);
}

static u32 rswap_prefetch_history(u32 pages, u32 thrift)
{
	u32 most = max_t(u32, pages / sizeof(u32) / thrift, RSWAP_HISTORY_ALLOWANCE);

	most = min(most, (pages >> RSWAP_SLOT_SHIFT) / 2);
	return rounddown_pow_of_two(clamp_t(u64, (u64)RSWAP_HISTORY_RAMS * totalram_pages(),
					    RSWAP_MIN_TRAIL, max(most, RSWAP_MIN_TRAIL)));
}

/* After a failure, too, the caller calls rswap_prefetch_destroy(). */
int rswap_prefetch_init(struct rswap_queue *q)
{
	const u32 thrift = rswap_codec_transforms(q->codec) ? RSWAP_CRYPT_THRIFT : 1;
	const u32 slots = q->map->pages.count >> RSWAP_SLOT_SHIFT;
	const u32 count = rswap_prefetch_buffer_slots(q->map->pages.count, thrift);
	const u32 history = rswap_prefetch_history(q->map->pages.count, thrift);
	const unsigned int shard_bits = order_base_2(clamp(2 * num_present_cpus(), RSWAP_MIN_SHARDS,
							   RSWAP_MAX_SHARDS));
	struct rswap_prefetch *prefetch;
	struct rswap_shard *shard;

	prefetch = kvzalloc(struct_size(prefetch, shards, BIT(shard_bits)), GFP_KERNEL);
	if (!prefetch)
		return -ENOMEM;
	q->prefetch = prefetch;

	prefetch->tables = rswap_table_alloc(rswap_trail_bytes(slots, history), 1);
	if (!prefetch->tables || rswap_ahead_init(&prefetch->ahead, count))
		return -ENOMEM;

	rswap_trail_init(&prefetch->trail, prefetch->tables, slots, history);
	prefetch->may_fly = RSWAP_MIN_FLIGHT;
	prefetch->shard_bits = shard_bits;
	for (shard = prefetch->shards; shard < prefetch->shards + BIT(shard_bits); shard++) {
		spin_lock_init(&shard->lock);
		shard->planned_at = jiffies - 2 * RSWAP_SHARING_TIME;
		rswap_predict_init(&shard->predictor, &prefetch->trail, RSWAP_MIN_WINDOW);
	}
	return 0;
}

/* No I/O is left. */
void rswap_prefetch_destroy(struct rswap_prefetch *prefetch)
{
	if (!prefetch)
		return;

	vfree(prefetch->tables);
	rswap_ahead_destroy(&prefetch->ahead);
	kvfree(prefetch);
}
