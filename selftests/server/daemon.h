/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The rswapd under test: a child process on a loopback port of the kernel's choice.
 */
#ifndef SELFTESTS_SERVER_DAEMON_H
#define SELFTESTS_SERVER_DAEMON_H

#include "common.h"

#define PLAIN_RSWAPD		"build/bin/rswapd"
#define SANITIZED_RSWAPD	"build/san/bin/rswapd"

#define DAEMON_PAGES		65536

/* Fields left zero give $RSWAP_SERVER or the ASan build, 127.0.0.1, DAEMON_PAGES and a key. */
struct daemon_setup {
	const char *program;
	const char *listen;
	const char *option;		/* one more, or NULL */
	bool no_auth;
	void (*in_child)(void);		/* runs just before exec */
};

struct daemon {
	pid_t pid;			/* 0 when none runs */
	char address[RSWAP_ADDRESS_STRLEN];
	const struct rswap_key *key;	/* or NULL */
};

extern struct daemon rswapd;

/* Returns at once. */
void daemon_spawn(const struct daemon_setup *setup);
/* The same with nothing but @args, which end with NULL. */
void daemon_spawn_args(const char *const *args);
/* Returns when it listens. */
void daemon_start(const struct daemon_setup *setup);
/* Sends @signo unless that is 0. Returns the exit status, or 128 + the fatal signal. */
int daemon_wait(int signo);

/* Whatever is sent between these two reaches it all at once. */
void daemon_freeze(void);
void daemon_thaw(void);

/* All that it has printed. */
const char *daemon_log(void);
unsigned int daemon_log_count(const char *text);
void daemon_await_log(const char *text);

struct rswap_server_info daemon_info(void);
FILE *daemon_proc_open(const char *name);
/* A number from its /proc/PID/status, such as "RssAnon:". */
long daemon_status(const char *field);

/* The teardown fails unless it exits cleanly, which takes in the sanitizers' findings. */
int daemon_default_setup(void **state);
int daemon_teardown(void **state);

#define daemon_test(test) \
	cmocka_unit_test_setup_teardown(test, daemon_default_setup, daemon_teardown)
#define own_daemon_test(test)	cmocka_unit_test_teardown(test, daemon_teardown)

/* For in_child. */
void child_limit(int resource, unsigned long soft, unsigned long hard);
/* Fails system call @nr with @code: always, or if its third argument is a given @third >= 0. */
void child_forbid(int nr, int third, int code);

#endif /* SELFTESTS_SERVER_DAEMON_H */
