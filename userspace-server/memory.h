/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Memory for whatever holds a client's pages or the key: it takes RAM only when
 * touched, is never swapped if that is allowed, and is in no core dump.
 */
#ifndef RSWAPD_MEMORY_H
#define RSWAPD_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

/* Turns locking on if @bytes may be locked. Otherwise returns a negative errno. */
int memory_start_locking(size_t bytes);
bool memory_is_locked(void);

/* Returns zeroed memory, or NULL with errno set. */
void *memory_map(size_t bytes);
/* @start may be NULL. */
void memory_unmap(void *start, size_t bytes);

/* Such memory, of a size that changes. All zeros is none. */
struct mapping {
	void *start;
	size_t bytes;
};

/* It may move. Returns 0, or a negative errno with nothing changed. */
int mapping_resize(struct mapping *mapping, size_t bytes);
void mapping_destroy(struct mapping *mapping);

/* A hint that these whole pages of the machine are about to be written. */
void memory_populate(void *start, size_t bytes);
/* Gives the RAM of such pages back. Returns 0 or a negative errno. */
int memory_discard(void *start, size_t bytes);

#endif /* RSWAPD_MEMORY_H */
