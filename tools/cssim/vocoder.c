/* Drives the codec libraries. A line is narrowband, so AMR-WB is resampled. */
#include "tools/cssim/vocoder.h"

#include "common/media/payload/amr.h"

#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <spandsp.h>
#include <speex/speex_resampler.h>
#include <stdlib.h>
#include <vo-amrwbenc/enc_if.h>

#define WIDE_RATE 16000
#define WIDE_SAMPLES (VOCODER_SAMPLES_MAX * WIDE_RATE / SOUND_RATE)

/* RFC 4867 §5.3: the libraries put a header octet before each frame. */
#define HEADER_TYPE_SHIFT 3
#define HEADER_GOOD 0x04

struct vocoder {
	enum media_codec codec;
	void *encoder, *decoder;
	SpeexResamplerState *up, *down;
	uint8_t frame[1 + VOCODER_OCTETS_MAX];
};

static bool open_libraries(struct vocoder *vocoder)
{
	if (vocoder->codec == MEDIA_CODEC_AMR) {
		vocoder->encoder = Encoder_Interface_init(false);
		vocoder->decoder = Decoder_Interface_init();
		return vocoder->encoder && vocoder->decoder;
	}
	if (vocoder->codec != MEDIA_CODEC_AMR_WB)
		return true;
	vocoder->encoder = E_IF_init();
	vocoder->decoder = D_IF_init();
	vocoder->up = speex_resampler_init(1, SOUND_RATE, WIDE_RATE, SPEEX_RESAMPLER_QUALITY_DEFAULT, NULL);
	vocoder->down = speex_resampler_init(1, WIDE_RATE, SOUND_RATE, SPEEX_RESAMPLER_QUALITY_DEFAULT, NULL);
	return vocoder->encoder && vocoder->decoder && vocoder->up && vocoder->down;
}

struct vocoder *vocoder_create(enum media_codec codec)
{
	struct vocoder *vocoder = calloc(1, sizeof(*vocoder));

	if (!vocoder)
		return NULL;
	vocoder->codec = codec;
	if (open_libraries(vocoder))
		return vocoder;
	vocoder_destroy(vocoder);
	return NULL;
}

void vocoder_destroy(struct vocoder *vocoder)
{
	if (!vocoder)
		return;
	if (vocoder->encoder)
		(vocoder->codec == MEDIA_CODEC_AMR ? Encoder_Interface_exit : E_IF_exit)(vocoder->encoder);
	if (vocoder->decoder)
		(vocoder->codec == MEDIA_CODEC_AMR ? Decoder_Interface_exit : D_IF_exit)(vocoder->decoder);
	if (vocoder->up)
		speex_resampler_destroy(vocoder->up);
	if (vocoder->down)
		speex_resampler_destroy(vocoder->down);
	free(vocoder);
}

static void resample(SpeexResamplerState *resampler, const int16_t *from, spx_uint32_t from_count, int16_t *to,
		     spx_uint32_t to_count)
{
	speex_resampler_process_int(resampler, 0, from, &from_count, to, &to_count);
}

struct slice vocoder_encode(struct vocoder *vocoder, unsigned mode, const int16_t *samples, size_t count)
{
	int16_t input[WIDE_SAMPLES] = { 0 };

	if (vocoder->codec == MEDIA_CODEC_AMR) {
		/* The encoder writes to its input. */
		memcpy(input, samples, count * sizeof(*samples));
		Encoder_Interface_Encode(vocoder->encoder, (enum Mode)mode, input, vocoder->frame, false);
	} else if (vocoder->codec == MEDIA_CODEC_AMR_WB) {
		resample(vocoder->up, samples, count, input, WIDE_SAMPLES);
		E_IF_encode(vocoder->encoder, (int)mode, input, vocoder->frame, false);
	} else {
		for (size_t i = 0; i < count; i++)
			vocoder->frame[i] =
				(vocoder->codec == MEDIA_CODEC_PCMA ? linear_to_alaw : linear_to_ulaw)(samples[i]);
		return slice_of(vocoder->frame, count);
	}
	return slice_of(vocoder->frame + 1, amr_frame_octets(vocoder->codec, mode));
}

void vocoder_decode(struct vocoder *vocoder, unsigned type, struct slice frame, int16_t *samples, size_t count)
{
	uint8_t stored[1 + VOCODER_OCTETS_MAX] = { 0 };
	struct writer writer = writer_of(stored, sizeof(stored));
	int16_t wide[WIDE_SAMPLES];

	writer_u8(&writer, (uint8_t)((frame.length ? type : AMR_NO_DATA) << HEADER_TYPE_SHIFT | HEADER_GOOD));
	writer_slice(&writer, frame);
	if (vocoder->codec == MEDIA_CODEC_AMR) {
		Decoder_Interface_Decode(vocoder->decoder, stored, samples, false);
	} else if (vocoder->codec == MEDIA_CODEC_AMR_WB) {
		D_IF_decode(vocoder->decoder, stored, wide, false);
		resample(vocoder->down, wide, WIDE_SAMPLES, samples, count);
	} else {
		memset(samples, 0, count * sizeof(*samples));
		for (size_t i = 0; i < MIN(count, frame.length); i++)
			samples[i] =
				(vocoder->codec == MEDIA_CODEC_PCMA ? alaw_to_linear : ulaw_to_linear)(frame.data[i]);
	}
}
