/* The parameter mapping of call set-up, after the outline of TS 29.163 §7.2.3 and RFC 3398 §12. */
#include "mgcf/call/setup_mapping.h"

#define HOP_COUNTER_MAX 31 /* Q.763 §3.80: five bits */
#define DEFAULT_MAX_FORWARDS 70
#define REDIRECTIONS_MAX 5 /* Q.763 §3.45 */

/* Q.763 §3.90 */
#define ROUTING_NUMBER_NATIONAL 1

/* The values of the cpc URI parameter. The first row that fits is taken. */
static const struct {
	const char *cpc;
	enum isup_category category;
} categories[] = {
	{ "ordinary", ISUP_CATEGORY_ORDINARY },
	{ "unknown", ISUP_CATEGORY_UNKNOWN },
	{ "priority", ISUP_CATEGORY_PRIORITY },
	{ "data", ISUP_CATEGORY_DATA },
	{ "test", ISUP_CATEGORY_TEST },
	{ "payphone", ISUP_CATEGORY_PAYPHONE },
	{ "mobile-hplmn", ISUP_CATEGORY_MOBILE_HOME },
	{ "mobile-vplmn", ISUP_CATEGORY_MOBILE_VISITED },
	{ "operator", ISUP_CATEGORY_OPERATOR_ENGLISH },
	{ "operator", ISUP_CATEGORY_OPERATOR_FRENCH },
	{ "operator", ISUP_CATEGORY_OPERATOR_GERMAN },
	{ "operator", ISUP_CATEGORY_OPERATOR_RUSSIAN },
	{ "operator", ISUP_CATEGORY_OPERATOR_SPANISH },
};

static enum isup_category category_of(const char *cpc)
{
	for (size_t i = 0; cpc && i < ARRAY_SIZE(categories); i++)
		if (strcasecmp(categories[i].cpc, cpc) == 0)
			return categories[i].category;
	return ISUP_CATEGORY_ORDINARY;
}

static const char *cpc_of(unsigned category)
{
	for (size_t i = 0; category != ISUP_CATEGORY_ORDINARY && i < ARRAY_SIZE(categories); i++)
		if (categories[i].category == category)
			return categories[i].cpc;
	return NULL;
}

static const struct call_settings *settings_for(const struct route *route)
{
	return call_settings_of(route->section.config);
}

/* A calling number that the rule cannot be applied to goes on as it came. */
static struct number rewritten(struct number number, const struct number_rule *rule)
{
	if (rule && *number.digits)
		number_rewrite(&number, rule);
	return number;
}

struct isup_number setup_identity_to_isup(const struct sip_identity *identity, const struct number_rule *rule,
					  const char *country_code)
{
	struct number number = rewritten(number_from_sip(&identity->number), rule);
	struct isup_number isup = number_to_isup(&number, rule, country_code);

	isup.presentation = identity->restricted ? ISUP_PRESENTATION_RESTRICTED : ISUP_PRESENTATION_ALLOWED;
	isup.screening = ISUP_NETWORK_PROVIDED;
	return isup;
}

struct sip_identity setup_identity_to_sip(const struct isup_number *isup, const struct number_rule *rule,
					  const char *country_code)
{
	struct number number = rewritten(number_from_isup(isup), rule);
	struct sip_identity identity = { 0 };

	if (!isup->present || isup->presentation == ISUP_PRESENTATION_NOT_AVAILABLE)
		return identity;
	identity.restricted = isup->presentation != ISUP_PRESENTATION_ALLOWED;
	if (!isup->incomplete)
		identity.number = number_to_sip(&number, country_code);
	return identity;
}

static bool same_number(const struct isup_number *a, const struct isup_number *b)
{
	return a->present && b->present && a->nature == b->nature && strcmp(a->digits, b->digits) == 0;
}

/* INVITE to IAM */

