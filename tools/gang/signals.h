/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The scheduler's signals. They are blocked, except while it sleeps or pages.
 */
#ifndef RSWAP_GANG_SIGNALS_H
#define RSWAP_GANG_SIGNALS_H

#include <poll.h>

#include "gang.h"

void signals_catch(void);
/* For a child that is to become a job. */
void signals_restore(void);

/* While allowed, a signal that is to be passed on interrupts system calls. */
void signals_allow(bool allowed);

/* Sleeps until a signal, an event in @fds, or the end of @seconds. */
void signals_poll(struct pollfd *fds, size_t count, double seconds);

/* Sends the signals that have come to every process of every job. */
void signals_pass_on(const struct gang_tree *tree);

#endif /* RSWAP_GANG_SIGNALS_H */
