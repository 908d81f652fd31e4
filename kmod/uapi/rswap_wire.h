/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The rswap wire format. Documentation/protocol.md gives the rules.
 *
 * Every integer is little-endian and no struct has padding.
 */
#ifndef _UAPI_RSWAP_WIRE_H
#define _UAPI_RSWAP_WIRE_H

#include <linux/types.h>

#define RSWAP_WIRE_MAGIC	0x50575352	/* "RSWP" */
#define RSWAP_WIRE_VERSION	1
#define RSWAP_DEFAULT_PORT	7927

#define RSWAP_PAGE_SHIFT	12
#define RSWAP_PAGE_SIZE		(1U << RSWAP_PAGE_SHIFT)

#define RSWAP_KEY_LEN		32
#define RSWAP_NONCE_LEN		32
#define RSWAP_MAC_LEN		32	/* HMAC-SHA-256 */
#define RSWAP_SESSION_ID_LEN	16
#define RSWAP_OWNER_LEN		16
#define RSWAP_MACHINE_ID_LEN	16
#define RSWAP_CLIENT_NAME_LEN	96

#define RSWAP_MAX_MESSAGE	512	/* bytes in a handshake message */
#define RSWAP_MAX_LANES		64	/* connections of one session */
#define RSWAP_MAX_SESSION_PAGES	(1ULL << 32)
#define RSWAP_MAX_EXTENTS	256	/* in one frame */
#define RSWAP_MAX_DATA_PAGES	256	/* in one READ or WRITE */
#define RSWAP_MAX_FREE_PAGES	65536	/* in one FREE */

/*
 * Starts each of the four handshake messages, in every version. A message may
 * be longer than its struct here: the receiver skips what it does not know.
 */
struct rswap_preamble {
	__le32 magic;
	__le16 version;
	__le16 length;		/* of the whole message, this included */
};

#define RSWAP_FEATURE_GRACE	(1ULL << 0)	/* struct rswap_grace */
#define RSWAP_FEATURE_MACHINE	(1ULL << 1)	/* struct rswap_machine */
#define RSWAP_FEATURE_CRC	(1ULL << 2)	/* see struct rswap_frame */

/* 1: client to server. */
struct rswap_hello {
	struct rswap_preamble pre;	/* the newest version that it speaks */
	__le64 features;		/* offered */
	__u8 nonce[RSWAP_NONCE_LEN];
};

#define RSWAP_CHALLENGE_KEYED	(1U << 0)	/* the server has a key */

/* 2: server to client. */
struct rswap_challenge {
	struct rswap_preamble pre;	/* the version of this connection */
	__le64 features;		/* those offered that it grants */
	__le32 status;			/* OK, BAD_VERSION or BUSY */
	__le32 flags;
	__u8 nonce[RSWAP_NONCE_LEN];
};

enum rswap_intent {
	RSWAP_INTENT_QUERY	= 1,	/* only read the server's figures */
	RSWAP_INTENT_CREATE	= 2,	/* reserve a session, and join it */
	RSWAP_INTENT_JOIN	= 3,	/* become a lane of a session */
	RSWAP_INTENT_RELEASE	= 4,	/* end a session */
	RSWAP_INTENT_RESIZE	= 5,	/* change a session's size */
	RSWAP_INTENT_LIST	= 6,	/* read an entry for each session */
	RSWAP_INTENT_EVICT	= 7,	/* end the sessions of @name that have no lane */
};

/* 3: client to server. */
struct rswap_request {
	struct rswap_preamble pre;
	__u8 mac[RSWAP_MAC_LEN];
	__le32 intent;
	__le32 lane;
	__le64 generation;	/* rises with each dial of this lane, from 1 */
	__le64 pages;		/* the session's size */
	__u8 session[RSWAP_SESSION_ID_LEN];	/* random, the client's choice */
	char name[RSWAP_CLIENT_NAME_LEN];	/* for people; padded with NULs */
	__u8 owner[RSWAP_OWNER_LEN];		/* the same after a reboot; or zeros */
};

