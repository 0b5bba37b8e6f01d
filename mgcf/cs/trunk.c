/* A trunk's signalling: encoding and sending, and the checks that a message passes before any procedure sees it. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/ss7/isup_compatibility.h"
#include "common/ss7/isup_segment.h"
#include "mgcf/cs/private.h"

#include <errno.h>
#include <stdlib.h>

COUNTER(isup_sent, "ISUP messages sent");
COUNTER(isup_received, "ISUP messages received");
COUNTER(isup_malformed, "ISUP messages that could not be decoded");
COUNTER(isup_unrecognised, "ISUP messages whose unknown type or parameter was reported to the far end");
COUNTER(isup_unknown_circuit, "ISUP messages for a circuit that is not configured");

#define USER_PART_TEST_TIMER 4
#define SEGMENT_TIMER 34

static const char *type_name(uint8_t type)
{
	return isup_type_name(type) ? isup_type_name(type) : "an unknown message";
}

const struct cs_trunk_config *cs_trunk_config(const struct cs_trunk *trunk)
{
	return trunk->config;
}

uint64_t cs_trunk_circuit_address(const struct cs_trunk *trunk, unsigned code)
{
	return cs_trunk_relation(trunk->config) << 32 | code;
}

struct cs_circuit *cs_trunk_find_circuit(const struct cs_trunk *trunk, unsigned code)
{
	struct idmap_node *node = idmap_find(&trunk->cs->circuits, cs_trunk_circuit_address(trunk, code));

	return node ? container_of(node, struct cs_circuit, by_address) : NULL;
}

/* Sending. */

static int add_packet(struct packets *packets, const struct isup_message *message, struct fault *fault)
{
	struct writer writer = writer_of(packets->items[packets->count].bytes, ISUP_MTP_MAX);
	int result = isup_encode(message, ISUP_FORM_CIRCUIT, &writer, fault);

	packets->items[packets->count++].length = writer.length;
	return result;
}

int cs_packets_add(struct packets *packets, struct isup_message *message, struct fault *fault)
{
	struct isup_message second;
	bool segmented = isup_segment(message, &second);
	int result = add_packet(packets, message, fault);

	return result == 0 && segmented ? add_packet(packets, &second, fault) : result;
}

/* The circuit code selects the link, so that the messages of one circuit stay in order. */
static int send_packets(struct cs_trunk *trunk, unsigned code, const char *subject, const struct packets *packets)
{
	for (size_t i = 0; i < packets->count; i++) {
		struct slice bytes = slice_of(packets->items[i].bytes, packets->items[i].length);
		const char *name = type_name(bytes.data[sizeof(uint16_t)]);
		int result = trunk->send ? trunk->send(trunk->send_owner, code, bytes) : -EHOSTUNREACH;

		if (result < 0) {
			log_limited(subject, "cannot send %s: %s", name, strerror(-result));
			return result;
		}
		log_info(subject, "sent %s", name);
		counter_increment(&isup_sent);
	}
	return 0;
}

int cs_circuit_send_packets(struct cs_circuit *circuit, const struct packets *packets)
{
	return send_packets(circuit->trunk, circuit->code, circuit->subject, packets);
}

int cs_trunk_send_message(struct cs_trunk *trunk, struct isup_message *message)
{
	const struct cs_circuit *circuit = cs_trunk_find_circuit(trunk, message->cic);
	struct packets packets = { 0 };
	int result = cs_packets_add(&packets, message, NULL);

	return result < 0 ? result
			  : send_packets(trunk, message->cic, circuit ? circuit->subject : trunk->subject, &packets);
}

int cs_trunk_send(struct cs_trunk *trunk, unsigned code, enum isup_type type, const struct isup_fields *fields)
{
	struct isup_message message;

	isup_message_init(&message, type, code);
	if (fields && isup_fields_write(fields, &message, NULL) < 0)
		return -EINVAL;
	return cs_trunk_send_message(trunk, &message);
}

