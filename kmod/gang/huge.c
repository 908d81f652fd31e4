// SPDX-License-Identifier: GPL-2.0
/*
 * Swap gives a huge page back as small ones, and nothing that is exported joins them.
 * So the module says where they were, and user space calls MADV_COLLAPSE.
 */
#include <linux/mm.h>
#include <linux/sched/mm.h>

#include "gang.h"
#include "jobs.h"
#include "tally.h"

static bool rswap_space_lock(struct rswap_space *space)
{
	if (!mmget_not_zero(space->process.mm))
		return false;
	if (!mmap_read_lock_killable(space->process.mm))
		return true;
	mmput_async(space->process.mm);
	return false;
}

static void rswap_space_unlock(struct rswap_space *space)
{
	mmap_read_unlock(space->process.mm);
	mmput_async(space->process.mm);
}

/* A new huge page looks used. Then one that nobody wants would be fetched in every turn. */
static void rswap_huge_age(struct rswap_job *job, const struct rswap_ioc_gang_huge *arg)
{
	struct rswap_extent extent = { .base = arg->address };

	if (!arg->unused || !IS_ALIGNED(arg->address, PMD_SIZE) || arg->address >= TASK_SIZE_MAX)
		return;

	bitmap_fill(extent.pages, RSWAP_WINDOW_PAGES);
	list_for_each_entry(extent.space, &job->record.spaces, node) {
		struct rswap_view view;

		if (pid_vnr(extent.space->process.pid) != arg->pid ||
		    !rswap_space_lock(extent.space))
			continue;
		if (rswap_view_from(&view, &extent, 0, RSWAP_WINDOW_PAGES) && view.window.huge)
			rswap_age(view.vma, extent.base, view.pages);
		rswap_space_unlock(extent.space);
	}
}

/* Whether all of a huge page's range is mapped, in pieces. Sets @used if any of them has been. */
static bool rswap_huge_is_back(struct rswap_space *space, unsigned long address, bool *used)
{
	struct rswap_extent part = { .space = space };
	struct rswap_view view;

	bitmap_fill(part.pages, RSWAP_WINDOW_PAGES);
	for (part.base = address; part.base < address + PMD_SIZE; part.base += RSWAP_WINDOW_SIZE) {
		if (!rswap_view_from(&view, &part, 0, RSWAP_WINDOW_PAGES) || view.window.leaf ||
		    !bitmap_full(view.window.present, RSWAP_WINDOW_PAGES))
			return false;
		*used |= !bitmap_empty(view.window.young, RSWAP_WINDOW_PAGES);
	}
	return true;
}

/* Only if all is back, or the caller would wait for the swap device. */
static bool rswap_huge_offer(struct rswap_job *job, struct rswap_extent *extent,
			     struct rswap_ioc_gang_huge *arg)
{
	bool back, used = job->order.sampled_at && extent->used_at;

	/* To join pages that a child shares would copy them. */
	if (extent->space->forks != rswap_space_forks(extent->space) ||
	    !rswap_space_lock(extent->space))
		return false;
	back = rswap_huge_is_back(extent->space, extent->base, &used);
	rswap_space_unlock(extent->space);

	arg->pid = pid_vnr(extent->space->process.pid);
	arg->address = extent->base;
	arg->length = PMD_SIZE;
	arg->unused = !used;
	return back && arg->pid;
}

static void rswap_huge_next(struct rswap_job *job, struct rswap_ioc_gang_huge *arg)
{
	if (!job->busy)
		rswap_huge_age(job, arg);

	while (!job->busy && !list_empty(&job->huge) && !fatal_signal_pending(current)) {
		struct rswap_extent *extent = list_first_entry(&job->huge, typeof(*extent), node);

		list_del(&extent->node);
		if (rswap_huge_offer(job, extent, arg))
			return;
		cond_resched();
	}
	*arg = (struct rswap_ioc_gang_huge){ .size = arg->size, .fd = arg->fd };
}

int rswap_gang_next_huge(struct rswap_ioc_gang_huge *arg)
{
	struct rswap_job *job;
	int err;

	arg->cause = RSWAP_GANG_OK;
	if (mutex_lock_interruptible(&rswap_gang_lock))
		return -EINTR;
	job = rswap_job_get(arg->fd, &arg->cause);
	mutex_unlock(&rswap_gang_lock);
	if (IS_ERR(job))
		return PTR_ERR(job);

	err = mutex_lock_interruptible(&job->lock);
	if (!err) {
		rswap_huge_next(job, arg);
		mutex_unlock(&job->lock);
	}
	rswap_job_put(job);
	return err;
}
