/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The ioctls of /dev/rswap-control. Documentation/ioctl.md gives the rules.
 */
#ifndef _UAPI_RSWAP_IOCTL_H
#define _UAPI_RSWAP_IOCTL_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define RSWAP_CONTROL_NAME	"rswap-control"
#define RSWAP_CONTROL_PATH	"/dev/" RSWAP_CONTROL_NAME

#define RSWAP_MAX_DEVICES	256
#define RSWAP_MIN_DEVICE_BYTES	(1ULL << 20)
#define RSWAP_MAX_DEVICE_BYTES	(1ULL << 43)
#define RSWAP_MAX_SERVERS	64
#define RSWAP_MAX_COPIES	4
#define RSWAP_MAX_STREAMS	16
#define RSWAP_MIN_TIMEOUT_MS	1000U
#define RSWAP_MAX_TIMEOUT_MS	(7U * 24 * 3600 * 1000)
#define RSWAP_MAX_IOCTL_SIZE	4096

/*
 * Starts every argument. Structs grow at the end, so the ioctl numbers encode
 * only this part, and @size says how much of the struct the caller knows.
 */
struct rswap_ioc_head {
	__u32 size;
	__u32 flags;
};

struct rswap_address {
	__u16 family;		/* AF_INET or AF_INET6 */
	__u16 port;		/* in host byte order */
	__u32 scope_id;		/* the interface of a link-local address */
	__u8 bytes[16];		/* in network byte order; IPv4 uses four */
};

/* Why an attach, an add or a drain failed, where the errno alone does not tell. */
enum rswap_failure {
	RSWAP_FAIL_NONE		= 0,
	RSWAP_FAIL_CONNECT	= 1,	/* no TCP connection: see the errno */
	RSWAP_FAIL_SILENT	= 2,	/* connected, but no answer in time */
	RSWAP_FAIL_HUNG_UP	= 3,	/* closed during the handshake */
	RSWAP_FAIL_PROTOCOL	= 4,	/* the peer is no rswap server */
	RSWAP_FAIL_VERSION	= 5,	/* @detail: the server's version */
	RSWAP_FAIL_KEY_WRONG	= 6,
	RSWAP_FAIL_KEY_NEEDED	= 7,	/* only the server has a key */
	RSWAP_FAIL_KEY_UNUSED	= 8,	/* only the client has a key */
	RSWAP_FAIL_FULL		= 9,	/* @detail: bytes not yet reserved */
	RSWAP_FAIL_BUSY		= 10,	/* too many connections or sessions */
	RSWAP_FAIL_REFUSED	= 11,	/* @detail: the server's status */
	RSWAP_FAIL_TABLE	= 12,	/* @detail: the largest size for this RAM */
	RSWAP_FAIL_QUOTA	= 13,	/* @detail: bytes left of the client's quota */
	RSWAP_FAIL_DUPLICATE	= 14,	/* the device has this server already */
	RSWAP_FAIL_POOL_FULL	= 15,	/* @detail: the largest size that fits, or for
					 * a drain, the bytes that find no place
					 */
	RSWAP_FAIL_TOO_FEW	= 16,	/* servers; @detail: the copies to keep */
	RSWAP_FAIL_ONLY_COPY	= 17,	/* @detail: bytes that only a lost server has */
	RSWAP_FAIL_SPILL	= 18,	/* see the errno; with ENOSPC, @detail: its size */
	RSWAP_FAIL_CIPHER	= 19,	/* the kernel has no gcm(aes) */
};

#define RSWAP_ATTACH_KEYED	(1U << 0)	/* @key is set */
#define RSWAP_ATTACH_SPILL	(1U << 1)	/* @spill_fd is set */
#define RSWAP_ATTACH_ENCRYPT	(1U << 2)

struct rswap_ioc_attach {
	__u32 size;
	__u32 flags;
	__u32 index;		/* the N of /dev/rswapN */
	__u32 streams;		/* bulk connections each way; 0: the default */
	__u64 bytes;		/* a multiple of 4096 */
	__u32 timeout_ms;	/* 0: I/O waits for ever */
	__u32 nr_servers;
	__u64 servers;		/* points to struct rswap_address[nr_servers] */
	__u8 key[32];

