/* The BER decoder: the Audit, Packages and Services descriptors (H.248.1 A.2). */
#include "common/h248/ber/decode.h"

static void decode_audited_properties(struct ber *sequence, unsigned number, struct h248_decoder_audit *audit,
				      enum h248_audit_target target)
{
	struct ber member;
	struct ber field;

	if (!ber_optional(sequence, number, &field))
		return;
	while (ber_member(&field, BER_SEQUENCE, &member)) {
		ber_decode_name(&member, PARAMETER_NAME, &h248_decoder_audit_item(audit, target)->name, H248_PROPERTY);
		ber_end(&member);
	}
}

static void decode_audited_flag(struct ber *sequence, unsigned number, struct h248_decoder_audit *audit,
				enum h248_audit_target target)
{
	if (ber_optional_null(sequence, number))
		h248_decoder_audit_item(audit, target);
}

static void decode_audited_group(struct ber *sequence, unsigned number, struct h248_decoder_audit *audit,
				 enum h248_audit_target target)
{
	struct ber field;

	if (!ber_optional(sequence, number, &field))
		return;
	ber_optional_unsigned(&field, AUDITED_GROUP_ID, UINT16_MAX);
	decode_audited_properties(&field, AUDITED_GROUP, audit, target);
	ber_end(&field);
}

static void decode_audited_stream(struct ber *element, struct h248_decoder_audit *audit)
{
	struct ber field;

	if (ber_optional(element, STREAM_LOCAL_CONTROL, &field)) {
		decode_audited_flag(&field, CONTROL_MODE, audit, H248_AUDIT_MODE);
		decode_audited_flag(&field, CONTROL_RESERVE_VALUE, audit, H248_AUDIT_RESERVE_VALUE);
		decode_audited_flag(&field, CONTROL_RESERVE_GROUP, audit, H248_AUDIT_RESERVE_GROUP);
		decode_audited_properties(&field, CONTROL_PROPERTIES, audit, H248_AUDIT_CONTROL_PROPERTY);
		ber_end(&field);
	}
	decode_audited_group(element, STREAM_LOCAL, audit, H248_AUDIT_LOCAL_PROPERTY);
	decode_audited_group(element, STREAM_REMOTE, audit, H248_AUDIT_REMOTE_PROPERTY);
	ber_end(element);
}

static void decode_audited_media(struct ber *element, struct h248_decoder_audit *audit)
{
	struct ber parameters;
	struct ber member;
	struct ber field;

	if (ber_optional(element, MEDIA_TERMINATION_STATE, &field)) {
		decode_audited_properties(&field, STATE_PROPERTIES, audit, H248_AUDIT_STATE_PROPERTY);
		decode_audited_flag(&field, STATE_BUFFER, audit, H248_AUDIT_BUFFER);
		decode_audited_flag(&field, STATE_SERVICE_STATE, audit, H248_AUDIT_SERVICE_STATE);
		ber_end(&field);
	}
	if (!ber_optional(element, MEDIA_STREAMS, &field))
		return;
	ber_enter_choice(&field);
	if (ber_alternative(&field, STREAMS_SEVERAL + 1, "streams") == STREAMS_ONE) {
		decode_audited_stream(&field, audit);
		return;
	}
	while (ber_member(&field, BER_SEQUENCE, &member)) {
		audit->stream = H248_PRESENT(ber_required_unsigned(&member, STREAM_ID, UINT16_MAX));
		decode_audited_stream(ber_required(&member, STREAM_PARAMETERS, &parameters), audit);
		ber_end(&member);
	}
}

static void decode_name_and_stream(struct ber *sequence, unsigned number, struct h248_audit_item *item)
{
	ber_decode_name(sequence, number, &item->name, h248_audit_kind(item->target));
	item->stream = ber_optional_unsigned(sequence, number + 1, UINT16_MAX);
}

static void decode_audited_signal(struct ber *element, struct h248_audit_item *item)
{
	struct ber field;

	ber_enter_choice(element);
	if (ber_alternative(element, SIGNALS_LIST + 1, "a signal") == SIGNALS_SIGNAL) {
		decode_name_and_stream(element, SIGNAL_NAME, item);
		return;
	}
	item->number = H248_PRESENT(ber_required_unsigned(element, SIGNAL_LIST_ID, UINT16_MAX));
	if (ber_optional(element, SIGNAL_LIST_SIGNALS, &field)) {
		decode_name_and_stream(&field, SIGNAL_NAME, item);
		ber_end(&field);
	}
}

static uint32_t decode_package(struct ber *element, struct h248_name *name)
{
	h248_name_from_id(name, H248_PROPERTY,
			  H248_ID(ber_required_id(element, PACKAGES_ITEM_NAME, sizeof(uint16_t)), H248_ID_ALL));
	return ber_required_unsigned(element, PACKAGES_ITEM_VERSION, H248_HIGHEST_VERSION_NUMBER);
}

