/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The files in /etc/rswap. rswap.conf(5) describes them.
 */
#ifndef RSWAP_LIB_CONFIG_H
#define RSWAP_LIB_CONFIG_H

#include <limits.h>

#include "internal.h"

#define RSWAP_CONFIG_FOLDER	"/etc/rswap"
#define RSWAP_CONFIG_MAX_LINE	196	/* what inih takes, however it was built */
#define RSWAP_CONFIG_MAX_KEYS	16

struct rswap_config_form {
	const char *section;	/* the one heading that may stand in it */
	const char *keys[RSWAP_CONFIG_MAX_KEYS];
	const char *list;	/* the key that may have many values, or NULL */
};

enum rswap_server_key {
	RSWAP_SERVER_LISTEN, RSWAP_SERVER_SIZE, RSWAP_SERVER_KEY_FILE, RSWAP_SERVER_NO_AUTH,
	RSWAP_SERVER_QUOTA, RSWAP_SERVER_LEASE, RSWAP_SERVER_NO_POLL, RSWAP_SERVER_THREADS,
	RSWAP_SERVER_KEYS,
};

extern const struct rswap_config_form rswap_server_form;

struct rswap_setting {
	unsigned int key;	/* its place in the form */
	unsigned int line;
	char value[RSWAP_CONFIG_MAX_LINE + 1];	/* never empty */
};

struct rswap_config {
	const struct rswap_config_form *form;
	const char *path;
	size_t count;
	struct rswap_setting settings[RSWAP_CONFIG_MAX_KEYS + RSWAP_MAX_SERVERS];
};

/* Checks the syntax and the keys, and leaves the values to the caller. */
int rswap_config_read(struct rswap_config *config, const struct rswap_config_form *form,
		      const char *path, struct rswap_error *err);

/* The first with @key, or NULL. */
const struct rswap_setting *rswap_config_find(const struct rswap_config *config, unsigned int key);

/* Puts "FILE:LINE: KEY: " before the message in @err, and returns its error. */
int rswap_config_blame(const struct rswap_config *config, const struct rswap_setting *setting,
		       struct rswap_error *err);

/* A file that a value names is found from the folder of the config. */
const char *rswap_path_beside(const char *config, const char *value, char path[PATH_MAX]);

int rswap_parse_switch(const char *text, bool *on, struct rswap_error *err);

/* systemd gives rswapd's user copies of root's files. Returns that of @path, or else @path. */
const char *rswap_credential(const char *path, char copy[PATH_MAX]);

#endif /* RSWAP_LIB_CONFIG_H */
