/* What the text and BER encoders share. Not for use outside common/h248. */
#pragma once

#include "common/h248/codec.h"
#include "common/h248/tree.h"

/* Failure is sticky, as the writer's is: an encoder goes on to the end, and its caller checks once. */
struct h248_encoder {
	struct writer out;
	struct fault *fault;
	int result;
	unsigned version;
	bool reply; /* of the present transaction */
	unsigned depth;

	/* Text */
	bool compact;
	bool opening; /* the present level has no item yet, and so no brace */

	/* BER. It stands last, since it is not cleared. */
	uint32_t starts[H248_MAX_DEPTH]; /* of the contents of each open element */
};

/* Says what the encoding cannot express. */
#define ENCODER_REFUSE(encoder, ...)                                                                                   \
	((encoder)->result = (encoder)->result ? (encoder)->result : fault_set((encoder)->fault, __VA_ARGS__))

/* The descriptors of a command, as a mask. One that the grammar does not allow there is refused. */
unsigned h248_encoder_descriptors(struct h248_encoder *encoder, const struct h248_command *command);

struct h248_encoder_class {
	void (*begin)(struct h248_encoder *encoder, const struct h248_header *header, const struct h248_error *error);
	void (*transaction)(struct h248_encoder *encoder, const struct h248_transaction *transaction);
	void (*end)(struct h248_encoder *encoder); /* may be NULL */
};

extern const struct h248_encoder_class text_encoder_class;
extern const struct h248_encoder_class ber_encoder_class;
