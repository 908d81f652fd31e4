/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
#ifndef _UAPI_RSWAP_VERSION_H
#define _UAPI_RSWAP_VERSION_H

#define RSWAP_VERSION "0.1.0"

#endif /* _UAPI_RSWAP_VERSION_H */
