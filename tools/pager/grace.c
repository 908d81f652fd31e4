// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Knowing that discards are over.
 *
 * The kernel reports a discard before it makes it, and names neither the thread nor the
 * advice. A block that is still there may be about to go, or may have been written again
 * after MADV_FREE. So it can be neither saved nor dropped until each thread has been seen
 * outside madvise(): a grace period, as in RCU.
 */

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "pager.h"

/* The kernel's own limit. */
#define MAX_THREADS	(1U << 22)
#define TEXT_BYTES	128

struct suspect {
	pid_t id;
	uint64_t user_ns;
};

static struct suspect *suspects;
static size_t nr_suspects;

bool grace_init(void)
{
	suspects = unpaged_alloc(MAX_THREADS * sizeof(*suspects));
	nr_suspects = 0;
	return suspects;
}

/* The kernel's MAKE_THREAD_CPUCLOCK(id, CPUCLOCK_VIRT), which stands still in a system call. */
static uint64_t user_ns(pid_t id)
{
	struct timespec time = { };

	clock_gettime((clockid_t)(~(unsigned int)id << 3 | 5), &time);
	return time.tv_sec * 1000 * NS_PER_MS + time.tv_nsec;
}

static bool read_of_thread(pid_t id, const char *name, char text[TEXT_BYTES])
{
	char path[64];
	ssize_t got;
	int fd;

	stpcpy(put_number(stpcpy(path, "../"), id), name);
	fd = openat(pager.proc_fd, path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	got = read(fd, text, TEXT_BYTES - 1);
	close(fd);
	text[got > 0 ? got : 0] = '\0';
	return got > 0;
}

static bool waits_in_another_call(pid_t id)
{
	char text[TEXT_BYTES], *end;
	long call;

	if (!read_of_thread(id, "/syscall", text))
		return false;
	call = strtol(text, &end, 10);
	return end != text && call != SYS_madvise && call != SYS_process_madvise &&
	       call != SYS_io_uring_enter;
}

/* Inside a discard, a thread runs or sleeps uninterruptibly. */
static bool may_be_discarding(pid_t id)
{
	char text[TEXT_BYTES], *name_end;

	if (!read_of_thread(id, "/stat", text))
		return errno != ENOENT && errno != ESRCH;
	name_end = strrchr(text, ')');
	if (!name_end)
		return true;
	if (strstr(text, "(" THREAD_NAME ")"))
		return false;
	return name_end[2] == 'R' || (name_end[2] == 'D' && !waits_in_another_call(id));
}

void grace_begin(void)
{
	char buffer[4096] __attribute__((aligned(8)));
	int fd = openat(pager.proc_fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	ssize_t got = -1;

	nr_suspects = 0;
	while (fd >= 0 && (got = getdents64(fd, buffer, sizeof(buffer))) > 0) {
		for (ssize_t at = 0; at < got;) {
			const struct dirent64 *entry = (void *)(buffer + at);
			pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);

			at += entry->d_reclen;
			if (id && nr_suspects < MAX_THREADS)
				suspects[nr_suspects++] = (struct suspect){ id, user_ns(id) };
		}
	}
	if (got < 0)
		proc_die("the threads");
	close(fd);
}

bool grace_is_over(void)
{
	for (size_t i = nr_suspects; i--;) {
		if (user_ns(suspects[i].id) > suspects[i].user_ns ||
		    !may_be_discarding(suspects[i].id))
			suspects[i] = suspects[--nr_suspects];
	}
	return !nr_suspects;
}
