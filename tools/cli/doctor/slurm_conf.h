/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What rswap needs to know of slurm.conf and cgroup.conf.
 */
#ifndef RSWAP_CLI_SLURM_CONF_H
#define RSWAP_CLI_SLURM_CONF_H

#include "cli.h"

#define SLURM_VALUE_STRLEN	256

enum slurm_key {
	SLURM_PARTITION_NAME, SLURM_PROCTRACK, SLURM_PREEMPT_MODE, SLURM_PREEMPT_TYPE,
	SLURM_SELECT_PARAMETERS, SLURM_OVERSUBSCRIBE, SLURM_SHARED, SLURM_PRIORITY_TIER,
	SLURM_PRIORITY, SLURM_STATE, SLURM_CGROUP_PLUGIN, SLURM_CONSTRAIN_SWAP, SLURM_ALLOWED_SWAP,
	SLURM_MAX_SWAP, SLURM_IGNORE_SYSTEMD, SLURM_PREEMPT_PARAMETERS, SLURM_KEYS,
};

/* Empty where a key is not given. */
struct slurm_settings {
	char values[SLURM_KEYS][SLURM_VALUE_STRLEN];
};

struct slurm_conf {
	const char *path;		/* of slurm.conf */
	struct slurm_settings cluster;
	struct slurm_settings defaults;	/* of the partitions that are yet to be read */
	struct slurm_settings *partitions;
	size_t nr_partitions;
	unsigned int files;
	bool incomplete;		/* a file that is included could not be named */
};

/* The usual one, or NULL if there is none. */
const char *slurm_conf_find(void);
/* Also reads the cgroup.conf beside it. Call slurm_conf_free() after a failure too. */
int slurm_conf_read(struct slurm_conf *conf, const char *path, struct rswap_error *err);
void slurm_conf_free(struct slurm_conf *conf);

/* The suspend_grace_time of the usual one, in seconds; or Slurm's default. */
double slurm_suspend_grace(void);

#endif /* RSWAP_CLI_SLURM_CONF_H */
