/* Channels over the kernel's SCTP, through lksctp-tools, with multi-homing. */
#include "common/base/cursor.h"
#include "common/net/stream_socket.h"

#include <errno.h>
#include <netinet/sctp.h>
#include <unistd.h>

/* sctp_bindx() and sctp_connectx() take addresses of either family packed end to end. */
struct packed_addresses {
	_Alignas(struct address) uint8_t bytes[ADDRESS_LIST_MAX * sizeof(struct address)];
};

bool channel_kernel_has_sctp(void)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, IPPROTO_SCTP);

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

static struct sockaddr *pack(const struct address_list *list, struct packed_addresses *packed)
{
	struct writer writer = writer_of(packed->bytes, sizeof(packed->bytes));

	for (size_t i = 0; i < list->count; i++)
		writer_slice(&writer, slice_of(&list->items[i], address_length(&list->items[i])));
	return (struct sockaddr *)packed->bytes;
}

static bool has_ipv6(const struct address_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i].any.sa_family == AF_INET6)
			return true;
	return false;
}

#define SET_OPTION(fd, name, type, ...) setsockopt(fd, IPPROTO_SCTP, name, &(type){ __VA_ARGS__ }, sizeof(type))

static void tune(int fd, const struct channel_options *options)
{
	bool multi_homed = options->local.count > 1 || options->remote.count > 1;

	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	SET_OPTION(fd, SCTP_NODELAY, int, 1);
	SET_OPTION(fd, SCTP_EVENTS, struct sctp_event_subscribe, .sctp_data_io_event = 1, .sctp_association_event = 1);
	SET_OPTION(fd, SCTP_INITMSG, struct sctp_initmsg, .sinit_num_ostreams = (uint16_t)MAX(options->streams, 1),
		   .sinit_max_instreams = SCTP_INBOUND_STREAMS, .sinit_max_init_timeo = SCTP_RTO_MAX_MS);
	SET_OPTION(fd, SCTP_RTOINFO, struct sctp_rtoinfo, .srto_initial = SCTP_RTO_INITIAL_MS,
		   .srto_min = SCTP_RTO_MIN_MS, .srto_max = SCTP_RTO_MAX_MS);
	SET_OPTION(fd, SCTP_DELAYED_SACK, struct sctp_sack_info, .sack_delay = SCTP_SACK_DELAY_MS);
	SET_OPTION(fd, SCTP_ASSOCINFO, struct sctp_assocparams, .sasoc_asocmaxrxt = SCTP_RETRANSMISSIONS);
	SET_OPTION(fd, SCTP_PEER_ADDR_PARAMS, struct sctp_paddrparams, .spp_flags = SPP_HB_ENABLE,
		   .spp_hbinterval = SCTP_HEARTBEAT_MS,
		   .spp_pathmaxrxt = multi_homed ? SCTP_PATH_RETRANSMISSIONS : SCTP_RETRANSMISSIONS);
}

static int open_socket(const struct channel_options *options, struct fault *fault)
{
	int family = has_ipv6(&options->local) || has_ipv6(&options->remote) ? AF_INET6 : AF_INET;
	int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP), error;
	struct packed_addresses local;

	if (fd < 0)
		return fault_set_errno(fault, errno, "cannot open an SCTP socket");
	tune(fd, options);
	if (!options->local.count ||
	    sctp_bindx(fd, pack(&options->local, &local), (int)options->local.count, SCTP_BINDX_ADD_ADDR) == 0)
		return fd;
	error = errno;
	close(fd);
	return fault_set_errno(fault, error, "cannot bind %s%s", address_text(&options->local.items[0]).text,
			       options->local.count > 1 ? " and the addresses beside it, which must share its port"
							: "");
}

static int kernel_connect(struct channel *channel, struct fault *fault)
{
	const struct address_list *list = &channel->options.remote;
	int fd = open_socket(&channel->options, fault);
	struct packed_addresses remote;

	if (fd < 0)
		return fd;
	return stream_socket_await_connection(channel, fd,
					      sctp_connectx(fd, pack(list, &remote), (int)list->count, NULL));
}

static int kernel_check_connected(struct channel *channel)
{
	int result = stream_socket_check_connected(channel);
	struct sctp_status status = { 0 };
	socklen_t length = sizeof(status);

	if (result < 0)
		return result;
	if (getsockopt(channel->watch.fd, IPPROTO_SCTP, SCTP_STATUS, &status, &length) == 0)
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

static int kernel_receive(struct channel *channel, void *buffer, size_t size, struct channel_piece *piece)
{
	struct sctp_sndrcvinfo info = { 0 };
	int flags = 0;
	int length = sctp_recvmsg(channel->watch.fd, buffer, size, NULL, NULL, &info, &flags);

	if (length <= 0)
		return length ? -errno : -EPIPE;
	if (flags & MSG_NOTIFICATION)
		return read_notification(buffer, (size_t)length);
	*piece = (struct channel_piece){ (size_t)length, info.sinfo_stream, flags & MSG_EOR };
	return 0;
}

static ssize_t kernel_send(struct channel *channel, struct slice message, unsigned stream)
{
	struct sctp_sndrcvinfo info = { .sinfo_stream = (uint16_t)stream,
					.sinfo_ppid = htonl(channel->options.payload_protocol) };
	int taken = sctp_send(channel->watch.fd, message.data, message.length, &info, MSG_NOSIGNAL);

	return taken < 0 ? -errno : taken;
}

static int kernel_listen(struct channel_listener *listener, struct fault *fault)
{
	return stream_socket_listen(listener, open_socket(&listener->options, fault), fault);
}

const struct channel_backend channel_kernel_sctp_backend = {
	.connect = kernel_connect,
	.check_connected = kernel_check_connected,
	.receive = kernel_receive,
	.send = kernel_send,
	.disconnect = stream_socket_disconnect,
	.listen = kernel_listen,
	.unlisten = stream_socket_unlisten,
};
