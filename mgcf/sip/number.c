/* Telephone numbers in tel and sip URIs (RFC 3966, RFC 3261 §19.1.6, RFC 4694), and emergency URNs (RFC 5031). */
#include "mgcf/sip/message.h"

#include <ctype.h>
#include <errno.h>

#define DECIMAL "0123456789"
#define VISUAL_SEPARATORS "-.() "
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-." DECIMAL
#define SOS "urn:service:sos"

static struct slice text_of(const char *string)
{
	return slice_of_string(string ? string : "");
}

/* A sip URI keeps the number's parameters in its user part. Some senders put them after the host. */
bool sip_number_parameter(const url_t *uri, const char *name, struct slice *value)
{
	struct slice user = text_of(uri->url_user);

	slice_split(&user, ';');
	return sip_find_parameter(user, name, value) || sip_find_parameter(text_of(uri->url_params), name, value);
}

static int unescape(char text[SIP_URI_MAX], struct slice escaped)
{
	if (slice_copy(escaped, text, SIP_URI_MAX) < 0)
		return -ENOSPC;
	if (strstr(text, "%00"))
		return -EINVAL;
	url_unescape(text, text);
	return 0;
}

/* `letters` allows A to F, which in a plain user name would turn "abe1" into a number. */
static int read_digits(struct sip_number *number, struct slice escaped, bool letters, struct fault *fault)
{
	char text[SIP_URI_MAX];
	size_t length = 0;

	if (escaped.length >= sizeof(text))
		return fault_set(fault, STATUS_ADDRESS_INCOMPLETE, "the number is too long");
	if (unescape(text, escaped) < 0)
		return fault_set(fault, STATUS_NOT_FOUND, "the URI is not a telephone number");
	number->scope = *text == '+' ? SIP_NUMBER_GLOBAL : SIP_NUMBER_UNKNOWN;
	for (const char *next = text + (*text == '+'); *next; next++) {
		if (strchr(VISUAL_SEPARATORS, *next))
			continue;
		if (!strchr(DECIMAL "*#", *next) && !(letters && isxdigit((uint8_t)*next)))
			return fault_set(fault, STATUS_NOT_FOUND, "the URI is not a telephone number");
		if (length == SIP_DIGITS_MAX)
			return fault_set(fault, STATUS_ADDRESS_INCOMPLETE, "the number has over %d digits",
					 SIP_DIGITS_MAX);
		number->digits[length++] = (char)toupper((uint8_t)*next);
	}
	return strpbrk(number->digits, DECIMAL) ? 0 : fault_set(fault, STATUS_NOT_FOUND, "the number has no digits");
}

static bool strip_prefix(struct sip_number *number, const char *prefix)
{
	size_t length = prefix ? strlen(prefix) : 0;

	if (!length || strncmp(number->digits, prefix, length) != 0 || !strpbrk(&number->digits[length], DECIMAL))
		return false;
	memmove(number->digits, &number->digits[length], sizeof(number->digits) - length);
	return true;
}

void sip_number_apply_dial_plan(struct sip_number *number, const struct sip_peer_settings *peer)
{
	if (strip_prefix(number, peer->international_prefix))
		number->scope = SIP_NUMBER_GLOBAL;
	else if (strip_prefix(number, peer->national_prefix))
		number->scope = SIP_NUMBER_NATIONAL;
	else
		number->scope = peer->dial_plan;
}

int sip_number_read(struct sip_number *number, const url_t *uri, const struct sip_peer_settings *peer,
		    struct fault *fault)
{
	struct slice user = text_of(uri->url_user), value;
	bool is_phone =
		uri->url_type == url_tel || (sip_number_parameter(uri, "user", &value) && slice_is(value, "phone"));
	struct sip_number read = { 0 };
	char whole[SIP_URI_MAX + 1], context[SIP_URI_MAX];

