/* AMR and AMR-WB on opencore-amr and vo-amrwbenc, which speak the storage format of RFC 4867 §5.3. */
#include "common/base/cursor.h"
#include "common/media/payload/amr.h"
#include "immgw/dsp/coder.h"

#include <errno.h>
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <vo-amrwbenc/enc_if.h>

/* The storage format's header octet. */
#define HEADER_TYPE_SHIFT 3
#define HEADER_TYPE_MASK 0x0f
#define HEADER_GOOD 0x04

static size_t frame_samples(const struct coder_state *state)
{
	return AUDIO_SAMPLES(speech_sample_rate(state->codec), AUDIO_FRAME_MS);
}

static enum speech_kind kind_of(enum media_codec codec, unsigned type)
{
	if (amr_is_speech(codec, type))
		return SPEECH_ACTIVE;
	return amr_frame_bits(codec, type) > 0 ? SPEECH_SID : SPEECH_NO_DATA;
}

static int encode(const struct coder_state *state, const int16_t *samples, size_t count,
		  uint8_t buffer[CODED_OCTETS_MAX], struct speech_frame *frame)
{
	/* The narrowband encoder filters its input in place, whatever its prototype says. */
	int16_t copy[AUDIO_FRAME_MAX];

	if (count != frame_samples(state) || !amr_is_speech(state->codec, state->mode))
		return -EINVAL;
	memcpy(copy, samples, count * sizeof(*samples));

	int length = state->codec == MEDIA_CODEC_AMR
			     ? Encoder_Interface_Encode(state->library, (enum Mode)state->mode, copy, buffer, false)
			     : E_IF_encode(state->library, (int)state->mode, copy, buffer, state->dtx);

	if (length < 1)
		return -EINVAL;

	struct reader stored = reader_of(slice_of(buffer, (size_t)length));
	uint8_t type = reader_u8(&stored) >> HEADER_TYPE_SHIFT & HEADER_TYPE_MASK;

	*frame = (struct speech_frame){
		.kind = kind_of(state->codec, type),
		.frame_type = type,
		.data = reader_rest(&stored),
	};
	return 0;
}

static int decode(const struct coder_state *state, const struct speech_frame *frame, int16_t *samples, size_t room)
{
	uint8_t buffer[1 + AMR_FRAME_OCTETS_MAX] = { 0 };
	struct writer stored = writer_of(buffer, sizeof(buffer));
	int bits = amr_frame_bits(state->codec, frame->frame_type);

	if (bits < 0 || frame->data.length != amr_frame_octets(state->codec, frame->frame_type))
		return -EINVAL;
	if (room < frame_samples(state))
		return -ENOSPC;
	/* The libraries ignore Q, and conceal only what they are told is missing. */
	if (frame->damaged || bits == 0) {
		writer_u8(&stored, AMR_NO_DATA << HEADER_TYPE_SHIFT | HEADER_GOOD);
	} else {
		writer_u8(&stored, (uint8_t)(frame->frame_type << HEADER_TYPE_SHIFT | HEADER_GOOD));
		writer_slice(&stored, frame->data);
	}
	if (state->codec == MEDIA_CODEC_AMR)
		Decoder_Interface_Decode(state->library, buffer, samples, false);
	else
		D_IF_decode(state->library, buffer, samples, false);
	return (int)frame_samples(state);
}

static void *create_narrowband_encoder(bool dtx)
{
	return Encoder_Interface_init(dtx);
}

const struct coder amr_coder = {
	.rate = AUDIO_NARROWBAND,
	.framed = true,
	.encoder_create = create_narrowband_encoder,
	.encoder_destroy = Encoder_Interface_exit,
	.decoder_create = Decoder_Interface_init,
	.decoder_destroy = Decoder_Interface_exit,
	.encode = encode,
	.decode = decode,
};

static void *create_wideband_encoder(bool dtx)
{
	(void)dtx; /* this library is told with each frame */
	return E_IF_init();
}

const struct coder amr_wb_coder = {
	.rate = AUDIO_WIDEBAND,
	.framed = true,
	.encoder_create = create_wideband_encoder,
	.encoder_destroy = E_IF_exit,
	.decoder_create = D_IF_init,
	.decoder_destroy = D_IF_exit,
	.encode = encode,
	.decode = decode,
};
