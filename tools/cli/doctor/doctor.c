// SPDX-License-Identifier: GPL-2.0
/*
 * rswap doctor looks, and changes nothing.
 */

#include "doctor.h"

enum { OPT_SERVER, OPT_KEY_FILE, OPT_SLURM_CONF };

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
	return sum_up_findings();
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
