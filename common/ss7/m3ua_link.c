/* The ASP state machine (RFC 4666 §4.3), as the ASP runs it and as its server follows it. */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/ss7/m3ua_private.h"

#define DIAGNOSTIC_OCTETS 40 /* §3.8.1 */
#define ACKS_TO_COME_UP 5    /* a peer that connects has this many times T(ack) to send ASP Up */

ALARM(link_down, ALARM_MAJOR, "the M3UA link is not up");
COUNTER(m3ua_errors_sent, "M3UA messages that were answered with ERR");
COUNTER(m3ua_errors_received, "M3UA ERR messages from peers");

enum link_event_type {
	ON_CONNECT,
	ON_TIMEOUT,
	ON_NEEDED,
	ON_ERR,
	ON_NTFY,
	ON_DATA,
	ON_SSNM,
	ON_BEAT,
	ON_BEAT_ACK,
	ON_ASPUP,
	ON_ASPDN,
	ON_ASPAC,
	ON_ASPIA,
	ON_ASPUP_ACK,
	ON_ASPDN_ACK,
	ON_ASPAC_ACK,
	ON_ASPIA_ACK,
};

static const char *const event_names[] = {
	"connection",
	"timeout",
	"need",
	"ERR",
	"NTFY",
	"DATA",
	"SSNM",
	"BEAT",
	"BEAT Ack",
	"ASP Up",
	"ASP Down",
	"ASP Active",
	"ASP Inactive",
	"ASP Up Ack",
	"ASP Down Ack",
	"ASP Active Ack",
	"ASP Inactive Ack",
};

static const struct {
	enum m3ua_kind kind;
	enum link_event_type event;
} message_events[] = {
	{ M3UA_DATA, ON_DATA },		  { M3UA_ERR, ON_ERR },
	{ M3UA_NTFY, ON_NTFY },		  { M3UA_BEAT, ON_BEAT },
	{ M3UA_BEAT_ACK, ON_BEAT_ACK },	  { M3UA_ASPUP, ON_ASPUP },
	{ M3UA_ASPDN, ON_ASPDN },	  { M3UA_ASPAC, ON_ASPAC },
	{ M3UA_ASPIA, ON_ASPIA },	  { M3UA_ASPUP_ACK, ON_ASPUP_ACK },
	{ M3UA_ASPDN_ACK, ON_ASPDN_ACK }, { M3UA_ASPAC_ACK, ON_ASPAC_ACK },
	{ M3UA_ASPIA_ACK, ON_ASPIA_ACK },
};

struct link_event {
	struct fsm_event event;
	struct m3ua_message message;
	struct slice bytes;
};

static struct m3ua_link *link_of(const struct fsm *fsm)
{
	return container_of(fsm, struct m3ua_link, fsm);
}

static const struct m3ua_message *message_of(const struct fsm_event *event)
{
	return &container_of(event, struct link_event, event)->message;
}

static void refuse(struct m3ua_link *link, const struct fsm_event *event, enum m3ua_error error)
{
	const struct link_event *received = container_of(event, struct link_event, event);
	const char *name = m3ua_kind_name(received->message.kind);
	struct m3ua_message reply = {
		.kind = M3UA_ERR,
		.error = M3UA_VALUE(error),
		.diagnostic = slice_of(received->bytes.data, MIN(received->bytes.length, DIAGNOSTIC_OCTETS)),
	};

	log_limited(link->subject, "refused %s: %s", name ? name : "a message", m3ua_error_name(error));
	if (received->message.kind == M3UA_ERR)
		return;
	if (error == M3UA_INVALID_ROUTING_CONTEXT || error == M3UA_UNEXPECTED_MESSAGE)
		reply.routing_contexts = received->message.routing_contexts;
	if (error == M3UA_INVALID_NETWORK_APPEARANCE)
		reply.network_appearance = received->message.network_appearance;
	counter_increment(&m3ua_errors_sent);
	m3ua_link_send(link, &reply);
}

/* A link that stands by is in order. */
void m3ua_link_set_alarm(const struct m3ua_link *link, bool down)
{
	alarm_set(&link_down, link->subject, down);
}

static void move_to(struct m3ua_link *link, enum link_state state)
{
	bool was_active = link->fsm.state == LINK_ACTIVE;

	fsm_enter(&link->fsm, state);
	m3ua_link_set_alarm(link, state != LINK_ACTIVE && state != LINK_INACTIVE);
	if (state < LINK_INACTIVE) {
		link->announced = 0;
		link->routing_context = link->options.routing_context;
		m3ua_routes_clear(link);
	}
	if (was_active != (state == LINK_ACTIVE))
		log_notice(link->subject, was_active ? "no longer active" : "active");
	m3ua_routes_update(link);
}

