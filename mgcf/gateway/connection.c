/* Reserving, configuring and through-connecting terminations: TS 29.332 §15.1 and §16.1. */
#include "common/media/sdp.h"
#include "mgcf/gateway/context_internal.h"

#include <errno.h>

/*
 * Bearer Service Characteristics. Binary has the TMR of H.248.1 Annex C. For text, Q.1950 is not at hand: we send the
 * USI in its RFC 3108 form, which is unconfirmed. It leaves the companding law to the gateway.
 */
struct h248_bearer gateway_medium_bearer(const struct gateway *gateway, enum gateway_medium medium)
{
	static const struct {
		uint8_t tmr, usi[2];
	} media[] = {
		[GATEWAY_MEDIUM_SPEECH] = { 0x00, { 0x80, 0x90 } },
		[GATEWAY_MEDIUM_AUDIO_3K1] = { 0x03, { 0x90, 0x90 } },
		[GATEWAY_MEDIUM_UNRESTRICTED_64K] = { 0x02, { 0x88, 0x90 } },
	};

	if (gateway->encoding == H248_BINARY)
		return (struct h248_bearer){ .tmr = h248_tag_of(slice_of(&media[medium].tmr, 1)) };
	return (struct h248_bearer){ .usi = h248_tag_of(slice_of(media[medium].usi, sizeof(media[medium].usi))) };
}

/* A termination receives from outside the context, so forward is what the calling side's receives. */
static enum h248_mode context_mode(const struct gateway_context *context, enum gateway_side side,
				   enum gateway_through_connection through)
{
	static const struct {
		enum h248_mode calling, called;
	} modes[] = {
		[GATEWAY_THROUGH_INACTIVE] = { H248_MODE_INACTIVE, H248_MODE_INACTIVE },
		[GATEWAY_THROUGH_BACKWARD] = { H248_MODE_SEND_ONLY, H248_MODE_RECEIVE_ONLY },
		[GATEWAY_THROUGH_FORWARD] = { H248_MODE_RECEIVE_ONLY, H248_MODE_SEND_ONLY },
		[GATEWAY_THROUGH_BOTH] = { H248_MODE_SEND_RECEIVE, H248_MODE_SEND_RECEIVE },
	};

	return side == context->options.calling_side ? modes[through].calling : modes[through].called;
}

void gateway_draft_local_control(const struct draft *draft)
{
	struct h248_local_control *control = h248_local_control(draft->message, draft->command);
	const struct leg_settings *settings = &draft->step->settings;

	control->mode = settings->mode;
	if (settings->reserve_value)
		control->reserve_value = H248_ON;
	if (settings->echo_cancelling)
		h248_add_property(draft->message, draft->command, H248_TDMC_EC, settings->echo_cancelling == H248_ON);
	if (settings->nb)
		gateway_draft_nb_properties(draft);
}

void gateway_draft_through_connection(const struct draft *draft)
{
	draft->step->settings.mode = context_mode(draft->context, draft->step->side, draft->step->through);
	gateway_draft_local_control(draft);
}

