// SPDX-License-Identifier: GPL-2.0
/*
 * The life of /dev/rswapN: attach, open, close, detach.
 */
#include <crypto/hash.h>
#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/utsname.h>

#include "block.h"
#include "compat.h"
#include "codec/crypt.h"
#include "io/io.h"
#include "pool/plan.h"
#include "io/prefetch.h"
#include "mm/slots.h"
#include "target/spill.h"
#include "mm/stall.h"
#include "target/tcp/zerocopy.h"

#define RSWAP_DEFAULT_STREAMS	2U

/* Bounce pages: what repair has under way, and what encryption has. */
#define RSWAP_COPYING_PAGES	(4 * RSWAP_CHUNK_PAGES)
#define RSWAP_SEALED_PAGES	(16 * RSWAP_CHUNK_PAGES)

static_assert(sizeof_field(struct rswap_ioc_attach, owner) == RSWAP_OWNER_LEN);

static int rswap_major;
static struct workqueue_struct *rswap_remove_wq;

/* Guards the table, and each device's phase and users. Nests in open_mutex. */
static DEFINE_MUTEX(rswap_devices_lock);
static struct rswap_device *rswap_devices[RSWAP_MAX_DEVICES];

static void rswap_device_put_user(struct rswap_device *dev)
{
	mutex_lock(&rswap_devices_lock);
	if (!--dev->users)
		WRITE_ONCE(dev->swaps, false);
	if (!dev->users && dev->phase == RSWAP_FORCED) {
		dev->phase = RSWAP_REMOVING;
		queue_work(rswap_remove_wq, &dev->remove_work);
	}
	mutex_unlock(&rswap_devices_lock);
}

static int rswap_disk_open(RSWAP_OPEN_ARGS)
{
	struct rswap_device *dev = RSWAP_OPEN_DISK->private_data;
	int err = 0;

	mutex_lock(&rswap_devices_lock);
	if (dev->phase == RSWAP_REMOVING)
		err = -ENXIO;
	else
		dev->users++;
	mutex_unlock(&rswap_devices_lock);
	return err;
}

static void rswap_disk_release(RSWAP_RELEASE_ARGS)
{
	rswap_device_put_user(disk->private_data);
}

/* Called under the swap device's spinlock. */
static void rswap_disk_slot_freed(struct block_device *bdev, unsigned long slot)
{
	rswap_free_pages(bdev->bd_disk->private_data, slot << RSWAP_SLOT_SHIFT, RSWAP_SLOT_PAGES);
}

static RSWAP_SUBMIT_RESULT rswap_disk_submit(struct bio *bio)
{
	rswap_submit_bio(rswap_compat_bio_disk(bio)->private_data, bio);
	return RSWAP_SUBMITTED;
}

static const struct block_device_operations rswap_disk_ops = {
	.owner = THIS_MODULE,
	.open = rswap_disk_open,
	.release = rswap_disk_release,
	.submit_bio = rswap_disk_submit,
	.swap_slot_free_notify = rswap_disk_slot_freed,
};

static int rswap_device_add_disk(struct rswap_device *dev)
{
	struct gendisk *disk;
	int err;

	disk = rswap_compat_alloc_disk(RSWAP_PAGE_SIZE, RSWAP_CHUNK_PAGES * RSWAP_PAGE_SIZE);
	if (IS_ERR(disk))
		return PTR_ERR(disk);

	disk->major = rswap_major;
	disk->first_minor = dev->index;
	disk->minors = 1;
	disk->flags |= GENHD_FL_NO_PART;
	disk->fops = &rswap_disk_ops;
	disk->private_data = dev;
	strscpy(disk->disk_name, dev->name, sizeof(disk->disk_name));
	set_capacity(disk, (sector_t)dev->pages.count << RSWAP_SECTORS_SHIFT);

	dev->disk = disk;
	err = rswap_compat_add_disk(disk, rswap_disk_groups);
	if (err) {
		dev->disk = NULL;
		rswap_compat_stop_queue(disk);
		put_disk(disk);
		return err;
	}
	dev->servers_kobj = kobject_create_and_add("servers", &disk_to_dev(disk)->kobj);
	return 0;
}

