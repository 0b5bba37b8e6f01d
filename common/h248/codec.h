/* Reading and writing H.248 messages, in text (H.248.1 Annex B) and in BER (Annex A). Pure, and safe on any thread. */
#pragma once

#include "common/base/cursor.h"
#include "common/base/fault.h"
#include "common/h248/message.h"

/* A decoder refuses what goes beyond these. The grammar bounds the nesting of text. */
#define H248_MAX_MESSAGE 65535		 /* octets */
#define H248_MAX_TRANSACTIONS 256	 /* in a message; error 413 */
#define H248_MAX_STREAMS 64		 /* in a Media descriptor */
#define H248_MAX_LIST 4096		 /* members of any other list */
#define H248_MAX_DEPTH 32		 /* BER elements inside one another */
#define H248_MAX_TREE (4U * 1024 * 1024) /* octets of memory for one tree; error 510 */

/* The most that h248_encode_envelope() adds to its transactions, without an authentication header. */
#define H248_MAX_ENVELOPE 112

enum h248_encoding { H248_TEXT, H248_COMPACT, H248_BINARY };

/* "text", "compact", "binary", and NULL. */
extern const char *const h248_encoding_names[];

enum h248_encoding h248_detect_encoding(struct slice bytes);

/*
 * Fills an empty message from `bytes` in either encoding, and keeps no reference to them. Free the message whatever
 * the result. Packages, items and values that the tables lack are no fault here: see profile.h. Nor is the version.
 *
 * On failure, `fault` has the position and the code of H.248.1 §8.2.2: 400 in the header, 403 in a transaction, 422
 * in an action, 442 in a command (447 and 448 for a misplaced or repeated descriptor; 413 and 510 for limits). The
 * message keeps:
 *  - header.version and header.mid, if they were read (otherwise 0 and H248_MID_NONE);
 *  - in `transactions`, those that were whole before the fault;
 *  - in `broken`, the transaction with the fault, if its kind was read. Its id is 0 if that was not. It has each
 *    action whose context id was read, and in them only the commands that were whole.
 */
int h248_decode(struct h248_message *message, struct slice bytes, struct fault *fault);

/*
 * The encoders append to `writer`. They fail with -ENOSPC if it is too small, -ENOMEM if building the message
 * failed, and -EINVAL if the encoding cannot express the tree, as for an unknown text name in binary.
 */
int h248_encode(const struct h248_message *message, enum h248_encoding encoding, struct writer *writer,
		struct fault *fault);

/* One transaction of `message` alone, to be kept and sent with h248_encode_envelope(). Reads header.version. */
int h248_encode_transaction(const struct h248_message *message, const struct h248_transaction *transaction,
			    enum h248_encoding encoding, struct writer *writer, struct fault *fault);

/* A whole message around `transactions`: one or more results of h248_encode_transaction(), back to back. */
int h248_encode_envelope(const struct h248_header *header, struct slice transactions, enum h248_encoding encoding,
			 struct writer *writer, struct fault *fault);
