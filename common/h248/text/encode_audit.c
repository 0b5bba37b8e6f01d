/* The text encoder: the Audit, Packages and Services descriptors (H.248.1 B.2). */
#include "common/h248/text/encode.h"

static void encode_name(struct h248_encoder *encoder, const struct h248_name *name)
{
	printer_next(encoder);
	h248_name_write(&encoder->out, name);
}

static void encode_package(struct h248_encoder *encoder, const struct h248_name *name, unsigned version)
{
	printer_next(encoder);
	if (H248_PACKAGE_OF(name->id) == H248_ID_ALL)
		ENCODER_REFUSE(encoder, H248_ERROR_UNKNOWN_PACKAGE, "a wildcarded package has no text form");
	h248_package_name_write(&encoder->out, name);
	writer_u8(&encoder->out, '-');
	h248_write_number(&encoder->out, version);
}

/* Writes `item` and those that join it, and returns the last. */
static const struct h248_audit_item *encode_audited_media(struct h248_encoder *encoder,
							  const struct h248_audit_item *item)
{
	bool in_stream = item->stream.present;

	if (item->target == H248_AUDIT_LOCAL_PROPERTY || item->target == H248_AUDIT_REMOTE_PROPERTY)
		ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL, "an individual audit of Local or Remote has no text form");
	if (in_stream) {
		printer_number(encoder, TOKEN_STREAM, item->stream);
		printer_begin(encoder);
	}
	printer_item(encoder, item->target < H248_AUDIT_SERVICE_STATE ? TOKEN_LOCAL_CONTROL : TOKEN_TERMINATION_STATE);
	printer_begin(encoder);
	for (;; item = STAILQ_NEXT(item, link)) {
		if (item->target < h248_audit_target_tokens.count && h248_audit_target_tokens.tokens[item->target])
			printer_item(encoder, h248_audit_target_tokens.tokens[item->target]);
		else
			encode_name(encoder, &item->name);
		if (!h248_audit_item_joins(item, STAILQ_NEXT(item, link)))
			break;
	}
	printer_end(encoder);
	if (in_stream)
		printer_end(encoder);
	return item;
}

static void encode_audited_member(struct h248_encoder *encoder, const struct h248_audit_item *item)
{
	encode_name(encoder, &item->name);
	printer_begin(encoder);
	printer_number(encoder, TOKEN_STREAM, item->stream);
	if (item->text.length) {
		printer_next(encoder);
		writer_slice(&encoder->out, item->text);
	}
	printer_end(encoder);
}

/* Returns the last item that it wrote. */
static const struct h248_audit_item *encode_individual_audit(struct h248_encoder *encoder,
							     const struct h248_audit_item *item)
{
	enum h248_descriptor descriptor = h248_audit_descriptor(item->target);

	printer_item(encoder, h248_descriptor_tokens.tokens[descriptor]);
	if (descriptor == H248_DESCRIPTOR_DIGIT_MAP) {
		if (item->text.length)
			printer_sign(encoder, '=');
		writer_slice(&encoder->out, item->text);
		return item;
	}
	if (descriptor == H248_DESCRIPTOR_EVENTS && item->number.present)
		text_encode_request_id(encoder, item->number.value);
	printer_begin(encoder);
	if (descriptor == H248_DESCRIPTOR_MEDIA) {
		item = encode_audited_media(encoder, item);
	} else if (descriptor == H248_DESCRIPTOR_PACKAGES) {
		encode_package(encoder, &item->name, item->number.value);
	} else if (descriptor == H248_DESCRIPTOR_SIGNALS && item->number.present) {
		printer_number(encoder, TOKEN_SIGNAL_LIST, item->number);
		printer_begin(encoder);
		if (item->name.id)
			encode_audited_member(encoder, item);
		printer_end(encoder);
	} else {
		encode_audited_member(encoder, item);
	}
	printer_end(encoder);
	return item;
}

static void encode_audit_items(struct h248_encoder *encoder, const struct h248_audit *audit)
{
	unsigned descriptors = audit->descriptors;
	h248_order order = audit->order;
	const struct h248_audit_item *item;

	while (descriptors)
		printer_item(encoder, h248_descriptor_tokens.tokens[h248_order_take(&order, &descriptors)]);
	STAILQ_FOREACH(item, &audit->items, link)
		item = encode_individual_audit(encoder, item);
}

static bool reads_as_descriptor(const struct h248_audit_item *item)
{
	switch (h248_audit_descriptor(item->target)) {
	case H248_DESCRIPTOR_MEDIA:
		return false;
	case H248_DESCRIPTOR_EVENTS:
		return item->number.present;
	case H248_DESCRIPTOR_SIGNALS:
		return item->name.id;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		return !item->text.length;
	default:
		return true;
	}
}

void text_encode_audit(struct h248_encoder *encoder, const struct h248_audit *audit)
{
	const struct h248_audit_item *item;

	if (encoder->reply) {
		STAILQ_FOREACH(item, &audit->items, link)
			if (reads_as_descriptor(item))
				ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL,
					       "this individual audit in a reply has no text form");
		encode_audit_items(encoder, audit);
		return;
	}
	printer_item(encoder, TOKEN_AUDIT);
	printer_begin(encoder);
	encode_audit_items(encoder, audit);
	printer_end_braced(encoder);
}

void text_encode_packages(struct h248_encoder *encoder, const struct h248_packages *packages)
{
	const struct h248_package_entry *entry;

	printer_item(encoder, TOKEN_PACKAGES);
	printer_begin(encoder);
	STAILQ_FOREACH(entry, packages, link)
		encode_package(encoder, &entry->name, entry->version);
	printer_end(encoder);
}

static void encode_assigned_text(struct h248_encoder *encoder, enum h248_token token, struct slice text)
{
	if (text.length) {
		printer_assignment(encoder, token);
		writer_slice(&encoder->out, text);
	}
}

void text_encode_services(struct h248_encoder *encoder, const struct h248_services *services)
{
	struct printer_mark mark = printer_mark(encoder);

	printer_item(encoder, TOKEN_SERVICES);
	printer_begin(encoder);
	if (services->method == H248_METHOD_EXTENSION)
		encode_assigned_text(encoder, TOKEN_METHOD, services->method_extension);
	else
		printer_choice(encoder, TOKEN_METHOD, &h248_method_tokens, services->method);
	if (services->reason_text.length) {
		printer_assignment(encoder, TOKEN_REASON);
		h248_write_quoted(&encoder->out, services->reason_text);
	}
	printer_number(encoder, TOKEN_DELAY, services->delay);
	encode_assigned_text(encoder, TOKEN_SERVICE_CHANGE_ADDRESS, slice_of_string(H248_MID_TEXT(&services->address)));
	encode_assigned_text(encoder, TOKEN_MGC_ID, slice_of_string(H248_MID_TEXT(&services->mgc_id)));
	printer_number(encoder, TOKEN_VERSION, services->version);
	encode_assigned_text(encoder, TOKEN_PROFILE, services->profile);
	if (services->timestamp[0]) {
		printer_next(encoder);
		writer_string(&encoder->out, services->timestamp);
	}
	if (services->info && encoder->version > 1)
		encode_audit_items(encoder, services->info);
	text_encode_parameters(encoder, &services->extensions);
	printer_end_or_drop(encoder, mark);
}
