// SPDX-License-Identifier: GPL-2.0
#include "share.h"

/* Turns that were not taken are not saved up. */
static void call(struct tickets *tickets, unsigned int turns)
{
	if (tickets->called > tickets->drawn)
		tickets->called = tickets->drawn;
	tickets->called += turns;
}

bool share_admits(struct share *share, struct ticket *ticket, uint64_t round, unsigned int loops)
{
	struct tickets *tickets = ticket->light ? &share->light : &share->bulk;

	if (share->round != round) {
		share->round = round;
		call(&share->bulk, (ROUND_BULK_TURNS + loops - 1) / loops);
		call(&share->light, ROUND_LIGHT_TURNS);
	}
	if (!ticket->held)
		ticket->number = tickets->drawn++;
	ticket->held = ticket->number >= tickets->called;
	return !ticket->held;
}

void share_charge(struct share *share, struct ticket *ticket, bool light)
{
	if (ticket->light && !light)
		share->light.drawn += ROUND_LIGHT_TURNS - 1;
	ticket->light = light;
}
