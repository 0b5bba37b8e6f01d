/* Finds things in the headers of a received message. */
#include "mgcf/sip/message.h"
#include "mgcf/sip/raw.h"

#define Q850_CAUSE_MAX 127

const char *sip_next_header(const sip_unknown_t **position, const char *name)
{
	while (*position) {
		const sip_unknown_t *header = *position;

		*position = (const sip_unknown_t *)header->un_next;
		if (header->un_name && header->un_value && !strcasecmp(header->un_name, name))
			return header->un_value;
	}
	return NULL;
}

sip_route_t *sip_read_addresses(su_home_t *home, const sip_t *message, const char *name)
{
	const sip_unknown_t *position = message->sip_unknown;
	sip_route_t *first = NULL, **end = &first;

	/* They have the syntax of Route: a list of addresses with parameters. */
	for (const char *value; (value = sip_next_header(&position, name));)
		for (*end = sip_route_make(home, value); *end;)
			end = &(*end)->r_next;
	return first;
}

static struct slice unquote(struct slice text)
{
	struct slice rest = text;

	if (!text.length || text.data[0] != '"')
		return text;
	slice_split(&rest, '"');
	return slice_split(&rest, '"');
}

bool sip_find_parameter(struct slice parameters, const char *name, struct slice *value)
{
	while (parameters.length) {
		struct slice parameter = slice_split(&parameters, ';');

		if (slice_is(slice_trim(slice_split(&parameter, '=')), name)) {
			*value = unquote(slice_trim(parameter));
			return true;
		}
	}
	return false;
}

bool sip_offers_extension(const sip_t *message, const char *extension)
{
	return sip_has_feature(message->sip_supported, extension) || sip_has_feature(message->sip_require, extension);
}

unsigned sip_read_cause(const sip_t *message)
{
	uint64_t cause;

	for (const sip_reason_t *reason = message->sip_reason; reason; reason = reason->re_next)
		if (reason->re_protocol && reason->re_cause && !strcasecmp(reason->re_protocol, "Q.850") &&
		    slice_to_unsigned(slice_of_string(reason->re_cause), Q850_CAUSE_MAX, &cause) == 0)
			return (unsigned)cause;
	return 0;
}

struct slice sip_raw_header(struct slice message, const char *name, const char *compact)
{
	slice_split(&message, '\n');
	for (struct slice line; (line = slice_trim(slice_split(&message, '\n'))).length;) {
		struct slice found = slice_trim(slice_split(&line, ':'));

		if (slice_is(found, name) || (compact && slice_is(found, compact)))
			return slice_trim(line);
	}
	return slice_of(NULL, 0);
}
