// SPDX-License-Identifier: GPL-2.0
/*
 * rswap doctor looks, and changes nothing.
 */

#include <stdarg.h>
#include <stdio.h>

#include "doctor.h"

enum { OPT_SERVER, OPT_KEY_FILE, OPT_SLURM_CONF };

static unsigned int findings[BROKEN + 1];

void diagnose(enum verdict verdict, const char *topic, const char *fmt, ...)
{
	static const char * const words[] = { "ok  ", "warn", "FAIL" };
	static const enum style styles[] = { STYLE_GOOD, STYLE_WARNING, STYLE_BAD };
	char text[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	rswap_make_printable(text);

	print_styled(styles[verdict], words[verdict]);
	printf("  %-8s  %s\n", topic, text);
	fflush(stdout);
	findings[verdict]++;
}

static int doctor(const struct arguments *args)
{
	struct devices devices;
	struct rswap_error err;
	bool lends, borrows;

	if (args->values[OPT_KEY_FILE] && !args->nr_repeated)
		return complain(EXIT_USAGE, "--key-file is for a --server; name one");
	for (size_t i = 0; i < args->nr_repeated; i++) {
		if (rswap_check_address(args->repeated[i], &err))
			return report(EXIT_USAGE, &err);
	}

	if (devices_read(&devices, &err))
		diagnose(BROKEN, "device", "%s", err.message);
	lends = examine_own_server();
	borrows = examine_devices(&devices) || devices.count || args->nr_repeated;
	examine_pool(args->repeated, args->nr_repeated, args->values[OPT_KEY_FILE]);
	if (!lends && !borrows)
		diagnose(DOUBTFUL, "config", "nothing is set up; write %s, as rswap.conf(5) shows",
			 RSWAP_CONFIG_FOLDER "/rswap0.conf or rswapd.conf");
	if (borrows || !lends)
		examine_machine(&devices);
	if (borrows || !lends || args->values[OPT_SLURM_CONF])
		examine_slurm(args->values[OPT_SLURM_CONF]);
	devices_free(&devices);

	printf("\n%u ok, %u to look at, %u to mend.\n", findings[FINE], findings[DOUBTFUL],
	       findings[BROKEN]);
	return findings[BROKEN] ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command doctor_command = {
	.name = "doctor",
	.summary = "Check this machine's set-up, and say what to change",
	.options = {
		[OPT_SERVER] = { "server", "HOST[:PORT]", "Also check this server",
				 .repeats = true },
		[OPT_KEY_FILE] = { "key-file", "FILE", "Its key" },
		[OPT_SLURM_CONF] = { "slurm-conf", "FILE", "If it is not in the usual place" },
	},
	.run = doctor,
};
