// SPDX-License-Identifier: GPL-2.0
/*
 * The life of /dev/rswapN: attach, open, close, detach.
 */
#include <linux/module.h>
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>

#include "block.h"
#include "compat.h"
#include "device.h"
#include "mm/slots.h"
#include "mm/stall.h"
#include "target/spill.h"

static int rswap_major;
static struct workqueue_struct *rswap_remove_wq;

/* Guards the table, and each device's phase and users. Nests in open_mutex. */
static DEFINE_MUTEX(rswap_devices_lock);
static struct rswap_device *rswap_devices[RSWAP_MAX_DEVICES];

static void rswap_device_put_user(struct rswap_device *dev)
{
	mutex_lock(&rswap_devices_lock);
	if (!--dev->users)
		rswap_queue_unused(dev->q);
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
	struct rswap_device *dev = bdev->bd_disk->private_data;

	rswap_free_pages(dev->q, slot << RSWAP_SLOT_SHIFT, RSWAP_SLOT_PAGES);
}

static RSWAP_SUBMIT_RESULT rswap_disk_submit(struct bio *bio)
{
	struct rswap_device *dev = rswap_compat_bio_disk(bio)->private_data;

	rswap_submit_bio(dev->q, bio);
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
	disk->first_minor = dev->base.index;
	disk->minors = 1;
	disk->flags |= GENHD_FL_NO_PART;
	disk->fops = &rswap_disk_ops;
	disk->private_data = dev;
	strscpy(disk->disk_name, dev->base.name, sizeof(disk->disk_name));
	set_capacity(disk, (sector_t)dev->map->pages.count << RSWAP_SECTORS_SHIFT);
	rswap_queue_set_disk(dev->q, disk);

	err = rswap_compat_add_disk(disk, rswap_disk_groups);
	if (err) {
		rswap_compat_stop_queue(disk);
		put_disk(disk);
		return err;
	}
	dev->disk = disk;
	return 0;
}

/* Undoes as much of an attach as was done. Nobody has the device open. */
static void rswap_device_destroy(struct rswap_device *dev)
{
	if (dev->pool)
		rswap_pool_stop(dev->pool);
	if (dev->disk) {
		del_gendisk(dev->disk);		/* waits for submitters and their plugs */
		rswap_compat_stop_queue(dev->disk);
		rswap_log(info, &dev->base, "detached");
	}
	if (dev->q)
		rswap_queue_drain(dev->q);

	/* Before the pool, which it tells of changes. */
	if (dev->spill)
		dev->spill->ops->destroy(dev->spill);
	if (dev->pool)
		rswap_pool_destroy(dev->pool);

	if (dev->disk)
		put_disk(dev->disk);
	if (dev->shares_stall)
		rswap_stall_put(dev->base.timeout_ms);
	if (dev->q)
		rswap_queue_destroy(dev->q);
	rswap_codec_destroy(&dev->codec);
	if (dev->map)
		rswap_map_destroy(dev->map);
	rswap_base_destroy(&dev->base);

	mutex_lock(&rswap_devices_lock);
	rswap_devices[dev->base.index] = NULL;
	mutex_unlock(&rswap_devices_lock);
	kfree(dev);
}

static void rswap_device_remove_work(struct work_struct *work)
{
	rswap_device_destroy(container_of(work, struct rswap_device, remove_work));
}

/* Allocates a device and takes its name. */
static struct rswap_device *rswap_device_claim(unsigned int index)
{
	struct rswap_device *dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	bool taken;

	if (!dev)
		return ERR_PTR(-ENOMEM);
	dev->phase = RSWAP_ATTACHING;
	INIT_WORK(&dev->remove_work, rswap_device_remove_work);

	mutex_lock(&rswap_devices_lock);
	taken = rswap_devices[index];
	if (!taken)
		rswap_devices[index] = dev;
	mutex_unlock(&rswap_devices_lock);
	if (!taken)
		return dev;

	kfree(dev);
	return ERR_PTR(-EEXIST);
}

