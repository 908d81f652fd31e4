/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The pager's state, and what its files share.
 *
 * One thread of the pager's own serves all faults and calls, so nothing here has
 * a lock. That thread must never touch paged memory, which under "rswap run" is
 * all that malloc() gives out, to libc too. So it calls no malloc(), stdio or
 * strerror(), and it maps memory by system calls and not through the preload. Nor
 * may it discard or unmap paged memory, as it would wait for itself to read of that.
 */
#ifndef RSWAP_PAGER_H
#define RSWAP_PAGER_H

#include <errno.h>
#include <stdatomic.h>
#include <unistd.h>

#include "policy.h"
#include "remote.h"
#include "settings.h"
#include "util/kernel_abi.h"
#include "wire/client_io.h"

/* The machine's page. One of the pager's has one or more. */
#ifdef __x86_64__
#define BLOCK		4096UL
#else
#define BLOCK		((size_t)getpagesize())
#endif
#define MIN_BLOCK	(4UL << 10)

#define NS_PER_MS	1000000ULL
#define NO_PAGE		UINT32_MAX
#define WINDOW_BYTES	(512UL << 10)
#define MAX_WINDOW	(WINDOW_BYTES / MIN_BLOCK)
#define SOON_MS		10
#define THREAD_NAME	"rswap-pager"
#define PAGED_FLAGS	(MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)
/* Before the region: the doorbell, and the start of the dock, which then share a page table. */
#define PORCH_BYTES	(2UL << 20)

/*
 * The region is not reserved, so that what the program unmaps is simply gone. It lies where the
 * kernel puts nothing unasked: mappings go down from 128 TiB, down from 21 TiB if the stack is
 * unlimited, or up from 42 TiB in the legacy layout.
 */
#define REGION_LOWEST	(24UL << 40)
#define REGION_PLACES	8
#define REGION_HIGHEST	(REGION_LOWEST + 2UL * REGION_PLACES * PAGER_REGION_BYTES)

enum page_state {
	PAGE_ABSENT,
	PAGE_RESIDENT,	/* a block that is missing from it is zeros */
	PAGE_PARKED,	/* in the shadow, so that its next use faults */
	PAGE_PINNED,	/* resident for good, and known to no policy */
};

/* Whether a discard may still be on its way to a page. */
enum doubt {
	DOUBT_NONE,
	DOUBT_WAITING,	/* for the grace period that has begun */
	DOUBT_NEW,
};

struct page {
	uint64_t check;		/* of the copy: its checksum, or its nonce */
	uint32_t slot;
	uint8_t server;
	uint8_t state;
	bool committed : 1;	/* there is room for it somewhere */
	bool has_copy : 1;	/* in @slot. Without one, a page that is not dirty is zeros */
	bool dirty : 1;		/* a resident page is write-protected unless it is this */
	bool writing : 1;	/* the server may not have the copy yet */
	bool to_park : 1;
	bool loose : 1;		/* it is in that list */
	uint8_t doubt : 2;
};

struct range {
	char *start, *end;
};

struct pager {
	struct remote remotes[2];
	char *base;		/* of the region; set before the rest */
	char *shadow;
	struct rswap_pager_options options;
	struct rswap_key key;
	bool keyed;
	bool running;
	bool *attended;		/* a fork wipes it, and libc's sets it again */
	size_t page_size;
	unsigned int page_shift;
	uint32_t nr_pages;
	uint32_t window;	/* the most pages that come in at once */

	struct page *pages;
	uint8_t (*tags)[crypto_aead_aes256gcm_ABYTES];
	uint64_t committed;

	/* Each page that is resident or parked is in one of these three. */
	struct policy *policy;
	struct policy *probation;	/* new pages, if the policy would evict them at once */
	uint32_t *loose;		/* not to be evicted for now; some are gone */
	atomic_uint nr_loose;
	bool holding;		/* around a fork: nothing is evicted or parked, no event applied */
	bool changing;		/* events are being applied: nothing is evicted */
	bool fenced;		/* the region is left out of forks that bypass libc */
	atomic_uint busy_page;	/* while holding, the one that is coming in */

	struct remote *remote;		/* one of @remotes */
	struct remote *inherited;	/* the parent's, until its pages are copied */

	/* Only the pager's threads have these open. */
	int uffd, doorbell_fd, proc_fd, pagemap_fd, log_fd, trace_fd, parent_fd;

