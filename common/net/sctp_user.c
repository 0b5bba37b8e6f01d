/*
 * Channels over usrsctp, in its AF_CONN mode: the library knows a peer only as a pointer, here to a `struct path`.
 * Packets and timers merely wake channels; all reading, accepting and closing happens afterwards, from the loop.
 */
#include "common/net/channel_backend.h"
#include "common/net/sctp_tunnel.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>
#include <usrsctp.h>

#define PATHS_MAX 1024
#define TICK_MS 20
#define BUFFER_SIZE (1 << 20)
#define FIRST_EPHEMERAL_PORT 49152

/*
 * The way between one of our SCTP ports and one remote address. Paths are reused but never freed, because the
 * library keeps their pointers for a while after an association has ended.
 */
struct path {
	struct sctp_tunnel *tunnel; /* NULL when the path is free */
	struct socket_route route;
	uint16_t local_port;
	/* Each path has a listening socket of its own, so that one port can serve on several local addresses. */
	struct channel_listener *listener;
	struct socket *listening;
	LIST_HEAD(, user_association) associations;
	uint64_t last_heard;
};

struct user_association {
	struct channel *channel;
	struct path *path;
	struct socket *socket;
	LIST_ENTRY(user_association) entry;
};

/* The library's state is global, and so is ours. */
static struct {
	bool started;
	struct path paths[PATHS_MAX];
	size_t path_count; /* that were ever used */
	unsigned paths_in_use;
	LIST_HEAD(, channel_listener) listeners;
	struct timer tick;
	uint64_t last_tick;
} stack;

#define FOREACH_PATH() for (struct path *path = stack.paths; path < stack.paths + stack.path_count; path++)

static int send_packet(void *address, void *packet, size_t length, uint8_t tos, uint8_t dont_fragment)
{
	struct path *path = address;

	(void)tos, (void)dont_fragment;
	if (path->tunnel)
		sctp_tunnel_send(path->tunnel, &path->route, slice_of(packet, length));
	return 0;
}

static void start_library(void)
{
	if (stack.started)
		return;
	stack.started = true;
	usrsctp_init_nothreads(0, send_packet, NULL);
	usrsctp_sysctl_set_sctp_auto_asconf(0);
	usrsctp_sysctl_set_sctp_asconf_enable(0);
	usrsctp_sysctl_set_sctp_ecn_enable(0);
	usrsctp_sysctl_set_sctp_default_frag_interleave(0);
	usrsctp_sysctl_set_sctp_sendspace(BUFFER_SIZE);
	usrsctp_sysctl_set_sctp_recvspace(BUFFER_SIZE);
	usrsctp_sysctl_set_sctp_rto_initial_default(SCTP_RTO_INITIAL_MS);
	usrsctp_sysctl_set_sctp_rto_min_default(SCTP_RTO_MIN_MS);
	usrsctp_sysctl_set_sctp_rto_max_default(SCTP_RTO_MAX_MS);
	usrsctp_sysctl_set_sctp_init_rto_max_default(SCTP_RTO_MAX_MS);
	usrsctp_sysctl_set_sctp_delayed_sack_time_default(SCTP_SACK_DELAY_MS);
	usrsctp_sysctl_set_sctp_heartbeat_interval_default(SCTP_HEARTBEAT_MS);
	usrsctp_sysctl_set_sctp_assoc_rtx_max_default(SCTP_RETRANSMISSIONS);
	usrsctp_sysctl_set_sctp_path_rtx_max_default(SCTP_RETRANSMISSIONS);
}

static void wake_channels(struct path *path)
{
	struct user_association *association;

	LIST_FOREACH(association, &path->associations, entry)
		channel_wake(association->channel);
}

static void tick(struct timer *timer)
{
	uint64_t now = loop_now(timer->loop);

	usrsctp_handle_timers((uint32_t)(now - stack.last_tick));
	stack.last_tick = now;
	timer_start(timer, TICK_MS);
	FOREACH_PATH()
		wake_channels(path);
}

/* ABORT rather than SHUTDOWN: the tunnel may close next, and the peer should learn of the end all the same. */
static void close_socket(struct socket *socket)
{
	struct linger at_once = { .l_onoff = 1 };

	usrsctp_setsockopt(socket, SOL_SOCKET, SO_LINGER, &at_once, sizeof(at_once));
	usrsctp_close(socket);
}

