// SPDX-License-Identifier: GPL-2.0
/*
 * Leaves a session of 16 MiB, with three pages written, on a server.
 */

#include <err.h>

#include "wire/client.h"

int main(int argc, char **argv)
{
	static const char pages[3][RSWAP_PAGE_SIZE] = { "one", "two", "three" };
	struct rswap_client client;
	struct rswap_error error;
	struct rswap_key key;
	const struct rswap_dial dial = {
		.intent = RSWAP_INTENT_CREATE,
		.generation = 1,
		.pages = (16 << 20) / RSWAP_PAGE_SIZE,
		.session = { argc > 3 ? argv[3][0] : 1 },
		.key = &key,
	};

	if (argc < 3)
		errx(2, "usage: reserve SERVER KEY_FILE [SESSION]");
	if (rswap_key_load(argv[2], &key, &error) ||
	    rswap_client_open(&client, argv[1], &dial, &error) ||
	    rswap_client_write(&client, 0, 3, pages, &error))
		errx(1, "%s", error.message);
	rswap_client_close(&client);
	return 0;
}