	/* Out, when the ioctl fails. */
	__u32 failure;		/* enum rswap_failure */
	__u32 failed_server;	/* index into @servers */
	__u64 detail;

	/* In. */
	__u32 copies;		/* on as many servers; 0 is 1 */
	__s32 spill_fd;		/* a block device, open for writing, without O_EXCL */
	__u8 owner[16];		/* takes back what an earlier boot reserved; or zeros */
};

/* For a server that is out of reach: give up the pages that only it has. */
#define RSWAP_DRAIN_FORCE	(1U << 0)

/* Adds a server, or begins to drain one. Pages move after the call has returned. */
struct rswap_ioc_server {
	__u32 size;
	__u32 flags;
	__u32 index;
	__u32 reserved;		/* must be 0 */
	struct rswap_address address;
	__u32 server;		/* out: its folder under servers/ in sysfs */
	__u32 failure;		/* out: enum rswap_failure */
	__u64 detail;		/* out */
};

/* Fail all I/O now, and remove the device when its last user closes it. */
#define RSWAP_DETACH_FORCE	(1U << 0)

#define RSWAP_DETACHED_LATER	(1U << 0)	/* forced, and still open */
#define RSWAP_DETACHED_UNTOLD	(1U << 1)	/* a server was out of reach */

struct rswap_ioc_detach {
	__u32 size;
	__u32 flags;
	__u32 index;
	__u32 result;		/* out: RSWAP_DETACHED_* */
};

/*
 * Gang scheduling. A job is a cgroup v2 with the memory controller, given as a
 * descriptor of its folder. Pages are counted in the machine's page size.
 */

#define RSWAP_GANG_MAX_JOBS		256
#define RSWAP_GANG_MAX_QUEUED		32	/* unfinished calls for one job */
#define RSWAP_GANG_DEFAULT_LEASE_MS	(10U * 60 * 1000)
#define RSWAP_GANG_MAX_LEASE_MS		(24U * 3600 * 1000)

enum rswap_gang_cause {
	RSWAP_GANG_OK		= 0,

	/* Why a call was refused. */
	RSWAP_GANG_NOT_CGROUP2	= 1,
	RSWAP_GANG_NO_CONTROLLER = 2,
	RSWAP_GANG_OWN_CGROUP	= 3,	/* the caller is in the job */
	RSWAP_GANG_NESTED	= 4,	/* two jobs are one, or one holds the other */
	RSWAP_GANG_TOO_LARGE	= 5,	/* the working set exceeds RAM */
	RSWAP_GANG_TOO_MANY	= 6,	/* jobs */
	RSWAP_GANG_GONE		= 7,	/* removed; in a result: has no process */

	/* Why work was left undone. */
	RSWAP_GANG_STOPPED	= 8,	/* by a signal, or by a later call */
	RSWAP_GANG_NO_SWAP	= 9,	/* there is none, or it is full */
	RSWAP_GANG_SWAP_LIMIT	= 10,	/* memory.swap.max */
	RSWAP_GANG_EXHAUSTED	= 11,	/* the job has no more that can go */
	RSWAP_GANG_NO_MEMORY	= 12,
	RSWAP_GANG_MEMORY_LIMIT	= 13,	/* memory.max or memory.high */
	RSWAP_GANG_RECORD_FULL	= 14,
	RSWAP_GANG_READ_ERROR	= 15,
	RSWAP_GANG_SLOTS_DROPPED = 16,	/* swap is over half full */
	RSWAP_GANG_WRITE_ERROR	= 17,	/* writes to swap fail, or do not end */

	/* Why this kernel refuses every call. */
	RSWAP_GANG_NOT_BUILT	= 18,	/* sysfs says in gang/lacks what it lacks */
	RSWAP_GANG_NO_RECLAIM	= 19,	/* it has no memory.reclaim */

