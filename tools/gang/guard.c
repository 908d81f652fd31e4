// SPDX-License-Identifier: GPL-2.0
/*
 * Whoever freezes jobs may be killed outright, and they must not all stay frozen.
 * The guard waits on a socket that only its ward holds open. It has a session and
 * a name of its own, and is given a cgroup, so that what was aimed at the ward does
 * not hit it too.
 */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gang.h"

#define NAME	"gang-guard"
/* Only its parent is told that a process has been stopped, so the guard looks. */
#define LOOK_MS	250

/* pkill looks at the task's name, and pidof at its arguments, which lie end to end. */
static void take_name(char **argv)
{
	char *end = argv[0] + strlen(argv[0]);

	for (char **word = argv + 1; *word; word++) {
		if (*word + strlen(*word) > end)
			end = *word + strlen(*word);
	}
	strncpy(argv[0], NAME, end - argv[0]);
	prctl(PR_SET_NAME, NAME);
}

static void stand_apart(void)
{
	int null = open("/dev/null", O_RDWR);
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	setsid();
	for (int fd = 0; null >= 0 && fd <= STDERR_FILENO; fd++)
		dup2(null, fd);

	/* Best effort: it is most likely to be needed when memory is short, or swap stalls. */
	rswap_cgroup_write(AT_FDCWD, "/proc/self/oom_score_adj", "-1000");
	mlockall(MCL_CURRENT | MCL_ONFAULT);
}

static void __attribute__((noreturn)) keep_guard(const struct gang_duty *duty, pid_t ward,
						 int lifeline)
{
	struct pollfd end = { .fd = lifeline, .events = POLLIN };
	bool rescued = false;

	send(lifeline, "", 1, MSG_NOSIGNAL);
	while (!rescued && poll(&end, 1, duty->when_stopped ? LOOK_MS : -1) <= 0)
		rescued = duty->when_stopped && gang_is_stopped(ward) && duty->rescue(duty->arg);
	if (!rescued)
		duty->rescue(duty->arg);
	duty->clear_away(duty->arg);
	_exit(0);
}

int gang_guard_start(struct gang_guard *guard, const struct gang_duty *duty, char **argv,
		     struct rswap_error *err)
{
	pid_t ward = getpid();
	int ends[2], code;
	char byte;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return rswap_fail(err, errno, "cannot make a socket: %s", strerror(errno));

	guard->pid = fork();
	code = errno;
	if (!guard->pid) {
		close(ends[1]);
		take_name(argv);
		stand_apart();
		keep_guard(duty, ward, ends[0]);
	}

	close(ends[0]);
	guard->lifeline = ends[1];
	if (guard->pid < 0) {
		close(ends[1]);
		return rswap_fail(err, code, "cannot start a process: %s", strerror(code));
	}

	/* Until it says so, it is still in this process group. */
	if (TEMP_FAILURE_RETRY(read(guard->lifeline, &byte, 1)) == 1)
		return 0;
	gang_guard_dismiss(guard);
	return rswap_fail(err, ECHILD, "the guard process was killed as it started; try again");
}

void gang_guard_dismiss(struct gang_guard *guard)
{
	kill(guard->pid, SIGKILL);
	while (waitpid(guard->pid, NULL, 0) < 0 && errno == EINTR)
		;
	close(guard->lifeline);
}

int gang_shelter_enter(int parent, const char *name, pid_t pid)
{
	char procs[NAME_MAX + 16], text[16];

	if (mkdirat(parent, name, 0755) && errno != EEXIST)
		return -errno;
	snprintf(procs, sizeof(procs), "%s/cgroup.procs", name);
	snprintf(text, sizeof(text), "%d", pid);
	return rswap_cgroup_write(parent, procs, text);
}

/* The ward's cgroup may be gone, and one that gives its children controllers takes no process. */
bool gang_shelter_leave(int parent, const char *name)
{
	char path[PATH_MAX] = "";

	if (!unlinkat(parent, name, AT_REMOVEDIR) || errno != EBUSY)
		return true;
	for (size_t len = 0; len + sizeof("../cgroup.procs") < sizeof(path); len += 3) {
		snprintf(path + len, sizeof(path) - len, "cgroup.procs");
		if (rswap_cgroup_write(parent, path, "0") != -EBUSY)
			break;
		snprintf(path + len, sizeof(path) - len, "../");
	}
	return !unlinkat(parent, name, AT_REMOVEDIR);
}
