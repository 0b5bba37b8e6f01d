/* Keeps a trunk's circuits, and sends its messages. */
#include "tools/cssim/trunk.h"

#include "common/base/log.h"

#include <errno.h>
#include <stdlib.h>

#define KEY(name, parser, member) name, parser, offsetof(struct trunk_config, member)

static int parse_codes(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice to = slice_of_string(value->text);
	struct slice from = slice_split(&to, '-');
	uint64_t first, last;

	if (slice_to_unsigned(slice_trim(from), ISUP_CIC_MAX, &first) < 0 ||
	    slice_to_unsigned(slice_trim(to), ISUP_CIC_MAX, &last) < 0 || first > last)
		return fault_set(fault, 0, "expected a range such as 1-31, up to %d", ISUP_CIC_MAX);
	*(struct trunk_codes *)field = (struct trunk_codes){ (unsigned)first, (unsigned)last };
	return 0;
}

static const struct config_key trunk_keys[] = {
	{ KEY("protocol", config_parse_choice, protocol), .fallback = "isup",
	  .choices = (const char *const[]){ "isup", "bicc", NULL },
	  .help = "ISUP has its speech on spans, and BICC on an Nb bearer for each call." },
	{ KEY("links", config_parse_list, links), .required = true, .help = "The links that carry its signalling." },
	{ KEY("local_point_code", m3ua_parse_point_code, local_point_code), .fallback = "2",
	  .help = "The exchange's own point code: decimal, or dashed as 0-0-2." },
	{ KEY("remote_point_code", m3ua_parse_point_code, remote_point_code), .fallback = "1",
	  .help = "The MGCF's point code." },
	{ KEY("network", config_parse_choice, network), .fallback = "national", .choices = m3ua_network_names,
	  .help = "The network indicator." },
	{ KEY("circuits", parse_codes, codes), .fallback = "1-31", .help = "BICC: its call instance codes." },
	{ KEY("bearer_address", address_parse_config_host, bearer_address),
	  .help = "BICC: the address of the exchange's Nb ends, which is needed. The system chooses the ports." },
	{ KEY("bearer_setup", config_parse_choice, bearer_setup), .fallback = "delayed-forward",
	  .choices = (const char *const[]){ "fast-forward", "delayed-forward", "delayed-backward", NULL },
	  .help = "BICC: how the bearer of a call that the exchange places is set up." },
	{ KEY("bearer_notification", config_parse_boolean, bearer_notification), .fallback = "no",
	  .help = "BICC: whether a caller is asked to report that its forward bearer is connected." },
	{ KEY("codecs", cs_codec_parse_config_list, codecs), .fallback = "AMR, AMR-WB, PCMA",
	  .help = "BICC: the codecs that it offers and accepts, best first. `AMR(0 2 4 7)` allows only those modes." },
	{ 0 },
};

static void check_trunk(struct config_section *section)
{
	const struct trunk_config *trunk = container_of(section, struct trunk_config, section);

	if (trunk->protocol == TRUNK_BICC && !address_is_set(&trunk->bearer_address))
		config_report(section, "protocol", "a BICC trunk needs a bearer_address");
	if (trunk->protocol == TRUNK_ISUP && config_entry(section, "circuits"))
		config_report(section, "circuits", "an ISUP trunk gets its circuits from its spans");
	if (trunk->links.count > M3UA_SET_LINKS_MAX)
		config_report(section, "links", "a trunk has at most %d links", M3UA_SET_LINKS_MAX);
	for (size_t i = 0; i < trunk->links.count; i++)
		config_resolve(section, "links", &m3ua_link_section, trunk->links.items[i]);
}

const struct config_section_type trunk_section = {
	.name = "trunk",
	.help = "The circuits to one MGCF. Each [span] adds its timeslots to an ISUP trunk.",
	.size = sizeof(struct trunk_config),
	.keys = trunk_keys,
	.named = true,
	.required = true,
	.check = check_trunk,
};

