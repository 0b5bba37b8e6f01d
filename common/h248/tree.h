/* What the builders and both codecs share about the tree. Not for use outside common/h248. */
#pragma once

#include "common/base/cursor.h"
#include "common/h248/message.h"

/* Appends to a list, which may be merely zeroed. */
#define H248_APPEND(list, node)                                                                                        \
	do {                                                                                                           \
		if (STAILQ_EMPTY(list))                                                                                \
			STAILQ_INIT(list);                                                                             \
		STAILQ_INSERT_TAIL(list, node, link);                                                                  \
	} while (0)

#define H248_HAS_SEVERAL(list) (!STAILQ_EMPTY(list) && STAILQ_NEXT(STAILQ_FIRST(list), link))

#define H248_AUDITABLE (BIT(H248_DESCRIPTOR_AUDIT) - 1)
#define H248_HIGHEST_VERSION_NUMBER 99
#define H248_DATE_LENGTH 8    /* and of the time that follows it */
#define H248_HIGHEST_TIMER 99 /* of a digit map */
#define H248_HIGHEST_PRIORITY 15
#define H248_SHORTEST_MTP_ADDRESS 2
#define H248_LONGEST_MTP_ADDRESS 4
#define H248_SHORTEST_AUTHENTICATION 12
#define H248_LONGEST_AUTHENTICATION 32

/* How text carries a property of a session description that has no SDP form of its own. */
#define H248_ITEM_ATTRIBUTE "a=h248item:"

/* Room for the next `count` octets, which the caller fills with no further check; NULL if the writer has none. */
static inline uint8_t *h248_claim(struct writer *writer, size_t count)
{
	if (count > writer->size - writer->length) {
		writer->failed = true;
		return NULL;
	}
	writer->length += count;
	return &writer->data[writer->length - count];
}

static inline bool h248_verb_is_audit(enum h248_verb verb)
{
	return verb == H248_AUDIT_VALUE || verb == H248_AUDIT_CAPABILITY;
}

/* Notes that `member`, which is below 15, came next. Returns false if it had come before. */
bool h248_order_add(h248_order *order, unsigned member);

/* Takes a member out of the mask `members`, which is not 0: those in `order` first, then from the lowest up. */
unsigned h248_order_take(h248_order *order, unsigned *members);

/* The descriptors that the grammar allows in a command, and those that it demands, as masks. */
unsigned h248_allowed_descriptors(enum h248_verb verb, bool reply);
unsigned h248_required_descriptors(enum h248_verb verb, bool reply);

/* What kind of item the name of an individual audit is. */
enum h248_item_kind h248_audit_kind(enum h248_audit_target target);

/* Whether `item` shares a Media descriptor with `previous`, which may be NULL. */
bool h248_audit_item_joins(const struct h248_audit_item *previous, const struct h248_audit_item *item);

/* Sets reason_text, and `reason` from it. */
void h248_services_set_reason(struct h248_services *services, struct slice text);

/* Returns false if `text` is no TimeStamp of Annex B. */
bool h248_timestamp_from_text(char timestamp[H248_TIMESTAMP_SIZE], struct slice text);

/* Whether `text` has the form "name/version". */
bool h248_is_profile(struct slice text);

/*
 * Names. An id that the tables lack is written in text as x0099/x0001, which is read back as that id.
 * `text` must outlive the name.
 */
void h248_name_from_id(struct h248_name *name, enum h248_item_kind kind, uint32_t id);
void h248_name_from_text(struct h248_name *name, enum h248_item_kind kind, struct slice text);
void h248_parameter_name_from_id(struct h248_name *name, const struct h248_name *owner, enum h248_item_kind kind,
				 uint16_t id);
void h248_parameter_name_from_text(struct h248_name *name, const struct h248_name *owner, enum h248_item_kind kind,
				   struct slice text);
void h248_name_write(struct writer *writer, const struct h248_name *name);
void h248_package_name_write(struct writer *writer, const struct h248_name *name);
void h248_parameter_name_write(struct writer *writer, const struct h248_name *name);

void h248_mid_write(struct writer *writer, const struct h248_mid *mid);
void h248_termination_write(struct writer *writer, const struct h248_termination *termination);

/* Values. `text` is a VALUE of Annex B, and must outlive the value. Running out of memory marks the arena. */
void h248_value_from_text(struct h248_value *value, const struct h248_name *name, struct slice text,
			  struct arena *arena);
void h248_value_write(struct writer *writer, const struct h248_name *name, const struct h248_value *value);

/* Whether `number` is a value of the named item, which is known. */
bool h248_number_fits(const struct h248_name *name, int64_t number);
