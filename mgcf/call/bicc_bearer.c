/*
 * Sets up an IP bearer through the tunnel. The end that sent the IAM initialises the user plane.
 *
 *   fast forward      > IAM (forward, Request)  < APM (forward, Accepted)
 *   delayed forward   > IAM (forward)           < APM (forward)         > APM (Request)  < APM (Accepted)
 *   delayed backward  > IAM (backward)          < APM (selected codec)  < APM (Request)  > APM (Accepted)
 */
#include "mgcf/call/bicc.h"

#include <stdlib.h>

enum state {
	OFFERING,      /* our IAM waits for the gateway's Request */
	AWAIT_REPLY,   /* to our IAM */
	AWAIT_REQUEST, /* backward set-up: the gateway has no termination yet */
	PREPARING,     /* our reply to an IAM waits for the gateway's address */
	ACCEPTING,     /* our reply to an IAM waits for the gateway's Accepted */
	ESTABLISHING,
};

const char *const bicc_event_names[] = {
	[BICC_TIMEOUT] = "timeout",
	[BICC_FORWARD] = "connect forward",
	[BICC_SELECTED_CODEC] = "selected codec",
	[BICC_TUNNEL_DOWN] = "tunnel information down",
	[BICC_MODIFY_CODEC] = "modify codec",
	[BICC_CODEC_MODIFIED] = "codec modified",
	[BICC_MODIFICATION_FAILED] = "codec modification failed",
	[BICC_NEGOTIATE] = "mid-call negotiation",
	[BICC_PREPARED] = "bearer prepared",
	[BICC_TUNNEL_UP] = "tunnel information up",
	[BICC_ESTABLISHED] = "bearer established",
	[BICC_CHARACTERISTICS_RESERVED] = "characteristics reserved",
	[BICC_BEARER_MODIFIED] = "bearer modified",
	[BICC_BEARER_NOT_MODIFIED] = "bearer not modified",
	[BICC_REVIEW_CODEC] = "review codec",
};

/* What the far end's action indicators mean to the machines, and what we reply to one that no rule takes. */
static const struct {
	enum bat_action action;
	enum bicc_event_type event;
	enum bat_action refusal;
} actions[] = {
	{ BAT_FORWARD_NO_NOTIFICATION, BICC_FORWARD, BAT_NO_ACTION },
	{ BAT_FORWARD_WITH_NOTIFICATION, BICC_FORWARD, BAT_NO_ACTION },
	{ BAT_FORWARD_NO_NOTIFICATION_SELECTED_CODEC, BICC_FORWARD, BAT_NO_ACTION },
	{ BAT_FORWARD_WITH_NOTIFICATION_SELECTED_CODEC, BICC_FORWARD, BAT_NO_ACTION },
	{ BAT_SELECTED_CODEC, BICC_SELECTED_CODEC, BAT_NO_ACTION },
	{ BAT_MODIFY_CODEC, BICC_MODIFY_CODEC, BAT_CODEC_MODIFICATION_FAILED },
	{ BAT_MODIFY_TO_SELECTED_CODEC, BICC_MODIFY_CODEC, BAT_CODEC_MODIFICATION_FAILED },
	{ BAT_CODEC_MODIFIED, BICC_CODEC_MODIFIED, BAT_NO_ACTION },
	{ BAT_CODEC_MODIFICATION_FAILED, BICC_MODIFICATION_FAILED, BAT_NO_ACTION },
	{ BAT_MID_CALL_NEGOTIATION, BICC_NEGOTIATE, BAT_MID_CALL_NEGOTIATION_FAILED },
};

/* By whether a notification is wanted, and whether a codec was selected. */
static const enum bat_action forward_replies[2][2] = {
	{ BAT_FORWARD_NO_NOTIFICATION, BAT_FORWARD_NO_NOTIFICATION_SELECTED_CODEC },
	{ BAT_FORWARD_WITH_NOTIFICATION, BAT_FORWARD_WITH_NOTIFICATION_SELECTED_CODEC },
};

static const struct fsm_table machine;

void bicc_send(struct bicc *bicc, const struct bat *bat)
{
	struct isup_fields fields = { .bat = *bat };

	fields.bat.present = true;
	if (bicc->call->cs)
		cs_call_send(bicc->call->cs, ISUP_APM, &fields, slice_of(NULL, 0));
}

