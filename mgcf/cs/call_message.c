/* Makes a call's messages: from the call layer's fields and what a SIP-I peer encapsulated, or in answer. */
#include "common/base/log.h"
#include "common/ss7/isup_compatibility.h"
#include "common/ss7/isup_segment.h"
#include "mgcf/cs/private.h"

#include <errno.h>

static const struct isup_fields no_fields;

/* What an exchange that interworks with a network other than ISDN says when it knows no better. */
static const struct isup_fields defaults = {
	.connection = { .present = true },
	.forward = { .present = true, .interworking = 1, .preference = ISUP_NOT_REQUIRED_ALL_THE_WAY },
	.category = { true, ISUP_CATEGORY_ORDINARY },
	.medium = { true, ISUP_MEDIUM_3K1_AUDIO },
	.backward = { .present = true, .charge = ISUP_CHARGE, .interworking = 1 },
	.event = { .present = true, .code = ISUP_EVENT_PROGRESS },
	.initiator = { true, ISUP_BY_NETWORK },
	.cause = { .present = true, .value = CAUSE_NORMAL_CLEARING, .location = OUR_LOCATION },
};

static bool is_answer(uint8_t type)
{
	return type == ISUP_ANM || type == ISUP_CON;
}

/* Segmentation, continuity and the bearer concern one link of a call, and are not inherited from the link before. */
static void start_from(struct isup_message *message, enum isup_type type, struct slice encapsulated)
{
	struct isup_fields old;

	if (isup_decode(message, ISUP_FORM_BODY, encapsulated, NULL) < 0 || isup_fields_read(&old, message, NULL) < 0 ||
	    (message->type != type && !(is_answer(message->type) && is_answer(type)))) {
		isup_message_init(message, type, 0);
		return;
	}
	message->type = type;
	isup_clear_segmented(message);
	bat_remove(message);
	old.connection.continuity = ISUP_CONTINUITY_NONE;
	isup_fields_write(&(struct isup_fields){ .connection = old.connection }, message, NULL);
}

static void add_defaults(struct isup_message *message)
{
	struct isup_message all;

	isup_message_init(&all, message->type, 0);
	isup_fields_write(&defaults, &all, NULL);
	for (size_t i = 0; i < all.count; i++) {
		uint8_t code = all.parameters[i].code;

		if (isup_is_mandatory(message->type, code) && !isup_message_find(message, code).data)
			isup_message_add(message, code, isup_message_value(&all, i));
	}
}

static int compose(struct isup_message *message, const struct cs_circuit *circuit, enum isup_type type,
		   const struct isup_fields *fields, struct slice encapsulated, struct fault *fault)
{
	start_from(message, type, encapsulated);
	message->cic = circuit->code;
	if (isup_fields_write(fields ? fields : &no_fields, message, fault) < 0)
		return -EINVAL;
	add_defaults(message);
	isup_add_compatibility(message);
	return 0;
}

/* Digits beyond what the far end takes in an IAM follow at once in a SAM. */
static int pack_iam(struct packets *packets, const struct cs_trunk *trunk, struct isup_message *iam,
		    const struct isup_number *called, struct fault *fault)
{
	struct isup_fields head = { .called = *called }, rest = { .subsequent = *called };
	size_t most = trunk->config->iam_digits;
	struct isup_message sam;

	if (most == 0 || strlen(called->digits) <= most)
		return cs_packets_add(packets, trunk, iam, fault);
	head.called.digits[most] = '\0';
	head.called.end_of_pulsing = false;
	slice_copy(slice_of_string(called->digits + most), rest.subsequent.digits, sizeof(rest.subsequent.digits));
	isup_message_init(&sam, ISUP_SAM, iam->cic);
	isup_fields_write(&head, iam, NULL);
	isup_fields_write(&rest, &sam, NULL);
	return cs_packets_add(packets, trunk, iam, fault) < 0 ? -EINVAL : cs_packets_add(packets, trunk, &sam, fault);
}

