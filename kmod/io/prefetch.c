// SPDX-License-Identifier: GPL-2.0
/*
 * Fetching pages before they are asked for. predict.c says which; this is the
 * buffer that they wait in. Both go by slots, as a part of one spares no fault
 * its wait.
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
#include "predict.h"
#include "prefetch.h"

/* The buffer takes this share of RAM, within bounds. */
#define RSWAP_BUFFER_SHARE	256
#define RSWAP_MIN_BUFFER	max(SZ_1M >> PAGE_SHIFT, 64)
#define RSWAP_MAX_BUFFER	(SZ_16M >> PAGE_SHIFT)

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

static bool rswap_prefetch_on = true;
module_param_named(prefetch, rswap_prefetch_on, bool, 0644);
MODULE_PARM_DESC(prefetch, "Fetch the pages that are likely to be read next");

struct rswap_prefetch_entry {
	struct list_head node;		/* idle, ready, or about to be sent */
	struct hlist_node hash;		/* until it is taken or dropped */
	struct rswap_io *reader;	/* that has taken it */
	struct rswap_prefetch_entry *next;	/* of that reader */
	struct bio_vec *bvecs;
	u64 arrived;			/* the pages that are in them */
	struct rswap_hint hint;
	bool flying;
};

struct rswap_prefetch {
	spinlock_t lock;	/* guards all but the buffer's content; nests in a region's */
	struct rswap_predictor predictor;
	void *tables;
	struct list_head idle;
	struct list_head ready;		/* the oldest first */
	unsigned int flying;
	unsigned int may_fly;
	struct hlist_head *buckets;
	unsigned int bucket_bits;
	struct rswap_prefetch_entry *entries;
	struct rswap_bounce buffer;
};

static struct hlist_head *rswap_prefetch_bucket(struct rswap_prefetch *prefetch, u32 slot)
{
	return &prefetch->buckets[hash_32(slot, prefetch->bucket_bits)];
}

static struct rswap_prefetch_entry *rswap_prefetch_find(struct rswap_prefetch *prefetch, u32 slot)
{
	struct rswap_prefetch_entry *entry;

	hlist_for_each_entry(entry, rswap_prefetch_bucket(prefetch, slot), hash) {
		if (entry->hint.page == slot)
			return entry;
	}
	return NULL;
}

/* From here on no read finds it. One that is flying becomes idle when it lands. */
static void rswap_prefetch_drop(struct rswap_prefetch *prefetch, struct rswap_prefetch_entry *entry)
{
	hlist_del_init(&entry->hash);
	if (!entry->flying)
		list_move(&entry->node, &prefetch->idle);
}

/* Takes room in the buffer for what the predictor expects next. */
static void rswap_prefetch_plan(struct rswap_queue *q, struct list_head *entries)
{
	struct rswap_prefetch *prefetch = q->prefetch;
	struct rswap_prefetch_entry *entry;
	struct rswap_hint hint;

	while (prefetch->flying < prefetch->may_fly &&
	       (!list_empty(&prefetch->idle) || !list_empty(&prefetch->ready)) &&
	       rswap_predict_next(&prefetch->predictor, &hint)) {
		if (!rswap_pages_has_data(&q->map->pages, hint.page << RSWAP_SLOT_SHIFT) ||
		    rswap_prefetch_find(prefetch, hint.page))
			continue;

		if (list_empty(&prefetch->idle))
			rswap_prefetch_drop(prefetch, list_first_entry(&prefetch->ready,
								       typeof(*entry), node));
		entry = list_first_entry(&prefetch->idle, struct rswap_prefetch_entry, node);
		entry->hint = hint;
		entry->flying = true;
		hlist_add_head(&entry->hash, rswap_prefetch_bucket(prefetch, hint.page));
		list_move_tail(&entry->node, entries);
		prefetch->flying++;
		rswap_predict_spend(&prefetch->predictor);
	}
}

/* Chains to @io the entries that there are for it, in order. Returns whether that is all. */
static bool rswap_prefetch_claim(struct rswap_prefetch *prefetch, struct rswap_io *io)
{
	struct rswap_prefetch_entry *entry, **tail = &io->prefetched;
	unsigned int index;
	bool all = true;

	rswap_predict_read(&prefetch->predictor, io->count >> RSWAP_SLOT_SHIFT);
	for (index = 0; index < io->count; index += RSWAP_SLOT_PAGES) {
		const u32 slot = (io->first + index) >> RSWAP_SLOT_SHIFT;

		if (!(io->pending >> index & GENMASK_ULL(RSWAP_SLOT_PAGES - 1, 0)))
			continue;
		entry = rswap_prefetch_find(prefetch, slot);
		if (!entry) {
			rswap_predict_miss(&prefetch->predictor, slot);
			all = false;
			continue;
		}

		if (entry->flying)
			io->awaited++;
		else
			list_del_init(&entry->node);
		hlist_del_init(&entry->hash);
		entry->reader = io;
		*tail = entry;
		tail = &entry->next;
		trace_rswap_prefetch_hit(io->q->base, io->first + index, entry->flying);
		rswap_predict_hit(&prefetch->predictor, entry->hint, entry->flying);
	}
	*tail = NULL;
	return all;
}

