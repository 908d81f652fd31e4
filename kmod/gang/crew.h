/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_CREW_H
#define _RSWAP_CREW_H

/* Each has workers of its own, as a fetch waits for a page-out, and both for a scan. */
enum rswap_crew_kind { RSWAP_CREW_SCAN, RSWAP_CREW_OUT, RSWAP_CREW_FETCH, RSWAP_CREW_KINDS };

/**
 * struct rswap_crew - work that several workers share, each on the CPUs of one node
 * @kind: of the work
 * @load: how many pages there are to see to on node @nid; 0 for no worker there
 * @work: what each worker runs, until it finds nothing left for node @nid
 */
struct rswap_crew {
	enum rswap_crew_kind kind;
	unsigned long (*load)(struct rswap_crew *crew, int nid);
	void (*work)(struct rswap_crew *crew, int nid);
};

int rswap_crews_init(void);
void rswap_crews_exit(void);
void rswap_crew_run(struct rswap_crew *crew);

#endif /* _RSWAP_CREW_H */
