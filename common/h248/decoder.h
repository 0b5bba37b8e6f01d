/*
 * What the text and BER decoders share. Not for use outside common/h248.
 *
 * A decoder holds nothing but arena memory, so a fault leaves it in one jump back to h248_decode(). The functions
 * that follow the grammar therefore need no error paths.
 */
#pragma once

#include <setjmp.h>
#include <stdnoreturn.h>

#include "common/h248/codec.h"
#include "common/h248/tree.h"

struct h248_decoder {
	struct h248_message *message;
	struct slice input; /* a copy in the message's arena, so the tree may point into it */
	struct fault *fault;
	enum h248_error_code code; /* of a fault at the present level: message, transaction, action or command */
	size_t position;	   /* of the token or element that was read last */
	bool reply;		   /* of the present transaction */
	unsigned transactions;
	jmp_buf *escape;
};

noreturn void h248_decoder_fail(struct h248_decoder *decoder, const char *format, ...) PRINTF_LIKE(2, 3);

/* Fails if the arena has. */
void h248_decoder_check_memory(struct h248_decoder *decoder);
void *h248_decoder_alloc(struct h248_decoder *decoder, size_t size);

/* Gives `node` a new zeroed object; gives `slot` one unless it has one; gives `node` one at the end of `list`. */
#define DECODER_NEW(decoder, node) ((node) = h248_decoder_alloc(decoder, sizeof(*(node))))
#define DECODER_ENSURE(decoder, slot) ((slot) ? (slot) : DECODER_NEW(decoder, slot))
#define DECODER_APPEND(decoder, list, node)                                                                            \
	do {                                                                                                           \
		DECODER_NEW(decoder, node);                                                                            \
		H248_APPEND(list, node);                                                                               \
	} while (0)

/* Counts one more member of a list. */
static inline void h248_decoder_count(struct h248_decoder *decoder, unsigned *count)
{
	if (++*count > H248_MAX_LIST)
		h248_decoder_fail(decoder, "a list has more than %d members", H248_MAX_LIST);
}

/* Each of these keeps `code`, and what a fault will leave in the message, as h248_decode() promises. */
struct h248_transaction *h248_decoder_begin_transaction(struct h248_decoder *decoder, enum h248_transaction_kind kind);
void h248_decoder_end_transaction(struct h248_decoder *decoder);
struct h248_action *h248_decoder_begin_action(struct h248_decoder *decoder, uint32_t context);
struct h248_command *h248_decoder_begin_command(struct h248_decoder *decoder, enum h248_verb verb);
void h248_decoder_end_command(struct h248_decoder *decoder, struct h248_action *action, struct h248_command *command);

/* Checks that a command may have this descriptor next, and notes its place. A reply may repeat one. */
void h248_decoder_begin_descriptor(struct h248_decoder *decoder, struct h248_command *command,
				   enum h248_descriptor descriptor);

/* The stream with that id, or the one that has none; it is added if it is new. */
struct h248_stream *h248_decoder_stream(struct h248_decoder *decoder, struct h248_media *media,
					struct h248_optional id);

/* Collects the items of one individually audited descriptor. */
struct h248_decoder_audit {
	struct h248_decoder *decoder;
	struct h248_audit *descriptor;
	struct h248_optional stream; /* that the next items are in */
	bool joined;
};

struct h248_audit_item *h248_decoder_audit_item(struct h248_decoder_audit *audit, enum h248_audit_target target);

void text_decode_message(struct h248_decoder *decoder);
void ber_decode_message(struct h248_decoder *decoder);
