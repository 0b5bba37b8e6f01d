/* The SIP peer: a user agent over UDP that writes its messages from templates, and repeats them as RFC 3261 §17 says.
 */
#include "common/base/hash.h"
#include "common/net/socket.h"
#include "tests/bench/callgen/callgen.h"
#include "tests/bench/callgen/sip_text.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define T1_MS 500
#define T2_MS 4000
#define MESSAGE_MAX 4096
#define BATCH 32
#define TAG "callgen"
#define OK "200 OK"

enum codec { AMR, PCMA };

struct sip_config {
	struct config_section section;
	struct address local, remote, rtp;
	enum codec codec;
};

struct sip {
	struct callgen *callgen;
	const struct sip_config *config;
	struct address_text local, remote;
	struct watch socket;
	int rtp_socket; /* never read: it only spares the gateway an ICMP error for each packet */
	struct idmap legs;
	uint64_t instance, sequence;
	char buffers[BATCH][MESSAGE_MAX];
};

/* The message that a leg repeats until it is answered. */
enum pending { NOTHING, INVITE, CANCEL, BYE, ANSWER, REFUSAL };

struct sip_leg {
	struct leg leg;
	struct idmap_node node; /* by a hash of the Call-ID */
	struct sip *sip;
	struct address peer;
	struct timer repeat;
	unsigned repeat_ms;
	enum pending pending;
	uint64_t branch;
	bool proceeding;
	unsigned speech_type, events_type;
	char speech_parameters[80];
	char *target, *dialog; /* the URI of our requests; their Route, From, To and Call-ID */
	char *echo;	       /* of a called leg, for its responses to the INVITE */
};

static const char *const codec_names[] = { "AMR", "PCMA", NULL };

static const struct config_key keys[] = {
	{ "local", address_parse_config, offsetof(struct sip_config, local), "Our address.", .required = true },
	{ "remote", address_parse_config, offsetof(struct sip_config, remote), "Where calls go.", .required = true },
	{ "rtp", address_parse_config, offsetof(struct sip_config, rtp), "Where the RTP of all calls is discarded.",
	  .required = true },
	{ "codec", config_parse_choice, offsetof(struct sip_config, codec), "What we offer and choose.",
	  .fallback = "AMR", .choices = codec_names },
	{ 0 },
};

const struct config_section_type sip_section = {
	.name = "sip",
	.help = "The SIP peer.",
	.size = sizeof(struct sip_config),
	.keys = keys,
};

static void send_to(const struct sip *sip, const struct writer *writer, const struct address *peer)
{
	if (!writer->failed)
		sendto(sip->socket.fd, writer->data, writer->length, 0, &peer->any, address_length(peer));
}

static void replace(char **text, const struct writer *writer)
{
	free(*text);
	*text = strndup((const char *)writer->data, writer->length);
	if (!*text)
		abort();
}

/* Ends the headers, and adds the leg's SDP if there is a leg. */
static void write_body(struct writer *writer, const struct sip *sip, const struct sip_leg *leg)
{
	const struct address *rtp = &sip->config->rtp;
	const char *family = rtp->any.sa_family == AF_INET ? "IP4" : "IP6";
	char text[MESSAGE_MAX / 4];
	struct writer body = writer_of(text, sizeof(text));

	if (leg) {
		struct address_text host = address_host_text(rtp);

		writer_printf(&body,
			      "v=0\r\no=- 1 1 IN %s %s\r\ns=-\r\nc=IN %s %s\r\nt=0 0\r\nm=audio %u RTP/AVP %u %u\r\n"
			      "a=rtpmap:%u %s/8000\r\na=rtpmap:%u telephone-event/8000\r\n",
			      family, host.text, family, host.text, address_port(rtp), leg->speech_type,
			      leg->events_type, leg->speech_type, codec_names[sip->config->codec], leg->events_type);
		if (leg->speech_parameters[0])
			writer_printf(&body, "a=fmtp:%u %s\r\n", leg->speech_type, leg->speech_parameters);
		writer_printf(writer, "Contact: <sip:%s>\r\nContent-Type: application/sdp\r\n", sip->local.text);
	}
	writer_printf(writer, "Content-Length: %zu\r\n\r\n", body.length);
	writer_slice(writer, writer_written(&body));
}

static void send_request(struct sip_leg *leg, const char *method, unsigned number, const char *branch_end)
{
	const struct sip *sip = leg->sip;
	bool offer = strcmp(method, "INVITE") == 0;
	char text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	writer_printf(&writer,
		      "%s %s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%" PRIx64 "-%" PRIx64 "%s\r\n"
		      "Max-Forwards: 70\r\n%sCSeq: %u %s\r\n",
		      method, leg->target, sip->local.text, sip->instance, leg->branch, branch_end, leg->dialog, number,
		      method);
	write_body(&writer, sip, offer ? leg : NULL);
	send_to(sip, &writer, &leg->peer);
}