static int add_circuit(struct trunk *trunk, unsigned code, struct span *span, unsigned timeslot)
{
	trunk->circuits[code] = malloc(sizeof(struct circuit));
	if (!trunk->circuits[code])
		return -ENOMEM;
	*trunk->circuits[code] = (struct circuit){ trunk, code, span, timeslot, .resetting = true };
	return 0;
}

int trunk_add_codes(struct trunk *trunk)
{
	for (unsigned code = trunk->config->codes.first; code <= trunk->config->codes.last; code++) {
		if (add_circuit(trunk, code, NULL, 0) < 0)
			return -ENOMEM;
	}
	return 0;
}

int trunk_add_span(struct trunk *trunk, struct span *span, const struct span_config *config, struct fault *fault)
{
	for (unsigned timeslot = 1; timeslot <= SPAN_TIMESLOT_LAST; timeslot++) {
		unsigned code = config->circuit_offset + timeslot;

		if (!(config->timeslots & BIT(timeslot)))
			continue;
		if (trunk->circuits[code])
			return fault_set(fault, 0, "circuit %u is on two spans; give [span %s] a circuit_offset", code,
					 config->section.name);
		if (add_circuit(trunk, code, span, timeslot) < 0)
			return -ENOMEM;
	}
	return 0;
}

struct circuit *trunk_circuit(const struct trunk *trunk, unsigned code)
{
	return code <= ISUP_CIC_MAX ? trunk->circuits[code] : NULL;
}

struct circuit *group_next(struct circuit_group group, const struct circuit *circuit)
{
	for (unsigned code = circuit ? circuit->code + 1 : group.first; code <= group.last; code++) {
		if (trunk_circuit(group.trunk, code))
			return group.trunk->circuits[code];
	}
	return NULL;
}

struct circuit *group_hunt(struct circuit_group group)
{
	struct circuit *uncontrolled = NULL;

	CIRCUIT_FOREACH(circuit, group) {
		if (circuit->call || !circuit_in_service(circuit))
			continue;
		if (circuit_is_controlled(circuit))
			return circuit;
		uncontrolled = circuit;
	}
	return uncontrolled;
}

void trunk_send_message(struct trunk *trunk, const struct isup_message *message)
{
	const char *name = isup_type_name(message->type);
	uint8_t octets[ISUP_ENCODED_MAX];
	struct writer writer = writer_of(octets, sizeof(octets));
	struct fault fault;
	int result = isup_encode(message, trunk_form(trunk), &writer, &fault);

	if (result >= 0 && (result = m3ua_send(trunk->links, message->cic, writer_written(&writer))) < 0)
		fault_set_errno(&fault, -result, "no link takes it");
	if (result < 0)
		log_limited(trunk->config->section.name, "cannot send %s on circuit %u: %s", name, message->cic,
			    fault.text);
	else
		log_debug(trunk->config->section.name, "sent %s on circuit %u", name, message->cic);
}

void trunk_send(struct trunk *trunk, enum isup_type type, unsigned code, const struct isup_fields *fields)
{
	struct isup_message message, part;
	struct fault fault;

	isup_message_init(&message, type, code);
	if (fields && isup_fields_write(fields, &message, &fault) < 0) {
		log_error(trunk->config->section.name, "cannot build %s: %s", isup_type_name(type), fault.text);
		return;
	}
	for (size_t place = 0; bat_split(&message, place, &part); place++)
		trunk_send_message(trunk, &part);
}

bool circuit_in_service(const struct circuit *circuit)
{
	return circuit->trunk->reachable && !circuit->resetting && !circuit->blocked_remotely[ISUP_MAINTENANCE] &&
	       !circuit->blocked_remotely[ISUP_HARDWARE_FAILURE];
}

/* Q.764 §2.9.1.4: the exchange with the higher point code controls the even circuits. */
bool circuit_is_controlled(const struct circuit *circuit)
{
	const struct trunk_config *config = circuit->trunk->config;

	return (config->local_point_code > config->remote_point_code) == (circuit->code % 2 == 0);
}
