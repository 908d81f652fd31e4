// SPDX-License-Identifier: GPL-2.0
/*
 * Which pages will be read next.
 *
 * A slot that swap keeps for a page is read again in the order in which it came
 * back last time. But a write fault frees the slot, and the page then leaves for
 * another, whose past says nothing. There the order of leaving predicts, as
 * reclaim takes pages about as they were last used. So the trail notes each read
 * and each first write, and a page's place in it is the later of the two.
 *
 * A page is here the machine's, whatever its size, and one read may have several.
 *
 * Only one page in eight is indexed, to save memory. Two misses whose places lie
 * close together start a sequence, which then follows the trail and needs no
 * index. Three misses at one distance start a sequence too.
 *
 * Every page that is fetched is paid for with credit, which hits earn, and
 * misses a little. That bounds the waste, whatever the program does.
 */
#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/kernel.h>

#include "predict.h"

#define RSWAP_GROUP_SHIFT	3
#define RSWAP_LEFT_FLAG		BIT(31)

/* How far apart the misses of one sequence may be: in the trail, and on the device. */
#define RSWAP_TRAIL_REACH	128U
#define RSWAP_MAX_STRIDE	256

/* A window grows with each refill, beyond a frame's worth only if reads have to wait. */
#define RSWAP_FIRST_WINDOW	4U
#define RSWAP_EASY_WINDOW	64U
#define RSWAP_LOOKS_PER_PAGE	16
#define RSWAP_MAX_LOOKS		2048U

/* It shrinks while fewer than one in so many of its pages are read. */
#define RSWAP_HIT_SCORE		2

#define RSWAP_PAGE_PRICE	32U
#define RSWAP_MISS_CREDIT	1U
#define RSWAP_HIT_CREDIT	(3 * RSWAP_PAGE_PRICE / 2)

static u32 rswap_predict_groups(u32 pages)
{
	return DIV_ROUND_UP(pages, 1U << RSWAP_GROUP_SHIFT);
}

size_t rswap_predict_bytes(u32 pages, u32 history)
{
	return BITS_TO_LONGS(pages) * sizeof(long) +
	       ((size_t)history + rswap_predict_groups(pages)) * sizeof(u32);
}

void rswap_predict_init(struct rswap_predictor *p, void *tables, u32 pages, u32 history,
			u32 max_window)
{
	p->pages = pages;
	p->max_window = max_window;
	p->trail_mask = history - 1;
	p->unread = tables;
	p->trail = (u32 *)(p->unread + BITS_TO_LONGS(pages));
	p->index = p->trail + history;
}

/* By a hash, so that no stride passes them all by. */
static u32 *rswap_predict_index(const struct rswap_predictor *p, u32 page)
{
	u32 group = page >> RSWAP_GROUP_SHIFT;

	if (page != (group << RSWAP_GROUP_SHIFT | hash_32(group, RSWAP_GROUP_SHIFT)))
		return NULL;
	return &p->index[group];
}

static enum rswap_order rswap_predict_order(const struct rswap_predictor *p, u32 page)
{
	return test_bit(page, p->unread) ? RSWAP_ORDER_LEFT : RSWAP_ORDER_CAME;
}

static u32 rswap_trail_entry(const struct rswap_predictor *p, u32 page)
{
	return page | (rswap_predict_order(p, page) == RSWAP_ORDER_LEFT ? RSWAP_LEFT_FLAG : 0);
}

static bool rswap_trail_has(const struct rswap_predictor *p, u32 place)
{
	return p->head - 1 - place <= p->trail_mask;
}

static u32 *rswap_predict_recent(struct rswap_predictor *p, u32 page)
{
	return &p->recent[hash_32(page, RSWAP_RECENT_BITS)];
}

static void rswap_trail_add(struct rswap_predictor *p, u32 page, enum rswap_order order)
{
	u32 *index = rswap_predict_index(p, page);

	__assign_bit(page, p->unread, order == RSWAP_ORDER_LEFT);
	if (order == RSWAP_ORDER_CAME)
		*rswap_predict_recent(p, page) = page;
	if (index)
		*index = p->head;
	p->trail[p->head++ & p->trail_mask] = rswap_trail_entry(p, page);
}

void rswap_predict_first_write(struct rswap_predictor *p, u32 page)
{
	rswap_trail_add(p, page, RSWAP_ORDER_LEFT);
}

/* Unless a window holds the next read whole, that read waits for the server all the same. */
void rswap_predict_read(struct rswap_predictor *p, u32 pages)
{
	p->least_window = max(RSWAP_FIRST_WINDOW, min(2 * pages, p->max_window));
	p->filling = NULL;
	p->started = NULL;
}

static void rswap_predict_earn(struct rswap_predictor *p, u32 credit)
{
	p->credit = min(p->credit + credit, 2 * p->max_window * RSWAP_PAGE_PRICE);
}

static void rswap_seq_fill(struct rswap_predictor *p, struct rswap_sequence *seq)
{
	seq->window = max(seq->window, p->least_window);
	seq->time = p->head;
	p->filling = seq;
	p->looks = min(RSWAP_TRAIL_REACH + seq->window * RSWAP_LOOKS_PER_PAGE, RSWAP_MAX_LOOKS);
}

static struct rswap_sequence *rswap_seq_oldest(struct rswap_predictor *p)
{
	struct rswap_sequence *seq = p->sequences, *other;