static int rswap_device_add_spill(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	struct rswap_target *spill;
	u64 size = 0;

	if (!(arg->flags & RSWAP_ATTACH_SPILL))
		return 0;

	spill = rswap_spill_create(&dev->base, arg->spill_fd, arg->bytes >> RSWAP_PAGE_SHIFT,
				   &size);
	if (IS_ERR(spill)) {
		arg->failure = RSWAP_FAIL_SPILL;
		arg->detail = size;
		return PTR_ERR(spill);
	}
	dev->spill = spill;
	return 0;
}

static int rswap_device_add_pool(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	struct rswap_pool *pool;

	dev->copies = arg->copies ?: 1;
	dev->map = rswap_map_create(&dev->base, arg->bytes >> RSWAP_PAGE_SHIFT, dev->copies,
				    dev->spill);
	if (!dev->map)
		return -ENOMEM;

	pool = rswap_pool_create(dev->map, arg);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	dev->pool = pool;
	return rswap_pool_connect(pool, arg);
}

/* Allocates all that the size of the device decides. */
static int rswap_device_add_tables(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	const bool encrypt = arg->flags & RSWAP_ATTACH_ENCRYPT;
	const u64 limit = rswap_pages_limit(rswap_codec_page_bytes(encrypt));
	struct rswap_pages *pages = &dev->map->pages;
	int err;

	if (pages->count > limit) {
		arg->failure = RSWAP_FAIL_TABLE;
		arg->detail = limit << RSWAP_PAGE_SHIFT;
		return -ENOMEM;
	}

	err = rswap_codec_init(&dev->codec, pages->count, encrypt);
	if (err == -ENOENT)
		arg->failure = RSWAP_FAIL_CIPHER;
	err = err ?: rswap_pages_init(pages);
	if (err)
		return err;

	dev->q = rswap_queue_create(dev->map, &dev->codec);
	return dev->q ? 0 : -ENOMEM;
}

static int rswap_device_build(struct rswap_device *dev, struct rswap_ioc_attach *arg)
{
	int err = rswap_base_init(&dev->base, arg->index, arg->timeout_ms);

	if (!err && wait_for_random_bytes())
		err = -EINTR;

	/* A size that fits neither side is best explained by the servers' limit. */
	err = err ?: rswap_device_add_spill(dev, arg) ?: rswap_device_add_pool(dev, arg) ?:
	      rswap_device_add_tables(dev, arg) ?: rswap_stall_get(arg->timeout_ms);
	if (err)
		return err;
	dev->shares_stall = true;

	rswap_pool_start(dev->pool, dev->q);
	err = rswap_device_add_disk(dev);
	if (!err)
		rswap_pool_publish(dev->pool, dev->disk);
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

	dev = rswap_device_claim(arg->index);
	if (IS_ERR(dev))
		return PTR_ERR(dev);

	err = rswap_device_build(dev, arg);
	if (err) {
		rswap_device_destroy(dev);
		return err;
	}

	rswap_log(info, &dev->base, "attached, %llu MiB; servers: %u, copies: %u",
		  arg->bytes / SZ_1M, arg->nr_servers, dev->copies);
	rswap_changed(&dev->base);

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
		rswap_health_stop(dev->pool);
	if (!rswap_pool_close(dev->pool))
		arg->result |= RSWAP_DETACHED_UNTOLD;

	if (arg->result & RSWAP_DETACHED_LATER) {
		rswap_health_update(dev->pool);
		rswap_device_put_user(dev);
	} else {
		rswap_device_destroy(dev);
	}

	/* An open disk pins the module by itself, and the exit waits for removals. */
	module_put(THIS_MODULE);
	return 0;
}

static int rswap_device_change(struct rswap_ioc_server *arg,
			       int (*change)(struct rswap_pool *, struct rswap_ioc_server *))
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
	err = change(dev->pool, arg);
	memalloc_noio_restore(noio);
	rswap_device_put_user(dev);
	return err;
}

int rswap_device_add(struct rswap_ioc_server *arg)
{
	return rswap_device_change(arg, rswap_pool_add);
}

int rswap_device_drain(struct rswap_ioc_server *arg)
{
	return rswap_device_change(arg, rswap_pool_drain);
}

int rswap_block_init(void)
{
	int err = rswap_sum_init();

	if (err)
		return err;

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
	rswap_pool_exit();
	unregister_blkdev(rswap_major, "rswap");
}
