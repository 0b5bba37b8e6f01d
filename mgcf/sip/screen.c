/*
 * While calls are being refused, this refuses those that come over UDP before sofia-sip has parsed them, and keeps no
 * transaction. A refusal through sofia-sip costs about a fifth of a whole call: at three times the capacity, that
 * would leave little for the calls that are taken. Whatever is not plain passes on, and is refused the usual way.
 *
 * At all times it reads each datagram with one system call, where sofia-sip makes two, and tells the owner how long
 * datagrams have waited in the socket.
 *
 * sofia-sip has no hook ahead of its parser, so we supply the two functions with which it reads a socket, as
 * wiretap.c does for its dump. With a build of the library that binds its own symbols, refusals merely cost more.
 */
#include "common/base/backlog.h"
#include "common/base/counter.h"
#include "common/base/hash.h"
#include "common/net/tap.h"
#include "mgcf/sip/procedures.h"
#include "mgcf/sip/screen_text.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/sockios.h>
#include <sofia-sip/su_uniqueid.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#define DATAGRAM_MAX 65536
#define DATAGRAMS_PER_TURN 64
#define REFUSALS_PER_SEND 32
#define REFUSAL_MAX 1400
#define VERDICTS 65536

/* With less, no wait is worth a system call. */
#define MEASURED_BACKLOG_MS 20

/* After the latest refusal; long enough for its ACK, and for three repeats of its INVITE. */
#define ACTIVE_MS 4000

COUNTER(sip_requests_screened, "SIP requests refused with 503 before they were parsed");

/* What became of an INVITE, until another takes its place, so that a repeat gets the same and no second record. */
struct verdict {
	uint32_t check;
	uint32_t retry_after; /* 0 if it was passed on */
};

static struct screen {
	struct sip_endpoint *endpoint;
	uint64_t active_until;
	uint64_t measured_at, wait_ms;
	int sockets[SIP_LISTENERS_MAX]; /* each listener's for UDP, or 0 until it is known */
	char tag[sizeof("busy-ffffffffffffffff")];

	/* The datagram that sofia-sip is about to read from `held_for`. */
	int held_for;
	size_t length;
	struct address source;
	uint8_t datagram[DATAGRAM_MAX];

	struct batch batch;
	int refusals_from;
	unsigned refusal_count;
	struct {
		struct address peer;
		struct iovec content;
		uint8_t bytes[REFUSAL_MAX];
	} refusals[REFUSALS_PER_SEND];

	struct verdict verdicts[VERDICTS];
} * screen;

/* What cannot be sent is as good as lost on the way: its request will be repeated. */
static void send_refusals(struct batch *batch)
{
	struct mmsghdr messages[REFUSALS_PER_SEND];

	(void)batch;
	for (unsigned i = 0; i < screen->refusal_count; i++)
		messages[i].msg_hdr = (struct msghdr){ .msg_name = &screen->refusals[i].peer,
						       .msg_namelen = address_length(&screen->refusals[i].peer),
						       .msg_iov = &screen->refusals[i].content,
						       .msg_iovlen = 1 };
	for (unsigned done = 0; done < screen->refusal_count;) {
		int sent = sendmmsg(screen->refusals_from, messages + done, screen->refusal_count - done, 0);

		done += sent > 0 ? (unsigned)sent : 1;
	}
	screen->refusal_count = 0;
}

static void feed_taps(const struct sip_listener *listener, const struct address *peer, struct slice bytes, bool is_sent)
{
	if (tap_is_wanted())
		tap_feed(&(struct tap_message){ TAP_SIP, IPPROTO_UDP, is_sent, listener->address, *peer,
						.bytes = bytes });
}

static struct slice datagram(void)
{
	return slice_of(screen->datagram, screen->length);
}

/* Writes the refusal into the next free place, from where commit_refusal() sends it. */
static bool prepare_refusal(int fd, const struct sip_glimpse *request, unsigned retry_after)
{
	typeof(*screen->refusals) *refusal;
	struct writer writer;

	if (fd != screen->refusals_from)
		send_refusals(&screen->batch);
	screen->refusals_from = fd;
	refusal = &screen->refusals[screen->refusal_count];
	writer = writer_of(refusal->bytes, sizeof(refusal->bytes));
	refusal->peer = screen->source;
	if (!sip_glimpse_refuse(request, &refusal->peer, screen->tag, retry_after, &writer))
		return false;
	refusal->content = (struct iovec){ writer.data, writer.length };
	return true;
}

