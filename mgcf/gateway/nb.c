/*
 * The procedures towards BICC: TS 29.332 table 17.1, as TS 29.232 §14.2 details them. Q.1950, on which both rest, is
 * not at hand, so which of its signals and events each procedure carries is unconfirmed.
 */
#include "mgcf/gateway/context_internal.h"

#include <errno.h>

#define UP_VERSION 2

/* Note 1 of table 17.1. Damaged frames are delivered, marked as such, since a speech decoder can use them. */
void gateway_draft_nb_properties(const struct draft *draft)
{
	const struct leg_settings *settings = &draft->step->settings;
	const struct {
		uint32_t id;
		int64_t value;
	} properties[] = {
		{ H248_BCP_BNCCHAR, H248_BNC_IP_RTP },
		{ H248_BT_TUNOPT, settings->tunnel_option == GATEWAY_TUNNEL_WITH_REPLY ? H248_TUNNEL_WITH_REPLY
										       : H248_TUNNEL_ANY_TIME },
		{ H248_THREEGUP_MODE, H248_UP_SUPPORT },
		{ H248_THREEGUP_UPVERSIONS, UP_VERSION },
		{ H248_THREEGUP_DELERRSDU, H248_DELERRSDU_YES },
		{ H248_THREEGUP_INTERFACE, H248_INTERFACE_CN },
		{ H248_THREEGUP_INITDIR, settings->initialises ? H248_INITDIR_OUT : H248_INITDIR_IN },
	};

	for (size_t i = 0; i < ARRAY_SIZE(properties); i++)
		h248_add_property(draft->message, draft->command, properties[i].id, properties[i].value);
}

static void write_tunnel_information(const struct draft *draft)
{
	struct h248_signal *signal =
		h248_add_signal(draft->message, h248_signals(draft->message, draft->command), H248_BT_BIT);

	h248_set_bytes(draft->message, h248_add_signal_parameter(draft->message, signal, H248_BT_INFORMATION, 0),
		       draft->step->bearer.tunnel);
}

static void write_bearer(const struct draft *draft)
{
	struct step *step = draft->step;
	struct h248_bearer local = { .codec = step->codec };

	if (!step->codec.present)
		local = gateway_medium_bearer(draft->context->gateway, step->bearer.medium);
	if (step->bearer.wants_address)
		local.bir = local.nsap = H248_TAG_CHOOSE;
	step->settings.nb = true;
	step->settings.tunnel_option = step->bearer.tunnel_option;
	step->settings.initialises = step->bearer.initialises;
	step->settings.events |= GATEWAY_EVENTS_OF_EVERY_TERMINATION | GATEWAY_EVENT_BEARER_CHANGE |
				 GATEWAY_EVENT_TUNNEL | GATEWAY_EVENT_MODIFICATION_SUPPORT;
	gateway_draft_through_connection(draft);
	h248_add_bearer(draft->message, h248_local(draft->message, draft->command), &local);
	gateway_draft_events(draft);
	if (step->signal)
		h248_add_signal(draft->message, h248_signals(draft->message, draft->command), step->signal);
	if (step->bearer.tunnel.length)
		write_tunnel_information(draft);
}

/* IPBCP carries the addresses that count, so a bearer works even if the gateway does not tell these. */
static int read_bearer_address(struct gateway_context *context, const struct step *step,
			       const struct h248_command *reply, struct fault *fault)
{
	const struct h248_stream *stream = reply->media ? STAILQ_FIRST(&reply->media->streams) : NULL;
	const struct h248_session *session = stream && stream->local ? STAILQ_FIRST(stream->local) : NULL;
	struct leg *leg = &context->legs[GATEWAY_SIDE_CS];
	struct h248_bearer told;

	if (!step->bearer.wants_address || !session || h248_bearer_read(session, &told, fault) < 0 ||
	    told.bir.length != GATEWAY_BNC_ID_SIZE || told.nsap.length != GATEWAY_NSAP_SIZE)
		return 0;
	memcpy(leg->address.bnc_id, told.bir.octets, GATEWAY_BNC_ID_SIZE);
	memcpy(leg->address.nsap, told.nsap.octets, GATEWAY_NSAP_SIZE);
	leg->has_address = true;
	return 0;
}

const struct gateway_bearer_address *gateway_bearer_address(const struct gateway_context *context)
{
	const struct leg *leg = &context->legs[GATEWAY_SIDE_CS];

	return leg->has_address ? &leg->address : NULL;
}

static int reserve_bearer(struct gateway_context *context, enum gateway_procedure procedure,
			  const struct gateway_bearer *bearer, uint32_t signal)
{
	struct step step = { .procedure = procedure,
			     .side = GATEWAY_SIDE_CS,
			     .verb = H248_ADD,
			     .write = write_bearer,
			     .read = read_bearer_address,
			     .termination = H248_CHOOSE,
			     .through = bearer->through,
			     .bearer = *bearer,
			     .signal = signal };

	if (bearer->codec.length > GATEWAY_CODEC_MAX || bearer->tunnel.length > GATEWAY_TUNNEL_MAX)
		return -EINVAL;
	if (bearer->codec.length)
		step.codec = h248_tag_of(bearer->codec);
	step.bearer.codec = slice_of(NULL, 0);
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_prepare_bearer(struct gateway_context *context, const struct gateway_bearer *bearer)
{
	return reserve_bearer(context, GATEWAY_PREPARE_BEARER, bearer, 0);
}

int gateway_establish_bearer(struct gateway_context *context, const struct gateway_bearer *bearer)
{
	return reserve_bearer(context, GATEWAY_ESTABLISH_BEARER, bearer, H248_GB_ESTBNC);
}

int gateway_tunnel_information_down(struct gateway_context *context, struct slice data)
{
	struct step step = { .procedure = GATEWAY_TUNNEL_INFORMATION_DOWN,
			     .side = GATEWAY_SIDE_CS,
			     .verb = H248_MODIFY,
			     .write = write_tunnel_information,
			     .bearer.tunnel = data };

	if (!data.length || data.length > GATEWAY_TUNNEL_MAX)
		return -EINVAL;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

static void write_characteristics(const struct draft *draft)
{
	struct step *step = draft->step;

	step->settings.initialises = step->procedure == GATEWAY_MODIFY_BEARER_CHARACTERISTICS;
	gateway_draft_local_control(draft);
	h248_add_bearer(draft->message, h248_local(draft->message, draft->command),
			&(struct h248_bearer){ .codec = step->codec });
	if (step->settings.initialises)
		h248_add_signal(draft->message, h248_signals(draft->message, draft->command), H248_GB_MODBNC);
}

static int change_characteristics(struct gateway_context *context, enum gateway_procedure procedure, struct slice codec)
{
	struct step step = { .procedure = procedure,
			     .side = GATEWAY_SIDE_CS,
			     .verb = H248_MODIFY,
			     .write = write_characteristics,
			     .codec = h248_tag_of(codec) };

	if (!codec.length || codec.length > GATEWAY_CODEC_MAX)
		return -EINVAL;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_modify_bearer_characteristics(struct gateway_context *context, struct slice codec)
{
	return change_characteristics(context, GATEWAY_MODIFY_BEARER_CHARACTERISTICS, codec);
}

int gateway_reserve_bearer_characteristics(struct gateway_context *context, struct slice codec)
{
	return change_characteristics(context, GATEWAY_RESERVE_BEARER_CHARACTERISTICS, codec);
}

int gateway_confirm_bearer_characteristics(struct gateway_context *context, struct slice codec)
{
	return change_characteristics(context, GATEWAY_CONFIRM_BEARER_CHARACTERISTICS, codec);
}
