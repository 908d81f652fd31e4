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

/* Why an attach failed, where the errno alone does not tell. */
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
};

#define RSWAP_ATTACH_KEYED	(1U << 0)	/* @key is set */

struct rswap_ioc_attach {
	__u32 size;
	__u32 flags;
	__u32 index;		/* the N of /dev/rswapN */
	__u32 streams;		/* bulk connections each way; 0: the default */
	__u64 bytes;		/* a multiple of 4096 */
	__u32 timeout_ms;	/* 0: I/O waits for ever */
	__u32 nr_servers;	/* must be 1 */
	__u64 servers;		/* points to struct rswap_address[nr_servers] */
	__u8 key[32];

	/* Out, when the ioctl fails. */
	__u32 failure;		/* enum rswap_failure */
	__u32 failed_server;	/* index into @servers */
	__u64 detail;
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

#define RSWAP_IOC_TYPE		0xBF
#define RSWAP_IOC(nr)		_IOWR(RSWAP_IOC_TYPE, nr, struct rswap_ioc_head)

#define RSWAP_IOC_ATTACH	RSWAP_IOC(0x01)
#define RSWAP_IOC_DETACH	RSWAP_IOC(0x02)

#endif /* _UAPI_RSWAP_IOCTL_H */