static void map_callers_to_iam(struct isup_fields *iam, const struct sip_setup *invite, const struct route *route)
{
	const char *country_code = settings_for(route)->country_code;
	struct sip_identity from = { invite->from, invite->caller.restricted };

	iam->calling = setup_identity_to_isup(&invite->caller, &route->calling, country_code);
	iam->additional_calling = setup_identity_to_isup(&from, &route->calling, country_code);
	iam->additional_calling.screening = ISUP_USER_NOT_VERIFIED;
	if (same_number(&iam->calling, &iam->additional_calling))
		iam->additional_calling.present = false;
}

static void map_diversions_to_iam(struct isup_fields *iam, const struct sip_setup *invite, const char *country_code)
{
	const struct sip_diversion *first = &invite->diversions[0], *last;

	if (!invite->diversion_count)
		return;
	last = &invite->diversions[invite->diversion_count - 1];
	iam->original_called = setup_identity_to_isup(&first->from, NULL, country_code);
	iam->redirecting = setup_identity_to_isup(&last->from, NULL, country_code);
	iam->original_called.screening = iam->redirecting.screening = 0;
	iam->redirection = (struct isup_redirection){
		.present = true,
		.indicator = last->from.restricted ? ISUP_CALL_DIVERTED_RESTRICTED : ISUP_CALL_DIVERTED,
		/* Q.763 §3.45 has only the first four reasons here. */
		.original_reason = first->reason <= SIP_DIVERSION_UNCONDITIONAL ? first->reason : SIP_DIVERSION_UNKNOWN,
		.reason = last->reason,
		.counter = MIN(invite->diversion_total, REDIRECTIONS_MAX),
	};
}

/* The three addressing methods of Q.769.1. Returns false if the result is too long. */
static bool map_routing_number_to_iam(struct isup_fields *iam, struct isup_number routing,
				      enum route_portability method)
{
	struct isup_number directory = iam->called;
	struct writer digits = writer_of(iam->called.digits, sizeof(iam->called.digits));

	switch (method) {
	case ROUTE_SEPARATE_DIRECTORY_NUMBER:
		iam->called_directory = directory;
		iam->called = routing;
		iam->called.nature = ISUP_NATURE_ROUTING_NATIONAL;
		break;
	case ROUTE_SEPARATE_ROUTING_NUMBER:
		iam->network_routing = routing;
		iam->network_routing.nature = ROUTING_NUMBER_NATIONAL;
		break;
	case ROUTE_CONCATENATED:
		writer_printf(&digits, "%s%s", routing.digits, directory.digits);
		iam->called.nature = ISUP_NATURE_ROUTING_WITH_DIRECTORY;
		break;
	}
	return !digits.failed;
}

static bool map_called_to_iam(struct isup_fields *iam, const struct sip_setup *invite, const struct number *called,
			      const struct route *route)
{
	const char *country_code = settings_for(route)->country_code;
	struct number number = number_from_sip(&invite->routing_number);
	struct isup_number routing = number_to_isup(&number, NULL, country_code);

	iam->called = number_to_isup(called, &route->called, country_code);
	if (routing.present && !map_routing_number_to_iam(iam, routing, route->portability))
		return false;
	if (invite->portability_checked)
		iam->portability = ISUP_VALUE(routing.present ? ISUP_PORTABILITY_PORTED : ISUP_PORTABILITY_NOT_PORTED);
	iam->called.end_of_pulsing = true;
	iam->called.internal_barred = true;
	return true;
}

static bool is_carried(unsigned medium)
{
	return medium == ISUP_MEDIUM_SPEECH || medium == ISUP_MEDIUM_3K1_AUDIO ||
	       medium == ISUP_MEDIUM_64K_UNRESTRICTED;
}

static void yield_callers(struct isup_fields *iam, const struct isup_fields *inner, bool restricted)
{
	if (!iam->calling.present || same_number(&iam->calling, &inner->calling))
		iam->calling = inner->calling;
	if (inner->calling.present || inner->additional_calling.present)
		iam->additional_calling = inner->additional_calling;
	if (restricted && iam->calling.presentation == ISUP_PRESENTATION_ALLOWED)
		iam->calling.presentation = ISUP_PRESENTATION_RESTRICTED;
	if (restricted)
		iam->additional_calling.presentation = ISUP_PRESENTATION_RESTRICTED;
}

