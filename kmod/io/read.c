// SPDX-License-Identifier: GPL-2.0
/*
 * The read of a bio. source.c gets the pages; this takes them to the bio, and
 * decides when to give up.
 */
#include "prefetch.h"

/* A read for swap, or for several bios, goes on with the other pages: they may be other jobs'. */
static void rswap_read_fail(struct rswap_io *io, u64 pages)
{
	if (!rswap_compat_is_swap(io->bio) && !rswap_gathered(io))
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

/*
 * Swap reads a fault's neighbours too, and more of them after each that was used, however
 * much later. In an order that is not the addresses' that keeps itself going. Each such
 * page costs a round trip, and then leaves out of order, so prefetch misses it again.
 */
static void rswap_read_curb_readahead(struct rswap_io *io)
{
	struct bvec_iter iter;
	struct bio_vec bv;

	bio_for_each_segment(bv, io->bio, iter)
		rswap_compat_disown_readahead(bv.bv_page);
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
				  rswap_pages_empty_content(&io->map->pages, io->first + index));
		at = index + 1;
		io->pending &= ~BIT_ULL(index);
		rswap_count(io->q->base, zero_pages, 1);
	}
	if (unlikely(lost))
		rswap_read_fail(io, lost);
}

/* Whether anybody waits for it. A page whose read has failed kills whoever comes for it later. */
static bool rswap_read_awaited(struct rswap_io *io)
{
	struct bvec_iter iter;
	struct bio_vec bv;

	if (!(io->bio->bi_opf & REQ_RAHEAD))
		return true;
	bio_for_each_segment(bv, io->bio, iter) {
		if (rswap_compat_page_awaited(bv.bv_page))
			return true;
	}
	return false;
}

static void rswap_read_move_deadline(struct rswap_io *io)
{
	if (rswap_read_awaited(io))
		rswap_io_backdate(io, rswap_read_holders(io));
	else
		io->deadline = rswap_io_deadline(io->q->base, jiffies);
}

static enum rswap_step rswap_read_step(struct rswap_io *io, struct rswap_batch *batch)
{
	int err;

	if (io->prefetched.entries ||
	    (io->arrived && !io->decoded && (io->bounce || rswap_codec_transforms(io->q->codec))))
		return RSWAP_STEP_WORK;
	rswap_read_settle(io);
	rswap_read_zeros(io);

	if (io->pending && io->deadline)
		rswap_read_move_deadline(io);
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

		rswap_log(err_ratelimited, io->q->base, "no good copy of page %u",
			  io->first + (u32)__ffs64(io->pending));
		rswap_read_fail(io, BIT_ULL(__ffs64(io->pending)));
	}
	if (io->out_of_turn)
		rswap_read_curb_readahead(io);
	if (rswap_gathered(io))
		rswap_gather_spare(io);
	else
		rswap_read_salvage(io);
	return RSWAP_STEP_DONE;
}

/* Takes the pages that have arrived to the bio, in plain. */
static void rswap_read_decode(struct rswap_io *io)
{
	struct rswap_walk walk = rswap_walk_start(&io->data);
	struct bvec_iter iter = io->bio->bi_iter;
	unsigned int index, at = 0;

	rswap_for_each_page(index, io->arrived) {
		struct bio_vec bv = rswap_walk_to(&walk, index);

		bio_advance_iter(io->bio, &iter, (index - at) * RSWAP_PAGE_SIZE);
		at = index + 1;
		if (rswap_decode(io->q->codec, io->first + index, bv, io->bio, &iter)) {
			io->data.wrong |= BIT_ULL(index);
			at = index;
		}
	}
	io->arrived &= ~io->data.wrong;
	io->decoded = true;
}

static void rswap_read_work(struct rswap_io *io)
{
	if (io->prefetched.entries)
		rswap_prefetch_deliver(io);
	else
		rswap_read_decode(io);
}

const struct rswap_io_type rswap_read_type = {
	.class = RSWAP_IO_READ,
	.step = rswap_read_step,
	.part_ended = rswap_read_part_ended,
	.work = rswap_read_work,
};