/* With RSWAP_FEATURE_GRACE a request may end in this, which counts for a CREATE. */
struct rswap_grace {
	__le64 seconds;		/* that the session outlives a hang-up; 0: its lease */
};

enum rswap_status {
	RSWAP_STATUS_OK		= 0,
	RSWAP_STATUS_BAD_VERSION = 1,
	RSWAP_STATUS_BUSY	= 2,	/* too many connections or sessions */
	RSWAP_STATUS_BAD_KEY	= 3,
	RSWAP_STATUS_INVALID	= 4,	/* a field is out of range */
	RSWAP_STATUS_FULL	= 5,	/* the reservation does not fit */
	RSWAP_STATUS_NO_SESSION	= 6,
	RSWAP_STATUS_STALE	= 7,	/* the lane has seen a later dial */
	RSWAP_STATUS_QUOTA	= 8,	/* it would fit, but for the client's quota */
	RSWAP_STATUS_IN_USE	= 9,	/* EVICT: the session has lanes */
	RSWAP_STATUS_NOT_LOCAL	= 10,	/* EVICT: not from the server's own machine */
};

/* 4: server to client. With BAD_KEY, all but @pre and @status is zero. */
struct rswap_verdict {
	struct rswap_preamble pre;
	__u8 mac[RSWAP_MAC_LEN];
	__le32 status;
	__le32 sessions;
	__le32 connections;
	__le32 flags;
	__le64 total_pages;
	__le64 reserved_pages;
	__le64 used_pages;
	__le64 uptime_s;
	__le64 available_pages;	/* what this client could reserve beyond what it has */
	__le64 quota_pages;	/* for each client; 0: none */
	__le64 lease_s;
	__le64 instance;	/* random, and new with each start of the server */
};

#define RSWAP_VERDICT_LOCKED	(1U << 0)	/* the store cannot be swapped */

/* With RSWAP_FEATURE_MACHINE a verdict ends in this. */
struct rswap_machine {
	__u8 id[RSWAP_MACHINE_ID_LEN];	/* the same for servers under one kernel; or zeros */
	__le64 limit_pages;		/* on the server's own memory; 0: none */
};

/* The verdict of a LIST is followed by as many of these as it has @sessions. */
struct rswap_entry {
	char name[RSWAP_CLIENT_NAME_LEN];
	__u8 address[16];	/* of the client; IPv4 as mapped into IPv6 */
	__le64 pages;
	__le64 used_pages;
	__le32 lanes;
	__le32 absent_s;	/* since its last lane went; 0 while it has one */
};

enum rswap_op {
	RSWAP_OP_READ	= 1,
	RSWAP_OP_WRITE	= 2,
	RSWAP_OP_FREE	= 3,
	RSWAP_OP_PING	= 4,
};

#define RSWAP_OP_REPLY		0x80	/* or-ed into the request's op */

/* READ only: no later frame of this connection may change the answer. */
#define RSWAP_FRAME_ORDERED	(1U << 0)

/*
 * After the handshake, each way: this header, @extents extents, and for a WRITE
 * or the reply to a READ, @pages pages.
 *
 * A "sum" is the low 32 bits of XXH64 with seed 0. With RSWAP_FEATURE_CRC, that
 * of a page is another: its 8-byte words are dealt out in turn to four CRC32Cs,
 * and the sum is XXH32, with seed 0, of those four as little-endian integers.
 */
struct rswap_frame {
	__le32 check;		/* sum of the rest of this, and the extents */
	__u8 op;
	__u8 flags;
	__le16 extents;		/* 0 in a reply */
	__le32 pages;		/* in all extents; echoed by the reply */
	__le32 data_sum;	/* WRITE: the pages' sums, added; otherwise 0 */
	__le64 tag;		/* the client's; echoed by the reply */
};

struct rswap_extent {
	__le32 first;
	__le32 count;
};

#endif /* _UAPI_RSWAP_WIRE_H */
