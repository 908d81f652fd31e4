/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The one-node gang scheduler, and the follower of another. Calls return 0 or a
 * negative errno, as in librswap.h.
 */
#ifndef RSWAP_TOOLS_GANG_H
#define RSWAP_TOOLS_GANG_H

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>

#include "util/cgroup.h"

#define GANG_MAX_JOBS		64
#define GANG_MIN_QUANTUM_MS	100
#define GANG_MAX_QUANTUM_MS	(RSWAP_GANG_MAX_LEASE_MS / 2)

/* Beside the RSWAP_GANG_* of the other three mechanisms. */
#define GANG_BACKGROUND		(1U << 31)
#define GANG_AT_SWITCH		(RSWAP_GANG_SELECTIVE | RSWAP_GANG_AGGRESSIVE | RSWAP_GANG_ADAPTIVE)

#define FOLDER_FLAGS	(O_RDONLY | O_DIRECTORY | O_CLOEXEC)

#define GANG_PAGING_STRLEN	16
#define GANG_SUMMARY_STRLEN	160

struct gang_options {
	uint64_t quantum_ms;	/* for the follower, 0 is as observed */
	unsigned int background_percent;
	uint32_t paging;

	/* The follower's. */
	const char *root;	/* NULL is Slurm's */
	double (*grace)(void);	/* the seconds from the signal of a suspend to its freeze */

	/* The scheduler's. */
	char **argv;		/* of the whole program */
	char **commands[GANG_MAX_JOBS];
	size_t nr_jobs;
	bool stream;
	const char *trace;	/* or NULL */
};

/* switch.c */

/* Sets the first three options. A text that is NULL leaves the default. */
int gang_parse_turns(struct gang_options *options, const char *quantum, const char *paging,
		     const char *share, struct rswap_error *err);
int gang_parse_paging(const char *text, uint32_t allowed, uint32_t *paging,
		      struct rswap_error *err);
const char *gang_format_paging(uint32_t paging, char text[GANG_PAGING_STRLEN]);

/*
 * Freezes the outgoing job, if there is one, pages, and thaws the incoming one.
 * After -EINTR the switch is made, with some of the paging left out. After any
 * other error the outgoing job runs on.
 */
int gang_switch(struct rswap_ioc_gang *arg, struct rswap_error *err);
const char *gang_summarize(const struct rswap_ioc_gang *arg, char text[GANG_SUMMARY_STRLEN]);

/* Has a thread make the job's huge pages again, once its page-in has ended. */
void gang_restore_behind(int job);

/* Says on stderr what was left undone, if anything. */
void gang_warn(const char *work, const struct rswap_gang_result *result);
/* The same obstacle at every switch is told once. @told starts as 0. */
void gang_warn_once(uint64_t *told, const char *work, const struct rswap_gang_result *result);

/* Reads /proc/PID/FILE, as rswap_cgroup_read() does. */
int gang_read_process(long pid, const char *file, char *text, size_t size);
/* Whether a signal has stopped the process. */
bool gang_is_stopped(long pid);
double gang_seconds(void);

/* tree.c: the cgroups of one run */

#define GANG_TREE_PREFIX	"rswap-gang."

struct gang_tree {
	int base;		/* the folder that the tree is in */
	int top;
	char name[32];		/* of @top */
	bool moved;		/* the scheduler had to leave @base for a leaf */
	bool above;		/* @base is above the scheduler's own cgroup */
	size_t nr_jobs;
	int jobs[GANG_MAX_JOBS];
};

/* Under systemd this may start the program anew, with @argv, in a delegated scope. */
int gang_tree_create(struct gang_tree *tree, size_t nr_jobs, char **argv, struct rswap_error *err);
/* A filter for scandir(). */
int gang_is_child(const struct dirent *entry);
/* Calls @visit for each cgroup below @folder, the deepest first. */
void gang_walk(int folder, void (*visit)(int parent, const char *name, void *arg), void *arg);
/* Takes @pid out of reach of a cgroup.kill that would end the scheduler and not the jobs. */
int gang_tree_shelter(const struct gang_tree *tree, pid_t pid);
void gang_tree_thaw(const struct gang_tree *tree);
/* Thaws the jobs, waits until they have ended, and removes their cgroups. */
void gang_tree_remove(struct gang_tree *tree);

