// SPDX-License-Identifier: GPL-2.0
/*
 * A server as a target: which lane a part takes, and what a device's links share.
 */
#include <crypto/hash.h>
#include <linux/nsproxy.h>
#include <linux/utsname.h>

#include "link.h"
#include "tcp.h"
#include "zerocopy.h"

#define RSWAP_DEFAULT_STREAMS	2U

static_assert(sizeof_field(struct rswap_ioc_attach, owner) == RSWAP_OWNER_LEN);

/* @page is the server's number, here and below. */
static struct rswap_lane *rswap_tcp_read_lane(struct rswap_link *link, u32 page)
{
	return &link->lanes[1 + (page >> RSWAP_STRIPE_SHIFT) % link->tcp->streams];
}

/*
 * All writes and frees of a stripe take one lane. That alone keeps them in order,
 * and the server's fence does so across a redial.
 */
static struct rswap_lane *rswap_tcp_write_lane(struct rswap_link *link, u32 page)
{
	return rswap_tcp_read_lane(link, page) + link->tcp->streams;
}

static struct rswap_lane *rswap_tcp_lane(struct rswap_link *link, const struct rswap_part *part)
{
	/* Spans share a lane: a try that got no answer is fenced off before the next gets one. */
	if (part->op != RSWAP_OP_READ)
		return rswap_tcp_write_lane(link, part->pages ? part->first : 0);
	if (part->kind == RSWAP_READ_BULK)
		return rswap_tcp_read_lane(link, part->first);
	return rswap_link_group_lane(link, rswap_group_here(&link->tcp->groups),
				     part->kind == RSWAP_READ_AHEAD);
}

static int rswap_tcp_queue(struct rswap_target *target, struct rswap_part *part)
{
	struct rswap_link *link = rswap_link_of(target);
	struct rswap_lane *lane = rswap_tcp_lane(link, part);
	u64 backups = part->op == RSWAP_OP_READ ? part->others : 0;
	unsigned long now = jiffies;

	if (!rswap_lane_queue(lane, part))
		return -ENOTCONN;
	if (lane->kind == RSWAP_LANE_FAULT && READ_ONCE(link->last_fault) != now)
		WRITE_ONCE(link->last_fault, now);
	if (backups)
		rswap_slow_watch_reads(link, backups);
	return lane->index;
}

static void rswap_tcp_commit(struct rswap_target *target, unsigned int channel, bool here)
{
	rswap_send_kick(&rswap_link_of(target)->lanes[channel], here);
}

static enum rswap_channel_state rswap_tcp_write_channel(struct rswap_target *target, u32 page)
{
	const struct rswap_lane *lane = rswap_tcp_write_lane(rswap_link_of(target), page);

	if (!READ_ONCE(lane->up))
		return RSWAP_CHANNEL_BROKEN;
	return rswap_lane_stuck(lane) ? RSWAP_CHANNEL_STUCK : RSWAP_CHANNEL_OPEN;
}

static bool rswap_tcp_connected(struct rswap_target *target)
{
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, rswap_link_of(target)) {
		if (!READ_ONCE(lane->up))
			return false;
	}
	return true;
}

static const struct rswap_target_ops rswap_tcp_ops = {
	.queue = rswap_tcp_queue,
	.commit = rswap_tcp_commit,
	.trouble = rswap_link_trouble,
	.destroy = rswap_link_destroy,
	.write_channel = rswap_tcp_write_channel,
	.connected = rswap_tcp_connected,
	.downtime = rswap_link_downtime,
	.call = rswap_link_call,
	.result = rswap_link_result,
	.start = rswap_link_start,
	.abort = rswap_link_abort,
	.close = rswap_link_close,
};

/* Two addresses that are the same come out the same, byte for byte. */
static int rswap_sockaddr_set(union rswap_sockaddr *to, const struct rswap_address *address)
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

int rswap_tcp_check_address(const struct rswap_address *address)
{
	union rswap_sockaddr sockaddr;

	return rswap_sockaddr_set(&sockaddr, address);
}

bool rswap_tcp_has_address(struct rswap_target *target, const struct rswap_address *address)
{
	union rswap_sockaddr sockaddr;

	return target->ops == &rswap_tcp_ops && !rswap_sockaddr_set(&sockaddr, address) &&
	       !memcmp(&rswap_link_of(target)->address, &sockaddr, sizeof(sockaddr));
}

/* Dials nothing yet. */
struct rswap_target *rswap_tcp_create_target(struct rswap_tcp *tcp,
					     const struct rswap_address *address)
{
	union rswap_sockaddr sockaddr;
	struct rswap_link *link;
	int err = rswap_sockaddr_set(&sockaddr, address);

	if (err)
		return ERR_PTR(err);
	link = rswap_link_create(tcp, &rswap_tcp_ops, &sockaddr);
	return link ? &link->target : ERR_PTR(-ENOMEM);
}

static int rswap_tcp_set_key(struct rswap_tcp *tcp, const u8 *key)
{
	struct crypto_shash *mac = crypto_alloc_shash("hmac(sha256)", 0, 0);

	if (IS_ERR(mac))
		return PTR_ERR(mac);
	tcp->mac = mac;
	return crypto_shash_setkey(mac, key, RSWAP_KEY_LEN);
}

/* Its links dial from the caller's network namespace, and will be listed in @targets. */
struct rswap_tcp *rswap_tcp_create(struct rswap_base *base, struct rswap_targets *targets,
				   const struct rswap_ioc_attach *arg)
{
	struct rswap_tcp *tcp = kzalloc(sizeof(*tcp), GFP_KERNEL);
	int err;

	if (!tcp)
		return ERR_PTR(-ENOMEM);

	tcp->base = base;
	tcp->targets = targets;
	tcp->redundant = arg->copies > 1 || arg->flags & RSWAP_ATTACH_SPILL;
	tcp->net = get_net(current->nsproxy->net_ns);
	memcpy(tcp->owner, arg->owner, sizeof(tcp->owner));
	snprintf(tcp->client_name, sizeof(tcp->client_name), "%s:rswap%u", utsname()->nodename,
		 base->index);

	tcp->follow_wq = alloc_workqueue("%s-follow", RSWAP_WQ_AT_ONCE, 0, base->name);
	err = tcp->follow_wq ? rswap_groups_init(&tcp->groups) : -ENOMEM;
	tcp->streams = arg->streams ?: max(min(RSWAP_DEFAULT_STREAMS, num_online_cpus()),
					   tcp->groups.count / 2);
	if (!err && arg->flags & RSWAP_ATTACH_KEYED)
		err = rswap_tcp_set_key(tcp, arg->key);
	if (!err)
		return tcp;

	rswap_tcp_destroy(tcp);
	return ERR_PTR(err);
}

/* It has no link left. */
void rswap_tcp_destroy(struct rswap_tcp *tcp)
{
	if (tcp->follow_wq)
		destroy_workqueue(tcp->follow_wq);
	rswap_groups_destroy(&tcp->groups);
	crypto_free_shash(tcp->mac);
	put_net(tcp->net);
	kfree(tcp);
}

/* At the module's end. */
void rswap_tcp_exit(void)
{
	rswap_zerocopy_exit();
}