static void decode_individual_audit(struct ber *element, struct h248_decoder_audit *audit)
{
	const struct ber_choice *choice = &ber_audited_descriptors;
	struct h248_audit_item *item;
	struct ber field;

	switch (choice->values[ber_alternative(element, choice->count, "a descriptor to audit")]) {
	case H248_DESCRIPTOR_MEDIA:
		decode_audited_media(element, audit);
		break;
	case H248_DESCRIPTOR_EVENTS:
		item = h248_decoder_audit_item(audit, H248_AUDIT_EVENT);
		item->number = ber_optional_unsigned(element, AUDITED_EVENT_REQUEST_ID, UINT32_MAX);
		decode_name_and_stream(element, AUDITED_EVENT_NAME, item);
		break;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		decode_name_and_stream(element, EVENT_NAME, h248_decoder_audit_item(audit, H248_AUDIT_BUFFERED_EVENT));
		break;
	case H248_DESCRIPTOR_SIGNALS:
		decode_audited_signal(element, h248_decoder_audit_item(audit, H248_AUDIT_SIGNAL));
		break;
	case H248_DESCRIPTOR_DIGIT_MAP:
		if (ber_optional(element, DIGIT_MAP_NAME, &field))
			h248_decoder_audit_item(audit, H248_AUDIT_DIGIT_MAP)->text = ber_decode_digit_map_name(&field);
		else
			audit->descriptor->descriptors |= BIT(H248_DESCRIPTOR_DIGIT_MAP);
		break;
	case H248_DESCRIPTOR_STATISTICS:
		ber_decode_name(element, PARAMETER_NAME, &h248_decoder_audit_item(audit, H248_AUDIT_STATISTIC)->name,
				H248_STATISTIC);
		break;
	default:
		item = h248_decoder_audit_item(audit, H248_AUDIT_PACKAGE);
		item->number = H248_PRESENT(decode_package(element, &item->name));
	}
	ber_end(element);
}

void ber_decode_audit(struct ber *element, struct h248_audit *audit)
{
	struct ber member;
	struct ber field;

	if (ber_optional(element, AUDIT_TOKENS, &field))
		audit->descriptors |= ber_bits(&field, H248_DESCRIPTOR_AUDIT);
	if (ber_optional(element, AUDIT_ITEMS, &field))
		while (ber_next(&field, &member))
			decode_individual_audit(&member, &(struct h248_decoder_audit){ .decoder = element->decoder,
										       .descriptor = audit });
	ber_end(element);
}

void ber_decode_packages(struct ber *element, struct h248_packages *packages)
{
	struct h248_package_entry *entry;
	struct ber member;

	while (ber_member(element, BER_SEQUENCE, &member)) {
		DECODER_APPEND(element->decoder, packages, entry);
		entry->version = decode_package(&member, &entry->name);
		ber_end(&member);
	}
}

static struct slice decode_profile(struct ber *element)
{
	struct ber field;
	struct slice profile = ber_octets(ber_required(element, PROFILE_NAME, &field));
	struct h248_optional version = ber_optional_unsigned(element, PROFILE_VERSION, H248_HIGHEST_VERSION_NUMBER);

	if (version.present) {
		size_t room = profile.length + sizeof("/99");
		struct writer joined = writer_of(h248_decoder_alloc(element->decoder, room), room);

		writer_slice(&joined, profile);
		writer_printf(&joined, "/%u", version.value);
		profile = writer_written(&joined);
	}
	if (!h248_is_profile(profile))
		h248_decoder_fail(element->decoder, "a profile has the form name/version");
	ber_end(element);
	return profile;
}

/* What follows the profile in a request. */
static void decode_service_request(struct ber *element, struct h248_services *services)
{
	struct ber member;
	struct ber field;

	if (ber_optional(element, SERVICES_REASON, &field) && ber_member(&field, BER_OCTET_STRING, &member))
		h248_services_set_reason(services, ber_decode_wrapped_text(&member));
	services->delay = ber_optional_unsigned(element, SERVICES_DELAY, UINT32_MAX);
	if (ber_optional(element, SERVICES_MGC_ID, &field))
		ber_decode_mid(&field, &ber_mids, &services->mgc_id);
	ber_decode_timestamp(element, SERVICES_TIME, services->timestamp);
	ber_optional(element, SERVICES_NON_STANDARD, &field);
	if (ber_optional(element, SERVICES_INFO, &field))
		ber_decode_audit(&field, DECODER_NEW(element->decoder, services->info));
}

void ber_decode_services(struct ber *element, struct h248_services *services)
{
	bool reply = element->decoder->reply;
	struct ber field;

	if (!reply)
		services->method = ber_optional_enumeration(element, SERVICES_METHOD, H248_METHOD_HANDOFF);
	else if (ber_optional(element, SERVICES_REPLY_MGC_ID, &field))
		ber_decode_mid(&field, &ber_mids, &services->mgc_id);
	if (ber_optional(element, SERVICES_ADDRESS, &field))
		ber_decode_mid(&field, &ber_addresses, &services->address);
	services->version = ber_optional_unsigned(element, SERVICES_VERSION, H248_HIGHEST_VERSION_NUMBER);
	if (ber_optional(element, SERVICES_PROFILE, &field))
		services->profile = decode_profile(&field);
	if (reply)
		ber_decode_timestamp(element, SERVICES_REPLY_TIME, services->timestamp);
	else
		decode_service_request(element, services);
	ber_end(element);
}