/* The call leaves its trunk or ends, and the bearer is freed. */
static void fail(struct bicc *bicc, enum cause cause, const char *reason)
{
	log_limited(bicc->call->subject, "no bearer: %s", reason);
	CALL_DISPATCH(bicc->call, CALL_BEARER_FAILED, .release = CALL_RELEASE(cause));
}

/* Returns false on failure. */
static bool put_tunnel(struct bicc *bicc, struct bat *bat, struct slice data)
{
	if (bat_set_tunnel(bat, data) == 0)
		return true;
	fail(bicc, CAUSE_RESOURCE_UNAVAILABLE, "the gateway's tunnel data is too long");
	return false;
}

static void reserve(struct bicc *bicc, enum bearer_nb_role role, enum gateway_tunnel_option option, struct slice tunnel)
{
	bearer_reserve_nb(bicc->call, role, &bicc->selected,
			  (struct gateway_bearer){ .tunnel_option = option,
						   .tunnel = tunnel,
						   .initialises = bicc->call->from_ims,
						   .wants_address = bicc->fsm.state == PREPARING });
}

static struct bicc *create(struct call *call)
{
	struct bicc *bicc = calloc(1, sizeof(*bicc));

	if (!bicc)
		return NULL;
	bicc->call = call;
	bicc->trunk = container_of(call->from_ims ? call->destination : call->source, struct cs_trunk_config, section);
	if (!call->data)
		bicc->selected = bicc_codec_default(bicc);
	fsm_init(&bicc->fsm, &machine, call->control->loop, call->subject);
	call->bicc = bicc;
	return bicc;
}

void bicc_destroy(struct call *call)
{
	if (call->bicc)
		fsm_stop(&call->bicc->fsm);
	free(call->bicc);
	call->bicc = NULL;
}

/* The end that sends the IAM */

unsigned bicc_originate(struct call *call)
{
	struct bat *offer = &call->setup->iam.bat;
	struct bicc *bicc = create(call);

	if (!bicc)
		return CAUSE_RESOURCE_UNAVAILABLE;
	*offer = (struct bat){ .present = true, .characteristics = BAT_IP_RTP, .tunnelling = true };
	offer->action = bicc->trunk->bearer_setup == CS_DELAYED_BACKWARD ? BAT_CONNECT_BACKWARD : BAT_CONNECT_FORWARD;
	if (bicc->trunk->codec_negotiation && !call->data)
		bicc_codec_offer(bicc, call->setup->formats, call->setup->format_count, &offer->codecs);
	fsm_enter(&bicc->fsm, bicc->trunk->bearer_setup == CS_FAST_FORWARD ? OFFERING : AWAIT_REPLY);
	if (bicc->fsm.state == OFFERING)
		reserve(bicc, BEARER_ESTABLISH, GATEWAY_TUNNEL_WITH_REPLY, slice_of(NULL, 0));
	return 0;
}

bool bicc_is_offered(const struct call *call)
{
	return call->bicc->fsm.table != &machine || call->bicc->fsm.state != OFFERING;
}

static void complete_offer(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);

	if (!put_tunnel(bicc, &bicc->call->setup->iam.bat, bicc_event_of(event)->tunnel))
		return;
	fsm_enter(fsm, AWAIT_REPLY);
	CALL_DISPATCH(bicc->call, CALL_BICC_OFFERED);
}

/* A reply without a codec comes from a network that does not negotiate: G.711 stays. Returns false on failure. */
static bool take_selection(struct bicc *bicc, const struct bat *reply)
{
	if (!reply->selected.organisation || bicc->call->data)
		return true;
	if (!bicc_codec_is_allowed(bicc, &reply->selected)) {
		fail(bicc, CAUSE_BEARER_NOT_IMPLEMENTED, "the far end selected a codec that we did not offer");
		return false;
	}
	if (bicc->call->bearer.has_circuit && !cs_codec_equal(&bicc->selected, &reply->selected))
		bearer_change_codec(bicc->call, gateway_modify_bearer_characteristics, &reply->selected);
	bicc->negotiated = true;
	bicc->selected = reply->selected;
	bicc_codec_choose(bicc, &reply->codecs, NULL);
	bicc_codec_tell_ims(bicc);
	return true;
}

