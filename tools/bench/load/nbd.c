// SPDX-License-Identifier: GPL-2.0
/*
 * nbd for the load loop, through libnbd. The clients have parts of one export.
 */
#include <err.h>
#include <libnbd.h>
#include <stdio.h>

#include "load.h"

struct export {
	struct nbd_handle *nbd;
	/* A callback may not call libnbd, so what has ended waits here. */
	struct request *ended[LOAD_MAX_DEPTH];
	size_t nr_ended;
};

static void check(int64_t ret)
{
	if (ret < 0)
		errx(1, "%s", nbd_get_error());
}

static void export_open(struct client *client, const char *server)
{
	struct export *export = workload_map(sizeof(*export));
	char uri[300];

	export->nbd = nbd_create();
	check(export->nbd ? 0 : -1);
	snprintf(uri, sizeof(uri), "nbd://%.256s", server);
	/* Simple replies take the server fewer writes. */
	check(nbd_set_request_structured_replies(export->nbd, false));
	check(nbd_set_pread_initialize(export->nbd, false));
	check(nbd_connect_uri(export->nbd, uri));
	client->own = export;
	client->fd = nbd_aio_get_fd(export->nbd);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libnbd has set the type */
static int export_ended(void *data, int *error)
{
	struct request *request = data;
	struct export *export = request->client->own;

	if (*error)
		errx(1, "the server has answered with error %d", *error);
	export->ended[export->nr_ended++] = request;
	return 1;
}

static void export_submit(struct request *request)
{
	const struct client *client = request->client;
	uint64_t offset = (client->number * (uint64_t)client->pages + request->page) *
			  WORKLOAD_PAGE;
	nbd_completion_callback ended = { .callback = export_ended, .user_data = request };
	struct export *export = client->own;

	if (request->write)
		check(nbd_aio_pwrite(export->nbd, request->data, WORKLOAD_PAGE, offset, ended, 0));
	else
		check(nbd_aio_pread(export->nbd, request->data, WORKLOAD_PAGE, offset, ended, 0));
}

static bool export_flush(struct client *client)
{
	struct export *export = client->own;

	while (export->nr_ended)
		load_done(export->ended[--export->nr_ended]);
	return nbd_aio_get_direction(export->nbd) & LIBNBD_AIO_DIRECTION_WRITE;
}

static void export_ready(struct client *client, bool readable)
{
	struct export *export = client->own;

	check(readable ? nbd_aio_notify_read(export->nbd) : nbd_aio_notify_write(export->nbd));
}

const struct driver nbd_driver = { "nbd", export_open, export_submit, export_flush, export_ready };
