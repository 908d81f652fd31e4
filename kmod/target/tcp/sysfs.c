// SPDX-License-Identifier: GPL-2.0
/*
 * /sys/block/rswapN/servers/N, but for "role", which pool/ adds.
 */
#include <linux/sysfs.h>

#include "link.h"

/* A link that is drained is closed for a moment before it goes, and is in no trouble. */
static const char *rswap_link_state(const struct rswap_link *link)
{
	return rswap_link_down(link) || rswap_closed(link->target.base) ? "down" : "up";
}

static ssize_t rswap_link_reason_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	char text[RSWAP_TROUBLE_LEN];

	rswap_link_trouble(container_of(kobj, struct rswap_target, kobj), text);
	return sysfs_emit(buf, "%s\n", text);
}

static struct kobj_attribute rswap_link_attr_reason =
	__ATTR(reason, 0444, rswap_link_reason_show, NULL);

static unsigned int rswap_link_lanes_up(struct rswap_link *link)
{
	struct rswap_lane *lane;
	unsigned int up = 0;

	rswap_for_each_lane(lane, link)
		up += READ_ONCE(lane->up);
	return up;
}

static unsigned long rswap_link_read_pages(struct rswap_link *link)
{
	struct rswap_lane *lane;
	unsigned long pages = 0;

	rswap_for_each_lane(lane, link)
		pages += READ_ONCE(lane->read_pages);
	return pages;
}

#define RSWAP_LINK_ATTR(_name, _format, _value)						\
static ssize_t rswap_link_##_name##_show(struct kobject *kobj,				\
					 struct kobj_attribute *attr, char *buf)	\
{											\
	struct rswap_link *link = container_of(kobj, struct rswap_link, target.kobj);	\
											\
	return sysfs_emit(buf, _format "\n", _value);					\
}											\
static struct kobj_attribute rswap_link_attr_##_name =					\
	__ATTR(_name, 0444, rswap_link_##_name##_show, NULL)

RSWAP_LINK_ATTR(address, "%s", link->target.name);
RSWAP_LINK_ATTR(state, "%s", rswap_link_state(link));
RSWAP_LINK_ATTR(reserved_pages, "%llu", READ_ONCE(link->target.pages));
RSWAP_LINK_ATTR(late_reads, "%ld", atomic_long_read(&link->late_reads));
RSWAP_LINK_ATTR(slow, "%d", rswap_target_slow(&link->target));
RSWAP_LINK_ATTR(read_pages, "%lu", rswap_link_read_pages(link));
RSWAP_LINK_ATTR(read_mean_us, "%u", rswap_target_read_us(&link->target));
RSWAP_LINK_ATTR(write_mean_us, "%u", READ_ONCE(link->target.mean_us[RSWAP_WRITES]));
RSWAP_LINK_ATTR(authenticated, "%d", !!link->tcp->mac);
RSWAP_LINK_ATTR(connections, "%u", link->nr_lanes);
RSWAP_LINK_ATTR(connections_up, "%u", rswap_link_lanes_up(link));
RSWAP_LINK_ATTR(reconnects, "%ld", atomic_long_read(&link->reconnects));
RSWAP_LINK_ATTR(restarts, "%ld", atomic_long_read(&link->restarts));
RSWAP_LINK_ATTR(protocol_errors, "%ld", atomic_long_read(&link->protocol_errors));

static struct attribute *rswap_link_attrs[] = {
	&rswap_link_attr_address.attr,
	&rswap_link_attr_state.attr,
	&rswap_link_attr_reason.attr,
	&rswap_link_attr_reserved_pages.attr,
	&rswap_link_attr_late_reads.attr,
	&rswap_link_attr_slow.attr,
	&rswap_link_attr_read_pages.attr,
	&rswap_link_attr_read_mean_us.attr,
	&rswap_link_attr_write_mean_us.attr,
	&rswap_link_attr_authenticated.attr,
	&rswap_link_attr_connections.attr,
	&rswap_link_attr_connections_up.attr,
	&rswap_link_attr_reconnects.attr,
	&rswap_link_attr_restarts.attr,
	&rswap_link_attr_protocol_errors.attr,
	NULL
};

static const struct attribute_group rswap_link_group = { .attrs = rswap_link_attrs };

const struct attribute_group *rswap_link_groups[] = { &rswap_link_group, NULL };
