/* Diverted calls: History-Info (RFC 7044, with the causes of RFC 4458) and Diversion (RFC 5806). */
#include "mgcf/sip/message.h"

#define HISTORY_MAX 32 /* entries that are looked at */
#define COUNTER_MAX 99
#define UNKNOWN_URI "sip:unknown@unknown.invalid"

static const struct {
	const char *cause, *word;
} reasons[] = {
	[SIP_DIVERSION_UNKNOWN] = { "404", "unknown" },
	[SIP_DIVERSION_BUSY] = { "486", "user-busy" },
	[SIP_DIVERSION_NO_REPLY] = { "408", "no-answer" },
	[SIP_DIVERSION_UNCONDITIONAL] = { "302", "unconditional" },
	[SIP_DIVERSION_DEFLECTION_ALERTING] = { "487", "deflection" },
	[SIP_DIVERSION_DEFLECTION_IMMEDIATE] = { "480", "deflection" },
	[SIP_DIVERSION_NOT_REACHABLE] = { "503", "unavailable" },
};

/* Looks a cause or a word up. Returns -1 if it is neither. */
static int find_reason(struct slice text)
{
	for (int reason = 0; reason < (int)ARRAY_SIZE(reasons); reason++)
		if (slice_is(text, reasons[reason].cause) || slice_is(text, reasons[reason].word))
			return reason;
	return -1;
}

static void append(struct sip_setup *setup, const struct sip_diversion *diversion, unsigned count)
{
	if (setup->diversion_count == SIP_DIVERSIONS_MAX) {
		memmove(&setup->diversions[1], &setup->diversions[2], (SIP_DIVERSIONS_MAX - 2) * sizeof(*diversion));
		setup->diversion_count--;
	}
	setup->diversions[setup->diversion_count++] = *diversion;
	setup->diversion_total += count;
}

static struct slice parameter_of(const sip_route_t *entry, const char *name)
{
	const char *value = msg_params_find(entry->r_params, name);
	struct slice text = slice_of_string(value ? value : "");

	if (text.length && text.data[0] == '"')
		slice_split(&text, '"');
	return slice_split(&text, '"');
}

/* The value of a header that is escaped into the entry's URI. */
static struct slice escaped_header(su_home_t *home, const sip_route_t *entry, const char *name)
{
	char *headers = su_strdup(home, entry->r_url->url_headers);
	struct slice rest = slice_of_string(headers ? url_unescape(headers, headers) : "");

	while (rest.length) {
		struct slice header = slice_split(&rest, '&');

		if (slice_is(slice_split(&header, '='), name))
			return header;
	}
	return slice_of(NULL, 0);
}

/* The entry from which `entries[last]` was reached: the one that "mp" names, or else the one before. */
static const sip_route_t *origin_of(const sip_route_t *const *entries, size_t last)
{
	struct slice index = parameter_of(entries[last], "mp");

	for (size_t i = 0; index.length && i < last; i++)
		if (slice_equal(parameter_of(entries[i], "index"), index))
			return entries[i];
	return entries[last - 1];
}

/* The new target bears the cause. Older senders put it into a Reason of the target that was left. */
static int reason_between(su_home_t *home, const sip_route_t *origin, const sip_route_t *target)
{
	struct slice cause;

	if (sip_number_parameter(target->r_url, "cause", &cause) ||
	    sip_find_parameter(escaped_header(home, origin, "Reason"), "cause", &cause))
		return find_reason(cause);
	return -1;
}

static void read_history_info(struct sip_setup *setup, su_home_t *home, const sip_t *message,
			      const struct sip_peer_settings *peer)
{
	const sip_route_t *entries[HISTORY_MAX], *entry = sip_read_addresses(home, message, "History-Info");
	bool all_private = sip_asks_for_privacy(message, "history") || sip_asks_for_privacy(message, "header");

	for (size_t i = 0; entry && i < HISTORY_MAX; entry = entry->r_next, i++) {
		struct sip_diversion diversion;
		const sip_route_t *origin;
		int reason;

		entries[i] = entry;
		/* "rc" and "np" mark another address of the same user. */
		if (!i || parameter_of(entry, "rc").length || parameter_of(entry, "np").length)
			continue;
		origin = origin_of(entries, i);
		reason = reason_between(home, origin, entry);
		if (reason < 0)
			continue;
		sip_number_read(&diversion.from.number, origin->r_url, peer, NULL);
		diversion.from.restricted = all_private || slice_is(escaped_header(home, origin, "Privacy"), "history");
		diversion.reason = (enum sip_diversion_reason)reason;
		append(setup, &diversion, 1);
	}
}