static void answer_beat(struct fsm *fsm, const struct fsm_event *event)
{
	m3ua_link_send(link_of(fsm),
		       &(struct m3ua_message){ .kind = M3UA_BEAT_ACK, .heartbeat = message_of(event)->heartbeat });
}

static void note_error(struct fsm *fsm, const struct fsm_event *event)
{
	uint32_t error = message_of(event)->error.value;

	counter_increment(&m3ua_errors_received);
	log_limited(fsm->subject, "the peer reports error %u: %s", error,
		    m3ua_error_name(error) ? m3ua_error_name(error) : "unknown");
}

static void pass_to_routes(struct fsm *fsm, const struct fsm_event *event)
{
	m3ua_routes_receive(link_of(fsm), message_of(event));
}

/* The ASP's side. */

static void send_up(struct fsm *fsm, const struct fsm_event *event)
{
	struct m3ua_link *link = link_of(fsm);

	(void)event;
	m3ua_link_send(link,
		       &(struct m3ua_message){ .kind = M3UA_ASPUP, .asp_identifier = link->options.asp_identifier });
	move_to(link, LINK_SENT_UP);
}

static void send_active(struct fsm *fsm, const struct fsm_event *event)
{
	struct m3ua_link *link = link_of(fsm);
	enum m3ua_traffic_mode mode = link->options.traffic_mode;

	(void)event;
	m3ua_link_send_in_context(
		link, (struct m3ua_message){ .kind = M3UA_ASPAC, .traffic_mode = { mode != M3UA_ANY_MODE, mode } });
	move_to(link, LINK_SENT_ACTIVE);
}

static void become_active(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	move_to(link_of(fsm), LINK_ACTIVE);
}

/* §4.3.4.3: DATA has its own streams and can overtake the acknowledgement. It shows as well that we are active. */
static void take_early_data(struct fsm *fsm, const struct fsm_event *event)
{
	become_active(fsm, event);
	pass_to_routes(fsm, event);
}

static void take_notice_while_active(struct fsm *fsm, const struct fsm_event *event)
{
	if (message_of(event)->status.value == M3UA_ALTERNATE_ASP_ACTIVE)
		move_to(link_of(fsm), LINK_INACTIVE);
}

static void take_notice_while_standing_by(struct fsm *fsm, const struct fsm_event *event)
{
	uint32_t status = message_of(event)->status.value;

	if (status == M3UA_AS_PENDING || status == M3UA_AS_INACTIVE || status == M3UA_INSUFFICIENT_ASPS)
		send_active(fsm, event);
}

/* The server's side. */

static bool serve_together(const struct m3ua_link *a, const struct m3ua_link *b)
{
	return a == b ||
	       (b->options.role == M3UA_SERVER &&
		a->options.routing_context.value == b->options.routing_context.value && m3ua_links_share_a_set(a, b));
}

static void notify(struct m3ua_link *link, enum m3ua_status status)
{
	m3ua_link_send_in_context(link, (struct m3ua_message){ .kind = M3UA_NTFY, .status = M3UA_VALUE(status) });
}

/* §4.3.2. An application server is the server links of a set that have the same routing context. */
static enum m3ua_status server_status(const struct m3ua_link *link)
{
	const struct m3ua_link *other;

	TAILQ_FOREACH(other, &link->m3ua->links, entry) {
		if (other->fsm.state == LINK_ACTIVE && serve_together(link, other))
			return M3UA_AS_ACTIVE;
	}
	return m3ua_link_is_awaited(link) ? M3UA_AS_PENDING : M3UA_AS_INACTIVE;
}

void m3ua_links_announce(struct m3ua *m3ua)
{
	struct m3ua_link *link;

	TAILQ_FOREACH(link, &m3ua->links, entry) {
		enum m3ua_status status;

		if (link->options.role != M3UA_SERVER || link->fsm.state < LINK_INACTIVE)
			continue;
		status = server_status(link);
		if (status != link->announced)
			notify(link, status);
		link->announced = status;
	}
}

static void await_up(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	move_to(link_of(fsm), LINK_DOWN);
}

static void give_up(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	m3ua_link_abort(link_of(fsm), "the peer has sent no ASP Up");
}

