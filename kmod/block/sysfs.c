// SPDX-License-Identifier: GPL-2.0
/*
 * /sys/block/rswapN/rswap.
 */
#include <linux/sysfs.h>

#include "device.h"

static struct rswap_device *rswap_of(struct device *device)
{
	return dev_to_disk(device)->private_data;
}

static ssize_t state_show(struct device *device, struct device_attribute *attr, char *buf)
{
	struct rswap_condition condition;

	rswap_health_read(rswap_of(device)->pool, &condition);
	return sysfs_emit(buf, "%s\n", rswap_state_names[condition.state]);
}
static DEVICE_ATTR_RO(state);

static ssize_t reason_show(struct device *device, struct device_attribute *attr, char *buf)
{
	struct rswap_condition condition;

	rswap_health_read(rswap_of(device)->pool, &condition);
	return sysfs_emit(buf, "%s\n", condition.reason);
}
static DEVICE_ATTR_RO(reason);

static const char *rswap_spill_state(const struct rswap_target *spill)
{
	return !spill ? "" : READ_ONCE(spill->state) == RSWAP_TARGET_UP ? "up" : "down";
}

/* A count trails the table itself, so it can dip below zero. */
static s64 rswap_page_count(s64 count)
{
	return max(count, 0LL);
}

static s64 rswap_used_pages(struct rswap_device *dev)
{
	return rswap_stats_total(dev->base.stats, offsetof(struct rswap_stats, used_pages));
}

#define RSWAP_DEVICE_ATTR(_name, _format, _value)					\
static ssize_t _name##_show(struct device *device, struct device_attribute *attr, char *buf) \
{											\
	struct rswap_device *dev = rswap_of(device);					\
											\
	return sysfs_emit(buf, _format "\n", _value);					\
}											\
static DEVICE_ATTR_RO(_name)

RSWAP_DEVICE_ATTR(timeout_ms, "%u", dev->base.timeout_ms);
RSWAP_DEVICE_ATTR(copies, "%u", dev->copies);
RSWAP_DEVICE_ATTR(encrypted, "%d", rswap_codec_transforms(&dev->codec));
RSWAP_DEVICE_ATTR(spill, "%s", dev->spill ? dev->spill->name : "");
RSWAP_DEVICE_ATTR(spill_state, "%s", rswap_spill_state(dev->spill));
RSWAP_DEVICE_ATTR(spill_lag_pages, "%d", rswap_queue_spill_lag(dev->q));
RSWAP_DEVICE_ATTR(used_pages, "%lld", rswap_page_count(rswap_used_pages(dev)));
RSWAP_DEVICE_ATTR(lost_pages, "%lld", rswap_page_count(atomic_long_read(&dev->map->pages.lost)));
RSWAP_DEVICE_ATTR(repair_done_pages, "%lu", rswap_repair_done(dev->pool));
RSWAP_DEVICE_ATTR(repair_left_pages, "%lu", rswap_repair_left(dev->pool));

struct rswap_stat_attribute {
	struct device_attribute attr;
	size_t offset;		/* in struct rswap_stats */
};

static u64 rswap_stat(struct device *device, struct device_attribute *attr, unsigned int index)
{
	size_t offset = container_of(attr, struct rswap_stat_attribute, attr)->offset;

	return rswap_stats_total(rswap_of(device)->base.stats, offset + index * sizeof(u64));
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