/* Undoes as much of an attach as was done. Nobody has the device open. */
static void rswap_device_destroy(struct rswap_device *dev)
{
	rswap_health_stop(dev);
	rswap_servers_close(dev);

	if (dev->disk) {
		rswap_servers_unlist(dev);
		del_gendisk(dev->disk);		/* waits for submitters and their plugs */
		rswap_compat_stop_queue(dev->disk);
		rswap_log(info, dev, "detached");
	}

	/* Once the device is closed these start no I/O, though an I/O may still queue them. */
	cancel_delayed_work_sync(&dev->keeper_work);
	cancel_delayed_work_sync(&dev->free_work);
	rswap_io_drain(dev);
	rswap_servers_destroy(dev);
	rswap_spill_destroy(dev->spill);
	if (dev->io_wq)
		flush_workqueue(dev->io_wq);
	cancel_delayed_work_sync(&dev->keeper_work);
	cancel_delayed_work_sync(&dev->free_work);

	if (dev->keeper_wq)
		destroy_workqueue(dev->keeper_wq);
	if (dev->io_wq)
		destroy_workqueue(dev->io_wq);
	if (dev->follow_wq)
		destroy_workqueue(dev->follow_wq);
	if (dev->disk)
		put_disk(dev->disk);
	if (dev->shares_stall)
		rswap_stall_put();
	rswap_prefetch_destroy(dev->prefetch);
	rswap_crypt_destroy(dev->crypt);
	rswap_bounce_destroy(&dev->staging);
	rswap_bounce_destroy(&dev->copying);
	rswap_io_destroy(dev);
	rswap_pages_destroy(&dev->pages);
	kvfree(dev->plan);
	kvfree(dev->regions);
	free_percpu(dev->stats);
	crypto_free_shash(dev->mac);
	put_net(dev->net);
	cleanup_srcu_struct(&dev->srcu);

	mutex_lock(&rswap_devices_lock);
	rswap_devices[dev->index] = NULL;
	mutex_unlock(&rswap_devices_lock);
	kvfree(dev);
}

static void rswap_device_remove_work(struct work_struct *work)
{
	rswap_device_destroy(container_of(work, struct rswap_device, remove_work));
}

/* Allocates a device and takes its name. It dials from the caller's network namespace. */
static struct rswap_device *rswap_device_claim(const struct rswap_ioc_attach *arg)
{
	struct rswap_device *dev = kvzalloc(sizeof(*dev), GFP_KERNEL);
	bool taken;

	if (!dev || init_srcu_struct(&dev->srcu)) {
		kvfree(dev);
		return ERR_PTR(-ENOMEM);
	}

	dev->index = arg->index;
	dev->phase = RSWAP_ATTACHING;
	dev->pages.count = arg->bytes >> RSWAP_PAGE_SHIFT;
	dev->copies = arg->copies ?: 1;
	dev->streams = arg->streams ?: min(RSWAP_DEFAULT_STREAMS, num_online_cpus());
	dev->timeout_ms = arg->timeout_ms;
	memcpy(dev->owner, arg->owner, sizeof(dev->owner));
	snprintf(dev->name, sizeof(dev->name), "rswap%u", dev->index);
	snprintf(dev->client_name, sizeof(dev->client_name), "%s:rswap%u", utsname()->nodename,
		 dev->index);
	INIT_WORK(&dev->remove_work, rswap_device_remove_work);
	rswap_free_init(dev);
	rswap_keeper_init(dev);
	rswap_health_init(dev);

	mutex_lock(&rswap_devices_lock);
	taken = rswap_devices[dev->index];
	if (!taken)
		rswap_devices[dev->index] = dev;
	mutex_unlock(&rswap_devices_lock);

	if (taken) {
		cleanup_srcu_struct(&dev->srcu);
		kvfree(dev);
		return ERR_PTR(-EEXIST);
	}
	dev->net = get_net(current->nsproxy->net_ns);
	return dev;
}

static int rswap_device_set_key(struct rswap_device *dev, const u8 *key)
{
	struct crypto_shash *mac = crypto_alloc_shash("hmac(sha256)", 0, 0);

	if (IS_ERR(mac))
		return PTR_ERR(mac);
	dev->mac = mac;
	return crypto_shash_setkey(mac, key, RSWAP_KEY_LEN);
}

static int rswap_device_add_spill(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	u64 size = 0;
	struct rswap_spill *spill = rswap_spill_create(dev, arg->spill_fd, &size);

	if (IS_ERR(spill)) {
		arg->failure = RSWAP_FAIL_SPILL;
		arg->detail = size;
		return PTR_ERR(spill);
	}
	dev->spill = spill;
	return rswap_io_reserve_lag(dev, spill->max_lag);
}