struct slice setup_yield_to_encapsulated(struct isup_fields *iam, const struct sip_setup *invite, bool emergency,
					 struct writer *writer)
{
	struct isup_message message;
	struct isup_fields inner;

	if (isup_decode(&message, ISUP_FORM_BODY, invite->isup, NULL) < 0 || message.type != ISUP_IAM ||
	    isup_fields_read(&inner, &message, NULL) < 0)
		return slice_of(NULL, 0);
	/* Portability data is about the number that it came with. */
	if (strcmp(iam->called.digits, inner.called.digits) != 0) {
		isup_message_remove(&message, ISUP_CALLED_DIRECTORY_NUMBER);
		isup_message_remove(&message, ISUP_NETWORK_ROUTING_NUMBER);
		isup_message_remove(&message, ISUP_PORTABILITY_INFORMATION);
	} else if (inner.called_directory.present) {
		iam->called.nature = inner.called.nature;
	}
	if (isup_encode(&message, ISUP_FORM_BODY, writer, NULL) < 0)
		return slice_of(NULL, 0);
	iam->forward.present = iam->optional_forward.present = false;
	iam->category.present = emergency;
	iam->connection.satellites = inner.connection.satellites;
	if (is_carried(inner.medium.value) && invite->clearmode == (inner.medium.value == ISUP_MEDIUM_64K_UNRESTRICTED))
		iam->medium = inner.medium;
	yield_callers(iam, &inner, invite->caller.restricted);
	if (inner.redirection.present && inner.redirection.counter >= iam->redirection.counter)
		iam->redirection.present = iam->redirecting.present = iam->original_called.present = false;
	return writer_written(writer);
}

unsigned setup_map_to_iam(struct isup_fields *iam, const struct sip_setup *invite,
			  const struct route_decision *decision, bool emergency)
{
	const struct call_settings *settings = settings_for(decision->route);
	unsigned hops = MIN((MAX(invite->max_forwards, 1) - 1) / settings->hop_counter_factor, HOP_COUNTER_MAX);

	if (!hops)
		return CAUSE_EXCHANGE_ROUTING_ERROR;
	*iam = (struct isup_fields){
		.connection = { .present = true },
		.forward = { .present = true, .interworking = true, .preference = ISUP_NOT_REQUIRED_ALL_THE_WAY },
		.optional_forward = { .present = true, .connected_line_requested = true },
		.category = ISUP_VALUE(emergency ? ISUP_CATEGORY_PRIORITY : category_of(invite->category)),
		.medium = ISUP_VALUE(invite->clearmode ? ISUP_MEDIUM_64K_UNRESTRICTED : ISUP_MEDIUM_3K1_AUDIO),
		.hop_counter = ISUP_VALUE(hops),
	};
	if (!map_called_to_iam(iam, invite, &decision->called, decision->route))
		return CAUSE_INVALID_NUMBER_FORMAT;
	map_callers_to_iam(iam, invite, decision->route);
	map_diversions_to_iam(iam, invite, settings->country_code);
	return 0;
}

/* IAM to INVITE */

void setup_read_called(const struct isup_fields *iam, struct number *called, struct number *routing_number)
{
	bool called_routes = iam->called_directory.present;
	const struct isup_number *routing = called_routes ? &iam->called : &iam->network_routing;

	*called = number_from_isup(called_routes ? &iam->called_directory : &iam->called);
	*routing_number = number_from_isup(routing);
	if (routing->nature == (called_routes ? ISUP_NATURE_ROUTING_NATIONAL : ROUTING_NUMBER_NATIONAL))
		routing_number->nature = NUMBER_NATIONAL;
}

static bool is_vouched_for(const struct isup_number *number)
{
	return number->screening == ISUP_NETWORK_PROVIDED || number->screening == ISUP_USER_VERIFIED;
}

