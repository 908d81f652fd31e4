// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Whether a disk may serve as a spill device, which overwrites it.
 */

#include <blkid/blkid.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "internal.h"

int rswap_explain_spill(struct rswap_error *err, const char *path, int code, uint64_t size)
{
	char text[RSWAP_SIZE_STRLEN];
	const char *cause;

	switch (code) {
	case ENOSPC:
		return rswap_fail(err, code, "the spill device %.200s has only %s; %s", path,
				  rswap_format_size(size, text),
				  "give one that is at least as large as --size");
	case EBUSY:
		cause = "it is in use (see 'lsblk'); give one that is not";
		break;
	case ENOTBLK:
		cause = "it is not a block device; give a disk or a partition";
		break;
	case EROFS:
		cause = "it is read-only; give one that can be written";
		break;
	case EOPNOTSUPP:
		cause = "it is zoned, or its blocks exceed 4 KiB; give a plain disk";
		break;
	case EACCES:
	case EPERM:
		cause = "permission denied; run as root, and give one that can be written";
		break;
	default:
		return rswap_fail(err, code, "cannot spill to %.200s: %s; check the path",
				  path, strerror(code));
	}
	return rswap_fail(err, code, "cannot spill to %.200s: %s", path, cause);
}

/* A swap signature is let through: it is what an earlier use as a spill device leaves. */
static int check_blank(int fd, const char *path, struct rswap_error *err)
{
	blkid_probe probe = blkid_new_probe();
	const char *type = NULL, *table = NULL;
	int found = -1, ret = 0;

	if (probe && !blkid_probe_set_device(probe, fd, 0, 0) &&
	    !blkid_probe_enable_superblocks(probe, 1) && !blkid_probe_enable_partitions(probe, 1))
		found = blkid_do_safeprobe(probe);
	if (!found) {
		blkid_probe_lookup_value(probe, "TYPE", &type, NULL);
		blkid_probe_lookup_value(probe, "PTTYPE", &table, NULL);
	}

	if (found == -1)
		ret = rswap_fail(err, EIO, "cannot tell what %.200s holds; check the disk", path);
	else if (found < 0 || table || (type && strcmp(type, "swap") != 0))
		ret = rswap_fail(err, ENOTEMPTY, "%.200s holds %s (%s); %s", path,
				 table && !type ? "a partition table" :
						  "a file system or other data",
				 type ?: table ?: "several kinds",
				 "give another device, or erase it with 'wipefs -a'");
	blkid_free_probe(probe);
	return ret;
}

int rswap_spill_open(const char *path, struct rswap_error *err)
{
	struct stat st;
	int fd, ret;

	if (stat(path, &st))
		return rswap_explain_spill(err, path, errno, 0);
	if (!S_ISBLK(st.st_mode))
		return rswap_explain_spill(err, path, ENOTBLK, 0);

	/* The module makes the claim that lasts. This one tells "in use" before "not blank". */
	fd = open(path, O_RDONLY | O_EXCL | O_CLOEXEC);
	if (fd >= 0) {
		close(fd);
		fd = open(path, O_RDWR | O_CLOEXEC);
	}
	if (fd < 0)
		return rswap_explain_spill(err, path, errno, 0);

	ret = check_blank(fd, path, err);
	if (ret)
		close(fd);
	return ret ?: fd;
}
