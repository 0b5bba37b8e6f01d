/* As much of a SIP message as the generator needs, read in place. Header names must be in their long form. */
#pragma once

#include "common/base/cursor.h"

#define SIP_TEXT_LIST_MAX 6

struct sip_text_list {
	struct slice items[SIP_TEXT_LIST_MAX];
	size_t count;
};

struct sip_text {
	unsigned status;     /* 0 in a request */
	struct slice method; /* that of CSeq */
	struct slice from, to, call_id, cseq, contact, body;
	struct sip_text_list vias, routes; /* the second is of Record-Route */
	bool retry_after;
};

bool sip_text_read(struct sip_text *message, struct slice bytes);

/* The URI in a From, To or Contact, and the parts of a URI. */
struct slice sip_text_uri(struct slice header);
struct slice sip_text_user(struct slice uri);
struct slice sip_text_host_port(struct slice uri);

/* The headers that a response repeats. `tag` is added to a To that has none. */
void sip_text_write_echo(struct writer *writer, const struct sip_text *request, const char *tag);
