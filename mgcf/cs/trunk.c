/* A trunk's way to the far end: encoding and sending, and whether it can be reached. */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/ss7/isup_segment.h"
#include "mgcf/cs/private.h"

#include <errno.h>
#include <stdlib.h>

ALARM(trunk_down, ALARM_CRITICAL, "the trunk cannot reach its far end, or has no usable circuit");
COUNTER(isup_sent, "ISUP and BICC messages sent");

#define USER_PART_TEST_TIMER 4

const char *cs_message_name(uint8_t type)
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

static int add_packet(struct packets *packets, const struct isup_message *message, enum isup_form form,
		      struct fault *fault)
{
	size_t room = sizeof(packets->bytes) - packets->used;
	struct writer writer =
		writer_of(packets->bytes + packets->used, form == ISUP_FORM_BICC ? room : MIN(room, ISUP_MTP_MAX));
	int result = isup_encode(message, form, &writer, fault);

	packets->items[packets->count].type = message->type;
	packets->items[packets->count++].bytes = writer_written(&writer);
	packets->used += writer.length;
	return result;
}

int cs_packets_add(struct packets *packets, const struct cs_trunk *trunk, struct isup_message *message,
		   struct fault *fault)
{
	enum isup_form form = cs_trunk_form(trunk);
	struct isup_message part;
	int result = 0;

	if (form == ISUP_FORM_BICC) {
		for (size_t place = 0; result == 0 && bat_split(message, place, &part); place++)
			result = add_packet(packets, &part, form, fault);
		return result;
	}
	if (!isup_segment(message, &part))
		return add_packet(packets, message, form, fault);
	return add_packet(packets, message, form, fault) < 0 ? -EINVAL : add_packet(packets, &part, form, fault);
}

/* The circuit code selects the link, so that the messages of one circuit stay in order. */
static int send_packets(struct cs_trunk *trunk, unsigned code, const char *subject, const struct packets *packets)
{
	for (size_t i = 0; i < packets->count; i++) {
		const char *name = cs_message_name(packets->items[i].type);
		int result =
			trunk->send ? trunk->send(trunk->send_owner, code, packets->items[i].bytes) : -EHOSTUNREACH;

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
	int result = cs_packets_add(&packets, trunk, message, NULL);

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

void cs_trunk_review(struct cs_trunk *trunk)
{
	bool down = !cs_trunk_is_up(trunk) || trunk->usable == 0;

	if (down != trunk->alarmed)
		alarm_set(&trunk_down, trunk->subject, down);
	trunk->alarmed = down;
}

static void resume(struct cs_trunk *trunk)
{
	cs_trunk_review(trunk);
	cs_requests_resume(trunk, 0);
	for (size_t i = 0; i < trunk->circuit_count; i++)
		cs_basic_call_resend_release(trunk->circuits[i]);
	cs_query_calls(trunk);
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
	else
		cs_trunk_review(trunk);
}

/* Q.764 §2.13 */
static void test_user_part(struct timer *timer)
{
	struct cs_trunk *trunk = container_of(timer, struct cs_trunk, t4);

	timer_start(timer, trunk->config->timer_ms[USER_PART_TEST_TIMER]);
	cs_circuit_send(trunk->circuits[0], ISUP_UPT, NULL);
}

static void user_part_lost(void *owner)
{
	struct cs_trunk *trunk = owner;

	if (!cs_trunk_is_up(trunk))
		return;
	log_warning(trunk->subject, "the far end's user part is unavailable");
	test_user_part(&trunk->t4);
	cs_trunk_review(trunk);
}

void cs_trunk_heard(struct cs_trunk *trunk)
{
	if (!trunk->t4.running)
		return;
	log_notice(trunk->subject, "the far end's user part is available");
	timer_stop(&trunk->t4);
	resume(trunk);
}

void cs_trunk_follow_service(struct cs_trunk *trunk)
{
	for (size_t i = 0; i < trunk->circuit_count; i++)
		cs_supervision_follow_service(trunk->circuits[i]);
}

static void gateway_wait_ended(struct timer *timer)
{
	cs_trunk_follow_service(container_of(timer, struct cs_trunk, gateway_wait));
}

void cs_trunk_init(struct cs_trunk *trunk)
{
	snprintf(trunk->subject, sizeof(trunk->subject), "trunk %s", trunk->config->section.name);
	timer_init(&trunk->t4, trunk->cs->loop, test_user_part);
	timer_init(&trunk->gateway_wait, trunk->cs->loop, gateway_wait_ended);
	timer_start(&trunk->gateway_wait, trunk->config->gateway_wait_ms);
}

void cs_trunk_destroy(struct cs_trunk *trunk)
{
	alarm_set(&trunk_down, trunk->subject, false);
	m3ua_remove_link_set(trunk->link_set);
	timer_stop(&trunk->t4);
	timer_stop(&trunk->gateway_wait);
	free(trunk);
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

static void links_changed_over(void *owner)
{
	cs_query_calls(owner);
}

static void links_dropped(void *owner, struct slice payload)
{
	struct isup_message message;
	struct cs_circuit *circuit;

	if (isup_decode(&message, cs_trunk_form(owner), payload, NULL) < 0)
		return;
	circuit = cs_trunk_find_circuit(owner, message.cic);
	if (circuit)
		cs_basic_call_note_loss(circuit, message.type);
}

struct m3ua_link_set *cs_trunk_make_link_set(struct cs_trunk *trunk, const struct cs_trunk_config *config)
{
	static const struct m3ua_handler handler = {
		.message = links_have_message,
		.reachable = links_changed,
		.user_unavailable = user_part_lost,
		.changed_over = links_changed_over,
		.dropped = links_dropped,
	};
	struct m3ua_link_set_options options = {
		.link_count = config->links.count,
		.override = config->link_mode == CS_LINKS_OVERRIDE,
		.local_point_code = config->local_point_code,
		.remote_point_code = config->remote_point_code,
		.network = config->network,
		.service = config->protocol == CS_PROTOCOL_BICC ? M3UA_SERVICE_BICC : M3UA_SERVICE_ISUP,
		.recovery_ms = config->recovery_ms,
	};

	for (size_t i = 0; i < config->links.count; i++)
		options.links[i] = m3ua_find_link(trunk->cs->m3ua, config->links.items[i]);
	return m3ua_add_link_set(trunk->cs->m3ua, &options, &handler, trunk);
}

void cs_trunk_use_link_set(struct cs_trunk *trunk, struct m3ua_link_set *link_set)
{
	m3ua_remove_link_set(trunk->link_set);
	trunk->link_set = link_set;
	cs_trunk_attach(trunk, send_on_links, link_set);
	cs_trunk_set_reachable(trunk, m3ua_link_set_reaches(link_set));
}
