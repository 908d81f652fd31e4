// SPDX-License-Identifier: GPL-2.0
/*
 * Runs a command, and all that it starts, as on a system that lacks a feature.
 *
 *	without FEATURE COMMAND...
 */
#include <err.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "internal.h"
#include "util/kernel_abi.h"

#define ANY	(-1)

static const struct feature {
	const char *name;
	int call;
	int third_argument;
	int code;
} features[] = {
	{ "io_uring", SYS_io_uring_setup, ANY, EPERM },
	{ "close_range", SYS_close_range, ANY, ENOSYS },
	{ "MADV_DONTNEED_LOCKED", SYS_madvise, MADV_DONTNEED_LOCKED, EINVAL },
	{ "MADV_POPULATE_READ", SYS_madvise, MADV_POPULATE_READ, EINVAL },
};

static void forbid(const struct feature *feature)
{
	const size_t low_word = htole32(1) == 1 ? 0 : sizeof(uint32_t);
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, feature->call, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, args[2]) + low_word),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, feature->third_argument, 0,
			 feature->third_argument != ANY),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | feature->code),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(filter), filter };

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
	    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
		err(1, "seccomp");
}

int main(int argc, char **argv)
{
	for (size_t i = 0; argc > 2 && i < ARRAY_SIZE(features); i++) {
		if (strcmp(argv[1], features[i].name))
			continue;
		forbid(&features[i]);
		execvp(argv[2], argv + 2);
		err(127, "%s", argv[2]);
	}
	errx(2, "usage: without FEATURE COMMAND...");
}
