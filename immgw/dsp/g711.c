/* G.711 by table. The tables are spandsp's conversions, worked out once. */
#include "immgw/dsp/g711.h"

#include <spandsp.h>

/* Neither law tells apart samples that differ only in their two lowest bits. */
#define IGNORED_BITS 2

static struct law {
	uint8_t octets[(UINT16_MAX + 1) >> IGNORED_BITS];
	int16_t samples[UINT8_MAX + 1];
} a_law, mu_law;

__attribute__((constructor)) static void fill_tables(void)
{
	for (size_t i = 0; i < sizeof(a_law.octets); i++) {
		int16_t sample = (int16_t)(i << IGNORED_BITS);

		a_law.octets[i] = linear_to_alaw(sample);
		mu_law.octets[i] = linear_to_ulaw(sample);
	}
	for (unsigned octet = 0; octet <= UINT8_MAX; octet++) {
		a_law.samples[octet] = alaw_to_linear((uint8_t)octet);
		mu_law.samples[octet] = ulaw_to_linear((uint8_t)octet);
	}
}

void g711_compress(enum media_codec law, const int16_t *samples, size_t count, uint8_t *octets)
{
	const uint8_t *table = (law == MEDIA_CODEC_PCMU ? &mu_law : &a_law)->octets;

	for (size_t i = 0; i < count; i++)
		octets[i] = table[(uint16_t)samples[i] >> IGNORED_BITS];
}

void g711_expand(enum media_codec law, const uint8_t *octets, size_t count, int16_t *samples)
{
	const int16_t *table = (law == MEDIA_CODEC_PCMU ? &mu_law : &a_law)->samples;

	for (size_t i = 0; i < count; i++)
		samples[i] = table[octets[i]];
}