static void commit_refusal(const struct sip_listener *listener)
{
	const typeof(*screen->refusals) *refusal = &screen->refusals[screen->refusal_count++];

	counter_increment(&sip_requests_screened);
	feed_taps(listener, &screen->source, datagram(), false);
	feed_taps(listener, &refusal->peer, slice_of(refusal->bytes, refusal->content.iov_len), true);
	if (screen->refusal_count == REFUSALS_PER_SEND || !batch_hold(&screen->batch))
		send_refusals(&screen->batch);
}

static void report(const struct sip_setup *setup, const char *call_id)
{
	const struct sip_endpoint_options *options = &screen->endpoint->options;
	msg_t *message = NULL;

	if (options->admission->wants_parties(options->owner))
		message = msg_make(sip_default_mclass(), 0, screen->datagram, (ssize_t)screen->length);
	sip_admission_report(setup, call_id, message ? sip_object(message) : NULL);
	msg_destroy(message);
}

/* The seconds for Retry-After, or 0 to pass the INVITE on. */
static unsigned judge_invite(const struct sip_path *source, const struct sip_glimpse *invite)
{
	char call_id[SIP_CALL_ID_MAX + 1], text[SIP_URI_MAX];
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct sip_setup setup = { .peer = source->peer };
	unsigned retry_after = 0;
	url_t uri;

	/* The INVITE of a call that we have may be a repeat from before the refusals began. */
	if (slice_copy(invite->call_id, call_id, sizeof(call_id)) == 0 &&
	    !nta_leg_by_call_id(screen->endpoint->agent, call_id) && slice_copy(invite->uri, text, sizeof(text)) == 0 &&
	    url_d(&uri, text) == 0 && sip_called_read(&setup, home, &uri, source->settings, NULL) == 0)
		retry_after = sip_admission_refusal(&setup);
	if (retry_after)
		report(&setup, call_id);
	su_home_deinit(home);
	return retry_after;
}

static bool refuses_invite(int fd, const struct sip_path *source, const struct sip_glimpse *invite)
{
	uint64_t hash = slice_hash(invite->call_id) ^ slice_hash(invite->vias[0]) << 1;
	struct verdict *verdict = &screen->verdicts[hash % VERDICTS];
	uint32_t check = (uint32_t)(hash >> 32);

	/* Whether a refusal can be written at all must be known before the owner counts one. */
	if (!prepare_refusal(fd, invite, UINT16_MAX))
		return false;
	if (verdict->check != check)
		*verdict = (struct verdict){ check, judge_invite(source, invite) };
	return verdict->retry_after && prepare_refusal(fd, invite, verdict->retry_after);
}

static bool is_method(const struct sip_glimpse *request, const char *name)
{
	return slice_equal(request->method, slice_of_string(name));
}

/* The last defence of the table of transactions, against a peer that floods its own dialogs. */
static bool refuses_in_dialog(int fd, const struct sip_glimpse *request)
{
	return screen->endpoint->transaction_count / 2 >= screen->endpoint->settings->max_transactions &&
	       !is_method(request, "BYE") && !is_method(request, "CANCEL") && prepare_refusal(fd, request, 1);
}

/* Whether the datagram has been dealt with. */
static bool absorbs(int fd, const struct sip_listener *listener)
{
	struct sip_path source = { .listener = listener, .address = screen->source, .transport = SIP_OVER_UDP };
	struct sip_glimpse request;
	bool refused;

	if (screen->length > SIP_MESSAGE_MAX || !sip_glimpse_read(&request, datagram()))
		return false;
	if (is_method(&request, "ACK")) {
		if (!slice_contains(request.to_parameters, screen->tag))
			return false;
		feed_taps(listener, &screen->source, datagram(), false);
		return true;
	}
	if (request.to_parameters.length)
		refused = refuses_in_dialog(fd, &request);
	else
		refused = is_method(&request, "INVITE") && sip_peer_find(screen->endpoint, &source, NULL) &&
			  refuses_invite(fd, &source, &request);
	if (refused)
		commit_refusal(listener);
	return refused;
}

static bool is_udp_at(int fd, const struct address *address)
{
	struct address local;
	socklen_t size = sizeof(int), length = sizeof(local);
	int type;

	return getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_DGRAM &&
	       getsockname(fd, &local.any, &length) == 0 && address_equal(&local, address);
}

/* NULL if the descriptor is not one of our UDP sockets, which last as long as the endpoint. */
static const struct sip_listener *listener_of(int fd)
{
	const struct sip_endpoint *endpoint = screen->endpoint;

	for (size_t i = 0; i < endpoint->listener_count; i++)
		if (screen->sockets[i] == fd)
			return &endpoint->listeners[i];
	for (size_t i = 0; i < endpoint->listener_count; i++) {
		if (!screen->sockets[i] && !endpoint->listeners[i].is_tls &&
		    is_udp_at(fd, &endpoint->listeners[i].address)) {
			screen->sockets[i] = fd;
			return &endpoint->listeners[i];
		}
	}
	return NULL;
}

