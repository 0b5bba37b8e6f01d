/* What the files that read and write SDP share. */
#pragma once

#include "common/media/sdp.h"

/* Words of the syntax, in the order of their enums. */
extern const char *const media_sdp_directions[4];
extern const char *const media_sdp_qos_directions[4];
extern const char *const media_sdp_qos_strengths[3];

/* Takes the next word of a line; it is empty at the end. */
struct slice media_sdp_word(struct slice *rest);

/* Reads the parameters of an AMR a=fmtp line. Fails with -ENOTSUP if they ask for what we lack, or make no sense. */
int media_sdp_read_amr(struct media_format *format, struct slice parameters);

/* Applies one a= line to a stream whose address is already read. One that we cannot use changes nothing. */
void media_sdp_read_attribute(struct media_stream *stream, struct slice name, struct slice value);
