// SPDX-License-Identifier: GPL-2.0
/*
 * The servers of a device: how they join it, and how they leave.
 */
#include <linux/uaccess.h>

#include "io/io.h"
#include "plan.h"
#include "repair.h"

static int rswap_refuse(u32 *failure, u64 *detail, struct rswap_dial_result result)
{
	*failure = result.failure;
	*detail = result.err ? result.detail : 0;
	return result.err;
}

static struct rswap_link *rswap_servers_find(struct rswap_device *dev,
					     const union rswap_sockaddr *address)
{
	struct rswap_link *link;

	rswap_for_each_link(link, dev) {
		if (!memcmp(&link->address, address, sizeof(*address)))
			break;
	}
	return link;
}

/* Two addresses may lead to one server, and two copies there are one. */
static struct rswap_dial_result rswap_servers_judge(struct rswap_device *dev,
						    struct rswap_link *link, u64 others)
{
	struct rswap_dial_result result = rswap_link_result(link, true);
	unsigned int index;

	rswap_for_each_index(index, result.err ? 0 : others) {
		if (READ_ONCE(rswap_device_link(dev, index)->instance) == link->instance)
			return (struct rswap_dial_result){ -EALREADY, RSWAP_FAIL_DUPLICATE };
	}
	return result;
}

static int rswap_servers_create(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	const struct rswap_address __user *addresses = u64_to_user_ptr(arg->servers);
	unsigned int index;

	for (index = 0; index < arg->nr_servers; index++) {
		struct rswap_address address;
		struct rswap_link *link;

		arg->failed_server = index;
		if (copy_from_user(&address, &addresses[index], sizeof(address)))
			return -EFAULT;
		link = rswap_link_create(dev, &address);
		if (IS_ERR(link))
			return PTR_ERR(link);
		link->index = index;
		rcu_assign_pointer(dev->links[index], link);
	}
	return 0;
}

static int rswap_servers_plan(struct rswap_plan *plan, struct rswap_ioc_attach *arg)
{
	struct rswap_device *dev = plan->dev;
	struct rswap_dial_result result;
	struct rswap_link *link;

	rswap_for_each_link(link, dev)
		rswap_link_call(link, RSWAP_INTENT_QUERY, 0);
	rswap_for_each_link(link, dev) {
		arg->failed_server = link->index;
		result = rswap_servers_judge(dev, link, plan->links);
		if (result.err)
			return rswap_refuse(&arg->failure, &arg->detail, result);
		rswap_plan_offer(plan, link, result.detail);
	}

	/* One server is simply asked for all, and then says itself why not. */
	if (arg->nr_servers == 1)
		plan->capacity[0] = dev->pages.count;
	rswap_plan_complete(plan);
	if (!plan->unplaced)
		return 0;

	arg->failure = RSWAP_FAIL_POOL_FULL;
	arg->detail = rswap_plan_largest(plan) << RSWAP_PAGE_SHIFT;
	return -ENOSPC;
}

static int rswap_servers_connect(struct rswap_plan *plan, struct rswap_ioc_attach *arg)
{
	struct rswap_link *link;
	int err;

	rswap_for_each_link(link, plan->dev)
		rswap_link_call(link, RSWAP_INTENT_CREATE, rswap_plan_size(plan, link));
	rswap_for_each_link(link, plan->dev) {
		arg->failed_server = link->index;
		err = rswap_refuse(&arg->failure, &arg->detail, rswap_link_result(link, true));
		if (err)
			return err;
	}
	arg->failed_server = 0;
	return 0;
}

/* Gives every region its homes. The placement lock is held, here and in the next two. */
int rswap_servers_attach(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	struct rswap_plan *plan = rswap_plan_begin(dev, NULL);
	int err;

	err = rswap_servers_create(dev, arg) ?: rswap_servers_plan(plan, arg) ?:
	      rswap_servers_connect(plan, arg);
	if (!err)
		rswap_plan_commit(plan);
	return err;
}

void rswap_servers_start(struct rswap_device *dev)
{
	struct rswap_link *link;

	rswap_for_each_link(link, dev)
		rswap_link_start(link);
}

void rswap_servers_list(struct rswap_device *dev)
{
	struct rswap_link *link;

	rswap_for_each_link(link, dev)
		rswap_sysfs_add_link(link);
}