/* Reads until there is a datagram for sofia-sip. The length is 0 if there is none. */
static void sift(int fd, const struct sip_listener *listener)
{
	bool is_active = loop_now(screen->endpoint->loop) < screen->active_until;

	screen->held_for = fd;
	for (int i = 0; i < DATAGRAMS_PER_TURN; i++) {
		socklen_t size = sizeof(screen->source);
		ssize_t length = recvfrom(fd, screen->datagram, DATAGRAM_MAX, MSG_DONTWAIT, &screen->source.any, &size);

		if (length < 0)
			break;
		screen->length = (size_t)length;
		if (length && !(is_active && absorbs(fd, listener)))
			return;
	}
	screen->length = 0;
}

issize_t su_getmsgsize(su_socket_t fd)
{
	const struct sip_listener *listener = NULL;
	int size;

	if (screen) {
		screen->held_for = 0;
		listener = listener_of(fd);
	}
	if (!listener)
		return ioctl(fd, FIONREAD, &size) < 0 ? -1 : size;
	sift(fd, listener);
	/* Told 0, sofia-sip would read from the socket itself, and discard the next datagram. */
	return (issize_t)MAX(screen->length, 1);
}

static issize_t hand_over(const struct msghdr *message, socklen_t *source_length)
{
	size_t done = 0;

	if (!screen->length) {
		errno = EAGAIN;
		return -1;
	}
	for (size_t i = 0; i < message->msg_iovlen; i++) {
		size_t length = MIN(screen->length - done, message->msg_iov[i].iov_len);

		memcpy(message->msg_iov[i].iov_base, screen->datagram + done, length);
		done += length;
	}
	if (message->msg_name && source_length) {
		*source_length = MIN(*source_length, address_length(&screen->source));
		memcpy(message->msg_name, &screen->source, *source_length);
	}
	return (issize_t)done;
}

/* The kernel stamps a socket's datagrams from the first time that it is asked, by the wall clock. */
static uint64_t wait_of_latest(int fd)
{
	struct timeval arrived, now, wait;

	if (ioctl(fd, SIOCGSTAMP, &arrived) < 0)
		return 0;
	gettimeofday(&now, NULL);
	timersub(&now, &arrived, &wait);
	return wait.tv_sec < 0 ? 0 : (uint64_t)wait.tv_sec * 1000 + (uint64_t)wait.tv_usec / 1000;
}

/* One measurement serves for a millisecond. */
static void measure_wait(int fd)
{
	const struct sip_endpoint *endpoint = screen->endpoint;
	uint64_t now = loop_now(endpoint->loop);

	if (now - loop_behind_since(endpoint->loop) < MEASURED_BACKLOG_MS)
		return;
	if (now != screen->measured_at)
		screen->wait_ms = wait_of_latest(fd);
	screen->measured_at = now;
	endpoint->options.admission->waited(endpoint->options.owner, screen->wait_ms);
}

issize_t su_vrecv(su_socket_t fd, su_iovec_t pieces[], isize_t count, int flags, su_sockaddr_t *source,
		  socklen_t *source_length)
{
	struct msghdr message = { .msg_iov = (struct iovec *)pieces, .msg_iovlen = (size_t)count };
	ssize_t length;

	if (source && source_length) {
		message.msg_name = source;
		message.msg_namelen = *source_length;
	}
	if (screen && screen->held_for == fd) {
		screen->held_for = 0;
		measure_wait(fd);
		return hand_over(&message, source_length);
	}
	length = recvmsg(fd, &message, flags);
	if (source && source_length)
		*source_length = message.msg_namelen;
	return (issize_t)length;
}

int sip_screen_start(struct sip_endpoint *endpoint)
{
	screen = calloc(1, sizeof(*screen));
	if (!screen)
		return -ENOMEM;
	screen->endpoint = endpoint;
	snprintf(screen->tag, sizeof(screen->tag), "busy-%" PRIx64, su_random64());
	batch_init(&screen->batch, endpoint->loop, send_refusals);
	return 0;
}

void sip_screen_activate(struct sip_endpoint *endpoint)
{
	screen->active_until = loop_now(endpoint->loop) + ACTIVE_MS;
}

void sip_screen_stop(void)
{
	if (screen)
		batch_cancel(&screen->batch);
	free(screen);
	screen = NULL;
}
