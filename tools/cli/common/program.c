// SPDX-License-Identifier: GPL-2.0
/*
 * Runs the system's own tools, without a shell.
 */

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli.h"

/* Skips relative folders: this runs as root, from who knows where. */
static bool search(struct program *program, const char *folders)
{
	while (*folders) {
		size_t len = strcspn(folders, ":");
		struct stat st;

		if (*folders == '/' &&
		    snprintf(program->path, sizeof(program->path), "%.*s/%s",
			     (int)len, folders, program->name) < (int)sizeof(program->path) &&
		    !stat(program->path, &st) && S_ISREG(st.st_mode) &&
		    !access(program->path, X_OK))
			return true;
		folders += len + (folders[len] == ':');
	}
	return false;
}

bool program_find(struct program *program, const char *name)
{
	program->name = name;
	return search(program, getenv("PATH") ?: "") ||
	       search(program, "/usr/local/sbin:/usr/sbin:/sbin:/usr/bin:/bin");
}

/* Returns 0 or a positive errno. */
static int spawn(const struct program *program, const char * const *argv, int output, pid_t *pid)
{
	posix_spawn_file_actions_t actions;
	int ret;

	ret = posix_spawn_file_actions_init(&actions);
	if (ret)
		return ret;
	ret = posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO) ?:
	      posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) ?:
	      posix_spawn(pid, program->path, &actions, NULL, (char * const *)argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	return ret;
}

/* Reads @fd to its end, and keeps the start of the last line that is not empty. */
static void read_last_line(int fd, char *line, size_t size)
{
	size_t len = 0;
	char c;

	*line = '\0';
	while (read(fd, &c, 1) == 1) {
		if (c == '\n') {
			len = 0;
		} else if (len < size - 1) {
			line[len++] = c;
			line[len] = '\0';
		}
	}
}

/* Ctrl-C ends only the child, so that the caller can undo what it has done so far. */
static int await(const struct program *program, pid_t pid, int output, struct rswap_error *err)
{
	sighandler_t on_interrupt = signal(SIGINT, SIG_IGN);
	char line[256];
	int status;

	read_last_line(output, line, sizeof(line));
	pid = waitpid(pid, &status, 0);
	signal(SIGINT, on_interrupt);

	if (pid < 0)
		return rswap_fail(err, ECHILD, "lost track of %s", program->name);
	if (WIFSIGNALED(status))
		return rswap_fail(err, EINTR, "%s was ended by a signal: %s",
				  program->name, strsignal(WTERMSIG(status)));
	if (!WEXITSTATUS(status))
		return 0;
	if (*line)
		return rswap_fail(err, EIO, "%s", line);
	return rswap_fail(err, EIO, "%s exited with status %d", program->name, WEXITSTATUS(status));
}

static int cannot_run(const struct program *program, int code, struct rswap_error *err)
{
	return rswap_fail(err, code, "cannot run %s: %s", program->path, strerror(code));
}

int program_run(const struct program *program, const char *first, const char *second,
		struct rswap_error *err)
{
	const char * const argv[] = { program->name, first, second, NULL };
	int output[2], ret;
	pid_t pid = 0;

	/* If our parent left this ignored, the kernel would discard the child's status. */
	signal(SIGCHLD, SIG_DFL);

	if (pipe2(output, O_CLOEXEC))
		return cannot_run(program, errno, err);
	ret = spawn(program, argv, output[1], &pid);
	close(output[1]);
	ret = ret ? cannot_run(program, ret, err) : await(program, pid, output[0], err);
	close(output[0]);
	return ret;
}