void rswap_servers_unlist(struct rswap_device *dev)
{
	struct rswap_link *link;

	mutex_lock(&dev->placement_lock);
	rswap_for_each_link(link, dev)
		rswap_sysfs_remove_link(link);
	mutex_unlock(&dev->placement_lock);
	kobject_put(dev->servers_kobj);
}

/* The links that there are. */
static u64 rswap_servers_present(struct rswap_device *dev)
{
	struct rswap_link *link;
	u64 links = 0;

	rswap_for_each_link(link, dev)
		links |= BIT_ULL(link->index);
	return links;
}

/* Gives a new link a session of one page, and a place in the table. */
static struct rswap_dial_result rswap_servers_admit(struct rswap_device *dev,
						    struct rswap_link *link)
{
	u64 present = rswap_servers_present(dev);
	struct rswap_dial_result result;

	if (present == GENMASK_ULL(RSWAP_MAX_SERVERS - 1, 0))
		return (struct rswap_dial_result){ -EMLINK };

	result = rswap_servers_judge(dev, link, present);
	if (!result.err && result.detail < rswap_region_pages(dev, dev->regions))
		result = (struct rswap_dial_result){ -ENOSPC, RSWAP_FAIL_FULL,
						     result.detail << RSWAP_PAGE_SHIFT };
	if (result.err)
		return result;

	rswap_link_call(link, RSWAP_INTENT_CREATE, 1);
	result = rswap_link_result(link, true);
	if (result.err)
		return result;

	link->index = __ffs64(~present);
	link->role = RSWAP_ROLE_FILLING;
	rcu_assign_pointer(dev->links[link->index], link);
	rswap_link_start(link);
	rswap_sysfs_add_link(link);
	return result;
}

/* Missing copies go to @link first, and then homes from the others. */
static void rswap_servers_fill(struct rswap_device *dev, struct rswap_link *link)
{
	struct rswap_plan *plan;

	/* If this calls a drain off, the homes that were made for that go first. */
	WRITE_ONCE(link->role, RSWAP_ROLE_FILLING);
	rswap_surplus_clear(dev);

	plan = rswap_plan_begin(dev, NULL);
	rswap_plan_survey(plan);
	rswap_plan_complete(plan);
	rswap_plan_fill(plan, link);
	rswap_plan_reserve(plan);
	rswap_plan_commit(plan);

	WRITE_ONCE(dev->cramped, !!plan->unplaced);
	rswap_health_update(dev);
	rswap_device_changed(dev);
}

static int rswap_servers_lock(struct rswap_device *dev)
{
	if (mutex_lock_interruptible(&dev->placement_lock))
		return -EINTR;
	if (!rswap_device_closed(dev))
		return 0;
	mutex_unlock(&dev->placement_lock);
	return -ENXIO;
}

/* To add a server that is being drained calls that off. */
int rswap_servers_add(struct rswap_device *dev, struct rswap_ioc_server *arg)
{
	struct rswap_link *link = rswap_link_create(dev, &arg->address), *known;
	struct rswap_dial_result result = {};

	if (IS_ERR(link))
		return PTR_ERR(link);

	/* Not under the lock: a server that does not answer must not hold up repair. */
	rswap_link_call(link, RSWAP_INTENT_QUERY, 0);
	if (rswap_link_result(link, true).err == -EINTR)
		result.err = -EINTR;
	else
		result.err = rswap_servers_lock(dev);
	if (result.err)
		goto out;

	known = rswap_servers_find(dev, &link->address);
	if (known && known->role != RSWAP_ROLE_DRAINING) {
		result = (struct rswap_dial_result){ -EALREADY, RSWAP_FAIL_DUPLICATE };
	} else if (!known) {
		result = rswap_servers_admit(dev, link);
		if (!result.err)
			swap(known, link);
	}
	if (!result.err) {
		arg->server = known->index;
		rswap_servers_fill(dev, known);
	}
	mutex_unlock(&dev->placement_lock);
out:
	if (link)
		rswap_link_destroy(link);
	return rswap_refuse(&arg->failure, &arg->detail, result);
}

/* Makes new homes for all that @link has, or else none. */
static struct rswap_dial_result rswap_servers_rehouse(struct rswap_device *dev,
						      struct rswap_link *link)
{
	struct rswap_dial_result result = {};
	struct rswap_plan *plan = rswap_plan_begin(dev, link);

