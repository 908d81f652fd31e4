// SPDX-License-Identifier: GPL-2.0
/*
 * Swap writes each page with a bio of its own, mostly to the slot after the last. Under
 * a plug such a run becomes one I/O, and pays once for its locks, steps and parts.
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
	struct bio bio;
	struct bio_vec bvecs[RSWAP_CHUNK_PAGES];
};

static void rswap_run_end(struct bio *bio)
{
	struct rswap_run *run = container_of(bio, struct rswap_run, bio);
	struct bio *member;

	while ((member = bio_list_pop(&run->members))) {
		if (bio->bi_status)
			member->bi_status = bio->bi_status;
		bio_endio(member);
	}
	bio_uninit(bio);
	kfree(run);
}

static void rswap_run_add(struct bio *bio, struct bio *member)
{
	struct rswap_run *run = container_of(bio, struct rswap_run, bio);

	run->bvecs[bio->bi_vcnt++] = mp_bvec_iter_bvec(member->bi_io_vec, member->bi_iter);
	bio->bi_iter.bi_size += member->bi_iter.bi_size;
	bio_list_add(&run->members, member);
}

static bool rswap_run_begin(struct rswap_io *io)
{
	struct rswap_run *run = kmalloc(sizeof(*run), GFP_NOWAIT | __GFP_NOMEMALLOC | __GFP_NOWARN);

	if (!run)
		return false;

	bio_list_init(&run->members);
	rswap_compat_bio_init_like(&run->bio, run->bvecs, ARRAY_SIZE(run->bvecs), io->bio);
	run->bio.bi_iter.bi_sector = io->bio->bi_iter.bi_sector;
	run->bio.bi_end_io = rswap_run_end;
	rswap_run_add(&run->bio, io->bio);
	io->bio = &run->bio;
	return true;
}

/* Whether a write may be part of a run: it is in one piece, and leaves room for others. */
bool rswap_gather_suits(const struct bio *bio)
{
	struct bio_vec bv = mp_bvec_iter_bvec(bio->bi_io_vec, bio->bi_iter);

	return bv.bv_len == bio->bi_iter.bi_size && IS_ALIGNED(bv.bv_offset, RSWAP_PAGE_SIZE) &&
	       bv.bv_len < RSWAP_CHUNK_PAGES * RSWAP_PAGE_SIZE;
}

bool rswap_gather_full(const struct rswap_io *io)
{
	return IS_ALIGNED(io->first + io->count, RSWAP_CHUNK_PAGES) ||
	       (io->bounce && io->count >= RSWAP_BOUNCED_RUN_PAGES);
}

/*
 * Makes @bio part of @io, if it can. That is a write which has been admitted and has yet
 * to run. Both suit, and @bio lies in one chunk. Never sleeps.
 */
bool rswap_gather(struct rswap_io *io, struct bio *bio)
{
	const u32 count = bio->bi_iter.bi_size >> RSWAP_PAGE_SHIFT;

	if (bio->bi_iter.bi_sector != bio_end_sector(io->bio) || bio->bi_opf != io->bio->bi_opf ||
	    rswap_blocks_writes(io->q->base))
		return false;
	if (io->bio->bi_end_io != rswap_run_end && !rswap_run_begin(io))
		return false;
	if (io->bounce && !rswap_bounce_extend(io->bounce, io->data.bvecs + io->count, count))
		return false;

	rswap_run_add(io->bio, bio);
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
