/* The BER decoder, from the message down to the command (H.248.1 A.2). */
#include "common/h248/decoder.h"

void ber_decode_message(struct h248_decoder *decoder)
{
	decoder_fail(decoder, "the binary encoding is not supported");
}
