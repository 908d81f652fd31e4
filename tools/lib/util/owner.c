// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Who a client is, and which machine this is. Its ids are meant to stay private, so
 * only hashes leave. The host name and the firmware's id keep clones of one image apart.
 */

#include <fcntl.h>
#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <unistd.h>

#include <rswap_wire.h>

#include "internal.h"
#include "wire/handshake.h"

static bool hash_file(crypto_generichash_state *state, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	unsigned char text[64] = { };

	if (fd >= 0) {
		if (read(fd, text, sizeof(text)) < 0)
			sodium_memzero(text, sizeof(text));
		close(fd);
	}
	crypto_generichash_update(state, text, sizeof(text));
	return *text;
}

void rswap_owner(unsigned int index, uint8_t owner[RSWAP_OWNER_LEN])
{
	char host[HOST_NAME_MAX + 1] = "", name[sizeof(host) + 32] = "";
	crypto_generichash_state state;

	gethostname(host, sizeof(host) - 1);
	snprintf(name, sizeof(name), "owner of %s:" RSWAP_NAME_FORMAT, host, index);

	crypto_generichash_init(&state, NULL, 0, RSWAP_OWNER_LEN);
	crypto_generichash_update(&state, (const unsigned char *)name, sizeof(name));
	hash_file(&state, "/etc/machine-id");
	hash_file(&state, "/sys/class/dmi/id/product_uuid");
	crypto_generichash_final(&state, owner, RSWAP_OWNER_LEN);
}

bool rswap_machine_id(uint8_t id[RSWAP_MACHINE_ID_LEN])
{
	static const unsigned char purpose[] = "rswap machine";
	crypto_generichash_state state;
	bool known;

	crypto_generichash_init(&state, NULL, 0, RSWAP_MACHINE_ID_LEN);
	crypto_generichash_update(&state, purpose, sizeof(purpose));
	known = hash_file(&state, "/proc/sys/kernel/random/boot_id");
	crypto_generichash_final(&state, id, RSWAP_MACHINE_ID_LEN);
	if (!known)
		sodium_memzero(id, RSWAP_MACHINE_ID_LEN);
	return known;
}
