// SPDX-License-Identifier: GPL-2.0
#include "bitset.h"

#define WORD_BITS	64

static size_t bytes_for(uint64_t bits)
{
	return (bits + WORD_BITS - 1) / WORD_BITS * sizeof(uint64_t);
}

static uint64_t *word_of(const struct mapping *bits, uint64_t number)
{
	return (uint64_t *)bits->start + number / WORD_BITS;
}

static uint64_t bit_of(uint64_t number)
{
	return 1ULL << number % WORD_BITS;
}

size_t bitset_footprint(uint64_t limit)
{
	return bytes_for(limit) + bytes_for(limit / WORD_BITS + 1);
}

int bitset_grow(struct bitset *set, uint64_t limit)
{
	if (bytes_for(limit) <= set->words.bytes)
		return 0;
	return mapping_resize(&set->summary, bytes_for(limit / WORD_BITS + 1)) ?:
	       mapping_resize(&set->words, bytes_for(limit));
}

void bitset_destroy(struct bitset *set)
{
	mapping_destroy(&set->words);
	mapping_destroy(&set->summary);
}

bool bitset_has(const struct bitset *set, uint64_t number)
{
	return *word_of(&set->words, number) & bit_of(number);
}

void bitset_add(struct bitset *set, uint64_t number)
{
	*word_of(&set->words, number) |= bit_of(number);
	*word_of(&set->summary, number / WORD_BITS) |= bit_of(number / WORD_BITS);
	if (!set->count++ || number < set->floor)
		set->floor = number;
}

bool bitset_remove(struct bitset *set, uint64_t number)
{
	uint64_t *word = word_of(&set->words, number);

	if (!(*word & bit_of(number)))
		return false;
	*word &= ~bit_of(number);
	if (!*word)
		*word_of(&set->summary, number / WORD_BITS) &= ~bit_of(number / WORD_BITS);
	set->count--;
	return true;
}

uint64_t bitset_lowest(struct bitset *set)
{
	const uint64_t *words = set->words.start, *summary = set->summary.start;
	uint64_t index = set->floor / WORD_BITS;

	if (!words[index]) {
		for (index /= WORD_BITS; !summary[index]; index++)
			;
		index = index * WORD_BITS + __builtin_ctzll(summary[index]);
	}
	set->floor = index * WORD_BITS + __builtin_ctzll(words[index]);
	return set->floor;
}