	*number = read;
	if (uri->url_type != url_tel && uri->url_type != url_sip && uri->url_type != url_sips)
		return fault_set(fault, STATUS_UNSUPPORTED_URI_SCHEME, "the URI is not sip, sips or tel");
	/* An unescaped "#" in a tel URI, after which sofia-sip has cut the number off. */
	if (uri->url_fragment && uri->url_type == url_tel && !uri->url_params) {
		snprintf(whole, sizeof(whole), "%.*s#%s", SLICE_ARGS(user), uri->url_fragment);
		user = slice_of_string(whole);
	}
	if (read_digits(&read, slice_split(&user, ';'), is_phone, fault) < 0)
		return -EINVAL;
	if (read.scope != SIP_NUMBER_GLOBAL)
		sip_number_apply_dial_plan(&read, peer);
	if (sip_number_parameter(uri, "phone-context", &value) && unescape(context, value) == 0 &&
	    !context[strspn(context, NAME_CHARACTERS "+")])
		slice_copy(slice_of_string(context), read.context, sizeof(read.context));
	*number = read;
	return 0;
}

char *sip_uri_text(su_home_t *home, const url_t *uri)
{
	issize_t length = url_e(NULL, 0, uri);
	char *text = length < 0 ? NULL : su_alloc(home, length + 1);

	if (text)
		url_e(text, length + 1, uri);
	return text;
}

static bool is_emergency_urn(const char *uri)
{
	size_t length = strlen(SOS);

	return uri && !strncasecmp(uri, SOS, length) && (!uri[length] || uri[length] == '.') &&
	       !uri[strspn(uri, NAME_CHARACTERS ":")];
}

int sip_called_read(struct sip_setup *setup, su_home_t *home, const url_t *uri, const struct sip_peer_settings *peer,
		    struct fault *fault)
{
	struct sip_number routing = { 0 };
	struct slice value;

	if (uri->url_scheme && !strcasecmp(uri->url_scheme, "urn")) {
		setup->emergency_urn = sip_uri_text(home, uri);
		setup->emergency = is_emergency_urn(setup->emergency_urn);
		return setup->emergency ? 0 : fault_set(fault, STATUS_NOT_FOUND, "the URN is not for an emergency");
	}
	if (sip_number_read(&setup->called, uri, peer, fault) < 0)
		return -EINVAL;
	/* RFC 4694 §7: these steer the call, so only the trust domain may set them. */
	if (!peer->trusted)
		return 0;
	setup->portability_checked = sip_number_parameter(uri, "npdi", &value);
	if (sip_number_parameter(uri, "rn", &value) && read_digits(&routing, value, true, NULL) == 0)
		setup->routing_number = routing;
	return 0;
}

static void write_digits(struct writer *writer, const struct sip_number *number)
{
	if (number->scope == SIP_NUMBER_GLOBAL)
		writer_u8(writer, '+');
	for (const char *digit = number->digits; *digit; digit++)
		if (isalnum((uint8_t)*digit) || *digit == '*')
			writer_u8(writer, (uint8_t)*digit);
		else
			writer_printf(writer, "%%%02X", (uint8_t)*digit);
}

/* RFC 3966 §5.1.5 wants a context for a local number. In a sip URI, such a number may be a plain user instead. */
static const char *context_of(const struct sip_number *number, const struct sip_uri_style *style)
{
	if (number->scope == SIP_NUMBER_GLOBAL)
		return NULL;
	return *number->context ? number->context : style->phone_context;
}

void sip_number_write(struct writer *writer, const struct sip_number *number, const char *parameters,
		      const struct sip_uri_style *style)
{
	const char *context = context_of(number, style);
	bool is_phone = number->scope == SIP_NUMBER_GLOBAL || context || *parameters;

	writer_string(writer, style->scheme == SIP_URI_TEL ? "tel:" : "sip:");
	write_digits(writer, number);
	if (context)
		writer_printf(writer, ";phone-context=%s", context);
	writer_string(writer, parameters);
	if (style->scheme == SIP_URI_SIP)
		writer_printf(writer, "@%s%s", style->host, is_phone ? ";user=phone" : "");
}

void sip_called_write(struct writer *writer, const struct sip_setup *setup, const struct sip_uri_style *style)
{
	const struct sip_number *routing = &setup->routing_number;
	char text[SIP_URI_MAX];
	struct writer parameters = writer_of(text, sizeof(text));

	if (is_emergency_urn(setup->emergency_urn)) {
		writer_string(writer, setup->emergency_urn);
		return;
	}
	if (setup->portability_checked)
		writer_string(&parameters, ";npdi");
	if (*routing->digits) {
		writer_string(&parameters, ";rn=");
		write_digits(&parameters, routing);
		if (context_of(routing, style))
			writer_printf(&parameters, ";rn-context=%s", context_of(routing, style));
	}
	sip_number_write(writer, &setup->called, writer_text(&parameters), style);
}
