// SPDX-License-Identifier: GPL-2.0
/*
 * Stands in for the rest of this folder on a kernel that lacks what that needs.
 */
#include <linux/device.h>

#include "gang.h"
#include "lacks.h"

static ssize_t lacks_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", RSWAP_GANG_LACKS);
}
static DEVICE_ATTR_RO(lacks);

static struct attribute *rswap_gang_attrs[] = { &dev_attr_lacks.attr, NULL };

const struct attribute_group rswap_gang_group = {
	.name = "gang",
	.attrs = rswap_gang_attrs,
};

int rswap_gang_init(void)
{
	return 0;
}

void rswap_gang_exit(void)
{
}

int rswap_gang_switch(struct rswap_ioc_gang *arg, u32 flags)
{
	arg->cause = RSWAP_GANG_NOT_BUILT;
	arg->cause_fd = -1;
	return -EOPNOTSUPP;
}

int rswap_gang_status(struct rswap_ioc_gang_job *arg)
{
	arg->cause = RSWAP_GANG_NOT_BUILT;
	return -EOPNOTSUPP;
}

int rswap_gang_background_start(struct rswap_ioc_gang_job *arg)
{
	return rswap_gang_status(arg);
}

int rswap_gang_background_stop(struct rswap_ioc_gang_job *arg)
{
	return rswap_gang_status(arg);
}

int rswap_gang_next_huge(struct rswap_ioc_gang_huge *arg)
{
	arg->cause = RSWAP_GANG_NOT_BUILT;
	return -EOPNOTSUPP;
}
