/* Bearer set-up and codec negotiation, in the three variants of docs/cssim.md. */
#include "tools/cssim/bearer.h"

#include "common/base/log.h"
#include "tools/cssim/call_states.h"
#include "tools/cssim/exchange.h"

#include <errno.h>

/* X.213: an NSAP that holds an IP address. */
#define NSAP_IANA_ICP 0x35

static const struct trunk_config *config_of(const struct call *call)
{
	return call->circuit->trunk->config;
}

static void send_apm(struct call *call, const struct bat *bat)
{
	struct isup_fields fields = { .bat = *bat };

	fields.bat.present = true;
	trunk_send(call->circuit->trunk, ISUP_APM, call->circuit->code, &fields);
}

static void add_ipbcp(const struct call *call, struct bat *bat, struct ipbcp_message message)
{
	uint8_t octets[IPBCP_MESSAGE_MAX];
	struct writer writer = writer_of(octets, sizeof(octets));

	message.address = *nb_address(call->bearer.nb);
	ipbcp_encode(&writer, &message);
	bat_set_tunnel(bat, writer_written(&writer));
}

static void add_request(struct call *call, struct bat *bat)
{
	add_ipbcp(call, bat, (struct ipbcp_message){ IPBCP_REQUEST, .payload_type = IPBCP_PAYLOAD_TYPE });
	call->bearer.requested = true;
}

static void send_request(struct call *call)
{
	struct bat request = { 0 };

	add_request(call, &request);
	send_apm(call, &request);
}

/* The end that the bearer is built towards gives its address, and a name for the bearer. */
static void add_address(const struct call *call, struct bat *bat)
{
	const struct address *own = nb_address(call->bearer.nb);
	bool is_v4 = own->any.sa_family == AF_INET;
	struct writer id = writer_of(bat->bnc_id, sizeof(bat->bnc_id));
	struct writer nsap = writer_of(bat->address, sizeof(bat->address));

	writer_u32(&id, call->id);
	bat->bnc_id_length = sizeof(bat->bnc_id);
	writer_u8(&nsap, NSAP_IANA_ICP);
	writer_u16(&nsap, is_v4);
	writer_slice(&nsap, is_v4 ? slice_of(&own->v4.sin_addr, sizeof(own->v4.sin_addr))
				  : slice_of(&own->v6.sin6_addr, sizeof(own->v6.sin6_addr)));
	bat->address_length = sizeof(bat->address);
}

/* Codecs */

static bool can_use(const struct call *call, const struct cs_codec *offered, struct cs_codec *common)
{
	const struct cs_codec_list *own = &config_of(call)->codecs;

	for (size_t i = 0; i < own->count; i++) {
		if (cs_codec_intersect(common, offered, &own->items[i]))
			return true;
	}
	return false;
}

/* Fills in the selected codec and the available ones, in the far end's order. */
static bool select_codec(const struct call *call, const struct cs_codec_list *offered, struct bat *reply)
{
	struct cs_codec_list *available = &reply->codecs;

	for (size_t i = 0; i < offered->count; i++)
		available->count += can_use(call, &offered->items[i], &available->items[available->count]);
	if (available->count)
		reply->selected = available->items[0];
	return available->count;
}

/* Where no codec was negotiated, the bearer carries G.711. */
static struct cs_codec default_codec(const struct call *call)
{
	const struct cs_codec_list *own = &config_of(call)->codecs;

	for (size_t i = 0; i < own->count; i++) {
		if (own->items[i].organisation == CS_CODEC_ITU)
			return own->items[i];
	}
	return (struct cs_codec){ CS_CODEC_ITU, .type = CS_CODEC_G711_A };
}

static int use_codec(struct call *call, struct cs_codec codec, bool initialises, struct fault *fault)
{
	struct media_format format;

	if (cs_codec_to_format(&format, &codec) < 0)
		return fault_set(fault, CAUSE_BEARER_NOT_IMPLEMENTED, "cannot use %s", cs_codec_text(&codec).text);
	call->bearer.codec = codec;
	if (call->bearer.connected && nb_set_codec(call->bearer.nb, &format, initialises) < 0)
		return fault_set(fault, CAUSE_RESOURCE_UNAVAILABLE, "out of memory");
	return 0;
}

/* Set-up */

static void note_initialisation(void *owner)
{
	struct call *call = owner;

	call->bearer.initialised = true;
	if (call->bearer.owes_notification)
		send_apm(call, &(struct bat){ .action = BAT_CONNECTED });
	call->bearer.owes_notification = false;
	fsm_signal(&call->fsm, CALL_BEARER_READY);
}