static void respond_to_invite(struct sip_leg *leg, const char *status, bool answer)
{
	char text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	writer_printf(&writer, "SIP/2.0 %s\r\n%s", status, leg->echo);
	write_body(&writer, leg->sip, answer ? leg : NULL);
	send_to(leg->sip, &writer, &leg->peer);
}

static void respond(const struct sip *sip, const struct sip_text *request, const struct address *source,
		    const char *status, const struct sip_leg *answering)
{
	char text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	writer_printf(&writer, "SIP/2.0 %s\r\n", status);
	sip_text_write_echo(&writer, request, TAG);
	write_body(&writer, sip, answering);
	send_to(sip, &writer, source);
}

static void send_pending(struct timer *timer)
{
	struct sip_leg *leg = container_of(timer, struct sip_leg, repeat);

	switch (leg->pending) {
	case NOTHING:
		return;
	case INVITE:
		send_request(leg, "INVITE", 1, "");
		break;
	case CANCEL:
		send_request(leg, "CANCEL", 1, "");
		break;
	case BYE:
		send_request(leg, "BYE", 2, "b");
		break;
	case ANSWER:
		respond_to_invite(leg, OK, true);
		break;
	case REFUSAL:
		respond_to_invite(leg, leg->proceeding ? "487 Request Terminated" : "486 Busy Here", false);
		break;
	}
	timer_start(timer, leg->repeat_ms);
	leg->repeat_ms = MIN(leg->repeat_ms * 2, T2_MS);
}

static void set_pending(struct sip_leg *leg, enum pending pending)
{
	timer_stop(&leg->repeat);
	leg->pending = pending;
	leg->repeat_ms = T1_MS;
	send_pending(&leg->repeat);
}

static struct sip_leg *sip_leg_of(struct leg *leg)
{
	return container_of(leg, struct sip_leg, leg);
}

static void ring(struct leg *leg)
{
	sip_leg_of(leg)->proceeding = true;
	respond_to_invite(sip_leg_of(leg), "180 Ringing", false);
}

static void answer(struct leg *leg)
{
	set_pending(sip_leg_of(leg), ANSWER);
}

/* CANCEL waits for a provisional response, and the callee's BYE for the ACK. */
static void release(struct leg *base)
{
	struct sip_leg *leg = sip_leg_of(base);

	if (base->answered && leg->pending != ANSWER)
		set_pending(leg, BYE);
	else if (!base->answered && !base->calling)
		set_pending(leg, REFUSAL);
	else if (!base->answered && leg->proceeding)
		set_pending(leg, CANCEL);
}

static void destroy(struct leg *base)
{
	struct sip_leg *leg = sip_leg_of(base);

	timer_stop(&leg->repeat);
	idmap_remove(&leg->sip->legs, &leg->node);
	free(leg->target);
	free(leg->dialog);
	free(leg->echo);
	free(leg);
}

static struct sip_leg *create_leg(struct sip *sip, struct slice call_id, const struct address *peer)
{
	static const struct leg_protocol protocol = { ring, answer, release, destroy };
	struct sip_leg *leg = calloc(1, sizeof(*leg));

	if (!leg)
		abort();
	leg_init(&leg->leg, sip->callgen, &protocol);
	timer_init(&leg->repeat, sip->callgen->loop, send_pending);
	idmap_insert(&sip->legs, &leg->node, slice_hash(call_id));
	leg->sip = sip;
	leg->peer = *peer;
	leg->branch = ++sip->sequence;
	leg->speech_type = sip->config->codec == PCMA ? 8 : 96;
	leg->events_type = 101;
	return leg;
}

struct leg *sip_call(struct callgen *callgen, const char *calling, const char *called)
{
	struct sip *sip = callgen->sip;
	char call_id[48], text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));
	struct sip_leg *leg;

	snprintf(call_id, sizeof(call_id), "%s-%" PRIx64, calling, sip->instance);
	leg = create_leg(sip, slice_of_string(call_id), &sip->config->remote);
	writer_printf(&writer, "sip:%s@%s;user=phone", called, sip->remote.text);
	replace(&leg->target, &writer);
	writer = writer_of(text, sizeof(text));
	writer_printf(&writer,
		      "From: <sip:+44%s@%s;user=phone>;tag=" TAG "\r\nTo: <%s>\r\nCall-ID: %s\r\n"
		      "P-Asserted-Identity: <tel:+44%s>\r\n",
		      calling, sip->local.text, leg->target, call_id, calling);
	replace(&leg->dialog, &writer);
	set_pending(leg, INVITE);
	return &leg->leg;
}

