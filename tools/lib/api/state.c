// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The state of devices, from sysfs. Reading it takes no privilege.
 */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define SECTOR_BYTES	512
#define FILE_MAX	4096

/* The files of a device come and go one by one, so a missing one is waited out. */
#define SETTLE_TRIES	20
#define SETTLE_PAUSE_US	10000

#define COUNTER(type, field)	{ #field, offsetof(struct type, field), false }
#define LATER(type, field)	{ #field, offsetof(struct type, field), true }

const struct rswap_counter rswap_device_counters[] = {
	COUNTER(rswap_state, timeout_ms),
	COUNTER(rswap_state, copies),
	COUNTER(rswap_state, used_pages),
	COUNTER(rswap_state, lost_pages),
	COUNTER(rswap_state, read_pages),
	COUNTER(rswap_state, written_pages),
	COUNTER(rswap_state, zero_pages),
	COUNTER(rswap_state, freed_pages),
	COUNTER(rswap_state, read_frames),
	COUNTER(rswap_state, write_frames),
	COUNTER(rswap_state, checksum_errors),
	COUNTER(rswap_state, io_errors),
	COUNTER(rswap_state, repaired_pages),
	COUNTER(rswap_state, repair_done_pages),
	COUNTER(rswap_state, repair_left_pages),
	COUNTER(rswap_state, spill_lag_pages),
	COUNTER(rswap_state, prefetched_pages),
	COUNTER(rswap_state, prefetch_hits),
	LATER(rswap_state, refused_pages),
	{ }
};

const struct rswap_counter rswap_server_counters[] = {
	COUNTER(rswap_server_state, connections),
	COUNTER(rswap_server_state, connections_up),
	COUNTER(rswap_server_state, reconnects),
	COUNTER(rswap_server_state, restarts),
	COUNTER(rswap_server_state, protocol_errors),
	COUNTER(rswap_server_state, late_reads),
	COUNTER(rswap_server_state, reserved_pages),
	LATER(rswap_server_state, slow),
	LATER(rswap_server_state, read_pages),
	LATER(rswap_server_state, read_mean_us),
	LATER(rswap_server_state, write_mean_us),
	{ }
};

/* After the first error every read does nothing, so callers check once, at the end. */
struct reader {
	int device;			/* the descriptor of /sys/block/rswapN */
	int error;			/* a positive errno; EBADMSG for bad contents */
	char path[2 * NAME_MAX];	/* under @device: the file last tried */
	char text[FILE_MAX + 1];	/* its contents, without the last newline */
};

static bool read_file(struct reader *r, const char *folder, const char *name)
{
	ssize_t len;
	int fd;

	if (r->error)
		return false;
	snprintf(r->path, sizeof(r->path), "%s%s", folder, name);
	fd = openat(r->device, r->path, O_RDONLY | O_CLOEXEC);
	if (fd < 0) {
		r->error = errno;
		return false;
	}

	len = read(fd, r->text, sizeof(r->text));
	if (len < 0)
		r->error = errno;
	else if (len > FILE_MAX)
		r->error = EBADMSG;
	else
		r->text[len - (len && r->text[len - 1] == '\n')] = '\0';
	close(fd);
	return !r->error;
}

/* Reads a number that ends with @separator or with the text, and moves @cursor past it. */
static bool take_number(const char **cursor, char separator, uint64_t *value)
{
	char *end;

	if (**cursor < '0' || **cursor > '9')
		return false;
	errno = 0;
	*value = strtoull(*cursor, &end, 10);
	*cursor = *end ? end + 1 : end;
	return !errno && (!*end || *end == separator);
}

static uint64_t read_number(struct reader *r, const char *folder, const char *name)
{
	const char *cursor = r->text;
	uint64_t value = 0;

	if (read_file(r, folder, name) && !take_number(&cursor, '\0', &value))
		r->error = EBADMSG;
	return value;
}

static void read_line(struct reader *r, const char *folder, const char *name, char *line,
		      size_t size)
{
	if (!read_file(r, folder, name))
		return;
	snprintf(line, size, "%.*s", (int)size - 1, r->text);
	rswap_make_printable(line);
}

