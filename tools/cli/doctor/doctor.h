/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_CLI_DOCTOR_H
#define RSWAP_CLI_DOCTOR_H

#include "device/device.h"

enum verdict { FINE, DOUBTFUL, BROKEN };

/* findings.c */

/* One line. Unless it is FINE, the text ends in what to change. */
void diagnose(enum verdict verdict, const char *topic, const char *fmt, ...) __printf(3, 4);
/* The last line. Returns the exit status. */
int sum_up_findings(void);

/* machine.c */

/* A machine that only lends memory needs none of this. */
void examine_machine(const struct devices *devices);

/* pool.c */

/* Returns how many configs of devices there are. */
unsigned int examine_devices(const struct devices *devices);
/* Returns whether this machine has one. */
bool examine_own_server(void);
/* @key_file may be NULL. Returns the room that they have together, or -1 if that is not known. */
int64_t examine_pool(const char * const *servers, size_t count, const char *key_file);

/* slurm.c: with no @path, Slurm's usual files, if they are there. */
void examine_slurm(const char *path);

#endif /* RSWAP_CLI_DOCTOR_H */
