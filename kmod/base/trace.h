/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device's tracepoints. monitoring.md says how to use them. @page is the device's
 * number for the first page of a request, and the same at each step of its way.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM rswap

#if !defined(_RSWAP_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _RSWAP_TRACE_H

#include <linux/tracepoint.h>

#include "base.h"
#include "pages.h"

TRACE_DEFINE_ENUM(RSWAP_OP_READ);
TRACE_DEFINE_ENUM(RSWAP_OP_WRITE);
TRACE_DEFINE_ENUM(RSWAP_OP_FREE);

#define rswap_show_op(value) __print_symbolic(value, \
	{ RSWAP_OP_READ, "read" }, \
	{ RSWAP_OP_WRITE, "write" }, \
	{ RSWAP_OP_FREE, "free" })

/* A bio, or its piece in one chunk, has come. */
TRACE_EVENT(rswap_submit,
	TP_PROTO(const struct rswap_base *base, u8 op, u32 page, u32 count),
	TP_ARGS(base, op, page, count),
	TP_STRUCT__entry(
		__field(u32, dev)
		__field(u32, page)
		__field(u32, count)
		__field(u8, op)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		__entry->page = page;
		__entry->count = count;
		__entry->op = op;
	),
	TP_printk("rswap%u %s page=%u count=%u",
		  __entry->dev, rswap_show_op(__entry->op), __entry->page, __entry->count)
);

/* A part leaves its queue, for a socket or for the spill disk, which is server -1. */
TRACE_EVENT(rswap_send,
	TP_PROTO(const struct rswap_base *base, u8 op, u32 page, u32 count, int server,
		 unsigned int channel),
	TP_ARGS(base, op, page, count, server, channel),
	TP_STRUCT__entry(
		__field(u32, dev)
		__field(u32, page)
		__field(u32, count)
		__field(int, server)
		__field(u8, channel)
		__field(u8, op)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		__entry->page = page;
		__entry->count = count;
		__entry->server = server;
		__entry->channel = channel;
		__entry->op = op;
	),
	TP_printk("rswap%u %s page=%u count=%u server=%d channel=%u",
		  __entry->dev, rswap_show_op(__entry->op), __entry->page, __entry->count,
		  __entry->server, __entry->channel)
);

/* It has been answered, or given back. */
TRACE_EVENT(rswap_reply,
	TP_PROTO(const struct rswap_base *base, u8 op, u32 page, u32 count, int server, int err),
	TP_ARGS(base, op, page, count, server, err),
	TP_STRUCT__entry(
		__field(u32, dev)
		__field(u32, page)
		__field(u32, count)
		__field(int, server)
		__field(int, err)
		__field(u8, op)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		__entry->page = page;
		__entry->count = count;
		__entry->server = server;
		__entry->err = err;
		__entry->op = op;
	),
	TP_printk("rswap%u %s page=%u count=%u server=%d err=%d",
		  __entry->dev, rswap_show_op(__entry->op), __entry->page, __entry->count,
		  __entry->server, __entry->err)
);

/* The bio is ended, @ns after it came. A @fault is a small read that a task waits for. */
TRACE_EVENT(rswap_end,
	TP_PROTO(const struct rswap_base *base, u8 op, u32 page, u32 count, bool fault, int err,
		 u64 ns),
	TP_ARGS(base, op, page, count, fault, err, ns),
	TP_STRUCT__entry(
		__field(u64, ns)
		__field(u32, dev)
		__field(u32, page)
		__field(u32, count)
		__field(int, err)
		__field(u8, op)
		__field(bool, fault)
	),
	TP_fast_assign(
		__entry->ns = ns;
		__entry->dev = base->index;
		__entry->page = page;
		__entry->count = count;
		__entry->err = err;
		__entry->op = op;
		__entry->fault = fault;
	),
	TP_printk("rswap%u %s page=%u count=%u fault=%d err=%d ns=%llu",
		  __entry->dev, rswap_show_op(__entry->op), __entry->page, __entry->count,
		  __entry->fault, __entry->err, __entry->ns)
);

/* A slot is fetched that nobody has asked for. */
TRACE_EVENT(rswap_prefetch,
	TP_PROTO(const struct rswap_base *base, u32 page),
	TP_ARGS(base, page),
	TP_STRUCT__entry(
		__field(u32, dev)
		__field(u32, page)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		__entry->page = page;
	),
	TP_printk("rswap%u page=%u",
		  __entry->dev, __entry->page)
);

/* A read wants such a slot, and is @late if that is still on its way. */
TRACE_EVENT(rswap_prefetch_hit,
	TP_PROTO(const struct rswap_base *base, u32 page, bool late),
	TP_ARGS(base, page, late),
	TP_STRUCT__entry(
		__field(u32, dev)
		__field(u32, page)
		__field(bool, late)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		__entry->page = page;
		__entry->late = late;
	),
	TP_printk("rswap%u page=%u late=%d",
		  __entry->dev, __entry->page, __entry->late)
);

/* A server or the spill disk has changed. */
TRACE_EVENT(rswap_target_state,
	TP_PROTO(const struct rswap_base *base, int server, const char *state, bool slow),
	TP_ARGS(base, server, state, slow),
	TP_STRUCT__entry(
		__field(u32, dev)
		__field(int, server)
		__array(char, state, 12)
		__field(bool, slow)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		__entry->server = server;
		strscpy(__entry->state, state, sizeof(__entry->state));
		__entry->slow = slow;
	),
	TP_printk("rswap%u server=%d state=%s slow=%d",
		  __entry->dev, __entry->server, __entry->state, __entry->slow)
);

/* The device's state has changed, or the reason for it. */
TRACE_EVENT(rswap_state,
	TP_PROTO(const struct rswap_base *base, const char *state, const char *reason),
	TP_ARGS(base, state, reason),
	TP_STRUCT__entry(
		__field(u32, dev)
		__array(char, state, 12)
		__array(char, reason, RSWAP_REASON_LEN)
	),
	TP_fast_assign(
		__entry->dev = base->index;
		strscpy(__entry->state, state, sizeof(__entry->state));
		strscpy(__entry->reason, reason, sizeof(__entry->reason));
	),
	TP_printk("rswap%u state=%s reason=%s",
		  __entry->dev, __entry->state, __entry->reason)
);

#endif /* _RSWAP_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH base
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
