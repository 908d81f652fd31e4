/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_FAULT_H
#define _RSWAP_FAULT_H

#include <linux/bio.h>
#include <linux/blkdev.h>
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

	struct work_struct helper;
	spinlock_t lock;		/* guards @handed */
	struct bio_list handed;		/* to @helper */
};

enum rswap_fault_result {
	RSWAP_FAULT_DONE,
	RSWAP_FAULT_READING,	/* a later fault will map the page */
	RSWAP_FAULT_LAST,	/* rswap_faults_end() will read it; take no more before that */
	RSWAP_FAULT_FAILED,
};

int rswap_faults_init(void);
void rswap_faults_exit(void);

bool rswap_faults_begin(struct rswap_faults *faults, struct mm_struct *mm);
enum rswap_fault_result rswap_fault_swap(struct rswap_faults *faults, struct vm_area_struct *vma,
					 unsigned long address, unsigned int swap_type);
enum rswap_fault_result rswap_fault_file(struct rswap_faults *faults, struct vm_area_struct *vma,
					 unsigned long address);
int rswap_faults_end(struct rswap_faults *faults);

#endif /* _RSWAP_FAULT_H */
