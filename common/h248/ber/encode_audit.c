/* The BER encoder: the Audit, Packages and Services descriptors (H.248.1 A.2). */
#include "common/h248/ber/encode.h"

/* Audit items that share a LocalControl, Local, Remote or TerminationState: from `first` up to `end`. */
struct audit_run {
	const struct h248_audit_item *first;
	const struct h248_audit_item *end;
};

static bool run_has(struct audit_run run, enum h248_audit_target target)
{
	for (const struct h248_audit_item *item = run.first; item != run.end; item = STAILQ_NEXT(item, link))
		if (item->target == target)
			return true;
	return false;
}

static void encode_audited_properties(struct h248_encoder *encoder, unsigned tag, struct audit_run run,
				      enum h248_audit_target target)
{
	ber_open(encoder, tag);
	for (const struct h248_audit_item *item = run.first; item != run.end; item = STAILQ_NEXT(item, link)) {
		if (item->target == target) {
			ber_open(encoder, BER_SEQUENCE);
			ber_encode_name(encoder, FIELD(PARAMETER_NAME), &item->name);
			ber_close(encoder);
		}
	}
	ber_close(encoder);
}

static void encode_audited_stream(struct h248_encoder *encoder, unsigned tag, struct audit_run run)
{
	enum h248_audit_target target = run.first->target;

	ber_open(encoder, tag);
	if (target <= H248_AUDIT_CONTROL_PROPERTY) {
		ber_open(encoder, FIELD(STREAM_LOCAL_CONTROL));
		ber_put_null(encoder, FIELD(CONTROL_MODE), run_has(run, H248_AUDIT_MODE));
		ber_put_null(encoder, FIELD(CONTROL_RESERVE_VALUE), run_has(run, H248_AUDIT_RESERVE_VALUE));
		ber_put_null(encoder, FIELD(CONTROL_RESERVE_GROUP), run_has(run, H248_AUDIT_RESERVE_GROUP));
		if (run_has(run, H248_AUDIT_CONTROL_PROPERTY))
			encode_audited_properties(encoder, FIELD(CONTROL_PROPERTIES), run, H248_AUDIT_CONTROL_PROPERTY);
	} else {
		ber_open(encoder, FIELD(target == H248_AUDIT_LOCAL_PROPERTY ? STREAM_LOCAL : STREAM_REMOTE));
		encode_audited_properties(encoder, FIELD(AUDITED_GROUP), run, target);
	}
	ber_close(encoder);
	ber_close(encoder);
}

static void encode_audited_media(struct h248_encoder *encoder, struct audit_run run)
{
	if (run.first->target >= H248_AUDIT_SERVICE_STATE) {
		ber_open(encoder, FIELD(MEDIA_TERMINATION_STATE));
		encode_audited_properties(encoder, FIELD(STATE_PROPERTIES), run, H248_AUDIT_STATE_PROPERTY);
		ber_put_null(encoder, FIELD(STATE_BUFFER), run_has(run, H248_AUDIT_BUFFER));
		ber_put_null(encoder, FIELD(STATE_SERVICE_STATE), run_has(run, H248_AUDIT_SERVICE_STATE));
	} else if (run.first->stream.present) {
		ber_open(encoder, FIELD(MEDIA_STREAMS));
		ber_open(encoder, FIELD(STREAMS_SEVERAL));
		ber_open(encoder, BER_SEQUENCE);
		ber_put_optional(encoder, FIELD(STREAM_ID), run.first->stream);
		encode_audited_stream(encoder, FIELD(STREAM_PARAMETERS), run);
		ber_close(encoder);
		ber_close(encoder);
	} else {
		ber_open(encoder, FIELD(MEDIA_STREAMS));
		encode_audited_stream(encoder, FIELD(STREAMS_ONE), run);
	}
	ber_close(encoder);
}

static void encode_name_and_stream(struct h248_encoder *encoder, unsigned number, const struct h248_audit_item *item)
{
	if (item->text.length)
		BER_REFUSE(encoder, "an audit of the parameter %.*s", SLICE_ARGS(item->text));
	ber_encode_name(encoder, FIELD(number), &item->name);
	ber_put_optional(encoder, FIELD(number + 1), item->stream);
}

static void encode_audited_signal(struct h248_encoder *encoder, const struct h248_audit_item *item)
{
	bool listed = item->number.present;

	if (listed) {
		ber_open(encoder, FIELD(SIGNALS_LIST));
		ber_put_optional(encoder, FIELD(SIGNAL_LIST_ID), item->number);
	}
	if (!listed || item->name.id) {
		ber_open(encoder, FIELD(listed ? SIGNAL_LIST_SIGNALS : SIGNALS_SIGNAL));
		encode_name_and_stream(encoder, SIGNAL_NAME, item);
		ber_close(encoder);
	}
	if (listed)
		ber_close(encoder);
}