/* Allocates all that the size of the device decides, and the bounce pages. */
static int rswap_device_add_tables(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	const bool encrypt = arg->flags & RSWAP_ATTACH_ENCRYPT;
	const u64 limit = rswap_pages_limit(encrypt ? sizeof(struct rswap_seal) : 0);
	unsigned int staging = encrypt ? RSWAP_SEALED_PAGES : RSWAP_CHUNK_PAGES;

	if (dev->pages.count > limit) {
		arg->failure = RSWAP_FAIL_TABLE;
		arg->detail = limit << RSWAP_PAGE_SHIFT;
		return -ENOMEM;
	}

	if (encrypt) {
		struct rswap_crypt *crypt = rswap_crypt_create(dev->pages.count);

		if (PTR_ERR_OR_ZERO(crypt) == -ENOENT)
			arg->failure = RSWAP_FAIL_CIPHER;
		if (IS_ERR(crypt))
			return PTR_ERR(crypt);
		dev->crypt = crypt;
	}
	if (dev->spill)
		staging += dev->spill->max_lag + RSWAP_CHUNK_PAGES;

	return rswap_pages_init(&dev->pages) ?: rswap_prefetch_init(dev) ?:
	       rswap_bounce_init(&dev->staging, staging) ?:
	       rswap_bounce_init(&dev->copying, RSWAP_COPYING_PAGES);
}

static int rswap_device_build(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	int err = rswap_io_init(dev);

	dev->stats = alloc_percpu(struct rswap_stats);
	dev->io_wq = alloc_workqueue("%s-io", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND, 0,
				     dev->name);
	dev->follow_wq = alloc_workqueue("%s-follow", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_PERCPU |
					 WQ_CPU_INTENSIVE, 0, dev->name);
	dev->keeper_wq = alloc_ordered_workqueue("%s-keep", WQ_MEM_RECLAIM, dev->name);
	if (err || !dev->stats || !dev->io_wq || !dev->follow_wq || !dev->keeper_wq)
		return -ENOMEM;
	if (wait_for_random_bytes())
		return -EINTR;

	if (arg->flags & RSWAP_ATTACH_KEYED)
		err = rswap_device_set_key(dev, arg->key);
	if (!err && arg->flags & RSWAP_ATTACH_SPILL)
		err = rswap_device_add_spill(dev, arg);

	/* A size that fits neither side is best explained by the servers' limit. */
	mutex_lock(&dev->placement_lock);
	err = err ?: rswap_regions_init(dev) ?: rswap_plan_init(dev) ?:
	      rswap_servers_attach(dev, arg) ?: rswap_device_add_tables(dev, arg) ?:
	      rswap_stall_get();
	if (!err) {
		dev->shares_stall = true;
		rswap_servers_start(dev);
		err = rswap_device_add_disk(dev);
	}
	if (!err) {
		rswap_servers_list(dev);
		rswap_health_start(dev);
	}
	mutex_unlock(&dev->placement_lock);
	return err;
}

static bool rswap_attach_valid(const struct rswap_ioc_attach *arg)
{
	if (arg->timeout_ms &&
	    (arg->timeout_ms < RSWAP_MIN_TIMEOUT_MS || arg->timeout_ms > RSWAP_MAX_TIMEOUT_MS))
		return false;

	return arg->index < RSWAP_MAX_DEVICES && arg->streams <= RSWAP_MAX_STREAMS &&
	       arg->bytes >= RSWAP_MIN_DEVICE_BYTES && arg->bytes <= RSWAP_MAX_DEVICE_BYTES &&
	       IS_ALIGNED(arg->bytes, RSWAP_PAGE_SIZE) && arg->copies <= RSWAP_MAX_COPIES &&
	       arg->nr_servers >= max(arg->copies, 1U) && arg->nr_servers <= RSWAP_MAX_SERVERS;
}

