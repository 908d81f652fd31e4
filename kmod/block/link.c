// SPDX-License-Identifier: GPL-2.0
/*
 * The life of a link, from the first dial to the release of its session.
 */
#include <crypto/hash.h>
#include <linux/nsproxy.h>
#include <linux/random.h>
#include <linux/slab.h>
#include <linux/utsname.h>
#include <net/net_namespace.h>

#include "device.h"
#include "link.h"

static_assert(1 + 2 * RSWAP_MAX_STREAMS <= RSWAP_MAX_LANES);

static void rswap_link_free(struct kobject *kobj)
{
	kvfree(container_of(kobj, struct rswap_link, kobj));
}

static const struct kobj_type rswap_link_type = {
	.release = rswap_link_free,
	.sysfs_ops = &kobj_sysfs_ops,
	.default_groups = rswap_link_groups,
};

static int rswap_link_set_address(struct rswap_link *link, const struct rswap_address *address)
{
	if (!address->port)
		return -EINVAL;

	switch (address->family) {
	case AF_INET:
		link->address.in.sin_port = htons(address->port);
		memcpy(&link->address.in.sin_addr, address->bytes, sizeof(struct in_addr));
		break;
	case AF_INET6:
		link->address.in6.sin6_port = htons(address->port);
		link->address.in6.sin6_scope_id = address->scope_id;
		memcpy(&link->address.in6.sin6_addr, address->bytes, sizeof(struct in6_addr));
		break;
	default:
		return -EAFNOSUPPORT;
	}
	link->address.sa.sa_family = address->family;
	return 0;
}

static int rswap_link_set_key(struct rswap_link *link, const u8 *key)
{
	struct crypto_shash *mac;

	if (!key)
		return 0;

	mac = crypto_alloc_shash("hmac(sha256)", 0, 0);
	if (IS_ERR(mac))
		return PTR_ERR(mac);
	link->mac = mac;
	return crypto_shash_setkey(mac, key, RSWAP_KEY_LEN);
}

static int rswap_link_add_lanes(struct rswap_link *link)
{
	int err = 0;

	while (!err && link->nr_lanes < 1 + 2 * link->streams) {
		unsigned int index = link->nr_lanes++;
		enum rswap_lane_kind kind = RSWAP_LANE_FAULT;

		if (index)
			kind = index <= link->streams ? RSWAP_LANE_READ : RSWAP_LANE_WRITE;
		err = rswap_lane_init(&link->lanes[index], link, index, kind);
	}
	return err;
}

static void rswap_link_connect_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, connect_work);
	struct rswap_dial_result result = {};
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		result.err = rswap_socket_create(lane);
		if (!result.err)
			result = rswap_dial_lane(lane);
		if (result.err)
			break;
	}
	link->connect_result = result;
	complete(&link->connected);
}

/* The link dials from the caller's network namespace, and keeps that alive. */
struct rswap_link *rswap_link_create(struct rswap_device *dev,
				     const struct rswap_link_config *config)
{
	struct rswap_link *link;
	int err;

	link = kvzalloc(struct_size(link, lanes, 1 + 2 * config->streams), GFP_KERNEL);
	if (!link)
		return ERR_PTR(-ENOMEM);

	kobject_init(&link->kobj, &rswap_link_type);
	link->dev = dev;
	link->net = get_net(current->nsproxy->net_ns);
	link->pages = config->pages;
	link->streams = config->streams;
	snprintf(link->client_name, sizeof(link->client_name), "%s:rswap%u",
		 utsname()->nodename, dev->index);
	INIT_WORK(&link->connect_work, rswap_link_connect_work);
	init_completion(&link->connected);
	init_waitqueue_head(&link->dial_wait);
	rswap_recover_init(link);

	link->dial_wq = alloc_ordered_workqueue("%s-dial", WQ_MEM_RECLAIM, dev->name);
	err = link->dial_wq ? 0 : -ENOMEM;
	if (!err)
		err = rswap_link_set_address(link, config->address);
	if (!err)
		err = rswap_link_set_key(link, config->key);
	if (!err)
		err = rswap_link_add_lanes(link);
	if (!err && wait_for_random_bytes())
		err = -EINTR;
	if (err) {
		rswap_link_destroy(link);
		return ERR_PTR(err);
	}

	get_random_bytes(link->session, sizeof(link->session));
	return link;
}

/* Dials each lane once. Whatever the result, rswap_link_close() must follow. */
int rswap_link_connect(struct rswap_link *link, u32 *failure, u64 *detail)
{
	queue_work(link->dial_wq, &link->connect_work);
	if (wait_for_completion_interruptible(&link->connected))
		return -EINTR;

	*failure = link->connect_result.failure;
	*detail = link->connect_result.detail;
	return link->connect_result.err;
}

/* From here on the link looks after itself. */
void rswap_link_start(struct rswap_link *link)
{
	/* Pairs with rswap_redial_work(), which may need the device's page table. */
	smp_store_release(&link->started, true);
	queue_delayed_work(link->dial_wq, &link->redial_work, 0);
	queue_delayed_work(link->dev->io_wq, &link->watchdog_work, 0);
}

/* On a connection of its own, so that the server sees no lane break first. */
static bool rswap_link_release(struct rswap_link *link)
{
	struct rswap_lane *lane = kzalloc(sizeof(*lane), GFP_NOIO);
	int err;

	if (!lane)
		return false;

	lane->link = link;
	err = rswap_socket_create(lane);
	if (!err)
		err = rswap_dial(lane, RSWAP_INTENT_RELEASE).err;
	rswap_socket_destroy(lane);
	kfree(lane);
	return !err || err == -ESTALE;
}

/*
 * Fails all requests, present and future, and gives the reservation back.
 * Returns false if the server may still hold it. Later calls do nothing.
 */
bool rswap_link_close(struct rswap_link *link)
{
	struct rswap_lane *lane;
	bool released;

	if (link->closed)
		return true;

	WRITE_ONCE(link->closed, true);
	rswap_dial_wake(link);
	cancel_work_sync(&link->connect_work);
	cancel_delayed_work_sync(&link->redial_work);
	cancel_delayed_work_sync(&link->watchdog_work);

	rswap_for_each_lane(lane, link)
		rswap_lane_stop(lane);

	released = !link->session_asked || rswap_link_release(link);

	rswap_for_each_lane(lane, link) {
		if (lane->sock)
			rswap_socket_disconnect(lane);
	}
	return released;
}

/* The link is closed or was never connected, and nobody submits to it. */
void rswap_link_destroy(struct rswap_link *link)
{
	struct rswap_lane *lane;

	/* A lane may have broken while the link closed. */
	cancel_delayed_work_sync(&link->redial_work);
	if (link->dial_wq)
		destroy_workqueue(link->dial_wq);

	rswap_for_each_lane(lane, link)
		rswap_lane_destroy(lane);
	crypto_free_shash(link->mac);
	put_net(link->net);
	kobject_put(&link->kobj);
}
