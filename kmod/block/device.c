// SPDX-License-Identifier: GPL-2.0
/*
 * The life of /dev/rswapN: attach, open, close, detach.
 */
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>

#include "block.h"
#include "compat.h"
#include "device.h"
#include "link.h"

#define RSWAP_DEFAULT_STREAMS	2U

static int rswap_major;
static struct workqueue_struct *rswap_remove_wq;

/* Guards the table, and each device's phase and users. Nests in open_mutex. */
static DEFINE_MUTEX(rswap_devices_lock);
static struct rswap_device *rswap_devices[RSWAP_MAX_DEVICES];

static void rswap_device_put_user(struct rswap_device *dev)
{
	mutex_lock(&rswap_devices_lock);
	if (!--dev->users && dev->phase == RSWAP_FORCED) {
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
	const unsigned int shift = PAGE_SHIFT - RSWAP_PAGE_SHIFT;

	rswap_free_pages(bdev->bd_disk->private_data, slot << shift, 1U << shift);
}

static const struct block_device_operations rswap_disk_ops = {
	.owner = THIS_MODULE,
	.open = rswap_disk_open,
	.release = rswap_disk_release,
	.submit_bio = rswap_submit_bio,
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
	err = device_add_disk(NULL, disk, rswap_disk_groups);
	if (err) {
		dev->disk = NULL;
		put_disk(disk);
		return err;
	}

	/* The disk may be open by now, so it stays, and it works without these. */
	err = rswap_sysfs_add(dev);
	if (err)
		rswap_log(warn, dev, "cannot list its servers in sysfs: error %d", err);
	return 0;
}

/* Undoes as much of an attach as was done. Nobody has the device open. */
static void rswap_device_destroy(struct rswap_device *dev)
{
	if (dev->link)
		rswap_link_close(dev->link);

	if (dev->disk) {
		rswap_sysfs_remove(dev);
		del_gendisk(dev->disk);		/* waits for submitters and their plugs */
		rswap_log(info, dev, "detached");
	}

	flush_delayed_work(&dev->retry_work);
	cancel_delayed_work_sync(&dev->free_work);
	if (dev->link)
		rswap_link_destroy(dev->link);
	if (dev->io_wq)
		destroy_workqueue(dev->io_wq);
	if (dev->disk)
		put_disk(dev->disk);
	rswap_pages_destroy(&dev->pages);
	free_percpu(dev->stats);

	mutex_lock(&rswap_devices_lock);
	rswap_devices[dev->index] = NULL;
	mutex_unlock(&rswap_devices_lock);
	kfree(dev);
}

static void rswap_device_remove_work(struct work_struct *work)
{
	rswap_device_destroy(container_of(work, struct rswap_device, remove_work));
}

/* Allocates a device and takes its name. */
static struct rswap_device *rswap_device_claim(const struct rswap_ioc_attach *arg)
{
	struct rswap_device *dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	bool taken;

	if (!dev)
		return ERR_PTR(-ENOMEM);

	dev->index = arg->index;
	dev->phase = RSWAP_ATTACHING;
	dev->timeout_ns = (u64)arg->timeout_ms * NSEC_PER_MSEC;
	snprintf(dev->name, sizeof(dev->name), "rswap%u", dev->index);
	INIT_WORK(&dev->remove_work, rswap_device_remove_work);
	rswap_submit_init(dev);
	rswap_free_init(dev);

	mutex_lock(&rswap_devices_lock);
	taken = rswap_devices[dev->index];
	if (!taken)
		rswap_devices[dev->index] = dev;
	mutex_unlock(&rswap_devices_lock);

	if (taken) {
		kfree(dev);
		return ERR_PTR(-EEXIST);
	}
	return dev;
}

static int rswap_device_build(struct rswap_device *dev, struct rswap_ioc_attach *arg,
			      const struct rswap_address *address)
{
	const struct rswap_link_config config = {
		.address = address,
		.key = arg->flags & RSWAP_ATTACH_KEYED ? arg->key : NULL,
		.pages = arg->bytes >> RSWAP_PAGE_SHIFT,
		.streams = arg->streams ?: min(RSWAP_DEFAULT_STREAMS, num_online_cpus()),
	};
	struct rswap_link *link;
	int err;

	dev->stats = alloc_percpu(struct rswap_stats);
	dev->io_wq = alloc_workqueue("%s-io", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND, 0,
				     dev->name);
	if (!dev->stats || !dev->io_wq)
		return -ENOMEM;

	link = rswap_link_create(dev, &config);
	if (IS_ERR(link))
		return PTR_ERR(link);
	dev->link = link;

	/* A size that fits neither side is best explained by the server's limit. */
	err = rswap_link_connect(link, &arg->failure, &arg->detail);
	if (err)
		return err;

	if (config.pages > rswap_pages_limit()) {
		arg->failure = RSWAP_FAIL_TABLE;
		arg->detail = rswap_pages_limit() << RSWAP_PAGE_SHIFT;
		return -ENOMEM;
	}
	err = rswap_pages_init(&dev->pages, config.pages);
	if (err)
		return err;

	rswap_link_start(link);
	return rswap_device_add_disk(dev);
}

static bool rswap_attach_valid(const struct rswap_ioc_attach *arg)
{
	if (arg->timeout_ms &&
	    (arg->timeout_ms < RSWAP_MIN_TIMEOUT_MS || arg->timeout_ms > RSWAP_MAX_TIMEOUT_MS))
		return false;

	return arg->index < RSWAP_MAX_DEVICES && arg->streams <= RSWAP_MAX_STREAMS &&
	       arg->bytes >= RSWAP_MIN_DEVICE_BYTES && arg->bytes <= RSWAP_MAX_DEVICE_BYTES &&
	       IS_ALIGNED(arg->bytes, RSWAP_PAGE_SIZE) && arg->nr_servers == 1;
}

int rswap_device_attach(struct rswap_ioc_attach *arg)
{
	struct rswap_address address;
	struct rswap_device *dev;
	int err;

	arg->failure = RSWAP_FAIL_NONE;
	arg->failed_server = 0;
	arg->detail = 0;

	if (!rswap_attach_valid(arg))
		return -EINVAL;
	if (copy_from_user(&address, u64_to_user_ptr(arg->servers), sizeof(address)))
		return -EFAULT;

	dev = rswap_device_claim(arg);
	if (IS_ERR(dev))
		return PTR_ERR(dev);

	err = rswap_device_build(dev, arg, &address);
	if (err) {
		rswap_device_destroy(dev);
		return err;
	}

	rswap_log(info, dev, "attached, %llu MiB on %pISpc", arg->bytes / SZ_1M,
		  &dev->link->address);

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

	if (!rswap_link_close(dev->link))
		arg->result |= RSWAP_DETACHED_UNTOLD;

	if (arg->result & RSWAP_DETACHED_LATER) {
		rswap_log(warn, dev, "detached by force: all I/O fails until it is closed");
		rswap_device_put_user(dev);
	} else {
		rswap_device_destroy(dev);
	}

	/* An open disk pins the module by itself, and the exit waits for removals. */
	module_put(THIS_MODULE);
	return 0;
}

int rswap_block_init(void)
{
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
	unregister_blkdev(rswap_major, "rswap");
}
