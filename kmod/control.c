// SPDX-License-Identifier: GPL-2.0
/*
 * /dev/rswap-control: what all ioctls have in common. The handlers see a kernel
 * copy of their whole struct, whichever release the caller was built against.
 */
#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "block/block.h"
#include "control.h"
#include "gang/gang.h"

union rswap_ioc_arg {
	struct rswap_ioc_head head;
	struct rswap_ioc_attach attach;
	struct rswap_ioc_detach detach;
	struct rswap_ioc_server server;
	struct rswap_ioc_gang gang;
	struct rswap_ioc_gang_job gang_job;
	struct rswap_ioc_gang_huge gang_huge;
};

struct rswap_ioctl {
	unsigned int cmd;
	u32 first_size;		/* of the struct's first release */
	u32 size;
	u32 flags;		/* those that it knows */
	int (*handler)(union rswap_ioc_arg *arg);
};

static int rswap_ioctl_attach(union rswap_ioc_arg *arg)
{
	return rswap_device_attach(&arg->attach);
}

static int rswap_ioctl_detach(union rswap_ioc_arg *arg)
{
	return rswap_device_detach(&arg->detach);
}

static int rswap_ioctl_add(union rswap_ioc_arg *arg)
{
	return rswap_device_add(&arg->server);
}

static int rswap_ioctl_drain(union rswap_ioc_arg *arg)
{
	return rswap_device_drain(&arg->server);
}

static int rswap_ioctl_switch(union rswap_ioc_arg *arg)
{
	return rswap_gang_switch(&arg->gang, arg->gang.flags);
}

static int rswap_ioctl_select_out(union rswap_ioc_arg *arg)
{
	return rswap_gang_switch(&arg->gang, arg->gang.flags | RSWAP_GANG_SELECTIVE);
}

static int rswap_ioctl_page_out(union rswap_ioc_arg *arg)
{
	return rswap_gang_switch(&arg->gang, arg->gang.flags | RSWAP_GANG_AGGRESSIVE);
}

static int rswap_ioctl_page_in(union rswap_ioc_arg *arg)
{
	return rswap_gang_switch(&arg->gang, arg->gang.flags | RSWAP_GANG_ADAPTIVE);
}

static int rswap_ioctl_bg_start(union rswap_ioc_arg *arg)
{
	return rswap_gang_background_start(&arg->gang_job);
}

static int rswap_ioctl_bg_stop(union rswap_ioc_arg *arg)
{
	return rswap_gang_background_stop(&arg->gang_job);
}

static int rswap_ioctl_status(union rswap_ioc_arg *arg)
{
	return rswap_gang_status(&arg->gang_job);
}

static int rswap_ioctl_next_huge(union rswap_ioc_arg *arg)
{
	return rswap_gang_next_huge(&arg->gang_huge);
}

/* @_last is the last field that the struct had when it was first released. */
#define RSWAP_IOCTL(_cmd, _handler, _struct, _last, _flags) {		\
	.cmd = RSWAP_IOC_##_cmd,					\
	.first_size = offsetofend(struct rswap_ioc_##_struct, _last),	\
	.size = sizeof(struct rswap_ioc_##_struct),			\
	.flags = _flags,						\
	.handler = rswap_ioctl_##_handler,				\
}

static const struct rswap_ioctl rswap_ioctls[] = {
	RSWAP_IOCTL(ATTACH, attach, attach, detail,
		    RSWAP_ATTACH_KEYED | RSWAP_ATTACH_SPILL | RSWAP_ATTACH_ENCRYPT),
	RSWAP_IOCTL(DETACH, detach, detach, result, RSWAP_DETACH_FORCE),
	RSWAP_IOCTL(ADD, add, server, detail, 0),
	RSWAP_IOCTL(DRAIN, drain, server, detail, RSWAP_DRAIN_FORCE),
	RSWAP_IOCTL(GANG_SWITCH, switch, gang, in, RSWAP_GANG_SELECTIVE | RSWAP_GANG_AGGRESSIVE |
		    RSWAP_GANG_ADAPTIVE | RSWAP_GANG_NOWAIT),
	RSWAP_IOCTL(GANG_SELECT_OUT, select_out, gang, in, RSWAP_GANG_NOWAIT),
	RSWAP_IOCTL(GANG_PAGE_OUT, page_out, gang, in, RSWAP_GANG_NOWAIT),
	RSWAP_IOCTL(GANG_PAGE_IN, page_in, gang, in, RSWAP_GANG_NOWAIT | RSWAP_GANG_AHEAD),
	RSWAP_IOCTL(GANG_BG_START, bg_start, gang_job, background, RSWAP_GANG_WAIT),
	RSWAP_IOCTL(GANG_BG_STOP, bg_stop, gang_job, background, 0),
	RSWAP_IOCTL(GANG_STATUS, status, gang_job, background, RSWAP_GANG_WAIT),
	RSWAP_IOCTL(GANG_NEXT_HUGE, next_huge, gang_huge, length, 0),
};

static int rswap_control_call(const struct rswap_ioctl *ioctl, union rswap_ioc_arg *arg,
			      void __user *user)
{
	u32 size;
	int err;

	if (get_user(size, (u32 __user *)user))
		return -EFAULT;
	if (size < ioctl->first_size)
		return -EINVAL;
	if (size > RSWAP_MAX_IOCTL_SIZE)
		return -E2BIG;

	err = copy_struct_from_user(arg, ioctl->size, user, size);
	if (err)
		return err;
	if (arg->head.flags & ~ioctl->flags)
		return -EINVAL;

	/* Find out that the result cannot be stored before there is one. */
	size = min(size, ioctl->size);
	if (copy_to_user(user, arg, size))
		return -EFAULT;

	err = ioctl->handler(arg);
	return copy_to_user(user, arg, size) ? -EFAULT : err;
}

static long rswap_control_ioctl(struct file *file, unsigned int cmd, unsigned long user)
{
	union rswap_ioc_arg arg;
	int i, err;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;

	for (i = 0; i < ARRAY_SIZE(rswap_ioctls); i++) {
		if (rswap_ioctls[i].cmd != cmd)
			continue;
		err = rswap_control_call(&rswap_ioctls[i], &arg, (void __user *)user);
		memzero_explicit(&arg, sizeof(arg));	/* it may hold a key */
		return err;
	}
	return -ENOTTY;
}

static const struct file_operations rswap_control_fops = {
	.owner = THIS_MODULE,
	.open = nonseekable_open,
	.unlocked_ioctl = rswap_control_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static const struct attribute_group *rswap_control_groups[] = { &rswap_gang_group, NULL };

static struct miscdevice rswap_control = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = RSWAP_CONTROL_NAME,
	.fops = &rswap_control_fops,
	.groups = rswap_control_groups,
};

int rswap_control_init(void)
{
	return misc_register(&rswap_control);
}

void rswap_control_exit(void)
{
	misc_deregister(&rswap_control);
}