static void send_digit(void *owner, char digit, unsigned duration_ms)
{
	send_apm(owner, &(struct bat){ .action = BAT_START_SIGNAL,
				       .has_signal = true,
				       .signal = (uint8_t)strcspn(BAT_DTMF_KEYS, (char[]){ digit, '\0' }),
				       .duration_ms = (uint16_t)duration_ms });
}

static int open_bearer(struct call *call, struct fault *fault)
{
	bearer_close(&call->bearer);
	call->bearer =
		(struct bearer){ .nb = nb_create(call->circuit->trunk->exchange->loop, &config_of(call)->bearer_address,
						 call->line, call->subject, note_initialisation, call, fault) };
	line_signal_digits(call->line, send_digit, call);
	fault->code = CAUSE_RESOURCE_UNAVAILABLE;
	return call->bearer.nb ? 0 : -EIO;
}

/* A Request is accepted in `reply`. The calling end initialises the user plane, whichever way the bearer is built. */
static int take_ipbcp(struct call *call, struct slice octets, struct bat *reply, struct fault *fault)
{
	struct bearer *bearer = &call->bearer;
	struct ipbcp_message message;

	if (ipbcp_decode(&message, octets, fault) < 0) {
		fault->code = CAUSE_PROTOCOL_ERROR;
		return -EINVAL;
	}
	if (message.type != (bearer->requested ? IPBCP_ACCEPTED : IPBCP_REQUEST) ||
	    nb_connect(bearer->nb, &message) < 0)
		return fault_set(fault, CAUSE_RESOURCE_UNAVAILABLE, "IPBCP leads to no bearer");
	if (message.type == IPBCP_REQUEST) {
		message.type = IPBCP_ACCEPTED;
		add_ipbcp(call, reply, message);
	}
	bearer->connected = true;
	return use_codec(call, bearer->codec.organisation ? bearer->codec : default_codec(call), call->outgoing, fault);
}

int bearer_offer(struct call *call, struct bat *iam, struct fault *fault)
{
	const struct trunk_config *config = config_of(call);

	if (open_bearer(call, fault) < 0)
		return -EIO;
	*iam = (struct bat){ true, BAT_CONNECT_FORWARD, BAT_IP_RTP, .tunnelling = true, .codecs = config->codecs };
	if (config->bearer_setup == SETUP_FAST_FORWARD)
		add_request(call, iam);
	if (config->bearer_setup == SETUP_DELAYED_BACKWARD) {
		iam->action = BAT_CONNECT_BACKWARD;
		add_address(call, iam);
	}
	return 0;
}

static int accept_forward(struct call *call, const struct bat *iam, struct bat *reply, struct fault *fault)
{
	bool notify = call->bearer.awaits_notification = config_of(call)->bearer_notification;

	if (reply->selected.organisation)
		reply->action = notify ? BAT_FORWARD_WITH_NOTIFICATION_SELECTED_CODEC
				       : BAT_FORWARD_NO_NOTIFICATION_SELECTED_CODEC;
	else
		reply->action = notify ? BAT_FORWARD_WITH_NOTIFICATION : BAT_FORWARD_NO_NOTIFICATION;
	add_address(call, reply);
	if (iam->tunnel_length && take_ipbcp(call, bat_tunnel(iam), reply, fault) < 0)
		return -EINVAL;
	send_apm(call, reply);
	return 0;
}

int bearer_accept(struct call *call, const struct bat *iam, struct fault *fault)
{
	struct bat reply = { .action = BAT_SELECTED_CODEC };

	if (iam->characteristics != BAT_IP_RTP || !iam->tunnelling ||
	    (iam->action != BAT_CONNECT_FORWARD && iam->action != BAT_CONNECT_BACKWARD))
		return fault_set(fault, CAUSE_SERVICE_NOT_AVAILABLE, "the IAM asks for no tunnelled IP bearer");
	if (iam->codecs.count && !select_codec(call, &iam->codecs, &reply))
		return fault_set(fault, CAUSE_BEARER_NOT_IMPLEMENTED, "the IAM has none of our codecs");
	if (open_bearer(call, fault) < 0)
		return -EIO;
	call->bearer.codec = reply.selected;
	if (iam->action == BAT_CONNECT_FORWARD)
		return accept_forward(call, iam, &reply, fault);
	if (iam->codecs.count)
		send_apm(call, &reply);
	send_request(call);
	return 0;
}

bool bearer_is_ready(const struct call *call)
{
	return !call->bearer.nb || (call->bearer.initialised && !call->bearer.awaits_notification);
}

/* What each action asks of us */

static int take_selection(struct call *call, const struct bat *bat, struct fault *fault)
{
	return bat->selected.organisation ? use_codec(call, bat->selected, call->outgoing, fault) : 0;
}