static void read_diversion(struct sip_setup *setup, su_home_t *home, const sip_t *message,
			   const struct sip_peer_settings *peer)
{
	/* The latest comes first. */
	const sip_route_t *entry = sip_route_reverse(home, sip_read_addresses(home, message, "Diversion"));

	for (; entry; entry = entry->r_next) {
		struct slice privacy = parameter_of(entry, "privacy");
		int reason = find_reason(parameter_of(entry, "reason"));
		struct sip_diversion diversion = { .reason = (enum sip_diversion_reason)MAX(reason, 0) };
		uint64_t count;

		sip_number_read(&diversion.from.number, entry->r_url, peer, NULL);
		diversion.from.restricted = slice_is(privacy, "full") || slice_is(privacy, "uri");
		if (slice_to_unsigned(parameter_of(entry, "counter"), COUNTER_MAX, &count) < 0 || !count)
			count = 1;
		append(setup, &diversion, (unsigned)count);
	}
}

void sip_diversions_read(struct sip_setup *setup, su_home_t *home, const sip_t *message,
			 const struct sip_peer_settings *peer)
{
	if (!peer->trusted)
		return;
	read_history_info(setup, home, message, peer);
	if (!setup->diversion_count)
		read_diversion(setup, home, message, peer);
}

static void write_party(struct sip_draft *draft, const struct sip_identity *party, const struct sip_uri_style *style)
{
	if (party->restricted && !draft->peer->trusted)
		writer_string(&draft->headers, "sip:anonymous@anonymous.invalid");
	else if (*party->number.digits)
		sip_number_write(&draft->headers, &party->number, "", style);
	else
		writer_string(&draft->headers, UNKNOWN_URI);
}

/* Diversions that were counted but not described. They lie just before the latest. */
static unsigned undescribed(const struct sip_setup *setup)
{
	return setup->diversion_total > setup->diversion_count ? setup->diversion_total - setup->diversion_count : 0;
}

static void write_index(struct writer *writer, const char *name, size_t depth)
{
	writer_printf(writer, ";%s=1", name);
	while (depth--)
		writer_string(writer, ".1");
}

static void write_history_info(struct sip_draft *draft, const struct sip_setup *setup, struct sip_uri_style style)
{
	struct sip_diversion chain[2 * SIP_DIVERSIONS_MAX + 1] = { 0 };
	size_t count = setup->diversion_count - 1;

	memcpy(chain, setup->diversions, count * sizeof(*chain));
	count += MIN(undescribed(setup), SIP_DIVERSIONS_MAX);
	chain[count++] = setup->diversions[setup->diversion_count - 1];
	chain[count++].from.number = setup->called;
	/* A tel URI can hold neither the cause nor an escaped header. */
	style.scheme = SIP_URI_SIP;
	for (size_t i = 0; i < count; i++) {
		writer_string(&draft->headers, "History-Info: <");
		write_party(draft, &chain[i].from, &style);
		if (i)
			writer_printf(&draft->headers, ";cause=%s", reasons[chain[i - 1].reason].cause);
		writer_string(&draft->headers, chain[i].from.restricted ? "?Privacy=history>" : ">");
		write_index(&draft->headers, "index", i);
		if (i)
			write_index(&draft->headers, "mp", i - 1);
		writer_string(&draft->headers, "\r\n");
	}
}

static void write_diversion(struct sip_draft *draft, const struct sip_setup *setup, const struct sip_uri_style *style)
{
	unsigned count = 1 + undescribed(setup);

	for (size_t i = setup->diversion_count; i--; count = 1) {
		const struct sip_diversion *diversion = &setup->diversions[i];

		writer_string(&draft->headers, "Diversion: <");
		write_party(draft, &diversion->from, style);
		sip_draft_header(draft, ">;reason=%s;counter=%u;privacy=%s", reasons[diversion->reason].word, count,
				 diversion->from.restricted ? "full" : "off");
	}
}

void sip_diversions_write(struct sip_draft *draft, const struct sip_setup *setup, const struct sip_uri_style *style)
{
	if (!setup->diversion_count)
		return;
	if (draft->peer->diversion_header == SIP_DIVERSION)
		write_diversion(draft, setup, style);
	else
		write_history_info(draft, setup, *style);
}
