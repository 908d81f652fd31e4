// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing the copy to read, and going to another if that one fails, is late or
 * is wrong. It serves bios, prefetch and repair alike.
 */
#include <linux/hash.h>

#include "io.h"

/* A server gets its share of reads while it takes at most twice the best one's time, and this. */
#define RSWAP_SPREAD_SLACK_US	100

/* A home that has sent wrong data so often is not asked again. */
#define RSWAP_MAX_STRIKES	3

/* What asking a home costs. The least wins. A read cannot be taken back from a disk. */
enum { RSWAP_COST_OWES = 1, RSWAP_COST_SPILL = 2, RSWAP_COST_STRIKE = 4 };

void rswap_read_part_ended(struct rswap_io *io, unsigned int home, int err)
{
	if (err) {
		io->data.wrong = 0;
		return;
	}
	io->arrived = io->parts[home].pages & ~io->data.wrong;
	io->decoded = false;
}

static u32 rswap_read_csums(const struct rswap_io *io, u64 pages)
{
	unsigned int index;
	u32 total = 0;

	rswap_for_each_page(index, pages)
		total += READ_ONCE(io->data.csums[index]);
	return total;
}

/*
 * Whether the pages of the last part may have changed while it was under way. No
 * lock stops a free, and a plain read has none against a write.
 */
static bool rswap_read_raced(const struct rswap_io *io)
{
	u64 pages = io->parts[io->source].pages, others = io->data.wrong & ~io->locked;

	return rswap_read_csums(io, pages) != io->asked_csums ||
	       rswap_map_with_data(io->map, io->first, io->data.wrong) != io->data.wrong ||
	       (rswap_codec_transforms(io->q->codec) &&
		rswap_map_lacking(io->map, io->first, others, RSWAP_PAGE_LOCKED) != others);
}

/* Takes in what the last part brought. */
void rswap_read_settle(struct rswap_io *io)
{
	u8 source = BIT(io->source) & io->region->live;
	u64 mended = io->arrived & io->spoiled & io->locked;

	/* Only once another copy has proved good. The unlock then calls for repair. */
	if (unlikely(mended) && source) {
		mended &= ~rswap_map_lacking(io->map, io->first, mended, source);
		rswap_map_note(io->map, io->first, mended, 0, io->suspects & ~source);
	}
	io->pending &= ~io->arrived;
	io->arrived = 0;

	if (likely(!io->data.wrong))
		return;

	io->spoiled |= io->data.wrong;
	if (!rswap_read_raced(io)) {
		rswap_count(io->q->base, checksum_errors, hweight64(io->data.wrong));
		io->suspects |= BIT(io->source);
		if (io->struck_page != __ffs64(io->data.wrong))
			memset(io->strikes, 0, sizeof(io->strikes));
		io->struck_page = __ffs64(io->data.wrong);
		io->strikes[io->source]++;
	}
	io->data.wrong = 0;
}

static unsigned int rswap_read_strikes(const struct rswap_io *io, unsigned int home)
{
	return io->struck_page == __ffs64(io->pending) ? io->strikes[home] : 0;
}

static unsigned int rswap_read_cost(const struct rswap_io *io, unsigned int home)
{
	unsigned int cost = rswap_read_strikes(io, home) * RSWAP_COST_STRIKE;

	if (home == RSWAP_SPILL_HOME)
		return cost + RSWAP_COST_SPILL;
	return cost + (atomic_read(&io->region->homes[home].target->owing) ? RSWAP_COST_OWES : 0);
}

/* Those of @homes that cost the least. @backups gets the servers that have sent nothing wrong. */
static u8 rswap_read_cheapest(const struct rswap_io *io, u8 homes, u8 *backups)
{
	unsigned int home, least = UINT_MAX;
	u8 cheapest = 0;

	rswap_for_each_home(home, homes) {
		unsigned int cost = rswap_read_cost(io, home);

		if (cost < least) {
			least = cost;
			cheapest = 0;
		}
		if (cost == least)
			cheapest |= BIT(home);
		if (cost <= RSWAP_COST_OWES)
			*backups |= BIT(home);
	}
	return cheapest;
}

