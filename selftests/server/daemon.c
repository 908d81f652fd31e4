// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sodium.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "daemon.h"

#define CHILD_FAILED	127
#define MAX_ARGS	16

struct daemon rswapd;

static struct rswap_key key;
static int log_fd = -1;

static void spawn(const char *const *argv, int input_fd, void (*in_child)(void))
{
	if (log_fd >= 0)
		close(log_fd);
	log_fd = memfd_create("log", MFD_CLOEXEC);
	assert_true(log_fd >= 0);

	rswapd.pid = fork();
	assert_true(rswapd.pid >= 0);
	if (rswapd.pid)
		return;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	dup2(input_fd, STDIN_FILENO);
	dup2(log_fd, STDOUT_FILENO);
	dup2(log_fd, STDERR_FILENO);
	close_range(STDERR_FILENO + 1, ~0U, 0);
	if (in_child)
		in_child();
	execv(argv[0], (char *const *)argv);
	perror(argv[0]);
	_exit(CHILD_FAILED);
}

static int make_key_file(void)
{
	char text[sodium_base64_ENCODED_LEN(sizeof(key), sodium_base64_VARIANT_ORIGINAL)];
	int fd = memfd_create("key", MFD_CLOEXEC);

	random_fill(&key, sizeof(key));
	sodium_bin2base64(text, sizeof(text), key.bytes, sizeof(key),
			  sodium_base64_VARIANT_ORIGINAL);
	assert_true(dprintf(fd, "%s\n", text) > 0);
	return fd;
}

void daemon_spawn(const struct daemon_setup *setup)
{
	const char *argv[MAX_ARGS] = {
		setup->program ?: getenv("RSWAP_SERVER") ?: SANITIZED_RSWAPD,
		"--listen", setup->listen ?: "127.0.0.1:0",
		"--size", "256M",
		setup->no_auth ? "--no-auth" : "--key-file=/proc/self/fd/0",
		setup->option,
	};
	int key_fd = make_key_file();

	rswapd.key = setup->no_auth ? NULL : &key;
	spawn(argv, key_fd, setup->in_child);
	close(key_fd);
}

void daemon_spawn_args(const char *const *args)
{
	const char *argv[MAX_ARGS] = { SANITIZED_RSWAPD };

	for (size_t i = 0; args[i]; i++)
		argv[i + 1] = args[i];
	spawn(argv, STDIN_FILENO, NULL);
}

void daemon_start(const struct daemon_setup *setup)
{
	const char *at;

	daemon_spawn(setup);
	daemon_await_log("listening on ");
	at = strstr(daemon_log(), "listening on ") + strlen("listening on ");
	snprintf(rswapd.address, sizeof(rswapd.address), "%.*s", (int)strcspn(at, "\n"), at);
}

static bool has_exited(void)
{
	siginfo_t info = { };

	assert_ok(waitid(P_PID, rswapd.pid, &info, WEXITED | WNOHANG | WNOWAIT));
	return info.si_pid;
}

int daemon_wait(int signo)
{
	uint64_t start = rswap_now_ns();
	int status;

	assert_true(rswapd.pid > 0);
	assert_ok(kill(rswapd.pid, signo));
	while (!has_exited())
		keep_waiting(start);
	waitpid(rswapd.pid, &status, 0);
	rswapd.pid = 0;
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void daemon_freeze(void)
{
	assert_ok(kill(rswapd.pid, SIGSTOP));
	assert_int_equal(waitpid(rswapd.pid, NULL, WUNTRACED), rswapd.pid);
}

void daemon_thaw(void)
{
	assert_ok(kill(rswapd.pid, SIGCONT));
}

const char *daemon_log(void)
{
	static char text[1 << 20];
	ssize_t len = pread(log_fd, text, sizeof(text) - 1, 0);

	text[len > 0 ? len : 0] = '\0';
	return text;
}

unsigned int daemon_log_count(const char *text)
{
	unsigned int count = 0;

	for (const char *at = daemon_log(); (at = strstr(at, text)); at++)
		count++;
	return count;
}

void daemon_await_log(const char *text)
{
	uint64_t start = rswap_now_ns();

	while (!daemon_log_count(text)) {
		if (has_exited() && !daemon_log_count(text))
			fail_msg("rswapd has exited: %s", daemon_log());
		keep_waiting(start);
	}
}

struct rswap_server_info daemon_info(void)
{
	struct rswap_server_info info;

	assert_ok(rswap_server_query(rswapd.address, rswapd.key, &info, NULL));
	return info;
}

FILE *daemon_proc_open(const char *name)
{
	char path[64];
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%d/%s", rswapd.pid, name);
	file = fopen(path, "re");
	assert_non_null(file);
	return file;
}

long daemon_status(const char *field)
{
	FILE *file = daemon_proc_open("status");
	char line[256];
	long value = -1;

	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, field, strlen(field)))
			value = strtol(line + strlen(field), NULL, 10);
	fclose(file);
	assert_true(value >= 0);
	return value;
}

int daemon_default_setup(void **state)
{
	daemon_start(&(struct daemon_setup){ });
	return 0;
}

int daemon_teardown(void **state)
{
	if (!rswapd.pid)
		return 0;
	daemon_thaw();
	if (!daemon_wait(SIGTERM))
		return 0;
	fputs(daemon_log(), stderr);
	return -1;
}

void child_limit(int resource, unsigned long soft, unsigned long hard)
{
	if (setrlimit(resource, &(struct rlimit){ soft, hard }))
		_exit(CHILD_FAILED);
}

void child_forbid(int nr, int third, int code)
{
	const size_t low_word = htole32(1) == 1 ? 0 : sizeof(uint32_t);
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, nr, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, args[2]) + low_word),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, third, 0, third >= 0),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | code),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(filter), filter };

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
	    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
		_exit(CHILD_FAILED);
}
