/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The one writer of SVG. A chart decides what goes where, in pixels from the top left.
 */
#ifndef RSWAP_LIB_SVG_H
#define RSWAP_LIB_SVG_H

#include <stdio.h>

#include "internal.h"

#define SVG_COLOURS	7

/* They stay apart for colour-blind readers. */
extern const char *const svg_colours[SVG_COLOURS];

/* Which part of a text is at its place, and what it looks like. */
enum svg_style { SVG_START, SVG_MIDDLE, SVG_END, SVG_TITLE, SVG_UPRIGHT };

void svg_begin(FILE *svg, double width, double height);
void svg_end(FILE *svg);

/* What is drawn between these two is moved down by @y. */
void svg_group_begin(FILE *svg, double y);
void svg_group_end(FILE *svg);

/* Whatever bytes come out of @fmt stay text. */
void svg_text(FILE *svg, double x, double y, enum svg_style style, const char *fmt, ...)
	__printf(5, 6);
void svg_box(FILE *svg, double x, double y, double width, double height, const char *colour);
void svg_dot(FILE *svg, double x, double y, const char *colour);

/* A thin line of the grid, or a darker one for an @axis. */
void svg_rule(FILE *svg, double x, double y, double width, double height, bool axis);

/* A path is begun as a line or as an area, given its points, and ended. @dash is 0 to 2. */
void svg_line_begin(FILE *svg, const char *colour, size_t dash);
void svg_area_begin(FILE *svg, const char *colour);
void svg_move_to(FILE *svg, double x, double y);
void svg_line_to(FILE *svg, double x, double y);
/* Straight up or down to @y, and then on by @width. */
void svg_step_to(FILE *svg, double y, int width);
void svg_path_end(FILE *svg);

/* The least of 1, 2, 5, 10, 20... or 0.5, 0.2... that is not below @value, for an axis. */
double svg_round_step(double value);

#endif /* RSWAP_LIB_SVG_H */
