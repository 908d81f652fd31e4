/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The traces that rswap writes: this header, and then a page number on each line,
 * with " W" after it for a write.
 */
#ifndef RSWAP_LIB_TRACE_FILE_H
#define RSWAP_LIB_TRACE_FILE_H

#define RSWAP_TRACE_MAGIC	"rswap trace "
#define RSWAP_TRACE_VERSION	1
/* Takes the version and the page size. */
#define RSWAP_TRACE_HEADER	"# " RSWAP_TRACE_MAGIC "%d: pages of %llu bytes\n"

#endif /* RSWAP_LIB_TRACE_FILE_H */