static void path_free(struct path *path)
{
	if (path->listening)
		close_socket(path->listening);
	sctp_tunnel_close(path->tunnel);
	*path = (struct path){ 0 };
	if (--stack.paths_in_use == 0)
		timer_stop(&stack.tick);
}

/* When all are taken, the one without an association that was heard longest ago gives way. */
static struct path *find_free_path(void)
{
	struct path *oldest = NULL;

	FOREACH_PATH() {
		if (!path->tunnel)
			return path;
		if (LIST_EMPTY(&path->associations) && (!oldest || path->last_heard < oldest->last_heard))
			oldest = path;
	}
	if (stack.path_count < PATHS_MAX) {
		start_library();
		usrsctp_register_address(&stack.paths[stack.path_count]);
		return &stack.paths[stack.path_count++];
	}
	if (oldest)
		path_free(oldest);
	return oldest;
}

static struct path *path_create(struct loop *loop, struct sctp_tunnel *tunnel, const struct address *remote,
				uint16_t local_port)
{
	struct path *path = find_free_path();

	if (!path)
		return NULL;
	*path = (struct path){ .tunnel = tunnel, .route.remote = *remote, .local_port = local_port };
	sctp_tunnel_hold(tunnel);
	if (stack.paths_in_use++ == 0) {
		stack.last_tick = loop_now(loop);
		timer_init(&stack.tick, loop, tick);
		timer_start(&stack.tick, TICK_MS);
	}
	return path;
}

static struct path *path_find(const struct sctp_tunnel *tunnel, const struct address *remote, uint16_t local_port)
{
	FOREACH_PATH()
		if (path->tunnel == tunnel && path->local_port == local_port &&
		    address_equal(&path->route.remote, remote))
			return path;
	return NULL;
}

static struct sockaddr_conn address_on(struct path *path, uint16_t port)
{
	return (struct sockaddr_conn){ .sconn_family = AF_CONN, .sconn_port = htons(port), .sconn_addr = path };
}

#define SET_OPTION(socket, name, type, ...)                                                                            \
	usrsctp_setsockopt(socket, IPPROTO_SCTP, name, &(type){ __VA_ARGS__ }, sizeof(type))

static struct socket *open_socket(struct path *path, const struct channel_options *options)
{
	struct socket *socket = usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
	struct sockaddr_conn local = address_on(path, path->local_port);

	if (!socket)
		return NULL;
	usrsctp_set_non_blocking(socket, 1);
	SET_OPTION(socket, SCTP_NODELAY, int, 1);
	SET_OPTION(socket, SCTP_RECVRCVINFO, int, 1);
	SET_OPTION(socket, SCTP_REUSE_PORT, int, 1);
	SET_OPTION(socket, SCTP_EVENT, struct sctp_event, .se_type = SCTP_ASSOC_CHANGE, .se_on = 1);
	SET_OPTION(socket, SCTP_INITMSG, struct sctp_initmsg, .sinit_num_ostreams = (uint16_t)MAX(options->streams, 1),
		   .sinit_max_instreams = SCTP_INBOUND_STREAMS);
	if (usrsctp_bind(socket, (struct sockaddr *)&local, sizeof(local)) == 0)
		return socket;
	usrsctp_close(socket);
	return NULL;
}

static uint16_t port_of(const struct channel_listener *listener)
{
	return address_port(&listener->options.local.items[0]);
}

static struct channel_listener *listener_at(const struct sctp_tunnel *tunnel, uint16_t port)
{
	struct channel_listener *listener;

	LIST_FOREACH(listener, &stack.listeners, entry)
		if (listener->tunnel == tunnel && port_of(listener) == port)
			return listener;
	return NULL;
}

static struct path *open_listening_path(const struct sctp_packet *packet)
{
	struct channel_listener *listener = listener_at(packet->tunnel, packet->destination_port);
	struct path *path = NULL;