static void accept_up(struct fsm *fsm, const struct fsm_event *event)
{
	struct m3ua_link *link = link_of(fsm);
	struct m3ua_optional wanted = link->options.asp_identifier, given = message_of(event)->asp_identifier;

	if (wanted.present && given.present && wanted.value != given.value) {
		refuse(link, event, M3UA_INVALID_ASP_IDENTIFIER);
		return;
	}
	m3ua_link_send(link, &(struct m3ua_message){ .kind = M3UA_ASPUP_ACK });
	if (fsm->state == LINK_ACTIVE)
		refuse(link, event, M3UA_UNEXPECTED_MESSAGE);
	move_to(link, LINK_INACTIVE);
}

static void accept_down(struct fsm *fsm, const struct fsm_event *event)
{
	m3ua_link_send(link_of(fsm), &(struct m3ua_message){ .kind = M3UA_ASPDN_ACK });
	await_up(fsm, event);
}

static void override_others(struct m3ua_link *link)
{
	struct m3ua_link *other;

	TAILQ_FOREACH(other, &link->m3ua->links, entry) {
		if (other == link || other->fsm.state != LINK_ACTIVE || !serve_together(link, other))
			continue;
		notify(other, M3UA_ALTERNATE_ASP_ACTIVE);
		move_to(other, LINK_INACTIVE);
	}
}

static void accept_active(struct fsm *fsm, const struct fsm_event *event)
{
	struct m3ua_link *link = link_of(fsm);
	const struct m3ua_message *message = message_of(event);
	struct reader contexts = reader_of(message->routing_contexts);
	uint32_t wanted = link->options.traffic_mode;
	uint32_t mode = message->traffic_mode.present ? message->traffic_mode.value : wanted;

	if (mode > M3UA_LOADSHARE || (wanted != M3UA_ANY_MODE && mode != wanted)) {
		refuse(link, event, M3UA_UNSUPPORTED_TRAFFIC_MODE);
		return;
	}
	if (!link->options.routing_context.present && reader_left(&contexts))
		link->routing_context = M3UA_VALUE(reader_u32(&contexts));
	m3ua_link_send_in_context(
		link, (struct m3ua_message){ .kind = M3UA_ASPAC_ACK, .traffic_mode = message->traffic_mode });
	move_to(link, LINK_ACTIVE);
	if (mode == M3UA_OVERRIDE)
		override_others(link);
}

static void accept_inactive(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	m3ua_link_send_in_context(link_of(fsm), (struct m3ua_message){ .kind = M3UA_ASPIA_ACK });
	move_to(link_of(fsm), LINK_INACTIVE);
}

static unsigned ack_ms(const struct fsm *fsm)
{
	return link_of(fsm)->options.ack_ms;
}

static unsigned come_up_ms(const struct fsm *fsm)
{
	return ACKS_TO_COME_UP * ack_ms(fsm);
}

static const struct fsm_state states[] = {
	[LINK_DISCONNECTED] = { .name = "disconnected" },
	[LINK_DOWN] = { .name = "down", .timer = "the wait for ASP Up", .timer_ms = come_up_ms },
	[LINK_SENT_UP] = { .name = "coming-up", .timer = "T(ack)", .timer_ms = ack_ms },
	[LINK_INACTIVE] = { .name = "inactive" },
	[LINK_SENT_ACTIVE] = { .name = "activating", .timer = "T(ack)", .timer_ms = ack_ms },
	[LINK_ACTIVE] = { .name = "active" },
};

#define UP (FSM_IN(LINK_INACTIVE) | FSM_IN(LINK_SENT_ACTIVE) | FSM_IN(LINK_ACTIVE))

/* A message that no rule fits is answered with "unexpected message". */
static const struct fsm_rule asp_rules[] = {
	{ FSM_IN(LINK_ACTIVE), ON_DATA, pass_to_routes },
	{ FSM_IN(LINK_SENT_ACTIVE), ON_DATA, take_early_data },
	{ FSM_ANY_STATE, ON_DATA, NULL },
	{ FSM_ANY_STATE, ON_CONNECT, send_up },
	{ FSM_IN(LINK_SENT_UP), ON_TIMEOUT, send_up },
	{ FSM_IN(LINK_SENT_ACTIVE), ON_TIMEOUT, send_active },
	{ FSM_IN(LINK_SENT_ACTIVE), ON_ASPAC_ACK, become_active },
	{ FSM_IN(LINK_ACTIVE), ON_ASPAC_ACK, NULL },
	{ FSM_IN(LINK_INACTIVE), ON_NEEDED, send_active },
	{ FSM_IN(LINK_INACTIVE), ON_NTFY, take_notice_while_standing_by },
	{ FSM_IN(LINK_ACTIVE), ON_NTFY, take_notice_while_active },
	{ FSM_ANY_STATE, ON_NTFY, NULL },
	/* §4.3.4: an acknowledgement that we did not ask for has changed our state, and we work our way back. */
	{ FSM_ANY_STATE, ON_ASPUP_ACK, send_active },
	{ UP, ON_ASPDN_ACK, send_up },
	{ FSM_IN(LINK_ACTIVE), ON_ASPIA_ACK, send_active },
	{ FSM_ANY_STATE, ON_ASPDN_ACK, NULL },
	{ FSM_ANY_STATE, ON_ASPIA_ACK, NULL },
	{ UP, ON_SSNM, pass_to_routes },
	{ FSM_ANY_STATE, ON_BEAT, answer_beat },
	{ FSM_ANY_STATE, ON_BEAT_ACK, NULL },
	{ FSM_ANY_STATE, ON_ERR, note_error },
};

