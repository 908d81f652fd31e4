// SPDX-License-Identifier: GPL-2.0
/*
 * Recording the machine's paging over time. The figures are the kernel's own,
 * so they mean the same with the mechanisms on or off, and on any swap device.
 */

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "gang.h"

#define SAMPLE_US	100000

struct gang_trace {
	FILE *file;
	const char *path;
	pthread_t thread;
	pthread_mutex_t lock;	/* guards the file and the rest */
	bool ended;
	int error;
	unsigned int job;
	double start;
	uint64_t first_in;
	uint64_t first_out;
};

static uint64_t counter_kib(const char *vmstat, const char *name)
{
	uint64_t pages;

	gang_find_figure(vmstat, name, &pages);
	return pages * (sysconf(_SC_PAGESIZE) / 1024);
}

static void read_counters(uint64_t *in, uint64_t *out)
{
	char vmstat[16384];

	/* Both come early, within the first page that the file gives. */
	rswap_cgroup_read(AT_FDCWD, "/proc/vmstat", vmstat, sizeof(vmstat));
	*in = counter_kib(vmstat, "\npswpin ");
	*out = counter_kib(vmstat, "\npswpout ");
}

/* Flushed at once, so that a trace is whole up to the moment of a crash. */
static void sample(struct gang_trace *trace)
{
	uint64_t in, out;

	read_counters(&in, &out);
	if (in < trace->first_in || out < trace->first_out)
		return;
	fprintf(trace->file, "%.3f,%" PRIu64 ",%" PRIu64 ",%u\n", gang_seconds() - trace->start,
		in - trace->first_in, out - trace->first_out, trace->job);
	if (fflush(trace->file) && !trace->error)
		trace->error = errno;
}

static void *keep_sampling(void *arg)
{
	struct gang_trace *trace = arg;
	bool ended = false;

	while (!ended) {
		usleep(SAMPLE_US);
		pthread_mutex_lock(&trace->lock);
		sample(trace);
		ended = trace->ended;
		pthread_mutex_unlock(&trace->lock);
	}
	return NULL;
}

static int fail_to_write(const char *path, int code, struct rswap_error *err)
{
	return rswap_fail(err, code, "cannot write the trace %.200s: %s; put it elsewhere", path,
			  strerror(code));
}

int gang_trace_start(struct gang_trace **result, const char *path, uint32_t paging,
		     struct rswap_error *err)
{
	struct gang_trace *trace = calloc(1, sizeof(*trace));
	char names[GANG_PAGING_STRLEN];
	int code;

	if (!trace)
		return fail_to_write(path, ENOMEM, err);

	trace->path = path;
	trace->start = gang_seconds();
	pthread_mutex_init(&trace->lock, NULL);
	read_counters(&trace->first_in, &trace->first_out);

	trace->file = fopen(path, "we");
	code = trace->file ? 0 : errno;
	if (trace->file) {
		fprintf(trace->file, "# %s %d\n# title: --paging %s\n%s\n", GANG_TRACE_MAGIC,
			GANG_TRACE_VERSION, gang_format_paging(paging, names), GANG_TRACE_COLUMNS);
		sample(trace);
		code = trace->error ?: pthread_create(&trace->thread, NULL, keep_sampling, trace);
		if (!code) {
			*result = trace;
			return 0;
		}
		fclose(trace->file);
	}
	free(trace);
	return fail_to_write(path, code, err);
}

void gang_trace_job(struct gang_trace *trace, unsigned int job)
{
	if (!trace)
		return;
	pthread_mutex_lock(&trace->lock);
	trace->job = job;
	sample(trace);
	pthread_mutex_unlock(&trace->lock);
}

int gang_trace_end(struct gang_trace *trace, struct rswap_error *err)
{
	int ret;

	if (!trace)
		return 0;

	pthread_mutex_lock(&trace->lock);
	trace->ended = true;
	pthread_mutex_unlock(&trace->lock);
	pthread_join(trace->thread, NULL);

	if (fclose(trace->file) && !trace->error)
		trace->error = errno;
	ret = trace->error ? fail_to_write(trace->path, trace->error, err) : 0;
	free(trace);
	return ret;
}
