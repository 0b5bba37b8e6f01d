/* Who calls and who answers: From, P-Asserted-Identity (RFC 3325) and Privacy (RFC 3323). */
#include "mgcf/sip/message.h"

#define CATEGORY_MAX 32

bool sip_asks_for_privacy(const sip_t *message, const char *kind)
{
	return message->sip_privacy && msg_params_find(message->sip_privacy->priv_values, kind);
}

const char *sip_identity_read(struct sip_identity *identity, su_home_t *home, const sip_t *message,
			      const struct sip_peer_settings *peer)
{
	const sip_route_t *asserted = peer->trusted ? sip_read_addresses(home, message, "P-Asserted-Identity") : NULL;
	struct slice category = { 0 };

	*identity = (struct sip_identity){ 0 };
	identity->restricted = sip_asks_for_privacy(message, "id") || sip_asks_for_privacy(message, "header") ||
			       sip_asks_for_privacy(message, "user");
	/* There may be a sip and a tel URI, and the tel URI is the better witness of a number. */
	for (; asserted; asserted = asserted->r_next) {
		struct sip_number number;

		if (sip_number_read(&number, asserted->r_url, peer, NULL) == 0 &&
		    (!*identity->number.digits || asserted->r_url->url_type == url_tel))
			identity->number = number;
		sip_number_parameter(asserted->r_url, "cpc", &category);
	}
	if (!category.length || category.length > CATEGORY_MAX)
		return NULL;
	return su_strndup(home, (const char *)category.data, (isize_t)category.length);
}

void sip_identity_write(struct sip_draft *draft, const struct sip_identity *identity, const char *category,
			const struct sip_uri_style *style)
{
	char parameters[sizeof(";cpc=") + CATEGORY_MAX] = "";

	if (identity->restricted)
		sip_draft_header(draft, "Privacy: id");
	if (!*identity->number.digits || (identity->restricted && !draft->peer->trusted))
		return;
	if (category && draft->peer->trusted)
		snprintf(parameters, sizeof(parameters), ";cpc=%s", category);
	writer_string(&draft->headers, "P-Asserted-Identity: <");
	sip_number_write(&draft->headers, &identity->number, parameters, style);
	writer_string(&draft->headers, ">\r\n");
}

void sip_from_write(struct writer *writer, const struct sip_setup *setup, const struct sip_uri_style *style)
{
	const struct sip_number *number = *setup->from.digits ? &setup->from : &setup->caller.number;

	if (setup->caller.restricted) {
		writer_string(writer, "\"Anonymous\" <sip:anonymous@anonymous.invalid>");
	} else if (!*number->digits) {
		writer_string(writer, "<sip:unavailable@unknown.invalid>");
	} else {
		writer_u8(writer, '<');
		sip_number_write(writer, number, "", style);
		writer_u8(writer, '>');
	}
}
