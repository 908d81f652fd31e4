/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * librswap: manage rswap devices and talk to rswap servers.
 *
 * A call that can fail returns 0 or a negative errno, and describes the failure
 * in @err unless that is NULL. The library never prints and never exits.
 */
#ifndef LIBRSWAP_H
#define LIBRSWAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <rswap_ioctl.h>

#ifdef __cplusplus
extern "C" {
#endif

struct rswap_error {
	int code;		/* the positive errno */
	char message[508];	/* one printable line: the cause, the way out */
};

struct rswap_key {
	uint8_t bytes[32];
};

const char *rswap_version(void);

/* What people type */

#define RSWAP_MAX_ADDRESSES	8	/* of one host name */
#define RSWAP_ADDRESS_STRLEN	80

int rswap_parse_size(const char *text, uint64_t *bytes, struct rswap_error *err);
int rswap_parse_time(const char *text, uint64_t *ms, struct rswap_error *err);

/* Looks up HOST[:PORT]. Returns how many addresses it stored, at least one. */
int rswap_resolve(const char *text, struct rswap_address addresses[RSWAP_MAX_ADDRESSES],
		  struct rswap_error *err);
const char *rswap_format_address(const struct rswap_address *address,
				 char text[RSWAP_ADDRESS_STRLEN]);

int rswap_key_load(const char *path, struct rswap_key *key, struct rswap_error *err);

/* Gives the N of "rswapN" or "/dev/rswapN". */
int rswap_parse_device(const char *text, unsigned int *index, struct rswap_error *err);

/* Making and removing devices */

/* Grows at the end. Fields that a caller does not set must be zero. */
struct rswap_attach_options {
	size_t size;			/* sizeof(struct rswap_attach_options) */
	const char * const *servers;	/* each is HOST[:PORT] */
	size_t nr_servers;
	const struct rswap_key *key;	/* NULL: the servers have none */
	uint64_t bytes;			/* is rounded down to whole pages */
	uint64_t timeout_ms;		/* 0: I/O waits for ever */
	uint32_t index;			/* the N of /dev/rswapN */
	uint32_t streams;		/* bulk connections each way; 0: the default */
	const char *spill;		/* a block device for one more copy, or NULL */
	uint32_t copies;		/* on as many servers; 0 is 1 */
	uint32_t flags;			/* 0 or RSWAP_ATTACH_ENCRYPT */
};

int rswap_attach(const struct rswap_attach_options *options, struct rswap_error *err);

/* @flags are RSWAP_DETACH_*. @result, unless NULL, gets RSWAP_DETACHED_*. */
int rswap_detach(unsigned int index, uint32_t flags, uint32_t *result, struct rswap_error *err);

/*
 * These return once the pages have begun to move, with the @id that the server
 * has in the device's state. @flags are RSWAP_DRAIN_*.
 */
int rswap_add(unsigned int index, const char *server, struct rswap_error *err);
int rswap_drain(unsigned int index, const char *server, uint32_t flags, struct rswap_error *err);

/*
 * The state of devices
 *
 * Only the library allocates these structs, so all but struct rswap_bucket can
 * grow at the end.
 */

struct rswap_bucket {
	uint64_t limit_us;	/* its requests took less, and are in no earlier bucket */
	uint64_t count;
};

struct rswap_latency {
	uint64_t count;		/* of requests */
	uint64_t total_us;
	size_t nr_buckets;
	struct rswap_bucket *buckets;	/* by rising limit */
};

struct rswap_server_state {
	char address[RSWAP_ADDRESS_STRLEN];
	char state[32];		/* "up" or "down" */
	bool authenticated;
	uint64_t connections;
	uint64_t connections_up;
	uint64_t reconnects;
	uint64_t restarts;
	uint64_t protocol_errors;
	uint64_t late_reads;
	uint64_t reserved_pages;
	char reason[64];	/* why it is down */
	char role[32];		/* "member", "filling" or "draining" */
	unsigned int id;
	uint64_t slow;		/* 1 if it is far behind the servers with the other copies */
	uint64_t read_pages;
	uint64_t read_mean_us;	/* of its latest answers */
	uint64_t write_mean_us;
};

struct rswap_state {
	char name[32];
	char state[32];		/* "ok", "degraded" or "stalled" */
	char reason[256];	/* may be empty when ok */
	bool swap;		/* listed in /proc/swaps */
	uint64_t size_bytes;
	uint64_t timeout_ms;
	uint64_t used_pages;
	uint64_t lost_pages;
	uint64_t read_pages;
	uint64_t written_pages;
	uint64_t zero_pages;
	uint64_t freed_pages;
	uint64_t read_frames;
	uint64_t write_frames;
	uint64_t checksum_errors;
	uint64_t io_errors;
	struct rswap_latency *read_latency;
	struct rswap_latency *write_latency;
	size_t nr_servers;
	struct rswap_server_state **servers;
	uint64_t copies;
	uint64_t repaired_pages;
	uint64_t repair_done_pages;
	uint64_t repair_left_pages;
	uint64_t spill_lag_pages;
	char spill[64];		/* the device's name, or empty */
	char spill_state[32];	/* "up", "down" or empty */
	bool encrypted;
	uint64_t prefetched_pages;
	uint64_t prefetch_hits;
	uint64_t refused_pages;
};

/* Stores up to @max device numbers, in rising order. Returns how many devices there are. */
int rswap_list(unsigned int *indexes, size_t max, struct rswap_error *err);

/* Returns -ENXIO if there is no such device, or if it went away meanwhile. */
int rswap_state_read(unsigned int index, struct rswap_state **state, struct rswap_error *err);
void rswap_state_free(struct rswap_state *state);

/* The lowest bucket limit that @permille of 1000 requests stayed below; 0 with no requests. */
uint64_t rswap_latency_quantile(const struct rswap_latency *latency, unsigned int permille);

/*
 * Gang scheduling
 *
 * A job is a descriptor of a cgroup v2 folder. The structs are those of the
 * ioctls: start from these initializers.
 */

#define RSWAP_GANG_INIT \
	{ .size = sizeof(struct rswap_ioc_gang), .out_fd = -1, .in_fd = -1, .next_fd = -1 }
#define RSWAP_GANG_JOB_INIT(job) { .size = sizeof(struct rswap_ioc_gang_job), .fd = (job) }

/* @name is a folder, or a pid that stands for its cgroup. Returns the descriptor. */
int rswap_job_open(const char *name, struct rswap_error *err);
int rswap_job_freeze(int job, struct rswap_error *err);
int rswap_job_thaw(int job, struct rswap_error *err);

int rswap_gang_switch(struct rswap_ioc_gang *arg, struct rswap_error *err);
int rswap_gang_select_out(struct rswap_ioc_gang *arg, struct rswap_error *err);
int rswap_gang_page_out(struct rswap_ioc_gang *arg, struct rswap_error *err);
int rswap_gang_page_in(struct rswap_ioc_gang *arg, struct rswap_error *err);

int rswap_gang_background_start(struct rswap_ioc_gang_job *arg, struct rswap_error *err);
int rswap_gang_background_stop(struct rswap_ioc_gang_job *arg, struct rswap_error *err);
int rswap_gang_status(struct rswap_ioc_gang_job *arg, struct rswap_error *err);

/* After a page-in, makes huge again what was. @bytes, which may be NULL, gets how much. */
int rswap_gang_restore_huge(int job, uint64_t *bytes, struct rswap_error *err);

/* Words an enum rswap_gang_cause, with the way out. */
const char *rswap_gang_cause_text(uint32_t cause);

#ifdef __cplusplus
}
#endif

#endif /* LIBRSWAP_H */
