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
	&attach_command,
	&detach_command,
	&server_command,
	&keygen_command,
};

static int print_help(void)
{
	puts("Usage: rswap [COMMAND] [ARGUMENT]...\n\n"
	     "Swap to the spare RAM of other machines. With no command, rswap runs 'show'.\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-9s  %s\n", commands[i]->name, commands[i]->summary);
	puts("\nOptions:\n"
	     "  --help     Print this help, or after a command, that command's\n"
	     "  --version  Print the version\n\n"
	     "The manual is rswap(8).");
	return EXIT_SUCCESS;
}

static int run_named(const char *name, int argc, char **argv)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(name, commands[i]->name))
			return command_run(commands[i], argc, argv);
	return complain(EXIT_USAGE, "unknown %s '%.64s'; see 'rswap --help'",
			*name == '-' ? "option" : "command", name);
}

static int dispatch(int argc, char **argv)
{
	if (argc < 2 || !strcmp(argv[1], "--json"))
		return command_run(&show_command, argc, argv);

	if (!strcmp(argv[1], "--version")) {
		printf("rswap %s\n", rswap_version());
		return EXIT_SUCCESS;
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
		if (argc == 2)
			return print_help();
		return run_named(argv[2], 2, (char *[]){ argv[2], "--help", NULL });
	}
	return run_named(argv[1], argc - 1, argv + 1);
}

/* Some file systems report a failed write only when the file is closed. */
static bool close_stdout(void)
{
	return !fflush(stdout) && !ferror(stdout) && (!close(STDOUT_FILENO) || errno == EBADF);
}

int main(int argc, char **argv)
{
	int status = dispatch(argc, argv);

	if (!close_stdout() && status == EXIT_SUCCESS)
		return complain(EXIT_FAILURE, "cannot write the output: %s; send it elsewhere",
				strerror(errno));
	return status;
}
