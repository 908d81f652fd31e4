// SPDX-License-Identifier: LGPL-2.1-or-later

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/userfaultfd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "policy.h"
#include "settings.h"
#include "util/kernel_abi.h"

#define DEFAULT_PAGE_BYTES	(64UL << 10)
#define DEFAULT_POLICY		"history"
#define DEFAULT_TIMEOUT_MS	60000
#define DEFAULT_TICK_MS		100
#define MIN_TIMEOUT_MS		1000
#define MAX_TIME_MS		(7 * 86400000ULL)

#define NUMBERS_VARIABLE	"RSWAP_RUN"
#define SERVERS_VARIABLE	"RSWAP_RUN_SERVERS"
#define POLICY_VARIABLE		"RSWAP_RUN_POLICY"
#define KEY_VARIABLE		"RSWAP_RUN_KEY_FILE"
#define TRACE_VARIABLE		"RSWAP_RUN_TRACE"

static int settle_sizes(struct rswap_pager_options *options, struct rswap_error *err)
{
	char local[RSWAP_SIZE_STRLEN], least[RSWAP_SIZE_STRLEN];
	uint64_t page = options->page_bytes ?: DEFAULT_PAGE_BYTES;

	if (page < (uint64_t)getpagesize() || page > PAGER_MAX_PAGE_BYTES || (page & (page - 1)))
		return rswap_fail(err, EINVAL, "a page must be a power of two from %s to 16 MiB",
				  rswap_format_size(getpagesize(), least));
	if (options->local_bytes / page < PAGER_MIN_FRAMES)
		return rswap_fail(err, EINVAL,
				  "%s of local memory is too small to make progress; %s %s",
				  rswap_format_size(options->local_bytes, local),
				  "use smaller pages, or give at least",
				  rswap_format_size(PAGER_MIN_FRAMES * page, least));
	if (options->local_bytes > PAGER_REGION_BYTES / 2)
		return rswap_fail(err, EINVAL, "the local size is past the limit of 512 GiB");
	options->page_bytes = page;
	return 0;
}

int pager_settle_options(struct rswap_pager_options *options, struct rswap_error *err)
{
	const struct policy_type *type = policy_find(options->policy ?: DEFAULT_POLICY);

	options->timeout_ms = options->timeout_ms ?: DEFAULT_TIMEOUT_MS;
	options->tick_ms = options->tick_ms ?: DEFAULT_TICK_MS;
	options->clear_swaps = options->clear_swaps ?: POLICY_CLEAR_SWAPS;
	options->history_percent = options->history_percent ?: POLICY_HISTORY_PERCENT;

	if (!type || type->sight > POLICY_SEES_COUNTS)
		return rswap_fail(err, EINVAL, "%s '%.64s'%s; choose %s %s",
				  type ? "the policy" : "unknown policy", options->policy,
				  type ? " must see every reference, so only sim has it" : "",
				  "simple, history, random, fifo, clock, nru-swaps, nru-timer,",
				  "plru, log, nfu or aging");
	options->policy = type->name;
	if (!options->nr_servers || options->nr_servers > RSWAP_MAX_SERVERS)
		return rswap_fail(err, EINVAL, "give 1 to %d servers", RSWAP_MAX_SERVERS);
	if (options->flags & ~(RSWAP_PAGER_ENCRYPT | RSWAP_PAGER_NO_PREFETCH) || options->reserved)
		return rswap_fail(err, EINVAL, "unknown flags; upgrade librswap-pager");
	if (options->timeout_ms < MIN_TIMEOUT_MS ||
	    (options->timeout_ms > MAX_TIME_MS && options->timeout_ms != UINT64_MAX))
		return rswap_fail(err, EINVAL, "the timeout must be from 1 s to 7 d, or none");
	if (options->tick_ms > MAX_TIME_MS || options->history_percent > 100)
		return rswap_fail(err, EINVAL,
				  "the tick is at most 7 d, and a share at most 100%%");
	return settle_sizes(options, err);
}

/* These calls change nothing. A kernel with the first has all else that the pager asks for. */
static int check_kernel(struct rswap_error *err)
{
	if (madvise(NULL, 0, MADV_POPULATE_READ))
		return rswap_fail(err, EOPNOTSUPP, "this kernel lacks MADV_POPULATE_READ; %s",
				  "the pager needs that, which came with Linux 5.14");
	if (close_range(~0U, ~0U, 0))
		return rswap_fail(err, EOPNOTSUPP, "cannot use close_range(): %s; %s",
				  strerrordesc_np(errno), "allow it in any seccomp profile");
	if ((size_t)getpagesize() > PAGER_MAX_BLOCK)
		return rswap_fail(err, EOPNOTSUPP, "this kernel's pages are over 64 KiB; %s",
				  "boot one with smaller pages");
	return 0;
}

