/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_CLI_SUMMARY_H
#define RSWAP_CLI_SUMMARY_H

#include "gang.h"

/* As JSON on stdout, or else as a table on stderr, beside the lines of the switches. */
void summary_print(const struct gang_options *options, const struct gang_account *account,
		   bool json);

#endif /* RSWAP_CLI_SUMMARY_H */
