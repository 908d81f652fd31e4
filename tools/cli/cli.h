/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RSWAP_CLI_H
#define RSWAP_CLI_H

#include <limits.h>
#include <stdlib.h>

#include "internal.h"

#define EXIT_USAGE	2
#define MAX_OPTIONS	32	/* of one subcommand */
#define MAX_REPEATS	RSWAP_MAX_SERVERS

struct command_option {
	const char *name;
	const char *value;	/* its name in the help; NULL for a switch */
	const char *help;
	bool required;
	bool repeats;		/* at most one option of a command does */
};

struct arguments {
	const char *operand;
	const char *second;
	const char *repeated[MAX_REPEATS];	/* the values of the option that repeats */
	size_t nr_repeated;
	char **words;		/* ends with NULL */
	size_t nr_words;
	const char *values[MAX_OPTIONS];	/* by option: NULL if absent, "" for a switch */
};

struct command {
	const char *name;	/* one word or two */
	const char *summary;
	const char *operand;	/* its name in the help; NULL if there is none */
	const char *second;	/* likewise, of one more that is required */
	bool operand_optional;
	const char *words;	/* in place of an operand: all that follows the options */
	struct command_option options[MAX_OPTIONS + 1];	/* up to the first without a name */
	int (*run)(const struct arguments *args);	/* returns the exit status */
};

extern const struct command add_command, attach_command, clients_command, detach_command,
			    doctor_command, down_command, drain_command, evict_command,
			    gang_follow_command, gang_plot_command, gang_run_command,
			    gang_switch_command, generate_command, keygen_command, metrics_command,
			    protect_command, run_command, server_command, show_command, sim_command,
			    top_command, up_command, watchdog_command;

extern char **program_arguments;

/* common/module.c */

/* Loads the module if there is no sign of it. */
int ensure_module(struct rswap_error *err);

/* Waits for up to five seconds, because without devtmpfs the nodes are made by a daemon. */
bool wait_for_node(bool (*is_ready)(const char *path), const char *path);

/* common/arguments.c */

/* Runs @command, or prints its help. argv[0] is its name. Returns the exit status. */
int command_run(const struct command *command, int argc, char **argv);

/* common/output.c */

/* Writes one line to stderr, and returns @status. */
int complain(int status, const char *fmt, ...) __printf(2, 3);
int report(int status, const struct rswap_error *err);

enum style { STYLE_PLAIN, STYLE_BOLD, STYLE_GOOD, STYLE_WARNING, STYLE_BAD };

void print_styled(enum style style, const char *text);

/* Starts an indented line with @label, and pads it to the column of values. */
void print_label(const char *label);

/* A whole line: the label, and a value. */
void print_field(const char *label, const char *fmt, ...) __printf(2, 3);

/* common/json.c: these exit when memory runs out, so that no report lacks a field unnoticed. */

struct json_object;

struct json_object *json_new_object(void);
struct json_object *json_new_array(void);
void json_append(struct json_object *array, struct json_object *value);
void json_set(struct json_object *object, const char *key, struct json_object *value);
void json_set_string(struct json_object *object, const char *key, const char *value);
void json_set_number(struct json_object *object, const char *key, uint64_t value);
/* It is null unless it is @known. */
void json_set_optional(struct json_object *object, const char *key, bool known, uint64_t value);
void json_set_bool(struct json_object *object, const char *key, bool value);
void json_print_and_free(struct json_object *value);

/* common/table.c: rows are made as they are printed, since there may be millions. */

#define MAX_COLUMNS	16

struct column {
	const char *key;	/* in JSON and CSV; NULL leaves it out of those */
	const char *label;	/* in a table for people; likewise */
	bool is_name;		/* one of rswap's own words; otherwise a number */
};

/* An empty cell is null in JSON. */
struct row {
	char cells[MAX_COLUMNS][32];
};

struct table {
	const struct column *columns;
	size_t nr_columns;
	size_t nr_rows;
	void (*fill)(const void *data, size_t index, struct row *row);
	const void *data;
};

enum form { FORM_TABLE, FORM_JSON, FORM_CSV, FORM_SVG };

void row_set(struct row *row, int column, const char *fmt, ...) __printf(3, 4);
void table_print(const struct table *table, enum form form);

/* common/progress.c */

/* "42%, 120 MiB left" */
#define PROGRESS_STRLEN	48
const char *format_progress(const struct rswap_state *state, char text[PROGRESS_STRLEN]);

/*
 * Shows a bar on a terminal for as long as the server @id has @role. Then stores
 * its state in @server and returns 1, or returns 0 if it has gone.
 */
int follow_server(unsigned int index, unsigned int id, const char *role,
		  struct rswap_server_state *server, struct rswap_error *err);

/* server/server.c */

/* Checks @server, and loads @key_file into @key if there is one. Returns an exit status. */
int prepare_request(const char *server, const char *key_file, struct rswap_key *key);

/* doctor/slurm.c */

/* Warns of what "rswap doctor" would find in Slurm's usual files, if they are there. */
void warn_about_slurm(void);

/* pager/preloadable.c */

/* Finds @name as a shell would, and fails if no library can be preloaded into it. */
int find_preloadable(const char *name, char path[PATH_MAX], struct rswap_error *err);

/* device/reserve.c */

/* Whether vm.min_free_kbytes is too low for swap over a network. */
bool memory_reserve_is_low(unsigned long *have, unsigned long *want);
/* Raises it then, and says so. */
void raise_memory_reserve(void);

/* common/program.c */

struct program {
	const char *name;
	char path[PATH_MAX];
};

/* Looks in $PATH, and in the sbin folders, which that often lacks. */
bool program_find(struct program *program, const char *name);

/* Runs it and hides its output. @second may be NULL. If it fails, @err has its last line. */
int program_run(const struct program *program, const char *first, const char *second,
		struct rswap_error *err);

#endif /* RSWAP_CLI_H */
