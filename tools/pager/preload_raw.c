// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * libc's other ways to the calls of which userfaultfd says nothing: syscall(), and the forks
 * that run no handlers. Such a fork must not fall into the moment for which another thread's
 * fork() has the fence down, so it takes the pager's lock.
 */

#include <dlfcn.h>
#include <linux/sched.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "pager.h"
#include "preload.h"

#define MAX_ARGUMENTS	6

static int (*next_clone)(int (*fn)(void *), void *stack, int flags, void *arg, ...);
static pid_t (*next_fork)(void);

/* The pager's first call is a plain mmap, so this is done before it has a thread. */
__attribute__((constructor)) static void find_next(void)
{
	if (next_clone)
		return;
	kernel_call = dlsym(RTLD_NEXT, "syscall");
	next_fork = dlsym(RTLD_NEXT, "_Fork");
	next_clone = dlsym(RTLD_NEXT, "clone");
}

static bool copies_memory(long number, const long *args)
{
#ifdef SYS_fork
	if (number == SYS_fork)
		return true;
#endif
	/* A call without arguments is how programs probe for it. */
	if (number == SYS_clone3)
		return args[0] && args[1] >= CLONE_ARGS_SIZE_VER0 &&
		       !(((const struct clone_args *)args[0])->flags & CLONE_VM);
	return number == SYS_clone && !(args[0] & CLONE_VM);
}

long syscall(long sysno, ...)
{
	long args[MAX_ARGUMENTS], ret;
	va_list rest;
	bool forks;

	va_start(rest, sysno);
	for (size_t i = 0; i < MAX_ARGUMENTS; i++)
		args[i] = va_arg(rest, long);
	va_end(rest);

	find_next();
	if (sysno == SYS_shmat)
		return (long)preload_shmat((int)args[0], (void *)args[1], (int)args[2]);
	if (sysno == SYS_madvise && ((int)args[2] == MADV_GUARD_INSTALL ||
				     (int)args[2] == MADV_DOFORK || (int)args[2] == MADV_DONTFORK))
		return preload_madvise((void *)args[0], args[1], (int)args[2]);

	forks = copies_memory(sysno, args);
	if (forks)
		pager_lock();
	ret = kernel_call(sysno, args[0], args[1], args[2], args[3], args[4], args[5]);
	if (forks)
		pager_unlock();
	return ret;
}

pid_t _Fork(void)
{
	pid_t pid;

	find_next();
	pager_lock();
	pid = next_fork();
	pager_unlock();
	return pid;
}

struct start {
	int (*function)(void *arg);
	void *arg;
};

static int start_child(void *arg)
{
	const struct start *start = arg;

	pager_unlock();
	return start->function(start->arg);
}

int clone(int (*fn)(void *), void *child_stack, int flags, void *arg, ...)
{
	struct start start = { fn, arg };
	pid_t *parent_id, *child_id;
	va_list rest;
	void *tls;
	int ret;

	va_start(rest, arg);
	parent_id = va_arg(rest, pid_t *);
	tls = va_arg(rest, void *);
	child_id = va_arg(rest, pid_t *);
	va_end(rest);

	find_next();
	if (!fn || flags & CLONE_VM)
		return next_clone(fn, child_stack, flags, arg, parent_id, tls, child_id);
	pager_lock();
	ret = next_clone(start_child, child_stack, flags, &start, parent_id, tls, child_id);
	pager_unlock();
	return ret;
}