static void write_descriptions(const struct draft *draft)
{
	char buffer[MEDIA_SDP_DESCRIPTOR_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	if (draft->step->local) {
		media_sdp_write_descriptor(&writer, draft->step->local);
		h248_add_local(draft->message, draft->command, writer_written(&writer));
	}
	if (draft->step->remote) {
		writer = writer_of(buffer, sizeof(buffer));
		media_sdp_write_descriptor(&writer, draft->step->remote);
		h248_add_remote(draft->message, draft->command, writer_written(&writer));
	}
}

static bool has_several_formats(const struct media_description *description)
{
	return description && description->format_count > 1;
}

/*
 * A reply need hold only what was left open (TS 29.232 §12). One with no rtpmap is read together with those
 * that we sent, since its payload types mean nothing without them.
 */
static int read_reserved(struct media_description *reserved, struct slice sdp, const struct media_description *asked,
			 struct fault *fault)
{
	char ours[MEDIA_SDP_DESCRIPTOR_MAX], whole[2 * MEDIA_SDP_DESCRIPTOR_MAX];
	struct writer sent = writer_of(ours, sizeof(ours)), joined = writer_of(whole, sizeof(whole));

	if (slice_contains(sdp, "a=rtpmap:"))
		return media_sdp_read_descriptor(reserved, sdp, fault);
	media_sdp_write_descriptor(&sent, asked);
	writer_slice(&joined, slice_trim(sdp));
	for (struct slice rest = writer_written(&sent); rest.length;) {
		struct slice line = slice_trim(slice_split(&rest, '\n'));

		if (slice_contains(line, "a=rtpmap:") || slice_contains(line, "a=fmtp:"))
			writer_printf(&joined, "\n%.*s", SLICE_ARGS(line));
	}
	return media_sdp_read_descriptor(reserved, writer_written(&joined), fault);
}

static void merge_reserved(struct media_description *local, const struct media_description *reserved)
{
	if (!reserved->choose_address) {
		uint16_t port = address_port(&local->address);

		local->address = reserved->address;
		local->rtcp = reserved->rtcp;
		local->choose_address = false;
		address_set_port(&local->address, port);
	}
	if (!reserved->choose_port) {
		address_set_port(&local->address, address_port(&reserved->address));
		local->choose_port = false;
	}
	if (reserved->format_count) {
		memcpy(local->formats, reserved->formats, sizeof(local->formats));
		local->format_count = reserved->format_count;
	}
	if (reserved->ptime)
		local->ptime = reserved->ptime;
}

static bool is_empty(const struct h248_sessions *descriptor)
{
	return descriptor && STAILQ_EMPTY(descriptor);
}

/* Tables 15.1.3, 15.1.5 and 15.1.7. The gateway settles the address, port and codecs; the rest stays as we asked. */
static int read_local(struct gateway_context *context, const struct step *step, const struct h248_command *reply,
		      struct fault *fault)
{
	const struct h248_stream *stream = reply->media ? STAILQ_FIRST(&reply->media->streams) : NULL;
	const struct h248_session *session = stream && stream->local ? STAILQ_FIRST(stream->local) : NULL;
	struct media_description local, reserved;
	struct fault cause = { .text = "out of memory" };

	/* H.248.1 §7.1.8: this is how a gateway that was asked to reserve all that it can says that it can none. */
	if (stream && ((step->local && is_empty(stream->local)) || (step->remote && is_empty(stream->remote))))
		return fault_set(fault, H248_ERROR_MEDIA_TYPE, "the gateway has none of the codecs");
	if (!step->local)
		return 0;
	local = *step->local;
	if (session && read_reserved(&reserved, session->sdp, step->local, &cause) < 0)
		return fault_set(fault, 0, "the reply's Local descriptor is of no use: %s", cause.text);
	if (session)
		merge_reserved(&local, &reserved);
	if (local.choose_address || local.choose_port || (step->local->choose_port && !address_port(&local.address)))
		return fault_set(fault, 0, "the reply has no local address and port");
	context->local = local;
	return 0;
}

static void write_ims_reservation(const struct draft *draft)
{
	struct step *step = draft->step;
	sa_family_t family = step->local->address.any.sa_family;

	if (family == AF_UNSPEC && step->remote)
		family = step->remote->address.any.sa_family;
	if (family == AF_UNSPEC)
		family = draft->context->gateway->config->media_family == GATEWAY_IPV6 ? AF_INET6 : AF_INET;
	memset(&step->local->address, 0, sizeof(step->local->address));
	memset(&step->local->rtcp, 0, sizeof(step->local->rtcp));
	step->local->address.any.sa_family = family;
	step->local->choose_address = step->local->choose_port = true;
	step->settings.reserve_value = has_several_formats(step->local) || has_several_formats(step->remote);
	step->settings.events = GATEWAY_EVENTS_OF_EVERY_TERMINATION | GATEWAY_EVENT_NETWORK_FAILURE;
	gateway_draft_through_connection(draft);
	write_descriptions(draft);
	gateway_draft_events(draft);
}

static int reserve_ims(struct gateway_context *context, enum gateway_procedure procedure,
		       const struct media_description *local, const struct media_description *remote,
		       enum gateway_through_connection through)
{
	struct step step = { .procedure = procedure,
			     .side = GATEWAY_SIDE_IMS,
			     .verb = H248_ADD,
			     .write = write_ims_reservation,
			     .read = read_local,
			     .through = through,
			     .termination = H248_CHOOSE };

	return local ? gateway_context_enqueue(context, &step, local, remote) : -EINVAL;
}

int gateway_reserve_ims_connection_point(struct gateway_context *context, const struct media_description *local,
					 enum gateway_through_connection through)
{
	return reserve_ims(context, GATEWAY_RESERVE_IMS_CONNECTION_POINT, local, NULL, through);
}

int gateway_reserve_ims_connection_point_and_configure_remote_resources(struct gateway_context *context,
									const struct media_description *local,
									const struct media_description *remote,
									enum gateway_through_connection through)
{
	if (!remote)
		return -EINVAL;
	return reserve_ims(context, GATEWAY_RESERVE_IMS_CONNECTION_POINT_AND_CONFIGURE_REMOTE_RESOURCES, local, remote,
			   through);
}

static void write_ims_configuration(const struct draft *draft)
{
	const struct media_description *reserved = &draft->context->local;
	struct step *step = draft->step;

	if (step->local && !step->local->choose_address) {
		step->local->address = reserved->address;
		step->local->rtcp = reserved->rtcp;
	}
	if (!step->settings.reserve_value && (has_several_formats(step->local) || has_several_formats(step->remote)))
		step->settings.reserve_value = true;
	if (step->settings.reserve_value)
		gateway_draft_local_control(draft);
	write_descriptions(draft);
}

int gateway_configure_ims_resources(struct gateway_context *context, const struct media_description *local,
				    const struct media_description *remote)
{
	struct step step = { .procedure = GATEWAY_CONFIGURE_IMS_RESOURCES,
			     .side = GATEWAY_SIDE_IMS,
			     .verb = H248_MODIFY,
			     .write = write_ims_configuration,
			     .read = read_local };

	return local || remote ? gateway_context_enqueue(context, &step, local, remote) : -EINVAL;
}

static int change_through_connection(struct gateway_context *context, enum gateway_procedure procedure,
				     enum gateway_side side, enum gateway_through_connection through)
{
	struct step step = { .procedure = procedure,
			     .side = side,
			     .verb = H248_MODIFY,
			     .write = gateway_draft_through_connection,
			     .through = through };

	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_change_ims_through_connection(struct gateway_context *context, enum gateway_through_connection through)
{
	return change_through_connection(context, GATEWAY_CHANGE_IMS_THROUGH_CONNECTION, GATEWAY_SIDE_IMS, through);
}

int gateway_change_tdm_through_connection(struct gateway_context *context, enum gateway_through_connection through)
{
	return change_through_connection(context, GATEWAY_CHANGE_TDM_THROUGH_CONNECTION, GATEWAY_SIDE_CS, through);
}

int gateway_change_through_connection(struct gateway_context *context, enum gateway_through_connection through)
{
	return change_through_connection(context, GATEWAY_CHANGE_THROUGH_CONNECTION, GATEWAY_SIDE_CS, through);
}

static void write_bearer_service_characteristics(const struct draft *draft, enum gateway_medium medium)
{
	const struct gateway *gateway = draft->context->gateway;
	struct h248_bearer bearer = gateway_medium_bearer(gateway, medium);

	if (medium == GATEWAY_MEDIUM_UNRESTRICTED_64K || gateway->config->send_speech_medium)
		h248_add_bearer(draft->message, h248_local(draft->message, draft->command), &bearer);
}

static void write_tdm_reservation(const struct draft *draft)
{
	const struct gateway_circuit *circuit = &draft->step->circuit;
	struct leg_settings *settings = &draft->step->settings;

	settings->echo_cancelling = circuit->echo_cancelling ? H248_ON : H248_OFF;
	settings->events = GATEWAY_EVENTS_OF_EVERY_TERMINATION | (circuit->detect_dtmf ? GATEWAY_EVENT_DIGIT : 0) |
			   (circuit->detect_data_tones ? GATEWAY_EVENT_DATA_TONE : 0);
	gateway_draft_through_connection(draft);
	write_bearer_service_characteristics(draft, circuit->medium);
	if (circuit->continuity == GATEWAY_CONTINUITY_CHECK_TONE) {
		gateway_draft_continuity_check(draft);
		return;
	}
	gateway_draft_events(draft);
	if (circuit->continuity == GATEWAY_CONTINUITY_RESPONSE)
		gateway_draft_continuity_check_response(draft);
}

int gateway_reserve_tdm_circuit(struct gateway_context *context, const struct gateway_circuit *circuit)
{
	struct step step = { .procedure = GATEWAY_RESERVE_TDM_CIRCUIT,
			     .side = GATEWAY_SIDE_CS,
			     .verb = H248_ADD,
			     .write = write_tdm_reservation,
			     .through = circuit->through,
			     .circuit = *circuit };

	if (h248_termination_parse(&step.termination, slice_of_string(circuit->termination)) < 0 ||
	    !gateway_timeslot(context->gateway, &step.termination))
		return -EINVAL;
	step.circuit.termination = NULL;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

static void write_voice_processing(const struct draft *draft)
{
	draft->step->settings.echo_cancelling = draft->step->on ? H248_ON : H248_OFF;
	gateway_draft_local_control(draft);
}

static int activate_voice_processing(struct gateway_context *context, enum gateway_procedure procedure,
				     bool echo_cancelling)
{
	struct step step = { .procedure = procedure,
			     .side = GATEWAY_SIDE_CS,
			     .verb = H248_MODIFY,
			     .write = write_voice_processing,
			     .on = echo_cancelling };

	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_activate_tdm_voice_processing_function(struct gateway_context *context, bool echo_cancelling)
{
	return activate_voice_processing(context, GATEWAY_ACTIVATE_TDM_VOICE_PROCESSING_FUNCTION, echo_cancelling);
}

int gateway_activate_voice_processing_function(struct gateway_context *context, bool echo_cancelling)
{
	return activate_voice_processing(context, GATEWAY_ACTIVATE_VOICE_PROCESSING_FUNCTION, echo_cancelling);
}
