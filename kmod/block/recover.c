// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping a link up: noticing silence, redialling, and living with a server
 * that has lost its pages.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/tcp.h>

#include "device.h"
#include "link.h"

/* A connection with requests on it is given up after this long without a byte. */
#define RSWAP_SILENCE		(5 * HZ)
#define RSWAP_MIN_BACKOFF	msecs_to_jiffies(5)
#define RSWAP_MAX_BACKOFF	HZ

static const char *const rswap_failure_texts[] = {
	[RSWAP_FAIL_NONE]	= "cannot be dialled",
	[RSWAP_FAIL_CONNECT]	= "cannot be reached",
	[RSWAP_FAIL_SILENT]	= "does not answer",
	[RSWAP_FAIL_HUNG_UP]	= "hangs up",
	[RSWAP_FAIL_PROTOCOL]	= "speaks another protocol",
	[RSWAP_FAIL_VERSION]	= "speaks another protocol version",
	[RSWAP_FAIL_KEY_WRONG]	= "has another key",
	[RSWAP_FAIL_KEY_NEEDED]	= "wants a key",
	[RSWAP_FAIL_KEY_UNUSED]	= "has no key",
	[RSWAP_FAIL_FULL]	= "is full",
	[RSWAP_FAIL_BUSY]	= "has too many clients",
	[RSWAP_FAIL_REFUSED]	= "refuses the session",
};

/* Whether the server is out of reach, and if so, words to follow its address. */
bool rswap_link_trouble(struct rswap_link *link, char text[RSWAP_TROUBLE_LEN])
{
	struct rswap_dial_result trouble;
	struct rswap_lane *lane;

	spin_lock(&link->trouble_lock);
	trouble = link->trouble;
	spin_unlock(&link->trouble_lock);

	rswap_for_each_lane(lane, link) {
		if (!trouble.err && READ_ONCE(lane->setbacks) == RSWAP_MAX_SETBACKS)
			trouble = (struct rswap_dial_result){ -ECONNRESET, RSWAP_FAIL_HUNG_UP };
	}

	if (trouble.failure == RSWAP_FAIL_CONNECT)
		snprintf(text, RSWAP_TROUBLE_LEN, "%s (%pe)", rswap_failure_texts[trouble.failure],
			 ERR_PTR(trouble.err));
	else
		strscpy(text, rswap_failure_texts[trouble.failure], RSWAP_TROUBLE_LEN);
	return trouble.err;
}

static void rswap_link_set_trouble(struct rswap_link *link, struct rswap_dial_result trouble)
{
	char text[RSWAP_TROUBLE_LEN];
	bool changed;

	spin_lock(&link->trouble_lock);
	changed = !link->trouble.err != !trouble.err;
	link->trouble = trouble;
	spin_unlock(&link->trouble_lock);

	if (!changed)
		return;
	if (rswap_link_trouble(link, text))
		rswap_log(warn_ratelimited, link->dev, "%pISpc %s; I/O waits", &link->address,
			  text);
	else
		rswap_log(info_ratelimited, link->dev, "%pISpc is back", &link->address);
}

/* The lane's socket is locked; may run in softirq. */
void rswap_link_lane_broke(struct rswap_lane *lane, int err)
{
	struct rswap_link *link = lane->link;

	if (err == -EPROTO) {
		atomic_long_inc(&link->protocol_errors);
		rswap_log(warn_ratelimited, link->dev, "malformed reply from %pISpc; redialling",
			  &link->address);
	}

	/* Not at once, or a peer that breaks every connection would make us spin. */
	queue_delayed_work(link->dial_wq, &link->redial_work,
			   min_t(unsigned long, RSWAP_MIN_BACKOFF << lane->setbacks,
				 RSWAP_MAX_BACKOFF));
}

static void rswap_recover_mark_lost(struct rswap_link *link, u32 stripe)
{
	struct rswap_pages *pages = &link->dev->pages;
	u32 page = stripe << RSWAP_STRIPE_SHIFT;
	u32 end = min(page + RSWAP_STRIPE_PAGES, pages->count);
	struct rswap_lane *lane = rswap_link_write_lane(link, page);

	spin_lock(&lane->lock);
	for (; page < end; page++) {
		u32 mark = rswap_pages_get(pages, page);

		if (mark != RSWAP_MARK_EMPTY)
			rswap_pages_replace(pages, page, mark, RSWAP_MARK_LOST);
	}
	spin_unlock(&lane->lock);
}

/*
 * The server no longer knows the session. Waiting cannot bring its pages back,
 * so they fail from now on, and new writes go to a new session.
 */