static void connect_forward(struct fsm *fsm, const struct fsm_event *event)
{
	const struct bat *reply = bicc_event_of(event)->bat;
	struct bicc *bicc = bicc_of(fsm);

	if (!take_selection(bicc, reply))
		return;
	bicc->must_notify =
		reply->action == forward_replies[true][false] || reply->action == forward_replies[true][true];
	fsm_enter(fsm, ESTABLISHING);
	if (!bicc->call->bearer.has_circuit)
		reserve(bicc, BEARER_ESTABLISH, GATEWAY_TUNNEL_ANY_TIME, slice_of(NULL, 0));
}

static void note_selection(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);

	if (take_selection(bicc, bicc_event_of(event)->bat) && bicc->trunk->bearer_setup == CS_DELAYED_BACKWARD)
		fsm_enter(fsm, AWAIT_REQUEST);
}

/* The end that gets the IAM */

/* Sends the first APM, with the gateway's tunnel data or its address if it has either. */
static void reply(struct bicc *bicc, struct slice tunnel)
{
	const struct gateway_bearer_address *address = bearer_nb_address(bicc->call);
	struct bat bat = { .action = bicc->reply_action };

	if (bicc->negotiated) {
		bat.selected = bicc->selected;
		bat.codecs = bicc->available;
	}
	if (address) {
		memcpy(bat.bnc_id, address->bnc_id, bat.bnc_id_length = sizeof(address->bnc_id));
		memcpy(bat.address, address->nsap, bat.address_length = sizeof(address->nsap));
	}
	if (!put_tunnel(bicc, &bat, tunnel))
		return;
	fsm_enter(&bicc->fsm, ESTABLISHING);
	if (bat.action || tunnel.length)
		bicc_send(bicc, &bat);
}

static unsigned select_codec(struct bicc *bicc, const struct bat *offer, const struct sip_peer *peer)
{
	const struct cs_codec *best;

	bicc->negotiated = offer->codecs.count && bicc->trunk->codec_negotiation && !bicc->call->data;
	if (!bicc->negotiated)
		return 0;
	best = bicc_codec_choose(bicc, &offer->codecs, peer);
	if (!best)
		return CAUSE_BEARER_NOT_IMPLEMENTED;
	bicc->selected = *best;
	log_info(bicc->call->subject, "selected %s", cs_codec_text(best).text);
	return 0;
}

unsigned bicc_accept(struct call *call, const struct sip_peer *peer)
{
	const struct bat *offer = &call->setup->iam.bat;
	bool forward = offer->action == BAT_CONNECT_FORWARD;
	struct bicc *bicc;
	unsigned refusal;

	if (!offer->present || (!forward && offer->action != BAT_CONNECT_BACKWARD))
		return CAUSE_PROTOCOL_ERROR;
	if (offer->characteristics != BAT_IP_RTP || !(offer->tunnelling || offer->tunnel_length))
		return CAUSE_SERVICE_NOT_AVAILABLE;
	bicc = create(call);
	refusal = bicc ? select_codec(bicc, offer, peer) : CAUSE_RESOURCE_UNAVAILABLE;
	if (refusal)
		return refusal;

	call->setup->connected_pending = forward && bicc->trunk->bearer_notification;
	if (forward)
		bicc->reply_action = forward_replies[call->setup->connected_pending][bicc->negotiated];
	else if (bicc->negotiated)
		bicc->reply_action = BAT_SELECTED_CODEC;
	if (offer->tunnel_length) {
		fsm_enter(&bicc->fsm, ACCEPTING);
		reserve(bicc, BEARER_PREPARE, GATEWAY_TUNNEL_WITH_REPLY, bat_tunnel(offer));
	} else if (forward) {
		fsm_enter(&bicc->fsm, PREPARING);
		reserve(bicc, BEARER_PREPARE, GATEWAY_TUNNEL_ANY_TIME, slice_of(NULL, 0));
	} else {
		reply(bicc, slice_of(NULL, 0));
		reserve(bicc, BEARER_ESTABLISH, GATEWAY_TUNNEL_ANY_TIME, slice_of(NULL, 0));
	}
	return 0;
}

static void send_reply(struct fsm *fsm, const struct fsm_event *event)
{
	reply(bicc_of(fsm), bicc_event_of(event)->tunnel);
}

/* Both ends */

/* The far end's Request is the first news of a backward bearer. */
static void pass_down(struct fsm *fsm, const struct fsm_event *event)
{
	struct slice data = bat_tunnel(bicc_event_of(event)->bat);
	struct bicc *bicc = bicc_of(fsm);

	if (bicc->call->bearer.has_circuit)
		bearer_tunnel_down(bicc->call, data);
	else
		reserve(bicc, BEARER_PREPARE, GATEWAY_TUNNEL_ANY_TIME, data);
	if (fsm->state != ESTABLISHING)
		fsm_enter(fsm, ESTABLISHING);
}

