/* The checks that a message passes before any procedure sees it: its format, its segments, what is unknown in it. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/ss7/isup_compatibility.h"
#include "common/ss7/isup_segment.h"
#include "mgcf/cs/private.h"

#include <stdlib.h>

#define SEGMENT_TIMER 34

COUNTER(isup_received, "ISUP and BICC messages received");
COUNTER(isup_malformed, "ISUP and BICC messages that could not be decoded");
COUNTER(isup_unrecognised, "ISUP and BICC messages whose unknown type or parameter was reported to the far end");
COUNTER(isup_unknown_circuit, "ISUP and BICC messages for a circuit that is not configured");
COUNTER(bicc_bad_bearer_data, "BICC messages whose BAT data was reported, or made us release the call");

static void send_confusion(struct cs_circuit *circuit, const struct isup_cause *cause)
{
	cs_circuit_send(circuit, ISUP_CFN, &(struct isup_fields){ .cause = *cause });
}

/* Returns whether to act on the message all the same: a release must take effect, whatever is wrong with it. */
static bool take_malformed(struct cs_circuit *circuit, struct received *received, const struct fault *fault)
{
	struct isup_message *message = &received->message;
	struct isup_cause cause = our_cause((uint8_t)fault->code);

	counter_increment(&isup_malformed);
	log_limited(circuit->subject, "malformed %s: %s", cs_message_name(message->type), fault->text);
	if (message->type == ISUP_REL || message->type == ISUP_RLC) {
		if (isup_fields_read(&received->fields, message, NULL) < 0 || !received->fields.cause.present)
			received->fields.cause = our_cause(CAUSE_NORMAL_UNSPECIFIED);
		isup_message_init(message, message->type, message->cic);
		isup_fields_write(&(struct isup_fields){ .cause = received->fields.cause }, message, NULL);
		return true;
	}
	if (fault->code == CAUSE_INVALID_NUMBER_FORMAT) {
		received->objection = cause;
		return true;
	}
	if (message->type != ISUP_CFN)
		send_confusion(circuit, &cause);
	return false;
}

static void dispatch(struct cs_circuit *circuit, const struct received *received)
{
	if (!cs_supervision_receive_group(circuit->trunk, received) && !cs_supervision_receive(circuit, received))
		cs_basic_call_receive(circuit, received);
}

/* Returns whether the message is still to be acted on. */
static bool follow_instructions(struct cs_circuit *circuit, struct received *received)
{
	struct isup_message *message = &received->message;
	struct isup_cause report;
	enum isup_verdict verdict = isup_check_compatibility(message, circuit->trunk->config->pass_on_unknown, &report);

	if (report.present) {
		counter_increment(&isup_unrecognised);
		log_limited(circuit->subject, "%s is not wholly understood: cause %u, diagnostic %u",
			    cs_message_name(message->type), report.value,
			    report.diagnostic[report.diagnostic_length - 1]);
		report.location = OUR_LOCATION;
		if (verdict == ISUP_RELEASE_CALL || message->type == ISUP_REL)
			received->objection = report;
		else
			send_confusion(circuit, &report);
	}
	return verdict != ISUP_DISCARD_MESSAGE;
}

/* Returns whether the message is still to be acted on. */
static bool follow_bat_instructions(struct cs_circuit *circuit, struct received *received)
{
	struct isup_message *message = &received->message;
	struct bat_objection objection;

	bat_read(&received->fields.bat, message, &objection);
	if (objection.release_cause == CAUSE_SERVICE_NOT_IMPLEMENTED && circuit->trunk->config->pass_on_unknown)
		objection.release_cause = 0;
	if (message->type != ISUP_REL && message->type != ISUP_RLC &&
	    (objection.release_cause || objection.report_reason)) {
		struct isup_fields report = { .bat = { .present = true,
						       .report_reason = objection.report_reason,
						       .report_element = objection.report_element } };

		counter_increment(&bicc_bad_bearer_data);
		log_limited(circuit->subject, "the application data of %s is %s", cs_message_name(message->type),
			    objection.release_cause == CAUSE_PROTOCOL_ERROR ? "malformed or incomplete"
									    : "not understood");
		if (objection.release_cause)
			received->objection = our_cause(objection.release_cause);
		else
			cs_circuit_send(circuit, ISUP_APM, &report);
	}
	if (!received->fields.bat.present)
		bat_remove(message);
	return message->type != ISUP_APM || message->count > 0 || received->objection.present;
}

static void take_whole_message(struct cs_circuit *circuit, struct received *received)
{
	struct fault fault;

	isup_clear_segmented(&received->message);
	if (!follow_instructions(circuit, received) ||
	    (is_bicc(circuit->trunk) && !follow_bat_instructions(circuit, received)))
		return;
	if (isup_fields_read(&received->fields, &received->message, &fault) == 0 ||
	    take_malformed(circuit, received, &fault))
		dispatch(circuit, received);
}

