/* Runs the Mn procedures for a call, and turns their outcomes into its events. */
#include "common/media/codec.h"
#include "mgcf/call/bicc.h"

#include <errno.h>

/* RFC 3398 §7.2.4.1 makes 488 of cause 65, and 503 of the others. */
static const enum cause failure_causes[] = {
	[GATEWAY_FAILURE_RESOURCES] = CAUSE_RESOURCE_UNAVAILABLE,
	[GATEWAY_FAILURE_MEDIA] = CAUSE_BEARER_NOT_IMPLEMENTED,
	[GATEWAY_FAILURE_CIRCUIT] = CAUSE_CIRCUIT_NOT_AVAILABLE,
	[GATEWAY_FAILURE_UNREACHABLE] = CAUSE_TEMPORARY_FAILURE,
	[GATEWAY_FAILURE_OTHER] = CAUSE_TEMPORARY_FAILURE,
};

static enum gateway_side calling_side(const struct call *call)
{
	return call->from_ims ? GATEWAY_SIDE_IMS : GATEWAY_SIDE_CS;
}

static void fail(struct call *call, enum cause cause)
{
	CALL_DISPATCH(call, CALL_BEARER_FAILED, .release = CALL_RELEASE(cause));
}

static void report_refusal(struct timer *timer)
{
	fail(container_of(timer, struct call, bearer.refusal), CAUSE_RESOURCE_UNAVAILABLE);
}

/* Takes the result of asking for a procedure that the call cannot do without. */
static void require(struct call *call, int result)
{
	call->bearer.pending++;
	if (result < 0)
		timer_start(&call->bearer.refusal, 0);
}

static bool describes_media(enum gateway_procedure procedure)
{
	return procedure == GATEWAY_RESERVE_IMS_CONNECTION_POINT || procedure == GATEWAY_CONFIGURE_IMS_RESOURCES ||
	       procedure == GATEWAY_RESERVE_IMS_CONNECTION_POINT_AND_CONFIGURE_REMOTE_RESOURCES;
}

static void request_ims(struct call *call)
{
	struct bearer *bearer = &call->bearer;
	const struct media_description *remote = bearer->has_remote ? &bearer->remote : NULL;

	if (!bearer->context || !bearer->described)
		return;
	if (bearer->has_ims)
		require(call, gateway_configure_ims_resources(bearer->context, &bearer->local, remote));
	else if (remote)
		require(call, gateway_reserve_ims_connection_point_and_configure_remote_resources(
				      bearer->context, &bearer->local, remote, GATEWAY_THROUGH_BACKWARD));
	else
		require(call, gateway_reserve_ims_connection_point(bearer->context, &bearer->local,
								   GATEWAY_THROUGH_BACKWARD));
	bearer->has_ims = true;
	bearer->ims_pending++;
}

/* Only the latest description counts: an earlier one may have been for a session that has ended. */
static void finish_ims(struct call *call, enum gateway_procedure procedure, const struct media_description *local)
{
	struct bearer *bearer = &call->bearer;
	bool waits = bearer->session_waits;

	if (local)
		bearer->reserved = local->address;
	if (--bearer->ims_pending || !call->sip)
		return;
	bearer->session_waits = false;
	if (waits && local)
		sip_session_media_ready(call->sip, local);
	else if (waits)
		sip_session_media_failed(call->sip);
	else if (local && call->from_ims && procedure != GATEWAY_CONFIGURE_IMS_RESOURCES)
		sip_session_media_moved(call->sip, local);
}

/* An event just before this may have closed the context, but cannot have freed a call that still has a leg. */
static void settle(struct call *call)
{
	if (call->bearer.context && --call->bearer.pending == 0)
		CALL_DISPATCH(call, CALL_BEARER_SETTLED);
}

