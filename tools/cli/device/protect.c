// SPDX-License-Identifier: GPL-2.0
/*
 * /run is a tmpfs, so its files can be swapped out. systemd and logind read them, and
 * while one is on a dead server, a shutdown cannot even begin.
 */

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli.h"

#define MAX_FILES	16384
#define MAX_FILE_BYTES	(1 << 20)	/* which leaves out the journal */
#define MAX_BYTES	(64 << 20)
#define OPEN_FOLDERS	16
#define PAUSE_S		30

struct locks {
	size_t count, bytes;
	struct {
		void *start;
		size_t size;
	} files[MAX_FILES];
};

/* nftw() passes no argument. */
static struct locks *fresh;

static int lock_file(const char *path, const struct stat *st, int type, struct FTW *place)
{
	size_t size = st->st_size;
	void *start;
	int fd;

	if (type != FTW_F || !S_ISREG(st->st_mode) || !size || size > MAX_FILE_BYTES ||
	    fresh->count == MAX_FILES || fresh->bytes + size > MAX_BYTES)
		return 0;
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NOFOLLOW | O_NONBLOCK);
	if (fd < 0)
		return 0;
	start = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
	close(fd);
	if (start == MAP_FAILED)
		return 0;

	mlock(start, size);
	fresh->files[fresh->count].start = start;
	fresh->files[fresh->count++].size = size;
	fresh->bytes += size;
	return 0;
}

static void unlock_all(struct locks *locks)
{
	for (size_t i = 0; i < locks->count; i++)
		munmap(locks->files[i].start, locks->files[i].size);
	locks->count = 0;
	locks->bytes = 0;
}

/* A folder that goes during a walk ends it. */
static void lock_all(struct locks *locks)
{
	fresh = locks;
	while (nftw("/run", lock_file, OPEN_FOLDERS, FTW_PHYS | FTW_MOUNT)) {
		if (errno != ENOENT) {
			complain(0, "cannot read all of /run: %s", strerror(errno));
			return;
		}
		sleep(1);
		unlock_all(locks);
	}
}

static int protect(const struct arguments *args)
{
	static struct locks locks[2];

	if (geteuid())
		return complain(EXIT_FAILURE, "cannot lock the files of /run; run as root");
	for (int turn = 0;; turn = !turn) {
		lock_all(&locks[turn]);
		unlock_all(&locks[!turn]);
		sleep(PAUSE_S);
	}
}

const struct command protect_command = {
	.name = "protect",
	.summary = "Keep the small files of /run out of swap, for a clean shutdown",
	.run = protect,
};
