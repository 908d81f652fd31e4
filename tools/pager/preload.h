/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef RSWAP_PRELOAD_H
#define RSWAP_PRELOAD_H

#include <stddef.h>

/* For syscall(). UCX overwrites the functions of libc's names, with jumps that lead back there. */
int preload_madvise(void *addr, size_t len, int advice);
void *preload_shmat(int shmid, const void *shmaddr, int shmflg);

void preload_filter(void);

#endif /* RSWAP_PRELOAD_H */