int pager_open_userfaultfd(bool with_events, struct rswap_error *err)
{
	struct uffdio_api api = { .api = UFFD_API, .features = UFFD_FEATURE_PAGEFAULT_FLAG_WP };
	int fd, code = check_kernel(err);

	if (code)
		return code;
	fd = (int)syscall(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK);
	code = errno;
	if (fd < 0) {
		int device = open("/dev/userfaultfd", O_RDWR | O_CLOEXEC);

		if (device >= 0) {
			fd = ioctl(device, USERFAULTFD_IOC_NEW, O_CLOEXEC | O_NONBLOCK);
			close(device);
		}
	}
	if (fd < 0 && code == ENOSYS)
		return rswap_fail(err, code, "there is no userfaultfd here; %s",
				  "it takes CONFIG_USERFAULTFD, and that seccomp allows it");
	if (fd < 0)
		return rswap_fail(err, code, "cannot use userfaultfd: %s; %s, %s",
				  strerrordesc_np(code),
				  "root grants it with 'sysctl vm.unprivileged_userfaultfd=1'",
				  "or with access to /dev/userfaultfd");
	if (with_events)
		api.features |= UFFD_FEATURE_EVENT_REMOVE | UFFD_FEATURE_EVENT_UNMAP |
				UFFD_FEATURE_EVENT_REMAP;
	/* A kernel whose processor has no bit for it may take the feature, and clear it. */
	if (ioctl(fd, UFFDIO_API, &api) || !(api.features & UFFD_FEATURE_PAGEFAULT_FLAG_WP)) {
		close(fd);
		return rswap_fail(err, EOPNOTSUPP,
				  "this kernel's userfaultfd cannot protect pages; %s",
				  "that came with Linux 5.7, and on arm64 with 6.10");
	}
	return fd;
}

static int set_variable(const char *name, const char *value)
{
	return value ? setenv(name, value, 1) : unsetenv(name);
}

int run_settings_export(const struct run_settings *settings, struct rswap_error *err)
{
	const struct rswap_pager_options *options = &settings->options;
	char numbers[200], servers[sizeof(settings->addresses) + 1] = "";

	snprintf(numbers, sizeof(numbers), "%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64
		 " %u %u %u %d %d", options->local_bytes, options->page_bytes, options->timeout_ms,
		 options->tick_ms, options->clear_swaps, options->history_percent, options->flags,
		 settings->first_pid, settings->stats);
	for (size_t i = 0, len = 0; i < options->nr_servers; i++)
		len += snprintf(servers + len, sizeof(servers) - len, "%s ",
				settings->addresses[i]);

	if (set_variable(NUMBERS_VARIABLE, numbers) || set_variable(SERVERS_VARIABLE, servers) ||
	    set_variable(POLICY_VARIABLE, options->policy) ||
	    set_variable(KEY_VARIABLE, options->key_file) ||
	    set_variable(TRACE_VARIABLE, options->trace))
		return rswap_fail(err, ENOMEM, "out of memory");
	return 0;
}

int run_settings_import(struct run_settings *settings, struct rswap_error *err)
{
	struct rswap_pager_options *options = &settings->options;
	const char *servers = getenv(SERVERS_VARIABLE) ?: "";
	char *numbers = getenv(NUMBERS_VARIABLE);
	int len;

	if (!numbers)
		return 0;
	*options = (struct rswap_pager_options){
		.size = sizeof(*options),
		.servers = settings->servers,
		.policy = getenv(POLICY_VARIABLE),
		.key_file = getenv(KEY_VARIABLE),
	};
	options->local_bytes = strtoull(numbers, &numbers, 10);
	options->page_bytes = strtoull(numbers, &numbers, 10);
	options->timeout_ms = strtoull(numbers, &numbers, 10);
	options->tick_ms = strtoull(numbers, &numbers, 10);
	options->clear_swaps = strtoul(numbers, &numbers, 10);
	options->history_percent = strtoul(numbers, &numbers, 10);
	options->flags = strtoul(numbers, &numbers, 10);
	settings->first_pid = (pid_t)strtol(numbers, &numbers, 10);
	settings->stats = strtol(numbers, &numbers, 10);
	if (settings->first_pid == getpid())
		options->trace = getenv(TRACE_VARIABLE);

	for (size_t i = 0; i < RSWAP_MAX_SERVERS &&
	     sscanf(servers, "%79s%n", settings->addresses[i], &len) == 1; i++, servers += len)
		settings->servers[options->nr_servers++] = settings->addresses[i];
	return pager_settle_options(options, err) ?: 1;
}
