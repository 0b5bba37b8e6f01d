/* The state machine of a bearer network connection. */
#include "immgw/context/bnc.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/context/virtual_gateway.h"

#include <errno.h>

#define VERSION_1 0x0001
#define PCM_20_MS 20

COUNTER(bearers_established, "Nb and Iu bearers that were established");
COUNTER(bearers_failed, "Nb and Iu bearers that were refused, timed out, or could not be initialised");
COUNTER(ipbcp_malformed, "Tunnelled messages that could not be decoded, or that ask for a bearer which we lack");

enum state { IDLE, REQUESTED, INITIALISING, ESTABLISHED, MODIFYING, RELEASED };

enum event {
	TIMEOUT,
	ESTABLISH,
	RELEASE,
	GOT_REQUEST,
	GOT_ACCEPTED,
	GOT_REFUSAL,
	RNC_KNOWN,
	INITIALISED,
	NOT_INITIALISED,
	CODEC_CHANGED,
	MODIFY,
};

struct bnc_event {
	struct fsm_event base;
	const struct ipbcp_message *message;
	const struct termination_settings *old;
};

#define SETTING_UP (FSM_IN(IDLE) | FSM_IN(REQUESTED) | FSM_IN(INITIALISING))
#define CONNECTED (FSM_IN(INITIALISING) | FSM_IN(ESTABLISHED) | FSM_IN(MODIFYING))

static struct termination *termination_of(const struct fsm *fsm)
{
	return container_of(fsm, struct termination, bnc.fsm);
}

static const struct bnc_event *details_of(const struct fsm_event *event)
{
	return container_of(event, struct bnc_event, base);
}

struct media_format bnc_format(const struct bnc_settings *settings, bool clear_channel)
{
	struct media_format format = { .codec = MEDIA_CODEC_PCMA };

	if (clear_channel || (settings->codec.organisation && cs_codec_to_format(&format, &settings->codec) < 0))
		return (struct media_format){ .codec = MEDIA_CODEC_CLEARMODE };
	return format;
}

static bool carries_same(const struct termination *termination, const struct bnc_settings *other, bool clear_channel)
{
	struct media_format now = bnc_format(&termination->settings.bnc, termination->settings.clear_channel);
	struct media_format then = bnc_format(other, clear_channel);

	return now.codec == then.codec && now.amr.mode_set == then.amr.mode_set &&
	       termination->settings.bnc.support_mode == other->support_mode;
}

/* The tunnel */

static const struct address *own_address(const struct termination *termination)
{
	return engine_termination_address(termination->media);
}

static void send_ipbcp(struct termination *termination, struct ipbcp_message message)
{
	struct observation up = { .kind = EVENT_TUNNEL_DATA };
	struct writer writer = writer_of(up.tunnel.octets, sizeof(up.tunnel.octets));

	message.address = *own_address(termination);
	ipbcp_encode(&writer, &message);
	up.tunnel.length = writer.length;
	events_report(termination, &up);
}

static void send_refusal(struct termination *termination, const struct fault *fault)
{
	struct observation up = { .kind = EVENT_TUNNEL_DATA };
	struct writer writer = writer_of(up.tunnel.octets, sizeof(up.tunnel.octets));

	if (!ipbcp_encode_refusal(&writer, fault, own_address(termination)))
		return;
	up.tunnel.length = writer.length;
	events_report(termination, &up);
}

static int read_tunnel(const struct termination *termination, struct ipbcp_message *message, struct slice octets,
		       struct fault *fault)
{
	if (ipbcp_decode(message, octets, fault) < 0)
		return -EINVAL;
	if (message->type > IPBCP_ACCEPTED || message->address.any.sa_family == own_address(termination)->any.sa_family)
		return 0;
	return fault_set(fault, message->type == IPBCP_REQUEST ? IPBCP_FAULT_REQUEST : IPBCP_FAULT_FINAL,
			 "%s cannot be reached from %s", address_host_text(&message->address).text,
			 address_host_text(own_address(termination)).text);
}

