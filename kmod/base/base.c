// SPDX-License-Identifier: GPL-2.0
/*
 * Waiting for a change. A waiter does not say for which: all are woken by any,
 * look again, and park again. That happens only in trouble, or for a locked page.
 */
#include "base.h"

#define RSWAP_EXPIRY_TICK	(HZ / 4)

static void rswap_unpark(struct rswap_base *base, struct rswap_waiter *waiter)
{
	lockdep_assert_held(&base->parked_lock);
	list_del_init(&waiter->node);
	queue_work(base->wq, &waiter->work);
}

static void rswap_count_waking(struct rswap_base *base)
{
	/* Pairs with rswap_wakings(): who sees this also sees the change that caused it. */
	smp_store_release(&base->wakings, base->wakings + 1);
}

/* Call it after any change that an I/O may be waiting for. Not in hardirq. */
void rswap_wake_all(struct rswap_base *base)
{
	struct rswap_waiter *waiter, *next;

	spin_lock_bh(&base->parked_lock);
	rswap_count_waking(base);
	list_for_each_entry_safe(waiter, next, &base->parked, node)
		rswap_unpark(base, waiter);
	spin_unlock_bh(&base->parked_lock);
	wake_up_all(&base->room_wait);
}

/* Also if @waiter is only about to park. */
void rswap_wake(struct rswap_base *base, struct rswap_waiter *waiter)
{
	spin_lock(&base->parked_lock);
	rswap_count_waking(base);
	if (!list_empty(&waiter->node))
		rswap_unpark(base, waiter);
	spin_unlock(&base->parked_lock);
}

/* It is woken at once if there has been a wake-up since rswap_wakings() gave @wakings. */
void rswap_park(struct rswap_base *base, struct rswap_waiter *waiter, unsigned long deadline,
		unsigned int wakings)
{
	spin_lock(&base->parked_lock);
	waiter->deadline = deadline;
	list_add_tail(&waiter->node, &base->parked);
	if (deadline)
		queue_delayed_work(base->wq, &base->expiry_work, RSWAP_EXPIRY_TICK);
	if (base->wakings != wakings)
		rswap_unpark(base, waiter);
	spin_unlock(&base->parked_lock);
}

static void rswap_expiry_work(struct work_struct *work)
{
	struct rswap_base *base = container_of(work, struct rswap_base, expiry_work.work);
	struct rswap_waiter *waiter, *next;
	bool more = false;

	spin_lock_bh(&base->parked_lock);
	list_for_each_entry_safe(waiter, next, &base->parked, node) {
		if (rswap_expired(base, waiter->deadline))
			rswap_unpark(base, waiter);
		else
			more |= waiter->deadline;
	}
	if (more)
		queue_delayed_work(base->wq, &base->expiry_work, RSWAP_EXPIRY_TICK);
	spin_unlock_bh(&base->parked_lock);
}

/* @base is all zeros. After a failure, too, the caller calls rswap_base_destroy(). */
int rswap_base_init(struct rswap_base *base, unsigned int index, unsigned int timeout_ms)
{
	snprintf(base->name, sizeof(base->name), "rswap%u", index);
	base->index = index;
	base->timeout_ms = timeout_ms;
	init_waitqueue_head(&base->room_wait);
	spin_lock_init(&base->parked_lock);
	INIT_LIST_HEAD(&base->parked);
	INIT_DELAYED_WORK(&base->expiry_work, rswap_expiry_work);

	base->stats = alloc_percpu(struct rswap_stats);
	base->wq = alloc_workqueue("%s-io", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND, 0,
				   base->name);
	return base->stats && base->wq ? 0 : -ENOMEM;
}

/* The other layers are gone. */
void rswap_base_destroy(struct rswap_base *base)
{
	cancel_delayed_work_sync(&base->expiry_work);
	if (base->wq)
		destroy_workqueue(base->wq);
	free_percpu(base->stats);
}