static void pass_up(struct fsm *fsm, const struct fsm_event *event)
{
	struct bat bat = { 0 };

	if (put_tunnel(bicc_of(fsm), &bat, bicc_event_of(event)->tunnel))
		bicc_send(bicc_of(fsm), &bat);
}

static void finish(struct fsm *fsm, const struct fsm_event *event)
{
	struct bicc *bicc = bicc_of(fsm);

	(void)event;
	log_info(bicc->call->subject, "bearer established");
	if (bicc->must_notify)
		bicc_send(bicc, &(struct bat){ .action = BAT_CONNECTED });
	bicc_codec_start(bicc);
}

static void give_up(struct fsm *fsm, const struct fsm_event *event)
{
	fail(bicc_of(fsm), CAUSE_RESOURCE_UNAVAILABLE,
	     event->type == BICC_TIMEOUT ? "it was not established in time" : "the gateway lacks the selected codec");
}

unsigned bicc_timeout_ms(const struct fsm *fsm)
{
	return bicc_of(fsm)->call->control->settings->bearer_ms;
}

static const struct fsm_state states[] = {
	[OFFERING] = { "offering", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	/* The far end may take as long as it may for its ACM, and the call's own timers bound that. */
	[AWAIT_REPLY] = { .name = "await-reply" },
	[AWAIT_REQUEST] = { "await-request", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	[PREPARING] = { "preparing", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	[ACCEPTING] = { "accepting", "bearer_timeout", .timer_ms = bicc_timeout_ms },
	[ESTABLISHING] = { "establishing", "bearer_timeout", .timer_ms = bicc_timeout_ms },
};

static const struct fsm_rule rules[] = {
	{ FSM_IN(OFFERING), BICC_TUNNEL_UP, complete_offer },
	{ FSM_IN(AWAIT_REPLY), BICC_FORWARD, connect_forward },
	{ FSM_IN(AWAIT_REPLY), BICC_SELECTED_CODEC, note_selection },
	{ FSM_IN(PREPARING), BICC_PREPARED, send_reply },
	{ FSM_IN(ACCEPTING), BICC_TUNNEL_UP, send_reply },
	{ FSM_IN(AWAIT_REPLY) | FSM_IN(AWAIT_REQUEST) | FSM_IN(ESTABLISHING), BICC_TUNNEL_DOWN, pass_down },
	{ FSM_IN(ESTABLISHING), BICC_TUNNEL_UP, pass_up },
	{ FSM_IN(ESTABLISHING), BICC_ESTABLISHED, finish },
	{ FSM_ANY_STATE, BICC_BEARER_NOT_MODIFIED, give_up },
	{ FSM_ANY_STATE, BICC_TIMEOUT, give_up },
};

static const struct fsm_table machine = { "BICC bearer",     states,	  bicc_event_names, rules,
					  ARRAY_SIZE(rules), BICC_TIMEOUT };

static int dispatch(struct call *call, enum bicc_event_type type, const struct bat *bat, struct slice tunnel)
{
	struct bicc_event event = { { type }, bat, tunnel };

	call_changed(call);
	return call->bicc ? fsm_dispatch(&call->bicc->fsm, &event.base) : 0;
}

void bicc_signal(struct call *call, enum bicc_event_type type)
{
	dispatch(call, type, NULL, slice_of(NULL, 0));
}

void bicc_tunnel_up(struct call *call, struct slice data)
{
	dispatch(call, BICC_TUNNEL_UP, NULL, data);
}

/* The action comes first, since it may name the codec that the tunnelled bearer is to have. */
void bicc_receive(struct call *call, const struct bat *bat)
{
	if (!call->bicc || bicc_dtmf_receive(call->bicc, bat))
		return;
	if (bat->action == BAT_CONNECTED)
		CALL_DISPATCH(call, CALL_BICC_CONNECTED);
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
		if (actions[i].action == bat->action && dispatch(call, actions[i].event, bat, slice_of(NULL, 0)) < 0 &&
		    actions[i].refusal)
			bicc_send(call->bicc, &(struct bat){ .action = actions[i].refusal });
	if (bat->tunnel_length)
		dispatch(call, BICC_TUNNEL_DOWN, bat, slice_of(NULL, 0));
}
