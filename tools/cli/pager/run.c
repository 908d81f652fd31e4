// SPDX-License-Identifier: GPL-2.0
/*
 * rswap run: checks all that it can, and then becomes the program, with the pager
 * preloaded. So the exit status and signals are the program's own.
 */

#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"
#include "settings.h"
#include "trace.h"
#include "wire/client.h"

enum {
	OPT_SERVER, OPT_KEY_FILE, OPT_LOCAL, OPT_POLICY, OPT_PAGE_SIZE, OPT_ENCRYPT, OPT_TIMEOUT,
	OPT_NO_PREFETCH, OPT_STATS, OPT_TRACE, OPT_HISTORY_SHARE, OPT_CLEAR_SWAPS, OPT_TICK,
};

static int parse_options(const struct arguments *args, struct rswap_pager_options *options,
			 struct rswap_error *err)
{
	const char * const *values = args->values;
	uint64_t share = 0, swaps = 0;

	*options = (struct rswap_pager_options){
		.servers = args->repeated,
		.nr_servers = args->nr_repeated,
		.policy = values[OPT_POLICY],
		.flags = (values[OPT_ENCRYPT] ? RSWAP_PAGER_ENCRYPT : 0) |
			 (values[OPT_NO_PREFETCH] ? RSWAP_PAGER_NO_PREFETCH : 0),
	};
	if (rswap_parse_size(values[OPT_LOCAL], &options->local_bytes, err) ||
	    (values[OPT_PAGE_SIZE] &&
	     rswap_parse_size(values[OPT_PAGE_SIZE], &options->page_bytes, err)) ||
	    (values[OPT_TIMEOUT] &&
	     rswap_parse_time(values[OPT_TIMEOUT], &options->timeout_ms, err)) ||
	    (values[OPT_TICK] && rswap_parse_time(values[OPT_TICK], &options->tick_ms, err)) ||
	    (values[OPT_HISTORY_SHARE] &&
	     parse_percent(values[OPT_HISTORY_SHARE], "--history-share", 1, 100, &share, err)) ||
	    (values[OPT_CLEAR_SWAPS] &&
	     parse_count(values[OPT_CLEAR_SWAPS], "--clear-swaps", 1, UINT32_MAX, &swaps, err)))
		return -err->code;
	if ((values[OPT_PAGE_SIZE] && !options->page_bytes) ||
	    (values[OPT_TICK] && !options->tick_ms))
		return rswap_fail(err, EINVAL, "neither a page nor a tick can be 0; give more");
	for (size_t i = 0; i < options->nr_servers; i++) {
		if (rswap_check_address(options->servers[i], err))
			return -err->code;
	}

	if (values[OPT_TIMEOUT] && !options->timeout_ms)
		options->timeout_ms = UINT64_MAX;
	options->history_percent = share;
	options->clear_swaps = swaps;
	return pager_settle_options(options, err);
}

/* Each program that is started from here on opens it again, from wherever it stands. */
static int find_again(const char *name, char path[PATH_MAX], struct rswap_error *err)
{
	struct stat st;

	if (!realpath(name, path) || stat(path, &st) || !S_ISREG(st.st_mode))
		return rswap_fail(err, EINVAL, "%.200s is no regular file, which 'run' needs",
				  name);
	return 0;
}

static int ask_servers(struct run_settings *settings, const struct rswap_key *key,
		       struct rswap_error *err)
{
	for (size_t i = 0; i < settings->options.nr_servers; i++) {
		struct rswap_server_info info;

		if (rswap_server_query(settings->options.servers[i], key, &info, err))
			return -err->code;
		rswap_format_address(&info.address, settings->addresses[i]);
	}
	return 0;
}

static int check_servers(struct run_settings *settings, const char *key_file,
			 struct rswap_error *err)
{
	static char path[PATH_MAX];
	struct rswap_key key;
	int ret;

	if (!key_file)
		return ask_servers(settings, NULL, err);
	ret = rswap_key_load(key_file, &key, err) ?: find_again(key_file, path, err) ?:
	      ask_servers(settings, &key, err);
	sodium_memzero(&key, sizeof(key));
	settings->options.key_file = path;
	return ret;
}