	if (listener)
		path = path_create(listener->loop, packet->tunnel, &packet->route.remote, packet->destination_port);
	if (!path)
		return NULL;
	path->listener = listener;
	path->listening = open_socket(path, &listener->options);
	if (path->listening && usrsctp_listen(path->listening, 1) == 0)
		return path;
	path_free(path);
	return NULL;
}

/* A raw socket sees the packets of every process on the host: those for other ports must not reach the library. */
static void take_packet(const struct sctp_packet *packet)
{
	struct path *path = path_find(packet->tunnel, &packet->route.remote, packet->destination_port);

	if (!path && !(path = open_listening_path(packet)))
		return;
	if (LIST_EMPTY(&path->associations))
		path->route.local = packet->route.local;
	path->last_heard = stack.last_tick;
	usrsctp_conninput(path, packet->bytes.data, packet->bytes.length, 0);
	wake_channels(path);
	if (path->listener)
		timer_start(&path->listener->timer, 0);
}

static struct sctp_tunnel *open_tunnel(struct loop *loop, const struct channel_options *options, struct fault *fault)
{
	struct address local = channel_local_address(options);

	if (options->local_udp_port)
		address_set_port(&local, (uint16_t)options->local_udp_port);
	return sctp_tunnel_open(loop, &local, options->transport == CHANNEL_SCTP_UDP, take_packet, fault);
}

/* Takes over the socket. */
static int associate(struct channel *channel, struct path *path, struct socket *socket)
{
	struct user_association *association = malloc(sizeof(*association));

	if (!association) {
		close_socket(socket);
		return -ENOMEM;
	}
	*association = (struct user_association){ .channel = channel, .path = path, .socket = socket };
	LIST_INSERT_HEAD(&path->associations, association, entry);
	channel->association = association;
	return 0;
}

static void free_if_unused(struct path *path)
{
	if (!path->listener && LIST_EMPTY(&path->associations))
		path_free(path);
}

static struct path *path_towards(struct channel *channel, struct fault *fault)
{
	const struct channel_options *options = &channel->options;
	struct address local = channel_local_address(options), remote = channel->remote;
	struct sctp_tunnel *tunnel = open_tunnel(channel->loop, options, fault);
	uint16_t port = address_port(&local);
	struct path *path;

	if (!tunnel)
		return NULL;
	if (options->transport == CHANNEL_SCTP)
		address_set_port(&remote, 0);
	else if (options->remote_udp_port)
		address_set_port(&remote, (uint16_t)options->remote_udp_port);
	if (!port) {
		(void)!getrandom(&port, sizeof(port), GRND_NONBLOCK);
		port |= FIRST_EPHEMERAL_PORT;
	}
	path = path_find(tunnel, &remote, port);
	if (!path)
		path = path_create(channel->loop, tunnel, &remote, port);
	sctp_tunnel_close(tunnel);
	return path;
}

static int user_connect(struct channel *channel, struct fault *fault)
{
	struct path *path = path_towards(channel, fault);
	struct socket *socket = path ? open_socket(path, &channel->options) : NULL;
	struct sockaddr_conn remote = address_on(path, address_port(&channel->remote));

	if (!path)
		return -EADDRNOTAVAIL;
	if (!socket || associate(channel, path, socket) < 0) {
		free_if_unused(path);
		return fault_set_errno(fault, EADDRINUSE, "cannot bind an SCTP port");
	}
	if (usrsctp_connect(socket, (struct sockaddr *)&remote, sizeof(remote)) < 0 && errno != EINPROGRESS)
		return fault_set_errno(fault, errno, "cannot connect to %s", address_text(&channel->remote).text);
	return 0;
}

static int user_check_connected(struct channel *channel)
{
	struct sctp_status status = { 0 };
	socklen_t length = sizeof(status);

	if (usrsctp_getsockopt(channel->association->socket, IPPROTO_SCTP, SCTP_STATUS, &status, &length) < 0)
		return channel->listener ? 0 : -ECONNREFUSED;
	channel->streams = MAX(status.sstat_outstrms, 1);
	return status.sstat_state == SCTP_COOKIE_WAIT || status.sstat_state == SCTP_COOKIE_ECHOED ? -EAGAIN : 0;
}

