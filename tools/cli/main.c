// SPDX-License-Identifier: GPL-2.0
/*
 * rswap: the table of subcommands.
 */

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"

static const struct command * const commands[] = {
	&show_command,
	&top_command,
	&doctor_command,
	&metrics_command,
	&up_command,
	&down_command,
	&attach_command,
	&detach_command,
	&add_command,
	&drain_command,
	&server_command,
	&clients_command,
	&evict_command,
	&keygen_command,
	&gang_follow_command,
	&gang_run_command,
	&gang_switch_command,
	&gang_plot_command,
	&run_command,
	&sim_command,
	&generate_command,
	&protect_command,
	&watchdog_command,
};

static int print_help(void)
{
	puts("Usage: rswap [COMMAND] [ARGUMENT]...\n\n"
	     "Swap to the spare RAM of other machines. With no command, rswap runs 'show'.\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-11s  %s\n", commands[i]->name, commands[i]->summary);
	puts("\nOptions:\n"
	     "  --help       Print this help, or after a command, that command's\n"
	     "  --version    Print the version\n\n"
	     "The manual is rswap(8).");
	return EXIT_SUCCESS;
}

/* How many of @words, from the first, are words of @name. */
static int matching_words(const char *name, char **words)
{
	size_t len = strcspn(name, " ");

	if (strlen(words[0]) != len || strncmp(name, words[0], len) != 0)
		return 0;
	return name[len] && words[1] && !strcmp(name + len + 1, words[1]) ? 2 : 1;
}

static bool asks_for_help(const char *word)
{
	return word && (!strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "help"));
}

static int run_named(int argc, char **argv, bool help)
{
	bool is_group = false;

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		int words = strchr(commands[i]->name, ' ') ? 2 : 1;
		int matching = matching_words(commands[i]->name, argv);

		is_group |= matching > 0;
		if (matching == words && help)
			return command_run(commands[i], 2, (char *[]){ argv[0], "--help", NULL });
		if (matching == words)
			return command_run(commands[i], argc - words + 1, argv + words - 1);
	}

	if (is_group && (help || asks_for_help(argv[1])))
		return print_help();
	if (is_group)
		return complain(EXIT_USAGE, "unknown command '%s %.64s'; see 'rswap --help'",
				argv[0], argv[1] ?: "");
	return complain(EXIT_USAGE, "unknown %s '%.64s'; see 'rswap --help'",
			*argv[0] == '-' ? "option" : "command", argv[0]);
}

static int dispatch(int argc, char **argv)
{
	if (argc < 2 || !strcmp(argv[1], "--json"))
		return command_run(&show_command, argc, argv);

	if (!strcmp(argv[1], "--version")) {
		printf("rswap %s\n", rswap_version());
		return EXIT_SUCCESS;
	}
	if (asks_for_help(argv[1]))
		return argc == 2 ? print_help() : run_named(argc - 2, argv + 2, true);
	return run_named(argc - 1, argv + 1, false);
}

/* Some file systems report a failed write only when the file is closed. */
static bool close_stdout(void)
{
	return !fflush(stdout) && !ferror(stdout) && (!close(STDOUT_FILENO) || errno == EBADF);
}

int main(int argc, char **argv)
{
	int status;

	program_arguments = argv;
	status = dispatch(argc, argv);
	if (!close_stdout() && status == EXIT_SUCCESS)
		return complain(EXIT_FAILURE, "cannot write the output: %s; send it elsewhere",
				strerror(errno));
	return status;
}
