// SPDX-License-Identifier: GPL-2.0
/*
 * /sys/block/rswapN/rswap and /sys/block/rswapN/servers.
 */
#include <linux/sysfs.h>

#include "target/tcp/link.h"
#include "target/spill.h"

static struct rswap_device *rswap_of(struct device *device)
{
	return dev_to_disk(device)->private_data;
}

static ssize_t state_show(struct device *device, struct device_attribute *attr, char *buf)
{
	struct rswap_condition condition;

	rswap_health_read(rswap_of(device), &condition);
	return sysfs_emit(buf, "%s\n", rswap_state_names[condition.state]);
}
static DEVICE_ATTR_RO(state);

static ssize_t reason_show(struct device *device, struct device_attribute *attr, char *buf)
{
	struct rswap_condition condition;

	rswap_health_read(rswap_of(device), &condition);
	return sysfs_emit(buf, "%s\n", condition.reason);
}
static DEVICE_ATTR_RO(reason);

static ssize_t spill_show(struct device *device, struct device_attribute *attr, char *buf)
{
	const struct rswap_spill *spill = rswap_of(device)->spill;

	return spill ? sysfs_emit(buf, "%pg\n", spill->bdev) : sysfs_emit(buf, "\n");
}
static DEVICE_ATTR_RO(spill);

static const char *rswap_spill_state(const struct rswap_spill *spill)
{
	return !spill ? "" : rswap_spill_reachable(spill) ? "up" : "down";
}

/* A count of csums trails the csums themselves, so it can dip below zero. */
static long rswap_page_count(const atomic_long_t *count)
{
	return max(atomic_long_read(count), 0L);
}

#define RSWAP_DEVICE_ATTR(_name, _format, _value)					\
static ssize_t _name##_show(struct device *device, struct device_attribute *attr, char *buf) \
{											\
	struct rswap_device *dev = rswap_of(device);					\
											\
	return sysfs_emit(buf, _format "\n", _value);					\
}											\
static DEVICE_ATTR_RO(_name)

RSWAP_DEVICE_ATTR(timeout_ms, "%u", dev->timeout_ms);
RSWAP_DEVICE_ATTR(copies, "%u", dev->copies);
RSWAP_DEVICE_ATTR(encrypted, "%d", !!dev->crypt);
RSWAP_DEVICE_ATTR(spill_state, "%s", rswap_spill_state(dev->spill));
RSWAP_DEVICE_ATTR(spill_lag_pages, "%d", dev->spill ? atomic_read(&dev->spill->lag) : 0);
RSWAP_DEVICE_ATTR(used_pages, "%ld", rswap_page_count(&dev->pages.used));
RSWAP_DEVICE_ATTR(lost_pages, "%ld", rswap_page_count(&dev->pages.lost));
RSWAP_DEVICE_ATTR(repair_done_pages, "%lu", READ_ONCE(dev->repair_done));
RSWAP_DEVICE_ATTR(repair_left_pages, "%lu", READ_ONCE(dev->repair_left));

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
RSWAP_STAT(repaired_pages, rswap_counter_show, repaired_pages);
RSWAP_STAT(prefetched_pages, rswap_counter_show, prefetched_pages);
RSWAP_STAT(prefetch_hits, rswap_counter_show, prefetch_hits);
RSWAP_STAT(checksum_errors, rswap_counter_show, checksum_errors);
RSWAP_STAT(io_errors, rswap_counter_show, io_errors);
RSWAP_STAT(refused_pages, rswap_counter_show, refused_pages);
RSWAP_STAT(read_time_us, rswap_counter_show, read.total_us);
RSWAP_STAT(write_time_us, rswap_counter_show, write.total_us);
RSWAP_STAT(read_latency, rswap_histogram_show, read.buckets);
RSWAP_STAT(write_latency, rswap_histogram_show, write.buckets);

