// SPDX-License-Identifier: GPL-2.0
/*
 * One server's place in the pool: in the table of targets, and in sysfs.
 */
#include <linux/slab.h>

#include "internal.h"
#include "target/tcp/tcp.h"

static ssize_t role_show(struct kobject *kobj, struct kobj_attribute *attr, char *buf)
{
	static const char *const names[] = {
		[RSWAP_ROLE_MEMBER] = "member",
		[RSWAP_ROLE_FILLING] = "filling",
		[RSWAP_ROLE_DRAINING] = "draining",
		[RSWAP_ROLE_ABANDONED] = "draining",
	};
	const struct rswap_server *server = container_of(kobj, struct rswap_target, kobj)->private;

	return sysfs_emit(buf, "%s\n", names[READ_ONCE(server->role)]);
}

static struct kobj_attribute rswap_role_attr = __ATTR_RO(role);

/* Dials nothing yet. */
struct rswap_server *rswap_server_create(struct rswap_pool *pool,
					 const struct rswap_address *address)
{
	struct rswap_server *server = kzalloc(sizeof(*server), GFP_KERNEL);
	struct rswap_target *target;

	if (!server)
		return ERR_PTR(-ENOMEM);
	target = rswap_tcp_create_target(pool->tcp, address);
	if (IS_ERR(target)) {
		kfree(server);
		return ERR_CAST(target);
	}

	target->private = server;
	server->target = target;
	server->shunned_until = get_jiffies_64();
	return server;
}

/* It is neither in the table nor in sysfs. */
void rswap_server_destroy(struct rswap_server *server)
{
	server->target->ops->destroy(server->target);
	kfree(server);
}

void rswap_server_enter(struct rswap_pool *pool, struct rswap_server *server, unsigned int index)
{
	lockdep_assert_held(&pool->mutex);

	server->target->index = index;
	rcu_assign_pointer(pool->map->targets.table[index], server->target);
}

/* The disk may be open by now, and it works without the folder. */
void rswap_server_list(struct rswap_pool *pool, struct rswap_server *server)
{
	struct rswap_target *target = server->target;

	if (pool->servers_kobj &&
	    !kobject_add(&target->kobj, pool->servers_kobj, "%u", target->index) &&
	    !sysfs_create_file(&target->kobj, &rswap_role_attr.attr))
		return;
	rswap_server_unlist(server);
	rswap_log(warn, pool->base, "cannot list %s in sysfs", target->name);
}

void rswap_server_unlist(struct rswap_server *server)
{
	if (server->target->kobj.state_in_sysfs)
		kobject_del(&server->target->kobj);
}

/* For a server that has no home. It stays in sysfs until it may be stopped. */
void rswap_server_remove(struct rswap_pool *pool, struct rswap_server *server)
{
	struct rswap_targets *targets = &pool->map->targets;

	lockdep_assert_held(&pool->mutex);

	RCU_INIT_POINTER(targets->table[server->target->index], NULL);
	synchronize_srcu(&targets->srcu);
	server->target->ops->close(server->target);
	rswap_server_result(server, false);
	rswap_server_unlist(server);
	rswap_server_destroy(server);
}

/* The homes on servers that are meant to last. The region is locked, or else the pool. */
u8 rswap_region_staying(const struct rswap_region *region)
{
	u8 homes = region->live & RSWAP_REMOTE_HOMES & ~READ_ONCE(region->leaving);
	unsigned int home;

	rswap_for_each_home(home, homes) {
		if (rswap_server_leaving(rswap_home_server(region, home)))
			homes &= ~BIT(home);
	}
	return homes;
}
