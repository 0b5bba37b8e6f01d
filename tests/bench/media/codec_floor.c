/*
 * codec_floor RATE MODE <SAMPLES: prints the CPU time, in microseconds, to encode and decode a frame of AMR (8000) or
 * AMR-WB (16000) with the codecs as immgw has them, and nothing else.
 */
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <vo-amrwbenc/enc_if.h>

#define WIDEBAND_FRAME 320

int main(int argc, char **argv)
{
	if (argc != 3)
		return 2;

	bool wide = strtol(argv[1], NULL, 10) == 16000;
	int mode = (int)strtol(argv[2], NULL, 10), frames = 0;
	void *encoder = wide ? E_IF_init() : Encoder_Interface_init(false);
	void *decoder = wide ? D_IF_init() : Decoder_Interface_init();
	short samples[WIDEBAND_FRAME];
	unsigned char coded[WIDEBAND_FRAME];
	clock_t started = clock();

	for (; fread(samples, wide ? sizeof(samples) : sizeof(samples) / 2, 1, stdin) == 1; frames++)
		if (wide) {
			E_IF_encode(encoder, mode, samples, coded, false);
			D_IF_decode(decoder, coded, samples, false);
		} else {
			Encoder_Interface_Encode(encoder, (enum Mode)mode, samples, coded, false);
			Decoder_Interface_Decode(decoder, coded, samples, false);
		}
	if (frames > 0)
		printf("%.1f\n", (double)(clock() - started) / CLOCKS_PER_SEC * 1e6 / frames);
	(wide ? E_IF_exit : Encoder_Interface_exit)(encoder);
	(wide ? D_IF_exit : Decoder_Interface_exit)(decoder);
	return frames == 0;
}