int cs_circuit_send(struct cs_circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	return cs_trunk_send(circuit->trunk, circuit->code, type, fields);
}

/* Reaching the far end. */

bool cs_trunk_is_up(const struct cs_trunk *trunk)
{
	return trunk->reachable && !trunk->t4.running;
}

static void resume(struct cs_trunk *trunk)
{
	cs_requests_resume(trunk);
	for (size_t i = 0; i < trunk->circuit_count; i++)
		cs_basic_call_resend_release(&trunk->circuits[i]);
}

void cs_trunk_set_reachable(struct cs_trunk *trunk, bool reachable)
{
	if (trunk->reachable == reachable)
		return;
	trunk->reachable = reachable;
	timer_stop(&trunk->t4);
	LOG_AT(reachable ? LOG_LEVEL_NOTICE : LOG_LEVEL_WARNING, trunk->subject, "point code %u is %s",
	       trunk->config->remote_point_code, reachable ? "reachable" : "unreachable");
	if (reachable)
		resume(trunk);
}

/* Q.764 §2.13 */
static void test_user_part(struct timer *timer)
{
	struct cs_trunk *trunk = container_of(timer, struct cs_trunk, t4);

	timer_start(timer, trunk->config->timer_ms[USER_PART_TEST_TIMER]);
	cs_circuit_send(&trunk->circuits[0], ISUP_UPT, NULL);
}

static void user_part_lost(void *owner)
{
	struct cs_trunk *trunk = owner;

	if (!cs_trunk_is_up(trunk))
		return;
	log_warning(trunk->subject, "the far end's ISUP is unavailable");
	test_user_part(&trunk->t4);
}

/* Any message shows that the user part is back. */
static void user_part_heard(struct cs_trunk *trunk)
{
	if (!trunk->t4.running)
		return;
	log_notice(trunk->subject, "the far end's ISUP is available");
	timer_stop(&trunk->t4);
	resume(trunk);
}

void cs_trunk_init(struct cs_trunk *trunk)
{
	cs_hunt_init(&trunk->hunt);
	timer_init(&trunk->t4, trunk->cs->loop, test_user_part);
}

void cs_trunk_attach(struct cs_trunk *trunk, int (*send)(void *owner, unsigned selection, struct slice message),
		     void *owner)
{
	trunk->send = send;
	trunk->send_owner = owner;
}

static int send_on_links(void *owner, unsigned selection, struct slice message)
{
	return m3ua_send(owner, selection, message);
}

static void links_have_message(void *owner, struct slice payload)
{
	cs_trunk_receive(owner, payload);
}

static void links_changed(void *owner, bool reachable)
{
	cs_trunk_set_reachable(owner, reachable);
}

int cs_trunk_open_links(struct cs_trunk *trunk)
{
	static const struct m3ua_handler handler = { links_have_message, links_changed, user_part_lost };
	const struct cs_trunk_config *config = trunk->config;
	struct m3ua_link_set_options options = {
		.link_count = config->links.count,
		.override = config->link_mode == CS_LINKS_OVERRIDE,
		.local_point_code = config->local_point_code,
		.remote_point_code = config->remote_point_code,
		.network = config->network,
		.service = M3UA_SERVICE_ISUP,
		.recovery_ms = config->recovery_ms,
	};

	for (size_t i = 0; i < config->links.count; i++)
		options.links[i] = m3ua_find_link(trunk->cs->m3ua, config->links.items[i]);
	trunk->link_set = m3ua_add_link_set(trunk->cs->m3ua, &options, &handler, trunk);
	if (!trunk->link_set)
		return -ENOMEM;
	cs_trunk_attach(trunk, send_on_links, trunk->link_set);
	return 0;
}

