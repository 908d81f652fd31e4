// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Key files: 32 bytes as one line of base64, however an editor has saved it.
 *
 * No message quotes the file, and there is no stdio here, whose buffers cannot be wiped.
 */

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define KEY_FILE_MAX	4096
#define KEY_ADVICE	"copy the file again, or make a new one with 'rswap keygen'"

/* Returns the length, which is @size if there may be more, or a negative errno. */
static ssize_t read_file(const char *path, char *buf, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	ssize_t len = 0;

	if (fd < 0)
		return -errno;
	while ((size_t)len < size) {
		ssize_t n = read(fd, buf + len, size - len);

		if (n < 0 && errno == EINTR)
			continue;
		if (n < 0)
			len = -errno;
		if (n <= 0)
			break;
		len += n;
	}
	close(fd);
	return len;
}

static bool starts_with(const char *text, size_t len, const char *prefix)
{
	return len >= strlen(prefix) && !memcmp(text, prefix, strlen(prefix));
}

/*
 * Boils @text down, in place, to the characters that count, and returns how many.
 * Dropping NULs turns ASCII in UTF-16 of either byte order into plain ASCII.
 */
static size_t strip(char *text, size_t len)
{
	static const char * const noise[] = {
		" ", "\t", "\r", "\n",
		"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff",	/* byte-order marks */
		"\xc2\xa0",				/* no-break space */
	};
	size_t kept = 0;

	for (size_t at = 0; at < len;) {
		size_t skip = !text[at];

		for (size_t i = 0; i < ARRAY_SIZE(noise) && !skip; i++)
			if (starts_with(text + at, len - at, noise[i]))
				skip = strlen(noise[i]);
		if (skip)
			at += skip;
		else
			text[kept++] = text[at++];
	}
	return kept;
}

/* Returns what is wrong with @text, or NULL. */
static const char *decode(char *text, size_t len, struct rswap_key *key)
{
	size_t decoded;

	if (len > KEY_FILE_MAX)
		return "is too large to be a key";
	len = strip(text, len);
	if (!len)
		return "is empty";

	/* A double click selects the key without its padding. */
	len -= text[len - 1] == '=';
	if (sodium_base642bin(key->bytes, sizeof(key->bytes), text, len, NULL, &decoded, NULL,
			      sodium_base64_VARIANT_ORIGINAL_NO_PADDING) ||
	    decoded != sizeof(key->bytes))
		return "does not hold a key, which is 44 characters of base64 and nothing else";
	return NULL;
}

/* Whether the key itself was given where its file belongs. */
static bool is_key(const char *path)
{
	struct rswap_key key;
	size_t decoded;
	bool ret;

	ret = !sodium_base642bin(key.bytes, sizeof(key.bytes), path, strlen(path), " \t\r\n",
				 &decoded, NULL, sodium_base64_VARIANT_ORIGINAL) &&
	      decoded == sizeof(key.bytes);
	sodium_memzero(&key, sizeof(key));
	return ret;
}

static int explain_unreadable(struct rswap_error *err, const char *path, int code)
{
	const char *advice = "check the path";

	if (is_key(path))
		return rswap_fail(err, code, "%s; put it in a file, and give that file's path",
				  "the key file's name is itself a key");
	if (code == EACCES)
		advice = "run as root or as its owner";
	else if (code == ENOENT)
		advice = "check the path, or make a key with 'rswap keygen'";
	return rswap_fail(err, code, "cannot read the key file '%.256s': %s; %s",
			  path, strerror(code), advice);
}

int rswap_key_load(const char *path, struct rswap_key *key, struct rswap_error *err)
{
	char text[KEY_FILE_MAX + 1] = "";
	ssize_t len = read_file(path, text, sizeof(text));
	const char *flaw = len < 0 ? NULL : decode(text, len, key);

	sodium_memzero(text, sizeof(text));
	if (len >= 0 && !flaw)
		return 0;

	sodium_memzero(key, sizeof(*key));
	if (len < 0)
		return explain_unreadable(err, path, (int)-len);
	return rswap_fail(err, EINVAL, "the key file '%.256s' %s; " KEY_ADVICE, path, flaw);
}
