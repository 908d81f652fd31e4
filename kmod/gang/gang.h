/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the rest of the module knows of gang scheduling. Documentation/gang.md
 * lists the internals of the memory manager that this folder relies on.
 */
#ifndef _RSWAP_GANG_H
#define _RSWAP_GANG_H

#include <linux/sysfs.h>

#include "rswap_ioctl.h"

extern const struct attribute_group rswap_gang_group;

int rswap_gang_init(void);
void rswap_gang_exit(void);

/* @flags: those of the caller, and the mechanisms that its ioctl stands for. */
int rswap_gang_switch(struct rswap_ioc_gang *arg, u32 flags);

int rswap_gang_background_start(struct rswap_ioc_gang_job *arg);
int rswap_gang_background_stop(struct rswap_ioc_gang_job *arg);
int rswap_gang_status(struct rswap_ioc_gang_job *arg);
int rswap_gang_next_huge(struct rswap_ioc_gang_huge *arg);

#endif /* _RSWAP_GANG_H */