/* Receiving. */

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
	log_limited(circuit->subject, "malformed %s: %s", type_name(message->type), fault->text);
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
			    type_name(message->type), report.value, report.diagnostic[report.diagnostic_length - 1]);
		report.location = OUR_LOCATION;
		if (verdict == ISUP_RELEASE_CALL || message->type == ISUP_REL)
			received->objection = report;
		else
			send_confusion(circuit, &report);
	}
	return verdict != ISUP_DISCARD_MESSAGE;
}

static void take_whole_message(struct cs_circuit *circuit, struct received *received)
{
	struct fault fault;

	isup_clear_segmented(&received->message);
	if (!follow_instructions(circuit, received))
		return;
	if (isup_fields_read(&received->fields, &received->message, &fault) == 0 ||
	    take_malformed(circuit, received, &fault))
		dispatch(circuit, received);
}

void cs_circuit_drop_segment(struct cs_circuit *circuit)
{
	timer_stop(&circuit->t34);
	free(circuit->segmented);
	circuit->segmented = NULL;
}

/* Q.764 §2.1.12: without its second segment, a message is taken as it is. */
static void take_segmented(struct cs_circuit *circuit, const struct isup_message *second)
{
	struct received received = { .message = *circuit->segmented };

	cs_circuit_drop_segment(circuit);
	if (second)
		isup_reassemble(&received.message, second);
	take_whole_message(circuit, &received);
	cs_circuit_review(circuit);
}

void cs_circuit_segment_overdue(struct timer *timer)
{
	take_segmented(container_of(timer, struct cs_circuit, t34), NULL);
}

static bool await_segment(struct cs_circuit *circuit, const struct isup_message *message)
{
	circuit->segmented = malloc(sizeof(*message));
	if (!circuit->segmented)
		return false;
	*circuit->segmented = *message;
	timer_start(&circuit->t34, cs_circuit_timer_ms(circuit, SEGMENT_TIMER));
	cs_circuit_review(circuit);
	return true;
}

/* Q.764 §2.1.12: any other message shows that no SGM will come. */
static bool may_precede_segment(uint8_t type)
{
	static const uint8_t types[] = { ISUP_BLO, ISUP_BLA,  ISUP_UBL,	 ISUP_UBA, ISUP_CGB,
					 ISUP_CGU, ISUP_CGBA, ISUP_CGUA, ISUP_CQM, ISUP_CQR };

	return memchr(types, type, sizeof(types)) != NULL;
}

static void receive_on_circuit(struct cs_circuit *circuit, struct received *received)
{
	const struct isup_message *message = &received->message;

	if (circuit->segmented && !may_precede_segment(message->type))
		take_segmented(circuit, message->type == ISUP_SGM ? message : NULL);
	if (message->type != ISUP_SGM && !(isup_is_segmented(message) && await_segment(circuit, message)))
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
	log_limited(trunk->subject, "%s for circuit %u, which is not configured", type_name(message->type),
		    message->cic);
	if (trunk->config->send_ucic && message->type != ISUP_UCIC && message->type != ISUP_CFN)
		cs_trunk_send(trunk, message->cic, ISUP_UCIC, NULL);
}

void cs_trunk_receive(struct cs_trunk *trunk, struct slice bytes)
{
	struct received received = { 0 };
	struct fault fault;
	bool decoded = isup_decode(&received.message, ISUP_FORM_CIRCUIT, bytes, &fault) == 0;
	struct cs_circuit *circuit = cs_trunk_find_circuit(trunk, received.message.cic);

	counter_increment(&isup_received);
	user_part_heard(circuit ? circuit->trunk : trunk);
	if (!decoded && !received.message.type) {
		counter_increment(&isup_malformed);
		log_limited(trunk->subject, "%s", fault.text);
	} else if (!circuit) {
		receive_unequipped(trunk, &received, decoded);
	} else if (decoded) {
		log_info(circuit->subject, "received %s", type_name(received.message.type));
		receive_on_circuit(circuit, &received);
	} else if (take_malformed(circuit, &received, &fault)) {
		receive_on_circuit(circuit, &received);
	}
}
