// SPDX-License-Identifier: GPL-2.0
/*
 * The dynamic linker ignores LD_PRELOAD for some programs, and says nothing. They
 * would run unpaged.
 */

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli.h"

/* The kernel's own limits. */
#define MAX_INTERPRETERS	4
#define HEAD_BYTES		256

union head {
	char text[HEAD_BYTES + 1];
	Elf64_Ehdr elf;
};

static bool is_runnable(const char *path)
{
	struct stat st;

	return !stat(path, &st) && S_ISREG(st.st_mode) && !access(path, X_OK);
}

static int find(const char *name, char path[PATH_MAX], struct rswap_error *err)
{
	const char *folders = strchr(name, '/') ? NULL : getenv("PATH") ?: "/bin:/usr/bin";

	snprintf(path, PATH_MAX, "%s", name);
	while (folders) {
		int len = (int)strcspn(folders, ":");

		snprintf(path, PATH_MAX, "%.*s/%s", len ?: 1, len ? folders : ".", name);
		if (is_runnable(path))
			return 0;
		folders = folders[len] ? folders + len + 1 : NULL;
	}
	if (!strchr(name, '/'))
		return rswap_fail(err, ENOENT, "there is no command '%.200s' in PATH", name);
	if (is_runnable(path))
		return 0;
	return rswap_fail(err, errno, "cannot run %.200s: %s", name,
			  access(path, F_OK) ? strerror(errno) : "it is not an executable file");
}

static int refuse(const char *path, const char *what, struct rswap_error *err)
{
	return rswap_fail(err, ENOEXEC, "%.200s is %s, so the pager cannot be preloaded; %s", path,
			  what, "swap to a device, or build it with librswap-pager");
}

static int check_elf(int fd, const Elf64_Ehdr *elf, const char *path, struct rswap_error *err)
{
	char linker[PATH_MAX] = "";
	Elf64_Phdr part;

	if (elf->e_ident[EI_CLASS] != ELFCLASS64)
		return refuse(path, "not a 64-bit program", err);
	for (size_t i = 0; i < elf->e_phnum; i++) {
		if (pread(fd, &part, sizeof(part), elf->e_phoff + i * sizeof(part)) != sizeof(part))
			break;
		if (part.p_type != PT_INTERP)
			continue;
		if (pread(fd, linker, sizeof(linker) - 1, part.p_offset) > 0 &&
		    strstr(linker, "ld-linux"))
			return 0;
		return refuse(path, "linked with another C library than glibc", err);
	}
	return refuse(path, "statically linked", err);
}

/* For a script it returns 1, with its interpreter in @path. */
static int check(char path[PATH_MAX], struct rswap_error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC), ret = 0;
	union head head = { };
	struct stat st;

	if (!stat(path, &st) && st.st_mode & (S_ISUID | S_ISGID))
		ret = refuse(path, st.st_mode & S_ISUID ? "setuid" : "setgid", err);
	else if (getxattr(path, "security.capability", NULL, 0) > 0)
		ret = refuse(path, "given capabilities", err);
	else if (fd < 0 || read(fd, head.text, HEAD_BYTES) < 0)
		ret = rswap_fail(err, errno, "cannot read %.200s: %s", path, strerror(errno));
	else if (!memcmp(head.text, ELFMAG, SELFMAG))
		ret = check_elf(fd, &head.elf, path, err);
	else
		ret = sscanf(head.text, "#!%*[ \t]%255[^ \t\n]", path) == 1 ||
		      sscanf(head.text, "#!%255[^ \t\n]", path) == 1;
	if (fd >= 0)
		close(fd);
	return ret;
}

int find_preloadable(const char *name, char path[PATH_MAX], struct rswap_error *err)
{
	char program[PATH_MAX];
	int ret = find(name, path, err) ?: 1;

	memcpy(program, path, PATH_MAX);
	for (int depth = 0; ret > 0 && depth <= MAX_INTERPRETERS; depth++)
		ret = check(program, err);
	return ret < 0 ? ret : 0;
}
