/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_DEVICE_H
#define _RSWAP_DEVICE_H

#include "pool/pool.h"

enum rswap_phase {
	RSWAP_ATTACHING,
	RSWAP_ATTACHED,
	RSWAP_FORCED,		/* fails all I/O, and goes at its last close */
	RSWAP_REMOVING,
};

/* A device is its layers. Only this folder sees them together. */
struct rswap_device {
	/* Made in this order by the attach, and constant from then on. */
	struct rswap_base base;
	struct rswap_target *spill;	/* or NULL */
	struct rswap_map *map;
	struct rswap_pool *pool;
	struct rswap_codec codec;
	struct rswap_queue *q;
	bool shares_stall;		/* it has called rswap_stall_get() */
	struct gendisk *disk;
	unsigned int copies;

	/* Guarded by rswap_devices_lock. */
	enum rswap_phase phase;
	unsigned int users;
	struct work_struct remove_work;
};

/* sysfs.c */
extern const struct attribute_group *rswap_disk_groups[];

#endif /* _RSWAP_DEVICE_H */
