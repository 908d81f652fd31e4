/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_BACKGROUND_H
#define _RSWAP_BACKGROUND_H

#include "job.h"

void rswap_background_judge(struct rswap_job *job);

#endif /* _RSWAP_BACKGROUND_H */
