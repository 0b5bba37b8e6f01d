/* Picks the coder, and adds silence suppression and loss concealment to those that lack their own. */
#include "immgw/dsp/speech.h"

#include "common/media/payload/amr.h"
#include "immgw/dsp/coder.h"
#include "immgw/dsp/comfort_noise.h"

#include <errno.h>
#include <spandsp.h>
#include <stdlib.h>

/* By then concealment has faded to silence. */
#define CONCEALED_MS_MAX 100

struct speech_encoder {
	const struct coder *coder;
	struct coder_state state;
	struct noise_analyser analyser;
	uint8_t buffer[CODED_OCTETS_MAX];
};

struct speech_decoder {
	const struct coder *coder;
	struct coder_state state;
	bool pausing;	  /* a SID came after the last speech */
	size_t concealed; /* samples since the last speech */
	struct noise_generator noise;
	plc_state_t concealment;
};

static const struct coder *const coders[MEDIA_CODEC_COUNT] = {
	[MEDIA_CODEC_PCMA] = &g711_coder, [MEDIA_CODEC_PCMU] = &g711_coder,	[MEDIA_CODEC_G722] = &g722_coder,
	[MEDIA_CODEC_AMR] = &amr_coder,	  [MEDIA_CODEC_AMR_WB] = &amr_wb_coder,
};

unsigned speech_sample_rate(enum media_codec codec)
{
	return coders[codec] ? coders[codec]->rate : 0;
}

struct speech_encoder *speech_encoder_create(enum media_codec codec, bool dtx)
{
	const struct coder *coder = coders[codec];
	struct speech_encoder *encoder = coder ? calloc(1, sizeof(*encoder)) : NULL;

	if (!encoder)
		return NULL;
	encoder->coder = coder;
	encoder->state = (struct coder_state){ .codec = codec, .dtx = dtx };
	if (!coder->encoder_create)
		return encoder;
	encoder->state.library = coder->encoder_create(dtx);
	if (encoder->state.library)
		return encoder;
	free(encoder);
	return NULL;
}

void speech_encoder_destroy(struct speech_encoder *encoder)
{
	if (encoder && encoder->state.library)
		encoder->coder->encoder_destroy(encoder->state.library);
	free(encoder);
}

int speech_encode(struct speech_encoder *encoder, const int16_t *samples, size_t count, unsigned mode,
		  struct speech_frame *frame)
{
	const struct coder *coder = encoder->coder;

	if (count == 0 || count > AUDIO_SAMPLES(coder->rate, SPEECH_MS_MAX) || count % AUDIO_SAMPLES(coder->rate, 1))
		return -EINVAL;
	if (encoder->state.dtx && !coder->framed) {
		struct writer payload = writer_of(encoder->buffer, sizeof(encoder->buffer));
		enum speech_kind kind = noise_analyse(&encoder->analyser, samples, count, coder->rate, &payload);

		if (kind != SPEECH_ACTIVE) {
			*frame = (struct speech_frame){ .kind = kind, .data = writer_written(&payload) };
			return 0;
		}
	}
	encoder->state.mode = mode;
	return coder->encode(&encoder->state, samples, count, encoder->buffer, frame);
}

struct speech_decoder *speech_decoder_create(enum media_codec codec)
{
	const struct coder *coder = coders[codec];
	struct speech_decoder *decoder = coder ? calloc(1, sizeof(*decoder)) : NULL;

	if (!decoder)
		return NULL;
	decoder->coder = coder;
	decoder->state.codec = codec;
	plc_init(&decoder->concealment);
	decoder->concealed = AUDIO_SAMPLES(coder->rate, CONCEALED_MS_MAX); /* there is nothing to repeat yet */
	if (!coder->decoder_create)
		return decoder;
	decoder->state.library = coder->decoder_create();
	if (decoder->state.library)
		return decoder;
	free(decoder);
	return NULL;
}

void speech_decoder_destroy(struct speech_decoder *decoder)
{
	if (decoder && decoder->state.library)
		decoder->coder->decoder_destroy(decoder->state.library);
	free(decoder);
}

static int begin_pause(struct speech_decoder *decoder, struct slice payload)
{
	int error = noise_generator_update(&decoder->noise, payload);

	if (error)
		return error;
	decoder->pausing = true;
	plc_init(&decoder->concealment);
	return 0;
}

int speech_decode(struct speech_decoder *decoder, const struct speech_frame *frame, int16_t *samples, size_t room)
{
	if (decoder->coder->framed)
		return decoder->coder->decode(&decoder->state, frame, samples, room);
	if (frame->kind == SPEECH_SID)
		return begin_pause(decoder, frame->data);
	if (frame->kind == SPEECH_NO_DATA || frame->data.length == 0)
		return -EINVAL;

	int count = decoder->coder->decode(&decoder->state, frame, samples, room);

	if (count > 0) {
		decoder->pausing = false;
		decoder->concealed = 0;
		plc_rx(&decoder->concealment, samples, count);
	}
	return count;
}

/* spandsp 0.0.6 would straighten this ring itself, but with a memcpy() of areas that overlap. */
static void straighten_history(plc_state_t *concealment)
{
	int16_t ring[PLC_HISTORY_LEN];

	memcpy(ring, concealment->history, sizeof(ring));
	for (int i = 0; i < PLC_HISTORY_LEN; i++)
		concealment->history[i] = ring[(concealment->buf_ptr + i) % PLC_HISTORY_LEN];
	concealment->buf_ptr = 0;
}

/* Repeats the last pitch period, fading. */
static void conceal_waveform(struct speech_decoder *decoder, int16_t *samples, size_t count)
{
	/* spandsp writes its first overlap whole, however few samples it was asked for. */
	int16_t overlap[PLC_PITCH_OVERLAP_MAX];

	if (!count || decoder->concealed >= AUDIO_SAMPLES(decoder->coder->rate, CONCEALED_MS_MAX)) {
		memset(samples, 0, count * sizeof(*samples));
		return;
	}
	if (!decoder->concealed)
		straighten_history(&decoder->concealment);
	decoder->concealed += count;
	if (count >= ARRAY_SIZE(overlap)) {
		plc_fillin(&decoder->concealment, samples, (int)count);
	} else {
		plc_fillin(&decoder->concealment, overlap, (int)count);
		memcpy(samples, overlap, count * sizeof(*samples));
	}
}

void speech_conceal(struct speech_decoder *decoder, int16_t *samples, size_t count)
{
	static const struct speech_frame nothing = { .kind = SPEECH_NO_DATA, .frame_type = AMR_NO_DATA };
	size_t frame = AUDIO_SAMPLES(decoder->coder->rate, AUDIO_FRAME_MS);

	if (decoder->coder->framed) {
		for (size_t done = 0; done + frame <= count; done += frame)
			decoder->coder->decode(&decoder->state, &nothing, samples + done, frame);
	} else if (decoder->pausing) {
		noise_generate(&decoder->noise, samples, count);
	} else {
		conceal_waveform(decoder, samples, count);
	}
}
