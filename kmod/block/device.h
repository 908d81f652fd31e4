/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_DEVICE_H
#define _RSWAP_DEVICE_H

#include <linux/blkdev.h>
#include <linux/workqueue.h>

#include "pages.h"
#include "stats.h"

/* How often a read with a wrong checksum is repeated before it fails. */
#define RSWAP_READ_RETRIES	3

enum rswap_phase {
	RSWAP_ATTACHING,
	RSWAP_ATTACHED,
	RSWAP_FORCED,		/* fails all I/O, and goes at its last close */
	RSWAP_REMOVING,
};

struct rswap_device {
	struct gendisk *disk;
	struct rswap_link *link;
	struct rswap_pages pages;
	struct rswap_stats __percpu *stats;
	u64 timeout_ns;		/* 0: wait for ever */
	unsigned int index;
	char name[DISK_NAME_LEN];

	/*
	 * Reclaim waits for the work on this queue, which may be left with only
	 * its rescuer. So no item waits for the network, or for another item.
	 */
	struct workqueue_struct *io_wq;

	struct delayed_work free_work;

	struct delayed_work retry_work;
	spinlock_t retry_lock;	/* guards @retries; taken in softirq */
	struct bio_list retries[RSWAP_READ_RETRIES];	/* by retries so far */

	/* Guarded by rswap_devices_lock. */
	enum rswap_phase phase;
	unsigned int users;

	struct work_struct remove_work;
	struct kobject *servers_kobj;
};

#define rswap_log(level, dev, fmt, ...) \
	pr_##level("%s: " fmt "\n", (dev)->name, ##__VA_ARGS__)

/* submit.c */
void rswap_submit_init(struct rswap_device *dev);
void rswap_submit_bio(struct bio *bio);
void rswap_submit_retry(struct rswap_device *dev, struct bio *bio, unsigned int retries);

/* free.c */
void rswap_free_init(struct rswap_device *dev);
void rswap_free_pages(struct rswap_device *dev, u32 first, u32 count);
void rswap_free_again(struct rswap_device *dev, u32 first, u32 count);

/* sysfs.c */
extern const struct attribute_group *rswap_disk_groups[];
extern const struct attribute_group *rswap_link_groups[];
int rswap_sysfs_add(struct rswap_device *dev);
void rswap_sysfs_remove(struct rswap_device *dev);

#endif /* _RSWAP_DEVICE_H */
