// SPDX-License-Identifier: GPL-2.0
/*
 * A subcommand's command line and its help, both made from its struct command.
 */

#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "cli.h"

/* What getopt_long() returns for an operand, and for the first of a command's options. */
#define GOT_OPERAND	1
#define FIRST_OPTION	256

char **program_arguments;

static int print_option(const struct command_option *option)
{
	if (option->value)
		return printf("--%s %s", option->name, option->value);
	return printf("--%s", option->name);
}

static int print_help(const struct command *command)
{
	const struct command_option *option;
	bool has_optional = false;

	printf("Usage: rswap %s", command->name);
	if (command->operand)
		printf(command->operand_optional ? " [%s]" : " %s", command->operand);
	if (command->second)
		printf(" %s", command->second);
	for (option = command->options; option->name; option++) {
		has_optional |= !option->required;
		if (option->required) {
			putchar(' ');
			print_option(option);
			fputs(option->repeats ? "..." : "", stdout);
		}
	}
	printf("%s%s%s\n\n%s.\n", has_optional ? " [OPTION]..." : "", command->words ? " " : "",
	       command->words ?: "", command->summary);

	if (command->options[0].name)
		puts("\nOptions:");
	for (option = command->options; option->name; option++) {
		int width = printf("  ");

		width += print_option(option);
		printf("%*s%s\n", 24 - width, "", option->help);
	}
	return EXIT_SUCCESS;
}

static __printf(2, 3) int misuse(const struct command *command, const char *fmt, ...)
{
	char cause[256];
	va_list args;

	va_start(args, fmt);
	vsnprintf(cause, sizeof(cause), fmt, args);
	va_end(args);
	return complain(EXIT_USAGE, "%s; see 'rswap %s --help'", cause, command->name);
}

static int take_operand(const struct command *command, struct arguments *args, const char *text)
{
	if (command->operand && !args->operand)
		args->operand = text;
	else if (command->second && !args->second)
		args->second = text;
	else
		return misuse(command, "unexpected argument '%.64s'", text);
	return 0;
}

static int lacks_value(const struct command *command, int index)
{
	const struct command_option *option = &command->options[index];

	return misuse(command, "--%s lacks its %s", option->name, option->value);
}

static int take_option(const struct command *command, struct arguments *args, int index,
		       const char *value)
{
	const struct command_option *option = &command->options[index];

	/* An unset shell variable leaves no value, or makes the next option look like one. */
	if (value && (!*value || !strncmp(value, "--", 2)))
		return lacks_value(command, index);
	if (option->repeats) {
		if (args->nr_repeated == MAX_REPEATS)
			return complain(EXIT_USAGE, "--%s is given too often; the most is %d",
					option->name, MAX_REPEATS);
		args->repeated[args->nr_repeated++] = value;
	} else if (value && args->values[index]) {
		return complain(EXIT_USAGE, "--%s is given twice; give it once", option->name);
	}
	args->values[index] = value ?: "";
	return 0;
}

/* Acts on what getopt_long() made of @word. */
static int take(const struct command *command, struct arguments *args, int got, const char *word)
{
	if (got == GOT_OPERAND)
		return take_operand(command, args, word);
	if (got >= FIRST_OPTION)
		return take_option(command, args, got - FIRST_OPTION, optarg);
	if (got == ':')
		return lacks_value(command, optopt - FIRST_OPTION);
	if (optopt >= FIRST_OPTION)
		return misuse(command, "--%s takes no value",
			      command->options[optopt - FIRST_OPTION].name);
	return misuse(command, "unknown option '%.64s'", word);
}

static int check_complete(const struct command *command, const struct arguments *args)
{
	if (command->operand && !command->operand_optional && !args->operand)
		return misuse(command, "%s needs %s", command->name, command->operand);
	if (command->second && !args->second)
		return misuse(command, "%s needs %s", command->name, command->second);
	if (command->words && !args->nr_words)
		return misuse(command, "%s needs %s", command->name, command->words);

	for (int i = 0; command->options[i].name; i++)
		if (command->options[i].required && !args->values[i])
			return misuse(command, "%s needs --%s %s", command->name,
				      command->options[i].name, command->options[i].value);
	return 0;
}

int command_run(const struct command *command, int argc, char **argv)
{
	struct option table[MAX_OPTIONS + 2] = { { .name = "help", .val = 'h' } };
	struct arguments args = { };
	int status = 0;

	for (int i = 0; command->options[i].name; i++)
		table[i + 1] = (struct option){
			.name = command->options[i].name,
			.has_arg = command->options[i].value ? required_argument : no_argument,
			.val = FIRST_OPTION + i,
		};

	while (!status && optind < argc) {
		const char *word = argv[optind];
		int got = getopt_long(argc, argv, command->words ? "+:h" : "-:h", table, NULL);

		if (got == 'h')
			return print_help(command);
		if (got < 0)
			break;
		status = take(command, &args, got, word);
	}
	if (command->words) {
		args.words = argv + optind;
		args.nr_words = argc - optind;
	}
	while (!status && !command->words && optind < argc)
		status = take_operand(command, &args, argv[optind++]);

	return status ?: check_complete(command, &args) ?: command->run(&args);
}
