/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_FAULT_H
#define _RSWAP_FAULT_H

#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/mempolicy.h>
#include <linux/mm_types.h>
#include <linux/workqueue.h>

/* The faults that a worker takes in one address space, under one hold of its lock. */
struct rswap_faults {
	struct mm_struct *mm;
	struct blk_plug plug;
	struct blk_plug_cb on_sleep;
	struct bio_list held[2];	/* as current->bio_list wants it; the second stays empty */
	bool awaited;			/* the latest fault on swap slept for its own bio */
	bool synchronous;		/* the device of that fault reads in its caller's time */
	unsigned int swap_type;		/* which device that is */

	/* A page of shared memory that is to be read at the end. */
	struct file *shmem;
	pgoff_t index;

	/* Where the pages go, and the worker's own rules meanwhile. */
#ifdef CONFIG_NUMA
	struct mempolicy policy;
	struct mempolicy *own_policy;
#endif
	nodemask_t own_nodes;

	struct work_struct helper;
	spinlock_t lock;		/* guards @handed */
	struct bio_list handed;		/* to @helper */
};

/**
 * struct rswap_fault - one fault
 * @vma: where
 * @address: and there
 * @swap_type: of its entry, if it has one
 * @pages: how many in a row are wanted; afterwards, how many it has seen to, at least 1
 * @write: the page is to be writable, which copies it if it is shared
 */
struct rswap_fault {
	struct vm_area_struct *vma;
	unsigned long address;
	unsigned int swap_type;
	unsigned int pages;
	bool write;
};

enum rswap_fault_result {
	RSWAP_FAULT_DONE,
	RSWAP_FAULT_READING,	/* a later fault will map the page */
	RSWAP_FAULT_LAST,	/* rswap_faults_end() will read it; take no more before that */
	RSWAP_FAULT_FAILED,
};

int rswap_faults_init(void);
void rswap_faults_exit(void);

bool rswap_faults_begin(struct rswap_faults *faults, struct mm_struct *mm, int nid,
			const nodemask_t *allowed);
enum rswap_fault_result rswap_fault_swap(struct rswap_faults *faults, struct rswap_fault *fault);
enum rswap_fault_result rswap_fault_file(struct rswap_faults *faults, struct rswap_fault *fault);
int rswap_faults_end(struct rswap_faults *faults);

#endif /* _RSWAP_FAULT_H */