	uint64_t started_ns;
	struct rswap_pager_stats stats;
};

extern struct pager pager;

static inline char *page_address(uint32_t page)
{
	return pager.base + ((size_t)page << pager.page_shift);
}

static inline char *shadow_of(uint32_t page)
{
	return pager.shadow + ((size_t)page << pager.page_shift);
}

static inline uint32_t page_at(const char *address)
{
	return (size_t)(address - pager.base) >> pager.page_shift;
}

static inline struct range page_range(uint32_t first, uint32_t count)
{
	return (struct range){ page_address(first), page_address(first + count) };
}

/* A read that is made only for its fault. */
static inline void touch_byte(const void *address)
{
	atomic_load((const atomic_char *)address);
}

static inline size_t range_size(struct range range)
{
	return range.end - range.start;
}

/* @size is rounded up to whole blocks. */
static inline struct range range_of(const void *address, size_t size)
{
	return (struct range){ (char *)address, (char *)address + (size + BLOCK - 1) / BLOCK *
	       BLOCK };
}

/* What they have in common, which may be empty. */
static inline struct range clip(struct range one, struct range other)
{
	char *start = one.start > other.start ? one.start : other.start;
	char *end = one.end < other.end ? one.end : other.end;

	return (struct range){ start, end > start ? end : start };
}

static inline bool overlap(struct range one, struct range other)
{
	return range_size(clip(one, other));
}

/* Where paged memory can be. The first page, of any size, is kept for the dock. */
static inline struct range region(void)
{
	return (struct range){ pager.base + PAGER_MAX_PAGE_BYTES, pager.base + PAGER_REGION_BYTES };
}

static inline struct range doorbell(void)
{
	return range_of(pager.base - PORCH_BYTES, BLOCK);
}

static inline struct range dock(void)
{
	return range_of(pager.base - PORCH_BYTES / 2, PAGER_MAX_PAGE_BYTES);
}

/* kernel.c. Those that return a number return a negative errno for a failure. */

/* libc's syscall(), which the preload replaces. For the calls that it would catch. */
extern long (*kernel_call)(long number, ...);
/* In the upper half of an advice, which the kernel ignores, it gets past preload_filter.c. */
#define ADVICE_PASS	0x72737770L

long sys_mmap(void *address, size_t size, int prot, int flags, int fd, off_t offset);
long sys_mremap(void *old, size_t old_size, size_t size, int flags, void *target);
long sys_munmap(void *address, size_t size);
long sys_mprotect(void *address, size_t size, int prot);
long sys_madvise(void *address, size_t size, int advice);
/* Whether any of it is. */
bool is_locked(struct range range);

/* Zeros that take RAM only when used, for the pager itself; or NULL. */
void *unpaged_alloc(size_t size);
void unpaged_free_all(void);

/* proc.c */

/* In an entry of pagemap. The first is "present or swapped". */
#define BLOCK_HAS_DATA	(3ULL << 62)
#define BLOCK_PROTECTED	(1ULL << 57)

struct mapping {
	struct range range;
	int prot;
	bool anonymous;		/* and private */
	bool wiped;		/* known only @with_flags, which walks the page tables */
};

/* In the order of their addresses, while @visit returns true. */
void mappings_walk(bool with_flags, bool (*visit)(const struct mapping *mapping, void *arg),
		   void *arg);
/* The first that ends after @address, or an empty one. */
struct mapping mapping_from(char *address, bool with_flags);
void blocks_read(struct range range, uint64_t *entries);
/* The first block that is no hole, or NULL. */
char *first_with_data(struct range range);
void proc_die(const char *name) __attribute__((noreturn));

/* grace.c */

bool grace_init(void);
void grace_begin(void);
/* Whether each discard that was reported before the beginning has been made. */
bool grace_is_over(void);

/* space.c: which parts of the region are paged. The rest is unmapped, or the program's affair. */

enum space_use {
	SPACE_FREE,
	SPACE_PAGED,
	SPACE_KEPT,	/* pinned, and the program says whether a child gets it */
};

struct extent {
	struct range range;
	enum space_use use;
};

int space_init(void);
/* The extent that @address is in. They cover the region, and the last is followed by NULL. */
const struct extent *space_find(const char *address);
const struct extent *space_next(const struct extent *extent);
/* These three take any range. The first steps through what is in use, from an empty @piece on. */
bool next_piece(struct range range, struct range *piece);
bool space_is_free(struct range range);
bool space_is_used(struct range range);
/* Returns NULL if there is no such gap. */
char *space_find_gap(char *from, size_t size, size_t align);
/* Whether the program may have another mapping. */
bool space_has_room(void);
void space_set(struct range range, enum space_use use);

