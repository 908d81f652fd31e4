// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Starting the pager, and the calls of the library.
 */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "pager.h"
#include "util/trace_file.h"

struct pager pager;

/* The handle is only a token, since a process has one pager. */
#define HANDLE	((struct rswap_pager *)&pager)

static char *find_region(void)
{
	const size_t size = PORCH_BYTES + PAGER_REGION_BYTES;
	uint16_t shift = 0;

	if (getrandom(&shift, sizeof(shift), GRND_NONBLOCK) < 0)
		shift = 0;
	for (size_t i = 0; i < REGION_PLACES; i++) {
		char *base = (char *)(REGION_LOWEST + 2 * i * PAGER_REGION_BYTES +
				      shift * PAGER_MAX_PAGE_BYTES);

		if (sys_mmap(base - PORCH_BYTES, size, PROT_NONE, PAGED_FLAGS | MAP_FIXED_NOREPLACE,
			     -1, 0) < 0)
			continue;
		sys_munmap(base - PORCH_BYTES + BLOCK, size - BLOCK);
		return base;
	}
	return NULL;
}

int pager_prepare(void)
{
	bool *attended;

	if (pager.base)
		return 0;
	pager.base = find_region();
	if (!pager.base)
		return -ENOMEM;
	attended = unpaged_alloc(BLOCK);
	if (!attended || sys_madvise(attended, BLOCK, MADV_WIPEONFORK) || space_init() ||
	    sys_mprotect(doorbell().start, BLOCK, PROT_READ | PROT_WRITE)) {
		sys_munmap(doorbell().start, BLOCK);
		pager.base = NULL;
		unpaged_free_all();
		return -ENOMEM;
	}
	*attended = true;
	pager.attended = attended;
	fork_register();
	return 0;
}

static int find_server(const char *name, bool probe, struct server *server, struct rswap_error *err)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	struct rswap_server_info info;
	int ret;

	ret = probe ? rswap_server_query(name, pager.keyed ? &pager.key : NULL, &info, err) :
	      rswap_resolve(name, addresses, err);
	if (ret < 0)
		return ret;
	server->address = probe ? info.address : addresses[0];
	rswap_format_address(&server->address, server->name);
	return 0;
}

static int find_servers(bool probe, struct rswap_error *err)
{
	const struct rswap_pager_options *options = &pager.options;

	pager.keyed = options->key_file;
	if (sodium_init() < 0)
		return rswap_fail(err, EIO, "libsodium cannot start; check /dev/urandom");
	if (pager.keyed && rswap_key_load(options->key_file, &pager.key, err))
		return -err->code;

	for (size_t i = 0; i < options->nr_servers; i++) {
		struct server *server = &pager.remotes[0].servers[i];

		if (find_server(options->servers[i], probe, server, err))
			return -err->code;
		for (size_t k = 0; k < i; k++) {
			if (!strcmp(server->name, pager.remotes[0].servers[k].name))
				return rswap_fail(err, EINVAL, "%s is given twice", server->name);
		}
		pager.remotes[1].servers[i].address = server->address;
		memcpy(pager.remotes[1].servers[i].name, server->name, sizeof(server->name));
	}
	return 0;
}

static bool make_tables(void)
{
	size_t words = pager.nr_pages / 64 + 1;
	uint64_t *bitmaps = unpaged_alloc(2 * pager.options.nr_servers * words * sizeof(*bitmaps));

	for (size_t i = 0; bitmaps && i < 2 * pager.options.nr_servers; i++)
		pager.remotes[i % 2].servers[i / 2].taken = bitmaps + i * words;
	pager.pages = unpaged_alloc((pager.nr_pages + 1UL) * sizeof(*pager.pages));
	pager.tags = unpaged_alloc(pager.nr_pages * sizeof(*pager.tags));
	return bitmaps && pager.pages && pager.tags && frames_init() && evict_init() &&
	       fetch_init() && bits_init() && events_init() && grace_init();
}

static int open_trace(struct rswap_error *err)
{
	const char *path = pager.options.trace;

	pager.trace_fd = path ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666) : -1;
	if (!path)
		return 0;
	if (pager.trace_fd < 0 || dprintf(pager.trace_fd, RSWAP_TRACE_HEADER, RSWAP_TRACE_VERSION,
					  (unsigned long long)pager.page_size) < 0) {
		rswap_fail(err, errno, "cannot write %.200s: %s", path, strerror(errno));
		if (pager.trace_fd >= 0)
			close(pager.trace_fd);
		return -err->code;
	}
	return 0;
}

static int fail_addresses(struct rswap_error *err)
{
	return rswap_fail(err, ENOMEM, "cannot reserve 1 TiB of addresses; %s",
			  "lift 'ulimit -v', and do not set vm.overcommit_memory to 2");
}