static void take_tunnel_data(struct termination *termination, struct slice octets)
{
	static const enum event events[] = { [IPBCP_REQUEST] = GOT_REQUEST,
					     [IPBCP_ACCEPTED] = GOT_ACCEPTED,
					     [IPBCP_REJECTED] = GOT_REFUSAL,
					     [IPBCP_CONFUSED] = GOT_REFUSAL };
	struct ipbcp_message message;
	struct bnc_event event = { { GOT_REFUSAL }, .message = &message };
	struct fault fault = { 0 };

	if (read_tunnel(termination, &message, octets, &fault) == 0) {
		event.base.type = events[message.type];
	} else {
		counter_increment(&ipbcp_malformed);
		log_limited(termination->bnc.fsm.subject, "context %u: bad IPBCP: %s", context_id(termination->context),
			    fault.text);
		send_refusal(termination, &fault);
	}
	fsm_dispatch(&termination->bnc.fsm, &event.base);
}

/* Setting up */

static void report_change(struct fsm *fsm, enum bnc_change change)
{
	fsm_enter(fsm, ESTABLISHED);
	events_report(termination_of(fsm), &(struct observation){ .kind = EVENT_BEARER_CHANGED, .change = change });
}

void bnc_report_modifiable(struct termination *termination)
{
	if (termination->bnc.fsm.state == ESTABLISHED)
		events_report(termination, &(struct observation){ .kind = EVENT_BEARER_MODIFIABLE });
}

static void complete(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	counter_increment(&bearers_established);
	report_change(fsm, BNC_ESTABLISHED);
	bnc_report_modifiable(termination_of(fsm));
}

/* The peer's initialisation can overtake its Accepted, which takes the long way through two controllers. */
static void await_initialisation(struct fsm *fsm, const struct fsm_event *event)
{
	const struct termination *termination = termination_of(fsm);

	if (termination->bnc.initialised || !termination->settings.bnc.support_mode)
		complete(fsm, event);
	else
		fsm_enter(fsm, INITIALISING);
}

/* On Iu, the initialisation is the first that we hear of the RNC. */
static void take_early_initialisation(struct fsm *fsm, const struct fsm_event *event)
{
	if (termination_of(fsm)->settings.bnc.is_ran)
		complete(fsm, event);
}

static bool asks_for_20_ms(const struct termination *termination)
{
	enum media_codec codec = bnc_format(&termination->settings.bnc, termination->settings.clear_channel).codec;

	return termination->gateway->options.pcm_20_ms && (codec == MEDIA_CODEC_PCMA || codec == MEDIA_CODEC_PCMU);
}

static void send_request(struct fsm *fsm, const struct fsm_event *event)
{
	struct termination *termination = termination_of(fsm);

	(void)event;
	send_ipbcp(termination, (struct ipbcp_message){ IPBCP_REQUEST, .payload_type = IPBCP_PAYLOAD_TYPE,
							.pcm_20_ms = asks_for_20_ms(termination) });
	fsm_enter(fsm, REQUESTED);
}

/* A Request on a bearer that is connected moves it to another address. */
static void accept_request(struct fsm *fsm, const struct fsm_event *event)
{
	struct termination *termination = termination_of(fsm);
	struct ipbcp_message answer = termination->bnc.peer = *details_of(event)->message;

	answer.type = IPBCP_ACCEPTED;
	send_ipbcp(termination, answer);
	if (fsm->state == IDLE)
		await_initialisation(fsm, event);
}

static void reject_request(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	send_refusal(termination_of(fsm), &(struct fault){ .code = IPBCP_FAULT_REQUEST });
}

static void take_accepted(struct fsm *fsm, const struct fsm_event *event)
{
	struct termination *termination = termination_of(fsm);

	termination->bnc.peer = *details_of(event)->message;
	termination->bnc.peer.pcm_20_ms &= asks_for_20_ms(termination);
	await_initialisation(fsm, event);
}