	/* Why background writing has stood down. */
	RSWAP_GANG_REWRITTEN	= 20,	/* the job makes its pages dirty again */
};

struct rswap_gang_result {
	__u64 pages;		/* moved */
	__u64 skipped;		/* wanted, and not moved */
	__u64 time_ns;
	__u32 cause;		/* enum rswap_gang_cause */
	__u32 running;		/* 1 while the work goes on in the background */
};

#define RSWAP_GANG_SELECTIVE	(1U << 0)	/* so */
#define RSWAP_GANG_AGGRESSIVE	(1U << 1)	/* ao */
#define RSWAP_GANG_ADAPTIVE	(1U << 2)	/* ai */
#define RSWAP_GANG_NOWAIT	(1U << 3)	/* return at once; the pages stream */
#define RSWAP_GANG_AHEAD	(1U << 4)	/* page in early, into spare memory */

/* A descriptor that is not given is -1. */
struct rswap_ioc_gang {
	__u32 size;
	__u32 flags;
	__s32 out_fd;
	__s32 in_fd;
	__s32 next_fd;		/* the job after @in_fd, to fetch if memory allows */
	__u32 lease_ms;		/* the longest that "so" lasts; 0: the default */
	__u64 working_set;	/* of @in_fd, in bytes; 0: from its last quantum */

	/* Out. */
	__u32 cause;		/* of a refusal */
	__s32 cause_fd;		/* the job that it concerns, or -1 */
	struct rswap_gang_result out;
	struct rswap_gang_result in;
};

#define RSWAP_GANG_WAIT		(1U << 0)	/* until the job's paging has ended */

struct rswap_ioc_gang_job {
	__u32 size;
	__u32 flags;
	__s32 fd;

	/* Out. */
	__u32 cause;		/* of a refusal */
	__u64 recorded_pages;
	__u64 recorded_runs;
	struct rswap_gang_result out;		/* the latest of each kind */
	struct rswap_gang_result in;
	struct rswap_gang_result background;
};

/* The next range that was a huge page, and that the last page-in has brought back in pieces. */
struct rswap_ioc_gang_huge {
	__u32 size;
	__u32 flags;
	__s32 fd;
	__u32 cause;		/* out: of a refusal */

	/* Zeros at first. Then they are passed back as they came, after MADV_COLLAPSE. */
	__s32 pid;		/* 0: there is no more */
	__u32 unused;		/* 1 if the job has yet to touch it */
	__u64 address;
	__u64 length;
};

#define RSWAP_IOC_TYPE		0xBF
#define RSWAP_IOC(nr)		_IOWR(RSWAP_IOC_TYPE, nr, struct rswap_ioc_head)

#define RSWAP_IOC_ATTACH	RSWAP_IOC(0x01)
#define RSWAP_IOC_DETACH	RSWAP_IOC(0x02)

/* These take a struct rswap_ioc_server. */
#define RSWAP_IOC_ADD		RSWAP_IOC(0x03)
#define RSWAP_IOC_DRAIN		RSWAP_IOC(0x04)

/* These take a struct rswap_ioc_gang. */
#define RSWAP_IOC_GANG_SWITCH		RSWAP_IOC(0x20)
#define RSWAP_IOC_GANG_SELECT_OUT	RSWAP_IOC(0x21)
#define RSWAP_IOC_GANG_PAGE_OUT		RSWAP_IOC(0x22)
#define RSWAP_IOC_GANG_PAGE_IN		RSWAP_IOC(0x23)

/* These take a struct rswap_ioc_gang_job. */
#define RSWAP_IOC_GANG_BG_START		RSWAP_IOC(0x28)
#define RSWAP_IOC_GANG_BG_STOP		RSWAP_IOC(0x29)
#define RSWAP_IOC_GANG_STATUS		RSWAP_IOC(0x2a)

/* This takes a struct rswap_ioc_gang_huge. */
#define RSWAP_IOC_GANG_NEXT_HUGE	RSWAP_IOC(0x2b)

#endif /* _UAPI_RSWAP_IOCTL_H */
