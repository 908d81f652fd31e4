// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * What /proc tells of the program's mappings and blocks. There is no going on without an
 * answer, so a failed read ends the program.
 */

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pager.h"

#define ENTRIES		512
/* A path, which may be longer, is of no interest. */
#define LINE_BYTES	256

struct reader {
	int fd;
	char buffer[4096];
	ssize_t next, end;
};

void proc_die(const char *name)
{
	pager_die("cannot read ", name, " in /proc/self: ", strerrordesc_np(errno), NULL);
}

static bool read_line(struct reader *reader, char line[LINE_BYTES])
{
	for (size_t len = 0;;) {
		if (reader->next == reader->end) {
			reader->next = 0;
			reader->end = read(reader->fd, reader->buffer, sizeof(reader->buffer));
			if (reader->end < 0)
				proc_die("the mappings");
			if (!reader->end)
				return false;
		}
		line[len] = reader->buffer[reader->next++];
		if (line[len] == '\n') {
			line[len] = '\0';
			return true;
		}
		len += len < LINE_BYTES - 1;
	}
}

/* START-END rwxp OFFSET DEVICE INODE. The other lines of smaps start with a capital. */
static bool parse_mapping(char *line, struct mapping *mapping)
{
	char *at;

	if (*line >= 'A' && *line <= 'Z')
		return false;
	*mapping = (struct mapping){ .range.start = (char *)strtoul(line, &at, 16) };
	mapping->range.end = (char *)strtoul(at + 1, &at, 16);
	mapping->prot = (at[1] == 'r' ? PROT_READ : 0) | (at[2] == 'w' ? PROT_WRITE : 0) |
			(at[3] == 'x' ? PROT_EXEC : 0);
	mapping->anonymous = !strncmp(at + 4, "p 00000000 00:00 0 ", 19);
	return true;
}

void mappings_walk(bool with_flags, bool (*visit)(const struct mapping *mapping, void *arg),
		   void *arg)
{
	const char *name = with_flags ? "smaps" : "maps";
	struct reader reader = { .fd = openat(pager.proc_fd, name, O_RDONLY | O_CLOEXEC) };
	struct mapping mapping = { };
	char line[LINE_BYTES];

	if (reader.fd < 0)
		proc_die(name);
	while (read_line(&reader, line)) {
		if (parse_mapping(line, &mapping) ? with_flags : strncmp(line, "VmFlags:", 8) != 0)
			continue;
		mapping.wiped = with_flags && strstr(line, " wf");
		if (!visit(&mapping, arg))
			break;
	}
	close(reader.fd);
}

static bool keep_first(const struct mapping *mapping, void *arg)
{
	struct mapping *found = arg;

	if (mapping->range.end <= found->range.start)
		return true;
	*found = *mapping;
	return false;
}

struct mapping mapping_from(char *address, bool with_flags)
{
	struct mapping found = { .range = { address, address } };

	mappings_walk(with_flags, keep_first, &found);
	return found;
}

void blocks_read(struct range range, uint64_t *entries)
{
	size_t size = range_size(range) / BLOCK * sizeof(*entries);
	off_t offset = (off_t)((uintptr_t)range.start / BLOCK * sizeof(*entries));

	errno = EIO;
	if (pread(pager.pagemap_fd, entries, size, offset) != (ssize_t)size)
		proc_die("pagemap");
}

/* Not by mincore(), to which a block that the kernel has swapped out looks like a hole. */
char *first_with_data(struct range range)
{
	uint64_t entries[ENTRIES];

	for (; range.start < range.end; range.start += ENTRIES * BLOCK) {
		struct range part = clip(range_of(range.start, ENTRIES * BLOCK), range);

		blocks_read(part, entries);
		for (size_t i = 0; i < range_size(part) / BLOCK; i++) {
			if (entries[i] & BLOCK_HAS_DATA)
				return part.start + i * BLOCK;
		}
	}
	return NULL;
}