static void completed(void *owner, enum gateway_procedure procedure, const struct media_description *local)
{
	struct call *call = owner;

	if (call->setup)
		call_rename(call);
	if (describes_media(procedure))
		finish_ims(call, procedure, local);
	if (procedure == GATEWAY_PREPARE_BEARER)
		bicc_signal(call, BICC_PREPARED);
	if (procedure == GATEWAY_RESERVE_BEARER_CHARACTERISTICS)
		bicc_signal(call, BICC_CHARACTERISTICS_RESERVED);
	if (procedure != GATEWAY_SEND_DTMF)
		settle(call);
}

static void failed(void *owner, enum gateway_procedure procedure, enum gateway_failure failure,
		   const struct fault *fault)
{
	struct call *call = owner;

	log_limited(call->subject, "%s failed: %s", gateway_procedure_name(procedure), fault->text);
	switch (procedure) {
	case GATEWAY_SEND_DTMF:
		break;
	case GATEWAY_CONFIGURE_IMS_RESOURCES:
		finish_ims(call, procedure, NULL);
		settle(call);
		break;
	case GATEWAY_DETECT_DTMF:
	case GATEWAY_ACTIVATE_VOICE_PROCESSING_FUNCTION:
	case GATEWAY_ACTIVATE_TDM_VOICE_PROCESSING_FUNCTION:
		settle(call);
		break;
	case GATEWAY_SEND_TONE:
	case GATEWAY_PLAY_ANNOUNCEMENT:
		CALL_DISPATCH(call, CALL_SIGNAL_FAILED);
		settle(call);
		break;
	case GATEWAY_MODIFY_BEARER_CHARACTERISTICS:
	case GATEWAY_RESERVE_BEARER_CHARACTERISTICS:
		bicc_signal(call, BICC_BEARER_NOT_MODIFIED);
		settle(call);
		break;
	default:
		fail(call, failure_causes[failure]);
	}
}

static void signal_completed(void *owner, enum gateway_side side)
{
	if (side == calling_side(owner))
		CALL_DISPATCH(owner, CALL_SIGNAL_COMPLETED);
}

static void continuity_check_verify(void *owner, bool passed)
{
	CALL_DISPATCH(owner, CALL_CONTINUITY_VERIFIED, .yes = passed);
}

static void digit(void *owner, enum gateway_side side, char key, unsigned duration_ms)
{
	struct call *call = owner;

	if (side == GATEWAY_SIDE_CS && call->sip)
		sip_session_send_digit(call->sip, key, duration_ms);
	else if (side == GATEWAY_SIDE_IMS && call->bicc)
		bicc_dtmf_send(call->bicc, key, duration_ms);
}

static void data_tone(void *owner, enum gateway_data_tone tone)
{
	struct call *call = owner;

	call->heard_answer_tone |= tone == GATEWAY_TONE_ANSWER;
	call->heard_fax |= tone != GATEWAY_TONE_ANSWER;
	CALL_DISPATCH(call, CALL_DATA_TONE);
}

/* Before the answer, silence is normal. */
static void media_inactive(void *owner)
{
	struct call *call = owner;

	if (call->setup)
		return;
	log_limited(call->subject, "no RTP is arriving");
	fail(call, CAUSE_TIMER_EXPIRY);
}

static void report_loss(struct call *call, const char *reason)
{
	log_limited(call->subject, "the bearer is lost: %s", reason);
	fail(call, CAUSE_TEMPORARY_FAILURE);
}

static void lost(void *owner, const char *reason)
{
	struct call *call = owner;

	call->bearer.lost = true;
	report_loss(call, reason);
}

static void bearer_failed(void *owner, enum gateway_side side, const char *reason)
{
	(void)side;
	report_loss(owner, reason);
}

static void tunnel_information_up(void *owner, struct slice data)
{
	bicc_tunnel_up(owner, data);
}

static void bearer_established(void *owner)
{
	bicc_signal(owner, BICC_ESTABLISHED);
}

static void bearer_modification_support(void *owner)
{
	struct call *call = owner;

	if (call->bicc)
		call->bicc->can_modify = true;
	bicc_signal(call, BICC_REVIEW_CODEC);
}

