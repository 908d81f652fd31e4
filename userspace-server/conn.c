// SPDX-License-Identifier: GPL-2.0
/*
 * A connection's life and its I/O.
 *
 * A connection takes a turn of bounded work, sends what that produced, and only
 * then receives again. Between turns it awaits exactly one completion. Much
 * follows from that: a peer that does not read is not read from, no connection
 * gets two turns while another waits, and once its completion is here the
 * kernel holds no pointer into the connection or into the store on its behalf.
 * So that is the only place where one ends, or moves to another loop.
 *
 * A lane goes to a worker after its verdict, and comes back to be freed. Its socket
 * stays open until then, so the control loop can shut it down at any time.
 */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "conn.h"
#include "log.h"
#include "memory.h"

static void conn_complete(struct channel *channel, enum engine_op op, int result);

static void queue_receive(struct conn *conn)
{
	struct engine *engine = conn->loop->engine;
	size_t kept = conn_buffered(conn);

	/* At most the start of a header or of a handshake message is left. */
	memmove(conn->input, conn_input(conn), kept);
	conn->input_start = 0;
	conn->input_end = kept;

	conn->direct_bytes = conn->direct.bytes;
	iolist_add(&conn->direct, conn->input + kept, conn->window - kept);
	engine->receive(engine, &conn->channel, &conn->direct.msg);
}

static void queue_send(struct conn *conn)
{
	struct engine *engine = conn->loop->engine;

	if (engine->send(engine, &conn->channel, &conn->out.msg, conn->next == NEXT_INPUT))
		queue_receive(conn);
}

static void queue_yield(struct conn *conn)
{
	conn->loop->engine->yield(conn->loop->engine, &conn->channel);
}

static struct host host_of(const struct rswap_address *address)
{
	struct host host = { .bytes = { [10] = 0xff, [11] = 0xff } };

	if (address->family == AF_INET6)
		memcpy(host.bytes, address->bytes, sizeof(host.bytes));
	else
		memcpy(host.bytes + 12, address->bytes, 4);
	return host;
}

/* A program on this machine connects from the address that it connects to, or from loopback. */
static bool is_local(int fd, const struct host *peer)
{
	static const struct host loopback = { { [10] = 0xff, [11] = 0xff, 127, 0, 0, 1 } };
	struct sockaddr_storage storage;
	socklen_t len = sizeof(storage);
	struct rswap_address address;
	struct host own;

	if (getsockname(fd, (struct sockaddr *)&storage, &len))
		return false;
	rswap_address_from_sockaddr(&address, (struct sockaddr *)&storage);
	own = host_of(&address);
	return !memcmp(peer, &own, sizeof(own)) || !memcmp(peer, &loopback, sizeof(own));
}

int conn_open(struct server *server, int fd, const struct rswap_address *peer)
{
	struct conn *conn = memory_map(sizeof(*conn));

	if (!conn)
		return -errno;
	conn->server = server;
	conn->loop = &server->control;
	conn->channel.fd = fd;
	conn->channel.complete = conn_complete;
	conn->state = CONN_HELLO;
	conn->stranger = true;
	conn->opened_s = loop_now_s();
	conn->window = RSWAP_MAX_MESSAGE;
	conn->host = host_of(peer);
	conn->local = is_local(fd, &conn->host);
	rswap_format_address(peer, conn->peer);

	TAILQ_INSERT_TAIL(&server->conns, conn, link);
	TAILQ_INSERT_TAIL(&server->strangers, conn, stranger_link);
	server->nr_conns++;
	server->nr_strangers++;
	iolist_reset(&conn->direct);
	queue_receive(conn);
	return 0;
}

static void leave_strangers(struct conn *conn)
{
	if (!conn->stranger)
		return;
	TAILQ_REMOVE(&conn->server->strangers, conn, stranger_link);
	conn->server->nr_strangers--;
	conn->stranger = false;
}

void conn_admit(struct conn *conn)
{
	leave_strangers(conn);
	conn->window = CONN_INPUT_BYTES;
}

static void conn_free(struct conn *conn)
{
	struct server *server = conn->server;

	if (conn->session) {
		store_unpin(&conn->session->store, &conn->job.pins);
		store_unpin(&conn->session->store, &conn->out_pins);
		session_leave(&server->sessions, conn->session, conn->lane, conn);
		if (!conn->cut)
			conn->session->hung_up = conn->hung_up;
	}
	intent_abandon(conn);
	leave_strangers(conn);
	TAILQ_REMOVE(&server->conns, conn, link);
	server->nr_conns--;
	close(conn->channel.fd);
	memory_unmap(conn, sizeof(*conn));
}

static void move(struct conn *conn, struct loop *to, void (*arrive)(struct errand *errand))
{
	conn->loop->engine->forget(conn->loop->engine, &conn->channel);
	conn->loop = to;
	conn->move.run = arrive;
	loop_post(to, &conn->move);
}

