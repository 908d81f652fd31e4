// SPDX-License-Identifier: GPL-2.0
/*
 * What the unit tests share.
 */

#include <ftw.h>
#include <limits.h>
#include <sys/stat.h>

#include "unit.h"

#define DEFAULT_SEED	7927

static unsigned short random_state[3];
char scratch[PATH_MAX / 2];

int random_setup(void **state)
{
	const char *text = getenv("RSWAP_SEED");
	unsigned long long seed = text && *text ? strtoull(text, NULL, 0) : DEFAULT_SEED;

	printf("# RSWAP_SEED=%llu\n", seed);
	for (size_t i = 0; i < ARRAY_SIZE(random_state); i++)
		random_state[i] = seed >> (16 * i);
	return 0;
}

uint64_t random_u64(void)
{
	uint64_t high = (uint32_t)jrand48(random_state);

	return high << 32 | (uint32_t)jrand48(random_state);
}

uint64_t random_below(uint64_t limit)
{
	return (random_u64() >> 8) % limit;
}

uint64_t random_magnitude(void)
{
	uint64_t shift = random_below(64);

	return random_u64() >> shift;
}

void random_text(char *text, size_t size, const char *alphabet)
{
	size_t len = random_below(size);

	for (size_t i = 0; i < len; i++) {
		if (alphabet)
			text[i] = alphabet[random_below(strlen(alphabet))];
		else
			text[i] = (char)(1 + random_below(255));
	}
	text[len] = '\0';
}

void assert_failure(int ret, const struct rswap_error *err, int code, const char *words)
{
	if (ret >= 0)
		fail_msg("got %d, want a failure with '%s'", ret, words);
	if (ret != -code || err->code != code || !strstr(err->message, words))
		fail_msg("got %d '%s', want %d with '%s'", ret, err->message, -code, words);
	for (const char *c = err->message; *c; c++)
		assert_true((unsigned char)*c >= ' ');
}

int scratch_setup(void **state)
{
	snprintf(scratch, sizeof(scratch), "%s/rswap-unit.XXXXXX", getenv("TMPDIR") ?: "/tmp");
	return mkdtemp(scratch) ? 0 : -1;
}

int scratch_teardown(void **state)
{
	scratch_remove("");
	return 0;
}

const char *scratch_path(const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", scratch, name);
	return path;
}

void scratch_write(const char *name, const void *data, size_t len)
{
	char folder[PATH_MAX / 4];
	FILE *file;

	for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/')) {
		snprintf(folder, sizeof(folder), "%.*s", (int)(slash - name), name);
		assert_true(!mkdir(scratch_path(folder), 0700) || errno == EEXIST);
	}
	file = fopen(scratch_path(name), "we");
	assert_non_null(file);
	assert_int_equal(fwrite(data, 1, len, file), len);
	assert_int_equal(fclose(file), 0);
}

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *ftw)
{
	return remove(path);
}

void scratch_remove(const char *name)
{
	assert_int_equal(nftw(scratch_path(name), remove_entry, 16, FTW_DEPTH | FTW_PHYS), 0);
}
