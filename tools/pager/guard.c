// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * A process that is killed cannot release its sessions, and to a server that looks
 * like a broken link. So a guard waits for the end of a pipe that only the pager's
 * thread has open, which is also closed by an exec. It is nobody's child, so that
 * the program never sees it.
 */

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "pager.h"

#define RELEASE_TRIES		30
#define RELEASE_PAUSE_MS	1000

static bool release(struct server *server)
{
	const struct rswap_dial dial = { .intent = RSWAP_INTENT_RELEASE };
	struct rswap_client client;

	if (server_dial(server, dial, &client))
		return client.status != RSWAP_STATUS_OK;
	rswap_client_close(&client);
	return true;
}

static void keep_watch(struct remote *remote, int fd)
{
	uint64_t watched = 0;
	uint8_t index;

	setsid();
	prctl(PR_SET_NAME, "rswap-guard");
	if (fd > 0)
		close_range(0, fd - 1, 0);
	close_range(fd + 1, ~0U, 0);
	sys_munmap(pager.base, PAGER_REGION_BYTES);
	if (pager.shadow)
		sys_munmap(pager.shadow, PAGER_REGION_BYTES);

	while (read(fd, &index, 1) == 1)
		watched |= 1ULL << index;
	for (int tries = 0; watched && tries < RELEASE_TRIES; tries++) {
		poll(NULL, 0, tries ? RELEASE_PAUSE_MS : 0);
		for (size_t i = 0; i < pager.options.nr_servers; i++) {
			if (watched >> i & 1 && release(&remote->servers[i]))
				watched &= ~(1ULL << i);
		}
	}
}

/* Not libc's, with its handlers and locks; and its end raises no signal. */
static long quiet_fork(void)
{
	return kernel_call(SYS_clone, 0L, 0L, 0L, 0L, 0L);
}

static int spawn(struct remote *remote)
{
	int ends[2], status = 1;
	long pid;

	if (pipe2(ends, O_CLOEXEC))
		return -1;
	pid = quiet_fork();
	if (!pid) {
		pid = quiet_fork();
		if (!pid)
			keep_watch(remote, ends[0]);
		_exit(pid < 0);
	}
	close(ends[0]);
	if (pid > 0 && waitpid((pid_t)pid, &status, __WALL) < 0)
		status = 0;
	if (status)
		close(ends[1]);
	return status ? -1 : ends[1];
}

bool guard_watch(struct remote *remote, const struct server *server)
{
	uint8_t index = server - remote->servers;

	if (remote->guard < 0)
		remote->guard = spawn(remote);
	/* With the guard killed, the session's grace still runs out. */
	return remote->guard >= 0 && (write(remote->guard, &index, 1) == 1 || errno == EPIPE);
}

void guard_dismiss(struct remote *remote)
{
	remote_disconnect(remote);
	for (size_t i = 0; i < pager.options.nr_servers; i++) {
		if (remote->servers[i].reserved)
			release(&remote->servers[i]);
	}
}