static const struct fsm_rule server_rules[] = {
	{ FSM_IN(LINK_ACTIVE), ON_DATA, pass_to_routes },
	{ FSM_ANY_STATE, ON_CONNECT, await_up },
	{ FSM_IN(LINK_DOWN), ON_TIMEOUT, give_up },
	{ FSM_ANY_STATE, ON_ASPUP, accept_up },
	{ FSM_ANY_STATE, ON_ASPDN, accept_down },
	{ UP, ON_ASPAC, accept_active },
	{ UP, ON_ASPIA, accept_inactive },
	{ UP, ON_SSNM, pass_to_routes },
	{ UP, ON_NTFY, NULL },
	{ FSM_ANY_STATE, ON_BEAT, answer_beat },
	{ FSM_ANY_STATE, ON_BEAT_ACK, NULL },
	{ FSM_ANY_STATE, ON_ERR, note_error },
};

static const struct fsm_table machines[] = {
	[M3UA_ASP] = { "ASP", states, event_names, asp_rules, ARRAY_SIZE(asp_rules), ON_TIMEOUT },
	[M3UA_SERVER] = { "remote ASP", states, event_names, server_rules, ARRAY_SIZE(server_rules), ON_TIMEOUT },
};

void m3ua_link_machine_init(struct m3ua_link *link)
{
	fsm_init(&link->fsm, &machines[link->options.role], link->m3ua->loop, link->subject);
}

void m3ua_link_connected(struct m3ua_link *link)
{
	fsm_signal(&link->fsm, ON_CONNECT);
}

void m3ua_link_disconnected(struct m3ua_link *link)
{
	move_to(link, LINK_DISCONNECTED);
}

void m3ua_link_activate(struct m3ua_link *link)
{
	fsm_signal(&link->fsm, ON_NEEDED);
}

static enum link_event_type event_for(enum m3ua_kind kind)
{
	for (size_t i = 0; i < ARRAY_SIZE(message_events); i++) {
		if (message_events[i].kind == kind)
			return message_events[i].event;
	}
	return ON_SSNM;
}

/* Returns 0 or an error code. What either side leaves out is not compared. */
static enum m3ua_error check_context(const struct m3ua_link *link, const struct m3ua_message *message)
{
	const struct m3ua_link_options *options = &link->options;
	struct reader contexts = reader_of(message->routing_contexts);

	if (message->kind == M3UA_ERR)
		return 0;
	if (options->network_appearance.present && message->network_appearance.present &&
	    options->network_appearance.value != message->network_appearance.value)
		return M3UA_INVALID_NETWORK_APPEARANCE;
	if (!options->routing_context.present || !reader_left(&contexts))
		return 0;
	while (reader_left(&contexts)) {
		if (reader_u32(&contexts) == options->routing_context.value)
			return 0;
	}
	return M3UA_INVALID_ROUTING_CONTEXT;
}

void m3ua_link_receive(struct m3ua_link *link, struct slice bytes)
{
	struct link_event received = { .bytes = bytes };
	struct fault fault;
	enum m3ua_error error;

	if (m3ua_decode(&received.message, bytes, &fault) < 0) {
		log_debug(link->subject, "%s", fault.text);
		refuse(link, &received.event, fault.code);
		return;
	}
	log_debug(link->subject, "received %s", m3ua_kind_name(received.message.kind));
	received.event.type = event_for(received.message.kind);
	error = check_context(link, &received.message);
	if (!error && fsm_dispatch(&link->fsm, &received.event) < 0)
		error = M3UA_UNEXPECTED_MESSAGE;
	if (error)
		refuse(link, &received.event, error);
}
