// SPDX-License-Identifier: GPL-2.0
/*
 * rswap: swap to the memory of other machines, over TCP.
 */
#include <linux/module.h>

#include "block/block.h"
#include "control.h"
#include "gang/gang.h"
#include "rswap_version.h"

static int __init rswap_init(void)
{
	int err;

	err = rswap_block_init();
	if (err)
		return err;

	err = rswap_gang_init();
	if (err)
		goto block;

	err = rswap_control_init();
	if (!err)
		return 0;

	rswap_gang_exit();
block:
	rswap_block_exit();
	return err;
}

static void __exit rswap_exit(void)
{
	rswap_control_exit();
	rswap_gang_exit();
	rswap_block_exit();
	/* The last reference to a queue is dropped under RCU, and may be by a callback. */
	synchronize_rcu();
}

module_init(rswap_init);
module_exit(rswap_exit);

MODULE_DESCRIPTION("Swap to remote memory over TCP");
MODULE_LICENSE("GPL");
MODULE_VERSION(RSWAP_VERSION);
