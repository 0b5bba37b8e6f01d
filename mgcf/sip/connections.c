/*
 * Limits the TCP and TLS connections that others open to us, and ends those that lie idle.
 *
 * sofia-sip accepts every connection, keeps one that never speaks for ever, and has no way to list them. So we supply
 * the accept() that it calls: the dynamic linker prefers ours. The descriptors stay sofia-sip's. To end a connection
 * we shut it down, and sofia-sip closes it as it would after the other end's FIN.
 */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/sip/procedures.h"

#include <netinet/tcp.h>

#define CONNECTIONS_MAX 4096
#define HOST_CONNECTIONS_MAX 256

/* A stranger can only be told 403, or send a request within a call that has been redirected to it. */
#define STRANGER_CONNECTIONS_MAX 64

#define SWEEP_MS 1000

COUNTER(sip_connections_refused, "SIP connections that were ended because there were too many");
COUNTER(sip_connections_timed_out, "SIP connections that were ended for being idle, or a stranger's and too old");

struct connection {
	int fd;
	uint64_t cookie; /* tells this socket from a later one with the same descriptor */
	struct address remote;
	bool is_stranger;
	uint64_t accepted_at;
};

/* accept() is global, and so is this. */
static struct {
	struct sip_endpoint *endpoint;
	struct timer sweeper;
	struct connection all[CONNECTIONS_MAX]; /* oldest first; some may have been closed */
	size_t count;
} table;

static uint64_t cookie_of(int fd)
{
	uint64_t cookie = 0;

	getsockopt(fd, SOL_SOCKET, SO_COOKIE, &cookie, &(socklen_t){ sizeof(cookie) });
	return cookie;
}

static bool is_open(const struct connection *connection)
{
	return cookie_of(connection->fd) == connection->cookie;
}

static void end(const struct connection *connection, struct counter *counter, const char *why)
{
	shutdown(connection->fd, SHUT_RDWR);
	counter_increment(counter);
	log_limited("sip", "the connection from %s is ended: %s", address_text(&connection->remote).text, why);
}

static void forget(struct connection *connection)
{
	memmove(connection, connection + 1, (size_t)(table.all + --table.count - connection) * sizeof(*connection));
}

static bool has_timed_out(const struct connection *connection)
{
	const struct sip_settings *settings = table.endpoint->settings;
	uint64_t age_ms = loop_now(table.endpoint->loop) - connection->accepted_at;
	struct tcp_info info;

	if (connection->is_stranger)
		return age_ms >= (uint64_t)SIP_T1_PER_TRANSACTION * settings->t1_ms;
	return getsockopt(connection->fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){ sizeof(info) }) == 0 &&
	       MIN(info.tcpi_last_data_recv, info.tcpi_last_data_sent) >= settings->idle_timeout_ms;
}

static void sweep(struct timer *timer)
{
	size_t kept = 0;

	for (const struct connection *connection = table.all; connection < table.all + table.count; connection++) {
		if (!is_open(connection))
			continue;
		if (has_timed_out(connection))
			end(connection, &sip_connections_timed_out,
			    connection->is_stranger ? "it is no configured peer" : "it is idle");
		else
			table.all[kept++] = *connection;
	}
	table.count = kept;
	if (kept)
		timer_start(timer, SWEEP_MS);
}

static bool is_host_of_a_peer(const struct address *address)
{
	const struct sip_peer *peer;

	TAILQ_FOREACH(peer, &table.endpoint->peers, link)
		if (address_same_host(&peer->settings->address, address) ||
		    address_same_host(&peer->settings->outbound_proxy, address))
			return true;
	return false;
}

/* Strangers share one allowance, and each peer's host has its own. */
static bool competes(const struct connection *one, const struct connection *other)
{
	return one->is_stranger == other->is_stranger &&
	       (one->is_stranger || address_same_host(&one->remote, &other->remote));
}

/* Among strangers the oldest gives way, so that squatters cannot keep out the BYE of a redirected call. */
static bool make_room(const struct connection *fresh)
{
	struct connection *oldest = NULL, *closed = NULL, *past = table.all + table.count;
	size_t rivals = 0;

	for (const struct connection *other = table.all; other < past; other++)
		rivals += competes(fresh, other);
	if (rivals < (fresh->is_stranger ? STRANGER_CONNECTIONS_MAX : HOST_CONNECTIONS_MAX))
		return table.count < CONNECTIONS_MAX;
	for (struct connection *other = table.all; other < past && !closed; other++) {
		if (!competes(fresh, other))
			continue;
		oldest = oldest ? oldest : other;
		closed = is_open(other) ? NULL : other;
	}
	if (!closed && !fresh->is_stranger)
		return false;
	if (!closed)
		end(oldest, &sip_connections_refused, "too many strangers are connected");
	forget(closed ? closed : oldest);
	return true;
}

static void admit(int fd)
{
	struct connection fresh = { .fd = fd, .cookie = cookie_of(fd), .accepted_at = loop_now(table.endpoint->loop) };

	if (getpeername(fd, &fresh.remote.any, &(socklen_t){ sizeof(fresh.remote) }) < 0)
		return;
	fresh.is_stranger = !is_host_of_a_peer(&fresh.remote);
	if (!make_room(&fresh)) {
		end(&fresh, &sip_connections_refused, "there are too many");
		return;
	}
	table.all[table.count++] = fresh;
	if (!table.sweeper.running)
		timer_start(&table.sweeper, SWEEP_MS);
}

/* Only sofia-sip calls this. Our own code and libmicrohttpd use accept4(). */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's names are reserved
int accept(int listener, __SOCKADDR_ARG remote, socklen_t *restrict length)
{
	int fd = accept4(listener, remote, length, SOCK_CLOEXEC);

	if (fd >= 0 && table.endpoint)
		admit(fd);
	return fd;
}

void sip_connections_start(struct sip_endpoint *endpoint)
{
	table.endpoint = endpoint;
	timer_init(&table.sweeper, endpoint->loop, sweep);
}

void sip_connections_stop(void)
{
	timer_stop(&table.sweeper);
	table.endpoint = NULL;
	table.count = 0;
}
