// SPDX-License-Identifier: GPL-2.0
/*
 * What is the same for every kind of target.
 */
#include "base/trace.h"
#include "target.h"

/* Trials are so seldom that they take 1/16 of a reader's time. */
#define RSWAP_TRIAL_SHARE	16
#define RSWAP_MAX_TRIAL_GAP_US	USEC_PER_SEC

/* @target is all zeros, and starts as up. */
void rswap_target_init(struct rswap_target *target, const struct rswap_target_ops *ops,
		       struct rswap_base *base)
{
	target->ops = ops;
	target->base = base;
	target->index = RSWAP_NO_INDEX;
	target->next_trial = get_jiffies_64();
}

/* Returns false if there is no room for it. */
bool rswap_batch_add(struct rswap_batch *batch, struct rswap_batch_entry entry)
{
	unsigned int i;

	for (i = 0; i < batch->count; i++) {
		if (batch->entries[i].target == entry.target &&
		    batch->entries[i].channel == entry.channel)
			return true;
	}
	if (batch->count == RSWAP_BATCH_SIZE)
		return false;
	batch->entries[batch->count++] = entry;
	return true;
}

/* Empties the batch. */
void rswap_batch_commit(struct rswap_targets *targets, struct rswap_batch *batch, bool here)
{
	int cookie = srcu_read_lock(&targets->srcu);
	const struct rswap_batch_entry *entry;

	for (entry = batch->entries; entry < batch->entries + batch->count; entry++) {
		struct rswap_target *target;

		target = srcu_dereference(targets->table[entry->target], &targets->srcu);
		if (target)
			target->ops->commit(target, entry->channel, here);
	}
	batch->count = 0;
	srcu_read_unlock(&targets->srcu, cookie);
}

/*
 * Returns false unless @target has taken @part. That is started with @batch, or at
 * once if that is NULL or full. Not in hardirq.
 */
bool rswap_target_queue(struct rswap_target *target, struct rswap_part *part,
			struct rswap_batch *batch)
{
	int channel = target->ops->queue(target, part);
	struct rswap_batch_entry entry = { target->index, channel };

	if (channel < 0)
		return false;
	if (target->ops->commit && !(batch && rswap_batch_add(batch, entry)))
		target->ops->commit(target, channel, false);
	return true;
}

/* Called by a target whose @state or @slow has changed. Not in hardirq. */
void rswap_target_changed(struct rswap_target *target)
{
	static const char *const names[] = {
		[RSWAP_TARGET_UP] = "up",
		[RSWAP_TARGET_READ_ONLY] = "read-only",
		[RSWAP_TARGET_DOWN] = "down",
	};

	trace_rswap_target_state(target->base, target->index, names[READ_ONCE(target->state)],
				 rswap_target_slow(target));
	rswap_wake_all(target->base);
	rswap_changed(target->base);
}

/* For how many jiffies a server that is down has been silent at @now; 0 if it is up. */
u64 rswap_target_absence(const struct rswap_target *target, u64 now)
{
	/* Pairs with the release of that state. */
	if (smp_load_acquire(&target->state) != RSWAP_TARGET_DOWN)
		return 0;
	return now - min(now, READ_ONCE(target->absent_since));
}

void rswap_target_put_off_trial(struct rswap_target *target)
{
	u32 gap_us = min_t(u32, RSWAP_TRIAL_SHARE * rswap_target_read_us(target),
			   RSWAP_MAX_TRIAL_GAP_US);

	WRITE_ONCE(target->next_trial, get_jiffies_64() + usecs_to_jiffies(gap_us));
}

/* Whether a target that does not keep up gets this read all the same, to be timed. Any context. */
bool rswap_target_take_trial(struct rswap_target *target)
{
	if (time_is_after_jiffies64(READ_ONCE(target->next_trial)))
		return false;
	rswap_target_put_off_trial(target);
	return true;
}
