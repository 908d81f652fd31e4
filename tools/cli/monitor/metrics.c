// SPDX-License-Identifier: GPL-2.0
/*
 * rswap metrics: whose they are, and where they go.
 */

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "metrics.h"

enum { OPT_KEY_FILE, OPT_OUTPUT };

static int cannot_write(const char *path)
{
	return complain(EXIT_FAILURE, "cannot write %.200s: %s; check its folder", path,
			strerror(errno));
}

/* A reader sees the old file or the new one, and never a part. */
static int redirect(const char *path, char draft[PATH_MAX])
{
	struct stat st;
	int fd;

	if (!lstat(path, &st) && !S_ISREG(st.st_mode))
		return complain(EXIT_FAILURE,
				"%.200s is no regular file, and would be replaced; %s", path,
				"give another");
	snprintf(draft, PATH_MAX, "%s.XXXXXX", path);
	fd = mkostemp(draft, O_CLOEXEC);
	if (fd < 0)
		return cannot_write(path);
	fchmod(fd, 0644);
	dup2(fd, STDOUT_FILENO);
	if (fd != STDOUT_FILENO)
		close(fd);
	return EXIT_SUCCESS;
}

static int metrics(const struct arguments *args)
{
	const char *key_file = args->values[OPT_KEY_FILE], *output = args->values[OPT_OUTPUT];
	char draft[PATH_MAX];
	struct rswap_key key;
	int status = 0;

	if (!args->operand && key_file)
		return complain(EXIT_USAGE, "--key-file is for a server; name one");
	if (args->operand)
		status = prepare_request(args->operand, key_file, &key);
	status = status ?: output ? redirect(output, draft) : 0;
	if (status)
		return status;

	status = args->operand ? metrics_of_server(args->operand, key_file ? &key : NULL) :
				 metrics_of_client();
	explicit_bzero(&key, sizeof(key));
	if (output && (fflush(stdout) || ferror(stdout) || rename(draft, output))) {
		status = cannot_write(output);
		unlink(draft);
	}
	return status;
}

const struct command metrics_command = {
	.name = "metrics",
	.summary = "Print Prometheus metrics of this machine's devices, or of a server",
	.operand = "HOST[:PORT]",
	.operand_optional = true,
	.options = {
		[OPT_KEY_FILE] = { "key-file", "FILE", "The server's key" },
		[OPT_OUTPUT] = { "output", "FILE", "Replace this file, in one step" },
	},
	.run = metrics,
};
