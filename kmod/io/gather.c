// SPDX-License-Identifier: GPL-2.0
/*
 * Swap moves each page with a bio of its own, mostly at the slot after the last or, in
 * reclaim, before it. Under a plug such a run becomes one I/O, and pays once for its
 * locks, steps and parts.
 *
 * The first bio is admitted like any other. The rest join it and never wait, so the run
 * can be started wherever the plug is flushed.
 */
#include <linux/slab.h>

#include "io.h"

/* Shorter where it takes bounce pages, which a task that is preempted keeps from the others. */
#define RSWAP_BOUNCED_RUN_PAGES	16U

/* The bio that stands for them all. */
struct rswap_run {
	struct bio_list members;
	u64 whole;	/* the pages that an error is not about */
	struct bio bio;
	struct bio_vec bvecs[RSWAP_CHUNK_PAGES];
};

static void rswap_run_end(struct bio *bio)
{
	struct rswap_run *run = container_of(bio, struct rswap_run, bio);
	struct bio *member;

	while ((member = bio_list_pop(&run->members))) {
		const unsigned int count = member->bi_iter.bi_size >> RSWAP_PAGE_SHIFT;

		if (bio->bi_status && ~run->whole & GENMASK_ULL(count - 1, 0))
			member->bi_status = bio->bi_status;
		run->whole >>= count;
		bio_endio(member);
	}
	bio_uninit(bio);
	kfree(run);
}

static void rswap_run_add(struct bio *bio, struct bio *member)
{
	struct rswap_run *run = container_of(bio, struct rswap_run, bio);
	const struct bio_vec bv = mp_bvec_iter_bvec(member->bi_io_vec, member->bi_iter);

	if (member->bi_iter.bi_sector == bio_end_sector(bio)) {
		run->bvecs[bio->bi_vcnt] = bv;
		bio_list_add(&run->members, member);
	} else {
		memmove(run->bvecs + 1, run->bvecs, bio->bi_vcnt * sizeof(bv));
		run->bvecs[0] = bv;
		bio->bi_iter.bi_sector = member->bi_iter.bi_sector;
		bio_list_add_head(&run->members, member);
	}
	bio->bi_vcnt++;
	bio->bi_iter.bi_size += member->bi_iter.bi_size;
}

bool rswap_gathered(const struct rswap_io *io)
{
	return io->bio->bi_end_io == rswap_run_end;
}

/* For a read that is done. The bios whose pages have all come do not share its error. */
void rswap_gather_spare(struct rswap_io *io)
{
	container_of(io->bio, struct rswap_run, bio)->whole = ~io->failed;
}

static bool rswap_run_begin(struct rswap_io *io)
{
	struct rswap_run *run = kmalloc(sizeof(*run), GFP_NOWAIT | __GFP_NOMEMALLOC | __GFP_NOWARN);

	if (!run)
		return false;

	bio_list_init(&run->members);
	run->whole = 0;
	rswap_compat_bio_init_like(&run->bio, run->bvecs, ARRAY_SIZE(run->bvecs), io->bio);
	run->bio.bi_iter.bi_sector = io->bio->bi_iter.bi_sector;
	run->bio.bi_end_io = rswap_run_end;
	rswap_run_add(&run->bio, io->bio);
	io->bio = &run->bio;
	return true;
}

/*
 * Whether a bio may be part of a run: it is in one piece, and leaves room for others.
 * A read that is part of a larger one is rswap_read_salvage()'s.
 */
bool rswap_gather_suits(struct bio *bio)
{
	struct bio_vec bv = mp_bvec_iter_bvec(bio->bi_io_vec, bio->bi_iter);

	if (!op_is_write(bio_op(bio)) &&
	    (bio_flagged(bio, BIO_CHAIN) || bio_flagged(bio, BIO_CLONED)))
		return false;
	return bv.bv_len == bio->bi_iter.bi_size && IS_ALIGNED(bv.bv_offset, RSWAP_PAGE_SIZE) &&
	       bv.bv_len < RSWAP_CHUNK_PAGES * RSWAP_PAGE_SIZE;
}

bool rswap_gather_full(const struct rswap_io *io)
{
	return io->count == RSWAP_CHUNK_PAGES ||
	       (io->bounce && io->count >= RSWAP_BOUNCED_RUN_PAGES);
}

/*
 * Makes @bio part of @io, if it can. That has been admitted and has yet to run.
 * Both suit, and @bio lies in one chunk. Never sleeps.
 */
bool rswap_gather(struct rswap_io *io, struct bio *bio)
{
	const u32 first = bio->bi_iter.bi_sector >> RSWAP_SECTORS_SHIFT;
	const u32 count = bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT;

	if ((first != io->first + io->count && first + count != io->first) ||
	    (first ^ io->first) >> RSWAP_CHUNK_SHIFT || bio->bi_opf != io->bio->bi_opf ||
	    (io->admitted && rswap_blocks_writes(io->q->base)))
		return false;
	if (!rswap_gathered(io) && !rswap_run_begin(io))
		return false;
	if (io->bounce && !rswap_bounce_extend(io->bounce, io->data.bvecs + io->count, count))
		return false;

	rswap_run_add(io->bio, bio);
	if (first < io->first) {
		io->first = first;
		io->data.first = first;
		io->data.csums -= count;
	}
	io->count += count;
	return true;
}

/* Nothing more will join. */
void rswap_gather_close(struct rswap_io *io)
{
	io->pages = GENMASK_ULL(io->count - 1, 0);
	if (!io->bounce) {
		io->data.bvecs = io->bio->bi_io_vec;
		io->data.iter = io->bio->bi_iter;
	}
	io->data.iter.bi_size = io->bio->bi_iter.bi_size;
}
