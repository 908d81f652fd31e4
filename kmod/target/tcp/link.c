// SPDX-License-Identifier: GPL-2.0
/*
 * The life of a link, from the first dial to the release of its session.
 * struct rswap_target_ops says what each of these calls is for.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <net/sock.h>

#include "link.h"

static_assert(2 * (RSWAP_MAX_GROUPS + RSWAP_MAX_STREAMS) <= RSWAP_MAX_LANES);

static void rswap_link_free(struct kobject *kobj)
{
	kvfree(container_of(kobj, struct rswap_link, target.kobj));
}

static const struct kobj_type rswap_link_type = {
	.release = rswap_link_free,
	.sysfs_ops = &kobj_sysfs_ops,
	.default_groups = rswap_link_groups,
};

static struct rswap_result rswap_link_connect(struct rswap_link *link)
{
	struct rswap_result result = {};
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		result.err = rswap_send_reserve(lane) ?: rswap_socket_create(lane);
		if (!result.err)
			result = rswap_dial_lane(lane);
		if (result.err)
			break;
	}
	return result;
}

/* On a connection of its own, so that a server sees no lane break before a RELEASE. */
static struct rswap_result rswap_link_ask(struct rswap_link *link)
{
	struct rswap_result result = {};

	if (!link->control.sock)
		result.err = rswap_socket_create(&link->control);
	if (result.err)
		return result;

	result = rswap_dial(&link->control, link->call_intent, link->call_pages);
	rswap_socket_disconnect(&link->control);

	/* Here, so that a session that is made anew after this has the size too. */
	if (!result.err && link->call_intent == RSWAP_INTENT_RESIZE) {
		WRITE_ONCE(link->target.pages, link->call_pages);
		WRITE_ONCE(link->target.granted, link->call_pages);
	}
	return result;
}

static void rswap_link_call_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, call_work);
	unsigned int noio = memalloc_noio_save();

	if (link->call_intent == RSWAP_INTENT_CREATE)
		link->call_result = rswap_link_connect(link);
	else if (link->call_intent == RSWAP_INTENT_RELEASE && !link->session_asked)
		link->call_result = (struct rswap_result){};
	else
		link->call_result = rswap_link_ask(link);
	memalloc_noio_restore(noio);
	complete_all(&link->call_done);
}

void rswap_link_call(struct rswap_target *target, enum rswap_intent intent, u64 pages)
{
	struct rswap_link *link = rswap_link_of(target);

	flush_work(&link->call_work);
	reinit_completion(&link->call_done);
	link->call_intent = intent;
	link->call_pages = pages;
	if (intent == RSWAP_INTENT_CREATE)
		link->target.pages = pages;
	queue_work(link->dial_wq, &link->call_work);
}

struct rswap_result rswap_link_result(struct rswap_target *target, bool interruptible)
{
	struct rswap_link *link = rswap_link_of(target);

	if (!interruptible)
		wait_for_completion(&link->call_done);
	else if (wait_for_completion_interruptible(&link->call_done))
		return (struct rswap_result){ -EINTR };
	return link->call_result;
}

static void rswap_link_init_lane(struct rswap_link *link, struct rswap_lane *lane,
				 enum rswap_lane_kind kind, int node)
{
	rswap_lane_init(lane, link, kind == RSWAP_LANE_CONTROL ? 0 : lane - link->lanes, kind);
	lane->node = node;
	rswap_send_init(lane);
	rswap_receive_init(lane);
}

static void rswap_link_init_lanes(struct rswap_link *link)
{
	const struct rswap_tcp *tcp = link->tcp;
	unsigned int i;

	rswap_link_init_lane(link, &link->control, RSWAP_LANE_CONTROL, NUMA_NO_NODE);
	for (i = 1; i <= 2 * tcp->streams; i++)
		rswap_link_init_lane(link, &link->lanes[i],
				     i <= tcp->streams ? RSWAP_LANE_READ : RSWAP_LANE_WRITE,
				     NUMA_NO_NODE);
	for (i = 0; i < tcp->groups.count; i++) {
		rswap_link_init_lane(link, rswap_link_group_lane(link, i, false), RSWAP_LANE_FAULT,
				     tcp->groups.nodes[i]);
		rswap_link_init_lane(link, rswap_link_group_lane(link, i, true), RSWAP_LANE_AHEAD,
				     tcp->groups.nodes[i]);
	}
}

