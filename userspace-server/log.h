/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAPD_LOG_H
#define RSWAPD_LOG_H

#include "internal.h"

/* One printable line on stderr, whatever the arguments hold. */
void log_line(const char *fmt, ...) __printf(1, 2);

/* The same, for what a peer can cause at will: excess lines are only counted. */
void log_limited(const char *fmt, ...) __printf(1, 2);

/* Call once a second. */
void log_tick(void);
/* Reports how many lines were left out, if any, and lifts the limit for a while. */
void log_flush(void);

#endif /* RSWAPD_LOG_H */