/* guard.c: a process that steps in if its ward, which started it, is killed */

struct gang_guard {
	pid_t pid;
	int lifeline;
};

struct gang_duty {
	/* Lets a job run. Returns false if there was no need, so far. */
	bool (*rescue)(void *arg);
	void (*clear_away)(void *arg);
	bool when_stopped;	/* it also steps in if a signal stops the ward */
	void *arg;
};

/* The guard is left in the ward's cgroup. It overwrites its own copy of @argv. */
int gang_guard_start(struct gang_guard *guard, const struct gang_duty *duty, char **argv,
		     struct rswap_error *err);
void gang_guard_dismiss(struct gang_guard *guard);

/* A shelter is a cgroup for the guard alone. To leave it is to remove it, if that can be done. */
int gang_shelter_enter(int parent, const char *name, pid_t pid);
bool gang_shelter_leave(int parent, const char *name);

/* oneshot.c */

/* gang_switch(), with a guard that finishes it if the caller is killed or stopped. */
int gang_switch_once(struct rswap_ioc_gang *arg, char **argv, struct rswap_error *err);

/* trace.c */

#define GANG_TRACE_MAGIC	"rswap gang trace"
#define GANG_TRACE_VERSION	1
#define GANG_TRACE_COLUMNS	"seconds,kib_in,kib_out,job"

struct gang_trace;

int gang_trace_start(struct gang_trace **result, const char *path, uint32_t paging,
		     struct rswap_error *err);
/* These take NULL for no trace. Jobs count from 1, and 0 is a switch. */
void gang_trace_job(struct gang_trace *trace, unsigned int job);
int gang_trace_end(struct gang_trace *trace, struct rswap_error *err);

/* samples.c: a trace, read back */

struct gang_sample {
	double seconds;
	uint64_t kib_in;	/* since the start */
	uint64_t kib_out;
	unsigned int job;	/* from this sample on */
};

struct gang_samples {
	char title[128];
	size_t count;
	struct gang_sample *samples;	/* the caller frees it, after a failure too */
};

int gang_samples_read(struct gang_samples *samples, const char *path, struct rswap_error *err);

/* plot.c */

#define GANG_MAX_PLOTS	8

void gang_plot(FILE *svg, const struct gang_samples *traces, size_t count);

/* totals.c */

struct gang_totals {
	uint64_t switches;
	uint64_t out_bytes, in_bytes, background_bytes;
};

/* Returns false, and zeros, without the module. */
bool gang_totals_read(struct gang_totals *totals);
/* 0 if it cannot be read. */
uint64_t gang_read_number(int folder, const char *file);

/* usage.c: of a cgroup, since it was made */

struct gang_usage {
	uint64_t memory_bytes;
	uint64_t swap_bytes;
	uint64_t major_faults;
	uint64_t pages_in;	/* from swap */
	uint64_t pages_out;	/* taken from it, with or without a write */
	uint64_t cpu_us;
	uint64_t system_us;	/* of that, in the kernel */
	bool has_stalls;	/* the kernel counts the next two */
	uint64_t memory_stall_us;
	uint64_t io_stall_us;
};

void gang_usage_read(int folder, struct gang_usage *usage);
/* The number after @key in @text. Without that key, it stores 0 and returns false. */
bool gang_find_figure(const char *text, const char *key, uint64_t *value);

/* follow.c */

/* Returns when a signal ends it. */
int gang_follow(const struct gang_options *options, struct rswap_error *err);

/* scheduler.c */

struct gang_job_account {
	uint64_t turns;
	uint64_t running_us;
	uint64_t switch_us;	/* of the switches to it */
	uint64_t faulted_pages;	/* those of its pages in that no page-in has fetched */
	struct gang_usage usage;
	int status;		/* as a shell gives it */
};

struct gang_account {
	bool ran;		/* otherwise the rest is not set */
	uint64_t time_us;
	uint64_t switches;
	struct gang_job_account jobs[GANG_MAX_JOBS];
};

/* Returns the first exit status, in the order of the commands, that is not 0. */
int gang_run(const struct gang_options *options, struct gang_account *account,
	     struct rswap_error *err);

#endif /* RSWAP_TOOLS_GANG_H */
