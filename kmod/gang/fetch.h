/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_FETCH_H
#define _RSWAP_FETCH_H

#include "job.h"

/* Of the pages of a record. One that several processes share counts for each. */
struct rswap_tally {
	unsigned long present;
	unsigned long missing;	/* can be fetched */
	unsigned long failed;
};

struct rswap_tally rswap_record_tally(struct rswap_record *record);
enum rswap_gang_cause rswap_fetch(struct rswap_task *task, struct rswap_record *record,
				  unsigned long *fetched);

#endif /* _RSWAP_FETCH_H */