/* A read that must go to a server anyway asks for those that are flying too. */
static void rswap_prefetch_await_none(struct rswap_io *io)
{
	struct rswap_prefetch_entry *entry, **link = &io->prefetched;

	while ((entry = *link)) {
		if (entry->flying) {
			entry->reader = NULL;
			*link = entry->next;
		} else {
			link = &entry->next;
		}
	}
	io->awaited = 0;
}

/*
 * For a read of whole slots. Returns true if they are on their way: the caller
 * has then given @io up. Otherwise some or all may be in the bio already.
 * @entries gets what to give rswap_prefetch_send() once the read is on its way.
 */
bool rswap_prefetch_take(struct rswap_io *io, struct list_head *entries)
{
	struct rswap_prefetch *prefetch = io->q->prefetch;
	bool waits;

	if (!READ_ONCE(rswap_prefetch_on))
		return false;

	spin_lock_bh(&prefetch->lock);
	if (!rswap_prefetch_claim(prefetch, io))
		rswap_prefetch_await_none(io);
	waits = io->awaited;
	rswap_prefetch_plan(io->q, entries);
	spin_unlock_bh(&prefetch->lock);

	if (!waits && io->prefetched)
		rswap_prefetch_deliver(io);
	return waits;
}

/* Gives a reader the good pages of its entries, which have all landed. May sleep. */
void rswap_prefetch_deliver(struct rswap_io *io)
{
	struct bvec_iter iter = io->bio->bi_iter;
	struct rswap_queue *q = io->q;
	const u64 wanted = io->pending;
	struct rswap_prefetch_entry *entry;
	unsigned int index, at = 0;

	for (entry = io->prefetched; entry; entry = entry->next) {
		const unsigned int start = (entry->hint.page << RSWAP_SLOT_SHIFT) - io->first;

		rswap_for_each_page(index, entry->arrived << start & wanted) {
			struct bio_vec *bv = &entry->bvecs[index - start];

			bio_advance_iter(io->bio, &iter, (index - at) * RSWAP_PAGE_SIZE);
			at = index;
			if (rswap_decode(q->codec, io->first + index, *bv, io->bio, &iter))
				continue;
			at++;
			io->pending &= ~BIT_ULL(index);
		}
	}
	rswap_count(q->base, prefetch_hits, hweight64(wanted & ~io->pending));

	spin_lock_bh(&q->prefetch->lock);
	for (entry = io->prefetched; entry; entry = entry->next) {
		entry->reader = NULL;
		list_add(&entry->node, &q->prefetch->idle);
	}
	spin_unlock_bh(&q->prefetch->lock);
	io->prefetched = NULL;
}

/* May run in softirq. */
static void rswap_prefetch_land(struct rswap_queue *q, struct rswap_prefetch_entry *entry,
				u64 arrived, bool in_time)
{
	struct rswap_prefetch *prefetch = q->prefetch;

	spin_lock_bh(&prefetch->lock);
	if (!in_time && prefetch->may_fly > RSWAP_MIN_FLIGHT)
		prefetch->may_fly--;
	else if (in_time && arrived && prefetch->flying > prefetch->may_fly / 2)
		prefetch->may_fly = min(prefetch->may_fly + 1, prefetch->predictor.max_window);
	prefetch->flying--;

	entry->flying = false;
	entry->arrived = arrived;
	if (entry->reader) {
		if (!--entry->reader->awaited)
			queue_work(q->base->wq, &entry->reader->waiter.work);
	} else if (arrived && !hlist_unhashed(&entry->hash)) {
		list_add_tail(&entry->node, &prefetch->ready);
	} else {
		rswap_prefetch_drop(prefetch, entry);
	}
	spin_unlock_bh(&prefetch->lock);
}

static enum rswap_step rswap_fetch_step(struct rswap_io *io, struct rswap_batch *batch)
{
	bool asked = io->pending && !rswap_io_over(io) && !rswap_read_ask(io, batch);

	io->pending = 0;
	return asked ? RSWAP_STEP_FLY : RSWAP_STEP_DONE;
}

static void rswap_fetch_done(struct rswap_io *io)
{
	rswap_count(io->q->base, prefetched_pages, hweight64(io->arrived));
	rswap_prefetch_land(io->q, io->prefetched, io->arrived,
			    time_before_eq(jiffies, io->start_jiffies + RSWAP_FLIGHT_TIME));
}

