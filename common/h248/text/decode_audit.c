/* The text decoder: the Audit, Packages and Services descriptors (H.248.1 B.2). */
#include "common/h248/text/decode.h"

static struct h248_audit_item *decode_named_item(struct scanner *scanner, struct h248_decoder_audit *audit,
						 enum h248_audit_target target)
{
	struct h248_audit_item *item = h248_decoder_audit_item(audit, target);

	text_decode_name(scanner, &item->name, h248_audit_kind(target));
	return item;
}

/* The inside of LocalControl or TerminationState: the targets from `first` up to the property, `last`. */
static void decode_audited_parameters(struct scanner *scanner, struct h248_decoder_audit *audit,
				      enum h248_audit_target first, enum h248_audit_target last)
{
	scanner_open(scanner);
	do {
		int target = scanner_try_choice(scanner, &h248_audit_target_tokens);

		if (target >= (int)first && target < (int)last) {
			h248_decoder_audit_item(audit, target);
		} else {
			scanner_back(scanner);
			decode_named_item(scanner, audit, last);
		}
	} while (scanner_more(scanner));
}

static void decode_audited_local_control(struct scanner *scanner, struct h248_decoder_audit *audit)
{
	if (!scanner_accept_token(scanner, TOKEN_LOCAL_CONTROL))
		scanner_expected(scanner, "LocalControl");
	decode_audited_parameters(scanner, audit, H248_AUDIT_MODE, H248_AUDIT_CONTROL_PROPERTY);
}

static void decode_audited_media(struct scanner *scanner, struct h248_decoder_audit *audit)
{
	scanner_open(scanner);
	do {
		audit->stream = (struct h248_optional){ 0 };
		if (scanner_accept_token(scanner, TOKEN_TERMINATION_STATE)) {
			decode_audited_parameters(scanner, audit, H248_AUDIT_SERVICE_STATE, H248_AUDIT_STATE_PROPERTY);
		} else if (scanner_accept_token(scanner, TOKEN_STREAM)) {
			audit->stream = scanner_assigned_number(scanner, UINT16_MAX, "a stream id");
			scanner_expect(scanner, '{');
			decode_audited_local_control(scanner, audit);
			scanner_expect(scanner, '}');
		} else {
			decode_audited_local_control(scanner, audit);
		}
	} while (scanner_more(scanner));
}

/* An event or signal, which may name its stream, and a buffered event a parameter instead. */
static void decode_audited_member(struct scanner *scanner, struct h248_decoder_audit *audit,
				  enum h248_audit_target target, struct h248_optional number)
{
	struct h248_audit_item *item = decode_named_item(scanner, audit, target);

	item->number = number;
	if (!scanner_accept(scanner, '{'))
		return;
	if (scanner_accept_token(scanner, TOKEN_STREAM))
		item->stream = scanner_assigned_number(scanner, UINT16_MAX, "a stream id");
	else if (target == H248_AUDIT_BUFFERED_EVENT)
		item->text = scanner_name(scanner, "a parameter name");
	scanner_expect(scanner, '}');
}

static void decode_audited_signal(struct scanner *scanner, struct h248_decoder_audit *audit)
{
	struct h248_optional list_id = { 0 };

	if (!scanner_accept_token(scanner, TOKEN_SIGNAL_LIST)) {
		decode_audited_member(scanner, audit, H248_AUDIT_SIGNAL, list_id);
		return;
	}
	list_id = scanner_assigned_number(scanner, UINT16_MAX, "a signal list id");
	if (scanner_accept(scanner, '{')) {
		decode_audited_member(scanner, audit, H248_AUDIT_SIGNAL, list_id);
		scanner_expect(scanner, '}');
	} else {
		h248_decoder_audit_item(audit, H248_AUDIT_SIGNAL)->number = list_id;
	}
}

static uint32_t decode_package(struct scanner *scanner, struct h248_name *name)
{
	h248_name_from_text(name, H248_PROPERTY, scanner_name(scanner, "a package name"));
	scanner_expect(scanner, '-');
	return scanner_number(scanner, H248_HIGHEST_VERSION_NUMBER, "a package version");
}

static void decode_individual_audit(struct scanner *scanner, struct h248_decoder_audit *audit,
				    enum h248_descriptor descriptor)
{
	struct h248_optional number = { 0 };
	struct h248_audit_item *item;

	if (descriptor == H248_DESCRIPTOR_EVENTS && scanner_at(scanner, '='))
		number = H248_PRESENT(text_decode_request_id(scanner));
	scanner_expect(scanner, '{');
	switch (descriptor) {
	case H248_DESCRIPTOR_EVENTS:
		decode_audited_member(scanner, audit, H248_AUDIT_EVENT, number);
		break;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		decode_audited_member(scanner, audit, H248_AUDIT_BUFFERED_EVENT, number);
		break;
	case H248_DESCRIPTOR_SIGNALS:
		if (scanner_at(scanner, '}'))
			audit->descriptor->descriptors |= BIT(descriptor);
		else
			decode_audited_signal(scanner, audit);
		break;
	case H248_DESCRIPTOR_STATISTICS:
		decode_named_item(scanner, audit, H248_AUDIT_STATISTIC);
		break;
	case H248_DESCRIPTOR_PACKAGES:
		item = h248_decoder_audit_item(audit, H248_AUDIT_PACKAGE);
		item->number = H248_PRESENT(decode_package(scanner, &item->name));
		break;
	default:
		h248_decoder_fail(scanner->decoder, "%s can only be audited whole", h248_descriptor_name(descriptor));
	}
	scanner_expect(scanner, '}');
}

