/* The BER decoder: the Media, Modem, Mux and Statistics descriptors (H.248.1 A.2). */
#include "common/h248/ber/decode.h"
#include "common/h248/text/token.h"

static void decode_local_control(struct ber *element, struct h248_local_control *control)
{
	control->mode = ber_optional_enumeration(element, CONTROL_MODE, H248_MODE_LOOPBACK);
	control->reserve_value = ber_optional_switch(element, CONTROL_RESERVE_VALUE);
	control->reserve_group = ber_optional_switch(element, CONTROL_RESERVE_GROUP);
	ber_decode_properties(element, CONTROL_PROPERTIES, &control->properties);
	ber_end(element);
}

static void decode_stream(struct ber *element, struct h248_media *media, struct h248_optional id)
{
	struct h248_decoder *decoder = element->decoder;
	struct h248_stream *stream = h248_decoder_stream(decoder, media, id);
	struct ber field;

	if (!decoder->reply && (stream->local_control || stream->local || stream->remote)) {
		decoder->code = H248_ERROR_REPEATED_DESCRIPTOR;
		h248_decoder_fail(decoder, "Stream %u appears twice", id.value);
	}
	if (ber_optional(element, STREAM_LOCAL_CONTROL, &field))
		decode_local_control(&field, DECODER_ENSURE(decoder, stream->local_control));
	if (ber_optional(element, STREAM_LOCAL, &field))
		ber_decode_sessions(&field, DECODER_NEW(decoder, stream->local));
	if (ber_optional(element, STREAM_REMOTE, &field))
		ber_decode_sessions(&field, DECODER_NEW(decoder, stream->remote));
	ber_end(element);
}

static void decode_streams(struct ber *element, struct h248_media *media)
{
	struct ber member;
	struct ber field;

	ber_enter_choice(element);
	if (ber_alternative(element, STREAMS_SEVERAL + 1, "streams") == STREAMS_ONE) {
		decode_stream(element, media, (struct h248_optional){ 0 });
		return;
	}
	while (ber_member(element, BER_SEQUENCE, &member)) {
		uint32_t id = ber_required_unsigned(&member, STREAM_ID, UINT16_MAX);

		decode_stream(ber_required(&member, STREAM_PARAMETERS, &field), media, H248_PRESENT(id));
		ber_end(&member);
	}
}

static void decode_termination_state(struct ber *element, struct h248_termination_state *state)
{
	ber_decode_properties(element, STATE_PROPERTIES, &state->properties);
	state->buffer = ber_optional_enumeration(element, STATE_BUFFER, H248_ON);
	state->service_state = ber_optional_enumeration(element, STATE_SERVICE_STATE, H248_STATE_IN_SERVICE);
	ber_end(element);
}

void ber_decode_media(struct ber *element, struct h248_media *media)
{
	struct ber field;

	if (ber_optional(element, MEDIA_TERMINATION_STATE, &field))
		decode_termination_state(&field, DECODER_ENSURE(element->decoder, media->termination_state));
	if (ber_optional(element, MEDIA_STREAMS, &field))
		decode_streams(&field, media);
	ber_end(element);
}

/* Here and in Mux, ber_end() skips nonStandardData, for which text has no form. */
void ber_decode_modem(struct ber *element, struct h248_modem *modem)
{
	struct h248_line_type *type;
	struct ber member;
	struct ber field;

	ber_required(element, MODEM_TYPES, &field);
	while (ber_member(&field, BER_ENUMERATED, &member)) {
		DECODER_APPEND(element->decoder, &modem->types, type);
		type->number = ber_unsigned(&member, h248_modem_tokens.count - 1);
	}
	ber_decode_properties(element, MODEM_PROPERTIES, &modem->properties);
	ber_end(element);
}

void ber_decode_mux(struct ber *element, struct h248_mux *mux)
{
	struct ber field;

	mux->type.number = ber_required_unsigned(element, MUX_TYPE, h248_mux_tokens.count - 1);
	ber_decode_terminations(ber_required(element, MUX_TERMINATIONS, &field), &mux->terminations);
	ber_end(element);
}

void ber_decode_statistics(struct ber *element, struct h248_parameters *statistics)
{
	struct h248_parameter *statistic;
	struct ber member;

	while (ber_member(element, BER_SEQUENCE, &member)) {
		DECODER_APPEND(element->decoder, statistics, statistic);
		ber_decode_name(&member, PARAMETER_NAME, &statistic->name, H248_STATISTIC);
		if (reader_left(&member.in))
			ber_decode_values(&member, statistic);
		statistic->relation = H248_HAS_SEVERAL(&statistic->values) ? H248_SUBLIST : H248_EQUAL;
	}
}