static void map_callers_to_invite(struct sip_setup *invite, const struct isup_fields *iam, const struct route *route)
{
	const char *country_code = settings_for(route)->country_code;
	struct sip_identity additional = setup_identity_to_sip(&iam->additional_calling, &route->calling, country_code);

	invite->caller = setup_identity_to_sip(&iam->calling, &route->calling, country_code);
	if (!is_vouched_for(&iam->calling)) {
		invite->from = invite->caller.restricted ? invite->from : invite->caller.number;
		invite->caller.number = (struct sip_number){ 0 };
	}
	if (*additional.number.digits && !additional.restricted)
		invite->from = additional.number;
}

static void add_diversion(struct sip_setup *invite, const struct isup_number *from, unsigned reason, bool restricted,
			  const char *country_code)
{
	struct sip_diversion *diversion = &invite->diversions[invite->diversion_count++];

	diversion->from = setup_identity_to_sip(from, NULL, country_code);
	diversion->from.restricted |= restricted;
	diversion->reason = reason <= ISUP_REASON_NOT_REACHABLE ? reason : SIP_DIVERSION_UNKNOWN;
}

static void map_diversions_to_invite(struct sip_setup *invite, const struct isup_fields *iam, const char *country_code)
{
	const struct isup_number *last = iam->redirecting.present ? &iam->redirecting : &iam->original_called;
	bool restricted = iam->redirection.indicator == ISUP_CALL_DIVERTED_RESTRICTED;

	if (!last->present)
		return;
	if (iam->original_called.present && !same_number(&iam->original_called, last))
		add_diversion(invite, &iam->original_called, iam->redirection.original_reason, restricted,
			      country_code);
	add_diversion(invite, last, iam->redirection.reason, restricted, country_code);
	invite->diversion_total = MAX(iam->redirection.counter, invite->diversion_count);
}

unsigned setup_map_to_invite(struct sip_setup *invite, const struct isup_fields *iam,
			     const struct route_decision *decision)
{
	const struct call_settings *settings = settings_for(decision->route);
	unsigned medium = iam->medium.value;
	struct number called, routing_number;

	if (iam->hop_counter.present && iam->hop_counter.value <= 1)
		return CAUSE_EXCHANGE_ROUTING_ERROR;
	if (!is_carried(medium))
		return CAUSE_BEARER_NOT_IMPLEMENTED;
	setup_read_called(iam, &called, &routing_number);
	*invite = (struct sip_setup){
		.called = number_to_sip(&decision->called, settings->country_code),
		.routing_number = number_routing_to_sip(&routing_number, settings->country_code),
		.portability_checked = *routing_number.digits || iam->forward.number_translated ||
				       iam->portability.value > ISUP_PORTABILITY_NOT_QUERIED,
		.emergency = call_settings_is_emergency(settings, &called),
		.category = cpc_of(iam->category.value),
		.max_forwards = DEFAULT_MAX_FORWARDS,
		.clearmode = medium == ISUP_MEDIUM_64K_UNRESTRICTED,
	};
	if (iam->hop_counter.present)
		invite->max_forwards =
			MIN((iam->hop_counter.value - 1U) * settings->hop_counter_factor, DEFAULT_MAX_FORWARDS);
	map_callers_to_invite(invite, iam, decision->route);
	map_diversions_to_invite(invite, iam, settings->country_code);
	return 0;
}

struct slice setup_encapsulate_iam(struct slice received, const struct isup_fields *iam, const struct sip_setup *invite,
				   const struct route *route, struct writer *writer)
{
	struct isup_fields changes = { .connection = iam->connection, .hop_counter = iam->hop_counter };
	struct number called = number_from_sip(&invite->called);
	struct isup_message message;

	changes.connection.continuity = ISUP_CONTINUITY_NONE;
	changes.hop_counter.value--;
	if (!iam->called_directory.present) {
		changes.called = number_to_isup(&called, &route->called, settings_for(route)->country_code);
		changes.called.internal_barred = iam->called.internal_barred;
		changes.called.end_of_pulsing = true;
	}
	if (isup_decode(&message, ISUP_FORM_BODY, received, NULL) < 0 ||
	    isup_fields_write(&changes, &message, NULL) < 0 || isup_encode(&message, ISUP_FORM_BODY, writer, NULL) < 0)
		return slice_of(NULL, 0);
	return writer_written(writer);
}
