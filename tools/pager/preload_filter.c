// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Two kinds of advice spoil paged memory, and userfaultfd reports neither: a guard discards, and
 * MADV_DOFORK takes the fence down. preload.c makes them safe. Where they come past it, as from a
 * program's own assembly, a seccomp filter refuses them as a kernel without them would.
 *
 * A filter outlives exec(). So it covers every place where a region can be, and one serves a
 * program and all that it starts.
 */

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "pager.h"
#include "preload.h"

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define HIGH_WORD	4
#else
#define HIGH_WORD	0
#endif

#define LOAD(member, word) \
	BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, member) + (word))
#define JUMP(test, value, yes, no)	BPF_JUMP(BPF_JMP | (test) | BPF_K, value, yes, no)

static bool is_filtered(void)
{
	return kernel_call(SYS_madvise, REGION_LOWEST, 0L, (long)MADV_DOFORK) && errno == EINVAL;
}

/* It takes CAP_SYS_ADMIN or no_new_privs. To set the latter would break setuid programs. */
void preload_filter(void)
{
	struct sock_filter steps[] = {
		LOAD(nr, 0),
		JUMP(BPF_JEQ, SYS_process_madvise, 0, 2),
		LOAD(args[3], 4 - HIGH_WORD),
		JUMP(BPF_JEQ, MADV_GUARD_INSTALL, 9, 10),
		JUMP(BPF_JEQ, SYS_madvise, 0, 9),
		LOAD(args[2], 4 - HIGH_WORD),
		JUMP(BPF_JEQ, MADV_GUARD_INSTALL, 1, 0),
		JUMP(BPF_JEQ, MADV_DOFORK, 0, 6),
		LOAD(args[2], HIGH_WORD),
		JUMP(BPF_JEQ, ADVICE_PASS, 4, 0),
		LOAD(args[0], HIGH_WORD),
		JUMP(BPF_JGE, REGION_LOWEST >> 32, 0, 2),
		JUMP(BPF_JGE, REGION_HIGHEST >> 32, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(steps), steps };

	if (is_filtered())
		return;
	/* Another filter may kill for seccomp(), and has already set what the flag would spare. */
	if (prctl(PR_GET_SECCOMP))
		prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
	else
		kernel_call(SYS_seccomp, (long)SECCOMP_SET_MODE_FILTER,
			    SECCOMP_FILTER_FLAG_SPEC_ALLOW, &program);
}
