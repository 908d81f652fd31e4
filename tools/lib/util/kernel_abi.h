/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The kernel's numbers, for headers as old as RHEL 9's: glibc 2.34 and Linux 5.14.
 * They are the same on x86-64 and arm64. A running kernel may lack the feature too.
 */
#ifndef RSWAP_KERNEL_ABI_H
#define RSWAP_KERNEL_ABI_H

#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ	22
#define MADV_POPULATE_WRITE	23
#endif

#ifndef MADV_DONTNEED_LOCKED
#define MADV_DONTNEED_LOCKED	24
#endif

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE		25
#endif

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL	102
#endif

#ifndef USERFAULTFD_IOC_NEW
#define USERFAULTFD_IOC_NEW	_IO(0xaa, 0)
#endif

#endif /* RSWAP_KERNEL_ABI_H */
