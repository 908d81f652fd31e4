// SPDX-License-Identifier: GPL-2.0
/*
 * Reading: choosing a copy, and going to another if that one fails, is late or
 * is wrong.
 */
#include <linux/hash.h>

#include "codec/crypt.h"
#include "prefetch.h"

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
	io->opened = false;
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
	       rswap_with_data(io->dev, io->first, io->data.wrong) != io->data.wrong ||
	       (io->dev->crypt &&
		rswap_region_lacking(io->dev, io->first, others, RSWAP_PAGE_LOCKED) != others);
}

/* Takes in what the last part brought. */
void rswap_read_settle(struct rswap_io *io)
{
	struct rswap_device *dev = io->dev;
	u8 source = BIT(io->source) & io->region->live;
	u64 mended = io->arrived & io->spoiled & io->locked;

	/* Only once another copy has proved good. The unlock then calls for repair. */
	if (unlikely(mended) && source) {
		mended &= ~rswap_region_lacking(dev, io->first, mended, source);
		rswap_region_note(dev, io->first, mended, 0, io->suspects & ~source);
	}
	io->pending &= ~io->arrived;
	io->arrived = 0;

	if (likely(!io->data.wrong))
		return;

	io->spoiled |= io->data.wrong;
	if (!rswap_read_raced(io)) {
		rswap_count(dev, checksum_errors, hweight64(io->data.wrong));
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
	return cost + (atomic_read(&io->region->homes[home].link->owed_lanes) ? RSWAP_COST_OWES : 0);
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

	/* No server costs what the spill device does. */
	rswap_for_each_home(home, homes)
		best = min(best, rswap_link_read_us(all[home].link));
	for (;; homes &= ~BIT(home)) {
		home = rswap_read_spread(io, homes);
		if (homes == BIT(home) || rswap_slow_keeps_up(all[home].link, best) ||
		    rswap_slow_take_trial(all[home].link))
			return home;
	}
}

static bool rswap_read_send(struct rswap_io *io, unsigned int home, u8 backups,
			    struct rswap_batch *batch)
{
	u64 pages = io->pending & ~rswap_region_lacking(io->dev, io->first, io->pending, BIT(home));
	struct rswap_link *link = io->region->homes[home].link;
	u64 links = rswap_region_links(io->region, backups & ~BIT(home));

	io->source = home;
	io->doubted = 0;
	io->asked_csums = rswap_read_csums(io, pages);
	io->parts[home].deadline = io->deadline;
	io->parts[home].others = links;
	if (!rswap_io_send(io, home, RSWAP_OP_READ, pages, batch))
		return false;

	if (link && links)
		rswap_slow_watch_reads(link, links);
	return true;
}

/*
 * Asks a home of the first pending page for all that it has. Returns -EAGAIN if
 * none can be asked now, and -EIO if none ever will.
 */
int rswap_read_ask(struct rswap_io *io, struct rswap_batch *batch)
{
	struct rswap_device *dev = io->dev;
	struct rswap_region *region = io->region;
	u8 homes = rswap_region_holders(dev, region, io->first + __ffs64(io->pending));
	unsigned int home;
	u8 backups;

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

	/* A read must not come to wait for a disk by way of prefetch. */
	if (io->lane == RSWAP_LANE_AHEAD)
		homes &= RSWAP_REMOTE_HOMES;

	for (homes &= rswap_region_readable(dev, region); homes; homes &= ~BIT(home)) {
		home = rswap_read_choose(io, homes, &backups);
		if (rswap_read_send(io, home, backups, batch))
			return 0;
	}

	/* A write that lags may yet bring it to a home in reach. */
	region->contended = true;
	return -EAGAIN;
}

/* A read for swap goes on with the other pages, as they may be other jobs'. */
static void rswap_read_fail(struct rswap_io *io, u64 pages)
{
	if (!rswap_compat_is_swap(io->bio))
		pages = io->pending;
	io->status = BLK_STS_IOERR;
	io->failed |= pages;
	io->pending &= ~pages;
}

/*
 * Linux 7 reads a fault's slot and its neighbours in one bio, which has one status.
 * So where that may be an error, the pages that are whole are marked as read here.
 */
static void rswap_read_salvage(struct rswap_io *io)
{
	u64 failed = io->failed;
	struct bvec_iter iter;
	struct bio_vec bv;

	if (likely(!io->status && !bio_flagged(io->bio, BIO_CHAIN) &&
		   !bio_flagged(io->bio, BIO_CLONED)) || !rswap_compat_is_swap(io->bio))
		return;

	bio_for_each_segment(bv, io->bio, iter) {
		if (bv.bv_len != PAGE_SIZE)
			return;
		if (!(failed & GENMASK_ULL(RSWAP_SLOT_PAGES - 1, 0)))
			rswap_compat_swap_page_read(bv.bv_page);
		failed >>= RSWAP_SLOT_PAGES;
	}
}

/* Settles the pending pages that are empty or lost. */
void rswap_read_zeros(struct rswap_io *io)
{
	struct bvec_iter iter = io->bio->bi_iter;
	unsigned int index, at = 0;
	u64 lost = 0;

	rswap_for_each_page(index, io->pending) {
		u32 csum = READ_ONCE(io->data.csums[index]);

		if (csum == RSWAP_CSUM_LOST)
			lost |= BIT_ULL(index);
		if (csum != RSWAP_CSUM_EMPTY)
			continue;

		bio_advance_iter(io->bio, &iter, (index - at) * RSWAP_PAGE_SIZE);
		rswap_copy_to_bio(io->bio, &iter,
				  rswap_pages_empty_content(&io->dev->pages, io->first + index));
		at = index + 1;
		io->pending &= ~BIT_ULL(index);
		rswap_count(io->dev, zero_pages, 1);
	}
	if (unlikely(lost))
		rswap_read_fail(io, lost);
}

static enum rswap_step rswap_read_step(struct rswap_io *io, struct rswap_batch *batch)
{
	int err;

	if (io->prefetched || (io->arrived && !io->opened && (io->bounce || io->dev->crypt)))
		return RSWAP_STEP_WORK;
	rswap_read_settle(io);
	rswap_read_zeros(io);

	if (io->pending && io->deadline)
		rswap_io_backdate(io, rswap_region_holders(io->dev, io->region,
							 io->first + __ffs64(io->pending)));
	if (io->pending && rswap_io_over(io))
		rswap_read_fail(io, io->pending);

	/* Wrong data may also come from a race with a write. With the lock it cannot. */
	if (io->pending && io->spoiled && !io->locked) {
		if (!rswap_io_lock(io, io->pending))
			return RSWAP_STEP_PARK;
		io->spoiled = 0;
		io->doubted = BIT(io->source);
		io->suspects = 0;
		memset(io->strikes, 0, sizeof(io->strikes));
	}

	while (io->pending) {
		err = rswap_read_ask(io, batch);
		if (err != -EIO)
			return err ? RSWAP_STEP_PARK : RSWAP_STEP_FLY;

		rswap_log(err_ratelimited, io->dev, "no good copy of page %u",
			  io->first + (u32)__ffs64(io->pending));
		rswap_read_fail(io, BIT_ULL(__ffs64(io->pending)));
	}
	rswap_read_salvage(io);
	return RSWAP_STEP_DONE;
}

/* Takes the pages that have arrived to the bio, in plain. */
static void rswap_read_open(struct rswap_io *io)
{
	struct rswap_walk walk = rswap_walk_start(&io->data);
	struct rswap_crypt *crypt = io->dev->crypt;
	struct bvec_iter iter = io->bio->bi_iter;
	unsigned int index, at = 0;

	rswap_for_each_page(index, io->arrived) {
		struct bio_vec bv = rswap_walk_to(&walk, index);

		bio_advance_iter(io->bio, &iter, (index - at) * RSWAP_PAGE_SIZE);
		at = index + 1;
		if (!crypt) {
			rswap_copy_to_bio(io->bio, &iter, bvec_virt(&bv));
		} else if (rswap_crypt_open(crypt, io->first + index, bv, io->bio, &iter)) {
			io->data.wrong |= BIT_ULL(index);
			at = index;
		}
	}
	io->arrived &= ~io->data.wrong;
	io->opened = true;
}

static void rswap_read_work(struct rswap_io *io)
{
	if (io->prefetched)
		rswap_prefetch_deliver(io);
	else
		rswap_read_open(io);
}

const struct rswap_io_type rswap_read_type = {
	.class = RSWAP_IO_READ,
	.step = rswap_read_step,
	.part_ended = rswap_read_part_ended,
	.work = rswap_read_work,
};
