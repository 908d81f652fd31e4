/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A name is given without "rswap_". Its form tells the type, as is the custom.
 */
#ifndef RSWAP_CLI_METRICS_H
#define RSWAP_CLI_METRICS_H

#include <stdio.h>

#include "cli.h"

/* Names and values in turn. */
#define LABELS(...)	((const char * const []){ __VA_ARGS__, NULL })

/* prometheus.c: all samples of a family follow it. @labels may be NULL. */

void metric_family(const char *name, const char *help);
void metric_sample(const char *name, const char * const *labels, uint64_t value);
void metric_seconds(const char *name, const char * const *labels, uint64_t us);
/* A family of one sample. */
void metric_single(const char *name, const char *help, const char * const *labels, uint64_t value);

/* These print what they can, and return an exit status. */
int metrics_of_client(void);
int metrics_of_server(const char *server, const struct rswap_key *key);

#endif /* RSWAP_CLI_METRICS_H */
