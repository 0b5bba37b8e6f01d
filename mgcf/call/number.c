/* Converts, checks and rewrites numbers. */
#include "mgcf/call/number.h"

#include <errno.h>

const char *const number_nature_names[] = { "unknown", "subscriber", "national", "international", "automatic", NULL };

static const struct {
	enum sip_number_scope sip;
	enum isup_nature isup;
} natures[] = {
	[NUMBER_UNKNOWN] = { SIP_NUMBER_UNKNOWN, ISUP_NATURE_UNKNOWN },
	[NUMBER_SUBSCRIBER] = { SIP_NUMBER_SUBSCRIBER, ISUP_NATURE_SUBSCRIBER },
	[NUMBER_NATIONAL] = { SIP_NUMBER_NATIONAL, ISUP_NATURE_NATIONAL },
	[NUMBER_INTERNATIONAL] = { SIP_NUMBER_GLOBAL, ISUP_NATURE_INTERNATIONAL },
};

/* Q.763 has no star or hash. Codes 11 and 12 stand for them by custom, which no source at hand confirms. */
static const char keypad_symbols[] = "*#", isup_symbols[] = "BC";

static void translate(char *digits, const char *from, const char *to)
{
	for (; *digits; digits++) {
		const char *found = strchr(from, *digits);

		if (found)
			*digits = to[found - from];
	}
}

static struct number number_of(const char *digits)
{
	struct number number = { NUMBER_UNKNOWN, "" };

	slice_copy(slice_of_string(digits), number.digits, sizeof(number.digits));
	translate(number.digits, isup_symbols, keypad_symbols);
	return number;
}

struct number number_from_sip(const struct sip_number *sip)
{
	struct number number = number_of(sip->digits);

	for (size_t i = 0; i < ARRAY_SIZE(natures); i++)
		if (natures[i].sip == sip->scope)
			number.nature = i;
	return number;
}

struct number number_from_isup(const struct isup_number *isup)
{
	struct number number = number_of(isup->present ? isup->digits : "");

	for (size_t i = 0; i < ARRAY_SIZE(natures); i++)
		if (natures[i].isup == isup->nature)
			number.nature = i;
	return number;
}

static bool can_be_global(const struct number *number, const char *country_code)
{
	return number->nature == NUMBER_NATIONAL && *country_code && *number->digits &&
	       strlen(country_code) + strlen(number->digits) <= NUMBER_DIGITS_MAX;
}

struct sip_number number_to_sip(const struct number *number, const char *country_code)
{
	bool prefixed = can_be_global(number, country_code);
	struct sip_number sip = { .scope = prefixed ? SIP_NUMBER_GLOBAL : natures[number->nature].sip };
	struct writer digits = writer_of(sip.digits, sizeof(sip.digits));

	writer_printf(&digits, "%s%s", prefixed ? country_code : "", number->digits);
	return sip;
}

struct sip_number number_routing_to_sip(const struct number *number, const char *country_code)
{
	struct sip_number sip = number_to_sip(number, country_code);

	translate(sip.digits, keypad_symbols, isup_symbols);
	return sip;
}

struct isup_number number_to_isup(const struct number *number, const struct number_rule *rule, const char *country_code)
{
	struct isup_number isup = { .nature = natures[number->nature].isup, .plan = ISUP_PLAN_E164 };
	const char *digits = number->digits;
	size_t code_length = strlen(country_code);

	if (number->nature == NUMBER_INTERNATIONAL && (!rule || rule->nature == NUMBER_AUTOMATIC) && code_length &&
	    strncmp(digits, country_code, code_length) == 0 && digits[code_length]) {
		isup.nature = ISUP_NATURE_NATIONAL;
		digits += code_length;
	}
	isup.present = *digits && number_is_valid(number);
	slice_copy(slice_of_string(digits), isup.digits, sizeof(isup.digits));
	translate(isup.digits, keypad_symbols, isup_symbols);
	return isup;
}

int number_parse(struct number *number, const char *text)
{
	size_t length = 0;

	*number = (struct number){ *text == '+' ? NUMBER_INTERNATIONAL : NUMBER_UNKNOWN, "" };
	for (text += *text == '+'; *text; text++) {
		if (strchr(" -.()", *text))
			continue;
		if (!strchr(NUMBER_SYMBOLS, *text) || length == NUMBER_DIGITS_MAX)
			return -EINVAL;
		number->digits[length++] = *text;
	}
	return 0;
}

bool number_is_valid(const struct number *number)
{
	size_t length = strlen(number->digits);

	return length && strspn(number->digits, NUMBER_SYMBOLS) == length &&
	       (number->nature != NUMBER_INTERNATIONAL || length <= NUMBER_E164_MAX);
}

int number_rewrite(struct number *number, const struct number_rule *rule)
{
	struct number result = { rule->nature == NUMBER_AUTOMATIC ? number->nature : rule->nature, "" };
	struct writer digits = writer_of(result.digits, sizeof(result.digits));

	writer_printf(&digits, "%s%s", rule->add ? rule->add : "",
		      number->digits + MIN(rule->strip, strlen(number->digits)));
	if (digits.failed || !number_is_valid(&result))
		return -EINVAL;
	*number = result;
	return 0;
}

struct number_text number_text(const struct number *number, const char *country_code)
{
	bool prefixed = can_be_global(number, country_code);
	struct number_text text;

	snprintf(text.text, sizeof(text.text), "%s%.3s%s",
		 prefixed || number->nature == NUMBER_INTERNATIONAL ? "+" : "", prefixed ? country_code : "",
		 number->digits);
	return text;
}