static void bearer_modified(void *owner, bool succeeded)
{
	bicc_signal(owner, succeeded ? BICC_BEARER_MODIFIED : BICC_BEARER_NOT_MODIFIED);
}

const struct gateway_context_handler bearer_handler = {
	.completed = completed,
	.failed = failed,
	.signal_completed = signal_completed,
	.continuity_check_verify = continuity_check_verify,
	.digit = digit,
	.data_tone = data_tone,
	.media_inactive = media_inactive,
	.bearer_failed = bearer_failed,
	.lost = lost,
	.tunnel_information_up = tunnel_information_up,
	.bearer_established = bearer_established,
	.bearer_modification_support = bearer_modification_support,
	.bearer_modified = bearer_modified,
};

void bearer_init(struct call *call)
{
	timer_init(&call->bearer.refusal, call->control->loop, report_refusal);
}

int bearer_open(struct call *call, struct gateway *gateway)
{
	struct gateway_context_options options = { calling_side(call), call->emergency, call->subject };
	struct bearer *bearer = &call->bearer;

	if (bearer->gateway == gateway) {
		bearer_release_circuit(call);
		return 0;
	}
	bearer_close(call);
	bearer->context = gateway_context_create(gateway, &options, &bearer_handler, call);
	if (!bearer->context)
		return -ENOTCONN;
	bearer->gateway = gateway;
	bearer->lost = false;
	request_ims(call);
	return 0;
}

void bearer_close(struct call *call)
{
	struct bearer *bearer = &call->bearer;

	bicc_destroy(call);
	gateway_context_release(bearer->context);
	timer_stop(&bearer->refusal);
	bearer->context = NULL;
	bearer->gateway = NULL;
	bearer->reserved.any.sa_family = AF_UNSPEC;
	bearer->pending = bearer->ims_pending = 0;
	bearer->has_ims = bearer->has_circuit = false;
}

const char *bearer_codec_name(const struct bearer *bearer)
{
	const struct media_format *format = bearer->has_remote ? media_primary_format(&bearer->remote) : NULL;

	if (bearer->has_remote && bearer->remote.transport == MEDIA_TRANSPORT_UDPTL)
		return "T.38";
	return format ? media_codecs[format->codec].name : NULL;
}

uint32_t bearer_context_id(const struct call *call)
{
	return call->bearer.context ? gateway_context_id(call->bearer.context) : 0;
}

bool bearer_is_ready(const struct call *call)
{
	return call->bearer.has_ims && !call->bearer.pending;
}

void bearer_configure_ims(struct call *call, const struct media_description *local,
			  const struct media_description *remote)
{
	struct bearer *bearer = &call->bearer;

	bearer->local = *local;
	bearer->has_remote = remote != NULL;
	if (remote)
		bearer->remote = *remote;
	bearer->described = bearer->session_waits = true;
	request_ims(call);
}

void bearer_forget_request(struct call *call)
{
	call->bearer.described = call->bearer.session_waits = false;
}

int bearer_send_digit(struct call *call, enum gateway_side side, char key, unsigned duration_ms)
{
	if (!(side == GATEWAY_SIDE_IMS ? call->bearer.has_ims : call->bearer.has_circuit) || call->data)
		return -ENOTCONN;
	return gateway_send_dtmf(call->bearer.context, side, key, duration_ms);
}

static enum gateway_medium medium_of(const struct call *call)
{
	const struct isup_value *medium = &call->setup->iam.medium;

	if (call->data)
		return GATEWAY_MEDIUM_UNRESTRICTED_64K;
	return medium->present && medium->value == ISUP_MEDIUM_SPEECH ? GATEWAY_MEDIUM_SPEECH
								      : GATEWAY_MEDIUM_AUDIO_3K1;
}

void bearer_reserve_circuit(struct call *call, enum gateway_continuity continuity)
{
	struct gateway_circuit circuit = {
		.termination = cs_circuit_termination(cs_call_circuit(call->cs)),
		.medium = medium_of(call),
		.through = GATEWAY_THROUGH_BACKWARD,
		.detect_data_tones = !call->data,
		.continuity = continuity,
	};

	require(call, gateway_reserve_tdm_circuit(call->bearer.context, &circuit));
	call->bearer.has_circuit = true;
	call->bearer.echo_cancelling = false;
}

