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
 * Two misses whose places lie close together start a sequence, which then follows
 * the trail, forwards or back. After one that brought no hit it takes three, so that
 * chance starts few. Three misses at one distance start a sequence too.
 *
 * Every page that is fetched is paid for with credit, which hits earn, and
 * misses a little. That bounds the waste, whatever the program does.
 */
#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/kernel.h>

#include "predict.h"

/* How far apart the misses of one sequence may be: in the trail, and on the device. */
#define RSWAP_TRAIL_REACH	128U
#define RSWAP_MAX_STRIDE	256

/* A window grows with each refill, beyond two frames' worth only if reads have to wait. */
#define RSWAP_FIRST_WINDOW	4U
#define RSWAP_EASY_WINDOW	128U
#define RSWAP_LOOKS_PER_PAGE	16
#define RSWAP_MAX_LOOKS		2048U

#define RSWAP_ON_TRACK_READS	16

/* It shrinks while fewer than one in so many of its pages are read. */
#define RSWAP_HIT_SCORE		2

#define RSWAP_PAGE_PRICE	32U
#define RSWAP_MISS_CREDIT	1U
#define RSWAP_HIT_CREDIT	(3 * RSWAP_PAGE_PRICE / 2)

void rswap_predict_init(struct rswap_predictor *p, struct rswap_trail *trail, u32 max_window)
{
	p->trail = trail;
	p->max_window = max_window;
}

static u32 *rswap_predict_recent(struct rswap_predictor *p, u32 page)
{
	return &p->recent[hash_32(page, RSWAP_RECENT_BITS)];
}

static void rswap_predict_came(struct rswap_predictor *p, u32 page)
{
	*rswap_predict_recent(p, page) = page;
	rswap_trail_add(p->trail, &p->came, page, RSWAP_ORDER_CAME);
}

void rswap_predict_first_write(struct rswap_predictor *p, u32 page)
{
	rswap_trail_add(p->trail, &p->left, page, RSWAP_ORDER_LEFT);
}

/* Unless a window holds the next read whole, that read waits for the server all the same. */
void rswap_predict_read(struct rswap_predictor *p, u32 pages)
{
	p->least_window = max(RSWAP_FIRST_WINDOW, min(2 * pages, p->max_window));
	p->filling = NULL;
	p->started = NULL;
	p->reads++;
	p->on_track -= !!p->on_track;
}

static void rswap_predict_earn(struct rswap_predictor *p, u32 credit)
{
	p->credit = min(p->credit + credit, 2 * p->max_window * RSWAP_PAGE_PRICE);
}

static void rswap_seq_fill(struct rswap_predictor *p, struct rswap_sequence *seq)
{
	seq->window = min(max(seq->window, p->least_window), p->max_window);
	seq->time = p->reads;
	p->filling = seq;
	p->looks = min(RSWAP_TRAIL_REACH + seq->window * RSWAP_LOOKS_PER_PAGE, RSWAP_MAX_LOOKS);
}

static struct rswap_sequence *rswap_seq_oldest(struct rswap_predictor *p)
{
	struct rswap_sequence *seq = p->sequences, *other;

	for (other = seq + 1; other < p->sequences + RSWAP_SEQUENCES; other++) {
		if (p->reads - other->time > p->reads - seq->time)
			seq = other;
	}
	return seq;
}

/* Whether it has come by @place with that @step, and has pages out still. */
static bool rswap_seq_covers(const struct rswap_predictor *p, const struct rswap_sequence *seq,
			     enum rswap_order order, u32 place, s32 step)
{
	const u32 reach = RSWAP_TRAIL_REACH + seq->window;
	const u32 from = step > 0 ? place : seq->place, to = step > 0 ? seq->place : place;

	if (seq->step != step || seq->given == seq->used)
		return false;
	if (order != RSWAP_ORDER_STRIDE && seq->order != RSWAP_ORDER_STRIDE)
		return rswap_trail_leads_to(p->trail, from, to, reach);
	return order == seq->order && to != from && (to - from) % abs(step) == 0 &&
	       (to - from) / abs(step) <= reach;
}