static void encode_package(struct h248_encoder *encoder, const struct h248_name *name, unsigned version)
{
	if (name->id == H248_ID_UNKNOWN)
		BER_REFUSE(encoder, "the unknown package %.*s", SLICE_ARGS(name->text));
	ber_put_id(encoder, FIELD(PACKAGES_ITEM_NAME), H248_PACKAGE_OF(name->id), sizeof(uint16_t));
	ber_put_integer(encoder, FIELD(PACKAGES_ITEM_VERSION), version);
}

static void encode_individual_audit(struct h248_encoder *encoder, struct audit_run run)
{
	const struct h248_audit_item *item = run.first;

	ber_open(encoder, ber_choice_tag(&ber_audited_descriptors, h248_audit_descriptor(item->target)));
	switch (item->target) {
	case H248_AUDIT_EVENT:
		ber_put_optional(encoder, FIELD(AUDITED_EVENT_REQUEST_ID), item->number);
		encode_name_and_stream(encoder, AUDITED_EVENT_NAME, item);
		break;
	case H248_AUDIT_BUFFERED_EVENT:
	case H248_AUDIT_STATISTIC:
		encode_name_and_stream(encoder, EVENT_NAME, item);
		break;
	case H248_AUDIT_SIGNAL:
		encode_audited_signal(encoder, item);
		break;
	case H248_AUDIT_DIGIT_MAP:
		ber_encode_digit_map(encoder, &(struct h248_digit_map){ .name = item->text });
		break;
	case H248_AUDIT_PACKAGE:
		encode_package(encoder, &item->name, item->number.value);
		break;
	default:
		encode_audited_media(encoder, run);
	}
	ber_close(encoder);
}

void ber_encode_audit(struct h248_encoder *encoder, const struct h248_audit *audit)
{
	struct audit_run run = { .end = STAILQ_FIRST(&audit->items) };

	if (audit->descriptors)
		ber_put_bits(encoder, FIELD(AUDIT_TOKENS), audit->descriptors);
	if (!run.end)
		return;
	ber_open(encoder, FIELD(AUDIT_ITEMS));
	while (run.end) {
		const struct h248_audit_item *last = run.first = run.end;

		while (h248_audit_item_joins(last, STAILQ_NEXT(last, link)))
			last = STAILQ_NEXT(last, link);
		run.end = STAILQ_NEXT(last, link);
		encode_individual_audit(encoder, run);
	}
	ber_close(encoder);
}

void ber_encode_packages(struct h248_encoder *encoder, const struct h248_packages *packages)
{
	const struct h248_package_entry *entry;

	STAILQ_FOREACH(entry, packages, link) {
		ber_open(encoder, BER_SEQUENCE);
		encode_package(encoder, &entry->name, entry->version);
		ber_close(encoder);
	}
}

/* What follows the profile in a request. */
static void encode_service_request(struct h248_encoder *encoder, const struct h248_services *services)
{
	ber_open(encoder, FIELD(SERVICES_REASON));
	if (services->reason_text.length)
		ber_encode_wrapped_text(encoder, services->reason_text);
	ber_close(encoder);
	ber_put_optional(encoder, FIELD(SERVICES_DELAY), services->delay);
	ber_encode_mid(encoder, FIELD(SERVICES_MGC_ID), &ber_mids, &services->mgc_id);
	ber_encode_timestamp(encoder, FIELD(SERVICES_TIME), services->timestamp);
	if (services->info && encoder->version > 1) {
		ber_open(encoder, FIELD(SERVICES_INFO));
		ber_encode_audit(encoder, services->info);
		ber_close(encoder);
	}
}

void ber_encode_services(struct h248_encoder *encoder, const struct h248_services *services)
{
	if (services->method == H248_METHOD_EXTENSION || !STAILQ_EMPTY(&services->extensions))
		BER_REFUSE(encoder, "%s", "an extension of ServiceChange");
	if (encoder->reply)
		ber_encode_mid(encoder, FIELD(SERVICES_REPLY_MGC_ID), &ber_mids, &services->mgc_id);
	else
		ber_put_enumeration(encoder, FIELD(SERVICES_METHOD), services->method);
	ber_encode_mid(encoder, FIELD(SERVICES_ADDRESS), &ber_addresses, &services->address);
	ber_put_optional(encoder, FIELD(SERVICES_VERSION), services->version);
	if (services->profile.length) {
		ber_open(encoder, FIELD(SERVICES_PROFILE));
		ber_put_octets(encoder, FIELD(PROFILE_NAME), services->profile);
		ber_close(encoder);
	}
	if (encoder->reply)
		ber_encode_timestamp(encoder, FIELD(SERVICES_REPLY_TIME), services->timestamp);
	else
		encode_service_request(encoder, services);
}
