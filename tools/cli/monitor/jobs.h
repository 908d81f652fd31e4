/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_CLI_JOBS_H
#define RSWAP_CLI_JOBS_H

#include "census.h"
#include "device/device.h"

/* Takes care while one of @devices is stalled. Exits if memory runs out; the caller frees it. */
struct census *jobs_read(const struct devices *devices);

/* These show what has happened in the @seconds since @before. */
void jobs_draw(const struct census *now, const struct census *before, double seconds);
struct json_object *jobs_describe(const struct census *now, const struct census *before,
				  double seconds);

void jobs_print_metrics(const struct census *census);

#endif /* RSWAP_CLI_JOBS_H */