/* Neighbours go to the same one of @homes, so that they share a frame. */
static unsigned int rswap_read_spread(const struct rswap_io *io, u8 homes)
{
	u32 skip = reciprocal_scale(hash_32(io->first >> RSWAP_STRIPE_SHIFT, 32), hweight8(homes));

	while (skip--)
		homes &= homes - 1;
	return __ffs(homes);
}

/* Spreads reads over the servers that keep up. @backups gets those to turn to if it is late. */
static unsigned int rswap_read_choose(const struct rswap_io *io, u8 homes, u8 *backups)
{
	const struct rswap_home *all = io->region->homes;
	u32 best = U32_MAX;
	unsigned int home;

	*backups = 0;
	if (!is_power_of_2(homes))
		homes = rswap_read_cheapest(io, homes, backups);
	if (homes & io->doubted)
		return __ffs(io->doubted);
	if (is_power_of_2(homes))
		return __ffs(homes);

	/* No server costs what the spill disk does. */
	rswap_for_each_home(home, homes)
		best = min(best, rswap_target_read_us(all[home].target));
	for (;; homes &= ~BIT(home)) {
		home = rswap_read_spread(io, homes);
		if (homes == BIT(home) ||
		    rswap_target_read_us(all[home].target) <= 2 * best + RSWAP_SPREAD_SLACK_US ||
		    rswap_target_take_trial(all[home].target))
			return home;
	}
}

static bool rswap_read_send(struct rswap_io *io, unsigned int home, u8 backups,
			    struct rswap_batch *batch)
{
	u64 pages = io->pending & ~rswap_map_lacking(io->map, io->first, io->pending, BIT(home));

	io->source = home;
	io->doubted = 0;
	io->asked_csums = rswap_read_csums(io, pages);
	io->parts[home].deadline = io->deadline;
	io->parts[home].others = rswap_region_targets(io->region, backups & ~BIT(home));
	return rswap_io_send(io, home, RSWAP_OP_READ, pages, batch);
}

/* The homes that have any of the pending pages. */
u8 rswap_read_holders(const struct rswap_io *io)
{
	unsigned int index;
	u8 homes = 0;

	rswap_for_each_page(index, io->pending)
		homes |= rswap_map_holders(io->map, io->region, io->first + index);
	return homes;
}

static bool rswap_read_send_any(struct rswap_io *io, u8 homes, struct rswap_batch *batch)
{
	unsigned int home;
	u8 backups;

	/* A read must not come to wait for a disk by way of prefetch. */
	if (io->kind == RSWAP_READ_AHEAD)
		homes &= RSWAP_REMOTE_HOMES;

	for (homes &= rswap_region_readable(io->region); homes; homes &= ~BIT(home)) {
		home = rswap_read_choose(io, homes, &backups);
		if (rswap_read_send(io, home, backups, batch))
			return true;
	}
	return false;
}

/* The others need not share the fate of a first page that is out of reach. */
static bool rswap_read_send_others(struct rswap_io *io, struct rswap_batch *batch)
{
	u8 homes = rswap_read_holders(io);
	unsigned int home;

	rswap_for_each_home(home, homes) {
		if (io->strikes[home] >= RSWAP_MAX_STRIKES)
			homes &= ~BIT(home);
	}
	return rswap_read_send_any(io, homes, batch);
}

/*
 * Asks a home, of the first pending page if it can, for all that it has. Returns -EAGAIN
 * if none can be asked now, and -EIO if none ever will for that page.
 */
int rswap_read_ask(struct rswap_io *io, struct rswap_batch *batch)
{
	struct rswap_region *region = io->region;
	u8 homes = rswap_map_holders(io->map, region, io->first + __ffs64(io->pending));
	unsigned int home;

	/* Its write is under way. */
	if (!homes && !io->locked) {
		region->contended = true;
		return -EAGAIN;
	}

	rswap_for_each_home(home, homes) {
		if (rswap_read_strikes(io, home) >= RSWAP_MAX_STRIKES)
			homes &= ~BIT(home);
	}
	if (!homes)
		return -EIO;

	if (rswap_read_send_any(io, homes, batch) || rswap_read_send_others(io, batch))
		return 0;

	/* A write that lags may yet bring it to a home in reach. */
	region->contended = true;
	return -EAGAIN;
}