/* events.c */

enum event_type {
	EVENT_DISCARD,
	EVENT_UNMAP,
	EVENT_MOVE,	/* its source is zeros, unless an unmap follows */
	EVENT_STRAY,	/* the pager's own note: the tables may lack memory or blocks here */
};

struct event {
	enum event_type type;
	struct range range;
	char *to;
};

/* Those before @first are applied. */
extern struct event_log {
	struct event *list;
	size_t first, end;
} events;

/* Empty but for a move. */
static inline struct range arrival(const struct event *event)
{
	return range_of(event->to, event->to ? range_size(event->range) : 0);
}

struct fault {
	char *address;
	bool write, protected;
};

bool events_init(void);
void events_inherit(void);
void events_clear(void);
void events_add(enum event_type type, struct range range, char *to);
/* Reads some messages. Returns whether one was of a move to the dock. */
bool events_read(void);
/* The same, but a move is never left half told. */
void events_fetch(void);
/* Whether a thread has made a change, and has not yet been let go. */
bool events_due(void);
/* Reads until none is due. Returns whether there were any. */
bool events_sync(void);
/* Whether one that is not applied concerns @range. */
bool events_touch(struct range range);
/*
 * Where @address is after the events from @since on, or NULL if it is gone; with @content, also
 * if it is discarded. Cuts @size to what has shared its fate.
 */
char *events_follow(char *address, size_t *size, size_t since, bool content);
/* Where the tables have what is now at @address, or NULL if it is new. */
char *events_origin(char *address);
bool faults_waiting(void);
struct fault faults_next(void);

/* uffd.c. These take the addresses of the present. */

int uffd_register(int fd, struct range range);
int uffd_unregister(struct range range);
/* Of one mapping. It takes the protection off the first block. */
bool uffd_is_registered(struct range range);
/* Whether no userfaultfd has it. It changes nothing, and may fail to tell. */
bool uffd_is_foreign(struct range block);
void uffd_wake(struct range range);
/* One try. Returns the bytes that it mapped. */
long uffd_copy(int fd, struct range range, const char *data, bool protect);
long uffd_zero(int fd, struct range block);
/* Serves a fault on a block whose content the tables do not have. */
void uffd_serve_blank(struct fault fault);

/* These take those of the tables, and leave out what is not paged. */

/* Fills the blocks that are missing, and wakes whoever waits. Returns whether there were any. */
bool uffd_fill(struct range range, const char *data, bool protect);
void uffd_protect(struct range range, bool protect);
/* @range is as it was just after @move. */
void uffd_fill_arrived(struct range range, const struct event *move, const char *data);

/* take.c */

int porter_run(void *unused);
void porter_reset(void);
void porter_dismiss(void);
/*
 * Unmaps resident pages, each into its buffer if it has one. If it fails they are still there:
 * -EAGAIN until an event is applied, or -EPERM if the kernel keeps them, as with a lock.
 */
int take_away(uint32_t first, uint32_t count, char * const *buffers);

/* fence.c */

void fence_forks(bool fenced);
/* Makes new memory like the rest. */
void fence_range(struct range range);

/* changes.c */

/* Empties the log, unless the pager holds. */
void changes_apply(void);
/* Logs mappings that have grown in place, or have replaced paged memory with no event. */
void changes_find_unreported(void);
/* At the start, and in a child: registers what is paged, and logs what the tables lack. */
int changes_survey(void);
/* Takes on the pages of which the kernel has blocks. Only while pager.changing. */
void adopt_blocks(struct range range);

/* map.c: the calls of the program, on ranges of whole blocks. These also work before the start. */

/* Returns the address of a new mapping that cannot be accessed. */
long map_place(size_t size);
/* Something else has taken its place, perhaps with no event. */
long map_forget(struct range range);
/* Makes a new mapping paged. */
long map_claim(struct range range, int prot);
long map_commit(struct range range);
long map_keep(struct range range);
/* In place. Otherwise -ENOSPC if a copy would do, or -EXDEV to leave it to the kernel. */
long map_grow(struct range range, size_t size);
/* Takes on what was mapped before the start. */
void map_adopt(void);
bool commit_pages(struct range range);
bool reserve_for(uint64_t committed);