static const struct rswap_io_type rswap_fetch_type = {
	.class = RSWAP_IO_AHEAD,
	.step = rswap_fetch_step,
	.part_ended = rswap_read_part_ended,
	.done = rswap_fetch_done,
};

/* Never waits for memory, but may sleep. */
void rswap_prefetch_send(struct rswap_queue *q, struct list_head *entries,
			 struct rswap_batch *batch)
{
	struct rswap_prefetch_entry *entry, *next;

	list_for_each_entry_safe(entry, next, entries, node) {
		struct rswap_io *io;

		list_del_init(&entry->node);
		io = rswap_io_create(q, &rswap_fetch_type, entry->hint.page << RSWAP_SLOT_SHIFT,
				     RSWAP_SLOT_PAGES, GFP_NOWAIT);
		if (!io) {
			rswap_prefetch_land(q, entry, 0, false);
			continue;
		}

		io->prefetched = entry;
		io->kind = RSWAP_READ_AHEAD;
		io->pending = io->pages;
		io->data.bvecs = entry->bvecs;
		io->data.iter = (struct bvec_iter){ .bi_size = PAGE_SIZE };
		io->start_jiffies = jiffies;
		/* A read that waits for it in vain has half its time left. */
		io->deadline = rswap_io_deadline(q->base, io->start_jiffies -
						      msecs_to_jiffies(q->base->timeout_ms / 2));
		trace_rswap_prefetch(q->base, io->first);
		rswap_io_run(io, batch);
	}
}

/* For a page that a write has locked, and has yet to give its checksum. */
void rswap_prefetch_written(struct rswap_queue *q, u32 page)
{
	struct rswap_prefetch *prefetch = q->prefetch;
	const u32 slot = page >> RSWAP_SLOT_SHIFT;
	struct rswap_prefetch_entry *entry;

	/* The device may end in a part of one. */
	if (slot == prefetch->predictor.pages)
		return;

	spin_lock_bh(&prefetch->lock);
	entry = rswap_prefetch_find(prefetch, slot);
	if (entry)
		rswap_prefetch_drop(prefetch, entry);
	if (IS_ALIGNED(page, RSWAP_SLOT_PAGES) && !rswap_pages_has_data(&q->map->pages, page))
		rswap_predict_first_write(&prefetch->predictor, slot);
	spin_unlock_bh(&prefetch->lock);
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
	return rounddown_pow_of_two(min_t(u64, (u64)RSWAP_HISTORY_RAMS * totalram_pages(), most));
}

/* After a failure, too, the caller calls rswap_prefetch_destroy(). */
int rswap_prefetch_init(struct rswap_queue *q)
{
	const u32 thrift = rswap_codec_transforms(q->codec) ? RSWAP_CRYPT_THRIFT : 1;
	const u32 slots = q->map->pages.count >> RSWAP_SLOT_SHIFT;
	const u32 count = rswap_prefetch_buffer_slots(q->map->pages.count, thrift);
	const u32 history = rswap_prefetch_history(q->map->pages.count, thrift);
	struct rswap_prefetch *prefetch = kvzalloc(sizeof(*prefetch), GFP_KERNEL);
	unsigned int i;

	if (!prefetch)
		return -ENOMEM;
	q->prefetch = prefetch;

	spin_lock_init(&prefetch->lock);
	INIT_LIST_HEAD(&prefetch->idle);
	INIT_LIST_HEAD(&prefetch->ready);
	prefetch->may_fly = RSWAP_MIN_FLIGHT;
	prefetch->bucket_bits = order_base_2(count);
	prefetch->buckets = kvcalloc(BIT(prefetch->bucket_bits), sizeof(*prefetch->buckets),
				     GFP_KERNEL);
	prefetch->entries = kvcalloc(count, sizeof(*prefetch->entries), GFP_KERNEL);
	prefetch->tables = rswap_table_alloc(rswap_predict_bytes(slots, history), 1);
	if (!prefetch->buckets || !prefetch->entries || !prefetch->tables ||
	    rswap_bounce_init(&prefetch->buffer, count << RSWAP_SLOT_SHIFT))
		return -ENOMEM;

	for (i = 0; i < count; i++) {
		prefetch->entries[i].bvecs = &prefetch->buffer.bvecs[i << RSWAP_SLOT_SHIFT];
		list_add_tail(&prefetch->entries[i].node, &prefetch->idle);
	}
	rswap_predict_init(&prefetch->predictor, prefetch->tables, slots, history, count / 2);
	return 0;
}

/* No I/O is left. */
void rswap_prefetch_destroy(struct rswap_prefetch *prefetch)
{
	if (!prefetch)
		return;

	vfree(prefetch->tables);
	rswap_bounce_destroy(&prefetch->buffer);
	kvfree(prefetch->entries);
	kvfree(prefetch->buckets);
	kvfree(prefetch);
}
