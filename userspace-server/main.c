// SPDX-License-Identifier: GPL-2.0
/*
 * rswapd, the memory server. Documentation/server.md says how it works, and why.
 */
#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "conn.h"
#include "log.h"
#include "memory.h"
#include "options.h"
#include "util/cgroup.h"
#include "util/lending.h"

/* Descriptors that are not connections: the standard three, the loops', and some slack. */
#define OTHER_FDS(threads)	(12 + 2 * (threads))

static int check_machine(uint64_t pages, struct rswap_error *err)
{
	char size[RSWAP_SIZE_STRLEN], ram[RSWAP_SIZE_STRLEN];
	uint64_t ram_pages = sysconf(_SC_PHYS_PAGES) * (getpagesize() / RSWAP_PAGE_SIZE);

	if (pages > ram_pages)
		return rswap_fail(err, ENOMEM, "--size %s is more than the %s of RAM here; %s",
				  rswap_format_size(pages * RSWAP_PAGE_SIZE, size),
				  rswap_format_size(ram_pages * RSWAP_PAGE_SIZE, ram),
				  "lend only what this machine can spare");
	if (sodium_init() < 0)
		return rswap_fail(err, EIO, "libsodium cannot start; check /dev/urandom");
	return 0;
}

static uint32_t most_sockets(uint32_t max_conns)
{
	return max_conns + max_conns / CONNECTIONS_PER_HANDSHAKE;
}

/* Raises the limit on descriptors, and lowers that on connections to fit. */
static int limit_connections(struct server *server, unsigned int threads, struct rswap_error *err)
{
	const rlim_t wanted = most_sockets(MAX_CONNECTIONS) + OTHER_FDS(threads);
	struct rlimit limit = { };

	getrlimit(RLIMIT_NOFILE, &limit);
	if (limit.rlim_cur < wanted) {
		limit.rlim_cur = limit.rlim_max < wanted ? limit.rlim_max : wanted;
		if (setrlimit(RLIMIT_NOFILE, &limit))
			getrlimit(RLIMIT_NOFILE, &limit);
	}

	server->max_conns = MAX_CONNECTIONS;
	while (server->max_conns &&
	       most_sockets(server->max_conns) + OTHER_FDS(threads) > limit.rlim_cur)
		server->max_conns -= CONNECTIONS_PER_HANDSHAKE;
	if (!server->max_conns)
		return rswap_fail(err, EMFILE, "too few files may be open; %s",
				  "raise 'ulimit -n', or systemd's LimitNOFILE=");
	return 0;
}

/* The most that is ever mapped. Each mapping may add a page. */
static size_t most_memory(const struct server *server)
{
	const size_t page = getpagesize();

	return store_footprint(server->sessions.total_pages) +
	       (STORE_MAPPINGS * MAX_SESSIONS + 1UL) * page +
	       most_sockets(server->max_conns) * (sizeof(struct conn) + page);
}

static int load_key(struct server *server, const char *path, struct rswap_error *err)
{
	struct rswap_key *key = memory_map(sizeof(*key));
	char copy[PATH_MAX];

	if (!key)
		return rswap_fail(err, errno, "no memory for the key: %s", strerror(errno));
	server->key = key;
	return rswap_key_load(rswap_credential(path, copy), key, err);
}

/* Listens on the first address that works, and returns it in @address. */
static int start_listener(struct server *server, const struct options *options,
			  struct rswap_address *address, struct rswap_error *err)
{
	int fd = -EINVAL;

	/* A port in use must not send a second server on to the host's next address. */
	for (int i = 0; i < options->nr_addresses && fd < 0 && fd != -EADDRINUSE; i++) {
		*address = options->addresses[i];
		fd = listener_open(server, address, err);
	}
	server->listen_fd = fd;
	return fd < 0 ? fd : 0;
}

static void warn_of_mistakes(const struct options *options, const struct rswap_address *address)
{
	struct rswap_error doubt;

	if (rswap_doubt_listen(options->listen, address, &doubt))
		log_line("warning: listen: %s", doubt.message);
	if (options->size_doubt.code)
		log_line("warning: size: %s", options->size_doubt.message);
	if (options->quota_doubt.code)
		log_line("warning: quota: %s", options->quota_doubt.message);
	if (rswap_doubt_limit("this server", options->pages * RSWAP_PAGE_SIZE,
			      rswap_cgroup_own_limit(), &doubt))
		log_line("warning: %s", doubt.message);
}