static void rswap_recover_restart(struct rswap_link *link)
{
	struct rswap_pages *pages = &link->dev->pages;
	struct rswap_lane *lane;
	u32 stripe;

	rswap_for_each_lane(lane, link) {
		lock_sock(lane->sock->sk);
		rswap_lane_break(lane, -ESTALE);
		release_sock(lane->sock->sk);
	}

	for (stripe = 0; stripe < rswap_pages_stripes(pages); stripe++) {
		rswap_recover_mark_lost(link, stripe);
		cond_resched();
	}

	/* A waiting write may have lost its first part. Failing it keeps the page in RAM. */
	rswap_for_each_lane(lane, link) {
		lock_sock(lane->sock->sk);
		rswap_lane_expire(lane, U64_MAX);
		release_sock(lane->sock->sk);
	}

	get_random_bytes(link->session, sizeof(link->session));
	link->session_asked = false;
	link->session_made = false;
	atomic_long_inc(&link->restarts);
	rswap_log(err, link->dev, "%pISpc has restarted; %ld pages are lost", &link->address,
		  atomic_long_read(&pages->lost));
}

static struct rswap_dial_result rswap_redial_lanes(struct rswap_link *link)
{
	struct rswap_dial_result result = {};
	struct rswap_lane *lane;

	/* Let go of the queued pages first: the dials may take long. */
	rswap_for_each_lane(lane, link) {
		if (!READ_ONCE(lane->up))
			rswap_socket_disconnect(lane);
	}

	rswap_for_each_lane(lane, link) {
		if (READ_ONCE(lane->up))
			continue;
		result = rswap_dial_lane(lane);
		if (result.err)
			break;
		atomic_long_inc(&link->reconnects);
	}
	return result;
}

static void rswap_redial_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, redial_work.work);
	struct rswap_dial_result result;
	unsigned int noreclaim;

	/* Pairs with rswap_link_start(). */
	if (!smp_load_acquire(&link->started) || rswap_link_closed(link))
		return;

	noreclaim = memalloc_noreclaim_save();
	result = rswap_redial_lanes(link);
	if (result.err == -ESTALE) {
		rswap_recover_restart(link);
		result = rswap_redial_lanes(link);
	}
	memalloc_noreclaim_restore(noreclaim);

	if (rswap_link_closed(link))
		return;

	rswap_link_set_trouble(link, result);
	if (!result.err) {
		link->backoff = 0;
		return;
	}
	link->backoff = clamp_t(unsigned long, 2 * link->backoff, RSWAP_MIN_BACKOFF,
				RSWAP_MAX_BACKOFF);
	queue_delayed_work(link->dial_wq, &link->redial_work, link->backoff);
}

/* The socket is locked. */
static bool rswap_lane_silent(struct rswap_lane *lane)
{
	const struct tcp_sock *tp = tcp_sk(lane->sock->sk);
	u64 progress = tp->bytes_received;

	/* On a slow link, a frame of pages takes long to leave. */
	if (lane->kind == RSWAP_LANE_WRITE)
		progress += tp->bytes_acked;

	if (progress != lane->progress || lane->done == rswap_lane_head(lane)) {
		lane->progress = progress;
		lane->progress_at = jiffies;
	}
	return lane->up && time_after(jiffies, lane->progress_at + RSWAP_SILENCE);
}

static void rswap_watchdog_work(struct work_struct *work)
{
	struct rswap_link *link = container_of(work, struct rswap_link, watchdog_work.work);
	const struct rswap_dial_result silence = { -ETIMEDOUT, RSWAP_FAIL_SILENT };
	unsigned int noreclaim = memalloc_noreclaim_save();
	u64 timeout = link->dev->timeout_ns;
	u64 now = ktime_get_ns();
	struct rswap_lane *lane;

	rswap_for_each_lane(lane, link) {
		lock_sock(lane->sock->sk);
		if (rswap_lane_silent(lane)) {
			rswap_link_set_trouble(link, silence);
			rswap_lane_break(lane, -ETIMEDOUT);
		}
		if (timeout && now > timeout)
			rswap_lane_expire(lane, now - timeout);
		release_sock(lane->sock->sk);
	}
	memalloc_noreclaim_restore(noreclaim);

	queue_delayed_work(link->dev->io_wq, &link->watchdog_work, timeout ? HZ / 4 : HZ);
}

void rswap_recover_init(struct rswap_link *link)
{
	spin_lock_init(&link->trouble_lock);
	INIT_DELAYED_WORK(&link->redial_work, rswap_redial_work);
	INIT_DELAYED_WORK(&link->watchdog_work, rswap_watchdog_work);
}