static void release(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	fsm_enter(fsm, RELEASED);
}

static void fail(struct fsm *fsm, const struct fsm_event *event)
{
	struct termination *termination = termination_of(fsm);

	counter_increment(&bearers_failed);
	log_limited(fsm->subject, "context %u: the bearer failed: %s while %s", context_id(termination->context),
		    fsm->table->event_names[event->type], fsm_state_name(fsm));
	release(fsm, event);
	events_bearer_failed(termination, event->type == TIMEOUT ? BEARER_NO_ANSWER : BEARER_REFUSED);
}

/* Modifying */

static void confirm_modification(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	termination_of(fsm)->bnc.initialised = true;
	report_change(fsm, BNC_MODIFIED);
}

/* Transparent mode has no initialisation, and the codec that the bearer had before needs none. */
static void modify(struct fsm *fsm, const struct fsm_event *event)
{
	struct termination *termination = termination_of(fsm);
	struct bnc *bnc = &termination->bnc;

	if (fsm->state == ESTABLISHED) {
		bnc->before = details_of(event)->old->bnc;
		bnc->was_clear_channel = details_of(event)->old->clear_channel;
	}
	if (!termination->settings.bnc.support_mode || carries_same(termination, &bnc->before, bnc->was_clear_channel))
		confirm_modification(fsm, event);
	else
		fsm_enter(fsm, MODIFYING);
}

static void fall_back(struct fsm *fsm, const struct fsm_event *event)
{
	struct termination *termination = termination_of(fsm);

	(void)event;
	termination->settings.bnc = termination->bnc.before;
	termination->settings.clear_channel = termination->bnc.was_clear_channel;
	termination->bnc.initialised = true;
	termination_configure(termination);
	report_change(fsm, BNC_MODIFICATION_FAILED);
}

static unsigned timeout_ms(const struct fsm *fsm)
{
	return termination_of(fsm)->gateway->options.bearer_timeout_ms;
}

static const struct fsm_state states[] = {
	[IDLE] = { "idle" },
	[REQUESTED] = { "requested", .timer = "bearer_timeout", .timer_ms = timeout_ms },
	[INITIALISING] = { "initialising", .timer = "bearer_timeout", .timer_ms = timeout_ms },
	[ESTABLISHED] = { "established" },
	[MODIFYING] = { "modifying", .timer = "bearer_timeout", .timer_ms = timeout_ms },
	[RELEASED] = { "released" },
};

static const char *const event_names[] = {
	[TIMEOUT] = "no answer",
	[ESTABLISH] = "establish",
	[RELEASE] = "release",
	[GOT_REQUEST] = "IPBCP Request",
	[GOT_ACCEPTED] = "IPBCP Accepted",
	[GOT_REFUSAL] = "IPBCP refused",
	[RNC_KNOWN] = "RNC known",
	[INITIALISED] = "initialised",
	[NOT_INITIALISED] = "initialisation failed",
	[CODEC_CHANGED] = "codec changed",
	[MODIFY] = "modify",
};

/* What no rule fits is ignored: a stray or bad message does not end a bearer that works. */
static const struct fsm_rule rules[] = {
	{ FSM_IN(IDLE), ESTABLISH, send_request },
	{ FSM_IN(IDLE) | CONNECTED, GOT_REQUEST, accept_request },
	{ FSM_ANY_STATE, GOT_REQUEST, reject_request },
	{ FSM_IN(REQUESTED), GOT_ACCEPTED, take_accepted },
	{ FSM_IN(IDLE) | FSM_IN(REQUESTED), GOT_REFUSAL, fail },
	{ FSM_IN(IDLE), RNC_KNOWN, await_initialisation },
	{ FSM_IN(IDLE), INITIALISED, take_early_initialisation },
	{ FSM_IN(INITIALISING), INITIALISED, complete },
	{ FSM_IN(INITIALISING), CODEC_CHANGED, await_initialisation },
	{ SETTING_UP, NOT_INITIALISED, fail },
	{ SETTING_UP, TIMEOUT, fail },
	{ FSM_IN(ESTABLISHED) | FSM_IN(MODIFYING), CODEC_CHANGED, modify },
	{ FSM_IN(ESTABLISHED), MODIFY, confirm_modification },
	{ FSM_IN(MODIFYING), INITIALISED, confirm_modification },
	{ FSM_IN(MODIFYING), NOT_INITIALISED, fall_back },
	{ FSM_IN(MODIFYING), TIMEOUT, fall_back },
	{ FSM_ANY_STATE, RELEASE, release },
};

