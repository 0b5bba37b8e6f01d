/*
 * Packages as data: the names, binary ids and types that both codecs, the checks and the audits read.
 *
 * Code names an item by its binary id (packages/ids.h), whichever encoding carried it. An extending package has its
 * base's items under its own package id: dd/std is H248_ID(H248_PACKAGE_DD, 0x0001).
 */
#pragma once

#include "common/base/slice.h"
#include "common/h248/packages/ids.h"

enum h248_item_kind {
	H248_PROPERTY,
	H248_EVENT,
	H248_SIGNAL,
	H248_STATISTIC,
	H248_PARAMETER,		 /* of a signal or a requested event */
	H248_OBSERVED_PARAMETER, /* of an observed event */
};

/* H.248.1 §12.2. The first seven are held in a value's `number`, the others in its `bytes`. */
enum h248_type {
	H248_TYPE_BOOLEAN,
	H248_TYPE_INTEGER,
	H248_TYPE_DOUBLE,
	H248_TYPE_ENUMERATION,
	H248_TYPE_TONE,	       /* a tone id: the item half of a signal's or event's id, or H248_TONE_ANY */
	H248_TYPE_SIGNAL_NAME, /* the id of a signal */
	H248_TYPE_CHOOSE,      /* of a value only: "$" */
	H248_TYPE_STRING,
	H248_TYPE_OCTETS,
	H248_TYPE_UNKNOWN, /* of a value only: its item is unknown, or it is not of its item's type */
};

enum h248_signal_type { H248_SIGNAL_DEFAULT, H248_SIGNAL_BRIEF, H248_SIGNAL_ON_OFF, H248_SIGNAL_TIMEOUT };

struct h248_enumerator {
	const char *name;
	int32_t number;
};

/* Every array of items or enumerators ends with a NULL name. */
struct h248_item {
	const char *name;
	uint16_t id;
	enum h248_item_kind kind;

	/* Properties, statistics and parameters */
	enum h248_type type;
	const struct h248_enumerator *enumerators; /* NULL if any number will do, as for announcements */
	bool list;
	bool termination_state; /* a property of TerminationState, not of LocalControl */
	bool read_only;
	bool choosable; /* may be "$" under any profile */

	/* Events and signals */
	const struct h248_item *parameters; /* may be NULL */
	enum h248_signal_type signal_type;
};

struct h248_package {
	const char *name;
	const char *alias; /* another name that is read, or NULL */
	uint16_t id;
	uint8_t version;
	const struct h248_package *base; /* that it extends */
	const struct h248_item *items;	 /* its own; those of `base` are not repeated */
};

/* Each returns NULL for what the tables do not have. Names match in any case; items are sought in the bases too. */
const struct h248_package *h248_package_by_id(uint16_t id);
const struct h248_package *h248_package_by_name(struct slice name);
const struct h248_item *h248_item_by_id(const struct h248_package *package, enum h248_item_kind kind, uint16_t id);
const struct h248_item *h248_item_by_name(const struct h248_package *package, enum h248_item_kind kind,
					  struct slice name);
const struct h248_item *h248_parameter_by_id(const struct h248_item *owner, enum h248_item_kind kind, uint16_t id);
const struct h248_item *h248_parameter_by_name(const struct h248_item *owner, enum h248_item_kind kind,
					       struct slice name);

/*
 * The item that defines a tone id for a parameter of `package`: one that the package has or, as tonegen and tonedet
 * define none, of a package that extends it.
 */
const struct h248_item *h248_tone_by_id(const struct h248_package *package, int64_t id);
const struct h248_item *h248_tone_by_name(const struct h248_package *package, struct slice name);

/* Between a DTMF key (0-9, A-D, '*', '#') and its tone id, which is also its item id in dg and dd. -1 if none. */
int h248_tone_of_digit(char digit);
int h248_digit_of_tone(int64_t tone);