/*
 * One read starts one sequence at most, and none where one runs. The two would overtake
 * each other until the buffer is too small for them, and the misses would start a third.
 */
static void rswap_seq_start(struct rswap_predictor *p, enum rswap_order order, u32 place,
			    s32 step)
{
	struct rswap_sequence *seq;

	for (seq = p->sequences; seq < p->sequences + RSWAP_SEQUENCES; seq++) {
		if (rswap_seq_covers(p, seq, order, place, step))
			return;
	}

	seq = p->started ?: rswap_seq_oldest(p);
	p->started = seq;
	p->misled = true;
	seq->order = order;
	seq->place = place;
	seq->step = step;
	seq->window = 0;
	seq->used = seq->given;
	seq->score = 0;
	rswap_seq_fill(p, seq);
}

static s32 rswap_sign(s32 value)
{
	return (value > 0) - (value < 0);
}

/* 1 if @place is close behind the lead on its track, -1 if it is close before it, or else 0. */
static s32 rswap_lead_heading(const struct rswap_predictor *p, const struct rswap_lead *lead,
			      u32 place)
{
	if (rswap_trail_leads_to(p->trail, lead->place, place, RSWAP_TRAIL_REACH))
		return 1;
	return -rswap_trail_leads_to(p->trail, place, lead->place, RSWAP_TRAIL_REACH);
}

/* Returns whether a sequence goes that way now. */
static bool rswap_follow_trail(struct rswap_predictor *p, u32 page)
{
	s32 step, heading = 0, start = 0;
	struct rswap_lead *lead;
	u32 place;

	if (!rswap_trail_find(p->trail, page, &place))
		return false;

	for (lead = p->trail_leads; lead < p->trail_leads + RSWAP_TRAIL_LEADS; lead++) {
		step = rswap_lead_heading(p, lead, place);
		heading += step;
		if (lead->step == step || !p->misled)
			start += step;
	}
	lead = &p->trail_leads[p->next_trail_lead++ % RSWAP_TRAIL_LEADS];
	*lead = (struct rswap_lead){ place, rswap_sign(heading) };

	if (start)
		rswap_seq_start(p, rswap_trail_order(p->trail, page), place, rswap_sign(start));
	return start;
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
	rswap_predict_came(p, page);
}

void rswap_predict_hit(struct rswap_predictor *p, struct rswap_hint hint, bool late)
{
	struct rswap_sequence *seq = &p->sequences[hint.sequence];
	u32 widest = late ? p->max_window : min(p->max_window / 2, RSWAP_EASY_WINDOW);

	rswap_predict_earn(p, RSWAP_HIT_CREDIT);
	rswap_predict_came(p, hint.page);
	p->misled = false;
	p->on_track = RSWAP_ON_TRACK_READS;

	seq->score = min(seq->score + RSWAP_HIT_SCORE, (s32)p->max_window);

	/* The sequence has made way for another, or is past this page. */
	if (hint.serial - seq->used - 1 >= seq->given - seq->used)
		return;
	seq->score = max(seq->score - (s32)(hint.serial - seq->used), -(s32)p->max_window);
	seq->used = hint.serial;
	seq->time = p->reads;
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
	       rswap_trail_order(p->trail, page) == RSWAP_ORDER_CAME;
}

/* Moves on by one place. Returns -1 at the end, and 0 if that place has nothing for it. */
static int rswap_seq_look(struct rswap_predictor *p, struct rswap_sequence *seq, u32 *page)
{
	u32 place = seq->place + seq->step;

	if (seq->order == RSWAP_ORDER_STRIDE) {
		if (place >= p->trail->pages || rswap_predict_just_read(p, place))
			return -1;
		seq->place = place;
		*page = place;
		return 1;
	}

	if (!rswap_trail_next(p->trail, &seq->place, seq->step, page))
		return -1;
	/* The other way round it stays due: readahead takes pages out of turn, and drops them. */
	if (seq->order == RSWAP_ORDER_CAME && rswap_trail_order(p->trail, *page) != seq->order)
		return 0;
	return !rswap_predict_just_read(p, *page);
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
