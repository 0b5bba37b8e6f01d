/* The BER encoder, from the message down to the command (H.248.1 A.2). */
#include "common/h248/encoder.h"

static void encode_transaction(struct h248_encoder *encoder, const struct h248_transaction *transaction)
{
	(void)transaction;
	ENCODER_REFUSE(encoder, H248_ERROR_NOT_IMPLEMENTED, "the binary encoding is not supported");
}

static void begin_message(struct h248_encoder *encoder, const struct h248_header *header,
			  const struct h248_error *error, struct h248_envelope *envelope)
{
	(void)header, (void)error, (void)envelope;
	encode_transaction(encoder, NULL);
}

const struct h248_encoder_class ber_encoder_class = { .begin = begin_message, .transaction = encode_transaction };