static const char *uring_advice(int code)
{
	switch (code) {
	case EPERM:
	case EACCES:
		return "kernel.io_uring_disabled or a seccomp profile forbids it";
	case ENOSYS:
		return "the kernel or a seccomp profile lacks it";
	case ENOMEM:
		return "it needs a higher 'ulimit -l' or LimitMEMLOCK=";
	case EINVAL:
	case EOPNOTSUPP:
		return "this kernel's is too old";
	default:
		return strerror(code);
	}
}

static void announce(const struct server *server, const struct rswap_address *address)
{
	char text[RSWAP_ADDRESS_STRLEN], size[RSWAP_SIZE_STRLEN], time[RSWAP_TIME_STRLEN];

	if (!memory_is_locked())
		log_line("warning: cannot lock %s, so clients' pages may be swapped out here; %s",
			 rswap_format_size(most_memory(server), size),
			 "use 'ulimit -l unlimited', LimitMEMLOCK=infinity or CAP_IPC_LOCK");
	if (server->uring_error)
		log_line("using epoll in place of io_uring: %s", uring_advice(server->uring_error));
	if (server->max_conns < MAX_CONNECTIONS)
		log_line("serving at most %u connections; for %u, raise 'ulimit -Hn' to %u",
			 server->max_conns, MAX_CONNECTIONS,
			 most_sockets(MAX_CONNECTIONS) + OTHER_FDS(server->nr_workers));
	log_line("lending %s to %s",
		 rswap_format_size(server->sessions.total_pages * RSWAP_PAGE_SIZE, size),
		 server->key ? "clients that hold the key" : "everyone who can reach the port");
	if (server->sessions.quota_pages)
		log_line("each client machine may reserve %s",
			 rswap_format_size(server->sessions.quota_pages * RSWAP_PAGE_SIZE, size));
	log_line("keeping a vanished client's pages for %s",
		 rswap_format_time(server->lease_s * 1000000, time));
	log_line("listening on %s", rswap_format_address(address, text));
	sd_notifyf(false, "READY=1\nSTATUS=Lending %s on %s",
		   rswap_format_size(server->sessions.total_pages * RSWAP_PAGE_SIZE, size), text);
}

static void report_losses(const struct sessions *all)
{
	const struct session *session;
	char size[RSWAP_SIZE_STRLEN];

	for (session = LIST_FIRST(&all->list); session; session = LIST_NEXT(session, link)) {
		if (session->released)
			continue;
		if (session->store.used)
			log_line("WARNING: \"%s\" still has %s of pages here, which are now LOST%s",
				 session->name,
				 rswap_format_size(session->store.used * RSWAP_PAGE_SIZE, size),
				 " unless it has other copies; next time run 'rswap drain' there");
		else
			log_line("warning: \"%s\" loses its reservation, which holds no pages",
				 session->name);
	}
}

static int serve(struct server *server, const struct options *options, struct rswap_error *err)
{
	struct rswap_address address;
	int ret;

	ret = start_listener(server, options, &address, err);
	if (ret)
		return ret;
	ret = control_open(server, err);
	if (ret)
		goto out_listener;
	ret = workers_start(server, options->threads, err);
	if (ret)
		goto out_control;

	warn_of_mistakes(options, &address);
	announce(server, &address);
	ret = control_run(server, err);
	workers_stop(server);
	log_flush();
	report_losses(&server->sessions);
out_control:
	control_close(server);
out_listener:
	close(server->listen_fd);
	return ret;
}

int main(int argc, char **argv)
{
	static struct server server;
	struct options options;
	struct rswap_error err;

	options_parse(&options, argc, argv);
	sessions_init(&server.sessions, options.pages);
	server.sessions.quota_pages = options.quota_pages;
	server.lease_s = options.lease_s;
	server.may_poll = !options.no_poll;
	options.threads = workers_wanted(options.threads);
	if (check_machine(options.pages, &err) || limit_connections(&server, options.threads, &err))
		goto fail;

	randombytes_buf(&server.instance, sizeof(server.instance));

	/* announce() warns if this fails, so that a failed start prints only its error. */
	memory_start_locking(most_memory(&server));
	if (options.key_file && load_key(&server, options.key_file, &err))
		goto fail;
	if (serve(&server, &options, &err))
		goto fail;

	sessions_destroy(&server.sessions);
	log_line("stopped");
	return EXIT_SUCCESS;
fail:
	log_line("%s", err.message);
	return EXIT_FAILURE;
}
