/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the commands share that make devices, or look at all of them.
 */
#ifndef RSWAP_CLI_DEVICE_H
#define RSWAP_CLI_DEVICE_H

#include "cli.h"
#include "util/config.h"

/* The options of "attach", and the keys of a device's config. */
enum device_key {
	DEVICE_SIZE, DEVICE_SERVER, DEVICE_KEY_FILE, DEVICE_COPIES, DEVICE_SPILL, DEVICE_ENCRYPT,
	DEVICE_TIMEOUT, DEVICE_STREAMS, DEVICE_SWAPON, DEVICE_PRIORITY, DEVICE_KEYS,
};

#define NO_PRIORITY	(-1)

/* It points into itself, so it must not be copied. */
struct device_spec {
	struct rswap_attach_options options;	/* without the key */
	const char *servers[RSWAP_MAX_SERVERS];
	const char *key_file;			/* or NULL */
	bool swapon;
	int priority;

	struct rswap_config config;
	char config_path[PATH_MAX];
	char key_path[PATH_MAX];
};

/* spec.c */

void spec_init(struct device_spec *spec, unsigned int index);
/* @value is kept. */
int spec_set(struct device_spec *spec, enum device_key key, const char *value,
	     struct rswap_error *err);
/* With no @path, from the device's file in /etc/rswap. */
int spec_read(struct device_spec *spec, unsigned int index, const char *path,
	      struct rswap_error *err);
/* Also takes a bare number, as in rswap@0.service. */
int parse_instance(const char *text, unsigned int *index, struct rswap_error *err);

/* machines.c: each calls @warn for servers that are on this machine, or share one. */

void review_spec(const struct device_spec *spec, void (*warn)(const char *text));
/* @key_file may be NULL. */
void review_device(const struct rswap_state *state, const char *key_file,
		   void (*warn)(const char *text));
/* On stderr, and also for servers that lend more than they may hold. */
void warn_about_servers(unsigned int index, const char *key_file);

/* swap.c */

#define NODE_STRLEN	32
const char *device_node(unsigned int index, char node[NODE_STRLEN]);
/* Makes the device, and turns on swap if that is asked. A failure leaves nothing. */
int spec_apply(const struct device_spec *spec, struct rswap_error *err);
int turn_on_swap(const struct device_spec *spec, bool format, struct rswap_error *err);

/* detach.c */

/* Says what is left behind, and returns an exit status. */
int detach_device(unsigned int index, bool force);

/* stall.c */

#define STALL_POLL_US		100000
#define STALL_PATIENCE_S	10

/* What give_up() has tried. Start from zeros. */
struct stall {
	size_t servers;		/* how many the device had when it was last left some */
};

/* 1 or 0, or -ENXIO if it has gone. */
int is_stalled(unsigned int index);
/* Waits for as long as it is, up to ten seconds. */
bool stays_stalled(unsigned int index);
/* Fails all its I/O from now on. */
int abandon(unsigned int index, struct rswap_error *err);
bool any_server_answers(unsigned int index);
/* Whether it is not stalled, and has lost nothing. */
bool has_every_page(unsigned int index);
/*
 * For one that stays stalled, with a message. If some servers answer, it drops the others
 * and returns 0. If none does, or that has not helped, it abandons the device and returns 1.
 */
int give_up(unsigned int index, struct stall *stall, struct rswap_error *err);

/* swap_areas.c */

#define MAX_SWAP_AREAS	32	/* the kernel's limit */

struct swap_area {
	char name[256];
	int64_t size, used;	/* in bytes */
	long priority;
	bool is_rswap;
	unsigned int index;	/* then */
};

size_t swap_areas_read(struct swap_area areas[MAX_SWAP_AREAS]);

/* devices.c */

struct devices {
	size_t count;
	struct rswap_state *states[RSWAP_MAX_DEVICES];
};

/* One that cannot be read is a failure, but does not hide the others. */
int devices_read(struct devices *devices, struct rswap_error *err);
void devices_free(struct devices *devices);
/* Whether one of the addresses of @server is in @state. */
bool device_has_server(const struct rswap_state *state, const char *server);
/* For the state of a device or of a server. */
enum style state_style(const char *state);

#endif /* RSWAP_CLI_DEVICE_H */
