// SPDX-License-Identifier: GPL-2.0
/*
 * One load loop for rswapd and for nbd servers.
 *
 *	load DRIVER HOST:PORT SIZE CLIENTS DEPTH SECONDS read|write
 *
 * The clients share SIZE and first write all of it. Then each keeps DEPTH random
 * 4 KiB requests in flight. It prints their rate, and their mean and 99th
 * percentile latency in us.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

#include "load.h"

#define MAX_CLIENTS	4096
#define MAX_SECONDS	600
#define PATIENCE_MS	10000
#define LATENCY_BINS	(1 << 20)	/* of 1 us */

static const struct driver *driver;
static int poller;
static bool filling, writing;
static double deadline, total_latency;
static uint64_t flying, ended, seed;
static uint32_t latencies[LATENCY_BINS];

static uint64_t label_of(const struct request *request)
{
	return (uint64_t)request->client->number << 32 | request->page;
}

static void submit(struct request *request, double now)
{
	struct client *client = request->client;

	if (filling ? client->filled == client->pages : now >= deadline)
		return;
	request->page = filling ? client->filled++ : workload_mix(++seed) % client->pages;
	request->write = filling || writing;
	request->start = now;
	*(uint64_t *)request->data = request->write ? label_of(request) : UINT64_MAX;
	flying++;
	driver->submit(request);
}

void load_done(struct request *request)
{
	double now = workload_seconds(), us = (now - request->start) * 1e6;

	if (*(uint64_t *)request->data != label_of(request))
		errx(1, "page %u of client %u came wrong", request->page, request->client->number);
	if (!filling) {
		latencies[us < LATENCY_BINS ? (size_t)us : LATENCY_BINS - 1]++;
		total_latency += us;
		ended++;
	}
	flying--;
	submit(request, now);
}

static void watch(struct client *client, int op, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = client };

	if (epoll_ctl(poller, op, client->fd, &event))
		err(1, "epoll_ctl");
}

static void flush(struct client *client, bool waited)
{
	bool waits = driver->flush(client);

	if (waits || waited)
		watch(client, EPOLL_CTL_MOD, EPOLLIN | (waits ? EPOLLOUT : 0));
}

/* Until no client has anything more to submit. */
static void run(struct client *clients, size_t count, size_t depth)
{
	for (struct client *client = clients; client < clients + count; client++) {
		for (size_t i = 0; i < depth; i++)
			submit(&client->requests[i], workload_seconds());
		flush(client, false);
	}

	while (flying) {
		struct epoll_event events[64];
		int ready = epoll_wait(poller, events, 64, PATIENCE_MS);

		if (ready <= 0)
			errx(1, "the server does not answer");
		for (int i = 0; i < ready; i++) {
			driver->ready(events[i].data.ptr, events[i].events != EPOLLOUT);
			flush(events[i].data.ptr, events[i].events & EPOLLOUT);
		}
	}
}

static struct client *open_clients(const char *server, size_t pages, size_t count)
{
	struct client *clients = workload_map(count * sizeof(*clients));

	for (struct client *client = clients; client < clients + count; client++) {
		char *data = workload_map(LOAD_MAX_DEPTH * WORKLOAD_PAGE);

		client->number = client - clients;
		client->pages = pages / count;
		for (size_t i = 0; i < LOAD_MAX_DEPTH; i++) {
			client->requests[i].client = client;
			client->requests[i].data = data + i * WORKLOAD_PAGE;
		}
		driver->open(client, server);
		watch(client, EPOLL_CTL_ADD, EPOLLIN);
	}
	return clients;
}

static size_t percentile(uint64_t percent)
{
	uint64_t seen = 0;
	size_t bin = 0;

	while (seen * 100 < ended * percent)
		seen += latencies[bin++];
	return bin;
}

static const struct driver *find_driver(const char *name)
{
	static const struct driver *const drivers[] = {
		&rswap_driver, &unbatched_driver, &nbd_driver, NULL
	};

	for (size_t i = 0; drivers[i]; i++) {
		if (!strcmp(name, drivers[i]->name))
			return drivers[i];
	}
	errx(2, "no driver '%s'; there are: rswap unbatched nbd", name);
}

int main(int argc, char **argv)
{
	size_t pages, count, depth, seconds;
	struct client *clients;
	double start;

	if (argc != 8)
		errx(2, "usage: load DRIVER HOST:PORT SIZE CLIENTS DEPTH SECONDS read|write");
	driver = find_driver(argv[1]);
	pages = workload_size(argv[3]) / WORKLOAD_PAGE;
	count = workload_number(argv[4], MAX_CLIENTS);
	depth = workload_number(argv[5], LOAD_MAX_DEPTH);
	seconds = workload_number(argv[6], MAX_SECONDS);
	writing = !strcmp(argv[7], "write");
	if (!count || !depth || !seconds || pages < count)
		errx(2, "it takes a client, a page for each, a depth and a second at least");

	poller = epoll_create1(EPOLL_CLOEXEC);
	if (poller < 0)
		err(1, "epoll_create1");
	clients = open_clients(argv[2], pages, count);

	filling = true;
	run(clients, count, depth > 32 || count > 1 ? depth : 32);
	filling = false;

	start = workload_seconds();
	deadline = start + (double)seconds;
	run(clients, count, depth);
	printf("%.0f %.1f %zu\n", (double)ended / (workload_seconds() - start),
	       total_latency / (double)ended, percentile(99));
	return 0;
}