	rswap_plan_survey(plan);
	rswap_plan_complete(plan);
	if (!plan->unplaced)
		rswap_plan_reserve(plan);
	if (plan->unplaced)
		result = (struct rswap_dial_result){ -ENOSPC, RSWAP_FAIL_POOL_FULL,
						     plan->unplaced << RSWAP_PAGE_SHIFT };
	else
		rswap_plan_commit(plan);
	return result;
}

static struct rswap_dial_result rswap_servers_dismiss(struct rswap_device *dev,
						      struct rswap_link *link, bool force)
{
	unsigned int staying = 0, usable = 0;
	struct rswap_dial_result result;
	struct rswap_link *other;
	u64 pages;

	rswap_for_each_link(other, dev) {
		if (other == link || rswap_link_leaving(other))
			continue;
		staying++;
		usable += rswap_link_reachable(other);
	}

	if (force && staying && !rswap_link_reachable(link)) {
		WRITE_ONCE(link->role, RSWAP_ROLE_ABANDONED);
		return (struct rswap_dial_result){};
	}
	if (!staying || (usable < dev->copies && !bitmap_empty(link->slots, RSWAP_MAX_REGIONS)))
		return (struct rswap_dial_result){ -ENOSPC, RSWAP_FAIL_TOO_FEW, dev->copies };

	pages = rswap_link_reachable(link) ? 0 : rswap_repair_only_on(dev, link);
	if (pages)
		return (struct rswap_dial_result){ -EHOSTDOWN, RSWAP_FAIL_ONLY_COPY,
						   pages << RSWAP_PAGE_SHIFT };

	result = rswap_servers_rehouse(dev, link);
	if (!result.err && !rswap_link_leaving(link))
		WRITE_ONCE(link->role, RSWAP_ROLE_DRAINING);
	return result;
}

int rswap_servers_drain(struct rswap_device *dev, struct rswap_ioc_server *arg)
{
	struct rswap_dial_result result = { -ENOENT };
	union rswap_sockaddr address;
	struct rswap_link *link;
	int err;

	err = rswap_sockaddr_set(&address, &arg->address) ?: rswap_servers_lock(dev);
	if (err)
		return err;

	link = rswap_servers_find(dev, &address);
	if (link) {
		arg->server = link->index;
		result = rswap_servers_dismiss(dev, link, arg->flags & RSWAP_DRAIN_FORCE);
	}
	rswap_health_update(dev);
	rswap_device_changed(dev);
	mutex_unlock(&dev->placement_lock);
	return rswap_refuse(&arg->failure, &arg->detail, result);
}

/* For a link that has no home. It stays in sysfs until its server may be stopped. */
void rswap_servers_remove(struct rswap_device *dev, struct rswap_link *link)
{
	lockdep_assert_held(&dev->placement_lock);

	RCU_INIT_POINTER(dev->links[link->index], NULL);
	synchronize_srcu(&dev->srcu);
	rswap_link_close(link);
	rswap_link_result(link, false);
	rswap_sysfs_remove_link(link);
	rswap_link_destroy(link);
}

/*
 * Fails all I/O, present and future, and gives the reservations back. Returns
 * false if a server may still hold one. Later calls do nothing.
 */
bool rswap_servers_close(struct rswap_device *dev)
{
	bool released = true;
	struct rswap_link *link;

	if (dev->closed)
		return true;

	/* First without the lock, whose holder may be waiting for a server. */
	WRITE_ONCE(dev->closed, true);
	if (dev->disk) {
		int cookie = srcu_read_lock(&dev->srcu);

		rswap_for_each_link(link, dev) {
			rswap_dial_wake(link);
			rswap_link_break(link, -ESHUTDOWN);
		}
		srcu_read_unlock(&dev->srcu, cookie);
		rswap_io_wake_all(dev);
	}

	mutex_lock(&dev->placement_lock);
	rswap_for_each_link(link, dev)
		rswap_link_close(link);
	rswap_for_each_link(link, dev) {
		int err = rswap_link_result(link, false).err;

		released &= !err || err == -ESTALE;
	}
	mutex_unlock(&dev->placement_lock);
	return released;
}

/* The device is closed, and has no I/O. */
void rswap_servers_destroy(struct rswap_device *dev)
{
	struct rswap_link *link;

	mutex_lock(&dev->placement_lock);
	rswap_for_each_link(link, dev) {
		RCU_INIT_POINTER(dev->links[link->index], NULL);
		rswap_link_destroy(link);
	}
	mutex_unlock(&dev->placement_lock);
}