static void read_counters(struct reader *r, const char *folder,
			  const struct rswap_counter *counter, void *state)
{
	for (; counter->name && !r->error; counter++) {
		uint64_t value = read_number(r, folder, counter->name);

		if (r->error == ENOENT && counter->optional)
			r->error = 0;
		memcpy((char *)state + counter->offset, &value, sizeof(value));
	}
}

static void *reader_alloc(struct reader *r, size_t size)
{
	void *memory = calloc(1, size);

	if (!memory)
		r->error = ENOMEM;
	return memory;
}

static bool parse_histogram(const char *text, struct rswap_latency *latency)
{
	while (*text) {
		struct rswap_bucket bucket;

		if (!take_number(&text, ' ', &bucket.limit_us) ||
		    !take_number(&text, '\n', &bucket.count) ||
		    __builtin_add_overflow(latency->count, bucket.count, &latency->count))
			return false;
		if (latency->nr_buckets &&
		    bucket.limit_us <= latency->buckets[latency->nr_buckets - 1].limit_us)
			return false;
		latency->buckets[latency->nr_buckets++] = bucket;
	}
	return true;
}

static struct rswap_latency *read_latency(struct reader *r, const char *histogram,
					  const char *total)
{
	struct rswap_latency *latency;
	size_t lines = 1;

	if (!read_file(r, "rswap/", histogram))
		return NULL;
	for (const char *c = r->text; *c; c++)
		lines += *c == '\n';

	latency = reader_alloc(r, sizeof(*latency) + lines * sizeof(*latency->buckets));
	if (!latency)
		return NULL;
	latency->buckets = (void *)(latency + 1);
	if (!parse_histogram(r->text, latency))
		r->error = EBADMSG;
	latency->total_us = read_number(r, "rswap/", total);
	return latency;
}

static struct rswap_server_state *read_server(struct reader *r, const char *number)
{
	struct rswap_server_state *server = reader_alloc(r, sizeof(*server));
	char folder[sizeof("servers//") + NAME_MAX];

	if (!server)
		return NULL;
	snprintf(folder, sizeof(folder), "servers/%s/", number);
	read_line(r, folder, "address", server->address, sizeof(server->address));
	read_line(r, folder, "state", server->state, sizeof(server->state));
	read_line(r, folder, "reason", server->reason, sizeof(server->reason));
	read_line(r, folder, "role", server->role, sizeof(server->role));
	server->id = strtoul(number, NULL, 10);
	server->authenticated = read_number(r, folder, "authenticated");
	read_counters(r, folder, rswap_server_counters, server);
	return server;
}

static int is_numbered(const struct dirent *entry)
{
	return !entry->d_name[strspn(entry->d_name, "0123456789")];
}

static void read_servers(struct reader *r, struct rswap_state *state)
{
	struct dirent **entries;
	int count;

	if (r->error)
		return;
	snprintf(r->path, sizeof(r->path), "servers");
	count = scandirat(r->device, r->path, &entries, is_numbered, versionsort);
	if (count < 0) {
		r->error = errno;
		return;
	}

	if (count)
		state->servers = reader_alloc(r, count * sizeof(struct rswap_server_state *));
	else
		r->error = ENOENT;
	for (int i = 0; i < count; i++) {
		if (state->servers && !r->error)
			state->servers[state->nr_servers++] = read_server(r, entries[i]->d_name);
		free(entries[i]);
	}
	free(entries);
}

/* Returns NULL, and sets the reader's error, on failure. */
static struct rswap_state *read_device(struct reader *r)
{
	struct rswap_state *state = reader_alloc(r, sizeof(*state));

	if (!state)
		return NULL;
	state->size_bytes = read_number(r, "", "size") * SECTOR_BYTES;
	read_line(r, "rswap/", "state", state->state, sizeof(state->state));
	read_line(r, "rswap/", "reason", state->reason, sizeof(state->reason));
	read_line(r, "rswap/", "spill", state->spill, sizeof(state->spill));
	read_line(r, "rswap/", "spill_state", state->spill_state, sizeof(state->spill_state));
	state->encrypted = read_number(r, "rswap/", "encrypted");
	read_counters(r, "rswap/", rswap_device_counters, state);
	state->read_latency = read_latency(r, "read_latency", "read_time_us");
	state->write_latency = read_latency(r, "write_latency", "write_time_us");
	read_servers(r, state);
	if (!r->error)
		return state;
	rswap_state_free(state);
	return NULL;
}

