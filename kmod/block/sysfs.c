// SPDX-License-Identifier: GPL-2.0
/*
 * /sys/block/rswapN/rswap and /sys/block/rswapN/servers.
 */
#include <linux/sysfs.h>

#include "device.h"
#include "link.h"

static struct rswap_device *rswap_of(struct device *device)
{
	return dev_to_disk(device)->private_data;
}

/* Returns the state, and puts the reason for it in @buf. */
static const char *rswap_state(struct rswap_device *dev, char *buf)
{
	long lost = atomic_long_read(&dev->pages.lost);
	char trouble[RSWAP_TROUBLE_LEN];

	if (rswap_link_closed(dev->link)) {
		sysfs_emit(buf, "detached by force; all I/O fails until it is closed\n");
		return "stalled";
	}
	if (rswap_link_trouble(dev->link, trouble)) {
		sysfs_emit(buf, "%pISpc %s\n", &dev->link->address, trouble);
		return "stalled";
	}
	if (lost > 0) {
		sysfs_emit(buf, "%pISpc restarted, and %ld pages are lost\n", &dev->link->address,
			   lost);
		return "degraded";
	}
	sysfs_emit(buf, "\n");
	return "ok";
}

static ssize_t state_show(struct device *device, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", rswap_state(rswap_of(device), buf));
}
static DEVICE_ATTR_RO(state);

static ssize_t reason_show(struct device *device, struct device_attribute *attr, char *buf)
{
	rswap_state(rswap_of(device), buf);
	return strlen(buf);
}
static DEVICE_ATTR_RO(reason);

static ssize_t timeout_ms_show(struct device *device, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%llu\n", div_u64(rswap_of(device)->timeout_ns, NSEC_PER_MSEC));
}
static DEVICE_ATTR_RO(timeout_ms);

/* A count of marks trails the marks themselves, so it can dip below zero. */
static ssize_t rswap_emit_count(char *buf, const atomic_long_t *count)
{
	return sysfs_emit(buf, "%ld\n", max(atomic_long_read(count), 0L));
}

static ssize_t used_pages_show(struct device *device, struct device_attribute *attr, char *buf)
{
	return rswap_emit_count(buf, &rswap_of(device)->pages.used);
}
static DEVICE_ATTR_RO(used_pages);

static ssize_t lost_pages_show(struct device *device, struct device_attribute *attr, char *buf)
{
	return rswap_emit_count(buf, &rswap_of(device)->pages.lost);
}
static DEVICE_ATTR_RO(lost_pages);

struct rswap_stat_attribute {
	struct device_attribute attr;
	size_t offset;		/* in struct rswap_stats */
};

static u64 rswap_stat(struct device *device, struct device_attribute *attr, unsigned int index)
{
	size_t offset = container_of(attr, struct rswap_stat_attribute, attr)->offset;

	return rswap_stats_total(rswap_of(device)->stats, offset + index * sizeof(u64));
}

static ssize_t rswap_counter_show(struct device *device, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%llu\n", rswap_stat(device, attr, 0));
}

static ssize_t rswap_histogram_show(struct device *device, struct device_attribute *attr,
				    char *buf)
{
	unsigned int bucket;
	int len = 0;

	for (bucket = 0; bucket < RSWAP_LATENCY_BUCKETS; bucket++) {
		u64 count = rswap_stat(device, attr, bucket);

		if (count)
			len += sysfs_emit_at(buf, len, "%llu %llu\n",
					     rswap_latency_limit_us(bucket), count);
	}
	return len;
}

#define RSWAP_STAT(_name, _show, _member)				\
	static struct rswap_stat_attribute rswap_stat_##_name = {	\
		.attr = __ATTR(_name, 0444, _show, NULL),		\
		.offset = offsetof(struct rswap_stats, _member),	\
	}

