/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_DEVICE_H
#define _RSWAP_DEVICE_H

#include <linux/blkdev.h>
#include <linux/mempool.h>
#include <linux/srcu.h>
#include <linux/workqueue.h>

#include "base/bounce.h"
#include "pool/health.h"
#include "base/pages.h"
#include "rswap_ioctl.h"
#include "base/stats.h"

#define RSWAP_MAX_REGIONS		4096U

enum rswap_phase {
	RSWAP_ATTACHING,
	RSWAP_ATTACHED,
	RSWAP_FORCED,		/* fails all I/O, and goes at its last close */
	RSWAP_REMOVING,
};

/* Each has a reserve of its own, so that none waits for memory that another holds. */
enum rswap_io_class {
	RSWAP_IO_READ,
	RSWAP_IO_WRITE,
	RSWAP_IO_AHEAD,
	RSWAP_IO_UPKEEP,
	RSWAP_IO_CLASSES
};

struct rswap_device {
	/* Set at the attach. */
	struct gendisk *disk;
	struct rswap_stats __percpu *stats;
	struct rswap_region *regions;
	unsigned int nr_regions;
	unsigned int region_shift;	/* in pages */
	unsigned int copies;
	unsigned int streams;
	unsigned int timeout_ms;	/* 0: wait for ever */
	struct rswap_crypt *crypt;	/* or NULL */
	struct rswap_spill *spill;	/* or NULL */
	struct rswap_prefetch *prefetch;
	unsigned int index;
	char name[DISK_NAME_LEN];

	/* What the links dial with. */
	struct net *net;
	struct crypto_shash *mac;	/* holds the key; NULL without one */
	char client_name[RSWAP_CLIENT_NAME_LEN];
	u8 owner[RSWAP_OWNER_LEN];

	bool closed;		/* for good; requests fail */
	bool swaps;		/* reclaim has written to it since it was last unused */
	bool shares_stall;	/* it has called rswap_stall_get() */

	/*
	 * Reclaim waits for the work on this queue, which may be left with only
	 * its rescuer. So no item waits for the network, or for another item.
	 */
	struct workqueue_struct *io_wq;
	struct workqueue_struct *follow_wq;	/* the same, for each CPU */

	/* Changed under @placement_lock; read under that, or under @srcu. */
	struct rswap_link __rcu *links[RSWAP_MAX_SERVERS];
	struct srcu_struct srcu;

	struct rswap_pages pages;

	mempool_t io_pools[RSWAP_IO_CLASSES];
	atomic_t ios;
	atomic_t writing_pages;
	unsigned int swap_window;	/* the most of those, for a write to swap; no lock */
	wait_queue_head_t room_wait;	/* for those, and for the next two */
	struct rswap_bounce staging;	/* for submitters */
	struct rswap_bounce copying;	/* for repair, and pages that change under a write */

	spinlock_t parked_lock;	/* guards the next two; nests in a region's */
	struct list_head parked;
	unsigned int wakings;
	struct delayed_work expiry_work;

	struct delayed_work free_work;
	atomic_t frees;

	/* Guards where the regions' homes are, and the rest of this group. Not on the I/O path. */
	struct mutex placement_lock;
	struct rswap_plan *plan;
	struct workqueue_struct *keeper_wq;
	struct delayed_work keeper_work;
	unsigned long keeper_pause;
	u64 next_plan;			/* in jiffies */
	bool cramped;			/* no server has room for a copy that is missing */
	bool repairing;			/* a home is behind; also read without */
	unsigned int repair_cursor;
	unsigned long repair_done;	/* pages */
	unsigned long repair_left;

	struct rswap_health health;

	/* Guarded by rswap_devices_lock. */
	enum rswap_phase phase;
	unsigned int users;

	struct work_struct remove_work;
	struct kobject *servers_kobj;
};

static inline bool rswap_device_closed(const struct rswap_device *dev)
{
	return READ_ONCE(dev->closed);
}

static inline struct rswap_link *rswap_device_link(struct rswap_device *dev, unsigned int index)
{
	return srcu_dereference_check(dev->links[index], &dev->srcu,
				      lockdep_is_held(&dev->placement_lock));
}

/* The first link from *@index on, or NULL. */
static inline struct rswap_link *rswap_next_link(struct rswap_device *dev, unsigned int *index)
{
	struct rswap_link *link = NULL;

	while (!link && *index < RSWAP_MAX_SERVERS)
		link = rswap_device_link(dev, (*index)++);
	return link;
}

#define rswap_for_each_link(link, dev) \
	for (unsigned int __next = 0; ((link) = rswap_next_link(dev, &__next));)

#define rswap_log(level, dev, fmt, ...) \
	pr_##level("%s: " fmt "\n", (dev)->name, ##__VA_ARGS__)

/* submit.c */
void rswap_submit_bio(struct rswap_device *dev, struct bio *bio);

/* free.c */
void rswap_free_init(struct rswap_device *dev);
void rswap_free_pages(struct rswap_device *dev, u32 first, u32 count);

/* keeper.c */
void rswap_keeper_init(struct rswap_device *dev);
void rswap_device_changed(struct rswap_device *dev);

/* surplus.c */
bool rswap_surplus_clear(struct rswap_device *dev);

/* servers.c */
int rswap_servers_attach(struct rswap_device *dev, struct rswap_ioc_attach *arg);
void rswap_servers_start(struct rswap_device *dev);
void rswap_servers_list(struct rswap_device *dev);
void rswap_servers_unlist(struct rswap_device *dev);
int rswap_servers_add(struct rswap_device *dev, struct rswap_ioc_server *arg);
int rswap_servers_drain(struct rswap_device *dev, struct rswap_ioc_server *arg);
void rswap_servers_remove(struct rswap_device *dev, struct rswap_link *link);
bool rswap_servers_close(struct rswap_device *dev);
void rswap_servers_destroy(struct rswap_device *dev);

/* sysfs.c */
extern const struct attribute_group *rswap_disk_groups[];
extern const struct attribute_group *rswap_link_groups[];
void rswap_sysfs_add_link(struct rswap_link *link);
void rswap_sysfs_remove_link(struct rswap_link *link);

#endif /* _RSWAP_DEVICE_H */