static int connect_forward(struct call *call, const struct bat *bat, struct fault *fault)
{
	call->bearer.owes_notification = bat->action == BAT_FORWARD_WITH_NOTIFICATION ||
					 bat->action == BAT_FORWARD_WITH_NOTIFICATION_SELECTED_CODEC;
	if (!call->bearer.requested)
		send_request(call);
	return take_selection(call, bat, fault);
}

static int take_notification(struct call *call, const struct bat *bat, struct fault *fault)
{
	(void)bat, (void)fault;
	call->bearer.awaits_notification = false;
	fsm_signal(&call->fsm, CALL_BEARER_READY);
	return 0;
}

static int answer_modification(struct call *call, const struct bat *bat, struct fault *fault)
{
	struct cs_codec common;
	bool agreed = can_use(call, &bat->selected, &common) && use_codec(call, bat->selected, false, fault) == 0;

	send_apm(call, &(struct bat){ .action = agreed ? BAT_CODEC_MODIFIED : BAT_CODEC_MODIFICATION_FAILED });
	return 0;
}

static int answer_negotiation(struct call *call, const struct bat *bat, struct fault *fault)
{
	struct bat reply = { 0 };

	(void)fault;
	reply.action = select_codec(call, &bat->codecs, &reply) ? BAT_MODIFY_TO_SELECTED_CODEC
								: BAT_MID_CALL_NEGOTIATION_FAILED;
	call->bearer.proposed = reply.selected;
	send_apm(call, &reply);
	return 0;
}

/* The end that proposed the codec initialises the user plane for it. */
static int finish_modification(struct call *call, const struct bat *bat, struct fault *fault)
{
	struct cs_codec proposed = call->bearer.proposed;

	call->bearer.proposed = (struct cs_codec){ 0 };
	return proposed.organisation && bat->action == BAT_CODEC_MODIFIED ? use_codec(call, proposed, true, fault) : 0;
}

static int take_signal(struct call *call, const struct bat *bat, struct fault *fault)
{
	bool is_digit = bat->has_signal && bat->signal < strlen(BAT_DTMF_KEYS);

	(void)fault;
	if (is_digit && bat->action != BAT_STOP_SIGNAL_NOTIFY)
		line_hear_digit(call->line, BAT_DTMF_KEYS[bat->signal]);
	if (bat->action == BAT_START_SIGNAL_NOTIFY)
		send_apm(call, &(struct bat){ .action = is_digit ? BAT_START_SIGNAL_ACKNOWLEDGED
								 : BAT_START_SIGNAL_REJECTED });
	if (bat->action == BAT_STOP_SIGNAL_NOTIFY)
		send_apm(call, &(struct bat){ .action = BAT_STOP_SIGNAL_ACKNOWLEDGED });
	return 0;
}

static int (*const actions[])(struct call *call, const struct bat *bat, struct fault *fault) = {
	[BAT_FORWARD_NO_NOTIFICATION] = connect_forward,
	[BAT_FORWARD_WITH_NOTIFICATION] = connect_forward,
	[BAT_FORWARD_NO_NOTIFICATION_SELECTED_CODEC] = connect_forward,
	[BAT_FORWARD_WITH_NOTIFICATION_SELECTED_CODEC] = connect_forward,
	[BAT_CONNECTED] = take_notification,
	[BAT_SELECTED_CODEC] = take_selection,
	[BAT_MODIFY_CODEC] = answer_modification,
	[BAT_CODEC_MODIFIED] = finish_modification,
	[BAT_CODEC_MODIFICATION_FAILED] = finish_modification,
	[BAT_MID_CALL_NEGOTIATION] = answer_negotiation,
	[BAT_START_SIGNAL_NOTIFY] = take_signal,
	[BAT_START_SIGNAL] = take_signal,
	[BAT_STOP_SIGNAL_NOTIFY] = take_signal,
};

int bearer_receive(struct call *call, const struct bat *bat, struct fault *fault)
{
	struct bat reply = { 0 };

	if (bat->action < ARRAY_SIZE(actions) && actions[bat->action] && actions[bat->action](call, bat, fault) < 0)
		return -EINVAL;
	if (bat->tunnel_length && take_ipbcp(call, bat_tunnel(bat), &reply, fault) < 0)
		return -EINVAL;
	if (reply.tunnel_length)
		send_apm(call, &reply);
	return 0;
}

int bearer_modify(struct call *call, const struct cs_codec *codec, struct fault *fault)
{
	struct bat request = { .action = BAT_MODIFY_CODEC };

	if (!call->bearer.initialised)
		return fault_set(fault, 0, "call %u has no Nb bearer that is up", call->id);
	cs_codec_intersect(&request.selected, codec, codec);
	call->bearer.proposed = request.selected;
	send_apm(call, &request);
	return 0;
}

void bearer_close(struct bearer *bearer)
{
	nb_destroy(bearer->nb);
	*bearer = (struct bearer){ .codec = bearer->codec };
}