RSWAP_STAT(read_pages, rswap_counter_show, read_pages);
RSWAP_STAT(written_pages, rswap_counter_show, written_pages);
RSWAP_STAT(zero_pages, rswap_counter_show, zero_pages);
RSWAP_STAT(freed_pages, rswap_counter_show, freed_pages);
RSWAP_STAT(read_frames, rswap_counter_show, read_frames);
RSWAP_STAT(write_frames, rswap_counter_show, write_frames);
RSWAP_STAT(checksum_errors, rswap_counter_show, checksum_errors);
RSWAP_STAT(io_errors, rswap_counter_show, io_errors);
RSWAP_STAT(read_time_us, rswap_counter_show, read.total_us);
RSWAP_STAT(write_time_us, rswap_counter_show, write.total_us);
RSWAP_STAT(read_latency, rswap_histogram_show, read.buckets);
RSWAP_STAT(write_latency, rswap_histogram_show, write.buckets);

static struct attribute *rswap_disk_attrs[] = {
	&dev_attr_state.attr,
	&dev_attr_reason.attr,
	&dev_attr_timeout_ms.attr,
	&dev_attr_used_pages.attr,
	&dev_attr_lost_pages.attr,
	&rswap_stat_read_pages.attr.attr,
	&rswap_stat_written_pages.attr.attr,
	&rswap_stat_zero_pages.attr.attr,
	&rswap_stat_freed_pages.attr.attr,
	&rswap_stat_read_frames.attr.attr,
	&rswap_stat_write_frames.attr.attr,
	&rswap_stat_checksum_errors.attr.attr,
	&rswap_stat_io_errors.attr.attr,
	&rswap_stat_read_time_us.attr.attr,
	&rswap_stat_write_time_us.attr.attr,
	&rswap_stat_read_latency.attr.attr,
	&rswap_stat_write_latency.attr.attr,
	NULL
};

static const struct attribute_group rswap_disk_group = {
	.name = "rswap",
	.attrs = rswap_disk_attrs,
};

const struct attribute_group *rswap_disk_groups[] = { &rswap_disk_group, NULL };

static const char *rswap_link_state(struct rswap_link *link)
{
	char trouble[RSWAP_TROUBLE_LEN];

	return rswap_link_closed(link) || rswap_link_trouble(link, trouble) ? "down" : "up";
}

static unsigned int rswap_link_lanes_up(struct rswap_link *link)
{
	struct rswap_lane *lane;
	unsigned int up = 0;

	rswap_for_each_lane(lane, link)
		up += READ_ONCE(lane->up);
	return up;
}

#define RSWAP_LINK_ATTR(_name, _format, _value)						\
static ssize_t rswap_link_##_name##_show(struct kobject *kobj,				\
					 struct kobj_attribute *attr, char *buf)	\
{											\
	struct rswap_link *link = container_of(kobj, struct rswap_link, kobj);		\
											\
	return sysfs_emit(buf, _format "\n", _value);					\
}											\
static struct kobj_attribute rswap_link_attr_##_name =					\
	__ATTR(_name, 0444, rswap_link_##_name##_show, NULL)

RSWAP_LINK_ATTR(address, "%pISpc", &link->address);
RSWAP_LINK_ATTR(state, "%s", rswap_link_state(link));
RSWAP_LINK_ATTR(authenticated, "%d", !!link->mac);
RSWAP_LINK_ATTR(connections, "%u", link->nr_lanes);
RSWAP_LINK_ATTR(connections_up, "%u", rswap_link_lanes_up(link));
RSWAP_LINK_ATTR(reconnects, "%ld", atomic_long_read(&link->reconnects));
RSWAP_LINK_ATTR(restarts, "%ld", atomic_long_read(&link->restarts));
RSWAP_LINK_ATTR(protocol_errors, "%ld", atomic_long_read(&link->protocol_errors));

static struct attribute *rswap_link_attrs[] = {
	&rswap_link_attr_address.attr,
	&rswap_link_attr_state.attr,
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

/* After a failure, too, the caller calls rswap_sysfs_remove(). */
int rswap_sysfs_add(struct rswap_device *dev)
{
	dev->servers_kobj = kobject_create_and_add("servers", &disk_to_dev(dev->disk)->kobj);
	if (!dev->servers_kobj)
		return -ENOMEM;
	return kobject_add(&dev->link->kobj, dev->servers_kobj, "0");
}

void rswap_sysfs_remove(struct rswap_device *dev)
{
	if (dev->link->kobj.state_in_sysfs)
		kobject_del(&dev->link->kobj);
	kobject_put(dev->servers_kobj);
}