/* From the INVITE of a called leg, or the 200 of a calling one. With a route, its first hop is the message's source. */
static void learn_dialog(struct sip_leg *leg, const struct sip_text *message)
{
	const struct sip_text_list *routes = &message->routes;
	struct slice target = sip_text_uri(message->contact);
	char text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));
	struct address contact;

	writer_slice(&writer, target);
	replace(&leg->target, &writer);
	writer = writer_of(text, sizeof(text));
	for (size_t i = 0; i < routes->count; i++)
		writer_printf(&writer, "Route: %.*s\r\n",
			      SLICE_ARGS(routes->items[message->status ? routes->count - 1 - i : i]));
	if (message->status)
		writer_printf(&writer, "From: %.*s\r\nTo: %.*s\r\n", SLICE_ARGS(message->from),
			      SLICE_ARGS(message->to));
	else
		writer_printf(&writer, "From: %.*s;tag=" TAG "\r\nTo: %.*s\r\n", SLICE_ARGS(message->to),
			      SLICE_ARGS(message->from));
	writer_printf(&writer, "Call-ID: %.*s\r\n", SLICE_ARGS(message->call_id));
	replace(&leg->dialog, &writer);
	if (message->status && !routes->count && address_parse(&contact, sip_text_host_port(target)) == 0)
		leg->peer = contact;
}

/* Takes the offer's first payload type for our codec, with its parameters, and the one for events at 8 kHz. */
static void read_offer(struct sip_leg *leg, struct slice body)
{
	bool found = false;

	while (body.length) {
		struct slice line = slice_trim(slice_split(&body, '\n'));
		struct slice attribute = slice_split(&line, ':');
		uint64_t type;

		if (slice_to_unsigned(slice_split(&line, ' '), 127, &type) < 0)
			continue;
		if (slice_is(attribute, "a=fmtp") && found && type == leg->speech_type) {
			slice_copy(line, leg->speech_parameters, sizeof(leg->speech_parameters));
		} else if (slice_is(line, "telephone-event/8000")) {
			leg->events_type = (unsigned)type;
		} else if (!found && slice_is(slice_split(&line, '/'), codec_names[leg->sip->config->codec])) {
			leg->speech_type = (unsigned)type;
			found = true;
		}
	}
}

static void take_invite(struct sip *sip, const struct sip_text *invite, const struct address *source)
{
	struct sip_leg *leg = create_leg(sip, invite->call_id, source);
	char text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	sip_text_write_echo(&writer, invite, TAG);
	replace(&leg->echo, &writer);
	learn_dialog(leg, invite);
	read_offer(leg, invite->body);
	leg_arrived(&leg->leg, sip_text_user(sip_text_uri(invite->from)));
}

static void take_ack(struct sip_leg *leg)
{
	if (leg->pending == REFUSAL)
		leg_release_confirmed(&leg->leg);
	else if (leg->pending == ANSWER)
		set_pending(leg, leg->leg.releasing ? BYE : NOTHING);
}

static void take_request(struct sip *sip, struct sip_leg *leg, const struct sip_text *request,
			 const struct address *source)
{
	bool invite = slice_is(request->method, "INVITE");

	if (invite && !slice_contains(request->to, ";tag=")) {
		if (!leg)
			take_invite(sip, request, source);
		else if (leg->echo && !leg->leg.answered && !leg->leg.releasing)
			ring(&leg->leg);
	} else if (slice_is(request->method, "ACK")) {
		if (leg)
			take_ack(leg);
	} else if (!leg) {
		respond(sip, request, source, slice_is(request->method, "OPTIONS") ? OK : "481 No Such Call", NULL);
	} else {
		respond(sip, request, source, OK, invite || slice_contains(request->body, "m=audio") ? leg : NULL);
		if (slice_is(request->method, "BYE")) {
			leg_ended(&leg->leg, (struct ending){ 0 });
		} else if (slice_is(request->method, "CANCEL") && leg->echo && !leg->leg.answered) {
			respond_to_invite(leg, "487 Request Terminated", false);
			leg_ended(&leg->leg, (struct ending){ 0 });
		}
	}
}

