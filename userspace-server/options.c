// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rswap_version.h>
#include <rswap_wire.h>

#include "log.h"
#include "options.h"
#include "util/lending.h"

#define __noreturn	__attribute__((__noreturn__))

#define DAY_S		(24ULL * 3600)
#define MIN_LEASE_S	4
#define MAX_LEASE_S	(365 * DAY_S)
#define DEFAULT_THREADS	8

static const char help[] =
	"Usage: rswapd --listen ADDR[:PORT] --size SIZE (--key-file FILE | --no-auth) [OPTION]...\n"
	"       rswapd --config FILE [OPTION]...\n"
	"\n"
	"Lends this machine's RAM to rswap clients. Runs in the foreground, logs to stderr.\n"
	"\n"
	"  --listen ADDR[:PORT]  where to listen: 0.0.0.0 is every IPv4 address, and [::] is\n"
	"                        every address; the port is 7927 by default, and 0 picks one\n"
	"  --size SIZE           how much clients may reserve in all, like 512M or 16G\n"
	"  --key-file FILE       admit only clients that hold this key; see 'rswap keygen'\n"
	"  --no-auth             admit everyone who can reach the port\n"
	"  --quota SIZE          how much each client machine may reserve (default: all)\n"
	"  --lease TIME          how long the pages of a vanished client are kept (default: 1d)\n"
	"  --threads N           the most cores to serve on (default: 8)\n"
	"  --no-poll             sleep between requests, however fast they come\n"
	"  --config FILE         take the options that are not given here from this file\n"
	"  --help                print this text\n"
	"  --version             print the version\n";

/* An option is FIRST_OPTION and its key in a config. */
enum { FIRST_OPTION = UCHAR_MAX + 1, OPT_CONFIG = FIRST_OPTION + RSWAP_SERVER_KEYS, OPT_VERSION };

static const struct option long_options[] = {
	{ "listen",	required_argument,	NULL, FIRST_OPTION + RSWAP_SERVER_LISTEN },
	{ "size",	required_argument,	NULL, FIRST_OPTION + RSWAP_SERVER_SIZE },
	{ "key-file",	required_argument,	NULL, FIRST_OPTION + RSWAP_SERVER_KEY_FILE },
	{ "no-auth",	no_argument,		NULL, FIRST_OPTION + RSWAP_SERVER_NO_AUTH },
	{ "quota",	required_argument,	NULL, FIRST_OPTION + RSWAP_SERVER_QUOTA },
	{ "lease",	required_argument,	NULL, FIRST_OPTION + RSWAP_SERVER_LEASE },
	{ "no-poll",	no_argument,		NULL, FIRST_OPTION + RSWAP_SERVER_NO_POLL },
	{ "threads",	required_argument,	NULL, FIRST_OPTION + RSWAP_SERVER_THREADS },
	{ "config",	required_argument,	NULL, OPT_CONFIG },
	{ "help",	no_argument,		NULL, 'h' },
	{ "version",	no_argument,		NULL, OPT_VERSION },
	{ }
};

static __noreturn void misused(const char *subject, const char *problem)
{
	log_line("'%.64s' %s; see 'rswapd --help'", subject, problem);
	exit(EXIT_USAGE);
}

static __noreturn void quit(int status, const struct rswap_error *err)
{
	log_line("%s", err->message);
	exit(status);
}

static __noreturn void print_and_exit(const char *text)
{
	if (fputs(text, stdout) != EOF && !fflush(stdout))
		exit(EXIT_SUCCESS);
	log_line("cannot write the output: %s", strerror(errno));
	exit(EXIT_FAILURE);
}

/* Port 0 means something only to a listener, so rswap_resolve() does not take it. */
static bool has_port_zero(const char *text)
{
	const char *colon = strrchr(text, ':');

	if (!colon || colon == text || strcmp(colon, ":0") != 0)
		return false;
	return colon[-1] == ']' || colon == strchr(text, ':');
}

static int parse_listen(struct options *options, const char *text, struct rswap_error *err)
{
	bool any_port = has_port_zero(text);
	char host[512];
	int count;

	snprintf(host, sizeof(host), "%.*s", (int)strlen(text) - (any_port ? 2 : 0), text);
	count = rswap_resolve(host, options->addresses, err);
	for (int i = 0; i < count && any_port; i++)
		options->addresses[i].port = 0;
	options->nr_addresses = count;
	snprintf(options->listen, sizeof(options->listen), "%s", text);
	return count < 0 ? count : 0;
}

static int parse_lease(const char *text, uint64_t *seconds, struct rswap_error *err)
{
	uint64_t ms;

	if (rswap_parse_time(text, &ms, err))
		return -EINVAL;
	*seconds = ms / 1000;
	if (*seconds < MIN_LEASE_S || *seconds > MAX_LEASE_S)
		return rswap_fail(err, EINVAL, "that is out of range; give 4s to 365d");
	return 0;
}

static int parse_threads(const char *text, unsigned int *threads, struct rswap_error *err)
{
	char *end;
	long number = strtol(text, &end, 10);

	if (*end || number < 1 || number > MAX_THREADS)
		return rswap_fail(err, EINVAL, "'%.64s' is not a number from 1 to %d", text,
				  MAX_THREADS);
	*threads = number;
	return 0;
}

