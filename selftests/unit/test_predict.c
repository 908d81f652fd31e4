// SPDX-License-Identifier: GPL-2.0
/*
 * The module's predictor, in user space, behind a plain model of its buffer.
 */
#include "unit.h"

#include "../fuzz/kernel.h"
#include "../../kmod/io/predict.c"
#include "../../kmod/io/trail.c"

#define PAGES		100003U
#define HISTORY		(1U << 16)
#define BUFFER		256U
#define JOB		20000U
#define RANKS		64U

static struct rswap_trail trail;
static struct rswap_predictor predictors[RANKS], *predictor;
static struct rswap_hint buffer[RANKS * BUFFER], *held[PAGES];
static bool has_data[PAGES];
static unsigned int reads, hits, fetched, oldest, job, buffer_size;
static uint32_t order[JOB];

/* All its counters are about to wrap. */
static int setup(void **state)
{
	*state = calloc(1, rswap_trail_bytes(PAGES, HISTORY));
	rswap_trail_init(&trail, *state, PAGES, HISTORY);
	trail.head.counter = -(int)(3 * JOB / 2 / RSWAP_SEGMENT * RSWAP_SEGMENT);
	memset(predictors, 0, sizeof(predictors));
	for (predictor = predictors; predictor < predictors + RANKS; predictor++) {
		rswap_predict_init(predictor, &trail, BUFFER / 2);
		predictor->reads = -JOB / 2;
		for (size_t i = 0; i < RSWAP_SEQUENCES; i++) {
			predictor->sequences[i].given = -100;
			predictor->sequences[i].used = -100;
			predictor->sequences[i].time = predictor->reads;
		}
	}
	predictor = predictors;

	buffer_size = BUFFER;
	oldest = 0;
	job = JOB;
	memset(held, 0, sizeof(held));
	memset(has_data, 0, sizeof(has_data));
	for (uint32_t i = 0; i < JOB; i++)
		order[i] = i;
	return random_setup(NULL);
}

static int teardown(void **state)
{
	free(*state);
	return 0;
}

static void first_write(uint32_t page)
{
	has_data[page] = true;
	held[page] = NULL;
	rswap_predict_first_write(predictor, page);
}

/* It counts as hits only if it need not wait for any page. */
static void read_pages(const uint32_t *pages, unsigned int count)
{
	struct rswap_hint hint;
	bool all = true;

	rswap_predict_read(predictor, count);
	for (const uint32_t *page = pages; page < pages + count; page++) {
		all &= !!held[*page];
		if (held[*page])
			rswap_predict_hit(predictor, *held[*page], false);
		else
			rswap_predict_miss(predictor, *page);
		held[*page] = NULL;
	}
	reads += count;
	hits += all * count;

	while (rswap_predict_next(predictor, &hint)) {
		struct rswap_hint *place = &buffer[oldest];

		assert_in_range(hint.page, 0, PAGES - 1);
		if (!has_data[hint.page] || held[hint.page])
			continue;
		if (held[place->page] == place)
			held[place->page] = NULL;
		*place = hint;
		held[hint.page] = place;
		oldest = (oldest + 1) % buffer_size;
		fetched++;
		rswap_predict_spend(predictor);
	}
}

static void read_page(uint32_t page)
{
	read_pages(&page, 1);
}

static void shuffle(void)
{
	for (size_t left = job; left > 1; left--) {
		size_t other = random_below(left);
		uint32_t page = order[other];

		order[other] = order[left - 1];
		order[left - 1] = page;
	}
}

static void write_all(void)
{
	for (size_t i = 0; i < job; i++)
		first_write(order[i]);
}

static void start_counting(void)
{
	reads = 0;
	hits = 0;
	fetched = 0;
}

static void read_all(void)
{
	start_counting();
	for (size_t i = 0; i < job; i++)
		read_page(order[i]);
}

/* In percent of the reads. */
static void assert_outcome(unsigned int least_hits, unsigned int most_waste)
{
	assert_in_range(hits * 100 / reads, least_hits, 100);
	assert_true(fetched * 100 <= hits * 100 + most_waste * reads);
}

static void test_order_of_leaving(void **state)
{
	shuffle();
	write_all();
	read_all();
	assert_outcome(98, 2);
}

/* The kernel's readahead takes each eight pages upwards all the same. */
static void test_order_of_leaving_backwards(void **state)
{
	shuffle();
	write_all();
	start_counting();
	for (size_t i = 0; i < JOB; i++)
		read_page(order[(JOB - 1 - i) ^ 7]);
	assert_outcome(98, 2);
}

static void test_order_of_coming(void **state)
{
	write_all();
	shuffle();
	read_all();
	read_all();
	assert_outcome(98, 2);
}

/* As after write faults, on a device whose free slots are scattered. */
static void test_slots_that_are_reused(void **state)
{
	shuffle();
	write_all();
	read_all();
	shuffle();
	write_all();
	read_all();
	assert_outcome(98, 2);
}