static int send_iam(struct cs_call *call, struct isup_message *iam, struct fault *fault)
{
	struct cs_circuit *circuit = call->circuit;
	struct packets packets = { 0 };
	struct isup_fields sent;

	if (isup_fields_read(&sent, iam, fault) < 0 || pack_iam(&packets, circuit->trunk, iam, &sent.called, fault) < 0)
		return -EINVAL;
	if (cs_basic_call_send(circuit, ISUP_IAM, &packets) < 0)
		return -EPROTO;
	call->calling = sent.calling;
	call->category = sent.category;
	if (call->fate == CALL_GOES_ON)
		cs_continuity_begin(circuit, sent.connection.continuity);
	return 0;
}

static int send_other(struct cs_circuit *circuit, struct isup_message *message, struct fault *fault)
{
	struct packets packets = { 0 };

	return cs_packets_add(&packets, circuit->trunk, message, fault) < 0
		       ? -EINVAL
		       : cs_basic_call_send(circuit, message->type, &packets);
}

int cs_call_send(struct cs_call *call, enum isup_type type, const struct isup_fields *fields, struct slice encapsulated)
{
	struct cs_circuit *circuit = call->circuit;
	struct isup_message message;
	struct fault fault;
	int result;

	if (call->fate != CALL_GOES_ON)
		return -ENOTCONN;
	if (is_answer(type))
		type = circuit->fsm.state == CIRCUIT_ALERTING ? ISUP_ANM : ISUP_CON;
	result = compose(&message, circuit, type, fields, encapsulated, &fault);
	if (result == 0)
		result = type == ISUP_IAM ? send_iam(call, &message, &fault) : send_other(circuit, &message, &fault);
	if (result == -EINVAL)
		log_limited(circuit->subject, "cannot send a message: %s", fault.text);
	return result;
}

void cs_call_release(struct cs_call *call, const struct isup_cause *cause, struct slice encapsulated)
{
	struct isup_fields fields = { 0 };
	struct isup_message message;
	struct packets packets = { 0 };

	if (cause) {
		fields.cause = *cause;
		fields.cause.present = true;
	}
	compose(&message, call->circuit, ISUP_REL, &fields, encapsulated, NULL);
	isup_fields_read(&fields, &message, NULL);
	/* If what was encapsulated does not fit, the cause goes alone. */
	cs_call_give_up(call, fields.cause.present ? &fields.cause : &defaults.cause,
			cs_packets_add(&packets, call->circuit->trunk, &message, NULL) == 0 ? &packets : NULL);
}

static void give_information(const struct cs_call *call, const struct isup_information_request *request,
			     struct isup_fields *reply)
{
	reply->information = (struct isup_information){ .present = true, .category = request->category };
	if (request->calling_number) {
		reply->calling = call->calling;
		reply->information.calling_number =
			call->calling.present ? ISUP_NUMBER_INCLUDED : ISUP_NUMBER_NOT_AVAILABLE;
	}
	if (request->category)
		reply->category = call->category;
}

void cs_call_answer_request(const struct cs_call *call, const struct received *request)
{
	/* Malicious call identification: the IAM has given whatever we know. */
	static const uint8_t mcid_not_included = 0;
	struct isup_fields fields = { 0 };
	struct isup_message reply;

	if (request->message.type == ISUP_INR) {
		isup_message_init(&reply, ISUP_INF, request->message.cic);
		give_information(call, &request->fields.information_request, &fields);
	} else if (request->message.type == ISUP_IDR) {
		isup_message_init(&reply, ISUP_IRS, request->message.cic);
		isup_message_add(&reply, ISUP_MCID_RESPONSE, slice_of(&mcid_not_included, 1));
	} else {
		isup_message_init(&reply, ISUP_FRJ, request->message.cic);
		isup_message_add(&reply, ISUP_FACILITY_INDICATOR,
				 isup_message_find(&request->message, ISUP_FACILITY_INDICATOR));
		fields.cause = our_cause(CAUSE_FACILITY_NOT_IMPLEMENTED);
	}
	isup_fields_write(&fields, &reply, NULL);
	cs_trunk_send_message(call->circuit->trunk, &reply);
}