static const struct fsm_table table = { "bearer", states, event_names, rules, ARRAY_SIZE(rules), TIMEOUT };

void bnc_init(struct termination *termination)
{
	const struct virtual_gateway *gateway = termination->gateway;

	fsm_init(&termination->bnc.fsm, &table, gateway->media->loop, gateway->options.subject);
}

bool bnc_is_idle(const struct bnc *bnc)
{
	return bnc->fsm.state == IDLE;
}

sa_family_t bnc_ordered_family(const struct bnc_orders *orders)
{
	struct ipbcp_message message;
	struct fault fault;

	if (!orders->has_tunnel_data || ipbcp_decode(&message, orders->tunnel_data, &fault) < 0)
		return AF_UNSPEC;
	return message.type == IPBCP_REQUEST ? message.address.any.sa_family : AF_UNSPEC;
}

static bool knows_rnc(const struct bnc_settings *settings)
{
	return address_is_set(&settings->rnc_host) && !address_is_wildcard(&settings->rnc_host) && settings->rnc_port;
}

struct address bnc_remote(const struct bnc *bnc, const struct bnc_settings *settings)
{
	struct address rnc = settings->rnc_host;

	if (!knows_rnc(settings))
		return bnc->peer.address;
	address_set_port(&rnc, settings->rnc_port);
	return rnc;
}

void bnc_adjust_settings(const struct bnc *bnc, const struct termination_settings *wanted,
			 struct engine_settings *settings)
{
	bool has_peer = address_is_set(&bnc->peer.address);

	settings->has_up = bnc->fsm.state != RELEASED;
	settings->up = (struct up_settings){
		.support_mode = wanted->bnc.support_mode,
		.versions = wanted->bnc.versions ? wanted->bnc.versions : VERSION_1,
		.delivery = wanted->bnc.delivery,
		.is_ran = wanted->bnc.is_ran,
		.is_outgoing = wanted->bnc.is_outgoing,
		.format = bnc_format(&wanted->bnc, wanted->clear_channel),
		.ptime = bnc->peer.pcm_20_ms ? PCM_20_MS : 0,
		.remote = bnc_remote(bnc, &wanted->bnc),
		.payload_type = has_peer ? bnc->peer.payload_type : IPBCP_PAYLOAD_TYPE,
	};
}

void bnc_apply(struct termination *termination, const struct termination_settings *old, const struct bnc_orders *orders)
{
	struct fsm *fsm = &termination->bnc.fsm;

	if (!carries_same(termination, &old->bnc, old->clear_channel)) {
		termination->bnc.initialised = false;
		fsm_dispatch(fsm, &(struct bnc_event){ { CODEC_CHANGED }, .old = old }.base);
	} else if (orders->modify) {
		fsm_signal(fsm, MODIFY);
	}
	if (knows_rnc(&termination->settings.bnc) && bnc_is_idle(&termination->bnc))
		fsm_signal(fsm, RNC_KNOWN);
	if (orders->establish)
		fsm_signal(fsm, ESTABLISH);
	if (orders->has_tunnel_data)
		take_tunnel_data(termination, orders->tunnel_data);
	if (orders->release)
		fsm_signal(fsm, RELEASE);
}

void bnc_take_initialisation(struct termination *termination, bool succeeded)
{
	termination->bnc.initialised |= succeeded;
	fsm_signal(&termination->bnc.fsm, succeeded ? INITIALISED : NOT_INITIALISED);
}