static void arrive_at_worker(struct errand *errand)
{
	queue_yield(container_of(errand, struct conn, move));
}

/* A session's lanes are dealt out in turn, so that one client can use many workers. */
static void move_to_worker(struct conn *conn)
{
	struct server *server = conn->server;
	unsigned int offset = conn->lane % server->nr_workers;

	conn->share = &conn->session->shares[offset];
	move(conn, &server->workers[(conn->session->serial + offset) % server->nr_workers].loop,
	     arrive_at_worker);
}

static void arrive_to_be_freed(struct errand *errand)
{
	conn_free(container_of(errand, struct conn, move));
}

static void end(struct conn *conn)
{
	if (conn->loop == &conn->server->control)
		conn_free(conn);
	else
		move(conn, &conn->server->control, arrive_to_be_freed);
}

/* Neither a send nor a receive waits on a socket that is shut down. */
void conn_cut(struct conn *conn)
{
	conn->cut = true;
	leave_strangers(conn);
	shutdown(conn->channel.fd, SHUT_RDWR);
}

enum conn_next conn_reject(const struct conn *conn, const char *verb, const char *what)
{
	if (conn->session)
		log_limited("%s, lane %u of \"%s\", %s %s; closing the connection",
			    conn->peer, conn->lane, conn->session->name, verb, what);
	else
		log_limited("%s %s %s; closing the connection", conn->peer, verb, what);
	return NEXT_CLOSE;
}

/* Does what the last turn asked for, now that its output is sent. */
static void proceed(struct conn *conn)
{
	switch (conn->next) {
	case NEXT_INPUT:
		queue_receive(conn);
		break;
	case NEXT_TURN:
		queue_yield(conn);
		break;
	case NEXT_WAIT:
		STAILQ_INSERT_TAIL(&conn->server->waiting, conn, waiting_link);
		break;
	case NEXT_WORKER:
		move_to_worker(conn);
		break;
	case NEXT_CLOSE:
		end(conn);
	}
}

static void plan_turn(struct conn *conn)
{
	struct session *session = conn->session;

	if (session) {
		const uint64_t now = conn->server->sessions.ticks;

		if (session->heard != now)
			session->heard = now;
		store_unpin(&session->store, &conn->out_pins);
	}
	iolist_reset(&conn->out);
	iolist_reset(&conn->direct);
	conn->nr_replies = 0;
	conn->ordered = false;

	conn->next = conn->state == CONN_SERVING ? request_turn(conn) : admission_turn(conn);
}

static void carry_out(struct conn *conn)
{
	if (conn->out.bytes)
		queue_send(conn);
	else
		proceed(conn);
}

static void take_turn(struct conn *conn)
{
	if (conn->share && !share_admits(conn->share, &conn->ticket, conn->loop->round,
					 conn->server->nr_workers)) {
		queue_yield(conn);
		return;
	}
	plan_turn(conn);
	if (conn->share)
		share_charge(conn->share, &conn->ticket, conn->light);
	carry_out(conn);
}

bool conn_resume_waiting(struct server *server)
{
	struct waiting all = STAILQ_HEAD_INITIALIZER(all);
	struct conn *conn;
	bool moved = false;

	STAILQ_CONCAT(&all, &server->waiting);
	while ((conn = STAILQ_FIRST(&all))) {
		STAILQ_REMOVE_HEAD(&all, waiting_link);
		if (conn->cut)
			conn->next = NEXT_CLOSE;
		else
			plan_turn(conn);
		moved |= conn->next != NEXT_WAIT;
		carry_out(conn);
	}
	return moved;
}

static void received(struct conn *conn, size_t len)
{
	size_t direct = len < conn->direct_bytes ? len : conn->direct_bytes;

	if (direct)
		payload_arrived(conn, direct);
	conn->input_end += len - direct;
	take_turn(conn);
}

static void sent(struct conn *conn, size_t len)
{
	if (len < conn->out.bytes) {
		iolist_advance(&conn->out, len);
		queue_send(conn);
	} else if (conn->next == NEXT_TURN) {
		take_turn(conn);
	} else {
		proceed(conn);
	}
}

static void ended_by_peer(struct conn *conn, int result)
{
	struct session *session = conn->session;

	if (result < 0 && session)
		log_limited("lost %s, lane %u of \"%s\": %s", conn->peer, conn->lane, session->name,
			    strerror(-result));
	conn->hung_up = !result || result == -ECONNRESET || result == -EPIPE;
	end(conn);
}

static void conn_complete(struct channel *channel, enum engine_op op, int result)
{
	struct conn *conn = container_of(channel, struct conn, channel);

	if (conn->cut)
		end(conn);
	else if (op == ENGINE_YIELD)
		take_turn(conn);
	else if (op == ENGINE_RECEIVE && result > 0)
		received(conn, result);
	else if (op == ENGINE_SEND && result > 0)
		sent(conn, result);
	else
		ended_by_peer(conn, result);
}
