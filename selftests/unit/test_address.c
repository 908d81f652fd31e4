// SPDX-License-Identifier: GPL-2.0
/*
 * HOST[:PORT]. The resolver is a mock, so no query leaves the process.
 */

#include <arpa/inet.h>
#include <netdb.h>
#include <semaphore.h>
#include <time.h>

#include "unit.h"

typeof(getaddrinfo) __wrap_getaddrinfo;
typeof(freeaddrinfo) __wrap_freeaddrinfo;

struct answer {
	struct addrinfo info[32];
	struct sockaddr_in address[32];
};

static sem_t slow_may_answer, slow_freed;

/* Answers with 192.0.2.1 up to 192.0.2.@hosts, each twice. */
static struct addrinfo *make_answer(size_t hosts)
{
	struct answer *answer = calloc(1, sizeof(*answer));

	for (size_t i = 0; answer && i < 2 * hosts; i++) {
		answer->address[i].sin_family = AF_INET;
		answer->address[i].sin_addr.s_addr = htonl(0xc0000201 + i / 2);
		answer->info[i].ai_family = AF_INET;
		answer->info[i].ai_addr = (struct sockaddr *)&answer->address[i];
		answer->info[i].ai_next = i + 1 < 2 * hosts ? &answer->info[i + 1] : NULL;
	}
	return (struct addrinfo *)answer;
}

int __wrap_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
		       struct addrinfo **list)
{
	if (!strcmp(host, "slow"))
		sem_wait(&slow_may_answer);
	else if (!strcmp(host, "later"))
		return EAI_AGAIN;
	else if (strcmp(host, "two") != 0 && strcmp(host, "many") != 0)
		return EAI_NONAME;

	*list = make_answer(strcmp(host, "many") ? 2 : 16);
	if (!*list)
		return EAI_MEMORY;
	(*list)->ai_flags = !strcmp(host, "slow");
	return 0;
}

void __wrap_freeaddrinfo(struct addrinfo *list)
{
	bool slow = list->ai_flags;

	free(list);
	if (slow)
		sem_post(&slow_freed);
}

static void literals(void **state)
{
	static const char * const cases[][2] = {
		{ "192.0.2.1", "192.0.2.1:7927" },
		{ " 192.0.2.1:80\r\n", "192.0.2.1:80" },
		{ "0.0.0.0:65535", "0.0.0.0:65535" },
		{ "[::]", "[::]:7927" },
		{ "[::1]:1", "[::1]:1" },
		{ "::1", "[::1]:7927" },
		{ "2001:DB8:0::1:80", "[2001:db8::1:80]:7927" },
		{ "fe80::1%lo", "[fe80::1%lo]:7927" },
		{ "[fe80::1%1]:9", "[fe80::1%lo]:9" },
		{ "[fe80::1%999999]", "[fe80::1%999999]:7927" },
	};
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	char text[RSWAP_ADDRESS_STRLEN];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(rswap_resolve(cases[i][0], addresses, NULL), 1);
		assert_string_equal(rswap_format_address(addresses, text), cases[i][1]);
	}
}

static void malformed(void **state)
{
	static const char * const cases[][2] = {
		{ "", "not an address" }, { ":80", "not an address" }, { "[::1", "not an address" },
		{ "[::1]80", "not an address" }, { "tcp://two:80", "not an address" },
		{ "two:", "not a port" }, { "two:0", "not a port" }, { "two:65536", "not a port" },
		{ "two:-1", "not a port" }, { "two:18446744073709551617", "not a port" },
		{ "two,many", "not a host name" }, { "me@two", "not a host name" },
		{ "7927", "not an IPv4" }, { "10.1", "not an IPv4" },
		{ "0x7f000001", "not an IPv4" },
		{ "10.0.0.010", "not an IPv4" }, { "10.0.0.256", "not an IPv4" },
		{ "[]", "not an IPv6" }, { "[192.0.2.1]", "not an IPv6" },
		{ "1:2:3", "not an IPv6" },
		{ "fe80::1", "name its interface" }, { "::1%lo", "not link-local" },
		{ "fe80::1%no-such-link", "no network interface" },
	};
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	struct rswap_error err;
	char huge[2000] = "";

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_failure(rswap_resolve(cases[i][0], addresses, &err), &err, EINVAL,
			       cases[i][1]);
		assert_int_equal(rswap_check_address(cases[i][0], NULL), -EINVAL);
	}
	memset(huge, 'a', sizeof(huge) - 1);
	assert_failure(rswap_resolve(huge, addresses, &err), &err, EINVAL, "too long");
}