/* The response alone says enough, so one that is repeated after its leg has gone is acknowledged too. */
static void acknowledge_refusal(const struct sip *sip, const struct sip_text *response, const struct address *source)
{
	char text[MESSAGE_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	writer_printf(&writer,
		      "ACK %.*s SIP/2.0\r\nVia: %.*s\r\nMax-Forwards: 70\r\nFrom: %.*s\r\nTo: %.*s\r\nCall-ID: %.*s\r\n"
		      "CSeq: 1 ACK\r\nContent-Length: 0\r\n\r\n",
		      SLICE_ARGS(sip_text_uri(response->to)), SLICE_ARGS(response->vias.items[0]),
		      SLICE_ARGS(response->from), SLICE_ARGS(response->to), SLICE_ARGS(response->call_id));
	send_to(sip, &writer, source);
}

static void take_answer(struct sip_leg *leg, const struct sip_text *response)
{
	bool first = !leg->leg.answered;

	if (first)
		learn_dialog(leg, response);
	send_request(leg, "ACK", 1, "a");
	if (first) {
		leg_answered(&leg->leg);
		set_pending(leg, leg->leg.releasing ? BYE : NOTHING);
	}
}

/* An answer to an attempt that has been given up would otherwise leave the gateway with a call. */
static void clear_late_answer(struct sip *sip, const struct sip_text *response, const struct address *source)
{
	struct sip_leg leg = { .sip = sip, .peer = *source, .branch = ++sip->sequence };

	learn_dialog(&leg, response);
	send_request(&leg, "ACK", 1, "a");
	send_request(&leg, "BYE", 2, "b");
	free(leg.target);
	free(leg.dialog);
}

static void take_invite_response(struct sip *sip, struct sip_leg *leg, const struct sip_text *response,
				 const struct address *source)
{
	unsigned status = response->status;

	if (leg)
		leg->leg.heard = true;
	if (status >= 300) {
		acknowledge_refusal(sip, response, source);
		if (leg)
			leg_ended(&leg->leg, (struct ending){ status, 0, status == 503 && response->retry_after });
	} else if (status >= 200) {
		if (leg)
			take_answer(leg, response);
		else
			clear_late_answer(sip, response, source);
	} else if (leg) {
		leg->proceeding = true;
		if (leg->pending == INVITE)
			set_pending(leg, leg->leg.releasing ? CANCEL : NOTHING);
		if (status == 180)
			leg_rings(&leg->leg);
	}
}

static void take_message(struct sip *sip, struct slice bytes, const struct address *source)
{
	struct sip_text message;
	struct idmap_node *node;
	struct sip_leg *leg;

	if (!sip_text_read(&message, bytes))
		return;
	node = idmap_find(&sip->legs, slice_hash(message.call_id));
	leg = node ? container_of(node, struct sip_leg, node) : NULL;
	if (!message.status)
		take_request(sip, leg, &message, source);
	else if (slice_is(message.method, "INVITE"))
		take_invite_response(sip, leg, &message, source);
	else if (!leg || message.status < 200)
		return;
	else if (slice_is(message.method, "BYE"))
		(message.status < 300 ? leg_release_confirmed : leg_fail)(&leg->leg);
	else if (leg->pending == CANCEL)
		set_pending(leg, NOTHING);
}

static void receive(struct watch *watch, unsigned events)
{
	struct sip *sip = container_of(watch, struct sip, socket);
	struct address sources[BATCH];
	struct mmsghdr headers[BATCH];
	struct iovec vectors[BATCH];
	int count;

	(void)events;
	for (int i = 0; i < BATCH; i++) {
		vectors[i] = (struct iovec){ sip->buffers[i], MESSAGE_MAX };
		headers[i].msg_hdr = (struct msghdr){ .msg_name = &sources[i],
						      .msg_namelen = sizeof(sources[i]),
						      .msg_iov = &vectors[i],
						      .msg_iovlen = 1 };
	}
	count = recvmmsg(watch->fd, headers, BATCH, 0, NULL);
	for (int i = 0; i < count; i++)
		take_message(sip, slice_of(sip->buffers[i], headers[i].msg_len), &sources[i]);
}

int sip_start(struct callgen *callgen, const struct config *config, struct fault *fault)
{
	struct sip *sip = callgen->sip = calloc(1, sizeof(*sip));
	int fd;

	if (!sip)
		return fault_set_errno(fault, ENOMEM, "cannot start SIP");
	sip->callgen = callgen;
	sip->config = container_of(config_first(config, &sip_section), struct sip_config, section);
	sip->local = address_text(&sip->config->local);
	sip->remote = address_text(&sip->config->remote);
	sip->instance = now_us();
	sip->rtp_socket = socket_open_udp(&sip->config->rtp, fault);
	fd = sip->rtp_socket < 0 ? sip->rtp_socket : socket_open_udp(&sip->config->local, fault);
	if (fd < 0)
		return fd;
	socket_enlarge_buffer(fd);
	return watch_start(&sip->socket, callgen->loop, fd, WATCH_READ, receive);
}

void sip_destroy(struct sip *sip)
{
	if (!sip)
		return;
	watch_close(&sip->socket);
	if (sip->rtp_socket >= 0)
		close(sip->rtp_socket);
	idmap_free(&sip->legs);
	free(sip);
}
