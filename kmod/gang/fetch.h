/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_FETCH_H
#define _RSWAP_FETCH_H

#include "job.h"

#define RSWAP_FETCH_ANYWHERE	BIT(0)	/* on any node that the process may use */
#define RSWAP_FETCH_AGE		BIT(1)	/* the pages come with their accessed bits clear */

void rswap_fetch_plan(struct rswap_task *task, struct list_head *extents);
enum rswap_gang_cause rswap_fetch(struct rswap_task *task, struct list_head *extents,
				  unsigned int how);

#endif /* _RSWAP_FETCH_H */
