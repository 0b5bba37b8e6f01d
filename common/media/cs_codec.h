/*
 * A codec as the CS side names it: the content of Q.765.5's Single Codec element, which is also H.248's ACodec
 * (TS 26.103, TS 29.232 §11). It is plain data, so a codec that we do not carry can still be kept and passed on.
 * These functions are pure.
 */
#pragma once

#include "common/base/cursor.h"
#include "common/media/description.h"

#define CS_CODEC_CONFIGURATION_MAX 6
#define CS_CODEC_OCTETS_MAX (2 + CS_CODEC_CONFIGURATION_MAX)
#define CS_CODEC_LIST_MAX 16

enum cs_codec_organisation { CS_CODEC_ITU = 1, CS_CODEC_ETSI = 2 };

enum cs_codec_type {
	/* ITU-T */
	CS_CODEC_G711_A = 0x01,
	CS_CODEC_G711_MU = 0x02,
	/* ETSI and 3GPP */
	CS_CODEC_FR_AMR = 0x03,
	CS_CODEC_HR_AMR = 0x04,
	CS_CODEC_UMTS_AMR = 0x05,
	CS_CODEC_UMTS_AMR_2 = 0x06,
	CS_CODEC_FR_AMR_WB = 0x09,
	CS_CODEC_UMTS_AMR_WB = 0x0a,
	CS_CODEC_OHR_AMR = 0x0b,
	CS_CODEC_OFR_AMR_WB = 0x0c,
	CS_CODEC_OHR_AMR_WB = 0x0d,
	CS_CODEC_MUME = 0xff,
};

/* A zeroed codec stands for none. */
struct cs_codec {
	uint8_t organisation, type;
	uint8_t configuration[CS_CODEC_CONFIGURATION_MAX];
	uint8_t configuration_length;
};

/* Most preferred first. */
struct cs_codec_list {
	struct cs_codec items[CS_CODEC_LIST_MAX];
	size_t count;
};

/* Fails with -EINVAL if there are too few octets or too many. */
int cs_codec_decode(struct cs_codec *codec, struct slice octets);
void cs_codec_encode(struct writer *writer, const struct cs_codec *codec);
bool cs_codec_equal(const struct cs_codec *a, const struct cs_codec *b);

/*
 * The format that carries the codec's frames unchanged: `mode_set` is its active set, and is never 0 for AMR. The
 * payload type is left 0. Fails with -ENOTSUP for anything but G.711, AMR and AMR-WB with a sound configuration.
 */
int cs_codec_to_format(struct media_format *format, const struct cs_codec *codec);

/*
 * The reverse. A format with a mode-set allows that set alone; one without allows any. Fails with -ENOTSUP if the CS
 * side has no name for it, as for an AMR-WB mode-set that is none of the three configurations.
 */
int cs_codec_from_format(struct cs_codec *codec, const struct media_format *format);

/*
 * Finds a configuration that both allow, the active set of `offered` if it can be. The result has the type of
 * `offered` and allows nothing else, so it can be sent as the selected codec. Returns false if there is none.
 */
bool cs_codec_intersect(struct cs_codec *common, const struct cs_codec *offered, const struct cs_codec *own);

/* Whether a selected codec and an agreed format need no transcoder between them: codec and modes are the same. */
bool cs_codec_matches_format(const struct cs_codec *codec, const struct media_format *format);

/* "PCMA", "PCMU", "AMR" or "AMR-WB", which allow any modes; or with one set of them, as in "AMR(0 2 4 7)". */
int cs_codec_parse(struct cs_codec *codec, struct slice text, struct fault *fault);
config_parser cs_codec_parse_config_list; /* struct cs_codec_list: a comma list of those */

/* As above with the active set, or the octets in hexadecimal. Returned by value: cs_codec_text(&codec).text. */
struct cs_codec_text {
	char text[32];
};

struct cs_codec_text cs_codec_text(const struct cs_codec *codec);
