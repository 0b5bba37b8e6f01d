/* The tables of codecs and SRTP suites, and searches in a description. */
#include "common/media/codec.h"

#include <errno.h>

/* RFC 3551 §6, RFC 4867 §8, RFC 4040, RFC 3389 and RFC 4733. G.722's clock is 8000 by an old mistake. */
const struct media_codec_facts media_codecs[MEDIA_CODEC_COUNT] = {
	[MEDIA_CODEC_PCMA] = { "PCMA", 8000, 8, true, 64000, 0 },
	[MEDIA_CODEC_PCMU] = { "PCMU", 8000, 0, true, 64000, 0 },
	[MEDIA_CODEC_G722] = { "G722", 8000, 9, true, 64000, 0 },
	[MEDIA_CODEC_AMR] = { "AMR", 8000, -1, true, 13200, 8 },
	[MEDIA_CODEC_AMR_WB] = { "AMR-WB", 16000, -1, true, 24800, 9 },
	[MEDIA_CODEC_CLEARMODE] = { "CLEARMODE", 8000, -1, true, 64000, 0 },
	[MEDIA_CODEC_CN] = { "CN", 8000, 13, false, 0, 0 },
	[MEDIA_CODEC_TELEPHONE_EVENT] = { "telephone-event", 8000, -1, false, 0, 0 },
};

/* RFC 4568 §6.2, RFC 6188 and RFC 7714. */
const struct media_suite_facts media_suites[MEDIA_CRYPTO_SUITE_COUNT] = {
	[MEDIA_AES_CM_128_HMAC_SHA1_80] = { "AES_CM_128_HMAC_SHA1_80", 30 },
	[MEDIA_AES_CM_128_HMAC_SHA1_32] = { "AES_CM_128_HMAC_SHA1_32", 30 },
	[MEDIA_AES_256_CM_HMAC_SHA1_80] = { "AES_256_CM_HMAC_SHA1_80", 46 },
	[MEDIA_AEAD_AES_128_GCM] = { "AEAD_AES_128_GCM", 28 },
	[MEDIA_AEAD_AES_256_GCM] = { "AEAD_AES_256_GCM", 44 },
};

int media_codec_find(struct slice name)
{
	for (int codec = 0; codec < MEDIA_CODEC_COUNT; codec++)
		if (slice_is(name, media_codecs[codec].name))
			return codec;
	return -ENOENT;
}

int media_suite_find(struct slice name)
{
	for (int suite = 0; suite < MEDIA_CRYPTO_SUITE_COUNT; suite++)
		if (slice_is(name, media_suites[suite].name))
			return suite;
	return -ENOENT;
}

bool media_formats_match(const struct media_format *a, const struct media_format *b)
{
	return a->codec == b->codec && a->clock_rate == b->clock_rate && a->amr.octet_align == b->amr.octet_align;
}

const struct media_format *media_primary_format(const struct media_description *description)
{
	for (size_t i = 0; i < description->format_count; i++)
		if (media_codecs[description->formats[i].codec].primary)
			return &description->formats[i];
	return NULL;
}

const struct media_format *media_find_payload_type(const struct media_description *description, unsigned payload_type)
{
	for (size_t i = 0; i < description->format_count; i++)
		if (description->formats[i].payload_type == payload_type)
			return &description->formats[i];
	return NULL;
}

const struct media_format *media_find_match(const struct media_description *description,
					    const struct media_format *format)
{
	for (size_t i = 0; i < description->format_count; i++)
		if (media_formats_match(&description->formats[i], format))
			return &description->formats[i];
	return NULL;
}

const struct media_format *media_find_companion(const struct media_description *description, enum media_codec codec,
						uint32_t clock_rate)
{
	const struct media_format *found =
		media_find_match(description, &(struct media_format){ .codec = codec, .clock_rate = clock_rate });

	for (size_t i = 0; !found && i < description->format_count; i++)
		if (description->formats[i].codec == codec)
			found = &description->formats[i];
	return found;
}

int media_add_format(struct media_description *description, const struct media_format *format)
{
	if (description->format_count == MEDIA_FORMATS_MAX)
		return -ENOSPC;
	description->formats[description->format_count++] = *format;
	return 0;
}

static bool formats_equal(const struct media_format *a, const struct media_format *b)
{
	return media_formats_match(a, b) && a->payload_type == b->payload_type && a->amr.mode_set == b->amr.mode_set &&
	       a->amr.mode_change_period == b->amr.mode_change_period &&
	       a->amr.mode_change_capability == b->amr.mode_change_capability &&
	       a->amr.mode_change_neighbor == b->amr.mode_change_neighbor && a->amr.has_max_red == b->amr.has_max_red &&
	       a->amr.max_red == b->amr.max_red;
}

static bool cryptos_equal(const struct media_crypto *a, const struct media_crypto *b)
{
	return a->tag == b->tag && a->suite == b->suite &&
	       slice_equal(slice_of(a->key, a->key_length), slice_of(b->key, b->key_length));
}

static bool bandwidths_equal(struct media_bandwidth a, struct media_bandwidth b)
{
	return a.present == b.present && a.value == b.value;
}

static bool t38_equal(const struct media_t38 *a, const struct media_t38 *b)
{
	return a->version == b->version && a->max_bit_rate == b->max_bit_rate && a->max_datagram == b->max_datagram &&
	       a->redundancy == b->redundancy;
}

bool media_descriptions_equal(const struct media_description *a, const struct media_description *b)
{
	bool equal = address_equal(&a->address, &b->address) && address_equal(&a->rtcp, &b->rtcp) &&
		     a->choose_address == b->choose_address && a->choose_port == b->choose_port &&
		     a->choose_formats == b->choose_formats && a->transport == b->transport &&
		     a->direction == b->direction && a->ptime == b->ptime && a->maxptime == b->maxptime &&
		     bandwidths_equal(a->rtcp_rs, b->rtcp_rs) && bandwidths_equal(a->rtcp_rr, b->rtcp_rr) &&
		     t38_equal(&a->t38, &b->t38) && a->format_count == b->format_count &&
		     a->crypto_count == b->crypto_count;

	for (size_t i = 0; equal && i < a->format_count; i++)
		equal = formats_equal(&a->formats[i], &b->formats[i]);
	for (size_t i = 0; equal && i < a->crypto_count; i++)
		equal = cryptos_equal(&a->cryptos[i], &b->cryptos[i]);
	return equal;
}