static void test_strides(void **state)
{
	static const int steps[] = { 1, -1, 7, -64 };

	for (uint32_t page = 0; page < PAGES; page++)
		has_data[page] = true;
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		start_counting();
		for (uint32_t page = steps[i] > 0 ? 0 : PAGES - 1; page < PAGES; page += steps[i])
			read_page(page);
		assert_outcome(90, 5);
		for (size_t n = 0; n < JOB; n++)
			read_page(random_below(PAGES));
	}
}

static void test_tasks_that_take_turns(void **state)
{
	size_t done[2] = {};

	shuffle();
	write_all();
	start_counting();
	while (done[0] < JOB / 2 && done[1] < JOB / 2) {
		size_t task = random_below(2);

		read_page(order[task * JOB / 2 + done[task]++]);
	}
	assert_outcome(95, 5);
}

/* Their pages leave all mixed up, and some ranks then run eight times as fast as others. */
static void test_ranks_at_their_own_pace(void **state)
{
	const uint32_t share = 480;
	uint32_t done[RANKS] = {};

	buffer_size = RANKS * BUFFER;
	for (uint32_t page = 0; page < RANKS * share; page++) {
		predictor = &predictors[page % RANKS];
		first_write(page * 7919 % PAGES);
	}
	start_counting();
	while (reads < RANKS * share) {
		size_t rank = random_below(RANKS);

		if (done[rank] == share || random_below(8) > rank % 8)
			continue;
		predictor = &predictors[rank];
		read_page((done[rank]++ * RANKS + rank) * 7919 % PAGES);
	}
	assert_outcome(85, 2);
}

static void test_order_that_never_repeats(void **state)
{
	write_all();
	for (int pass = 0; pass < 5; pass++) {
		shuffle();
		read_all();
		assert_outcome(0, 9);
	}
}

/* The buffer holds so much of this job that the sequences of older orders have hits by chance. */
static void test_sequences_that_are_outdated(void **state)
{
	job = 16 * BUFFER;
	write_all();
	for (int round = 0; round < 20; round++) {
		shuffle();
		read_all();
		read_all();
		assert_outcome(90, 9);
	}
}

/* Misses inside a sequence's window, as when others have pushed its pages out. */
static void read_all_with_gaps(void)
{
	start_counting();
	for (size_t i = 0; i < JOB; i++) {
		if (i % 2000 >= 1950)
			held[order[i]] = NULL;
		read_page(order[i]);
	}
	assert_outcome(96, 4);
}

static void test_gaps_in_a_trail(void **state)
{
	shuffle();
	write_all();
	read_all_with_gaps();
}

static void test_gaps_in_a_stride(void **state)
{
	memset(has_data, true, sizeof(has_data));
	read_all_with_gaps();
}

/* Each run is long enough to start a sequence, and ends before that pays. */
static void test_runs_that_mislead(void **state)
{
	for (uint32_t page = 0; page < PAGES; page++)
		has_data[page] = true;
	start_counting();
	for (size_t run = 0; run < JOB; run++) {
		uint32_t page = random_below(PAGES - 3);

		for (int i = 0; i < 3; i++)
			read_page(page + i);
	}
	assert_outcome(0, 4);
}

/* As when the kernel merges a fault and its readahead into one bio. */
static void test_reads_of_several_pages(void **state)
{
	for (unsigned int count = 2; count <= 32; count *= 2) {
		write_all();
		start_counting();
		for (size_t i = 0; i < JOB; i += count)
			read_pages(order + i, count);
		assert_outcome(95, 2);
		shuffle();
	}
}

static void test_long_reads_at_random(void **state)
{
	uint32_t run[16];

	for (uint32_t page = 0; page < PAGES; page++)
		has_data[page] = true;
	start_counting();
	for (size_t n = 0; n < JOB / 4; n++) {
		run[0] = random_below(PAGES - ARRAY_SIZE(run));
		for (size_t i = 1; i < ARRAY_SIZE(run); i++)
			run[i] = run[0] + i;
		read_pages(run, ARRAY_SIZE(run));
	}
	assert_outcome(0, 4);
}

#define model_test(test)	cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		model_test(test_order_of_leaving),
		model_test(test_order_of_leaving_backwards),
		model_test(test_order_of_coming),
		model_test(test_slots_that_are_reused),
		model_test(test_strides),
		model_test(test_tasks_that_take_turns),
		model_test(test_ranks_at_their_own_pace),
		model_test(test_order_that_never_repeats),
		model_test(test_sequences_that_are_outdated),
		model_test(test_gaps_in_a_trail),
		model_test(test_gaps_in_a_stride),
		model_test(test_runs_that_mislead),
		model_test(test_reads_of_several_pages),
		model_test(test_long_reads_at_random),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