static int start_trace(struct run_settings *settings, const char *name, struct rswap_error *err)
{
	static char path[PATH_MAX];
	int fd = open(name, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0666);

	if (fd < 0)
		return rswap_fail(err, errno, "cannot write %.200s: %s", name, strerror(errno));
	close(fd);
	settings->options.trace = path;
	return find_again(name, path, err);
}

/* Beside this program in the build tree, or where it is installed. */
static int find_preload(char path[PATH_MAX], struct rswap_error *err)
{
	static const char * const places[] = { "../lib", "../lib/rswap" };
	char self[PATH_MAX / 2] = "", place[PATH_MAX];

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return rswap_fail(err, errno, "cannot read /proc/self/exe; mount /proc");
	*basename(self) = '\0';
	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		snprintf(place, sizeof(place), "%s%s/" PAGER_PRELOAD, self, places[i]);
		if (!realpath(place, path) || access(path, R_OK))
			continue;
		if (strpbrk(path, " :"))
			return rswap_fail(err, EINVAL, "%.200s has a space or a colon, %s", path,
					  "which LD_PRELOAD cannot take; move it");
		return 0;
	}
	return rswap_fail(err, ENOENT, "there is no %.200s; build or install it", place);
}

static int set_preload(struct rswap_error *err)
{
	const char *others = getenv("LD_PRELOAD") ?: "";
	char path[PATH_MAX], *list;
	int ret = find_preload(path, err);

	if (ret)
		return ret;
	if (asprintf(&list, "%s " PAGER_ALLOCATOR "%s%s", path, *others ? " " : "", others) < 0)
		return rswap_fail(err, ENOMEM, "out of memory");
	ret = setenv("LD_PRELOAD", list, 1);
	free(list);
	return ret ? rswap_fail(err, ENOMEM, "out of memory") : 0;
}

static int check_userfaultfd(struct rswap_error *err)
{
	int fd = pager_open_userfaultfd(true, err);

	return fd < 0 ? fd : close(fd);
}

static int run_paged(const struct arguments *args)
{
	static struct run_settings settings;
	const char *trace = args->values[OPT_TRACE];
	struct rswap_error err;
	char path[PATH_MAX];

	if (parse_options(args, &settings.options, &err))
		return report(EXIT_USAGE, &err);
	settings.first_pid = getpid();
	settings.stats = args->values[OPT_STATS];

	if (find_preloadable(args->words[0], path, &err) || check_userfaultfd(&err) ||
	    check_servers(&settings, args->values[OPT_KEY_FILE], &err) || set_preload(&err) ||
	    (trace && start_trace(&settings, trace, &err)) || run_settings_export(&settings, &err))
		return report(EXIT_FAILURE, &err);
	execvp(path, args->words);
	return complain(EXIT_FAILURE, "cannot run %.200s: %s", path, strerror(errno));
}

const struct command run_command = {
	.name = "run",
	.summary = "Run a program in little memory, and keep the rest on servers",
	.words = "-- COMMAND",
	.options = {
		[OPT_SERVER] = { "server", "HOST[:PORT]", "Once for each; they fill in this order",
				 .required = true, .repeats = true },
		[OPT_KEY_FILE] = { "key-file", "FILE", "The servers' key" },
		[OPT_LOCAL] = { "local", "SIZE", "What each process keeps here", .required = true },
		[OPT_POLICY] = { "policy", "NAME", "Any of sim's but lru and opt (history)" },
		[OPT_PAGE_SIZE] = { "page-size", "SIZE", "A power of two up to 16M (default 64K)" },
		[OPT_ENCRYPT] = { "encrypt", NULL, "Let no server see what the pages hold" },
		[OPT_TIMEOUT] = { "timeout", "TIME",
				"Give a server up after this (1min; 0: never)" },
		[OPT_NO_PREFETCH] = { "no-prefetch", NULL, "Fetch only the page that is needed" },
		[OPT_STATS] = { "stats", NULL, "Print the swaps and the times at the end" },
		[OPT_TRACE] = { "trace", "FILE", "Record the faults, for 'rswap sim'" },
		[OPT_HISTORY_SHARE] = { "history-share", "N%", "What history spares (20%)" },
		[OPT_CLEAR_SWAPS] = { "clear-swaps", "N", "How often nru-swaps clears bits (50)" },
		[OPT_TICK] = { "tick", "TIME", "How often the others sample them (100ms)" },
	},
	.run = run_paged,
};