/* A peer that restarts has forgotten what ran over the association, so that counts as its loss too. */
static int read_notification(const void *buffer, size_t length)
{
	struct sctp_assoc_change change = { 0 };

	memcpy(&change, buffer, MIN(length, sizeof(change)));
	if (change.sac_type != SCTP_ASSOC_CHANGE || change.sac_state == SCTP_COMM_UP)
		return 0;
	return change.sac_state == SCTP_SHUTDOWN_COMP ? -EPIPE : -ECONNRESET;
}

static int user_receive(struct channel *channel, void *buffer, size_t size, struct channel_piece *piece)
{
	struct sctp_rcvinfo info = { 0 };
	socklen_t info_length = sizeof(info);
	unsigned info_type = 0;
	int flags = 0;
	ssize_t length = usrsctp_recvv(channel->association->socket, buffer, size, NULL, NULL, &info, &info_length,
				       &info_type, &flags);

	if (length <= 0)
		return length ? -errno : -EPIPE;
	if (flags & MSG_NOTIFICATION)
		return read_notification(buffer, (size_t)length);
	*piece = (struct channel_piece){ (size_t)length, info.rcv_sid, flags & MSG_EOR };
	return 0;
}

static ssize_t user_send(struct channel *channel, struct slice message, unsigned stream)
{
	struct sctp_sndinfo info = { .snd_sid = (uint16_t)stream,
				     .snd_ppid = htonl(channel->options.payload_protocol) };
	ssize_t taken = usrsctp_sendv(channel->association->socket, message.data, message.length, NULL, 0, &info,
				      sizeof(info), SCTP_SENDV_SNDINFO, 0);

	return taken < 0 ? -errno : taken;
}

static void user_disconnect(struct channel *channel)
{
	struct user_association *association = channel->association;

	if (!association)
		return;
	close_socket(association->socket);
	LIST_REMOVE(association, entry);
	free_if_unused(association->path);
	free(association);
	channel->association = NULL;
}

/* Returns whether there was a peer to offer. */
static bool accept_on(struct path *path)
{
	struct sockaddr_conn peer = { 0 };
	socklen_t length = sizeof(peer);
	struct socket *socket = usrsctp_accept(path->listening, (struct sockaddr *)&peer, &length);
	struct address remote = path->route.remote;
	struct channel *channel;

	if (!socket)
		return false;
	usrsctp_set_non_blocking(socket, 1);
	address_set_port(&remote, ntohs(peer.sconn_port));
	channel = channel_create_incoming(path->listener, &remote);
	if (!channel)
		close_socket(socket);
	else if (associate(channel, path, socket) < 0)
		channel_close(channel);
	else
		channel_offer(channel);
	return true;
}

static void accept_peers(struct timer *timer)
{
	struct channel_listener *listener = container_of(timer, struct channel_listener, timer);

	channel_listener_hold(listener);
	FOREACH_PATH()
		while (path->listener == listener && accept_on(path))
			;
	channel_listener_release(listener);
}

static int user_listen(struct channel_listener *listener, struct fault *fault)
{
	listener->tunnel = open_tunnel(listener->loop, &listener->options, fault);
	if (!listener->tunnel)
		return -EADDRNOTAVAIL;
	if (listener_at(listener->tunnel, port_of(listener))) {
		sctp_tunnel_close(listener->tunnel);
		return fault_set_errno(fault, EADDRINUSE, "cannot bind %s",
				       address_text(&listener->options.local.items[0]).text);
	}
	timer_init(&listener->timer, listener->loop, accept_peers);
	LIST_INSERT_HEAD(&stack.listeners, listener, entry);
	return 0;
}

static void user_unlisten(struct channel_listener *listener)
{
	FOREACH_PATH() {
		if (path->listener == listener) {
			path->listener = NULL;
			free_if_unused(path);
		}
	}
	timer_stop(&listener->timer);
	LIST_REMOVE(listener, entry);
	sctp_tunnel_close(listener->tunnel);
}

const struct channel_backend channel_user_sctp_backend = {
	.connect = user_connect,
	.check_connected = user_check_connected,
	.receive = user_receive,
	.send = user_send,
	.disconnect = user_disconnect,
	.listen = user_listen,
	.unlisten = user_unlisten,
};