void cs_circuit_drop_segment(struct cs_circuit *circuit)
{
	timer_stop(&circuit->reassembly);
	free(circuit->segmented);
	circuit->segmented = NULL;
}

/* How long to wait for the rest of a message, or 0 if it is whole. */
static unsigned reassembly_ms(const struct cs_circuit *circuit, const struct isup_message *message)
{
	if (isup_is_segmented(message))
		return cs_circuit_timer_ms(circuit, SEGMENT_TIMER);
	return is_bicc(circuit->trunk) && bat_is_incomplete(message) ? circuit->trunk->config->reassembly_ms : 0;
}

/* Without its SGM a message is taken as it is (Q.764 §2.1.12). BAT data that lacks a segment is malformed. */
static void take_segmented(struct cs_circuit *circuit)
{
	struct received received = { .message = *circuit->segmented };

	cs_circuit_drop_segment(circuit);
	take_whole_message(circuit, &received);
	cs_circuit_review(circuit);
}

void cs_circuit_segment_overdue(struct timer *timer)
{
	take_segmented(container_of(timer, struct cs_circuit, reassembly));
}

static bool await_segment(struct cs_circuit *circuit, const struct isup_message *message)
{
	unsigned ms = reassembly_ms(circuit, message);

	if (!ms)
		return false;
	circuit->segmented = malloc(sizeof(*message));
	if (!circuit->segmented)
		return false;
	*circuit->segmented = *message;
	timer_start(&circuit->reassembly, ms);
	cs_circuit_review(circuit);
	return true;
}

/* Returns whether the message was a segment of the one that waits. */
static bool add_segment(struct cs_circuit *circuit, const struct isup_message *message)
{
	struct isup_message *first = circuit->segmented;

	if (message->type == ISUP_SGM && isup_is_segmented(first)) {
		isup_reassemble(first, message);
		isup_clear_segmented(first);
	} else if (!bat_is_incomplete(first) || !bat_join(first, message)) {
		return false;
	}
	if (!reassembly_ms(circuit, first))
		take_segmented(circuit);
	return true;
}

/* Q.764 §2.1.12: any other message shows that no segment will come. */
static bool may_precede_segment(uint8_t type)
{
	static const uint8_t types[] = { ISUP_BLO, ISUP_BLA,  ISUP_UBL,	 ISUP_UBA, ISUP_CGB,
					 ISUP_CGU, ISUP_CGBA, ISUP_CGUA, ISUP_CQM, ISUP_CQR };

	return memchr(types, type, sizeof(types)) != NULL;
}

static void receive_on_circuit(struct cs_circuit *circuit, struct received *received)
{
	const struct isup_message *message = &received->message;

	if (circuit->segmented && add_segment(circuit, message))
		return;
	if (circuit->segmented && !may_precede_segment(message->type))
		take_segmented(circuit);
	if (message->type != ISUP_SGM && (circuit->segmented || !await_segment(circuit, message)))
		take_whole_message(circuit, received);
}

static bool range_has_circuit(const struct cs_trunk *trunk, const struct received *received)
{
	for (unsigned i = 0; i <= received->fields.range.range; i++) {
		if (cs_trunk_find_circuit(trunk, received->message.cic + i))
			return true;
	}
	return false;
}

/* A group message may begin at a code that we lack and still cover some that we have. */
static void receive_unequipped(struct cs_trunk *trunk, struct received *received, bool decoded)
{
	const struct isup_message *message = &received->message;

	if (decoded && isup_fields_read(&received->fields, message, NULL) == 0 &&
	    (message->type == ISUP_CQM || range_has_circuit(trunk, received)) &&
	    cs_supervision_receive_group(trunk, received))
		return;
	counter_increment(&isup_unknown_circuit);
	log_limited(trunk->subject, "%s for circuit %u, which is not configured", cs_message_name(message->type),
		    message->cic);
	if (trunk->config->send_ucic && message->type != ISUP_UCIC && message->type != ISUP_CFN)
		cs_trunk_send(trunk, message->cic, ISUP_UCIC, NULL);
}

void cs_trunk_receive(struct cs_trunk *trunk, struct slice bytes)
{
	struct received received = { 0 };
	struct fault fault;
	bool decoded = isup_decode(&received.message, cs_trunk_form(trunk), bytes, &fault) == 0;
	struct cs_circuit *circuit = cs_trunk_find_circuit(trunk, received.message.cic);

	counter_increment(&isup_received);
	cs_trunk_heard(circuit ? circuit->trunk : trunk);
	if (!decoded && !received.message.type) {
		counter_increment(&isup_malformed);
		log_limited(trunk->subject, "%s", fault.text);
	} else if (!circuit) {
		receive_unequipped(trunk, &received, decoded);
	} else if (decoded) {
		log_info(circuit->subject, "received %s", cs_message_name(received.message.type));
		receive_on_circuit(circuit, &received);
	} else if (take_malformed(circuit, &received, &fault)) {
		receive_on_circuit(circuit, &received);
	}
}
