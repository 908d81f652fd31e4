/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * What rswap's own programs share. They link the library's objects; the shared
 * library exports none of this.
 */
#ifndef RSWAP_INTERNAL_H
#define RSWAP_INTERNAL_H

#include <stddef.h>
#include <sys/socket.h>

#include "librswap.h"

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#endif

#ifndef container_of
#define container_of(pointer, type, member) \
	((type *)((char *)(pointer) - offsetof(type, member)))
#endif

#ifndef __printf
#define __printf(fmt, first)	__attribute((format(printf, fmt, first)))
#endif

/* util/error.c */

/*
 * Fills in @err, unless it is NULL, and returns -@code. The message comes out as
 * one printable line whatever the arguments hold, and they may point into @err.
 * Quote what a user typed with a precision, so that it cannot crowd out the rest.
 */
int rswap_fail(struct rswap_error *err, int code, const char *fmt, ...) __printf(3, 4);

/* Replaces control characters, and bytes that are not UTF-8, with '?'. */
void rswap_make_printable(char *text);

/* wire/failure.c */

/* Words a failed dial of @server. @code is a positive errno; returns -@code. */
int rswap_explain_failure(struct rswap_error *err, const char *server, enum rswap_failure failure,
			  int code, uint64_t detail);

/* util/units.c */

#define RSWAP_SIZE_STRLEN	24
#define RSWAP_TIME_STRLEN	32

/* "512 B", "1.5 GiB": rounded down to two decimals, so the amount shown always fits. */
const char *rswap_format_size(uint64_t bytes, char text[RSWAP_SIZE_STRLEN]);

/* "250 us", "1.5 s", "3 h 20 min" */
const char *rswap_format_time(uint64_t us, char text[RSWAP_TIME_STRLEN]);

/* util/sockaddr.c */

socklen_t rswap_address_to_sockaddr(const struct rswap_address *address,
				    struct sockaddr_storage *storage);
void rswap_address_from_sockaddr(struct rswap_address *address, const struct sockaddr *sa);

/* util/address.c */

/* Whether @text has the form HOST[:PORT]. Looks nothing up. */
int rswap_check_address(const char *text, struct rswap_error *err);

/* Whether its HOST is a name, and not an address. Its PORT may be anything. */
bool rswap_is_host_name(const char *text);
bool rswap_is_loopback(const struct rswap_address *address);

/* util/lookup.c */

#define RSWAP_LOOKUP_SECONDS	4

/* Returns how many addresses of @host it stored, at least one, all with port 0. */
int rswap_lookup(const char *host, struct rswap_address addresses[RSWAP_MAX_ADDRESSES],
		 struct rswap_error *err);

/* api/control.c */

/* One ioctl. Returns -ENODEV if the module is not loaded. */
int rswap_control(unsigned long request, void *arg);

/* Words the errors that all ioctls share. @action is like "attach rswap0". */
int rswap_explain_control(struct rswap_error *err, const char *action, int code);

/* api/device.c */

#define RSWAP_NAME_FORMAT	"rswap%u"

int rswap_check_index(unsigned int index, struct rswap_error *err);
int rswap_fail_no_device(struct rswap_error *err, unsigned int index);

/* api/attach.c */

/* Checks @options as rswap_attach() does, without the network or the module. */
int rswap_check_attach(const struct rswap_attach_options *options, struct rswap_error *err);
int rswap_check_size(uint64_t bytes, struct rswap_error *err);
int rswap_check_timeout(uint64_t ms, struct rswap_error *err);

/* Words a failed dial of @address, which is one of @server's. */
int rswap_explain_dial(struct rswap_error *err, const char *server,
		       const struct rswap_address *address, enum rswap_failure failure, int code,
		       uint64_t detail);

/* Of two errors from addresses of one server, whether the later says more. */
bool rswap_error_is_better(enum rswap_failure failure, int code);

/* util/owner.c */

/* What makes a server know the device @index of this machine again after a reboot. */
void rswap_owner(unsigned int index, uint8_t owner[16]);

/* The same for all that run under one kernel. Returns false, and zeros, if it is not known. */
bool rswap_machine_id(uint8_t id[16]);

/* api/spill.c */

/* Returns a descriptor of @path, if that is a block device whose contents may be lost. */
int rswap_spill_open(const char *path, struct rswap_error *err);
/* Words the module's refusal of it. */
int rswap_explain_spill(struct rswap_error *err, const char *path, int code, uint64_t size);

/* api/state.c */

/* A uint64_t in a state struct, and its name in sysfs and in every report. */
struct rswap_counter {
	const char *name;
	size_t offset;
	bool optional;	/* a module from before an upgrade may lack it; it is 0 then */
};

/* Of struct rswap_state and struct rswap_server_state. Each ends with a NULL name. */
extern const struct rswap_counter rswap_device_counters[];
extern const struct rswap_counter rswap_server_counters[];

static inline uint64_t rswap_counter_value(const struct rswap_counter *counter, const void *state)
{
	return *(const uint64_t *)((const char *)state + counter->offset);
}

/* These find /sys and /proc under @root, which is "" for the real ones. */
int rswap_list_at(const char *root, unsigned int *indexes, size_t max, struct rswap_error *err);
int rswap_state_read_at(const char *root, unsigned int index, struct rswap_state **state,
			struct rswap_error *err);
bool rswap_is_swap(const char *root, unsigned int index);

#endif /* RSWAP_INTERNAL_H */