static struct attribute *rswap_disk_attrs[] = {
	&dev_attr_state.attr,
	&dev_attr_reason.attr,
	&dev_attr_timeout_ms.attr,
	&dev_attr_copies.attr,
	&dev_attr_encrypted.attr,
	&dev_attr_spill.attr,
	&dev_attr_spill_state.attr,
	&dev_attr_spill_lag_pages.attr,
	&dev_attr_repair_done_pages.attr,
	&dev_attr_repair_left_pages.attr,
	&dev_attr_used_pages.attr,
	&dev_attr_lost_pages.attr,
	&rswap_stat_read_pages.attr.attr,
	&rswap_stat_written_pages.attr.attr,
	&rswap_stat_zero_pages.attr.attr,
	&rswap_stat_freed_pages.attr.attr,
	&rswap_stat_read_frames.attr.attr,
	&rswap_stat_write_frames.attr.attr,
	&rswap_stat_repaired_pages.attr.attr,
	&rswap_stat_prefetched_pages.attr.attr,
	&rswap_stat_prefetch_hits.attr.attr,
	&rswap_stat_checksum_errors.attr.attr,
	&rswap_stat_io_errors.attr.attr,
	&rswap_stat_refused_pages.attr.attr,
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

static const char *const rswap_role_names[] = {
	[RSWAP_ROLE_MEMBER] = "member",
	[RSWAP_ROLE_FILLING] = "filling",
	[RSWAP_ROLE_DRAINING] = "draining",
	[RSWAP_ROLE_ABANDONED] = "draining",
};

/* A link that is drained is closed for a moment before it goes, and is in no trouble. */
static const char *rswap_link_state(const struct rswap_link *link)
{
	return READ_ONCE(link->down) || rswap_device_closed(link->dev) ? "down" : "up";
}

static ssize_t rswap_link_reason_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	char text[RSWAP_TROUBLE_LEN];

	rswap_link_trouble(container_of(kobj, struct rswap_link, kobj), text);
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
	struct rswap_link *link = container_of(kobj, struct rswap_link, kobj);		\
											\
	return sysfs_emit(buf, _format "\n", _value);					\
}											\
static struct kobj_attribute rswap_link_attr_##_name =					\
	__ATTR(_name, 0444, rswap_link_##_name##_show, NULL)

RSWAP_LINK_ATTR(address, "%pISpc", &link->address);
RSWAP_LINK_ATTR(state, "%s", rswap_link_state(link));
RSWAP_LINK_ATTR(role, "%s", rswap_role_names[READ_ONCE(link->role)]);
RSWAP_LINK_ATTR(reserved_pages, "%llu", READ_ONCE(link->pages));
RSWAP_LINK_ATTR(late_reads, "%ld", atomic_long_read(&link->late_reads));
RSWAP_LINK_ATTR(slow, "%d", rswap_link_slow(link) && rswap_link_reachable(link));
RSWAP_LINK_ATTR(read_pages, "%lu", rswap_link_read_pages(link));
RSWAP_LINK_ATTR(read_mean_us, "%u", rswap_link_read_us(link));
RSWAP_LINK_ATTR(write_mean_us, "%u", READ_ONCE(link->gauges[RSWAP_WRITES].mean_us));
RSWAP_LINK_ATTR(authenticated, "%d", !!link->dev->mac);
RSWAP_LINK_ATTR(connections, "%u", link->nr_lanes);
RSWAP_LINK_ATTR(connections_up, "%u", rswap_link_lanes_up(link));
RSWAP_LINK_ATTR(reconnects, "%ld", atomic_long_read(&link->reconnects));
RSWAP_LINK_ATTR(restarts, "%ld", atomic_long_read(&link->restarts));
RSWAP_LINK_ATTR(protocol_errors, "%ld", atomic_long_read(&link->protocol_errors));

static struct attribute *rswap_link_attrs[] = {
	&rswap_link_attr_address.attr,
	&rswap_link_attr_state.attr,
	&rswap_link_attr_reason.attr,
	&rswap_link_attr_role.attr,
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

/* The disk may be open by now, and it works without these. */
void rswap_sysfs_add_link(struct rswap_link *link)
{
	struct rswap_device *dev = link->dev;

	if (!dev->servers_kobj || kobject_add(&link->kobj, dev->servers_kobj, "%u", link->index))
		rswap_log(warn, dev, "cannot list %pISpc in sysfs", &link->address);
}

void rswap_sysfs_remove_link(struct rswap_link *link)
{
	if (link->kobj.state_in_sysfs)
		kobject_del(&link->kobj);
}
