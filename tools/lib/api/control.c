// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The way into the module: /dev/rswap-control.
 */

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "internal.h"

int rswap_control(unsigned long request, void *arg)
{
	int fd = open(RSWAP_CONTROL_PATH, O_RDWR | O_CLOEXEC);
	int ret;

	if (fd < 0)
		return errno == ENOENT || errno == ENXIO ? -ENODEV : -errno;
	ret = ioctl(fd, request, arg) < 0 ? -errno : 0;
	close(fd);
	return ret;
}

static const char *describe(int code)
{
	switch (code) {
	case ENODEV:
		return "the rswap module is not loaded; load it with 'modprobe rswap'";
	case EPERM:
	case EACCES:
		return "permission denied; run as root (it takes CAP_SYS_ADMIN)";
	case EINVAL:
	case E2BIG:
	case ENOTTY:
		return "the module refuses the request; load the one that came with this program";
	case ENOMEM:
		return "the kernel is out of memory; free some, and try again";
	case EBUSY:
		return "earlier calls are still at work; try again later";
	case EINTR:
		return "interrupted by a signal; try again";
	default:
		return NULL;
	}
}

int rswap_explain_control(struct rswap_error *err, const char *action, int code)
{
	const char *cause = describe(code);

	if (cause)
		return rswap_fail(err, code, "cannot %s: %s", action, cause);
	return rswap_fail(err, code, "cannot %s: %s; see the kernel's log", action, strerror(code));
}
