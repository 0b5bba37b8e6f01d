/* G.711 companding, for timeslots and for RTP. It has no state. */
#pragma once

#include "common/media/description.h"

/* `law` is MEDIA_CODEC_PCMA or MEDIA_CODEC_PCMU. */
void g711_compress(enum media_codec law, const int16_t *samples, size_t count, uint8_t *octets);
void g711_expand(enum media_codec law, const uint8_t *octets, size_t count, int16_t *samples);