	for (other = seq + 1; other < p->sequences + RSWAP_SEQUENCES; other++) {
		if (p->head - other->time > p->head - seq->time)
			seq = other;
	}
	return seq;
}

/* One read starts one sequence at most. */
static void rswap_seq_start(struct rswap_predictor *p, enum rswap_order order, u32 place,
			    s32 step)
{
	struct rswap_sequence *seq = p->started ?: rswap_seq_oldest(p);

	p->started = seq;
	seq->order = order;
	seq->place = place;
	seq->step = step;
	seq->window = 0;
	seq->used = seq->given;
	seq->score = 0;
	rswap_seq_fill(p, seq);
}

/* Returns whether it has started a sequence. */
static bool rswap_follow_trail(struct rswap_predictor *p, u32 page)
{
	const enum rswap_order order = rswap_predict_order(p, page);
	const u32 *index = rswap_predict_index(p, page);
	struct rswap_lead *lead;
	bool close = false;

	if (!index || !rswap_trail_has(p, *index) ||
	    p->trail[*index & p->trail_mask] != rswap_trail_entry(p, page))
		return false;

	for (lead = p->trail_leads; lead < p->trail_leads + RSWAP_TRAIL_LEADS; lead++)
		close |= *index - lead->place - 1 < RSWAP_TRAIL_REACH;
	p->trail_leads[p->next_trail_lead++ % RSWAP_TRAIL_LEADS].place = *index;

	if (close)
		rswap_seq_start(p, order, *index, 1);
	return close;
}

static void rswap_follow_stride(struct rswap_predictor *p, u32 page)
{
	struct rswap_lead *lead, *nearest = NULL;
	s32 least = RSWAP_MAX_STRIDE + 1;

	for (lead = p->stride_leads; lead < p->stride_leads + RSWAP_STRIDE_LEADS; lead++) {
		s32 step = page - lead->place;

		if (step && step == lead->step) {
			lead->place = page;
			rswap_seq_start(p, RSWAP_ORDER_STRIDE, page, step);
			return;
		}
		if (abs(step) < abs(least)) {
			least = step;
			nearest = lead;
		}
	}

	lead = nearest ?: &p->stride_leads[p->next_stride_lead++ % RSWAP_STRIDE_LEADS];
	*lead = (struct rswap_lead){ page, nearest ? least : 0 };
}

void rswap_predict_miss(struct rswap_predictor *p, u32 page)
{
	rswap_predict_earn(p, RSWAP_MISS_CREDIT);
	if (!rswap_follow_trail(p, page))
		rswap_follow_stride(p, page);
	rswap_trail_add(p, page, RSWAP_ORDER_CAME);
}

void rswap_predict_hit(struct rswap_predictor *p, struct rswap_hint hint, bool late)
{
	struct rswap_sequence *seq = &p->sequences[hint.sequence];
	u32 widest = late ? p->max_window : min(p->max_window, RSWAP_EASY_WINDOW);

	rswap_predict_earn(p, RSWAP_HIT_CREDIT);
	rswap_trail_add(p, hint.page, RSWAP_ORDER_CAME);

	seq->score = min(seq->score + RSWAP_HIT_SCORE, (s32)p->max_window);

	/* The sequence has made way for another, or is past this page. */
	if (hint.serial - seq->used - 1 >= seq->given - seq->used)
		return;
	seq->score = max(seq->score - (s32)(hint.serial - seq->used), -(s32)p->max_window);
	seq->used = hint.serial;
	seq->time = p->head;
	if (seq->given - seq->used > seq->window / 2)
		return;

	if (seq->score < 0)
		seq->window /= 2;
	else
		seq->window = max(seq->window, min(3 * seq->window / 2, widest));
	rswap_seq_fill(p, seq);
}

/* Such a page is most likely in RAM still. */
static bool rswap_predict_just_read(struct rswap_predictor *p, u32 page)
{
	return *rswap_predict_recent(p, page) == page &&
	       rswap_predict_order(p, page) == RSWAP_ORDER_CAME;
}

/* Moves on by one place. Returns -1 at the end, and 0 if that place has nothing for it. */
static int rswap_seq_look(struct rswap_predictor *p, struct rswap_sequence *seq, u32 *page)
{
	u32 place = seq->place + seq->step, entry;

	if (seq->order == RSWAP_ORDER_STRIDE) {
		if (place >= p->pages || rswap_predict_just_read(p, place))
			return -1;
		seq->place = place;
		*page = place;
		return 1;
	}

	if (!rswap_trail_has(p, place))
		return -1;
	seq->place = place;
	entry = p->trail[place & p->trail_mask];
	*page = entry & ~RSWAP_LEFT_FLAG;
	return entry == rswap_trail_entry(p, *page) && !rswap_predict_just_read(p, *page) &&
	       rswap_predict_order(p, *page) == seq->order;
}

bool rswap_predict_next(struct rswap_predictor *p, struct rswap_hint *hint)
{
	struct rswap_sequence *seq = p->filling;
	int found = 0;

	if (!seq || seq->given - seq->used >= seq->window ||
	    p->credit < RSWAP_PAGE_PRICE)
		return false;

	for (; !found && p->looks; p->looks--)
		found = rswap_seq_look(p, seq, &hint->page);
	hint->serial = seq->given + 1;
	hint->sequence = seq - p->sequences;
	return found > 0;
}

void rswap_predict_spend(struct rswap_predictor *p)
{
	p->filling->given++;
	p->credit -= RSWAP_PAGE_PRICE;
}