static int explain(struct rswap_error *err, const char *folder, const char *file, int code)
{
	bool mismatch = code == ENOENT || code == EBADMSG;

	return rswap_fail(err, code, "cannot read %s/%s: %s; %s", folder, file,
			  code == EBADMSG ? "unexpected contents" : strerror(code),
			  mismatch ? "load the module that came with this program" :
				     "check that sysfs is mounted and readable");
}

int rswap_state_read_at(const char *root, unsigned int index, struct rswap_state **state,
			struct rswap_error *err)
{
	char folder[PATH_MAX];

	*state = NULL;
	snprintf(folder, sizeof(folder), "%s/sys/block/" RSWAP_NAME_FORMAT, root, index);
	for (int tries = 1;; tries++) {
		struct reader r = { .device = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC) };

		if (r.device < 0)
			return errno == ENOENT ? rswap_fail_no_device(err, index) :
						 explain(err, folder, "", errno);
		*state = read_device(&r);
		close(r.device);
		if (*state)
			break;
		if ((r.error != ENOENT && r.error != ENODEV) || tries == SETTLE_TRIES)
			return explain(err, folder, r.path, r.error);
		usleep(SETTLE_PAUSE_US);
	}
	snprintf((*state)->name, sizeof((*state)->name), RSWAP_NAME_FORMAT, index);
	(*state)->swap = rswap_is_swap(root, index);
	return 0;
}

int rswap_state_read(unsigned int index, struct rswap_state **state, struct rswap_error *err)
{
	return rswap_state_read_at("", index, state, err);
}

void rswap_state_free(struct rswap_state *state)
{
	if (!state)
		return;
	for (size_t i = 0; i < state->nr_servers; i++)
		free(state->servers[i]);
	free(state->servers);
	free(state->read_latency);
	free(state->write_latency);
	free(state);
}

int rswap_list_at(const char *root, unsigned int *indexes, size_t max, struct rswap_error *err)
{
	bool present[RSWAP_MAX_DEVICES] = { };
	char folder[PATH_MAX];
	struct dirent *entry;
	unsigned int index;
	size_t count = 0;
	DIR *dir;

	snprintf(folder, sizeof(folder), "%s/sys/block", root);
	dir = opendir(folder);
	if (!dir)
		return rswap_fail(err, errno, "cannot read %s: %s; check that sysfs is mounted",
				  folder, strerror(errno));
	while ((entry = readdir(dir)))
		if (!rswap_parse_device(entry->d_name, &index, NULL))
			present[index] = true;
	closedir(dir);

	for (index = 0; index < RSWAP_MAX_DEVICES; index++) {
		if (present[index] && count < max)
			indexes[count] = index;
		count += present[index];
	}
	return (int)count;
}

int rswap_list(unsigned int *indexes, size_t max, struct rswap_error *err)
{
	return rswap_list_at("", indexes, max, err);
}

/* Only the last part of a path counts: from another mount namespace, the rest differs. */
static bool swap_line_names(char *line, unsigned int index)
{
	char *rest, *path = strtok_r(line, " \t", &rest), *type = strtok_r(NULL, " \t", &rest);
	unsigned int found;

	return type && !strcmp(type, "partition") &&
	       !rswap_parse_device(basename(path), &found, NULL) && found == index;
}

bool rswap_is_swap(const char *root, unsigned int index)
{
	char path[PATH_MAX], *line = NULL;
	bool found = false;
	size_t size = 0;
	FILE *swaps;

	snprintf(path, sizeof(path), "%s/proc/swaps", root);
	swaps = fopen(path, "re");
	if (!swaps)
		return false;
	while (!found && getline(&line, &size, swaps) > 0)
		found = swap_line_names(line, index);
	free(line);
	fclose(swaps);
	return found;
}
