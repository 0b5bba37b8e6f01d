/* Telephone numbers between their SIP and ISUP forms. Pure. */
#pragma once

#include "common/ss7/isup_fields.h"
#include "mgcf/sip/session.h"

#define NUMBER_DIGITS_MAX 32
#define NUMBER_E164_MAX 15
#define NUMBER_SYMBOLS "0123456789*#ADE"

enum number_nature { NUMBER_UNKNOWN, NUMBER_SUBSCRIBER, NUMBER_NATIONAL, NUMBER_INTERNATIONAL, NUMBER_AUTOMATIC };

/* In the order of the natures, NULL-terminated. */
extern const char *const number_nature_names[];

struct number {
	enum number_nature nature;	    /* never NUMBER_AUTOMATIC */
	char digits[NUMBER_DIGITS_MAX + 1]; /* empty if there is no number */
};

/* A route's change to a number. It acts on the digits as they arrived. */
struct number_rule {
	unsigned strip;
	const char *add; /* or NULL */
	enum number_nature nature;
};

struct number_text {
	char text[1 + 3 + NUMBER_DIGITS_MAX + 1];
};

struct number number_from_sip(const struct sip_number *sip);
struct number number_from_isup(const struct isup_number *isup);

/* A national number becomes global. */
struct sip_number number_to_sip(const struct number *number, const char *country_code);

/* The same for `rn`, whose digits are hexadecimal (RFC 4694 §4). */
struct sip_number number_routing_to_sip(const struct number *number, const char *country_code);

/* A number of our own country becomes national, unless `rule`, which may be NULL, names a nature. */
struct isup_number number_to_isup(const struct number *number, const struct number_rule *rule,
				  const char *country_code);

/* Reads "+44 20 7946-0000" or "118". Fails on anything that is no digit or separator. */
int number_parse(struct number *number, const char *text);

/* Whether ISUP can carry the number, and E.164 allows its length. */
bool number_is_valid(const struct number *number);

/* Fails if no digit is left, or there are too many. */
int number_rewrite(struct number *number, const struct number_rule *rule);

/* With "+" and the country code where the nature tells that much. */
struct number_text number_text(const struct number *number, const char *country_code);
