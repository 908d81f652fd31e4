/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_RECLAIM_H
#define _RSWAP_RECLAIM_H

#include "job.h"

enum rswap_gang_cause rswap_reclaim(struct rswap_task *task, struct rswap_job *job,
				    unsigned long pages, unsigned long *freed);

#endif /* _RSWAP_RECLAIM_H */
