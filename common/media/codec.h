/* Facts about codecs and SRTP suites, and questions to ask of a description. Any thread may call these. */
#pragma once

#include "common/media/description.h"

#define MEDIA_PAYLOAD_TYPE_MAX 127
#define MEDIA_PAYLOAD_TYPE_DYNAMIC 96 /* the first that RFC 3551 leaves free */

/* The packet times that we carry, in ms. */
#define MEDIA_PTIME_MIN 10
#define MEDIA_PTIME_DEFAULT 20
#define MEDIA_PTIME_MAX 60

struct media_codec_facts {
	const char *name;	 /* as in a=rtpmap */
	uint32_t clock_rate;	 /* of RTP timestamps. Events and comfort noise also exist at 16000 */
	int static_payload_type; /* or -1 */
	bool primary;		 /* carries the call itself, unlike events and comfort noise */
	unsigned payload_rate;	 /* the most bits a second that it puts into packets */
	unsigned mode_count;	 /* AMR and AMR-WB; else 0 */
};

extern const struct media_codec_facts media_codecs[MEDIA_CODEC_COUNT];

struct media_suite_facts {
	const char *name;   /* as in a=crypto */
	uint8_t key_length; /* of the master key and the salt together */
};

extern const struct media_suite_facts media_suites[MEDIA_CRYPTO_SUITE_COUNT];

/* Return the enum's value for a name in any letter case, or -ENOENT. */
int media_codec_find(struct slice name);
int media_suite_find(struct slice name);

/* Whether a stream in one format can be read as the other: codec, rate and framing agree. */
bool media_formats_match(const struct media_format *a, const struct media_format *b);

/* Each returns the first format that fits, or NULL. */
const struct media_format *media_primary_format(const struct media_description *description);
const struct media_format *media_find_payload_type(const struct media_description *description, unsigned payload_type);
const struct media_format *media_find_match(const struct media_description *description,
					    const struct media_format *format);

/* Events or comfort noise at `clock_rate` if there is such a format, else at any other rate, else NULL. */
const struct media_format *media_find_companion(const struct media_description *description, enum media_codec codec,
						uint32_t clock_rate);

/* Appends a format. Fails with -ENOSPC. */
int media_add_format(struct media_description *description, const struct media_format *format);

bool media_descriptions_equal(const struct media_description *a, const struct media_description *b);

static inline bool media_direction_sends(enum media_direction direction)
{
	return direction == MEDIA_SENDRECV || direction == MEDIA_SENDONLY;
}

static inline bool media_direction_receives(enum media_direction direction)
{
	return direction == MEDIA_SENDRECV || direction == MEDIA_RECVONLY;
}

static inline enum media_direction media_direction_of(bool sends, bool receives)
{
	if (sends)
		return receives ? MEDIA_SENDRECV : MEDIA_SENDONLY;
	return receives ? MEDIA_RECVONLY : MEDIA_INACTIVE;
}
