// SPDX-License-Identifier: LGPL-2.1-or-later

#include <rswap_version.h>

#include "librswap.h"

const char *rswap_version(void)
{
	return RSWAP_VERSION;
}