/* Until the lock is taken this may use the heap, which then comes from the region. */
int pager_start(const struct rswap_pager_options *options, bool probe, struct rswap_error *err)
{
	int ret;

	pager_lock();
	ret = pager_prepare();
	pager_unlock();
	if (ret)
		return fail_addresses(err);
	pager.options = *options;
	pager.page_size = options->page_bytes;
	pager.page_shift = __builtin_ctzll(pager.page_size);
	pager.nr_pages = PAGER_REGION_BYTES >> pager.page_shift;
	pager.busy_page = NO_PAGE;
	pager.parent_fd = -1;
	pager.remote = pager.remotes;
	pager.started_ns = rswap_now_ns();

	ret = find_servers(probe, err);
	if (ret)
		return ret;
	if (!make_tables())
		return fail_addresses(err);
	ret = thread_borrow_state();
	if (ret)
		return rswap_fail(err, -ret, "cannot start a thread: %s", strerror(-ret));
	if (open_trace(err))
		return -err->code;
	remote_init(pager.remote);
	fork_init();

	pager_lock();
	pager.running = true;
	ret = thread_start(map_adopt, err);
	pager.running = !ret;
	pager_unlock();
	return ret;
}

static atomic_bool is_open;

static void tear_down(void)
{
	pager_lock();
	if (pager.running)
		thread_stop();
	if (pager.base) {
		for (struct range piece = { }; next_piece(region(), &piece);)
			sys_munmap(piece.start, range_size(piece));
		sys_munmap(doorbell().start, BLOCK);
	}
	pager.attended = NULL;
	unpaged_free_all();
	sodium_memzero(&pager, sizeof(pager));
	pager_unlock();
	is_open = false;
}

int rswap_pager_open(const struct rswap_pager_options *options, struct rswap_pager **handle,
		     struct rswap_error *err)
{
	struct rswap_pager_options settled;
	struct rswap_error unused;
	int ret;

	err = err ?: &unused;
	if (options->size < sizeof(settled) ||
	    !sodium_is_zero((const uint8_t *)(options + 1), options->size - sizeof(settled)))
		return rswap_fail(err, EINVAL,
				  "the options have a size that this library lacks; %s",
				  "set it to sizeof(struct rswap_pager_options)");
	settled = *options;
	ret = pager_settle_options(&settled, err);
	if (ret)
		return ret;
	if (atomic_exchange(&is_open, true))
		return rswap_fail(err, EBUSY, "this process has a pager open; close that first");

	ret = pager_start(&settled, true, err);
	if (ret)
		tear_down();
	else
		*handle = HANDLE;
	return ret;
}

void rswap_pager_close(struct rswap_pager *handle)
{
	if (handle)
		tear_down();
}

int rswap_pager_alloc(struct rswap_pager *handle, size_t bytes, void **memory,
		      struct rswap_error *err)
{
	char size[RSWAP_SIZE_STRLEN];
	long ret = pager_map(NULL, bytes ?: 1, PROT_READ | PROT_WRITE);

	if (ret < 0)
		return rswap_fail(err, ENOMEM, "the servers have no room for %s more; %s",
				  rswap_format_size(bytes, size), "free some, or add a server");
	*memory = (void *)ret;
	return 0;
}

static int fail_range(struct rswap_error *err)
{
	return rswap_fail(err, EINVAL, "that is not memory from rswap_pager_alloc()");
}

int rswap_pager_free(struct rswap_pager *handle, void *memory, size_t bytes,
		     struct rswap_error *err)
{
	if (!pager_owns(memory, bytes) || (uintptr_t)memory % BLOCK)
		return fail_range(err);
	if (sys_munmap(memory, bytes ?: 1))
		return rswap_fail(err, ENOMEM, "the memory is in too many pieces; free some whole");
	return 0;
}

static long prefetch(const struct call *call)
{
	if (pager.running)
		prefetch_range(call->range);
	return 0;
}

int rswap_pager_prefetch(struct rswap_pager *handle, const void *memory, size_t bytes,
			 struct rswap_error *err)
{
	struct range range = { (char *)memory, (char *)memory + bytes };

	if (!pager_owns(memory, bytes))
		return fail_range(err);
	return bytes ? (int)pager_call((struct call){ .function = prefetch, .range = range }) : 0;
}

static struct rswap_pager_stats snapshot;

static long take_snapshot(const struct call *call)
{
	trace_flush();
	snapshot = pager.stats;
	snapshot.page_bytes = pager.page_size;
	snapshot.allocated_pages = pager.committed;
	snapshot.resident_pages = frames_in_use();
	snapshot.elapsed_ns = rswap_now_ns() - pager.started_ns;
	return 0;
}

int rswap_pager_stats(struct rswap_pager *handle, struct rswap_pager_stats *stats,
		      struct rswap_error *err)
{
	size_t size = stats->size;

	if (size < sizeof(snapshot))
		return rswap_fail(err, EINVAL,
				  "set the size of the statistics to that of their struct");
	memset(stats, 0, size);
	pager_lock();
	pager_call_locked((struct call){ .function = take_snapshot, .only_looks = true });
	*stats = snapshot;
	pager_unlock();
	stats->size = size;
	return 0;
}