/* Returns -EINVAL for a mistake, and otherwise what the name service did. */
static int set(struct options *options, enum rswap_server_key key, const char *value,
	       struct rswap_error *err)
{
	switch (key) {
	case RSWAP_SERVER_LISTEN:
		return parse_listen(options, value, err);
	case RSWAP_SERVER_SIZE:
		rswap_doubt_share(value, &options->size_doubt);
		return rswap_parse_share(value, &options->pages, err);
	case RSWAP_SERVER_KEY_FILE:
		options->key_file = value;
		return 0;
	case RSWAP_SERVER_NO_AUTH:
		return rswap_parse_switch(value, &options->no_auth, err);
	case RSWAP_SERVER_QUOTA:
		rswap_doubt_share(value, &options->quota_doubt);
		return rswap_parse_share(value, &options->quota_pages, err);
	case RSWAP_SERVER_LEASE:
		return parse_lease(value, &options->lease_s, err);
	case RSWAP_SERVER_THREADS:
		return parse_threads(value, &options->threads, err);
	default:
		return rswap_parse_switch(value, &options->no_poll, err);
	}
}

static int status_of(int ret)
{
	return ret == -EINVAL ? EXIT_USAGE : EXIT_FAILURE;
}

/* On the command line, either of --key-file and --no-auth replaces both. */
static void take_config(struct options *options, const char *path, const char * const *given)
{
	bool has_auth = given[RSWAP_SERVER_KEY_FILE] || given[RSWAP_SERVER_NO_AUTH];
	struct rswap_config config;
	struct rswap_error err;

	if (rswap_config_read(&config, &rswap_server_form, path, &err))
		quit(EXIT_USAGE, &err);
	for (size_t i = 0; i < config.count; i++) {
		const struct rswap_setting *setting = &config.settings[i];
		bool is_auth = setting->key == RSWAP_SERVER_KEY_FILE ||
			       setting->key == RSWAP_SERVER_NO_AUTH;
		const char *value = setting->value;
		int ret;

		if (given[setting->key] || (is_auth && has_auth))
			continue;
		if (setting->key == RSWAP_SERVER_KEY_FILE)
			value = rswap_path_beside(path, value, options->key_path);
		ret = set(options, setting->key, value, &err);
		if (!ret && options->no_auth && options->key_file)
			ret = rswap_fail(&err, EINVAL, "give key-file or no-auth, and not both");
		if (ret) {
			rswap_config_blame(&config, setting, &err);
			quit(status_of(ret), &err);
		}
	}
}

static __noreturn void lacks(const char *path, const char *key, const char *value, const char *more)
{
	if (path)
		log_line("%.200s: %s is missing; add '%s = %s'%s", path, key, key, value, more);
	else
		log_line("'--%s %s' is missing%s; see 'rswapd --help'", key, value, more);
	exit(EXIT_USAGE);
}

static __noreturn void unknown_option(const char *word)
{
	const char letter[] = { '-', (char)optopt, '\0' };

	misused(optopt && optopt <= UCHAR_MAX && optopt != 'h' ? letter : word, "is not an option");
}

/* @given gets the value of each key, and then the config's path. */
static void read_command_line(const char **given, int argc, char **argv)
{
	char name[32];
	int option;

	while ((option = getopt_long(argc, argv, ":h", long_options, NULL)) != -1) {
		if (option == 'h')
			print_and_exit(help);
		if (option == OPT_VERSION)
			print_and_exit("rswapd " RSWAP_VERSION "\n");
		if (option == ':')
			misused(argv[optind - 1], "needs a value");
		if (option < FIRST_OPTION)
			unknown_option(argv[optind - 1]);

		option -= FIRST_OPTION;
		snprintf(name, sizeof(name), "--%s", long_options[option].name);
		if (given[option] && long_options[option].has_arg)
			misused(name, "may be given only once");
		given[option] = long_options[option].has_arg ? optarg : "yes";
	}
	if (optind < argc)
		misused(argv[optind], "is not an option");
	if (given[RSWAP_SERVER_NO_AUTH] && given[RSWAP_SERVER_KEY_FILE])
		misused("--no-auth", "cannot go with '--key-file'");
}

void options_parse(struct options *options, int argc, char **argv)
{
	const char *given[RSWAP_SERVER_KEYS + 1] = { }, *path;
	struct rswap_error err;

	*options = (struct options){ .lease_s = DAY_S, .threads = DEFAULT_THREADS };
	read_command_line(given, argc, argv);
	path = given[RSWAP_SERVER_KEYS];
	if (path)
		take_config(options, path, given);

	if (!options->nr_addresses && !given[RSWAP_SERVER_LISTEN])
		lacks(path, "listen", "ADDR[:PORT]", "");
	if (!options->pages && !given[RSWAP_SERVER_SIZE])
		lacks(path, "size", "SIZE", "");
	if (!options->key_file && !options->no_auth && !given[RSWAP_SERVER_KEY_FILE] &&
	    !given[RSWAP_SERVER_NO_AUTH])
		lacks(path, "key-file", "FILE", path ?
		      ": make one with 'rswap keygen', or admit all with 'no-auth = yes'" :
		      ": make one with 'rswap keygen', or admit all with '--no-auth'");

	/* Backwards, so that a mistake is told before a name is looked up. */
	for (int key = RSWAP_SERVER_KEYS - 1; key >= 0; key--) {
		int ret = given[key] ? set(options, key, given[key], &err) : 0;

		if (ret) {
			rswap_fail(&err, -ret, "--%s: %s", long_options[key].name, err.message);
			quit(status_of(ret), &err);
		}
	}
}