/* frames.c: which pages are resident. */

bool frames_init(void);
uint32_t frames_in_use(void);
/* Evicts until @count more fit. @page is the one that is wanted. */
void frames_make_room(uint32_t count, uint32_t page);
void frames_admit(uint32_t page, bool write);
void frames_touch(uint32_t page, bool write);
void frames_forget(uint32_t page);
/* Keeps a resident page from the policies until frames_settle(). */
void frames_defer(uint32_t page);
/* The same, until discards are over. */
void frames_doubt(uint32_t page);
/* Gives loose pages to the policy, if their time has come. */
void frames_settle(void);

/* evict.c */

bool evict_init(void);
/* Neighbours, up to a window, that no policy has any more. One that cannot go is pinned. */
void evict(uint32_t first, uint32_t count);
void evict_parked(uint32_t page);
/* A buffer that is sent as @page. The caller fills it. */
char *stage(uint32_t page);
void writes_send(void);
void writes_drain(void);
void drop_copy(uint32_t page);
void make_dirty(uint32_t page);
void pin(uint32_t page);

/* fetch.c */

bool fetch_init(void);
void serve_fault(struct fault fault);
/* Makes it resident. */
void bring_in(uint32_t page, bool write);
void prefetch_range(struct range range);
/* Maps all that was asked for ahead. */
void fetch_finish(void);
/* Returns the content of so many pages that have copies, up to a window. */
char *fetch_now(uint32_t first, uint32_t count);

/* bits.c */

bool bits_init(void);
void bits_want(void *unused, uint32_t page);
/* Parks the pages that are to be watched, but for those that have just come in. */
void bits_apply(uint32_t first, uint32_t count);
void unpark(uint32_t page, bool write);
void shadow_drop(uint32_t page);
/* Runs the timer if it is due, and returns when it will be next. */
uint64_t bits_tick(uint64_t now);

/* fork.c */

/* The first may be called inside malloc(), and the second may call that. */
void fork_register(void);
void fork_init(void);
/* Slows a parent that takes in much while it holds. */
void fork_throttle(void);
/* Copies the parent's pages, if that is due or @forced. */
void child_settle(bool forced);

/* thread.c */

/* What the pager's thread is asked to do. Nothing in it may point to paged memory. */
struct call {
	long (*function)(const struct call *call);
	struct range range;
	size_t size;
	int number;
	bool only_looks;	/* so it need not wait for pages that are on their way */
};

void pager_lock(void);
void pager_unlock(void);
/* Before the start, the caller's own thread runs it. */
long pager_call_locked(struct call call);
long pager_call(struct call call);
int thread_borrow_state(void);
/* With the lock. Opens what the thread needs, and leaves that to it. */
int thread_start(void (*begin)(void), struct rswap_error *err);
void thread_stop(void);

/* calls.c: for the program's threads. Each returns a negative errno for a failure. */

long pager_map(void *fixed, size_t size, int prot);
/* Finds room for what is about to be made writable. */
long pager_commit(void *address, size_t size);
/* Makes it resident for good. */
long pager_keep(void *address, size_t size);
long pager_forget(void *address, size_t size);
/* Puts back the fence that MADV_DOFORK has taken down. */
long pager_fence(void *address, size_t size);
long pager_remap(void *old, size_t old_size, size_t size, int flags, void *target);

/* open.c */

/* With the lock. Sets up the region, if that is not done. */
int pager_prepare(void);
/* With @probe it asks each server, and takes the address that answers. */
int pager_start(const struct rswap_pager_options *options, bool probe, struct rswap_error *err);

static inline bool pager_owns(const void *address, size_t size)
{
	uintptr_t offset = (uintptr_t)address - (uintptr_t)pager.base;

	return pager.base && offset >= PAGER_MAX_PAGE_BYTES && offset < PAGER_REGION_BYTES &&
	       size <= PAGER_REGION_BYTES - offset;
}

/* log.c */

/* Both take strings up to a NULL, and write them as one line. */
void pager_say(const char *first, ...) __attribute__((sentinel));
void pager_die(const char *first, ...) __attribute__((sentinel, noreturn));
/* Returns where the digits end. */
char *put_number(char *to, uint64_t number);
void trace_reference(uint32_t page, bool write);
void trace_flush(void);

#endif /* RSWAP_PAGER_H */
