// SPDX-License-Identifier: GPL-2.0

#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"

/*
 * The shell makes the file with the usual umask. One that only its group can read
 * was set up that way on purpose, and is left alone.
 */
static void protect_output(void)
{
	struct stat st;

	if (fstat(STDOUT_FILENO, &st) || !S_ISREG(st.st_mode) || !(st.st_mode & 0006))
		return;
	if (fchmod(STDOUT_FILENO, st.st_mode & 0700))
		complain(0, "warning: every user can get at the key's file; run 'chmod 600' on it");
}

static int keygen(const struct arguments *args)
{
	struct rswap_key key;
	char text[sodium_base64_ENCODED_LEN(sizeof(key.bytes), sodium_base64_VARIANT_ORIGINAL)];

	if (sodium_init() < 0)
		return complain(EXIT_FAILURE, "cannot get random numbers; check /dev/urandom");
	protect_output();

	randombytes_buf(key.bytes, sizeof(key.bytes));
	sodium_bin2base64(text, sizeof(text), key.bytes, sizeof(key.bytes),
			  sodium_base64_VARIANT_ORIGINAL);
	text[sizeof(text) - 1] = '\n';

	/* With no buffer, stdio keeps no copy. */
	setvbuf(stdout, NULL, _IONBF, 0);
	fwrite(text, sizeof(text), 1, stdout);

	sodium_memzero(&key, sizeof(key));
	sodium_memzero(text, sizeof(text));
	return EXIT_SUCCESS;
}

const struct command keygen_command = {
	.name = "keygen",
	.summary = "Print a new key, to be shared by a server and its clients",
	.run = keygen,
};
