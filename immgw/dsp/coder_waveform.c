/* The codecs of 64 kbit/s, which code sample by sample: G.711, and G.722 on spandsp. */
#include "immgw/dsp/coder.h"
#include "immgw/dsp/g711.h"

#include <errno.h>
#include <spandsp.h>

#define G722_BIT_RATE 64000
#define G722_SAMPLES_PER_OCTET 2

static int encode_g711(const struct coder_state *state, const int16_t *samples, size_t count,
		       uint8_t buffer[CODED_OCTETS_MAX], struct speech_frame *frame)
{
	g711_compress(state->codec, samples, count, buffer);
	*frame = (struct speech_frame){ .data = slice_of(buffer, count) };
	return 0;
}

static int decode_g711(const struct coder_state *state, const struct speech_frame *frame, int16_t *samples, size_t room)
{
	if (frame->data.length > room)
		return -ENOSPC;
	g711_expand(state->codec, frame->data.data, frame->data.length, samples);
	return (int)frame->data.length;
}

const struct coder g711_coder = { .rate = AUDIO_NARROWBAND, .encode = encode_g711, .decode = decode_g711 };

static void *create_g722_encoder(bool dtx)
{
	(void)dtx;
	return g722_encode_init(NULL, G722_BIT_RATE, 0);
}

static void destroy_g722_encoder(void *library)
{
	g722_encode_free(library);
}

static void *create_g722_decoder(void)
{
	return g722_decode_init(NULL, G722_BIT_RATE, 0);
}

static void destroy_g722_decoder(void *library)
{
	g722_decode_free(library);
}

static int encode_g722(const struct coder_state *state, const int16_t *samples, size_t count,
		       uint8_t buffer[CODED_OCTETS_MAX], struct speech_frame *frame)
{
	int length = g722_encode(state->library, buffer, samples, (int)count);

	*frame = (struct speech_frame){ .data = slice_of(buffer, (size_t)length) };
	return 0;
}

static int decode_g722(const struct coder_state *state, const struct speech_frame *frame, int16_t *samples, size_t room)
{
	if (frame->data.length > room / G722_SAMPLES_PER_OCTET)
		return -ENOSPC;
	return g722_decode(state->library, samples, frame->data.data, (int)frame->data.length);
}

const struct coder g722_coder = {
	.rate = AUDIO_WIDEBAND,
	.encoder_create = create_g722_encoder,
	.encoder_destroy = destroy_g722_encoder,
	.decoder_create = create_g722_decoder,
	.decoder_destroy = destroy_g722_decoder,
	.encode = encode_g722,
	.decode = decode_g722,
};
