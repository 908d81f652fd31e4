/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A view that is drawn again and again. On a terminal each frame replaces the last,
 * and is cut to fit. Elsewhere the frames follow each other.
 */
#ifndef RSWAP_CLI_SCREEN_H
#define RSWAP_CLI_SCREEN_H

#include "cli.h"

enum screen_event { SCREEN_DUE, SCREEN_REDRAW, SCREEN_QUIT };

/* Returns whether it has taken over a terminal. With @plain it takes none. */
bool screen_open(bool plain);
void screen_close(void);

void screen_begin(void);
/* A newline may only end the text. */
void screen_put(enum style style, const char *fmt, ...) __printf(2, 3);
/* Returns false if the output has failed. */
bool screen_end(void);

/* @until is a time of gang_seconds(). */
enum screen_event screen_wait(double until);

#endif /* RSWAP_CLI_SCREEN_H */