static struct slice encode_codec(const struct cs_codec *codec, uint8_t octets[static CS_CODEC_OCTETS_MAX])
{
	struct writer writer = writer_of(octets, CS_CODEC_OCTETS_MAX);

	if (codec->organisation)
		cs_codec_encode(&writer, codec);
	return writer_written(&writer);
}

void bearer_reserve_nb(struct call *call, enum bearer_nb_role role, const struct cs_codec *codec,
		       struct gateway_bearer options)
{
	uint8_t octets[CS_CODEC_OCTETS_MAX];

	options.codec = encode_codec(codec, octets);
	options.medium = medium_of(call);
	options.through = GATEWAY_THROUGH_BACKWARD;
	require(call, (role == BEARER_PREPARE ? gateway_prepare_bearer : gateway_establish_bearer)(call->bearer.context,
												   &options));
	call->bearer.has_circuit = true;
	call->bearer.echo_cancelling = false;
}

const struct gateway_bearer_address *bearer_nb_address(const struct call *call)
{
	return gateway_bearer_address(call->bearer.context);
}

void bearer_tunnel_down(struct call *call, struct slice data)
{
	require(call, gateway_tunnel_information_down(call->bearer.context, data));
}

void bearer_change_codec(struct call *call, int (*procedure)(struct gateway_context *context, struct slice codec),
			 const struct cs_codec *codec)
{
	uint8_t octets[CS_CODEC_OCTETS_MAX];

	require(call, procedure(call->bearer.context, encode_codec(codec, octets)));
}

void bearer_release_circuit(struct call *call)
{
	if (call->bearer.has_circuit)
		require(call,
			(call->bicc ? gateway_release_bearer : gateway_release_tdm_termination)(call->bearer.context));
	call->bearer.has_circuit = false;
	bicc_destroy(call);
}

void bearer_cancel_echo(struct call *call, bool cancel)
{
	struct gateway_context *context = call->bearer.context;

	if (call->bearer.echo_cancelling != cancel)
		require(call, call->bicc ? gateway_activate_voice_processing_function(context, cancel)
					 : gateway_activate_tdm_voice_processing_function(context, cancel));
	call->bearer.echo_cancelling = cancel;
}

void bearer_check_continuity(struct call *call)
{
	require(call, gateway_continuity_check(call->bearer.context));
}

void bearer_stop_continuity_response(struct call *call)
{
	require(call, gateway_continuity_check_response(call->bearer.context, false));
}

void bearer_connect(struct call *call)
{
	struct gateway_context *context = call->bearer.context;

	/* Only now: a canceller would swallow the continuity tone, and has nothing to do while the path is one-way. */
	bearer_cancel_echo(call, call_cancels_echo(call));
	if (!call->data && (call->bicc || sip_peer_takes_info_digits(call->peer)))
		require(call, gateway_detect_dtmf(context, call->bicc ? GATEWAY_SIDE_IMS : GATEWAY_SIDE_CS, true));
	require(call, call->bicc ? gateway_change_through_connection(context, GATEWAY_THROUGH_BOTH)
				 : gateway_change_tdm_through_connection(context, GATEWAY_THROUGH_BOTH));
	require(call, gateway_change_ims_through_connection(context, GATEWAY_THROUGH_BOTH));
}

void bearer_send_tone(struct call *call, const char *tone, unsigned duration_ms)
{
	require(call, gateway_send_tone(call->bearer.context, calling_side(call), tone, duration_ms));
}

void bearer_stop_tone(struct call *call)
{
	require(call, gateway_stop_tone(call->bearer.context, calling_side(call)));
}

void bearer_play_announcement(struct call *call, unsigned number, unsigned cycles)
{
	require(call, gateway_play_announcement(call->bearer.context, calling_side(call), number, cycles));
}