/* Returns NULL for want of memory. */
struct rswap_link *rswap_link_create(struct rswap_tcp *tcp, const struct rswap_target_ops *ops,
				     const union rswap_sockaddr *address)
{
	const unsigned int nr_lanes = 2 * (tcp->groups.count + tcp->streams);
	struct rswap_link *link;

	link = kvzalloc(struct_size(link, lanes, nr_lanes), GFP_KERNEL);
	if (!link)
		return NULL;

	rswap_target_init(&link->target, ops, tcp->base);
	rswap_compat_kobject_init(&link->target.kobj, &rswap_link_type);
	snprintf(link->target.name, sizeof(link->target.name), "%pISpc", address);
	link->tcp = tcp;
	memcpy(&link->address, address, sizeof(*address));
	get_random_bytes(link->session, sizeof(link->session));
	INIT_WORK(&link->call_work, rswap_link_call_work);
	init_completion(&link->call_done);
	init_waitqueue_head(&link->dial_wait);
	rswap_watchdog_init(link);
	rswap_recover_init(link);
	rswap_slow_init(link);

	link->nr_lanes = nr_lanes;
	rswap_link_init_lanes(link);

	link->dial_wq = alloc_ordered_workqueue("%s-dial", WQ_MEM_RECLAIM, tcp->base->name);
	if (link->dial_wq)
		return link;
	kobject_put(&link->target.kobj);
	return NULL;
}

void rswap_link_start(struct rswap_target *target)
{
	struct rswap_link *link = rswap_link_of(target);

	/* Pairs with rswap_redial_work(), which may need the device's tables. */
	smp_store_release(&link->started, true);
	queue_delayed_work(link->dial_wq, &link->redial_work, 0);
	queue_delayed_work(target->base->wq, &link->watchdog_work, 0);
}

void rswap_link_abort(struct rswap_target *target)
{
	rswap_dial_wake(rswap_link_of(target));
	rswap_lanes_break(rswap_link_of(target), -ESHUTDOWN);
}

void rswap_link_close(struct rswap_target *target)
{
	struct rswap_link *link = rswap_link_of(target);
	struct rswap_lane *lane;

	if (target->closed)
		return;

	WRITE_ONCE(target->closed, true);
	rswap_dial_wake(link);
	cancel_work_sync(&link->call_work);
	cancel_delayed_work_sync(&link->redial_work);
	cancel_delayed_work_sync(&link->watchdog_work);

	rswap_lanes_break(link, -ESHUTDOWN);
	rswap_for_each_lane(lane, link) {
		if (lane->sock)
			rswap_lane_flush(lane);
	}
	rswap_link_call(target, RSWAP_INTENT_RELEASE, 0);
}

/* The lane is down for good and has been flushed, and nobody is left to kick it. */
static void rswap_link_destroy_lane(struct rswap_lane *lane)
{
	cancel_work_sync(&lane->flush_work);
	cancel_work_sync(&lane->receive_work);
	cancel_delayed_work_sync(&lane->resume_work);
	cancel_work_sync(&lane->follow_work);
	cancel_work_sync(&lane->send_work);
	rswap_socket_destroy(lane);
	kfree_sensitive(lane->tx.copy);
}

void rswap_link_destroy(struct rswap_target *target)
{
	struct rswap_link *link = rswap_link_of(target);
	struct rswap_lane *lane;

	rswap_link_close(target);
	flush_work(&link->call_work);
	cancel_delayed_work_sync(&link->late_work);

	rswap_link_destroy_lane(&link->control);
	rswap_for_each_lane(lane, link)
		rswap_link_destroy_lane(lane);

	/* A lane may have broken while the link closed. */
	cancel_delayed_work_sync(&link->redial_work);
	destroy_workqueue(link->dial_wq);
	kobject_put(&target->kobj);
}
