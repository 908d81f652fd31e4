/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_HEALTH_H
#define _RSWAP_HEALTH_H

#include <linux/kfifo.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>

#define RSWAP_REASON_LEN	240
#define RSWAP_QUEUED_EVENTS	16

struct rswap_device;

enum rswap_state { RSWAP_STATE_OK, RSWAP_STATE_DEGRADED, RSWAP_STATE_STALLED };

struct rswap_condition {
	enum rswap_state state;
	char reason[RSWAP_REASON_LEN];
};

struct rswap_health {
	struct mutex lock;	/* guards the next four; its holder never allocates */
	bool reporting;		/* the disk exists */
	bool blocks_writes;	/* a region has no home in reach; also read without */
	struct rswap_condition condition;
	DECLARE_KFIFO(events, struct rswap_condition, RSWAP_QUEUED_EVENTS);

	struct work_struct update_work;
	struct work_struct event_work;
};

extern const char *const rswap_state_names[];

void rswap_health_init(struct rswap_device *dev);
void rswap_health_start(struct rswap_device *dev);
void rswap_health_stop(struct rswap_device *dev);
void rswap_health_update(struct rswap_device *dev);
void rswap_health_read(struct rswap_device *dev, struct rswap_condition *condition);
bool rswap_health_stalled(const struct rswap_device *dev);
bool rswap_health_blocks_writes(const struct rswap_device *dev);

#endif /* _RSWAP_HEALTH_H */
