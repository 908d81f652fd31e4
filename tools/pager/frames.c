// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Local memory, and the policy's say over it.
 */

#include "pager.h"

#define WINDOW_SHARE	16
#define PROBATION_SHARE	8
#define MIN_PROBATION	8
/* Of samples. By the formula "log" would keep more than there is local memory for. */
#define MAX_LOG_WINDOW	(1U << 18)
/* Looking at doubted pages takes at most one part in so many of the time. */
#define DOUBT_COST_SHARE	16

static struct {
	bool waiting;		/* a grace period has begun */
	uint64_t due;
} doubts;

static struct policy *start_policy(const char *name, struct policy_config config)
{
	const struct policy_type *type = policy_find(name);
	void *memory;

	config.pages = pager.nr_pages;
	memory = unpaged_alloc(policy_size(type, &config));
	return memory ? policy_start(type, &config, memory) : NULL;
}

/*
 * Under a policy that counts, the newest page has the lowest count. An instruction
 * that needs two would evict each for the other for ever.
 */
bool frames_init(void)
{
	const struct rswap_pager_options *options = &pager.options;
	uint32_t frames = options->local_bytes >> pager.page_shift, probation = 0;

	doubts = (typeof(doubts)){ };
	pager.window = WINDOW_BYTES >> pager.page_shift ?: 1;
	if (pager.window > frames / WINDOW_SHARE)
		pager.window = frames / WINDOW_SHARE;

	if (policy_find(options->policy)->sight == POLICY_SEES_COUNTS) {
		probation = frames / PROBATION_SHARE > MIN_PROBATION ? frames / PROBATION_SHARE :
			    MIN_PROBATION;
		pager.probation = start_policy("fifo",
					       (struct policy_config){ .frames = probation });
	}
	pager.loose = unpaged_alloc((pager.nr_pages + 1UL) * sizeof(*pager.loose));
	pager.policy = start_policy(options->policy, (struct policy_config){
		.frames = frames - probation,
		.seed = 1,
		.history_percent = options->history_percent,
		.clear_swaps = options->clear_swaps,
		.window = MAX_LOG_WINDOW,
		.cleared = bits_want,
	});
	return pager.policy && pager.loose && (pager.probation || !probation);
}

uint32_t frames_in_use(void)
{
	return pager.policy->resident + pager.nr_loose +
	       (pager.probation ? pager.probation->resident : 0);
}

/* Victims that are neighbours go together, since each unmapping interrupts the other CPUs. */
struct victims {
	uint32_t first, count;
};

static void dismiss(struct victims *victims)
{
	if (victims->count)
		evict(victims->first, victims->count);
	victims->count = 0;
}

static void choose_for(uint32_t count, uint32_t page, struct victims *victims)
{
	while (pager.policy->resident + count > pager.policy->config.frames) {
		uint64_t start = rswap_now_ns();
		uint32_t victim = policy_evict(pager.policy, page);

		pager.stats.choosing_ns += rswap_now_ns() - start;
		if (pager.pages[victim].state == PAGE_PARKED) {
			evict_parked(victim);
			continue;
		}
		if (victim != victims->first + victims->count || victims->count == pager.window)
			dismiss(victims);
		if (!victims->count++)
			victims->first = victim;
	}
}

void frames_make_room(uint32_t count, uint32_t page)
{
	struct policy *probation = pager.probation;
	struct victims victims = { };

	if (pager.holding || pager.changing)
		return;
	if (!probation)
		choose_for(count, page, &victims);
	while (probation && probation->resident + count > probation->config.frames) {
		uint32_t oldest = policy_evict(probation, page);

		choose_for(1, oldest, &victims);
		policy_admit(pager.policy, oldest, pager.pages[oldest].dirty);
		bits_want(NULL, oldest);
	}
	dismiss(&victims);
}

static void add_loose(uint32_t page)
{
	if (pager.pages[page].loose)
		return;
	pager.loose[pager.nr_loose] = page;
	pager.nr_loose++;
	pager.pages[page].loose = true;
}

void frames_admit(uint32_t page, bool write)
{
	if (pager.holding || pager.changing)
		add_loose(page);
	else
		policy_admit(pager.probation ?: pager.policy, page, write);
}

void frames_touch(uint32_t page, bool write)
{
	if (!pager.holding && policy_has(pager.policy, page))
		policy_touch(pager.policy, page, write);
}

/* The one that has @page, or NULL. */
static struct policy *holder(uint32_t page)
{
	if (pager.probation && policy_has(pager.probation, page))
		return pager.probation;
	return policy_has(pager.policy, page) ? pager.policy : NULL;
}

void frames_forget(uint32_t page)
{
	if (holder(page))
		policy_forget(holder(page), page);
}

void frames_defer(uint32_t page)
{
	frames_forget(page);
	add_loose(page);
}

void frames_doubt(uint32_t page)
{
	frames_defer(page);
	pager.pages[page].doubt = DOUBT_NEW;
}

static bool is_empty(uint32_t page)
{
	for (struct range piece = { }; next_piece(page_range(page, 1), &piece);) {
		if (first_with_data(piece))
			return false;
	}
	return true;
}

/* Most often the discard has left nothing. Returns whether it is @doubt and has blocks. */
static bool lingers(uint32_t page, enum doubt doubt)
{
	struct page *entry = &pager.pages[page];

	if (entry->doubt != doubt || entry->state != PAGE_RESIDENT)
		return false;
	if (!is_empty(page) || events_sync() || events_touch(page_range(page, 1)))
		return true;
	entry->state = PAGE_ABSENT;
	entry->dirty = false;
	entry->doubt = DOUBT_NONE;
	return false;
}

static bool lower_doubts(enum doubt from)
{
	bool any = false;

	for (uint32_t i = 0; i < pager.nr_loose; i++) {
		if (!lingers(pager.loose[i], from))
			continue;
		pager.pages[pager.loose[i]].doubt = from - 1;
		any = true;
	}
	return any;
}

static void resolve_doubts(void)
{
	if (!doubts.waiting && lower_doubts(DOUBT_NEW)) {
		grace_begin();
		doubts.waiting = true;
	}
	if (doubts.waiting && grace_is_over()) {
		lower_doubts(DOUBT_WAITING);
		doubts.waiting = false;
	}
}

void frames_settle(void)
{
	uint64_t start;

	if (!pager.nr_loose || pager.holding)
		return;
	start = rswap_now_ns();
	if (start < doubts.due)
		return;
	resolve_doubts();
	doubts.due = start + DOUBT_COST_SHARE * (rswap_now_ns() - start);
	if (doubts.due > start + SOON_MS * NS_PER_MS)
		doubts.due = start + SOON_MS * NS_PER_MS;

	/* Backwards, as making room may add to the list. */
	for (uint32_t i = pager.nr_loose; i--;) {
		uint32_t page = pager.loose[i];
		struct page *entry = &pager.pages[page];

		if (entry->doubt && entry->state == PAGE_RESIDENT)
			continue;
		pager.loose[i] = pager.loose[--pager.nr_loose];
		entry->loose = false;
		if (entry->state != PAGE_RESIDENT || holder(page))
			continue;
		frames_make_room(1, page);
		frames_admit(page, entry->dirty);
	}
}