int rswap_device_attach(struct rswap_ioc_attach *arg)
{
	struct rswap_device *dev;
	int err;

	arg->failure = RSWAP_FAIL_NONE;
	arg->failed_server = 0;
	arg->detail = 0;

	if (!rswap_attach_valid(arg))
		return -EINVAL;

	dev = rswap_device_claim(arg);
	if (IS_ERR(dev))
		return PTR_ERR(dev);

	err = rswap_device_build(dev, arg);
	if (err) {
		rswap_device_destroy(dev);
		return err;
	}

	rswap_log(info, dev, "attached, %llu MiB; servers: %u, copies: %u", arg->bytes / SZ_1M,
		  arg->nr_servers, dev->copies);
	rswap_device_changed(dev);

	/* Until the detach: unloading would throw the device's pages away. */
	__module_get(THIS_MODULE);
	mutex_lock(&rswap_devices_lock);
	dev->phase = RSWAP_ATTACHED;
	mutex_unlock(&rswap_devices_lock);
	return 0;
}

/* Returns the device if it is now the caller's to shut down. */
static struct rswap_device *rswap_detach_begin(struct rswap_ioc_detach *arg)
{
	bool force = arg->flags & RSWAP_DETACH_FORCE;
	struct rswap_device *dev = rswap_devices[arg->index];

	lockdep_assert_held(&rswap_devices_lock);

	if (!dev || dev->phase == RSWAP_ATTACHING || dev->phase == RSWAP_REMOVING)
		return ERR_PTR(-ENXIO);
	if (!dev->users) {
		dev->phase = RSWAP_REMOVING;
		return dev;
	}
	if (!force)
		return ERR_PTR(-EBUSY);

	arg->result |= RSWAP_DETACHED_LATER;
	if (dev->phase == RSWAP_FORCED)
		return NULL;
	dev->phase = RSWAP_FORCED;
	dev->users++;
	return dev;
}

int rswap_device_detach(struct rswap_ioc_detach *arg)
{
	struct rswap_device *dev;

	arg->result = 0;
	if (arg->index >= RSWAP_MAX_DEVICES)
		return -EINVAL;

	mutex_lock(&rswap_devices_lock);
	dev = rswap_detach_begin(arg);
	mutex_unlock(&rswap_devices_lock);
	if (IS_ERR_OR_NULL(dev))
		return PTR_ERR_OR_ZERO(dev);

	if (!(arg->result & RSWAP_DETACHED_LATER))
		rswap_health_stop(dev);
	if (!rswap_servers_close(dev))
		arg->result |= RSWAP_DETACHED_UNTOLD;

	if (arg->result & RSWAP_DETACHED_LATER) {
		rswap_health_update(dev);
		rswap_device_put_user(dev);
	} else {
		rswap_device_destroy(dev);
	}

	/* An open disk pins the module by itself, and the exit waits for removals. */
	module_put(THIS_MODULE);
	return 0;
}

static int rswap_device_change(struct rswap_ioc_server *arg,
			       int (*change)(struct rswap_device *, struct rswap_ioc_server *))
{
	struct rswap_device *dev;
	unsigned int noio;
	int err;

	arg->failure = RSWAP_FAIL_NONE;
	arg->detail = 0;
	if (arg->index >= RSWAP_MAX_DEVICES || arg->reserved)
		return -EINVAL;

	mutex_lock(&rswap_devices_lock);
	dev = rswap_devices[arg->index];
	if (dev && dev->phase == RSWAP_ATTACHED)
		dev->users++;
	else
		dev = NULL;
	mutex_unlock(&rswap_devices_lock);
	if (!dev)
		return -ENXIO;

	/* Swap may be waiting for the very homes that this is to make. */
	noio = memalloc_noio_save();
	err = change(dev, arg);
	memalloc_noio_restore(noio);
	rswap_device_put_user(dev);
	return err;
}

int rswap_device_add(struct rswap_ioc_server *arg)
{
	return rswap_device_change(arg, rswap_servers_add);
}

int rswap_device_drain(struct rswap_ioc_server *arg)
{
	return rswap_device_change(arg, rswap_servers_drain);
}

int rswap_block_init(void)
{
	rswap_slots_init();
	rswap_remove_wq = alloc_workqueue("rswap-remove", WQ_UNBOUND, 0);
	if (!rswap_remove_wq)
		return -ENOMEM;

	rswap_major = register_blkdev(0, "rswap");
	if (rswap_major < 0) {
		destroy_workqueue(rswap_remove_wq);
		return rswap_major;
	}
	return 0;
}

void rswap_block_exit(void)
{
	destroy_workqueue(rswap_remove_wq);
	rswap_slots_exit();
	rswap_zerocopy_exit();
	unregister_blkdev(rswap_major, "rswap");
}
