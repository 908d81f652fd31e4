// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Host name lookup with a time limit.
 *
 * With dead name servers getaddrinfo() takes half a minute, and it can be neither
 * hurried nor safely cancelled. So it runs in a thread, which a caller that gives
 * up leaves to finish and to clean up by itself.
 */

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "internal.h"

struct lookup {
	atomic_bool half_done;	/* the caller or the thread has let go; the other frees */
	sem_t answered;		/* hands the next three fields to the caller */
	struct addrinfo *list;
	int status;
	int system_error;
	char host[];
};

static void lookup_free(struct lookup *lookup)
{
	if (lookup->list)
		freeaddrinfo(lookup->list);
	sem_destroy(&lookup->answered);
	free(lookup);
}

static void lookup_put(struct lookup *lookup)
{
	if (atomic_exchange(&lookup->half_done, true))
		lookup_free(lookup);
}

static void *lookup_thread(void *arg)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	struct lookup *lookup = arg;

	lookup->status = getaddrinfo(lookup->host, NULL, &hints, &lookup->list);
	lookup->system_error = errno;
	sem_post(&lookup->answered);
	lookup_put(lookup);
	return NULL;
}

/* The thread blocks every signal, so that it never takes one that the program waits for. */
static int lookup_start(struct lookup *lookup, pthread_t *thread)
{
	sigset_t all, old;
	int ret;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	ret = pthread_create(thread, NULL, lookup_thread, lookup);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	return ret;
}

static bool lookup_wait(struct lookup *lookup)
{
	struct timespec deadline;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += RSWAP_LOOKUP_SECONDS;
	while (sem_clockwait(&lookup->answered, CLOCK_MONOTONIC, &deadline))
		if (errno != EINTR)
			return false;
	return true;
}

static int collect(const struct addrinfo *ai, struct rswap_address addresses[RSWAP_MAX_ADDRESSES])
{
	int count = 0;

	for (; ai && count < RSWAP_MAX_ADDRESSES; ai = ai->ai_next) {
		int first = 0;

		if (ai->ai_family != AF_INET && ai->ai_family != AF_INET6)
			continue;
		rswap_address_from_sockaddr(&addresses[count], ai->ai_addr);
		while (memcmp(&addresses[first], &addresses[count], sizeof(*addresses)) != 0)
			first++;
		if (first == count)
			count++;
	}
	return count;
}

static int explain(struct rswap_error *err, const char *host, int status, int system_error)
{
	switch (status) {
	case EAI_AGAIN:
		return rswap_fail(err, EAGAIN, "no name server answers for host '%s'; %s", host,
				  "check the name and the DNS settings, or give an IP address");
	case EAI_MEMORY:
	case EAI_SYSTEM:
		if (status == EAI_MEMORY || !system_error)
			system_error = ENOMEM;
		return rswap_fail(err, system_error,
				  "cannot look up host '%s': %s; give an IP address",
				  host, strerror(system_error));
	default:
		return rswap_fail(err, ENOENT,
				  "unknown host '%s'; check the name, or give an IP address", host);
	}
}

int rswap_lookup(const char *host, struct rswap_address addresses[RSWAP_MAX_ADDRESSES],
		 struct rswap_error *err)
{
	size_t size = strlen(host) + 1;
	struct lookup *lookup;
	pthread_t thread;
	int ret;

	lookup = calloc(1, sizeof(*lookup) + size);
	if (!lookup)
		return explain(err, host, EAI_MEMORY, 0);
	memcpy(lookup->host, host, size);
	sem_init(&lookup->answered, 0, 0);

	ret = lookup_start(lookup, &thread);
	if (ret) {
		lookup_free(lookup);
		return explain(err, host, EAI_SYSTEM, ret);
	}

	if (lookup_wait(lookup)) {
		pthread_join(thread, NULL);
		ret = lookup->status ? 0 : collect(lookup->list, addresses);
		if (!ret)
			ret = explain(err, host, lookup->status, lookup->system_error);
	} else {
		pthread_detach(thread);
		ret = explain(err, host, EAI_AGAIN, 0);
	}
	lookup_put(lookup);
	return ret;
}