static void names(void **state)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	char text[RSWAP_ADDRESS_STRLEN];
	struct rswap_error err;

	assert_int_equal(rswap_resolve("two:80", addresses, NULL), 2);
	assert_string_equal(rswap_format_address(&addresses[0], text), "192.0.2.1:80");
	assert_string_equal(rswap_format_address(&addresses[1], text), "192.0.2.2:80");
	assert_int_equal(rswap_resolve("many", addresses, NULL), RSWAP_MAX_ADDRESSES);

	assert_int_equal(rswap_check_address("nobody", NULL), 0);
	assert_failure(rswap_resolve("nobody", addresses, &err), &err, ENOENT,
		       "unknown host 'nobody'");
	assert_failure(rswap_resolve("later", addresses, &err), &err, EAGAIN, "no name server");
}

static void a_dead_resolver_is_given_up_on(void **state)
{
	struct rswap_address addresses[RSWAP_MAX_ADDRESSES];
	struct timespec deadline = { .tv_sec = time(NULL) + RSWAP_LOOKUP_SECONDS + 20 };
	struct rswap_error err;

	sem_init(&slow_may_answer, 0, 0);
	sem_init(&slow_freed, 0, 0);
	assert_failure(rswap_resolve("slow", addresses, &err), &err, EAGAIN, "no name server");

	/* The answer that comes too late is cleaned up. */
	sem_post(&slow_may_answer);
	assert_int_equal(sem_timedwait(&slow_freed, &deadline), 0);
}

static void addresses_survive_text_and_sockaddr(void **state)
{
	for (int round = 0; round < PROPERTY_ROUNDS; round++) {
		struct rswap_address address = { .family = round & 1 ? AF_INET : AF_INET6 };
		struct rswap_address back[RSWAP_MAX_ADDRESSES];
		struct sockaddr_storage storage;
		char text[RSWAP_ADDRESS_STRLEN];

		address.port = 1 + random_below(65535);
		for (int i = 0; i < (address.family == AF_INET ? 4 : 16); i++)
			address.bytes[i] = random_below(2) ? random_below(256) : 0;
		if (address.family == AF_INET6 && address.bytes[0] == 0xfe &&
		    (address.bytes[1] & 0xc0) == 0x80)
			address.scope_id = 1;

		rswap_format_address(&address, text);
		assert_int_equal(rswap_resolve(text, back, NULL), 1);
		assert_memory_equal(back, &address, sizeof(address));

		rswap_address_to_sockaddr(&address, &storage);
		rswap_address_from_sockaddr(&back[1], (struct sockaddr *)&storage);
		assert_memory_equal(&back[1], &address, sizeof(address));
	}
}

static void any_text_is_an_address_or_an_error(void **state)
{
	for (int round = 0; round < PROPERTY_ROUNDS; round++) {
		struct rswap_error err;
		char text[300];
		int ret;

		random_text(text, round & 1 ? 12 : sizeof(text),
			    round & 2 ? " []:::.%01fe8\n" : NULL);
		ret = rswap_check_address(text, &err);
		if (ret)
			assert_failure(ret, &err, EINVAL, "; ");
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(literals),
		cmocka_unit_test(malformed),
		cmocka_unit_test(names),
		cmocka_unit_test(a_dead_resolver_is_given_up_on),
		property_test(addresses_survive_text_and_sockaddr),
		property_test(any_text_is_an_address_or_an_error),
	};

	return cmocka_run_group_tests_name("address", tests, NULL, NULL) != 0;
}