void text_decode_audit_item(struct scanner *scanner, struct h248_audit *audit, const char *what)
{
	struct h248_decoder_audit items = { .decoder = scanner->decoder, .descriptor = audit };
	int descriptor = scanner_try_choice(scanner, &h248_descriptor_tokens);

	if (descriptor < 0 || !(BIT(descriptor) & H248_AUDITABLE)) {
		scanner_back(scanner);
		scanner_expected(scanner, what);
	}
	if (!scanner_at(scanner, '{') && !scanner_at(scanner, '=')) {
		audit->descriptors |= BIT(descriptor);
		h248_order_add(&audit->order, descriptor);
	} else if (descriptor == H248_DESCRIPTOR_MEDIA) {
		decode_audited_media(scanner, &items);
	} else if (descriptor == H248_DESCRIPTOR_DIGIT_MAP) {
		scanner_expect(scanner, '=');
		h248_decoder_audit_item(&items, H248_AUDIT_DIGIT_MAP)->text = scanner_name(scanner, "a digit map name");
	} else {
		decode_individual_audit(scanner, &items, descriptor);
	}
}

void text_decode_audit(struct scanner *scanner, struct h248_audit *audit)
{
	if (!scanner_at(scanner, '{'))
		scanner_expected(scanner, "'{'");
	if (!scanner_open_optional(scanner))
		return;
	do
		text_decode_audit_item(scanner, audit, "a descriptor to audit");
	while (scanner_more(scanner));
}

void text_decode_packages(struct scanner *scanner, struct h248_packages *packages)
{
	struct h248_package_entry *entry;

	scanner_open(scanner);
	do {
		DECODER_APPEND(scanner->decoder, packages, entry);
		entry->version = decode_package(scanner, &entry->name);
	} while (scanner_more(scanner));
}

/* The parameters of a ServiceChange that open with no keyword of their own. */
static void decode_other_service_parameter(struct scanner *scanner, struct h248_services *services)
{
	struct slice name = scanner_extension(scanner);
	struct h248_parameter *extension;

	if (name.length) {
		DECODER_APPEND(scanner->decoder, &services->extensions, extension);
		extension->name = (struct h248_name){ .id = H248_ID_UNKNOWN, .text = name };
		text_decode_values(scanner, extension);
	} else if (h248_is(reader_peek(&scanner->in), H248_CLASS_DIGIT)) {
		text_decode_timestamp(scanner, services->timestamp);
	} else {
		text_decode_audit_item(scanner, DECODER_ENSURE(scanner->decoder, services->info),
				       "a ServiceChange parameter");
	}
}

static void decode_service_parameter(struct scanner *scanner, struct h248_services *services)
{
	enum h248_token token = scanner_token(scanner);
	struct h248_mid *mid = token == TOKEN_MGC_ID ? &services->mgc_id : &services->address;

	switch (token) {
	case TOKEN_METHOD:
		scanner_once(scanner, services->method);
		scanner_expect(scanner, '=');
		services->method_extension = scanner_extension(scanner);
		services->method = services->method_extension.length ? H248_METHOD_EXTENSION
								     : scanner_choice(scanner, &h248_method_tokens);
		break;
	case TOKEN_REASON:
		scanner_once(scanner, services->reason_text.length);
		scanner_expect(scanner, '=');
		h248_services_set_reason(services, h248_unquote(scanner_value(scanner)));
		break;
	case TOKEN_DELAY:
		scanner_once(scanner, services->delay.present);
		services->delay = scanner_assigned_number(scanner, UINT32_MAX, "a delay");
		break;
	case TOKEN_VERSION:
		scanner_once(scanner, services->version.present);
		services->version = scanner_assigned_number(scanner, H248_HIGHEST_VERSION_NUMBER, "a version");
		break;
	case TOKEN_SERVICE_CHANGE_ADDRESS:
	case TOKEN_MGC_ID:
		scanner_once(scanner, mid->kind);
		scanner_expect(scanner, '=');
		text_decode_mid(scanner, mid, token != TOKEN_MGC_ID);
		break;
	case TOKEN_PROFILE:
		scanner_once(scanner, services->profile.length);
		scanner_expect(scanner, '=');
		services->profile = scanner_word(scanner, H248_CLASS_PATH, "a profile");
		if (!h248_is_profile(services->profile))
			h248_decoder_fail(scanner->decoder, "a profile has the form name/version");
		break;
	default:
		scanner_back(scanner);
		decode_other_service_parameter(scanner, services);
	}
}

void text_decode_services(struct scanner *scanner, struct h248_services *services)
{
	scanner_open(scanner);
	do
		decode_service_parameter(scanner, services);
	while (scanner_more(scanner));
}
