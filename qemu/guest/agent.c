// SPDX-License-Identifier: GPL-2.0
/*
 * Process 1 of a guest: runs its arguments as a command, and passes the streams
 * and the exit status through the ports to qemu/host.
 *
 * The command gets pipes, since a port cannot be opened a second time as
 * /dev/stdout. The agent is locked in memory, so that the verdict gets out even
 * when the swap device under test is dead.
 */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define PORTS "/dev/qemu/"

struct stream {
	int from;
	int to;
	int command_end;
};

static int open_port(const char *path)
{
	int fd = open(path, O_RDWR | O_CLOEXEC);

	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

static void make_pipe(int *read_end, int *write_end)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC))
		err(1, "pipe");
	*read_end = ends[0];
	*write_end = ends[1];
}

static pid_t must_fork(void)
{
	pid_t pid = fork();

	if (pid < 0)
		err(1, "fork");
	return pid;
}

/* Returns the number of bytes passed on; 0 or less when the stream has ended. */
static ssize_t relay(const struct stream *stream)
{
	/* The port's driver allocates as much as one write holds. */
	char buffer[4096];
	ssize_t size = read(stream->from, buffer, sizeof(buffer));

	if (size > 0 && write(stream->to, buffer, size) != size)
		return -1;
	return size;
}

/* Takes what is in the pipe now: a process left behind may never stop writing. */
static void drain(const struct stream *stream)
{
	ssize_t size = 1;
	int left;

	if (ioctl(stream->from, FIONREAD, &left))
		err(1, "FIONREAD");
	for (ssize_t done = 0; done < left && size > 0; done += size)
		size = relay(stream);
}

/* Feeding blocks while the command does not read, so it has its own process. */
static int start_input(void)
{
	struct stream in = { .from = open_port(PORTS "stdin") };

	make_pipe(&in.command_end, &in.to);
	if (!must_fork()) {
		close(in.command_end);
		while (relay(&in) > 0)
			;
		_exit(0);
	}
	close(in.from);
	close(in.to);
	return in.command_end;
}

static struct stream open_output(const char *port)
{
	struct stream stream = { .to = open_port(port) };

	make_pipe(&stream.from, &stream.command_end);
	return stream;
}

static pid_t start_command(char **argv, int in, int out, int errors)
{
	pid_t pid = must_fork();

	if (pid)
		return pid;
	setsid();
	dup2(in, STDIN_FILENO);
	dup2(out, STDOUT_FILENO);
	dup2(errors, STDERR_FILENO);
	execv(argv[0], argv);
	err(127, "%s", argv[0]);
}

static int watch_children(void)
{
	sigset_t set;
	int fd;

	sigemptyset(&set);
	sigaddset(&set, SIGCHLD);
	sigprocmask(SIG_BLOCK, &set, NULL);
	fd = signalfd(-1, &set, SFD_CLOEXEC);
	if (fd < 0)
		err(1, "signalfd");
	return fd;
}

/* Relays output and reaps orphans until the command ends; returns its status. */
static int supervise(pid_t command, const struct stream *out, const struct stream *errors)
{
	struct pollfd events[] = {
		{ .fd = out->from, .events = POLLIN },
		{ .fd = errors->from, .events = POLLIN },
		{ .fd = watch_children(), .events = POLLIN },
	};
	struct signalfd_siginfo info;
	int status;
	pid_t pid;

	for (;;) {
		while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
			if (pid == command)
				return status;
		if (poll(events, 3, -1) < 0)
			continue;
		if (events[0].revents)
			relay(out);
		if (events[1].revents)
			relay(errors);
		if (events[2].revents && read(events[2].fd, &info, sizeof(info)) < 0)
			err(1, "signalfd");
	}
}

int main(int argc, char **argv)
{
	struct stream out, errors;
	int in, verdict, status;
	pid_t command;

	if (argc < 2 || getpid() != 1)
		errx(2, "only for qemu/guest/init to start");

	in = start_input();
	out = open_output(PORTS "stdout");
	errors = open_output(PORTS "stderr");
	verdict = open_port(PORTS "status");
	command = start_command(argv + 1, in, out.command_end, errors.command_end);
	if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		err(1, "mlockall");

	status = supervise(command, &out, &errors);
	drain(&out);
	drain(&errors);
	dprintf(verdict, "%d\n", WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));

	/* The host side ends the guest. */
	for (;;)
		pause();
}
