// SPDX-License-Identifier: GPL-2.0
/*
 * The life of a link, from the first dial to the release of its session.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <net/sock.h>

#include "link.h"

static_assert(2 + 2 * RSWAP_MAX_STREAMS <= RSWAP_MAX_LANES);

static void rswap_link_free(struct kobject *kobj)
{
	kvfree(container_of(kobj, struct rswap_link, kobj));
}

static const struct kobj_type rswap_link_type = {
	.release = rswap_link_free,
	.sysfs_ops = &kobj_sysfs_ops,
	.default_groups = rswap_link_groups,
};

/* Two addresses that are the same come out the same, byte for byte. */
int rswap_sockaddr_set(union rswap_sockaddr *to, const struct rswap_address *address)
{
	memset(to, 0, sizeof(*to));
	if (!address->port)
		return -EINVAL;

	switch (address->family) {
	case AF_INET:
		to->in.sin_port = htons(address->port);
		memcpy(&to->in.sin_addr, address->bytes, sizeof(struct in_addr));
		break;
	case AF_INET6:
		to->in6.sin6_port = htons(address->port);
		to->in6.sin6_scope_id = address->scope_id;
		memcpy(&to->in6.sin6_addr, address->bytes, sizeof(struct in6_addr));
		break;
	default:
		return -EAFNOSUPPORT;
	}
	to->sa.sa_family = address->family;
	return 0;
}

static struct rswap_dial_result rswap_link_connect(struct rswap_link *link)
{
	struct rswap_dial_result result = {};
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		result.err = rswap_socket_create(lane);
		if (!result.err)
			result = rswap_dial_lane(lane);
		if (result.err)
			break;
	}
	return result;
}

/* On a connection of its own, so that a server sees no lane break before a RELEASE. */
static struct rswap_dial_result rswap_link_ask(struct rswap_link *link)
{
	struct rswap_dial_result result = {};

	if (!link->control.sock)
		result.err = rswap_socket_create(&link->control);
	if (result.err)
		return result;

	result = rswap_dial(&link->control, link->call_intent, link->call_pages);
	rswap_socket_disconnect(&link->control);

	/* Here, so that a session that is made anew after this has the size too. */
	if (!result.err && link->call_intent == RSWAP_INTENT_RESIZE) {
		WRITE_ONCE(link->pages, link->call_pages);
		WRITE_ONCE(link->granted, link->call_pages);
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
		link->call_result = (struct rswap_dial_result){};
	else
		link->call_result = rswap_link_ask(link);
	memalloc_noio_restore(noio);
	complete_all(&link->call_done);
}

/*
 * Starts a handshake, so that many servers can be asked at once. CREATE dials
 * each lane for the first time. One call at a time: the caller has the link to
 * itself, or holds the placement lock.
 */
void rswap_link_call(struct rswap_link *link, enum rswap_intent intent, u64 pages)
{
	flush_work(&link->call_work);
	reinit_completion(&link->call_done);
	link->call_intent = intent;
	link->call_pages = pages;
	if (intent == RSWAP_INTENT_CREATE)
		link->pages = pages;
	queue_work(link->dial_wq, &link->call_work);
}

/* Waits for the latest call. After -EINTR, only rswap_link_close() may follow. */
struct rswap_dial_result rswap_link_result(struct rswap_link *link, bool interruptible)
{
	if (!interruptible)
		wait_for_completion(&link->call_done);
	else if (wait_for_completion_interruptible(&link->call_done))
		return (struct rswap_dial_result){ -EINTR };
	return link->call_result;
}

struct rswap_link *rswap_link_create(struct rswap_device *dev, const struct rswap_address *address)
{
	const unsigned int nr_lanes = 2 + 2 * dev->streams;
	struct rswap_link *link;
	unsigned int index;
	int err;

	link = kvzalloc(struct_size(link, lanes, nr_lanes), GFP_KERNEL);
	if (!link)
		return ERR_PTR(-ENOMEM);

	rswap_compat_kobject_init(&link->kobj, &rswap_link_type);
	link->dev = dev;
	link->shunned_until = get_jiffies_64();
	get_random_bytes(link->session, sizeof(link->session));
	INIT_WORK(&link->call_work, rswap_link_call_work);
	init_completion(&link->call_done);
	init_waitqueue_head(&link->dial_wait);
	rswap_recover_init(link);
	rswap_slow_init(link);

	link->nr_lanes = nr_lanes;
	rswap_lane_init(&link->control, link, 0, RSWAP_LANE_CONTROL);
	rswap_lane_init(&link->lanes[0], link, 0, RSWAP_LANE_FAULT);
	for (index = 1; index < nr_lanes - 1; index++)
		rswap_lane_init(&link->lanes[index], link, index,
				index <= dev->streams ? RSWAP_LANE_READ : RSWAP_LANE_WRITE);
	rswap_lane_init(&link->lanes[index], link, index, RSWAP_LANE_AHEAD);

	err = rswap_sockaddr_set(&link->address, address);
	if (!err) {
		link->dial_wq = alloc_ordered_workqueue("%s-dial", WQ_MEM_RECLAIM, dev->name);
		err = link->dial_wq ? 0 : -ENOMEM;
	}
	if (err) {
		kobject_put(&link->kobj);
		return ERR_PTR(err);
	}
	return link;
}

/* From here on the link looks after itself. */
void rswap_link_start(struct rswap_link *link)
{
	/* Pairs with rswap_redial_work(), which may need the device's tables. */
	smp_store_release(&link->started, true);
	queue_delayed_work(link->dial_wq, &link->redial_work, 0);
	queue_delayed_work(link->dev->io_wq, &link->watchdog_work, 0);
}

/* Breaks every lane. No socket is being made meanwhile. */
void rswap_link_break(struct rswap_link *link, int err)
{
	unsigned int noreclaim = memalloc_noreclaim_save();
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		if (!lane->sock)
			break;
		lock_sock(lane->sock->sk);
		rswap_lane_break(lane, err);
		release_sock(lane->sock->sk);
	}
	memalloc_noreclaim_restore(noreclaim);
}

/*
 * Gives all parts back, takes no more, and starts the call that releases the
 * session. Later calls do nothing.
 */
void rswap_link_close(struct rswap_link *link)
{
	struct rswap_lane *lane;

	if (link->closed)
		return;

	WRITE_ONCE(link->closed, true);
	rswap_dial_wake(link);
	cancel_work_sync(&link->call_work);
	cancel_delayed_work_sync(&link->redial_work);
	cancel_delayed_work_sync(&link->watchdog_work);

	rswap_link_break(link, -ESHUTDOWN);
	rswap_for_each_lane(lane, link) {
		if (lane->sock)
			rswap_lane_flush(lane);
	}
	rswap_link_call(link, RSWAP_INTENT_RELEASE, 0);
}

/* Nobody else can find the link any more. */
void rswap_link_destroy(struct rswap_link *link)
{
	struct rswap_lane *lane;

	rswap_link_close(link);
	flush_work(&link->call_work);
	cancel_delayed_work_sync(&link->late_work);

	rswap_lane_destroy(&link->control);
	rswap_for_each_lane(lane, link)
		rswap_lane_destroy(lane);

	/* A lane may have broken while the link closed. */
	cancel_delayed_work_sync(&link->redial_work);
	destroy_workqueue(link->dial_wq);
	kobject_put(&link->kobj);
}
